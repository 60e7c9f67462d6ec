//! Where the data lives: in memory, on disk, or behind a SPARQL endpoint.

mod endpoint;
mod memory;

use std::sync::Arc;

pub(crate) use endpoint::{Credentials, Endpoint, EndpointOptions};
pub(crate) use memory::{MemoryBuilder, MemoryStore};

use crate::error::RequestError;
use crate::limits::Deadline;
use crate::model::Survey;
use crate::rdf::{Graph, Quad, Step, Term};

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

/// An unchanging view of the graphs that are read, as one graph, that answers look-ups without SPARQL.
/// A blank node keeps its label from one call to the next.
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

    /// The statements that match, once for each graph that holds them.
    fn quads(
        &self,
        subject: Option<&Term>,
        predicate: Option<&Term>,
        object: Option<&Term>,
    ) -> Result<Vec<Quad>, RequestError>;

    /// Runs a `SELECT`. Its default graph is this view, and holds a statement once.
    fn select(&self, query: &spargebra::Query, deadline: &Deadline) -> Result<Rows, RequestError>;
}

/// What a transaction does to a store. No quad is in both lists.
#[derive(Debug, Default, Clone)]
pub(crate) struct Changes {
    pub removed: Vec<Quad>,
    pub added: Vec<Quad>,
}

impl Service {
    pub(crate) fn view(&self) -> Result<View, RequestError> {
        todo!()
    }

    /// Blocks.
    pub(crate) fn survey(&self, deadline: &Deadline) -> Result<Survey, RequestError> {
        todo!()
    }

    /// Its `rdfs:subClassOf` statements between IRIs. Blocks.
    pub(crate) fn subclasses(&self, deadline: &Deadline) -> Result<Vec<(Term, Term)>, RequestError> {
        todo!()
    }

    /// The RDFS, OWL and SHACL statements in the data, with all that lies under their blank nodes. Blocks.
    pub(crate) fn schema_statements(&self, deadline: &Deadline) -> Result<Graph, RequestError> {
        todo!()
    }
}
