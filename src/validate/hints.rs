//! What the shapes ask of a field's values beyond its GraphQL type, so that a write can spell them to fit.

use std::collections::BTreeSet;

use super::Validator;
use super::literal::Matching;
use super::shape::{Rule, Shape, ShapeId};
use super::vocab::sh;
use crate::rdf::vocab::rdf;
use crate::rdf::{Path, Step, Term};

/// How many levels of `sh:or`, `sh:node` and the like are searched for datatypes.
const DEPTH: usize = 3;

impl Validator {
    /// Whether `sh:nodeKind sh:BlankNode` is asked of the values that the `owners` have along `step`,
    /// or by one of the values' own `shapes`.
    pub(crate) fn asks_for_blank_nodes(&self, owners: &[Term], step: &Step, shapes: &[Term]) -> bool {
        let mut rules = self.properties(owners, step).chain(self.compiled(shapes)).flat_map(|shape| &shape.rules);
        rules.any(|rule| matches!(rule, Rule::NodeKind(kind) if kind.is(sh::BLANK_NODE)))
    }

    /// Where the `owners` allow several datatypes along `step`, and the literal has none of them, gives its text
    /// the first that it is valid for. A choice of `xsd:date` and `xsd:dateTime` is a mere `String` in GraphQL.
    pub(crate) fn with_allowed_datatype(&self, owners: &[Term], step: &Step, literal: Term) -> Term {
        let mut level: Vec<&Shape> = self.properties(owners, step).collect();
        let mut datatypes = Vec::new();
        for _ in 0..DEPTH {
            let mut next: Vec<ShapeId> = Vec::new();
            for rule in level.iter().flat_map(|shape| &shape.rules) {
                match rule {
                    Rule::Datatype(datatype) => datatypes.push(datatype),
                    Rule::Or(_) | Rule::Xone(_) | Rule::And(_) | Rule::Node(_) => next.extend(rule.shapes()),
                    _ => {}
                }
            }
            level = next.into_iter().map(|id| &self.shapes[id]).collect();
        }
        if literal.language().is_some() || datatypes.iter().any(|allowed| literal.datatype() == Some(allowed.text())) {
            return literal;
        }
        let fitting = datatypes.into_iter().find_map(|datatype| {
            let typed = Term::typed(literal.text(), datatype.clone());
            Matching::ByTerm.has_datatype(&typed, datatype).then_some(typed)
        });
        fitting.unwrap_or(literal)
    }

    /// The classes that the shapes ask for by `sh:hasValue` on `rdf:type`. No field stands for that constraint.
    pub(crate) fn required_classes(&self, shapes: &[Term]) -> Vec<Term> {
        let type_step = Step::forward(Term::iri(rdf::TYPE));
        let rules = self.properties(shapes, &type_step).flat_map(|shape| &shape.rules);
        let classes = rules.filter_map(|rule| match rule {
            Rule::HasValue(class) if class.is_iri() => Some(class.clone()),
            _ => None,
        });
        classes.collect()
    }

    /// Whether one of the shapes is closed to `rdf:type`.
    pub(crate) fn forbids_classes(&self, shapes: &[Term]) -> bool {
        let mut rules = self.compiled(shapes).flat_map(|shape| &shape.rules);
        rules.any(|rule| matches!(rule, Rule::Closed(allowed) if !allowed.contains(&Term::iri(rdf::TYPE))))
    }

    /// These node shapes, and those that they include by `sh:node` and `sh:and`.
    fn compiled(&self, nodes: &[Term]) -> impl Iterator<Item = &Shape> {
        let mut pending: Vec<ShapeId> = nodes.iter().filter_map(|node| self.shapes.id(node)).collect();
        let mut found = BTreeSet::new();
        while let Some(id) = pending.pop() {
            if self.shapes[id].path.is_none() && found.insert(id) {
                let including =
                    self.shapes[id].rules.iter().filter(|rule| matches!(rule, Rule::Node(_) | Rule::And(_)));
                pending.extend(including.flat_map(Rule::shapes));
            }
        }
        found.into_iter().map(|id| &self.shapes[id])
    }

    fn properties(&self, owners: &[Term], step: &Step) -> impl Iterator<Item = &Shape> {
        let properties = self.compiled(owners).flat_map(|owner| &owner.properties).map(|&id| &self.shapes[id]);
        properties.filter(move |property| property.path.as_ref().and_then(Path::as_step) == Some(step))
    }
}
