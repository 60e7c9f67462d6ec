//! Tells the local names that a reader can make nothing of.

use std::sync::LazyLock;

use regex::Regex;

/// A number after at most a letter or an abbreviation, a long number after one word or some abbreviations, or a UUID or
/// hash after at most one word.
static OPAQUE: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let forms = [
        "[A-Za-z]?[0-9]+[a-z]?",
        "[A-Z]+[_-]?[0-9]{2,}",
        "[A-Za-z]+[_-][0-9]{4,}",
        "[A-Za-z]*[0-9]{5,}",
        "(?:[A-Z]+_)+[A-Z]?[0-9]{4,}",
        "[0-9a-fA-F]{8}[0-9a-fA-F-]{8,}",
        "[A-Za-z]+[_-][0-9a-f]{8}[0-9a-f_-]*",
    ];
    Regex::new(&format!("^(?:{})$", forms.join("|"))).ok()
});

pub(crate) fn is_opaque(local: &str) -> bool {
    // WebProtégé mints an `R` and about 22 random letters and digits.
    let is_minted = local.strip_prefix('R').is_some_and(|random| {
        (20..=22).contains(&random.len())
            && random.chars().all(|it| it.is_ascii_alphanumeric())
            && random.trim_end_matches(char::is_numeric).contains(char::is_numeric)
    });
    is_minted || OPAQUE.as_ref().is_some_and(|opaque| opaque.is_match(local))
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
        for code in ["NCIT_C12345", "APOLLO_SV_00000008", "c_8a7f3e11", "R7xKpQ2mN9vTzB4wYc8dFg"] {
            assert!(is_opaque(code), "{code}");
        }
        assert!(is_opaque("EMMO_eb77076b_a104_42ac_a065_798b2d2809ad") && !is_opaque("RecommendedDoseSchedule"));
        for word in ["gtin13", "sha256", "iso8601", "line_2", "E22_Human-Made_Object", "3DModel", "facade"] {
            assert!(!is_opaque(word), "{word}");
        }
        assert!(is_latin("Größe_2") && !is_latin("глубина") && !is_latin("名"));
    }
}
