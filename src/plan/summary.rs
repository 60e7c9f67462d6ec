//! A selection on `T_Aggregate`.

use std::borrow::Cow;

use serde_json::Value as Json;

use super::{Condition, Planned, Planner, Traversal, ValueTest, unknown_field};
use crate::graphql::Merged;
use crate::model::{Leaf, Range, TypeId};

pub(crate) struct Summary<'a> {
    pub parts: Vec<(&'a str, SummaryPart<'a>)>,
    /// Each field that a function applies to, once.
    pub measured: Vec<Measured<'a>>,
}

pub(crate) enum SummaryPart<'a> {
    TypeName(&'a str),
    Count,
    /// The parts of `min`, `max`, `sum` or `avg`.
    Object(Vec<(&'a str, SummaryPart<'a>)>),
    /// A place in `measured`.
    Measure(Function, usize),
    Facet(Box<Facet<'a>>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Function {
    Min,
    Max,
    Sum,
    Avg,
}

pub(crate) struct Measured<'a> {
    pub traversal: Traversal<'a>,
    pub leaf: &'a Leaf,
    pub name: &'a str,
    /// What a value must meet to count.
    pub fits: Condition<'a>,
}

pub(crate) struct Facet<'a> {
    pub traversal: Traversal<'a>,
    /// `None` for a link or `_type`, whose groups go by `_id`.
    pub leaf: Option<&'a Leaf>,
    pub name: String,
    /// What a value must meet to make a group.
    pub fits: Condition<'a>,
    pub limit: Option<usize>,
    pub parts: Vec<(&'a str, FacetPart<'a>)>,
}

pub(crate) enum FacetPart<'a> {
    TypeName(&'a str),
    Value,
    Count,
    Aggregate(Summary<'a>),
}

impl<'a> Planner<'a> {
    pub(super) fn summary(&mut self, target: TypeId, parent: &Merged<'a>) -> Planned<Summary<'a>> {
        let mut summary = Summary { parts: Vec::new(), measured: Vec::new() };
        for field in self.subfields(parent)? {
            let mut measures = |function| self.measures(target, function, &field, &mut summary.measured);
            let part = match field.name() {
                "__typename" => SummaryPart::TypeName(&parent.first.selection_set.ty),
                "count" => SummaryPart::Count,
                "min" => measures(Function::Min)?,
                "max" => measures(Function::Max)?,
                "sum" => measures(Function::Sum)?,
                "avg" => measures(Function::Avg)?,
                "facet" => SummaryPart::Facet(Box::new(self.facet(target, &field)?)),
                other => return Err(unknown_field(other)),
            };
            summary.parts.push((field.key(), part));
        }
        Ok(summary)
    }

    fn measures(
        &mut self,
        target: TypeId,
        function: Function,
        parent: &Merged<'a>,
        measured: &mut Vec<Measured<'a>>,
    ) -> Planned<SummaryPart<'a>> {
        let mut parts = Vec::new();
        for field in self.subfields(parent)? {
            let name = field.name();
            if name == "__typename" {
                parts.push((field.key(), SummaryPart::TypeName(&parent.first.selection_set.ty)));
                continue;
            }
            let place = measured.iter().position(|known| known.name == name).unwrap_or(measured.len());
            if place == measured.len() {
                let (definition, traversal) = self.field_of(target, name)?;
                let leaf = definition.leaf().ok_or_else(|| unknown_field(name))?;
                measured.push(Measured { traversal, leaf, name, fits: fits_leaf(leaf) });
            }
            parts.push((field.key(), SummaryPart::Measure(function, place)));
        }
        Ok(SummaryPart::Object(parts))
    }

    fn facet(&mut self, target: TypeId, parent: &Merged<'a>) -> Planned<Facet<'a>> {
        let owner = &self.model[target];
        let arguments = self.arguments(parent)?;
        let name = arguments.get("field").and_then(Json::as_str).unwrap_or_default();
        let (traversal, leaf, fits) = match self.scope.field_named(target, name) {
            Some((field, traversal)) => match &field.range {
                Range::Leaf(leaf) => (traversal, Some(leaf), fits_leaf(leaf)),
                Range::Link(link) => (traversal.clone(), None, self.fits_link(&traversal, *link)),
            },
            None if name == "_type" => (self.scope.classes(&owner.possible), None, Condition::RESOURCE),
            None => return Err(self.bad("field", format_args!("{} has no field {name:?}", owner.name))),
        };
        let limit = self.count_argument(&arguments, "limit")?;
        let mut parts = Vec::new();
        for field in self.subfields(parent)? {
            let part = match field.name() {
                "__typename" => FacetPart::TypeName(&parent.first.selection_set.ty),
                "value" => FacetPart::Value,
                "count" => FacetPart::Count,
                "aggregate" => FacetPart::Aggregate(self.summary(target, &field)?),
                other => return Err(unknown_field(other)),
            };
            parts.push((field.key(), part));
        }
        Ok(Facet { traversal, leaf, name: name.to_owned(), fits, limit, parts })
    }
}

fn fits_leaf(leaf: &Leaf) -> Condition<'_> {
    Condition::Value(ValueTest { leaf: Cow::Borrowed(leaf), language: None, ignore_case: false, operators: Vec::new() })
}
