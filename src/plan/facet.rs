//! A selection on `T_Facet`, and the arguments that say how to group.

use std::rc::Rc;

use serde_json::Value as Json;

use super::arguments::given;
use super::summary::fits_leaf;
use super::{Concrete, Condition, Planned, Planner, Selection, Summary, Traversal, unknown_field};
use crate::graphql::{JsonMap, Merged};
use crate::literal::{Number, Scalar, Scale, Value};
use crate::model::{Field, Generated, LABEL, Leaf, Link, Range, Space, TypeId};

pub(crate) struct Facet<'a> {
    /// The links that lead to the resources whose values count, each with whether it is a list.
    pub via: Vec<(bool, Traversal<'a>)>,
    pub traversal: Traversal<'a>,
    /// `None` for a link or `_type`, whose groups go by `_id`.
    pub leaf: Option<&'a Leaf>,
    pub name: String,
    /// Whether only the value that the field shows counts.
    pub is_single: bool,
    /// What a value must meet to make a group.
    pub fits: Condition<'a>,
    /// Whether only the stored term tells if a group is a resource's or a literal's.
    pub mixes_kinds: bool,
    pub bins: Option<Bins>,
    pub limit: Option<usize>,
    pub parts: Vec<(&'a str, FacetPart<'a>)>,
}

/// The spans of values that make a group each.
pub(crate) enum Bins {
    Years,
    Months,
    Days,
    /// Invariant: it is positive.
    Step(Number),
}

