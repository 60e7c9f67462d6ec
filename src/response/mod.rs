//! Gives fetched values their shape: a GraphQL response in JSON, or the statements behind it.

mod json;
mod json_ld;
mod leaf;
mod report;
mod spare;
mod statements;

use std::collections::BTreeMap;

use apollo_compiler::parser::SourceMap;

pub(crate) use json::{Completed, complete, envelope};
pub(crate) use json_ld::json_ld;
pub(crate) use spare::recycle;
pub(crate) use statements::{resources, triples};

use crate::execute::{Content, Objects};
use crate::limits::{Deadline, Limits};
use crate::literal::Languages;
use crate::model::Model;
use crate::plan::{Entry, EntryKind, Possible, Selection, Variant};
use crate::rdf::Term;

/// What bears on the shape of one response.
pub(crate) struct Shaping<'s> {
    pub model: &'s Model,
    pub languages: &'s Languages,
    pub limits: &'s Limits,
    pub deadline: &'s Deadline,
    pub big_numbers_as_strings: bool,
    /// The operation's text, for the locations of errors.
    pub sources: &'s SourceMap,
    /// The JSON of `__schema` and `__type`, by response key.
    pub introspected: &'s BTreeMap<String, String>,
}

/// One of a field's objects.
#[derive(Clone, Copy)]
struct Object<'o> {
    objects: &'o Objects,
    selection: &'o Selection<'o>,
    place: usize,
}

impl<'o> Object<'o> {
    fn term(self) -> &'o Term {
        &self.objects.nodes[self.place]
    }

    fn possible(self) -> &'o Possible {
        &self.selection.possible[self.objects.possible[self.place]]
    }

    fn variant(self) -> &'o Variant<'o> {
        &self.selection.variants[self.possible().variant]
    }

    /// An entry of its selection, with that entry's values and this object's row in them.
    fn entry(self, place: usize) -> (&'o Entry<'o>, &'o Content, usize) {
        let column = &self.objects.columns[place];
        (&self.selection.entries[place], &column.content, column.row(self.place))
    }

    /// Its asserted classes, where the selection fetched them.
    fn types(self) -> impl Iterator<Item = &'o Term> {
        self.objects.types.iter().flat_map(move |types| types.get(self.place)).filter(|class| class.is_resource())
    }

    /// What `"@id"` shows: the stored IRI, or for a blank node the filled template.
    fn identity(self, languages: &Languages) -> Term {
        let variant = self.variant();
        let value_of = |name: &str| {
            let mut entries = variant.template_entries.iter().map(|&place| self.entry(place));
            let (entry, content, row) = entries.find(|(entry, ..)| entry.key == name)?;
            let (EntryKind::Leaf(leaf), Content::Terms(terms)) = (&entry.kind, content) else { return None };
            Some(leaf::shown(terms.get(row), leaf, languages).first()?.0.text().into_owned())
        };
        let filled = variant.template.filter(|_| self.term().is_blank()).and_then(|template| template.fill(value_of));
        filled.map_or_else(|| self.term().clone(), Term::iri)
    }
}
