//! Completes values as the GraphQL specification says, writing JSON straight to bytes.

use std::io::Write;
use std::ops::Range;

use apollo_compiler::parser::SourceSpan;
use serde_json::Value as Json;

use super::leaf::{self, Shown};
use super::report::{Report, Segment, Warning};
use super::{Object, Shaping};
use crate::error::{Code, RequestError};
use crate::execute::{Computed, Content, Fetched, FetchedConnection, Linked, Objects};
use crate::model::{Cardinality, Field, Generated, Scalar, Value};
use crate::plan::{Connection, Entry, EntryKind, LeafEntry, LinkEntry, Part, Root, RootKind, Selection};
use crate::rdf::Term;

const VALUES_A_CHECK: usize = 1_024;
/// Aliases can repeat one long text, so `--max-values` also bounds the bytes: this many for each value, or the floor.
const BYTES_A_VALUE: usize = 256;
const MIN_BYTES: usize = 64 << 20;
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
        introspected_bytes: 0,
        shown: Vec::new(),
        written: foldhash::HashMap::default(),
    };
    let mut has_data = true;
    // A root field that makes `data` null does not stop the others, so that all their errors are reported.
    let written = writer.fields(
        roots.iter().zip(fetched).map(|(root, fetched)| (root.key, (root, fetched))),
        |writer, (root, fetched)| {
            let is_whole = writer.nullable(|writer| writer.root(root, fetched))?;
            has_data &= is_whole || root.is_nullable;
            Ok(())
        },
    );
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
    body
}

impl<'w> Writer<'w> {
    fn root(&mut self, root: &'w Root<'w>, fetched: &'w Fetched) -> Written {
        match (&root.kind, fetched) {
            (_, Fetched::Failed(error)) => Err(self.fail(root.span, || error.clone())),
            (_, Fetched::Computed(computed)) => self.computed(computed),
            (RootKind::TypeName(name), _) => self.text(name),
            (RootKind::Introspection, _) => {
                let json = self.shaping.introspected.get(root.key).map_or("null", String::as_str);
                self.introspected_bytes += json.len();
                self.raw(json)
            }
            (RootKind::Connection(connection), Fetched::Connection(page)) => {
                self.parts(&connection.parts, connection, page, 0)
            }
            (RootKind::List { selection, .. }, Fetched::Resources { rows, objects }) => {
                self.records(rows.iter().copied(), objects, selection)
            }
            (RootKind::Mutation { kind: Generated::Upsert, selection, .. }, Fetched::Resources { rows, objects }) => {
                self.list(rows, |writer, &place| writer.object(Object { objects, selection, place }))
            }
            (
                RootKind::One { selection, .. } | RootKind::Mutation { selection, .. },
                Fetched::Resources { rows, objects },
            ) => match rows.first() {
                Some(&place) => self.object(Object { objects, selection, place }),
                None => self.raw("null"),
            },
            _ => self.raw("null"),
        }
    }

    /// A root list, whose items are nullable so that one broken record costs that record only.
    fn records(
        &mut self,
        places: impl Iterator<Item = usize>,
        objects: &'w Objects,
        selection: &'w Selection<'w>,
    ) -> Written {
        self.list(places, |writer, place| {
            writer.nullable(|writer| writer.object(Object { objects, selection, place })).map(drop)
        })
    }

    /// The fields of a connection, of its `PageInfo`, or of its edge number `edge`.
    fn parts(
        &mut self,
        parts: &'w [(&'w str, Part<'w>)],
        connection: &'w Connection<'w>,
        page: &'w FetchedConnection,
        edge: usize,
    ) -> Written {
        self.fields(parts.iter().map(|(key, part)| (*key, part)), |writer, part| match part {
            Part::TypeName(name) => writer.text(name),
            Part::TotalCount => writer.raw(&page.total_count.to_string()),
            &Part::Nodes(which) => {
                writer.records(0..page.cursors.len(), &page.objects[which], &connection.selections[which])
            }
            Part::Edges(inner) => {
                writer.list(0..page.cursors.len(), |writer, edge| writer.parts(inner, connection, page, edge))
            }
            &Part::Node(which) => {
                let node =
                    Object { objects: &page.objects[which], selection: &connection.selections[which], place: edge };
                writer.nullable(|writer| writer.object(node)).map(drop)
            }
            Part::Cursor => writer.text(&page.cursors[edge]),
            Part::PageInfo(inner) => writer.parts(inner, connection, page, edge),
            Part::HasNextPage => writer.raw(&page.has_next_page.to_string()),
            Part::HasPreviousPage => writer.raw(&page.has_previous_page.to_string()),
            Part::StartCursor => writer.optional_text(page.cursors.first().map(String::as_str)),
            Part::EndCursor => writer.optional_text(page.cursors.last().map(String::as_str)),
        })
    }

