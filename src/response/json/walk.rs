//! Walks the selections over the fetched values, and reports the values that do not fit.

use std::borrow::Cow;
use std::rc::Rc;

use apollo_compiler::parser::SourceSpan;

use super::{Halt, Writer, Written};
use crate::error::{Code, RequestError};
use crate::execute::{Computed, ConnectionPage, Content, Fetched, FetchedConnection, Linked, Objects};
use crate::model::{Cardinality, Field};
use crate::plan::{Connection, Entry, EntryKind, LeafEntry, LinkEntry, Part, Root, RootKind, Selection};
use crate::rdf::Term;
use crate::response::report::{TOO_MANY_VALUES, VALUE_MISMATCH};
use crate::response::{Object, leaf};

impl<'w> Writer<'w> {
    pub(super) fn root(&mut self, root: &'w Root<'w>, fetched: &'w Fetched) -> Written {
        match (&root.kind, fetched) {
            (_, Fetched::Failed(error)) => Err(self.fail(root.span, || error.clone())),
            (RootKind::Search(hits), Fetched::Computed(computed)) => self.computed(computed, &hits.selections),
            (RootKind::Aggregate { summary, .. }, Fetched::Computed(computed)) => {
                self.computed(computed, &summary.selections)
            }
            (_, Fetched::Computed(computed)) => self.computed(computed, &[]),
            (RootKind::TypeName(name), _) => self.text(name),
            (RootKind::Introspection, _) => {
                let json = self.shaping.introspected.get(root.key).map_or("null", String::as_str);
                self.introspected_bytes += json.len();
                self.raw(json)
            }
            (RootKind::Connection(_, connection), Fetched::Connection(FetchedConnection { pages, objects })) => {
                self.parts(&connection.parts, connection, &pages[0], objects, 0)
            }
            (RootKind::Service(texts), _) => self.fields(texts.iter().copied(), Self::text),
            (RootKind::Entities(entities), Fetched::Entities { rows, groups }) => self.list(rows, |writer, row| {
                let Some((group, place)) = *row else { return writer.raw("null") };
                writer.record(Object { objects: &groups[group], selection: &entities.groups[group].selection, place })
            }),
            (RootKind::List { selection, .. }, Fetched::Resources { rows, objects }) => {
                self.list(rows, |writer, &place| writer.record(Object { objects, selection, place }))
            }
            (RootKind::Mutation(mutation, selection), Fetched::Resources { rows, objects })
                if mutation.returns_list() =>
            {
                self.list(rows, |writer, &place| writer.object(Object { objects, selection, place }))
            }
            (
                RootKind::One { selection, .. } | RootKind::Mutation(_, selection),
                Fetched::Resources { rows, objects },
            ) => match rows.first() {
                Some(&place) => self.object(Object { objects, selection, place }),
                None => self.raw("null"),
            },
            _ => self.raw("null"),
        }
    }

    /// An item of a root list, which is nullable so that one broken record costs that record only.
    fn record(&mut self, object: Object<'w>) -> Written {
        self.nullable(|writer| writer.object(object)).map(drop)
    }

    /// The fields of a connection, of its `PageInfo`, or of its edge number `edge`.
    fn parts(
        &mut self,
        parts: &'w [(&'w str, Part<'w>)],
        connection: &'w Connection<'w>,
        page: &'w ConnectionPage,
        objects: &'w [Objects],
        edge: usize,
    ) -> Written {
        let node =
            |which: usize, place| Object { objects: &objects[which], selection: &connection.selections[which], place };
        self.fields(parts.iter().map(|(key, part)| (*key, part)), |writer, part| match part {
            Part::TypeName(name) => writer.text(name),
            Part::TotalCount => writer.raw(&page.total_count.to_string()),
            &Part::Nodes(which) => writer.list(&page.places, |writer, &place| writer.record(node(which, place))),
            Part::Edges(inner) => {
                writer.list(0..page.cursors.len(), |writer, edge| writer.parts(inner, connection, page, objects, edge))
            }
            &Part::Node(which) => writer.record(node(which, page.places[edge])),
            Part::Cursor => writer.text(&page.cursors[edge]),
            Part::PageInfo(inner) => writer.parts(inner, connection, page, objects, edge),
            Part::HasNextPage => writer.raw(&page.has_next_page.to_string()),
            Part::HasPreviousPage => writer.raw(&page.has_previous_page.to_string()),
            Part::StartCursor => writer.optional_text(page.cursors.first().map(String::as_str)),
            Part::EndCursor => writer.optional_text(page.cursors.last().map(String::as_str)),
        })
    }

    pub(super) fn object(&mut self, object: Object<'w>) -> Written {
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
        let (start, values, entries) = (self.out.len(), self.values, self.report.entries);
        self.object(object)?;
        if self.report.entries == entries {
            self.written.insert(identity, (start..self.out.len(), self.values - values));
        }
        Ok(())
    }

