//! W3C Trace Context: a request's place in a trace, which goes on to the endpoints that it asks.

use axum::http::{HeaderMap, HeaderName};

const PARENT: HeaderName = HeaderName::from_static("traceparent");
const STATE: HeaderName = HeaderName::from_static("tracestate");
/// What the specification asks every party to carry.
const LONGEST_VALUE: usize = 512;

/// The headers to pass on, which are none unless `traceparent` is well-formed.
pub(super) fn headers(received: &HeaderMap) -> HeaderMap {
    let names = id(received).into_iter().flat_map(|_| [PARENT, STATE]);
    let values = names.filter_map(|name| Some((name.clone(), received.get(name)?.clone())));
    values.filter(|(_, value)| value.len() <= LONGEST_VALUE).collect()
}

/// The trace's id.
pub(super) fn id(received: &HeaderMap) -> Option<&str> {
    let is_hex = |part: &str, length| part.len() == length && part.bytes().all(|it| b"0123456789abcdef".contains(&it));
    let is_id = |part: &str, length| is_hex(part, length) && part.bytes().any(|digit| digit != b'0');
    let parts: Vec<&str> = received.get(PARENT)?.to_str().ok()?.splitn(5, '-').collect();
    let [version, trace, parent, flags, ref later @ ..] = parts[..] else { return None };
    let is_known = is_hex(version, 2) && version != "ff" && (version != "00" || later.is_empty());
    (is_known && is_id(trace, 32) && is_id(parent, 16) && is_hex(flags, 2)).then_some(trace)
}
