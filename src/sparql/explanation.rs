//! The entries of `extensions.sparql`.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use serde_json::{Value as Json, json};

/// What one request has asked of its services. Clones share the entries.
#[derive(Clone, Default)]
pub(crate) struct Explanation(Arc<Mutex<Vec<Json>>>);

impl Explanation {
    pub(crate) fn add(&self, service: &str, engine: &str, query: String, rows: usize, start: Instant) {
        let ms = (start.elapsed().as_secs_f64() * 1e6).round() / 1e3;
        let entry = json!({ "service": service, "query": query, "rows": rows, "ms": ms, "engine": engine });
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(entry);
    }

    pub(crate) fn into_entries(self) -> Vec<Json> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
