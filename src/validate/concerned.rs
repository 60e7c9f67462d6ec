//! The nodes for which a change may alter what a shape's query gives.

use super::data::{DataGraph, distinct};
use super::triggers::Triggers;
use crate::error::RequestError;
use crate::literal::as_stored;
use crate::rdf::Term;
use crate::shapes::{Need, ShapeId, ShapeQuery, Shapes};

#[derive(Default)]
pub(super) struct Concerned {
    pub focus_nodes: Vec<Term>,
    /// Values that an ASK validator may judge otherwise, for whichever focus node has them.
    pub values: Vec<Term>,
    /// The query does not tell which, so it may be any.
    pub is_anyone: bool,
}

/// A query of a shape, and the nodes for which it may now give something else.
pub(super) struct Concern<'s> {
    pub shape: ShapeId,
    /// The query, if it is a target.
    pub target: Option<&'s ShapeQuery>,
    pub nodes: Concerned,
}

/// The data on both sides of a change.
#[derive(Clone, Copy)]
pub(super) struct Difference<'d> {
    pub sides: [&'d DataGraph<'d>; 2],
    /// Grouped by predicate, in the order of terms.
    pub statements: &'d [[Term; 3]],
}

impl Difference<'_> {
    pub(super) fn concerns<'s>(
        self,
        shapes: &'s Shapes,
        triggers: &Triggers,
    ) -> Result<Vec<Concern<'s>>, RequestError> {
        self.sides.iter().for_each(|side| side.note_spellings(self.statements));
        let mut concerns = Vec::new();
        for &shape in &triggers.with_queries {
            let targets = shapes[shape].target_queries().map(|query| (query, Some(&**query)));
            for (query, target) in shapes[shape].queries().map(|query| (query, None)).chain(targets) {
                concerns.push(Concern { shape, target, nodes: self.concerned(query)? });
            }
        }
        Ok(concerns)
    }

    fn concerned(self, query: &ShapeQuery) -> Result<Concerned, RequestError> {
        let mut concerned = Concerned::default();
        let mut computed = Vec::new();
        for need in &query.needs {
            match self.computed_statements(need)? {
                Some(statements) => computed.extend(statements),
                None => return Ok(Concerned { is_anyone: true, ..concerned }),
            }
        }
        for trigger in query.triggers() {
            let mut matching = self.with_predicate(trigger.predicate.as_ref()).to_vec();
            matching.extend(computed.iter().filter(|[_, own, _]| trigger.predicate.as_ref() == Some(own)).cloned());
            matching.retain(|statement| trigger.may_match(statement));
            matching.iter_mut().for_each(|[.., object]| *object = as_stored(object.clone()));
            let Some(lookup) = trigger.lookup.as_ref().filter(|_| !matching.is_empty()) else {
                concerned.is_anyone |= !matching.is_empty();
                continue;
            };
            let found = if lookup.finds_values { &mut concerned.values } else { &mut concerned.focus_nodes };
            for side in self.sides {
                found.extend(side.run(|runner| runner.look_up(query, lookup, &matching))?);
            }
        }
        Ok(Concerned { focus_nodes: distinct(concerned.focus_nodes), values: distinct(concerned.values), ..concerned })
    }

    fn with_predicate(&self, predicate: Option<&Term>) -> &[[Term; 3]] {
        let Some(predicate) = predicate else { return self.statements };
        let rest = &self.statements[self.statements.partition_point(|[_, own, _]| own < predicate)..];
        &rest[..rest.partition_point(|[_, own, _]| own == predicate)]
    }

    /// At least the computed statements that only one side has. `None` if they may be about any node.
    fn computed_statements(self, need: &Need) -> Result<Option<Vec<[Term; 3]>>, RequestError> {
        let concerned = self.concerned(&need.query)?;
        let mut statements = Vec::new();
        for side in self.sides.iter().filter(|_| !concerned.is_anyone && !concerned.focus_nodes.is_empty()) {
            let pairs = side.run(|runner| runner.values(&need.query, &concerned.focus_nodes))?;
            statements.extend(pairs.into_iter().map(|(node, value)| [node, need.predicate.clone(), value]));
        }
        Ok((!concerned.is_anyone).then_some(statements))
    }
}

/// The predicates, or `None` for any, whose statements a write cannot follow by links to the nodes that they concern.
pub(super) fn unbounded_predicates(query: &ShapeQuery) -> Vec<Option<Term>> {
    let own = query.triggers().iter().filter(|trigger| !trigger.lookup.as_ref().is_some_and(|lookup| lookup.is_local));
    let of_needs = query.needs.iter().flat_map(|need| unbounded_predicates(&need.query));
    distinct(own.map(|trigger| trigger.predicate.clone()).chain(of_needs).collect())
}
