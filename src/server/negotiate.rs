//! Reads `Accept`, `Accept-Language` and `Accept-Encoding`.

use std::cmp::Reverse;

use axum::http::header::{ACCEPT, ACCEPT_ENCODING, ACCEPT_LANGUAGE};
use axum::http::{HeaderMap, HeaderName};

use crate::Format;

const MAX_LANGUAGES: usize = 16;

/// The media types of responses. Where a client likes several as well, the first wins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Media {
    Json,
    GraphQlResponse,
    JsonLd,
    Turtle,
    NTriples,
}

impl Media {
    pub(super) const ALL: [Self; 5] = [Self::Json, Self::GraphQlResponse, Self::JsonLd, Self::Turtle, Self::NTriples];

    /// `None` if the client takes none of ours.
    pub(super) fn accepted(headers: &HeaderMap) -> Option<Self> {
        if weighted(headers, &ACCEPT).next().is_none() {
            return Some(Self::Json);
        }
        let rated = Self::ALL.into_iter().filter_map(|media| {
            // The most specific range that matches gives the weight, so `*/*, text/turtle;q=0` refuses Turtle.
            let ranges = weighted(headers, &ACCEPT).enumerate();
            let matches = ranges.filter_map(|(place, (range, q))| Some((media.specificity(range)?, q, Reverse(place))));
            let (specificity, q, place) = matches.max()?;
            (q > 0).then_some(((q, specificity, place), media))
        });
        rated.min_by_key(|&(rating, _)| Reverse(rating)).map(|(_, media)| media)
    }

    fn specificity(self, range: &str) -> Option<u8> {
        let name = self.name();
        match range.strip_suffix('*') {
            None => range.eq_ignore_ascii_case(name).then_some(2),
            Some("*/" | "") => Some(0),
            Some(family) => name.get(..family.len())?.eq_ignore_ascii_case(family).then_some(1),
        }
    }

    pub(super) fn name(self) -> &'static str {
        self.content_type().trim_end_matches("; charset=utf-8")
    }

    pub(super) fn content_type(self) -> &'static str {
        match self {
            Self::Json => "application/json; charset=utf-8",
            Self::GraphQlResponse => "application/graphql-response+json; charset=utf-8",
            Self::JsonLd => "application/ld+json",
            Self::Turtle => "text/turtle; charset=utf-8",
            Self::NTriples => "application/n-triples",
        }
    }

    pub(super) fn format(self) -> Format {
        match self {
            Self::Json | Self::GraphQlResponse => Format::Json,
            Self::JsonLd => Format::JsonLd,
            Self::Turtle => Format::Turtle,
            Self::NTriples => Format::NTriples,
        }
    }

    /// What a client that asked for this gets where there are only errors to tell.
    pub(super) fn of_errors(self) -> Self {
        if self == Self::GraphQlResponse { self } else { Self::Json }
    }
}

/// The tags, the preferred one first. `*` adds nothing to the fallbacks that there are anyway.
pub(super) fn languages(headers: &HeaderMap) -> Vec<String> {
    let is_tag = |tag: &str| tag.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    let wanted = weighted(headers, &ACCEPT_LANGUAGE).filter(|&(tag, q)| q > 0 && is_tag(tag));
    let mut tags: Vec<_> = wanted.take(MAX_LANGUAGES).collect();
    tags.sort_by_key(|&(_, q)| Reverse(q));
    tags.into_iter().map(|(tag, _)| tag.to_ascii_lowercase()).collect()
}

/// Only by name: no client means a stream by `*/*`.
pub(super) fn accepts_events(headers: &HeaderMap) -> bool {
    weighted(headers, &ACCEPT).any(|(media, q)| q > 0 && media.eq_ignore_ascii_case("text/event-stream"))
}

pub(super) fn accepts_gzip(headers: &HeaderMap) -> bool {
    let weight = |name: &str| weighted(headers, &ACCEPT_ENCODING).find(|(coding, _)| coding.eq_ignore_ascii_case(name));
    let gzip = weight("gzip").or_else(|| weight("*")).map_or(0, |(_, q)| q);
    gzip > 0 && weight("identity").is_none_or(|(_, identity)| identity <= gzip)
}

/// The entries of a header that is a list, each with its `q` in thousandths.
fn weighted<'a>(headers: &'a HeaderMap, name: &HeaderName) -> impl Iterator<Item = (&'a str, u16)> + use<'a> {
    let entries =
        headers.get_all(name).into_iter().filter_map(|line| line.to_str().ok()).flat_map(|line| line.split(','));
    entries.filter_map(|entry| {
        let mut parts = entry.split(';').map(str::trim);
        let value = parts.next().filter(|value| !value.is_empty())?;
        let q = parts.find_map(|part| part.strip_prefix(['q', 'Q'])?.strip_prefix('=')?.parse::<f32>().ok());
        Some((value, (q.unwrap_or(1.0).clamp(0.0, 1.0) * 1000.0).round() as u16))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn header(name: HeaderName, value: &str) -> HeaderMap {
        HeaderMap::from_iter([(name, value.parse().unwrap())])
    }

    #[test]
    fn the_media_type_goes_by_weight_then_specificity_then_place() {
        for (accept, expected) in [
            ("", Some(Media::Json)),
            ("*/*", Some(Media::Json)),
            ("text/html,application/xml;q=0.9,*/*;q=0.8", Some(Media::Json)),
            ("application/graphql-response+json, application/json", Some(Media::GraphQlResponse)),
            ("application/json;q=0.5, Text/Turtle; charset=utf-8; q=0.9", Some(Media::Turtle)),
            ("*/*, application/n-triples", Some(Media::NTriples)),
            ("application/*, application/json;q=0", Some(Media::GraphQlResponse)),
            ("text/*", Some(Media::Turtle)),
            ("text/turtle;q=0", None),
            ("image/png", None),
        ] {
            assert_eq!(Media::accepted(&header(ACCEPT, accept)), expected, "{accept}");
        }
    }

    #[test]
    fn languages_go_by_weight() {
        assert_eq!(languages(&header(ACCEPT_LANGUAGE, "en;q=0.5, de-AT, fr;q=0, *;q=0.1, it")), ["de-at", "it", "en"]);
    }

    #[test]
    fn gzip_is_used_only_where_it_is_welcome() {
        let accepts = |value| accepts_gzip(&header(ACCEPT_ENCODING, value));
        assert!(["gzip", "br, GZIP;q=0.1", "*"].into_iter().all(accepts));
        assert!(!["", "br", "*, gzip;q=0", "identity, gzip;q=0.5"].into_iter().any(accepts));
    }
}