    fn object(&mut self, object: Object<'w>) -> Written {
        let variant = object.variant();
        let id = variant.shows_id.then_some(("@id", None));
        let entries = variant.entries.iter().map(|&entry| (object.selection.entries[entry].key, Some(entry)));
        self.fields(id.into_iter().chain(entries), |writer, entry| match entry {
            Some(entry) => writer.entry(object, entry),
            None => writer.text(&object.identity(writer.shaping.languages).id()),
        })
    }

    /// Copies the object's bytes if it has been written before. One with an error or a warning is written anew,
    /// since each of its places counts.
    fn shared_object(&mut self, object: Object<'w>) -> Written {
        let identity = (std::ptr::from_ref(object.objects), object.place);
        if let Some((bytes, values)) = self.written.get(&identity).cloned() {
            self.out.extend_from_within(bytes);
            self.values += values - 1;
            return self.count();
        }
        let (start, values, entries) = (self.out.len(), self.values, self.report.entries());
        self.object(object)?;
        if self.report.entries() == entries {
            self.written.insert(identity, (start..self.out.len(), self.values - values));
        }
        Ok(())
    }

    fn entry(&mut self, object: Object<'w>, place: usize) -> Written {
        let (entry, column, term) = (&object.selection.entries[place], &object.objects.columns[place], object.term());
        let row = column.row(object.place);
        match (&entry.kind, &column.content) {
            (EntryKind::Leaf(leaf), Content::Terms(terms)) => self.leaf(term, entry, leaf, terms.get(row)),
            (EntryKind::Link(link), Content::Links(linked)) => self.link(term, entry, link, linked, row),
            (_, Content::Computed(answers)) => self.computed(&answers[row]),
            (kind, Content::Failed(error)) => {
                let halt = self.fail(entry.span, || error.clone());
                if kind.is_nullable() { self.raw("null") } else { Err(halt) }
            }
            (EntryKind::Id, _) => self.text(&term.id()),
            (EntryKind::TypeName, _) => self.text(
                object.selection.possible[object.objects.possible[object.place]].concrete.name(self.shaping.model),
            ),
            (EntryKind::Types, _) => self.list(object.types(), |writer, class| writer.text(&class.id())),
            (EntryKind::LiteralValue, _) => self.text(term.text()),
            (EntryKind::LiteralLanguage, _) => self.optional_text(term.language()),
            (EntryKind::LiteralDatatype, _) => self.optional_text(term.datatype()),
            _ => self.raw("[]"),
        }
    }

    fn leaf(&mut self, owner: &Term, entry: &Entry<'_>, leaf: &LeafEntry<'_>, terms: &'w [Term]) -> Written {
        let mut shown = std::mem::take(&mut self.shown);
        let misfits = leaf::choose(terms, leaf, self.shaping.languages, &mut shown);
        if let Some(example) = misfits.unfit.first() {
            self.mismatch(owner, leaf.field, example, misfits.unfit.len(), leaf.leaf.type_name());
        }
        if misfits.is_crowded {
            self.crowded(owner, leaf.field);
        }
        let scalar = leaf.leaf.scalar;
        let written = match (leaf.field.cardinality, shown.first()) {
            (Cardinality::List, _) => self.list(&shown, |writer, (value, _)| writer.value(value, scalar)),
            (_, Some((value, _))) => self.value(value, scalar),
            (Cardinality::Optional, None) => self.raw("null"),
            (Cardinality::Required, None) => Err(self.missing(owner, entry, leaf.field)),
        };
        self.shown = shown;
        written
    }

    fn link(
        &mut self,
        owner: &Term,
        entry: &Entry<'_>,
        link: &'w LinkEntry<'w>,
        linked: &'w Linked,
        row: usize,
    ) -> Written {
        if let Some(literals @ [example, ..]) = linked.mismatched.get(&row).map(Vec::as_slice) {
            self.mismatch(owner, link.field, example, literals.len(), "a link");
        }
        if linked.crowded.binary_search(&row).is_ok() {
            self.crowded(owner, link.field);
        }
        let object = |place: usize| Object { objects: &linked.objects, selection: &link.selection, place };
        let has_repeats = linked.lists.items.len() >= 2 * linked.objects.nodes.len();
        let write = if has_repeats { Self::shared_object } else { Self::object };
        match (link.cardinality, linked.lists.get(row)) {
            (Cardinality::List, places) => self.list(places, |writer, &place| write(writer, object(place))),
            (Cardinality::Optional, &[place, ..]) => self.nullable(|writer| write(writer, object(place))).map(drop),
            (Cardinality::Required, &[place, ..]) => write(self, object(place)),
            (Cardinality::Optional, []) => self.raw("null"),
            (Cardinality::Required, []) => Err(self.missing(owner, entry, link.field)),
        }
    }

    fn computed(&mut self, computed: &'w Computed) -> Written {
        match computed {
            Computed::Null => self.raw("null"),
            Computed::Value(value, scalar) => self.value(value, *scalar),
            Computed::Without(answer, misfits, field) => {
                self.report.warn(Warning::ValueMismatch, *misfits, || {
                    format!("values that do not fit `{field}` are left out; `_literals(field: \"{field}\")` shows them")
                });
                self.computed(answer)
            }
            Computed::List(items) => self.list(items, Self::computed),
            Computed::Object(fields) => self.fields(fields.iter().map(|(key, value)| (&**key, value)), Self::computed),
        }
    }

