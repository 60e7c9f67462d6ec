//! A selection on `T_Aggregate`.

use std::borrow::Cow;

use serde_json::Value as Json;

use super::collect::Merged;
use super::{Condition, Planner, Traversal, ValueTest, unknown_field};
use crate::error::RequestError;
use crate::model::{FieldId, Leaf, Range, TypeId};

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
    id: FieldId,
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
    pub(super) fn summary(&mut self, target: TypeId, parent: &Merged<'a>) -> Result<Summary<'a>, RequestError> {
        let mut summary = Summary { parts: Vec::new(), measured: Vec::new() };
        for field in self.subfields(parent)? {
            let measured = &mut summary.measured;
            let part = match field.name() {
                "__typename" => SummaryPart::TypeName(&parent.first.selection_set.ty),
                "count" => SummaryPart::Count,
                "min" => self.measures(target, Function::Min, &field, measured)?,
                "max" => self.measures(target, Function::Max, &field, measured)?,
                "sum" => self.measures(target, Function::Sum, &field, measured)?,
                "avg" => self.measures(target, Function::Avg, &field, measured)?,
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
    ) -> Result<SummaryPart<'a>, RequestError> {
        let model = self.model;
        let mut parts = Vec::new();
        for field in self.subfields(parent)? {
            let name = field.name();
            if name == "__typename" {
                parts.push((field.key(), SummaryPart::TypeName(&parent.first.selection_set.ty)));
                continue;
            }
            let id = model.field_named(&model[target].fields, name).ok_or_else(|| unknown_field(name))?;
            let leaf = model[id].leaf().ok_or_else(|| unknown_field(name))?;
            let place = measured.iter().position(|known| known.id == id).unwrap_or_else(|| {
                measured.push(Measured {
                    id,
                    traversal: self.scope.values(&model[target].possible, id),
                    leaf,
                    name,
                    fits: fits_leaf(leaf),
                });
                measured.len() - 1
            });
            parts.push((field.key(), SummaryPart::Measure(function, place)));
        }
        Ok(SummaryPart::Object(parts))
    }

    fn facet(&mut self, target: TypeId, parent: &Merged<'a>) -> Result<Facet<'a>, RequestError> {
        let (model, owner) = (self.model, &self.model[target]);
        let arguments = self.arguments(parent)?;
        let name = arguments.get("field").and_then(Json::as_str).unwrap_or_default();
        let (traversal, leaf, fits) = match model.field_named(&owner.fields, name) {
            Some(id) => {
                let traversal = self.scope.values(&owner.possible, id);
                match &model[id].range {
                    Range::Leaf(leaf) => (traversal, Some(leaf), fits_leaf(leaf)),
                    Range::Link(link) => (traversal.clone(), None, self.fits_link(&traversal, *link)),
                }
            }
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
    Condition::Value(ValueTest::new(Cow::Borrowed(leaf), Vec::new()))
}
