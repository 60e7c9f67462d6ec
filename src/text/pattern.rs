//! A regular expression that finds at least the texts which hold a word, for engines that cannot fold as we do.
//!
//! It uses only groups and classes of literal characters, which mean the same in every engine's dialect.

use std::sync::LazyLock;

use foldhash::{HashMap, HashSet};
use itertools::Itertools;

use super::query::{Place, Word};
use super::words::{fold_character, is_in_word};

/// A few letters narrow enough, and each costs a class of up to some hundreds of characters.
const MOST_LETTERS: usize = 10;
/// Beyond this only Han ideographs have letters, and they are left to stand for themselves.
const LAST_FOLDED: char = '\u{2FA1F}';

/// Folding, read backwards.
#[derive(Default)]
struct Unfolding {
    /// For a folded letter, the other characters whose folding holds it. Sorted.
    spellings: HashMap<char, Vec<char>>,
    /// The letters that can stand side by side for one character, as `ss` does for `ß`.
    pairs: HashSet<(char, char)>,
    /// The characters that fold to nothing. Sorted.
    accents: Vec<char>,
}

static UNFOLDING: LazyLock<Unfolding> = LazyLock::new(|| {
    let (mut unfolding, mut letters) = (Unfolding::default(), Vec::new());
    for character in ('0'..=LAST_FOLDED).filter(|&character| is_in_word(character)) {
        letters.clear();
        fold_character(character, &mut |letter| letters.push(letter));
        unfolding.accents.extend(letters.is_empty().then_some(character));
        unfolding.pairs.extend(letters.iter().copied().tuple_windows::<(char, char)>());
        for &letter in letters.iter().filter(|&&letter| letter != character) {
            unfolding.spellings.entry(letter).or_default().push(character);
        }
    }
    unfolding
});

impl Word {
    /// For an engine that matches bytes. It finds every text that is not plain ASCII, since that may spell any word.
    pub(crate) fn ascii_pattern(&self) -> String {
        let either_case =
            self.text.chars().take(MOST_LETTERS).map(|letter| format!("[{letter}{}]", letter.to_ascii_uppercase()));
        if self.text.is_ascii() { either_case.collect::<String>() + "|[^ -~]" } else { "[^ -~]".to_owned() }
    }

    pub(crate) fn pattern(&self) -> String {
        let Unfolding { spellings, pairs, accents } = &*UNFOLDING;
        // After a script without spaces, a word can start with a mark and so with no boundary before it.
        let has_boundary = self.place != Place::Anywhere && self.text.starts_with(|first: char| first.is_ascii());
        let mut pattern = String::from(if has_boundary { "(^|[^0-9A-Za-z])" } else { "" });
        let mut previous = None;
        for letter in self.text.chars().take(MOST_LETTERS) {
            let others = spellings.get(&letter).into_iter().flatten().copied();
            let spelt = class(others.chain([letter]).sorted().dedup());
            pattern += &match previous.replace(letter) {
                None => spelt,
                Some(before) => {
                    let is_optional = pairs.contains(&(before, letter));
                    format!("({}*{spelt}){}", class(accents.iter().copied()), if is_optional { "?" } else { "" })
                }
            };
        }
        pattern
    }
}

/// The characters are sorted, and none means anything within a class, since all are letters, marks or digits.
fn class(characters: impl Iterator<Item = char>) -> String {
    let runs = characters.map(|character| (character, character)).coalesce(|run, next| {
        if u32::from(run.1) + 1 == u32::from(next.0) { Ok((run.0, next.1)) } else { Err((run, next)) }
    });
    let spelt = runs.map(|(first, last)| if first == last { first.to_string() } else { format!("{first}-{last}") });
    format!("[{}]", spelt.collect::<String>())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use regex::Regex;

    use crate::text::Query;

    fn finds(query: &str, text: &str) -> bool {
        let mut patterns =
            Query::parse(query).unwrap().words.into_iter().flat_map(|word| [word.pattern(), word.ascii_pattern()]);
        patterns.all(|pattern| Regex::new(&pattern).unwrap().is_match(text))
    }

    #[test]
    fn it_finds_other_spellings_and_little_else() {
        assert!(finds("strasse koln", "STRAẞE in Ko\u{308}ln"));
        assert!(finds("Straße", "strasse"));
        assert!(!finds("koln", "Lincoln Kiel"));
        assert!(!finds("москва", "Минск"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn it_finds_the_text_that_the_words_came_from(text in "([a-cßæİŉǰᾳΐﬃ½ガ한ำ駅 .\u{301}\u{345}\u{93F}]|\\pL){1,6}") {
            prop_assume!(Query::parse(&text).is_some());
            prop_assert!(finds(&text, &text));
        }
    }
}
