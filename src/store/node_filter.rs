//! A Bloom filter of terms, which tells an overlay at once that most nodes are untouched.

use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::rdf::Term;

/// At most this many terms share a word, which keeps wrong guesses at about one in a hundred.
const TERMS_PER_WORD: usize = 4;

/// Clones share their bits. That is safe, since what one adds can only make another guess wrong more often.
#[derive(Clone)]
pub(super) struct NodeFilter {
    words: Arc<[AtomicU64]>,
    room: usize,
}

impl NodeFilter {
    pub(super) fn with_room_for(terms: usize) -> Self {
        let words = terms.div_ceil(TERMS_PER_WORD).next_power_of_two();
        Self { words: (0..words).map(|_| AtomicU64::new(0)).collect(), room: words * TERMS_PER_WORD }
    }

    pub(super) fn is_full(&self) -> bool {
        self.room == 0
    }

    pub(super) fn insert(&mut self, term: &Term) {
        let (word, bits) = self.bits_of(term);
        if word.fetch_or(bits, Ordering::Relaxed) & bits != bits {
            self.room = self.room.saturating_sub(1);
        }
    }

    /// Never false for a term that was inserted.
    pub(super) fn may_contain(&self, term: &Term) -> bool {
        let (word, bits) = self.bits_of(term);
        word.load(Ordering::Relaxed) & bits == bits
    }

    fn bits_of(&self, term: &Term) -> (&AtomicU64, u64) {
        let hash = foldhash::quality::FixedState::default().hash_one(term);
        let bits = [46, 52, 58].iter().fold(0, |bits, shift| bits | 1 << ((hash >> shift) % 64));
        (&self.words[hash as usize & (self.words.len() - 1)], bits)
    }
}
