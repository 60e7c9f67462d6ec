//! Where the data lives: in memory, on disk, or behind a SPARQL endpoint.

#[cfg_attr(not(feature = "rocksdb"), path = "no_disk.rs")]
mod disk;
mod endpoint;
mod evaluate;
mod literal;
mod memory;
mod overlay;
pub(crate) mod patterns;
mod schema_statements;
mod survey;
#[cfg(test)]
mod tests;
mod upload;

use std::sync::{Arc, LazyLock};

pub(crate) use disk::DiskStore;
pub(crate) use endpoint::{Credentials, Endpoint, EndpointOptions};
pub(crate) use literal::as_stored;
pub(crate) use memory::{MemoryBuilder, MemoryStore};
pub(crate) use overlay::Overlay;
pub(crate) use upload::Upload;

use crate::error::{Code, Error, RequestError};
use crate::limits::Deadline;
use crate::model::Survey;
use crate::rdf::vocab::rdf;
use crate::rdf::{Graph, Prefixes, Quad, Step, Term};

static RDF_TYPE: LazyLock<Term> = LazyLock::new(|| Term::iri(rdf::TYPE));

/// One source of data.
pub(crate) struct Service {
    pub id: String,
    pub backend: Backend,
    /// The graphs that are read; empty means all, or an endpoint's default.
    pub graphs: Vec<Term>,
    pub write_graph: Option<Term>,
}

pub(crate) enum Backend {
    Memory(MemoryStore),
    Disk(DiskStore),
    Endpoint(Endpoint),
}

/// A service as one request sees it.
#[derive(Clone)]
pub(crate) enum View {
    Index(Arc<dyn Index>),
    /// It adds the service's `graphs` to each query by itself.
    Endpoint(Endpoint),
}

/// The solutions of a `SELECT`, their cells in the order of its projection.
pub(crate) type Rows = Vec<Vec<Option<Term>>>;

pub(crate) type Triples<'a> = Box<dyn Iterator<Item = Result<[Term; 3], RequestError>> + 'a>;

/// Lets through the resources that pass any of its meshes.
pub(crate) struct Sieve<'s> {
    pub meshes: Vec<Mesh<'s>>,
    pub deadline: &'s Deadline,
}

/// A test of the values of one predicate, which a resource passes if one of its values does.
pub(crate) struct Mesh<'m> {
    pub predicate: &'m Term,
    pub passes: Box<dyn Fn(&Term) -> bool + 'm>,
}

/// An unchanging view of the graphs that are read, as one graph, that answers look-ups without SPARQL.
/// A blank node keeps its label from one call to the next. Look-ups match terms exactly, so a literal
/// from elsewhere goes through [`as_stored`] first; `select` does that by itself.
pub(crate) trait Index: Send + Sync {
    /// For each node in turn, appends the terms one `step` away to `values`, distinct and sorted,
    /// and then the length of `values` to `ends`.
    fn neighbours(
        &self,
        nodes: &[Term],
        step: &Step,
        values: &mut Vec<Term>,
        ends: &mut Vec<usize>,
    ) -> Result<(), RequestError>;

    /// The first `limit` of the distinct subjects that have one of the classes, in the order of terms or against it,
    /// that come strictly after `after` in that direction.
    fn instances(
        &self,
        classes: &[Term],
        after: Option<&Term>,
        descending: bool,
        limit: usize,
    ) -> Result<Vec<Term>, RequestError>;

    /// The same, less as many of those that the sieve holds back as it can tell cheaply.
    fn sifted_instances(
        &self,
        _sieve: &Sieve<'_>,
        classes: &[Term],
        after: Option<&Term>,
        descending: bool,
        limit: usize,
    ) -> Result<Vec<Term>, RequestError> {
        self.instances(classes, after, descending, limit)
    }

    /// The statements that match, once for each graph that holds them.
    fn quads(
        &self,
        subject: Option<&Term>,
        predicate: Option<&Term>,
        object: Option<&Term>,
    ) -> Result<Vec<Quad>, RequestError>;

