//! Tells the local names that a reader can make nothing of.

use std::sync::LazyLock;

use regex::Regex;

/// A number after at most a letter or an abbreviation, a long number after one word, or a UUID or hash.
static OPAQUE: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let forms = [r"[A-Za-z]?[0-9]+[a-z]?", r"[A-Z]+[_-]?[0-9]{2,}", r"[A-Za-z]+[_-][0-9]{4,}", r"[A-Za-z]*[0-9]{5,}"];
    Regex::new(&format!("^(?:{}|[0-9a-fA-F]{{8}}[0-9a-fA-F-]{{8,}})$", forms.join("|"))).ok()
});

pub(crate) fn is_opaque(local: &str) -> bool {
    OPAQUE.as_ref().is_some_and(|opaque| opaque.is_match(local))
}

/// Whether all its letters are Latin ones, with or without accents.
pub(crate) fn is_latin(text: &str) -> bool {
    text.chars().all(|letter| !letter.is_alphabetic() || matches!(letter, 'A'..='\u{24F}' | '\u{1E00}'..='\u{1EFF}'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_is_opaque_and_a_word_with_a_number_is_not() {
        for code in ["BFO_0000050", "P569", "Q5", "300033618", "data_0006", "002b6f36-b205-41ef-8810-90d621c01e9a"] {
            assert!(is_opaque(code), "{code}");
        }
        for word in ["gtin13", "sha256", "iso8601", "line_2", "E22_Human-Made_Object", "3DModel", "facade"] {
            assert!(!is_opaque(word), "{word}");
        }
        assert!(is_latin("Größe_2") && !is_latin("глубина") && !is_latin("名"));
    }
}
