//! What the shapes ask of a resource beyond its GraphQL type, so that a write can make it fit.

use std::collections::BTreeSet;

use super::guards::shapes_of;
use crate::model::{Constraint, Model, Storage, TermCheck, TypeId};
use crate::rdf::vocab::{rdf, sh};
use crate::rdf::{Path, Step, Term};
use crate::shapes::{Kinds, Rule, Shape, ShapeId, Shapes, TermTest};

/// How many levels of `sh:or`, `sh:node` and the like are followed. They may run in a circle.
const DEPTH: usize = 4;

/// The node shapes of some types, with those that they include by `sh:node` and `sh:and`.
pub(super) struct Demands<'s> {
    shapes: &'s Shapes,
    node_shapes: BTreeSet<ShapeId>,
}

/// What the shapes ask of each value of one field.
#[derive(Default)]
pub(super) struct ValueDemands {
    /// What a value must meet, as far as the value alone decides it.
    pub binding: Vec<Constraint>,
    /// The same for shapes that only warn.
    pub advised: Vec<Constraint>,
    /// The values of `sh:hasValue`.
    pub required: Vec<Term>,
}

impl<'s> Demands<'s> {
    pub(super) fn new(shapes: &'s Shapes, model: &Model, types: &[TypeId]) -> Self {
        Self::of_shapes(shapes, types.iter().flat_map(|&id| shapes_of(model, id)))
    }

