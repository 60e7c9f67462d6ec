//! Completes values as the GraphQL specification says, writing JSON straight to bytes.

mod output;
mod statements;
mod walk;

use std::io::Write;
use std::ops::Range;

use serde_json::Value as Json;

use super::leaf::Shown;
use super::report::Report;
use super::{Shaping, spare};
use crate::error::RequestError;
use crate::execute::{Fetched, Objects};
use crate::plan::Root;

const OPENING: &[u8] = br#"{"data":"#;

pub(crate) struct Completed {
    /// The response up to the end of its `data`.
    opened: Vec<u8>,
    pub has_data: bool,
    pub errors: Vec<RequestError>,
    pub warnings: Vec<Json>,
}

impl Completed {
    /// A response whose `data` is null.
    pub(crate) fn failed(errors: Vec<RequestError>) -> Self {
        Self { opened: [OPENING, b"null"].concat(), has_data: false, errors, warnings: Vec::new() }
    }
}

/// Why a value could not be written.
enum Halt {
    /// A field error, already reported: the nearest nullable value around it becomes null.
    Null,
    Fatal(Box<RequestError>),
}

type Written = Result<(), Halt>;

struct Writer<'w> {
    shaping: &'w Shaping<'w>,
    out: Vec<u8>,
    report: Report<'w>,
    values: usize,
    /// The number of values, or of bytes, at which the limits are next checked.
    next_check: (usize, usize),
    introspected_bytes: usize,
    shown: Shown<'w>,
    /// Where in `out` an object that several parents share stands already, and how many values it holds.
    written: foldhash::HashMap<(*const Objects, usize), (Range<usize>, usize)>,
}

pub(crate) fn complete<'c>(shaping: &'c Shaping<'c>, roots: &'c [Root<'c>], fetched: &'c [Fetched]) -> Completed {
    let mut out = Vec::with_capacity(4_096);
    out.extend_from_slice(OPENING);
    let mut writer = Writer {
        shaping,
        out,
        report: Report::default(),
        values: 0,
        next_check: (0, 0),
        introspected_bytes: 0,
        shown: Vec::new(),
        written: foldhash::HashMap::default(),
    };
    let mut has_data = true;
    // A root field that makes `data` null does not stop the others, so that all their errors are reported.
    let fields = roots.iter().zip(fetched).map(|(root, fetched)| (root.key, (root, fetched)));
    let written = writer.fields(fields, |writer, (root, fetched)| {
        has_data &= writer.nullable(|writer| writer.root(root, fetched))? || root.is_nullable;
        Ok(())
    });
    if let Err(Halt::Fatal(error)) = written {
        return Completed::failed(vec![*error]);
    }
    let (errors, warnings) = writer.report.finish();
    if has_data {
        Completed { opened: writer.out, has_data, errors, warnings }
    } else {
        Completed { warnings, ..Completed::failed(errors) }
    }
}

/// The whole response. `explained` is present under `--explain`.
pub(crate) fn envelope(completed: &mut Completed, explained: Option<&[Json]>) -> Vec<u8> {
    let mut body = std::mem::take(&mut completed.opened);
    if !completed.errors.is_empty() {
        let errors: Json = completed.errors.iter().map(RequestError::to_json).collect();
        let _ = write!(body, r#","errors":{errors}"#);
    }
    let warnings = (!completed.warnings.is_empty()).then_some(("warnings", &completed.warnings[..]));
    let extensions: Json = warnings.into_iter().chain(explained.map(|entries| ("sparql", entries))).collect();
    if extensions.as_object().is_some_and(|extensions| !extensions.is_empty()) {
        let _ = write!(body, r#","extensions":{extensions}"#);
    }
    body.push(b'}');
    spare::fitted(body)
}
