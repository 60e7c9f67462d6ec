//! Responses: their headers, their compression, and the refusal of a request that never reaches the gateway.

use std::io::Write;

use axum::body::{Body, Bytes};
use axum::http::header::{CONTENT_ENCODING, CONTENT_TYPE, ETAG, IF_NONE_MATCH, VARY, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use flate2::Compression;
use flate2::write::GzEncoder;
use sha2::{Digest, Sha256};

use super::negotiate::Media;
use crate::error::{Code, RequestError};

/// The codes of the errors and warnings that an RDF body has no place for.
pub(super) const ERRORS_HEADER: HeaderName = HeaderName::from_static("shapegate-errors");
pub(super) const WARNINGS_HEADER: HeaderName = HeaderName::from_static("shapegate-warnings");

/// An answer in the form of a GraphQL response, with one error.
#[derive(Debug)]
pub(super) struct Refusal {
    pub status: StatusCode,
    pub code: Code,
    message: String,
    header: Option<(HeaderName, &'static str)>,
}

impl Refusal {
    pub(super) fn new(status: StatusCode, code: Code, message: impl Into<String>) -> Self {
        Self { status, code, message: message.into(), header: None }
    }

    pub(super) fn bad_request(status: StatusCode, message: impl Into<String>) -> Self {
        Self::new(status, Code::BadRequest, message)
    }

    pub(super) fn header(self, name: HeaderName, value: &'static str) -> Self {
        Self { header: Some((name, value)), ..self }
    }

    pub(super) fn saying(self, message: &str) -> Self {
        Self { message: message.to_owned(), ..self }
    }

    /// Its one error, as a JSON array.
    pub(super) fn errors(self) -> String {
        format!("[{}]", RequestError::new(self.code, self.message).to_json())
    }

    pub(super) fn respond(self, media: Media) -> Response {
        let body = crate::Response::refused(vec![RequestError::new(self.code, self.message)]).body;
        let mut response = build(self.status, media.of_errors().content_type(), "Accept", body.into(), false);
        response.headers_mut().extend(self.header.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        self.respond(Media::Json)
    }
}

pub(super) fn build(
    status: StatusCode,
    content_type: &'static str,
    vary: &'static str,
    body: Bytes,
    zipped: bool,
) -> Response {
    let mut response = Response::new(Body::from(body));
    *response.status_mut() = status;
    let headers = response.headers_mut();
    headers.insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    headers.insert(VARY, HeaderValue::from_static(vary));
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if zipped {
        headers.insert(CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    }
    response
}

/// It is weak, so that it holds for the body with and without compression.
pub(super) fn entity_tag(body: &[u8]) -> HeaderValue {
    let tag = format!("W/\"{}\"", BASE64_URL_SAFE_NO_PAD.encode(&Sha256::digest(body)[..18]));
    HeaderValue::try_from(tag).expect("base64 is ASCII")
}

/// The 304 for a client that has the body with this tag already.
pub(super) fn not_modified(request: &HeaderMap, tag: &HeaderValue, vary: &'static str) -> Option<Response> {
    let ours = tag.to_str().ok()?.trim_start_matches("W/");
    let lines = request.get_all(IF_NONE_MATCH).iter().filter_map(|line| line.to_str().ok());
    let mut known = lines.flat_map(|line| line.split(',')).map(|theirs| theirs.trim().trim_start_matches("W/"));
    let headers = [(ETAG, tag.clone()), (VARY, HeaderValue::from_static(vary))];
    known.any(|theirs| theirs == ours || theirs == "*").then(|| (StatusCode::NOT_MODIFIED, headers).into_response())
}

/// Less than this fits in one packet anyway.
pub(super) fn is_worth_zipping(body: &[u8]) -> bool {
    body.len() > 1024
}

pub(super) fn gzip(body: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::with_capacity(body.len() / 6), Compression::fast());
    encoder.write_all(body).and_then(|()| encoder.finish()).expect("writing to a Vec does not fail")
}
