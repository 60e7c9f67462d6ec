//! What a caller hands to a gateway, and what comes back.

use std::sync::Arc;

use crate::error::{Code, RequestError};
use crate::graphql::JsonMap;
use crate::roles::{Identity, Proof};
use crate::store::Footprint;

/// The syntax of a response.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A GraphQL response.
    #[default]
    Json,
    /// The answer's statements, with its keys and nesting.
    JsonLd,
    /// The answer's statements.
    Turtle,
    /// The answer's statements, one a line.
    NTriples,
}

/// A GraphQL operation to run.
#[derive(Debug, Clone, Default)]
pub struct Request {
    pub(crate) query: String,
    pub(crate) operation_name: Option<String>,
    pub(crate) variables: JsonMap,
    pub(crate) format: Format,
    pub(crate) languages: Vec<String>,
    pub(crate) identity: Identity,
    /// Refuses a mutation, as a `GET` must.
    pub(crate) read_only: bool,
    pub(crate) delivery: Delivery,
    /// The headers that tell endpoints which trace their queries belong to.
    pub(crate) trace: reqwest::header::HeaderMap,
}

/// How the answer gets to its caller, which must suit the kind of operation.
#[derive(Debug, Clone, Default)]
pub(crate) enum Delivery {
    /// A subscription gives its present answer.
    #[default]
    Any,
    /// For queries and mutations.
    Once,
    /// For one run of a subscription, which notes here what it reads.
    Live(Arc<Footprint>),
}

impl Request {
    /// A request for the only operation of a document.
    pub fn new(query: impl Into<String>) -> Self {
        Self { query: query.into(), ..Self::default() }
    }

    /// Picks one of the document's operations.
    #[must_use]
    pub fn operation_name(mut self, name: impl Into<String>) -> Self {
        self.operation_name = Some(name.into());
        self
    }

    /// Gives a variable its value.
    #[must_use]
    pub fn variable(mut self, name: impl Into<String>, value: impl Into<serde_json::Value>) -> Self {
        self.variables.insert(name.into(), value.into());
        self
    }

    /// Asks for the answer in another syntax than JSON.
    #[must_use]
    pub fn format(mut self, format: Format) -> Self {
        self.format = format;
        self
    }

    /// Acts as the caller whose token has these claims, which you have verified. Anything but a JSON object is a
    /// token with no claims. Where roles are configured, a request without claims has the role `anonymous`.
    #[must_use]
    pub fn claims(mut self, claims: impl Into<serde_json::Value>) -> Self {
        let claims = if let serde_json::Value::Object(claims) = claims.into() { claims } else { JsonMap::new() };
        self.identity.proof = Proof::Claims(claims.into());
        self
    }

    /// Picks one of the roles that the claims hold, as the header `Shapegate-Role` does.
    #[must_use]
    pub fn role(mut self, id: impl Into<String>) -> Self {
        self.identity.role = Some(id.into());
        self
    }

    /// The reader's languages, the preferred one first, as `Accept-Language` gives them.
    #[must_use]
    pub fn languages(mut self, tags: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.languages = tags.into_iter().map(Into::into).collect();
        self
    }
}

/// The answer to a [`Request`].
#[derive(Debug, Clone)]
pub struct Response {
    pub(crate) body: Vec<u8>,
    /// JSON where RDF was asked for and there is no data to give.
    pub(crate) format: Format,
    pub(crate) errors: Vec<RequestError>,
    /// The entries of `extensions.warnings`, which an RDF body cannot hold.
    pub(crate) warnings: Vec<serde_json::Value>,
    /// The entries of `extensions.sparql`, likewise.
    pub(crate) explained: Vec<serde_json::Value>,
    pub(crate) outcome: Outcome,
    /// The name of the operation, for the log.
    pub(crate) operation: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The body has a `data` key, even if that is null.
    Executed,
    /// The request failed before execution.
    Refused,
    /// A read-only request held a mutation.
    MutationNotAllowed,
    /// The machine had no room or no time for the request. It has changed nothing.
    Shed,
    /// The operation does not suit its [`Delivery`], and was not run.
    OtherDelivery,
}

impl Response {
    pub(crate) fn refused(errors: Vec<RequestError>) -> Self {
        let listed: Vec<serde_json::Value> = errors.iter().map(RequestError::to_json).collect();
        let body = serde_json::json!({ "errors": listed }).to_string().into_bytes();
        Self {
            body,
            format: Format::Json,
            errors,
            warnings: Vec::new(),
            explained: Vec::new(),
            outcome: Outcome::Refused,
            operation: None,
        }
    }

    pub(crate) fn codes(&self) -> impl Iterator<Item = Code> {
        self.errors.iter().map(|error| error.code)
    }

    /// Whether any part of the request failed.
    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// The response in UTF-8.
    pub fn body(&self) -> &[u8] {
        &self.body
    }
}
