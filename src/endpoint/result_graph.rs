//! Statements that came together with an endpoint's blank nodes.
//!
//! SPARQL labels blank nodes anew in each result and cannot ask about one later. So all that will be needed of them
//! is fetched in the result that finds them, and is looked up here afterwards, by reads and by writes.

use std::collections::BTreeMap;

use crate::rdf::{Step, Term, TermMap};

/// Each statement from both of its ends. The values along a step are sorted and distinct.
#[derive(Default)]
pub(crate) struct ResultGraph(TermMap<BTreeMap<Step, Vec<Term>>>);

impl ResultGraph {
    pub(crate) fn along(&self, node: &Term, step: &Step) -> &[Term] {
        self.0.get(node).and_then(|links| links.get(step)).map_or(&[], Vec::as_slice)
    }

    pub(super) fn steps(&self, node: &Term) -> impl Iterator<Item = &Step> + use<'_> {
        self.0.get(node).into_iter().flat_map(BTreeMap::keys)
    }

    pub(super) fn links(&self, node: &Term) -> impl Iterator<Item = (&Step, &Term)> + use<'_> {
        self.0.get(node).into_iter().flatten().flat_map(|(step, values)| values.iter().map(move |value| (step, value)))
    }

    pub(crate) fn extend(&mut self, statements: impl Iterator<Item = [Term; 3]>) {
        let mut added: foldhash::HashMap<(Term, Step), Vec<Term>> = foldhash::HashMap::default();
        for [subject, predicate, object] in statements {
            added.entry((subject.clone(), Step::forward(predicate.clone()))).or_default().push(object.clone());
            added.entry((object, Step::backward(predicate))).or_default().push(subject);
        }
        for ((node, step), mut values) in added {
            let known = self.0.entry(node).or_default().entry(step).or_default();
            values.append(known);
            values.sort();
            values.dedup();
            *known = values;
        }
    }
}
