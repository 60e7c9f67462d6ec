//! The errors and warnings of a response, each at its path.

use apollo_compiler::parser::{SourceMap, SourceSpan};
use indexmap::IndexMap;
use serde_json::{Value as Json, json};

use crate::error::{Location, RequestError};
use crate::graphql::locate;

/// A failed service or a missing field can hit each of a million records. Past this many, errors are counted.
const MAX_ERRORS: usize = 1_000;

#[derive(Clone, Copy)]
pub(super) enum Segment<'s> {
    Key(&'s str),
    Index(usize),
}

pub(super) const VALUE_MISMATCH: &str = "VALUE_MISMATCH";
pub(super) const TOO_MANY_VALUES: &str = "TOO_MANY_VALUES";
pub(super) const NOT_IN_RDF: &str = "NOT_IN_RDF";

#[derive(Default)]
pub(super) struct Report<'r> {
    /// Where the value being written stands.
    pub path: Vec<Segment<'r>>,
    /// How often an error or a warning has been reported.
    pub entries: usize,
    errors: Vec<RequestError>,
    unlisted: Option<(RequestError, usize)>,
    locations: foldhash::HashMap<usize, Option<Location>>,
    /// The first message and the count, by code and path without indexes.
    warnings: IndexMap<(&'static str, Vec<&'r str>), (String, usize)>,
}

impl<'r> Report<'r> {
    pub(super) fn error(
        &mut self,
        span: Option<SourceSpan>,
        sources: &SourceMap,
        error: impl FnOnce() -> RequestError,
    ) {
        self.entries += 1;
        if self.errors.len() >= MAX_ERRORS {
            self.unlisted.get_or_insert_with(|| (error(), 0)).1 += 1;
            return;
        }
        let location =
            span.and_then(|span| *self.locations.entry(span.offset()).or_insert_with(|| locate(sources, Some(span))));
        let path = self.path.iter().map(|segment| match *segment {
            Segment::Key(key) => Json::from(key),
            Segment::Index(index) => Json::from(index),
        });
        self.errors.push(RequestError { path: path.collect(), ..error().located(location) });
    }

    pub(super) fn warn(&mut self, code: &'static str, count: usize, message: impl FnOnce() -> String) {
        self.entries += 1;
        let keys = self.path.iter().filter_map(|segment| match *segment {
            Segment::Key(key) => Some(key),
            Segment::Index(_) => None,
        });
        self.warnings.entry((code, keys.collect())).or_insert_with(|| (message(), 0)).1 += count;
    }

    /// The errors, and the entries of `extensions.warnings`.
    pub(super) fn finish(mut self) -> (Vec<RequestError>, Vec<Json>) {
        if let Some((RequestError { code, message, .. }, count)) = self.unlisted {
            let message = format!("{count} more errors are not listed; the first of them: {message}");
            self.errors.push(RequestError::new(code, message));
        }
        let warnings = self.warnings.into_iter().map(
            |((code, path), (message, count))| json!({ "code": code, "message": message, "path": path, "count": count }),
        );
        (self.errors, warnings.collect())
    }
}
