//! A source of data, embedded or behind an endpoint, and what start-up asks of it.

mod schema_statements;
mod survey;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use crate::endpoint::Endpoint;
use crate::error::{Code, RequestError};
use crate::limits::Deadline;
use crate::model::Survey;
use crate::rdf::{Graph, Term};
use crate::store::{Changes, DiskStore, Index, MemoryStore};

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
