//! What the shapes ask of a field's values beyond its GraphQL type, so that a write can spell them to fit.

use super::Validator;
use super::literal::Matching;
use super::shape::{Rule, Shape, ShapeId};
use super::vocab::sh;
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

    fn compiled(&self, nodes: &[Term]) -> impl Iterator<Item = &Shape> {
        nodes.iter().filter_map(|node| self.shapes.id(node)).map(|id| &self.shapes[id])
    }

    fn properties(&self, owners: &[Term], step: &Step) -> impl Iterator<Item = &Shape> {
        let properties = self.compiled(owners).flat_map(|owner| &owner.properties).map(|&id| &self.shapes[id]);
        properties.filter(move |property| property.path.as_ref().and_then(Path::as_step) == Some(step))
    }
}
