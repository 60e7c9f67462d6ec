//! Ways to reach blank nodes from an IRI, since SPARQL cannot name them.

use spargebra::algebra::{Function, GraphPattern};
use spargebra::term::Variable;

use super::values;
use crate::rdf::vocab::rdf;
use crate::rdf::{Path, Step, Term};
use crate::sparql::algebra::{all, along, filter, join, of, variable};

/// So many equal steps in a row are taken for the start of a chain.
const RUN_LENGTH: usize = 4;

/// Steps from an anchor, each of which ends at a blank node.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Route(Vec<Hop>);

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Hop {
    Once(Step),
    /// Any number of times, and so a list or a chain of any length is one route. It may pass through IRIs.
    Repeated(Step),
}

impl Route {
    pub(super) fn first(step: &Step) -> Self {
        Self(vec![Hop::Once(step.clone())])
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn then(&self, step: &Step, may_repeat: bool) -> Self {
        let mut hops = self.0.clone();
        let (once, repeated) = (Hop::Once(step.clone()), Hop::Repeated(step.clone()));
        if hops.last() != Some(&repeated) {
            let run = hops.iter().rev().take_while(|&hop| *hop == once).count() + 1;
            let is_chain = step.predicate.is(rdf::REST) || run >= RUN_LENGTH;
            hops.push(if may_repeat && is_chain { repeated } else { once });
        }
        Self(hops)
    }

    /// Binds `end` to the blank nodes that the route reaches from the anchors, and matches `rest` with them.
    pub(super) fn pattern(&self, anchors: &[Term], end: &Variable, rest: GraphPattern) -> GraphPattern {
        let mut from = variable("anchor");
        let mut pattern = values(&from, anchors);
        let mut are_blank = of(Function::IsBlank, end);
        for (index, hop) in self.0.iter().enumerate() {
            let to = if index + 1 == self.len() { end.clone() } else { variable(&format!("via{index}")) };
            if to != *end {
                are_blank = all(vec![are_blank, of(Function::IsBlank, &to)]);
            }
            let (step, path) = match hop {
                Hop::Once(step) => (step, Path::predicate(step.predicate.clone())),
                Hop::Repeated(step) => (step, Path::OneOrMore(Path::predicate(step.predicate.clone()).into())),
            };
            let (subject, object) = if step.inverse { (to.clone(), from) } else { (from, to.clone()) };
            pattern = join(pattern, along(subject, &path, object));
            from = to;
        }
        filter(join(pattern, rest), are_blank)
    }
}
