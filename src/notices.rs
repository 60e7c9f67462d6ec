//! What start-up and the converters renamed, widened or left out, summed up by kind.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use indexmap::IndexMap;

const EXAMPLES_SHOWN: usize = 5;

/// Collects notices, so that a big vocabulary gives a line for each kind and not one for each term.
#[derive(Debug, Default)]
pub(crate) struct Notices {
    kinds: Mutex<IndexMap<String, BTreeSet<String>>>,
    /// The files and ontologies read so far. The schema and the data are read apart, and one may import the other.
    read: Mutex<BTreeSet<String>>,
}

impl Notices {
    /// A notice that stands alone.
    pub(crate) fn say(&self, message: impl Into<String>) {
        self.kinds.lock().unwrap_or_else(PoisonError::into_inner).entry(message.into()).or_default();
    }

    /// One more instance of a kind: `kind` says what happened and why, `instance` to what.
    pub(crate) fn add(&self, kind: impl Into<String>, instance: impl Into<String>) {
        let mut kinds = self.kinds.lock().unwrap_or_else(PoisonError::into_inner);
        kinds.entry(kind.into()).or_default().insert(instance.into());
    }

    /// Takes over those of a trial that turned out to count.
    pub(crate) fn append(&self, other: Self) {
        let mut kinds = self.kinds.lock().unwrap_or_else(PoisonError::into_inner);
        for (kind, instances) in other.kinds.into_inner().unwrap_or_else(PoisonError::into_inner) {
            kinds.entry(kind).or_default().extend(instances);
        }
    }

    pub(crate) fn mark_read(&self, document: &str) {
        self.read.lock().unwrap_or_else(PoisonError::into_inner).insert(document.to_owned());
    }

    pub(crate) fn was_read(&self, document: &str) -> bool {
        self.read.lock().unwrap_or_else(PoisonError::into_inner).contains(document)
    }

    /// Empties the collection, giving a line for each kind.
    pub(crate) fn take(&self) -> Vec<String> {
        let kinds = std::mem::take(&mut *self.kinds.lock().unwrap_or_else(PoisonError::into_inner));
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
