//! A selection on `T_Aggregate`.

use std::borrow::Cow;
use std::rc::Rc;

use super::{Condition, Facet, Planned, Planner, Selection, Traversal, ValueTest, unknown_field};
use crate::graphql::Merged;
use crate::model::{Leaf, TypeId};

pub(crate) struct Summary<'a> {
    pub parts: Vec<(&'a str, SummaryPart<'a>)>,
    /// Each field that a function applies to, once.
    pub measured: Vec<Measured<'a>>,
    /// The selections of the `node`s of all facets, at any depth. Only the outermost summary has them.
    pub selections: Vec<Rc<Selection<'a>>>,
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

impl<'a> Planner<'a> {
    pub(super) fn summary(&mut self, target: TypeId, parent: &Merged<'a>) -> Planned<Summary<'a>> {
        let mut selections = Vec::new();
        let summary = self.inner_summary(target, parent, &mut selections)?;
        Ok(Summary { selections, ..summary })
    }

    pub(super) fn inner_summary(
        &mut self,
        target: TypeId,
        parent: &Merged<'a>,
        selections: &mut Vec<Rc<Selection<'a>>>,
    ) -> Planned<Summary<'a>> {
        let mut summary = Summary { parts: Vec::new(), measured: Vec::new(), selections: Vec::new() };
        for field in self.subfields(parent)? {
            let mut measures = |function| self.measures(target, function, &field, &mut summary.measured);
            let part = match field.name() {
                "__typename" => SummaryPart::TypeName(&parent.first.selection_set.ty),
                "count" => SummaryPart::Count,
                "min" => measures(Function::Min)?,
                "max" => measures(Function::Max)?,
                "sum" => measures(Function::Sum)?,
                "avg" => measures(Function::Avg)?,
                "facet" => SummaryPart::Facet(Box::new(self.facet(target, &field, selections)?)),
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
}

pub(super) fn fits_leaf(leaf: &Leaf) -> Condition<'_> {
    Condition::Value(ValueTest { leaf: Cow::Borrowed(leaf), language: None, ignore_case: false, operators: Vec::new() })
}
