//! The choice among translations.

use crate::rdf::Term;

/// What counts after the reader's own languages: untagged text, English, then text for all languages.
const LAST_RESORTS: [&str; 3] = ["", "en", "mul"];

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
    /// `accepted` comes from `Accept-Language`, and `defaults` from `--lang`.
    pub(crate) fn new(accepted: &[String], defaults: &[String]) -> Self {
        let accepted: Vec<&String> = accepted.iter().filter(|tag| *tag != "*" && tag.len() <= MAX_TAG_LENGTH).collect();
        let mut single: Vec<String> = with_fallbacks(&accepted).take(MAX_ACCEPTED).collect();
        single.extend(with_fallbacks(&defaults.iter().collect::<Vec<_>>()));
        single.extend(LAST_RESORTS.map(str::to_owned));
        Self { single, lists: defaults.to_vec() }
    }

    /// What `read` gives for those of the terms that are in the language which a single value takes.
    pub(crate) fn best<T>(&self, terms: &[Term], read: impl Fn(&Term) -> Option<T>) -> impl Iterator<Item = T> {
        let best = terms.iter().filter(|term| read(term).is_some()).map(|term| self.rank(term)).min();
        terms.iter().filter(move |term| Some(self.rank(term)) == best).filter_map(read)
    }

    /// The same, but for a single value this tag and its broader forms come first.
    pub(crate) fn preferring(&self, tag: &str) -> Self {
        let forms = std::iter::successors(Some(tag), |tag| Some(tag.rsplit_once('-')?.0)).map(str::to_ascii_lowercase);
        Self { single: forms.chain(self.single.iter().cloned()).collect(), ..self.clone() }
    }

    /// Of a resource's values, those with the least rank are in the language that a single value takes.
    pub(crate) fn rank<'t>(&self, term: &'t Term) -> (usize, &'t str) {
        match self.single.iter().position(|range| language_matches(range, term)) {
            Some(place) => (place, ""),
            None => (self.single.len(), term.language().unwrap_or_default()),
        }
    }
}

/// Each tag followed by the broader ones, as `de-AT` is by `de`. But `de-AT, de-CH, de` names its own place for `de`.
fn with_fallbacks(tags: &[&String]) -> impl Iterator<Item = String> {
    tags.iter().enumerate().flat_map(move |(index, tag)| {
        let broader = tag.rmatch_indices('-').map(move |(end, _)| &tag[..end]);
        let unnamed =
            broader.filter(move |broader| !tags[index..].iter().any(|later| later.eq_ignore_ascii_case(broader)));
        std::iter::once(tag.as_str()).chain(unnamed).map(str::to_ascii_lowercase)
    })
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

/// `rtl` if the first letter is of a script that runs from right to left, and otherwise `ltr`.
pub(crate) fn direction_of(text: &str) -> &'static str {
    match text.chars().find(|character| character.is_alphabetic()).map(u32::from) {
        Some(0x590..=0x8FF | 0xFB1D..=0xFDFF | 0xFE70..=0xFEFF | 0x1_0800..=0x1_0FFF | 0x1_E800..=0x1_EFFF) => "rtl",
        _ => "ltr",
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
        assert_eq!(single(&["de-AT", "it"]), ["de-at", "de", "it", "fr", "", "en", "mul"]);
        assert_eq!(single(&["de-AT", "de-CH", "de"]), ["de-at", "de-ch", "de", "fr", "", "en", "mul"]);
    }

    #[test]
    fn a_huge_header_gives_few_ranges() {
        assert_eq!(single(&[&"en-a".repeat(10_000)]), ["fr", "", "en", "mul"]);
        assert_eq!(single(&["it"; 10_000]).len(), MAX_ACCEPTED + 4);
    }
}