    fn mismatch(&mut self, owner: &Term, field: &Field, example: &Term, count: usize, expected: &str) {
        self.report.warn(Warning::ValueMismatch, count, || {
            let (name, example): (_, String) = (&field.name, example.to_string().chars().take(200).collect());
            format!(
                "{example} on {} does not fit `{name}` ({expected}) and is left out; `_literals(field: \"{name}\")` shows the stored literals",
                owner.id()
            )
        });
    }

    fn crowded(&mut self, owner: &Term, field: &Field) {
        self.report.warn(Warning::TooManyValues, 1, || {
            format!(
                "{} has several values for the single-valued field `{}`; the first is shown",
                owner.id(),
                field.name
            )
        });
    }

    fn missing(&mut self, owner: &Term, entry: &Entry<'_>, field: &Field) -> Halt {
        self.fail(entry.span, || {
            let message = format!(
                "{} has no value for the required field `{}`; --nullable makes such fields optional",
                owner.id(),
                field.name
            );
            RequestError::new(Code::MissingValue, message)
        })
    }

    fn fail(&mut self, span: Option<SourceSpan>, error: impl FnOnce() -> RequestError) -> Halt {
        self.report.error(span, self.shaping.sources, error);
        Halt::Null
    }

    /// Writes null in place of a value that a field error spoils, and then gives false.
    fn nullable(&mut self, write: impl FnOnce(&mut Self) -> Written) -> Result<bool, Halt> {
        let (length, depth) = (self.out.len(), self.report.path.len());
        match write(self) {
            Err(Halt::Null) => {
                self.out.truncate(length);
                if !self.written.is_empty() {
                    self.written = foldhash::HashMap::default();
                }
                self.report.path.truncate(depth);
                self.raw("null").map(|()| false)
            }
            written => written.map(|()| true),
        }
    }

    /// Keys are GraphQL names or `@id`, so they need no escapes.
    fn fields<T>(
        &mut self,
        fields: impl Iterator<Item = (&'w str, T)>,
        mut write: impl FnMut(&mut Self, T) -> Written,
    ) -> Written {
        self.raw("{")?;
        for (index, (key, field)) in fields.enumerate() {
            self.out.extend_from_slice(if index == 0 { b"\"" } else { b",\"" });
            self.out.extend_from_slice(key.as_bytes());
            self.out.extend_from_slice(b"\":");
            self.report.path.push(Segment::Key(key));
            write(self, field)?;
            self.report.path.pop();
        }
        self.out.push(b'}');
        Ok(())
    }

    fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T) -> Written,
    ) -> Written {
        self.raw("[")?;
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.out.push(b',');
            }
            self.report.path.push(Segment::Index(index));
            write(self, item)?;
            self.report.path.pop();
        }
        self.out.push(b']');
        Ok(())
    }

    fn value(&mut self, value: &Value, scalar: Scalar) -> Written {
        let is_quoted = self.shaping.big_numbers_as_strings && matches!(scalar, Scalar::Integer | Scalar::Decimal);
        match value {
            Value::Number(number) if !is_quoted => {
                let _ = write!(self.out, "{number}");
                self.count()
            }
            Value::Boolean(_) => self.raw(&value.text()),
            _ => self.text(&value.text()),
        }
    }

    fn optional_text(&mut self, text: Option<&str>) -> Written {
        match text {
            Some(text) => self.text(text),
            None => self.raw("null"),
        }
    }

    fn text(&mut self, text: &str) -> Written {
        // Without an early exit this test is vectorised, and few texts need an escape.
        let needs_escapes =
            text.bytes().fold(false, |found, byte| found | (byte < 0x20) | (byte == b'"') | (byte == b'\\'));
        if needs_escapes {
            let _ = serde_json::to_writer(&mut self.out, text);
        } else {
            self.out.push(b'"');
            self.out.extend_from_slice(text.as_bytes());
            self.out.push(b'"');
        }
        self.count()
    }

    /// Writes a value, or the start of one, that is JSON already.
    fn raw(&mut self, json: &str) -> Written {
        self.out.extend_from_slice(json.as_bytes());
        self.count()
    }

    fn count(&mut self) -> Written {
        let Shaping { limits, deadline, .. } = self.shaping;
        self.values += 1;
        let bytes = self.out.len().saturating_sub(self.introspected_bytes);
        if self.values > limits.max_values || (bytes > MIN_BYTES && bytes / BYTES_A_VALUE > limits.max_values) {
            return Err(Halt::Fatal(limits.too_many_values().into()));
        }
        if self.values.is_multiple_of(VALUES_A_CHECK) {
            deadline.check_holding(self.values.max(bytes / BYTES_A_VALUE)).map_err(|error| Halt::Fatal(error.into()))
        } else {
            Ok(())
        }
    }
}
