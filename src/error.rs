//! The two kinds of failure: input that cannot be used, and an error inside a GraphQL response.

use std::fmt;

use serde::Serialize;

/// Input that cannot be used: a file, a setting or a service. Its text names the cause and the place.
#[derive(Debug, Clone)]
pub struct Error(String);

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }

    /// Puts a file, or `FILE:LINE`, in front of the message.
    pub(crate) fn at(self, place: impl fmt::Display) -> Self {
        Self(format!("{place}: {}", self.0))
    }

    /// Adds what the user can do about it.
    pub(crate) fn hint(self, advice: impl fmt::Display) -> Self {
        Self(format!("{}\n  hint: {advice}", self.0))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

impl From<RequestError> for Error {
    fn from(error: RequestError) -> Self {
        Self(error.message)
    }
}

impl From<RequestError> for Vec<RequestError> {
    fn from(error: RequestError) -> Self {
        vec![error]
    }
}

/// The `extensions.code` of a [`RequestError`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Code {
    ParseFailed,
    ValidationFailed,
    BadRequest,
    BadArgument,
    MissingValue,
    LimitExceeded,
    Timeout,
    ServiceFailed,
    Unauthenticated,
    Forbidden,
    Internal,
    AlreadyExists,
    NotFound,
    Conflict,
    ShaclViolation,
}

impl Code {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::ParseFailed => "GRAPHQL_PARSE_FAILED",
            Self::ValidationFailed => "GRAPHQL_VALIDATION_FAILED",
            Self::BadRequest => "BAD_REQUEST",
            Self::BadArgument => "BAD_ARGUMENT",
            Self::MissingValue => "MISSING_VALUE",
            Self::LimitExceeded => "LIMIT_EXCEEDED",
            Self::Timeout => "TIMEOUT",
            Self::ServiceFailed => "SERVICE_FAILED",
            Self::Unauthenticated => "UNAUTHENTICATED",
            Self::Forbidden => "FORBIDDEN",
            Self::Internal => "INTERNAL",
            Self::AlreadyExists => "ALREADY_EXISTS",
            Self::NotFound => "NOT_FOUND",
            Self::Conflict => "CONFLICT",
            Self::ShaclViolation => "SHACL_VIOLATION",
        }
    }
}

/// A place in an operation's text, counted from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub(crate) struct Location {
    pub line: usize,
    pub column: usize,
}

/// One entry of a response's `errors`.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub(crate) struct RequestError {
    pub code: Code,
    pub message: String,
    pub locations: Vec<Location>,
    /// Response keys and list indexes.
    pub path: Vec<serde_json::Value>,
    /// What stands in `extensions` beside the code.
    pub details: Vec<(&'static str, serde_json::Value)>,
}

impl RequestError {
    pub(crate) fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), locations: Vec::new(), path: Vec::new(), details: Vec::new() }
    }

    pub(crate) fn bad_argument(message: impl Into<String>) -> Self {
        Self::new(Code::BadArgument, message)
    }

    /// Gives the error a location, unless it has a more exact one.
    pub(crate) fn located(mut self, location: Option<Location>) -> Self {
        if self.locations.is_empty() {
            self.locations.extend(location);
        }
        self
    }

    pub(crate) fn to_json(&self) -> serde_json::Value {
        let mut error = serde_json::json!({ "message": self.message });
        if !self.locations.is_empty() {
            error["locations"] = serde_json::json!(self.locations);
        }
        if !self.path.is_empty() {
            error["path"] = self.path.clone().into();
        }
        error["extensions"] = serde_json::json!({ "code": self.code.as_str() });
        for (key, value) in &self.details {
            error["extensions"][key] = value.clone();
        }
        error
    }
}