pub(crate) enum FacetPart<'a> {
    TypeName(&'a str),
    Value,
    Count,
    /// With its place among the selections of the outermost summary.
    Node(usize, Rc<Selection<'a>>),
    Aggregate(Summary<'a>),
}

impl<'a> Facet<'a> {
    /// The selections on a group's resource.
    pub(crate) fn nodes(&self) -> Vec<&Selection<'a>> {
        let nodes = self.parts.iter().filter_map(|(_, part)| match part {
            FacetPart::Node(_, selection) => Some(&**selection),
            _ => None,
        });
        nodes.collect()
    }
}

impl<'a> Planner<'a> {
    pub(super) fn facet(
        &mut self,
        target: TypeId,
        parent: &Merged<'a>,
        selections: &mut Vec<Rc<Selection<'a>>>,
    ) -> Planned<Facet<'a>> {
        let arguments = self.arguments(parent)?;
        let path = arguments.get("field").and_then(Json::as_str).unwrap_or_default();
        let (mut owner, mut via, mut names) = (Link::Type(target), Vec::new(), path.split('.'));
        let name = names.next_back().unwrap_or_default();
        for name in names {
            let (field, is_list, traversal) = self.grouping_field(owner, name)?;
            owner = field
                .link()
                .ok_or_else(|| self.bad("field", format_args!("{name:?} is no link, so the path must end there")))?;
            via.push((is_list, traversal));
            if via.len() > crate::graphql::DEEPEST.min(self.inputs.limits.max_depth) {
                return Err(self.bad("field", "the path has more steps than --max-depth allows"));
            }
        }
        let (field, is_single, traversal) = match name {
            "_type" => (None, false, self.scope.classes_of(owner)),
            _ => self.grouping_field(owner, name).map(|(field, is_list, values)| (Some(field), !is_list, values))?,
        };
        let (leaf, link) = (field.and_then(Field::leaf), field.and_then(Field::link));
        let (fits, mixes_kinds) = match field.map(|field| &field.range) {
            Some(Range::Leaf(leaf)) => (fits_leaf(leaf), matches!(leaf.scalar, Scalar::String | Scalar::Id)),
            Some(&Range::Link(link)) => (self.fits_link(&traversal, link), self.allows_literals(link)),
            None => (Condition::RESOURCE, false),
        };
        let (bins, limit) = (self.bins(leaf, path, &arguments)?, self.count_argument(&arguments, "limit")?);
        let mut parts = Vec::new();
        for field in self.subfields(parent)? {
            let part = match field.name() {
                "__typename" => FacetPart::TypeName(&parent.first.selection_set.ty),
                "value" => FacetPart::Value,
                "count" => FacetPart::Count,
                "node" => {
                    let selection = self.group_selection(&field, link)?;
                    selections.push(selection.clone());
                    FacetPart::Node(selections.len() - 1, selection)
                }
                "aggregate" => FacetPart::Aggregate(self.inner_summary(target, &field, selections)?),
                other => return Err(unknown_field(other)),
            };
            parts.push((field.key(), part));
        }
        Ok(Facet { via, traversal, leaf, name: name.to_owned(), is_single, fits, mixes_kinds, bins, limit, parts })
    }

    /// The field that gives the values their range, whether they are a list, and the way to them.
    fn grouping_field(&self, owner: Link, name: &str) -> Planned<(&'a Field, bool, Traversal<'a>)> {
        let model = self.model;
        if self.is_built_in(name, "_label") {
            return Ok((&LABEL, false, self.label(owner)));
        }
        let (owner_name, fields) = match owner {
            Link::Type(id) => (model[id].name.as_str(), &model[id].fields[..]),
            Link::Choice(id) => (model[id].name.as_str(), model[id].shared_fields()),
            Link::Node | Link::Resource => ("_Node", &[][..]),
        };
        let owners = self.possible_types(owner);
        if let Some(id) = model.field_behind(fields, Generated::FieldTransitive, name)
            && model.onward_field(&model[id]).is_some()
        {
            return Ok((&model[id], true, self.repetition(&owners, id)?.1.as_set()));
        }
        let id = model.field_named(fields, name).ok_or_else(|| {
            let own = fields.iter().map(|&id| model[id].name.as_str());
            let known = own.chain(["_type", model.fixed_name(Space::Fields, "_label")]);
            self.unknown("field", &format!("{owner_name} has no field {name:?}"), name, known)
        })?;
        Ok((&model[id], model[id].is_list(), self.scope.values(&owners, id)))
    }

    fn bins(&self, leaf: Option<&Leaf>, path: &str, arguments: &JsonMap) -> Planned<Option<Bins>> {
        let scalar = leaf.filter(|leaf| leaf.enumeration.is_none()).map(|leaf| leaf.scalar);
        let holds_dates = matches!(scalar, Some(Scalar::Date | Scalar::DateTime))
            || leaf.is_some_and(|leaf| leaf.scale == Some(Scale::Time));
        match (given(arguments, "by"), given(arguments, "step")) {
            (None, None) => Ok(None),
            (Some(_), Some(_)) => Err(self.bad("step", "give either `by` or `step`")),
            (Some(period), None) if holds_dates => Ok(Some(match period.as_str() {
                Some("YEAR") => Bins::Years,
                Some("MONTH") => Bins::Months,
                _ => Bins::Days,
            })),
            (Some(_), None) => Err(self.bad("by", format_args!("it groups dates, and {path:?} holds none"))),
            (None, Some(step)) if scalar.is_some_and(Scalar::is_number) => match Scalar::Decimal.input(step) {
                Ok(Value::Number(step)) if step > Number::Small(0) => Ok(Some(Bins::Step(step))),
                _ => Err(self.bad("step", format_args!("{step} is not a number above zero"))),
            },
            (None, Some(_)) => Err(self.bad("step", format_args!("it groups numbers, and {path:?} holds none"))),
        }
    }

    /// A link's groups have the types that it returns. An IRI in a leaf, or a class, shows no more than `_node` would.
    fn group_selection(&mut self, field: &Merged<'a>, link: Option<Link>) -> Planned<Rc<Selection<'a>>> {
        if link.is_some() {
            return self.selection(field, link);
        }
        let rooted = self.model.type_ids().filter(|&id| self.model[id].has_root_fields).map(Concrete::Type);
        self.select_on(field, &rooted.chain([Concrete::Resource]).collect::<Vec<_>>(), Concrete::Resource)
    }
}