    fn entry(&mut self, object: Object<'w>, place: usize) -> Written {
        let ((entry, content, row), term) = (object.entry(place), object.term());
        match (&entry.kind, content) {
            (EntryKind::Leaf(leaf), Content::Terms(terms)) => self.leaf(term, entry, leaf, terms.get(row)),
            (EntryKind::Link(link), Content::Links(linked)) => self.link(term, entry, link, linked, row),
            (EntryKind::Connection(link), Content::Connection(fetched)) => {
                self.parts(&link.connection.parts, &link.connection, &fetched.pages[row], &fetched.objects, 0)
            }
            (EntryKind::Statements(entry), Content::Statements(fetched)) => self.statements(entry, fetched, row),
            (EntryKind::Aggregate { summary, .. }, Content::Computed(answers)) => {
                self.computed(&answers[row], &summary.selections)
            }
            (kind, Content::Failed(error)) => {
                let halt = self.fail(entry.span, || error.clone());
                if kind.is_nullable() { self.raw("null") } else { Err(halt) }
            }
            (EntryKind::Id, _) => self.text(&term.id()),
            (EntryKind::TypeName, _) => self.text(object.possible().concrete.name(self.shaping.model)),
            (EntryKind::Types, _) => self.list(object.types(), |writer, class| writer.text(&class.id())),
            (EntryKind::LiteralValue, _) => self.text(term.text()),
            (EntryKind::LiteralLanguage, _) => self.optional_text(term.language()),
            (EntryKind::LiteralDatatype, _) => self.optional_text(term.datatype()),
            _ => self.raw("[]"),
        }
    }

    fn leaf(&mut self, owner: &Term, entry: &Entry<'_>, leaf: &LeafEntry<'_>, terms: &'w [Term]) -> Written {
        // Most fields have one value, and then there is nothing to choose.
        if let [only] = terms
            && !leaf.field.is_list()
            && leaf.languages.is_empty()
        {
            if let Some(text) = leaf.leaf.read_verbatim(only) {
                return self.text(text);
            }
            if let Some(value) = leaf.leaf.read(only) {
                return self.value(&value, leaf.leaf.scalar);
            }
        }
        let mut shown = std::mem::take(&mut self.shown);
        let misfits = leaf::choose(terms, leaf, self.shaping.languages, &mut shown);
        if let Some(example) = misfits.unfit.first() {
            let expected = match &leaf.leaf.template {
                Some((_, template)) => format!("{} within {template}", leaf.leaf.type_name()).into(),
                None => Cow::Borrowed(leaf.leaf.type_name()),
            };
            self.mismatch(owner, leaf.field, example, misfits.unfit.len(), &expected);
        }
        if misfits.has_too_many {
            self.warn_of_several_values(owner, leaf.field);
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
        if linked.rows_with_several.binary_search(&row).is_ok() {
            self.warn_of_several_values(owner, link.field);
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

    fn computed(&mut self, computed: &'w Computed, selections: &'w [Rc<Selection<'w>>]) -> Written {
        match computed {
            Computed::Null => self.raw("null"),
            Computed::Value(value, scalar) => self.value(value, *scalar),
            Computed::Without(answer, misfits, field) => {
                self.report.warn(VALUE_MISMATCH, *misfits, || {
                    format!("values that do not fit `{field}` are left out; `_literals(field: \"{field}\")` shows them")
                });
                self.computed(answer, selections)
            }
            Computed::List(items) => self.list(items, |writer, item| writer.computed(item, selections)),
            Computed::Node { selection, objects, place } => {
                self.object(Object { objects, selection: &selections[*selection], place: *place })
            }
            Computed::Nullable(inner) => self.nullable(|writer| writer.computed(inner, selections)).map(drop),
            Computed::Object(fields) => self
                .fields(fields.iter().map(|(key, value)| (&**key, value)), |writer, value| {
                    writer.computed(value, selections)
                }),
        }
    }

    fn mismatch(&mut self, owner: &Term, field: &Field, example: &Term, count: usize, expected: &str) {
        self.report.warn(VALUE_MISMATCH, count, || {
            let (name, example): (_, String) = (&field.name, example.to_string().chars().take(200).collect());
            format!(
                "{example} on {} does not fit `{name}` ({expected}) and is left out; `_literals(field: \"{name}\")` shows the stored literals",
                owner.id()
            )
        });
    }

    fn warn_of_several_values(&mut self, owner: &Term, field: &Field) {
        self.report.warn(TOO_MANY_VALUES, 1, || {
            let (owner, name) = (owner.id(), &field.name);
            format!("{owner} has several values for the single-valued field `{name}`; the first is shown")
        });
    }

    fn missing(&mut self, owner: &Term, entry: &Entry<'_>, field: &Field) -> Halt {
        self.fail(entry.span, || {
            let (owner, name) = (owner.id(), &field.name);
            let message =
                format!("{owner} has no value for the required field `{name}`; --nullable makes such fields optional");
            RequestError::new(Code::MissingValue, message)
        })
    }

    fn fail(&mut self, span: Option<SourceSpan>, error: impl FnOnce() -> RequestError) -> Halt {
        self.report.error(span, self.shaping.sources, error);
        Halt::Null
    }
}
