//! The keys of the word index: those under which a text is found, and those that a word is sought by.

use itertools::Itertools;

use super::query::{Place, Word};
use super::words::{fold, is_unspaced, words_of};

/// A key that a text must have to hold a word.
pub(crate) enum Key<'k> {
    Whole(&'k str),
    Start(&'k str),
}

/// Its words, or their single characters in a script without spaces, where a match may start anywhere.
pub(crate) fn each_key(text: &str, take: &mut dyn FnMut(&str)) {
    let mut folded = String::new();
    fold(text, &mut folded);
    for word in words_of(&folded) {
        if !word.starts_with(is_unspaced) {
            take(word);
        }
        word.matches(is_unspaced).for_each(&mut *take);
    }
}

impl Word {
    pub(crate) fn keys(&self) -> Vec<Key<'_>> {
        match self.place {
            Place::Whole => vec![Key::Whole(&self.text)],
            Place::Start => vec![Key::Start(&self.text)],
            Place::Anywhere => self.text.matches(is_unspaced).unique().map(Key::Whole).collect(),
        }
    }
}
