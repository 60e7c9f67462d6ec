//! What start-up and the converters renamed, widened or left out, summed up by kind.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use indexmap::IndexMap;

const EXAMPLES_SHOWN: usize = 5;

/// Collects notices, so that a big vocabulary gives a line for each kind and not one for each term.
#[derive(Debug, Default)]
pub(crate) struct Notices(Mutex<IndexMap<String, BTreeSet<String>>>);

impl Notices {
    /// A notice that stands alone.
    pub(crate) fn say(&self, message: impl Into<String>) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(message.into()).or_default();
    }

    /// One more instance of a kind: `kind` says what happened and why, `instance` to what.
    pub(crate) fn add(&self, kind: impl Into<String>, instance: impl Into<String>) {
        let mut kinds = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        kinds.entry(kind.into()).or_default().insert(instance.into());
    }

    /// Empties the collection, giving a line for each kind.
    pub(crate) fn take(&self) -> Vec<String> {
        let kinds = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        kinds.into_iter().map(|(kind, instances)| summary(kind, &instances)).collect()
    }
}

fn summary(kind: String, instances: &BTreeSet<String>) -> String {
    let shown: Vec<&str> = instances.iter().take(EXAMPLES_SHOWN).map(String::as_str).collect();
    match instances.len() - shown.len() {
        _ if shown.is_empty() => kind,
        0 => format!("{kind}: {}", shown.join(", ")),
        more => format!("{kind}: {} and {more} more", shown.join(", ")),
    }
}
