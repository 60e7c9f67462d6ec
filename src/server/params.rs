//! The parameters of GraphQL over HTTP, from a URL or a body.

use axum::http::header::{ALLOW, CONTENT_ENCODING, CONTENT_TYPE};
use axum::http::request::Parts;
use axum::http::{Method, StatusCode};
use serde_json::Value;

use super::reply::Refusal;
use crate::error::Code;
use crate::graphql::JsonMap;

#[derive(Debug, Default)]
pub(super) struct Params {
    pub query: Option<String>,
    /// From `documentId`.
    pub document_id: Option<String>,
    /// From Apollo's `extensions.persistedQuery`.
    pub document_hash: Option<String>,
    pub operation_name: Option<String>,
    pub variables: JsonMap,
}

/// Where a request holds its parameters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Carrier {
    Url,
    JsonBody,
    /// `application/graphql`: the body is the document, and the URL has the rest.
    DocumentBody,
}

impl Carrier {
    /// Forms and plain text are refused: any page can post those without asking the browser first.
    pub(super) fn of(request: &Parts) -> Result<Self, Refusal> {
        match request.method {
            Method::GET | Method::HEAD => return Ok(Self::Url),
            Method::POST => {}
            _ => {
                let refusal = Refusal::bad_request(StatusCode::METHOD_NOT_ALLOWED, "use GET or POST");
                return Err(refusal.header(ALLOW, "GET, POST"));
            }
        }
        let unsupported = |message| Refusal::bad_request(StatusCode::UNSUPPORTED_MEDIA_TYPE, message);
        if request.headers.get(CONTENT_ENCODING).is_some_and(|coding| coding != "identity") {
            return Err(unsupported("a request's body must not be compressed"));
        }
        let content_type = request.headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
        let mut parts = content_type.unwrap_or_default().split(';').map(str::trim);
        let carrier = match parts.next().unwrap_or_default() {
            name if name.eq_ignore_ascii_case("application/json") => Self::JsonBody,
            name if name.eq_ignore_ascii_case("application/graphql") => Self::DocumentBody,
            _ => return Err(unsupported("a POST needs `Content-Type: application/json`")),
        };
        let is_utf8 = |charset: &str| ["utf-8", "utf8"].iter().any(|name| charset.eq_ignore_ascii_case(name));
        match parts.filter_map(|part| part.split_once('=')).find(|(key, _)| key.eq_ignore_ascii_case("charset")) {
            Some((_, charset)) if !is_utf8(charset.trim_matches('"')) => Err(unsupported("the body must be in UTF-8")),
            _ => Ok(carrier),
        }
    }

    pub(super) fn read(self, url_query: &str, body: &[u8]) -> Result<Params, Refusal> {
        let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
        let mut entries = match self {
            Self::Url | Self::DocumentBody => url_entries(url_query)?,
            Self::JsonBody => match json(body, "the body")? {
                Value::Object(entries) => entries,
                Value::Array(_) => return Err(malformed("batches are not supported: send one operation a request")),
                _ => return Err(malformed("the body must be a JSON object")),
            },
        };
        if self == Self::DocumentBody {
            let text = std::str::from_utf8(body).map_err(|_| malformed("the body is not in UTF-8"))?;
            entries.insert("query".into(), text.into());
        }
        Params::of(entries)
    }
}

impl Params {
    pub(super) fn of(mut entries: JsonMap) -> Result<Self, Refusal> {
        let mut persisted = object(&mut object(&mut entries, "extensions")?, "persistedQuery")?;
        let (query, mut document_id) = (string(&mut entries, "query")?, string(&mut entries, "documentId")?);
        // Relay's apps name a document in these ways, and some send such a key beside the text.
        if query.as_ref().is_none_or(String::is_empty) && document_id.is_none() && persisted.is_empty() {
            document_id = ["doc_id", "id"].iter().find_map(|&key| Some(entries.get(key)?.as_str()?.to_owned()));
        }
        Ok(Self {
            // A client whose request must have a `query` sends an empty one beside the document's id.
            query: query.filter(|text| !text.is_empty() || document_id.is_none()),
            document_id,
            document_hash: string(&mut persisted, "sha256Hash")?,
            operation_name: string(&mut entries, "operationName")?.filter(|name| !name.is_empty()),
            variables: object(&mut entries, "variables")?,
        })
    }
}

fn url_entries(url_query: &str) -> Result<JsonMap, Refusal> {
    let mut entries = JsonMap::new();
    for (key, text) in form_urlencoded::parse(url_query.as_bytes()).filter(|(_, text)| !text.is_empty()) {
        let value = match &*key {
            "variables" | "extensions" => json(text.as_bytes(), &key)?,
            "query" | "documentId" | "operationName" => text.into(),
            "doc_id" | "id" if !entries.contains_key(&*key) => text.into(),
            _ => continue,
        };
        if entries.insert(key.to_string(), value).is_some() {
            return Err(malformed(format!("the URL gives `{key}` twice")));
        }
    }
    Ok(entries)
}

fn json(text: &[u8], what: &str) -> Result<Value, Refusal> {
    serde_json::from_slice(text).map_err(|error| match error.to_string() {
        // serde_json has no other way to tell this error from the rest.
        cause if cause.starts_with("recursion limit exceeded") => {
            let message = format!("{what} is nested more deeply than --max-depth allows, or than JSON is read (128)");
            Refusal::new(StatusCode::BAD_REQUEST, Code::LimitExceeded, message)
        }
        cause => malformed(format!("{what} is not valid JSON: {cause}")),
    })
}

fn string(entries: &mut JsonMap, key: &str) -> Result<Option<String>, Refusal> {
    match entries.get_mut(key).map(Value::take) {
        None | Some(Value::Null) => Ok(None),
        Some(Value::String(text)) => Ok(Some(text)),
        Some(_) => Err(malformed(format!("`{key}` must be a string"))),
    }
}

fn object(entries: &mut JsonMap, key: &str) -> Result<JsonMap, Refusal> {
    match entries.get_mut(key).map(Value::take) {
        None | Some(Value::Null) => Ok(JsonMap::new()),
        Some(Value::Object(object)) => Ok(object),
        Some(_) => Err(malformed(format!("`{key}` must be a JSON object"))),
    }
}

pub(super) fn malformed(message: impl Into<String>) -> Refusal {
    Refusal::bad_request(StatusCode::BAD_REQUEST, message)
}
