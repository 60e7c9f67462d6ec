//! The choice among translations.

use crate::rdf::Term;

/// What counts after the reader's own languages: untagged text, then English.
const LAST_RESORTS: [&str; 2] = ["", "en"];

/// A header is the client's to write, and each range nests a query a level deeper.
const MAX_ACCEPTED: usize = 16;
/// The length that RFC 5646 asks implementations to allow.
const MAX_TAG_LENGTH: usize = 35;

/// The language preferences of one request.
#[derive(Debug, Clone)]
pub(crate) struct Languages {
    /// For a single value and for `orderBy`, the best first. The least tag comes after all of them.
    pub single: Vec<String>,
    /// For a list: `--lang`.
    pub lists: Vec<String>,
}

impl Languages {
    /// `accepted` comes from `Accept-Language`, where `de-AT` falls back to `de`.
    pub(crate) fn new(accepted: &[String], defaults: &[String]) -> Self {
        let mut single: Vec<String> = Vec::new();
        let accepted: Vec<&String> = accepted.iter().filter(|tag| *tag != "*" && tag.len() <= MAX_TAG_LENGTH).collect();
        for (index, tag) in accepted.iter().enumerate() {
            if single.len() >= MAX_ACCEPTED {
                break;
            }
            single.push(tag.to_ascii_lowercase());
            let mut shorter = tag.as_str();
            while let Some((broader, _)) = shorter.rsplit_once('-') {
                // `de-AT, de-CH, de` names its own place for `de`.
                if !accepted[index..].iter().any(|later| later.eq_ignore_ascii_case(broader)) {
                    single.push(broader.to_ascii_lowercase());
                }
                shorter = broader;
            }
        }
        single.extend(defaults.iter().map(|tag| tag.to_ascii_lowercase()));
        single.extend(LAST_RESORTS.map(str::to_owned));
        Self { single, lists: defaults.to_vec() }
    }

    /// Of a resource's values, those with the least rank are in the language that a single value takes.
    pub(crate) fn rank<'t>(&self, term: &'t Term) -> (usize, &'t str) {
        match self.single.iter().position(|range| language_matches(range, term)) {
            Some(place) => (place, ""),
            None => (self.single.len(), term.language().unwrap_or_default()),
        }
    }
}

/// `en` also matches `en-GB`, `""` is untagged text, and `*` is anything.
pub(crate) fn language_matches(range: &str, term: &Term) -> bool {
    let tag = term.language().unwrap_or_default();
    match tag.split_at_checked(range.len()) {
        _ if range == "*" => true,
        _ if range.is_empty() => tag.is_empty(),
        Some((head, rest)) => head.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-')),
        None => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn single(accepted: &[&str]) -> Vec<String> {
        Languages::new(&accepted.iter().map(|tag| tag.to_string()).collect::<Vec<_>>(), &["fr".to_owned()]).single
    }

    #[test]
    fn a_regional_tag_falls_back_before_the_next_language() {
        assert_eq!(single(&["de-AT", "it"]), ["de-at", "de", "it", "fr", "", "en"]);
        assert_eq!(single(&["de-AT", "de-CH", "de"]), ["de-at", "de-ch", "de", "fr", "", "en"]);
    }

    #[test]
    fn a_huge_header_gives_few_ranges() {
        assert_eq!(single(&[&"en-a".repeat(10_000)]), ["fr", "", "en"]);
        assert_eq!(single(&["it"; 10_000]).len(), MAX_ACCEPTED + 3);
    }
}