    /// The statements that match, each once, read as they are asked for.
    fn triples(&self, subject: Option<&Term>, predicate: Option<&Term>, object: Option<&Term>) -> Triples<'_> {
        match self.quads(subject, predicate, object) {
            Ok(quads) => {
                let triples = quads.into_iter().map(|quad| [quad.subject, quad.predicate, quad.object]);
                Box::new(triples.collect::<indexmap::IndexSet<_>>().into_iter().map(Ok))
            }
            Err(error) => Box::new(std::iter::once(Err(error))),
        }
    }

    /// Runs a `SELECT`. Its default graph is this view, and holds a statement once.
    fn select(&self, query: &spargebra::Query, deadline: &Deadline) -> Result<Rows, RequestError> {
        evaluate::select(&evaluate::ByTerms(self), query, deadline)
    }
}

/// The first `limit` distinct items of lists that are each sorted already and stand one after another.
fn first_of_runs<T: Ord>(mut runs: Vec<T>, descending: bool, limit: usize) -> Vec<T> {
    // The stable sort finds the runs and merges them.
    if descending {
        runs.sort_by(|left, right| right.cmp(left));
    } else {
        runs.sort();
    }
    runs.dedup();
    runs.truncate(limit);
    runs
}

/// What a transaction does to a store. No quad is in both lists.
#[derive(Debug, Default, Clone)]
pub(crate) struct Changes {
    pub removed: Vec<Quad>,
    pub added: Vec<Quad>,
}

/// What a load removes before it adds.
#[derive(Debug, Default)]
pub(crate) struct Load {
    /// Each named graph that the new statements are in.
    pub replace_graphs: bool,
    pub drop_graphs: Vec<Term>,
}

/// Reads the statements of a load, hands them to a sink in batches, and gives their prefixes.
pub(crate) type Statements<'a> =
    &'a mut dyn FnMut(&mut dyn FnMut(Vec<Quad>) -> Result<(), Error>) -> Result<Prefixes, Error>;

impl Service {
    pub(crate) fn view(&self) -> Result<View, RequestError> {
        Ok(match &self.backend {
            Backend::Memory(store) => View::Index(store.view(&self.graphs)),
            Backend::Disk(store) => View::Index(store.view(&self.graphs)),
            Backend::Endpoint(endpoint) => View::Endpoint(endpoint.clone()),
        })
    }

    /// `None` is the default graph. An endpoint's own default is taken to include every graph.
    pub(crate) fn reads(&self, graph: Option<&Term>) -> bool {
        self.graphs.is_empty() || graph.is_some_and(|graph| self.graphs.contains(graph))
    }

    /// Whether it holds writes that end with it.
    pub(crate) fn has_unsaved_writes(&self) -> bool {
        matches!(&self.backend, Backend::Memory(store) if store.is_written())
    }

    /// Changes an embedded store, wholly or not at all. Literals are stored as [`as_stored`] gives them. Blocks.
    pub(crate) fn commit(&self, changes: &Changes) -> Result<(), RequestError> {
        match &self.backend {
            Backend::Memory(store) => store.commit(changes),
            Backend::Disk(store) => store.commit(changes),
            Backend::Endpoint(_) => {
                Err(RequestError::new(Code::Internal, "an endpoint is changed by SPARQL Update only"))
            }
        }
    }

    /// Blocks.
    pub(crate) fn survey(&self, deadline: &Deadline) -> Result<Survey, RequestError> {
        survey::survey(&self.view()?, deadline)
    }

    /// The IRIs that any of the predicates joins. Blocks.
    pub(crate) fn pairs(&self, predicates: &[Term], deadline: &Deadline) -> Result<Vec<(Term, Term)>, RequestError> {
        let view = self.view()?;
        let each = predicates.iter().map(|predicate| survey::pairs(&view, predicate, deadline));
        Ok(each.collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// The RDFS, OWL and SHACL statements in the data, with all that lies under their blank nodes.
    /// `mapped` are the terms that a `--mapping` adds to those vocabularies. Blocks.
    pub(crate) fn schema_statements(&self, mapped: &[Term], deadline: &Deadline) -> Result<Graph, RequestError> {
        match self.view()? {
            View::Index(index) => schema_statements::of_index(&*index, mapped, deadline),
            View::Endpoint(endpoint) => {
                schema_statements::by_sparql(&|query| endpoint.select_blocking(query, deadline), mapped)
            }
        }
    }
}
