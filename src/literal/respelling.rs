//! The departures from XSD's spelling that are read all the same: white space around a value, a space in place of
//! `T`, and a time with no seconds.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;

use super::datatypes::{Datatype, as_stored, is_valid_lexical_form};
use super::{Scalar, Scale};
use crate::rdf::Term;

/// Pairs of a pattern and its replacement, to apply in this order. Queries to endpoints apply them too, so they keep
/// to what XPath's expressions and ours have in common.
pub(crate) const RESPELLINGS: [(&str, &str); 3] = [
    (r"^[ \t\n\r]+|[ \t\n\r]+$", ""),
    (" ([0-9][0-9]:[0-9][0-9])", "T$1"),
    ("(^|T)([0-9][0-9]:[0-9][0-9])($|[Z+-])", "$1$2:00$3"),
];

/// The standard spelling of a date, a time or a duration.
pub(super) fn respelt(text: &str) -> Cow<'_, str> {
    static PATTERNS: LazyLock<[Regex; 3]> =
        LazyLock::new(|| RESPELLINGS.map(|(pattern, _)| Regex::new(pattern).expect("a constant pattern")));
    let mut text = Cow::Borrowed(text);
    if text.contains([' ', '\t', '\n', '\r', ':']) {
        for (pattern, (_, replacement)) in PATTERNS.iter().zip(RESPELLINGS) {
            if let Cow::Owned(changed) = pattern.replace_all(&text, replacement) {
                text = changed.into();
            }
        }
    }
    text
}

/// A literal that reads as a value of its datatype, in the spelling that XSD allows. A date, a time or a duration also
/// takes the spelling of a store, so that it shows alike wherever it is written. Any other term stays as it is.
pub(crate) fn in_standard_spelling(term: Term) -> Term {
    let Some(datatype) = term.datatype().filter(|datatype| Datatype::named(datatype).is_some()) else { return term };
    let (scale, scalar) = (Scale::of_datatype(datatype), Scalar::of_datatype(datatype));
    let text = match scale {
        Some(Scale::Time) => with_padded_year(&respelt(term.text())),
        _ => respelt(term.text()).into_owned(),
    };
    if !is_valid_lexical_form(&text, datatype) {
        return term;
    }
    let standard = Term::typed(text, Term::iri(datatype));
    match scale.is_some() || scalar.is_temporal() {
        true => Term::typed(as_stored(standard).text(), Term::iri(datatype)),
        false => standard,
    }
}

/// `-500` gives `-0500`.
fn with_padded_year(text: &str) -> String {
    let (sign, unsigned) = text.split_at(usize::from(text.starts_with('-')));
    let digits = unsigned.bytes().take_while(u8::is_ascii_digit).count();
    let zeros = if digits == 0 { 0 } else { 4_usize.saturating_sub(digits) };
    format!("{sign}{}{unsigned}", "0".repeat(zeros))
}

pub(super) fn trimmed(text: &str) -> &str {
    text.trim_matches([' ', '\t', '\n', '\r'])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn seconds_go_after_the_minutes_and_never_into_a_zone() {
        for (text, standard) in [
            ("\n 2023-04-05 05:30\t", "2023-04-05T05:30:00"),
            ("2023-04-05T05:30+02:00", "2023-04-05T05:30:00+02:00"),
            ("2023-04-05T05:30:15-02:00", "2023-04-05T05:30:15-02:00"),
            ("05:30Z", "05:30:00Z"),
            ("2023-04-05+02:00", "2023-04-05+02:00"),
        ] {
            assert_eq!(respelt(text), standard);
        }
    }
}
