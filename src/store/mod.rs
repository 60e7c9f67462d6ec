//! Embedded data, in memory or on disk, behind one kind of index.

#[cfg_attr(not(feature = "rocksdb"), path = "no_disk.rs")]
mod disk;
mod evaluate;
mod memory;
mod overlay;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

pub(crate) use disk::DiskStore;
pub(crate) use memory::{MemoryBuilder, MemoryStore};
pub(crate) use overlay::Overlay;

use crate::error::{Error, RequestError};
use crate::limits::Deadline;
use crate::rdf::vocab::rdf;
use crate::rdf::{Prefixes, Quad, Step, Term};

pub(crate) static RDF_TYPE: LazyLock<Term> = LazyLock::new(|| Term::iri(rdf::TYPE));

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
/// from elsewhere goes through [`crate::literal::as_stored`] first; `select` does that by itself.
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
