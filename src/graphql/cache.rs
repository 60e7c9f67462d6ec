//! Valid documents by their text, in bounded memory.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use apollo_compiler::ExecutableDocument;
use apollo_compiler::validation::Valid;

/// Bytes of text in a generation. A parsed document takes some tens of times its text.
const GENERATION: usize = 256 * 1024;
const LONGEST_TEXT: usize = GENERATION / 4;
/// What an entry counts for beyond its text, so that tiny documents are bounded too.
const OVERHEAD: usize = 128;

type Document = Arc<Valid<ExecutableDocument>>;

/// Two generations: when the young one is full the old one goes, so what is in use stays.
#[derive(Default)]
pub(super) struct Documents(Mutex<Generations>);

#[derive(Default)]
struct Generations {
    young: HashMap<Box<str>, Document>,
    young_size: usize,
    old: HashMap<Box<str>, Document>,
}

impl Documents {
    pub(super) fn get(&self, text: &str) -> Option<Document> {
        if text.len() > LONGEST_TEXT {
            return None;
        }
        let mut generations = self.lock();
        if let Some(document) = generations.young.get(text) {
            return Some(Arc::clone(document));
        }
        let (text, document) = generations.old.remove_entry(text)?;
        generations.insert(text, Arc::clone(&document));
        Some(document)
    }

    pub(super) fn keep(&self, text: &str, document: &Document) {
        if text.len() <= LONGEST_TEXT {
            self.lock().insert(text.into(), Arc::clone(document));
        }
    }

    fn lock(&self) -> MutexGuard<'_, Generations> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Generations {
    fn insert(&mut self, text: Box<str>, document: Document) {
        if self.young_size > GENERATION {
            self.old = std::mem::take(&mut self.young);
            self.young_size = 0;
        }
        self.young_size += text.len() + OVERHEAD;
        self.young.insert(text, document);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_document_in_use_outlives_a_flood_of_others() {
        let (documents, document) = (Documents::default(), Arc::new(Valid::assume_valid(ExecutableDocument::new())));
        documents.keep("in use", &document);
        documents.keep("forgotten", &document);
        for number in 0..20_000 {
            documents.keep(&number.to_string(), &document);
            assert!(documents.get("in use").is_some());
        }
        assert!(documents.get("forgotten").is_none());
        assert!(Arc::strong_count(&document) <= 2 * (GENERATION / OVERHEAD + 2));
    }
}
