//! Gives fetched values their shape: a GraphQL response in JSON, or the statements behind it.

mod json;
mod json_ld;
mod leaf;
mod report;
mod statements;

use std::collections::BTreeMap;

use apollo_compiler::parser::SourceMap;

pub(crate) use json::{Completed, complete, envelope};
pub(crate) use json_ld::json_ld;
pub(crate) use statements::{resources, triples};

use crate::execute::{Content, Objects};
use crate::limits::{Deadline, Limits};
use crate::literal::Languages;
use crate::model::Model;
use crate::plan::{EntryKind, Selection, Variant};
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

    fn variant(self) -> &'o Variant<'o> {
        &self.selection.variants[self.selection.possible[self.objects.possible[self.place]].variant]
    }

    /// Its asserted classes, where the selection fetched them.
    fn types(self) -> impl Iterator<Item = &'o Term> {
        self.objects.types.iter().flat_map(move |types| types.get(self.place)).filter(|class| !class.is_literal())
    }

    /// What `"@id"` shows: the stored IRI, or for a blank node the filled template.
    fn identity(self, languages: &Languages) -> Term {
        let variant = self.variant();
        let value_of = |name: &str| {
            let &entry = variant.template_entries.iter().find(|&&entry| self.selection.entries[entry].key == name)?;
            let column = &self.objects.columns[entry];
            let (EntryKind::Leaf(leaf), Content::Terms(terms)) = (&self.selection.entries[entry].kind, &column.content)
            else {
                return None;
            };
            let mut shown = Vec::new();
            leaf::choose(terms.get(column.row(self.place)), leaf, languages, &mut shown);
            shown.first().map(|(value, _)| value.text().into_owned())
        };
        let filled = variant.template.filter(|_| self.term().is_blank()).and_then(|template| template.fill(value_of));
        filled.map_or_else(|| self.term().clone(), Term::iri)
    }
}
