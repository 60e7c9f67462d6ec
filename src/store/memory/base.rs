//! The unchanging bulk of the memory store, and how it is built.

use std::borrow::Cow;
use std::time::Duration;

use super::MemoryStore;
use super::adjacency::{Adjacency, DEFAULT_GRAPH, Entry};
use super::class_sets::ClassSets;
use super::dictionary::{Dictionary, Id};
use super::key_index::KeyIndexes;
use crate::literal::as_stored;
use crate::rdf::{Quad, Term};
use crate::store::Changes;

/// In statements, or entries of an index.
const LEAST_WORTH_PURGING: usize = 100_000;

pub(super) struct Base {
    pub dictionary: Dictionary,
    /// Pairs of predicate and object.
    pub by_subject: Adjacency,
    /// Pairs of subject and object.
    pub by_predicate: Adjacency,
    /// Pairs of predicate and subject.
    pub by_object: Adjacency,
    pub class_sets: ClassSets,
    pub key_indexes: KeyIndexes,
    pub is_verbatim: bool,
}

/// Collects the statements that a [`MemoryStore`] starts with.
#[derive(Default)]
pub(crate) struct MemoryBuilder {
    dictionary: Dictionary,
    /// In the batches that they came in, since one growing list would be copied and left behind again and again.
    batches: Vec<Vec<Entry>>,
    is_verbatim: bool,
}

impl MemoryBuilder {
    /// Literals are rewritten as Oxigraph's stores rewrite them, so that all backends answer alike.
    pub(crate) fn new() -> Self {
        Self::default()
    }

    /// Literals stay as the files spell them, for `validate --data`.
    pub(crate) fn verbatim() -> Self {
        Self { is_verbatim: true, ..Self::default() }
    }

    pub(crate) fn extend(&mut self, quads: impl IntoIterator<Item = Quad>) {
        let dictionary = &mut self.dictionary;
        let entries = quads.into_iter().map(|Quad { subject, predicate, object, graph }| {
            [
                dictionary.intern(subject),
                dictionary.intern(predicate),
                dictionary.intern(if self.is_verbatim { object } else { as_stored(object) }),
                graph.map_or(DEFAULT_GRAPH, |graph| dictionary.intern(graph)),
            ]
        });
        self.batches.push(entries.collect());
    }

    pub(crate) fn finish(self) -> MemoryStore {
        MemoryStore::new(self.into_base())
    }

    pub(super) fn into_base(self) -> Base {
        let Self { mut dictionary, mut batches, is_verbatim } = self;
        let new_ids = dictionary.sort();
        for id in batches.iter_mut().flatten().flatten().filter(|id| **id != DEFAULT_GRAPH) {
            *id = new_ids[*id as usize];
        }
        let mut by_subject = Adjacency::new(batches.iter().flatten().copied());
        drop((batches, new_ids));
        by_subject.sort_rows(|left, right| dictionary.compare(left, right));
        // Each is made from one whose order leaves its own rows sorted.
        let by_predicate = Adjacency::new(by_subject.entries().map(|[s, p, o, g]| [p, s, o, g]));
        let by_object = Adjacency::new(by_predicate.entries().map(|[p, s, o, g]| [o, p, s, g]));
        purge_freed_memory_soon(by_subject.len());
        let (class_sets, key_indexes) = (ClassSets::new(&dictionary, &by_predicate), KeyIndexes::default());
        Base { dictionary, by_subject, by_predicate, by_object, class_sets, key_indexes, is_verbatim }
    }
}

/// The binary's allocator, mimalloc, gives memory back once it has been free for a second, but looks only when
/// something prompts it, which in an idle server nothing does. The end of a thread that has allocated is such a prompt.
pub(super) fn purge_freed_memory_soon(entries_built: usize) {
    if entries_built < LEAST_WORTH_PURGING {
        return;
    }
    let _ = std::thread::Builder::new().spawn(|| {
        std::thread::sleep(Duration::from_secs(2));
        std::hint::black_box(Box::new(0_u8));
    });
}

impl Base {
    /// The term that stands for this one here.
    pub(super) fn respell(&self, term: Term) -> Term {
        if self.is_verbatim { term } else { as_stored(term) }
    }

    /// The changes with their literals as they are spelt here. They are copied only if that alters one.
    pub(super) fn respelled<'c>(&self, changes: &'c Changes) -> Cow<'c, Changes> {
        let respell = |quad: &Quad| Quad { object: self.respell(quad.object.clone()), ..quad.clone() };
        let Changes { removed, added } = changes;
        if removed.iter().chain(added).all(|quad| respell(quad) == *quad) {
            return Cow::Borrowed(changes);
        }
        Cow::Owned(Changes {
            removed: removed.iter().map(respell).collect(),
            added: added.iter().map(respell).collect(),
        })
    }

    /// An empty builder that spells literals as this one did.
    pub(super) fn successor(&self) -> MemoryBuilder {
        MemoryBuilder { is_verbatim: self.is_verbatim, ..MemoryBuilder::default() }
    }

    pub(super) fn quads(&self) -> impl Iterator<Item = Quad> {
        self.by_subject.entries().map(|entry| self.quad(entry))
    }

    pub(super) fn quad(&self, [subject, predicate, object, graph]: Entry) -> Quad {
        let term = |id: Id| self.dictionary.term(id).clone();
        let graph = (graph != DEFAULT_GRAPH).then(|| term(graph));
        Quad { subject: term(subject), predicate: term(predicate), object: term(object), graph }
    }
}
