//! A source of data, embedded or behind an endpoint, and what start-up asks of it.

mod schema_statements;
mod survey;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use self::survey::is_virtuosos;
use crate::endpoint::Endpoint;
use crate::error::{Code, RequestError};
use crate::limits::Deadline;
use crate::model::Survey;
use crate::notices::Notices;
use crate::rdf::{Graph, Graphs, Term};
use crate::sparql::Dialect;
use crate::store::{Changes, DiskStore, Footprint, Index, MemoryStore, Recording};

/// One source of data.
pub(crate) struct Service {
    pub id: String,
    pub backend: Backend,
    /// The most that any request may read.
    pub graphs: Graphs,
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
    /// It adds the graphs that are read to each query by itself.
    Endpoint(Endpoint),
}

impl View {
    pub(crate) fn dialect(&self) -> Dialect {
        match self {
            Self::Index(_) => Dialect::STANDARD,
            Self::Endpoint(endpoint) => endpoint.dialect(),
        }
    }
}

impl View {
    /// The same, with its reads noted. Only an endpoint knows what its answers depend on, so it counts as reading all.
    pub(crate) fn noting(self, footprint: &Arc<Footprint>) -> Self {
        match self {
            Self::Index(index) => Self::Index(Arc::new(Recording { index, footprint: Arc::clone(footprint) })),
            Self::Endpoint(_) => {
                footprint.add_everything();
                self
            }
        }
    }
}

impl Service {
    /// What lies both in the service's own graphs and in `graphs`.
    pub(crate) fn view(&self, graphs: &Graphs) -> View {
        let graphs = self.graphs.intersection(graphs);
        match &self.backend {
            Backend::Memory(store) => View::Index(store.view(&graphs)),
            Backend::Disk(store) => View::Index(store.view(&graphs)),
            Backend::Endpoint(endpoint) => View::Endpoint(endpoint.reading(graphs)),
        }
    }

    /// `None` is the default graph. An endpoint's own default is taken to include every graph.
    pub(crate) fn reads(&self, graph: Option<&Term>) -> bool {
        self.graphs.contains(graph)
    }

    /// Its store on disk, which other services may read too.
    pub(crate) fn store(&self) -> Option<&DiskStore> {
        if let Backend::Disk(store) = &self.backend { Some(store) } else { None }
    }

    /// Whether it holds writes that end with it.
    pub(crate) fn has_unsaved_writes(&self) -> bool {
        matches!(&self.backend, Backend::Memory(store) if store.is_written())
    }

    /// Changes an embedded store, wholly or not at all. Literals are stored as [`crate::literal::as_stored`] gives them. Blocks.
    pub(crate) fn commit(&self, changes: &Changes) -> Result<(), RequestError> {
        match &self.backend {
            Backend::Memory(store) => store.commit(changes),
            Backend::Disk(store) => store.commit(changes),
            Backend::Endpoint(_) => {
                Err(RequestError::new(Code::Internal, "an endpoint is changed by SPARQL Update only"))
            }
        }
    }

    /// Probes an endpoint, and says where its engine departs from the standard. Blocks.
    pub(crate) fn notice_dialect(&self, deadline: &Deadline, notices: &Notices) -> Result<(), RequestError> {
        if let View::Endpoint(endpoint) = self.view(&Graphs::All) {
            for shortcoming in endpoint.learn_dialect(deadline)?.shortcomings() {
                notices.say(format!("the engine of the service `{}` {shortcoming}", self.id));
            }
        }
        Ok(())
    }

    /// Blocks.
    pub(crate) fn survey(&self, deadline: &Deadline) -> Result<Survey, RequestError> {
        survey::survey(&self.view(&Graphs::All), deadline)
    }

    /// The IRIs that any of the predicates joins. Blocks.
    pub(crate) fn pairs(&self, predicates: &[Term], deadline: &Deadline) -> Result<Vec<(Term, Term)>, RequestError> {
        let view = self.view(&Graphs::All);
        let each = predicates.iter().map(|predicate| survey::pairs(&view, predicate, deadline));
        Ok(each.collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// The RDFS, OWL and SHACL statements in the data, with all that lies under their blank nodes.
    /// `mapped` are the terms that a `--mapping` adds to those vocabularies. Blocks.
    pub(crate) fn schema_statements(&self, mapped: &[Term], deadline: &Deadline) -> Result<Graph, RequestError> {
        match self.view(&Graphs::All) {
            View::Index(index) => schema_statements::of_index(&*index, mapped, deadline),
            View::Endpoint(endpoint) => {
                schema_statements::by_sparql(&|query| endpoint.select_blocking(query, deadline), mapped)
            }
        }
    }
}
