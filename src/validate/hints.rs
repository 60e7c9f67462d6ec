//! What the shapes ask of a field's values beyond its GraphQL type, so that a write can spell them to fit.

use std::collections::BTreeSet;

use super::Validator;
use crate::literal::Matching;
use crate::model::resolve_id;
use crate::rdf::vocab::{rdf, sh, xsd};
use crate::rdf::{Prefixes, Step, Term};
use crate::shapes::{Rule, Shape, ShapeId, TermTest};

/// How many levels of `sh:or`, `sh:node` and the like are searched for datatypes.
const DEPTH: usize = 3;

/// Where a field's values lie.
#[derive(Clone, Copy)]
pub(crate) enum Values<'v> {
    Along(&'v Step),
    /// In the RDF list that the step leads to.
    Listed(&'v Step),
}

impl Validator {
    /// Whether `sh:nodeKind sh:BlankNode` is asked of the values that the `owners` have along `step`,
    /// or by one of the values' own `shapes`.
    pub(crate) fn asks_for_blank_nodes(&self, owners: &[Term], step: &Step, shapes: &[Term]) -> bool {
        let mut rules =
            self.properties(owners, Values::Along(step)).chain(self.compiled(shapes)).flat_map(|shape| &shape.rules);
        rules.any(|rule| matches!(rule, Rule::Term(TermTest::Kind(kinds)) if kinds.name().is(sh::BLANK_NODE)))
    }

    /// Spells text as the `owners` ask, where GraphQL's `String` says too little: as a value that they name, with the
    /// first of their datatypes that it is valid for, or as an IRI if they take no literal that it could be.
    pub(crate) fn spelt_to_fit(&self, owners: &[Term], values: Values<'_>, literal: Term, prefixes: &Prefixes) -> Term {
        let mut level: Vec<&Shape> = self.properties(owners, values).collect();
        let (mut named, mut datatypes, mut takes_iris) = (BTreeSet::new(), Vec::new(), false);
        for _ in 0..DEPTH {
            let mut next: Vec<ShapeId> = Vec::new();
            for rule in level.iter().flat_map(|shape| &shape.rules) {
                match rule {
                    Rule::HasValue(value) => named.extend([value]),
                    Rule::Term(TermTest::Datatype(datatype)) => datatypes.push(datatype),
                    Rule::Term(TermTest::Kind(kinds)) => takes_iris |= kinds.iri,
                    Rule::Or(_) | Rule::Xone(_) | Rule::And(_) | Rule::Node(_) => next.extend(rule.shapes()),
                    _ => {}
                }
            }
            level = next.into_iter().map(|id| &self.shapes[id]).collect();
        }
        let (text, is_tagged) = (literal.text(), literal.language().is_some());
        let iri = resolve_id(text, prefixes).ok();
        let is_meant =
            |value: &&Term| Some(*value) == iri.as_ref() || (value.is_literal() && value.text() == text && !is_tagged);
        if let Some(value) = named.get(&literal).copied().or_else(|| named.iter().copied().find(is_meant)) {
            return value.clone();
        }
        if is_tagged || datatypes.iter().any(|allowed| literal.datatype() == Some(allowed.text())) {
            return literal;
        }
        let typed = datatypes.into_iter().find_map(|datatype| {
            let typed = Term::typed(text, datatype.clone());
            Matching::ByTerm.has_datatype(&typed, datatype).then_some(typed)
        });
        typed.or(iri.filter(|_| takes_iris && !self.admits(owners, values, xsd::STRING))).unwrap_or(literal)
    }

    /// Whether the `owners` leave room for literals of the datatype. A shape that only warns leaves room for all.
    pub(crate) fn admits(&self, owners: &[Term], values: Values<'_>, datatype: &str) -> bool {
        let mut binding = self.properties(owners, values).filter(|property| property.severity.is(sh::VIOLATION));
        binding.all(|property| self.shape_admits(property, datatype, DEPTH))
    }

    fn shape_admits(&self, shape: &Shape, datatype: &str, depth: usize) -> bool {
        let admits = |id: ShapeId| depth == 0 || self.shape_admits(&self.shapes[id], datatype, depth - 1);
        shape.rules.iter().all(|rule| match rule {
            Rule::Term(TermTest::Datatype(asked)) => asked.is(datatype),
            Rule::Term(TermTest::Kind(kinds)) => kinds.literal,
            Rule::Class(_) => false,
            Rule::Or(_) | Rule::Xone(_) => rule.shapes().any(admits),
            Rule::And(_) | Rule::Node(_) => rule.shapes().all(admits),
            _ => true,
        })
    }

    /// Whether one of the `owners` checks the values along `step` itself, and so sees none that are only implied.
    pub(crate) fn checks(&self, owners: &[Term], step: &Step) -> bool {
        self.properties(owners, Values::Along(step)).next().is_some()
    }

    /// The classes that the shapes ask for by `sh:hasValue` on `rdf:type`. No field stands for that constraint.
    pub(crate) fn required_classes(&self, shapes: &[Term]) -> Vec<Term> {
        let type_step = Step::forward(Term::iri(rdf::TYPE));
        let rules = self.properties(shapes, Values::Along(&type_step)).flat_map(|shape| &shape.rules);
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

    fn properties(&self, owners: &[Term], values: Values<'_>) -> impl Iterator<Item = &Shape> {
        let properties = self.compiled(owners).flat_map(|owner| &owner.properties).map(|&id| &self.shapes[id]);
        properties.filter(move |property| match (values, &property.path) {
            (Values::Along(step), Some(path)) => path.as_step() == Some(step),
            (Values::Listed(step), Some(path)) => {
                matches!(path.steps()[..], [head, rest, first] if head == step
                    && rest.predicate.is(rdf::REST) && first.predicate.is(rdf::FIRST))
            }
            (_, None) => false,
        })
    }
}
