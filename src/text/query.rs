//! The words that a search asks for, and how well a text holds them.

use memchr::memmem::Finder;

use super::words::{fold, is_separator, is_unspaced, words_of};

/// Kana take these to become other letters, so a match that stops before one has only half of that letter.
const VOICING_MARKS: [char; 2] = ['\u{3099}', '\u{309A}'];

#[derive(Debug, Clone)]
pub(crate) struct Query {
    pub words: Vec<Word>,
}

#[derive(Debug, Clone)]
pub(crate) struct Word {
    /// Folded.
    pub text: String,
    pub place: Place,
    finder: Finder<'static>,
}

/// Where a word of the query must stand within a word of the text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    Whole,
    /// The last word may not be typed to its end yet.
    Start,
    /// For a script without spaces.
    Anywhere,
}

/// How a text compares with a query.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Likeness {
    /// Its words are the query's, in the same order.
    pub is_exact: bool,
    pub words_held: usize,
    pub starts_with_first_word: bool,
}

impl Query {
    /// `None` if the text has no word.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let mut folded = String::new();
        fold(text, &mut folded);
        let word = |text: &str| {
            let place = if text.contains(is_unspaced) { Place::Anywhere } else { Place::Whole };
            Word { text: text.to_owned(), place, finder: Finder::new(text).into_owned() }
        };
        let mut words: Vec<Word> = words_of(&folded).map(word).collect();
        let last = words.last_mut()?;
        if last.place == Place::Whole {
            last.place = Place::Start;
        }
        Some(Self { words })
    }

    /// Sets the flag in `found` of each word that the text holds. `None` if it holds none.
    /// `folded` is only room to work in, which the caller keeps so that most texts allocate nothing.
    pub(crate) fn compare(&self, text: &str, found: &mut [bool], folded: &mut String) -> Option<Likeness> {
        fold(text, folded);
        let (mut words_held, mut starts_with_first_word) = (0, false);
        for (number, (word, is_found)) in self.words.iter().zip(found).enumerate() {
            let Some(offset) = word.offset_in(folded) else { continue };
            *is_found = true;
            words_held += 1;
            starts_with_first_word |= number == 0 && folded.bytes().take(offset).all(is_separator);
        }
        let is_exact = words_held == self.words.len() && words_of(folded).eq(self.words.iter().map(|word| &word.text));
        (words_held > 0).then_some(Likeness { is_exact, words_held, starts_with_first_word })
    }
}

impl Word {
    /// Where it first matches in a folded text.
    fn offset_in(&self, folded: &str) -> Option<usize> {
        let is_boundary = |offset: Option<usize>| {
            offset.and_then(|offset| folded.as_bytes().get(offset)).is_none_or(|&byte| is_separator(byte))
        };
        self.finder.find_iter(folded.as_bytes()).find(|&start| {
            let end = start + self.text.len();
            match self.place {
                Place::Whole => is_boundary(start.checked_sub(1)) && is_boundary(Some(end)),
                Place::Start => is_boundary(start.checked_sub(1)),
                Place::Anywhere => !folded[end..].starts_with(VOICING_MARKS),
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holds(query: &str, text: &str) -> bool {
        let query = Query::parse(query).unwrap();
        let mut found = vec![false; query.words.len()];
        query.compare(text, &mut found, &mut String::new());
        !found.contains(&false)
    }

    #[test]
    fn only_the_last_word_may_be_unfinished() {
        assert!(holds("blue her", "Heron, blue"));
        assert!(!holds("blu heron", "Blue Heron"));
        assert!(!holds("eron", "Heron"));
    }

    #[test]
    fn a_script_without_spaces_matches_anywhere_but_by_whole_letters() {
        assert!(holds("駅前 京都", "京都駅前旅館"));
        assert!(holds("ｶｷﾞ", "合いカギ"));
        assert!(!holds("かき", "かぎ"));
    }
}
