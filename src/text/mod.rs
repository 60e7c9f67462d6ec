//! Text as readers know it: its words, whatever their case and accents, and the alphabetical order of a language.

mod alphabet;
mod index_keys;
mod pattern;
mod query;
mod words;

pub(crate) use alphabet::Alphabet;
pub(crate) use index_keys::{Key, each_key};
pub(crate) use query::{Likeness, Query, Word};
