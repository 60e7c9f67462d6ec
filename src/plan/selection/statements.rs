//! The plan of `<field>_statements`.

use std::rc::Rc;

use super::{EntryKind, LeafEntry, Selection};
use crate::graphql::Merged;
use crate::model::{Annotated, Field, FieldId, Generated, Range, TypeId};
use crate::plan::reads::Visitor;
use crate::plan::{Listing, Planned, Planner, Reads, Then, Traversal, Window, unknown_field};

pub(crate) struct StatementsEntry<'a> {
    pub field: &'a Field,
    pub values: StatementValues<'a>,
    /// From a triple term to its reifiers.
    pub reifiers: Traversal<'a>,
    pub parts: Vec<(&'a str, StatementPart<'a>)>,
}

pub(crate) enum StatementValues<'a> {
    Leaf(Box<LeafEntry<'a>>),
    Link(Traversal<'a>, Box<Listing<'a>>),
}

pub(crate) enum StatementPart<'a> {
    TypeName(&'a str),
    LeafValue,
    LinkValue(Rc<Selection<'a>>),
    Annotations(Rc<Selection<'a>>),
}

impl<'a> StatementsEntry<'a> {
    pub(crate) fn value_selections(&self) -> Vec<Rc<Selection<'a>>> {
        let of = |(_, part): &(_, _)| {
            if let StatementPart::LinkValue(selection) = part { Some(Rc::clone(selection)) } else { None }
        };
        self.parts.iter().filter_map(of).collect()
    }

    pub(crate) fn annotation_selections(&self) -> Vec<Rc<Selection<'a>>> {
        let of = |(_, part): &(_, _)| {
            if let StatementPart::Annotations(selection) = part { Some(Rc::clone(selection)) } else { None }
        };
        self.parts.iter().filter_map(of).collect()
    }
}

impl Reads for StatementsEntry<'_> {
    fn reads(&self, visit: &mut Visitor<'_>) {
        match &self.values {
            StatementValues::Leaf(leaf) => Then(&leaf.traversal, &()).reads(visit),
            StatementValues::Link(traversal, _) => Then(traversal, &self.value_selections()).reads(visit),
        }
    }
}

impl<'a> Planner<'a> {
    /// `None` unless `selected` is the `_statements` of the field.
    pub(super) fn statements(
        &mut self,
        owners: &[TypeId],
        selected: &Merged<'a>,
        id: FieldId,
    ) -> Planned<Option<EntryKind<'a>>> {
        let (model, field) = (self.model, &self.model[id]);
        let is_it = |each: &&Annotated| {
            each.field == id
                && selected.name() == model.derived_name(Generated::FieldStatements, &field.name)
                && selected.first.selection_set.ty.as_str() == model.statement_type_name(each)
        };
        let Some(annotated) = model.annotated.iter().find(is_it) else { return Ok(None) };
        let traversal = self.scope.values(owners, id);
        let values = match &field.range {
            Range::Leaf(leaf) => {
                let entry = LeafEntry::new(field, leaf, traversal, &Default::default(), Window::default());
                StatementValues::Leaf(Box::new(entry))
            }
            Range::Link(link) => StatementValues::Link(traversal, Box::new(self.listing(*link, &Default::default())?)),
        };
        let mut parts = Vec::new();
        for part in self.subfields(selected)? {
            let planned = match (part.name(), field.link()) {
                ("__typename", _) => StatementPart::TypeName(&selected.first.selection_set.ty),
                ("value", None) => StatementPart::LeafValue,
                ("value", link) => StatementPart::LinkValue(self.selection(&part, link)?),
                ("annotations", _) => StatementPart::Annotations(self.selection(&part, Some(annotated.reifiers))?),
                (other, _) => return Err(unknown_field(other)),
            };
            parts.push((part.key(), planned));
        }
        let reifiers = self.scope.reifiers(annotated.reifiers);
        Ok(Some(EntryKind::Statements(Box::new(StatementsEntry { field, values, reifiers, parts }))))
    }
}