    pub(super) fn of_shapes<'t>(shapes: &'s Shapes, nodes: impl IntoIterator<Item = &'t Term>) -> Self {
        let (mut pending, mut node_shapes): (Vec<ShapeId>, _) =
            (nodes.into_iter().filter_map(|node| shapes.id(node)).collect(), BTreeSet::new());
        while let Some(id) = pending.pop() {
            if shapes[id].path.is_none() && node_shapes.insert(id) {
                let including = shapes[id].rules.iter().filter(|rule| matches!(rule, Rule::Node(_) | Rule::And(_)));
                pending.extend(including.flat_map(Rule::shapes));
            }
        }
        Self { shapes, node_shapes }
    }

    /// Each property shape for one step or for the list or container at its end, and that step.
    pub(super) fn steps(&self) -> Vec<(&'s Shape, &'s Step)> {
        let shapes = self.shapes;
        let properties = self.node_shapes.iter().flat_map(|&id| &shapes[id].properties).map(|&id| &shapes[id]);
        let step = |path: &'s Path| match path.is_to_own_members() {
            true => path.steps().first().copied(),
            false => path.stored_step().or_else(|| path.step_to_container()),
        };
        properties.filter_map(|property| Some((property, step(property.path.as_ref()?)?))).collect()
    }

    pub(super) fn ask_for_a_blank_node(&self) -> bool {
        self.node_shapes.iter().any(|&id| asks_for_blank_nodes(&self.shapes[id]))
    }

    pub(super) fn ask_for_blank_values(&self, storage: Storage<'_>) -> bool {
        self.properties(storage).any(asks_for_blank_nodes)
    }

    /// Whether a shape checks the values along `step` itself, and so sees none that are only implied.
    pub(super) fn check(&self, step: &Step) -> bool {
        self.properties(Storage::Statements(step)).next().is_some()
    }

    /// The classes that the shapes ask for by `sh:hasValue` on `rdf:type`. No field stands for that constraint.
    pub(super) fn required_classes(&self) -> Vec<Term> {
        let mut classes = self.on_values(Storage::Statements(&Step::forward(Term::iri(rdf::TYPE)))).required;
        classes.retain(Term::is_iri);
        classes
    }

    /// Whether one of the shapes is closed to `rdf:type`.
    pub(super) fn forbid_classes(&self) -> bool {
        let mut rules = self.node_shapes.iter().flat_map(|&id| &self.shapes[id].rules);
        rules.any(|rule| matches!(rule, Rule::Closed(allowed) if !allowed.contains(&Term::iri(rdf::TYPE))))
    }

    pub(super) fn on_values(&self, storage: Storage<'_>) -> ValueDemands {
        let (mut demands, mut compared) = (ValueDemands::default(), Vec::new());
        for property in self.properties(storage) {
            let constraints =
                if property.severity.is(sh::VIOLATION) { &mut demands.binding } else { &mut demands.advised };
            for rule in &property.rules {
                match rule {
                    Rule::HasValue(value) => demands.required.push(value.clone()),
                    Rule::Equals(other) => constraints.extend(self.datatypes(other)),
                    Rule::LessThan(other) | Rule::LessThanOrEquals(other) => {
                        // Tagged text has no order. Numbers of other datatypes have, so the datatype is only advised.
                        let tagged = Rule::Term(TermTest::Datatype(Term::iri(rdf::LANG_STRING)));
                        constraints.extend(self.constraint(property, &tagged, DEPTH).map(Constraint::negated));
                        compared.extend(self.datatypes(other));
                    }
                    _ => constraints.extend(self.constraint(property, rule, DEPTH)),
                }
            }
        }
        demands.advised.extend(compared);
        demands
    }

    /// The `sh:datatype`s of the values along a step. A value that is compared with those should be of the same kind.
    fn datatypes(&self, step: &Step) -> Vec<Constraint> {
        let of_property = |property: &'s Shape| {
            let rules = property.rules.iter().filter(|rule| matches!(rule, Rule::Term(TermTest::Datatype(_))));
            rules.filter_map(move |rule| self.constraint(property, rule, DEPTH))
        };
        self.properties(Storage::Statements(step)).flat_map(of_property).collect()
    }

    /// `None` for a rule that a value does not decide by itself.
    fn constraint(&self, shape: &Shape, rule: &Rule, depth: usize) -> Option<Constraint> {
        let check =
            |test| Constraint::Term(TermCheck { test, short_form: shape.short_form.clone(), when_unknown: true });
        let inner = |id: ShapeId| match &self.shapes[id] {
            _ if depth == 0 => Constraint::constant(true),
            // A shape with fields is meant for resources, even where a literal would pass for lack of them.
            inner if inner.path.is_some() || !inner.properties.is_empty() => Constraint::Class(Vec::new()),
            inner => {
                Constraint::All(inner.rules.iter().filter_map(|rule| self.constraint(inner, rule, depth - 1)).collect())
            }
        };
        Some(match rule {
            Rule::Term(test) => check(test.clone()),
            Rule::HasValue(value) => check(TermTest::one_of(vec![value.clone()], self.shapes.matching)),
            Rule::Class(class) => Constraint::Class(vec![class.clone()]),
            Rule::Not(id) => Constraint::Not(Box::new(inner(*id))),
            Rule::Or(_) | Rule::Xone(_) => Constraint::Any(rule.shapes().map(inner).collect()),
            Rule::And(_) | Rule::Node(_) => Constraint::All(rule.shapes().map(inner).collect()),
            _ => return None,
        })
    }

    fn properties(&self, storage: Storage<'_>) -> impl Iterator<Item = &'s Shape> {
        let shapes = self.shapes;
        let properties = self.node_shapes.iter().flat_map(|&id| &shapes[id].properties).map(|&id| &shapes[id]);
        properties.filter(move |property| match (storage, &property.path) {
            (Storage::Statements(step), Some(path)) if path.is_to_own_members() => path.steps().contains(&step),
            (Storage::Statements(step), Some(path)) => path.as_step() == Some(step),
            (Storage::Container(step), Some(path)) => path.step_to_container() == Some(step),
            (Storage::List(step), Some(path)) => path.as_step().is_none() && path.stored_step() == Some(step),
            (Storage::OwnIri, _) | (_, None) => false,
        })
    }
}

fn asks_for_blank_nodes(shape: &Shape) -> bool {
    shape
        .rules
        .iter()
        .any(|rule| matches!(rule, Rule::Term(TermTest::Kind(Kinds { iri: false, blank: true, literal: false }))))
}
