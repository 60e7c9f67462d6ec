//! The SPARQL 1.1 Protocol.

use super::Rows;
use crate::error::{Error, RequestError};
use crate::limits::Deadline;
use crate::rdf::Term;

/// Names of environment variables.
#[derive(Debug, Clone, Default)]
pub(crate) struct Credentials {
    pub bearer_env: Option<String>,
    pub basic_env: Option<String>,
    /// Pairs of header and variable.
    pub header_env: Vec<(String, String)>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct EndpointOptions {
    pub service_id: String,
    pub url: String,
    pub update_url: Option<String>,
    pub graphs: Vec<Term>,
    pub credentials: Credentials,
    /// The most queries under way at once.
    pub concurrency: Option<usize>,
}

/// Clones share one pool of connections.
#[derive(Clone)]
pub(crate) struct Endpoint {}

impl Endpoint {
    /// Sends nothing. It needs no Tokio runtime around it, and neither do the methods.
    pub(crate) fn new(options: EndpointOptions) -> Result<Self, Error> {
        todo!()
    }

    /// All rows of a `SELECT`, or an error: never a cut result. Dropping the future cancels the query.
    /// Its blank nodes are distinct from those of every other result.
    pub(crate) async fn select(&self, query: &spargebra::Query, deadline: &Deadline) -> Result<Rows, RequestError> {
        todo!()
    }

    /// The same, for any thread but an async worker.
    pub(crate) fn select_blocking(&self, query: &spargebra::Query, deadline: &Deadline) -> Result<Rows, RequestError> {
        todo!()
    }

    /// Sends an update once.
    pub(crate) fn update_blocking(&self, update: &spargebra::Update, deadline: &Deadline) -> Result<(), RequestError> {
        todo!()
    }
}
