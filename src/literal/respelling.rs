//! The departures from XSD's spelling that are read all the same: white space around a value, a space in place of
//! `T`, and a time with no seconds.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;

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
