//! A relation between terms, such as "is a subclass of", and walks along it that always end.

use std::cell::Cell;
use std::collections::BTreeSet;

use itertools::Itertools;

use crate::error::Error;
use crate::rdf::{Term, TermMap, TermSet};

/// A walk from every term of a chain costs the square of its length, so repeated walks share an allowance:
/// this many steps, and `STEPS_PER_EDGE` for each statement.
const BASE_STEPS: usize = 3_000_000;
const STEPS_PER_EDGE: usize = 20;

#[derive(Debug, Default)]
pub(crate) struct Relation {
    edges: TermMap<Vec<Term>>,
    edge_count: usize,
    steps_taken: Cell<usize>,
}

impl Relation {
    pub(crate) fn add(&mut self, from: &Term, to: &Term) {
        if from != to {
            self.edges.entry(from.clone()).or_default().push(to.clone());
            self.edge_count += 1;
        }
    }

    pub(crate) fn add_both_ways(&mut self, one: &Term, other: &Term) {
        self.add(one, other);
        self.add(other, one);
    }

    pub(crate) fn next(&self, from: &Term) -> &[Term] {
        self.edges.get(from).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn pairs(&self) -> impl Iterator<Item = (&Term, &Term)> {
        self.edges.iter().flat_map(|(from, targets)| targets.iter().map(move |to| (from, to)))
    }

    pub(crate) fn reversed(&self) -> Self {
        self.pairs().map(|(from, to)| (to, from)).collect()
    }

    /// The starts and all that they lead to, in one pass that costs nothing of the allowance.
    pub(crate) fn closure<'a>(&'a self, starts: impl IntoIterator<Item = &'a Term>) -> TermSet {
        self.walk(starts.into_iter().collect(), |_| true).0
    }

    /// What lies a step or more from `start`, which is itself among it only if it is on a cycle.
    pub(crate) fn beyond(&self, start: &Term) -> Result<TermSet, Error> {
        self.beyond_while(start, |_| true)
    }

    /// As `beyond`, but the walk stops short of terms that it may not `enter`.
    pub(crate) fn beyond_while(&self, start: &Term, enter: impl Fn(&Term) -> bool) -> Result<TermSet, Error> {
        let (found, steps) = self.walk(self.next(start).iter().collect(), enter);
        self.spend(steps, start)?;
        Ok(found)
    }

    /// `start` and what lies beyond it, sorted.
    pub(crate) fn from(&self, start: &Term) -> Result<Vec<Term>, Error> {
        Ok(self.beyond(start)?.into_iter().chain([start.clone()]).sorted_unstable().dedup().collect())
    }

    /// Takes from the allowance for a walk that began at `start`.
    pub(crate) fn spend(&self, steps: usize, start: &Term) -> Result<(), Error> {
        self.steps_taken.set(self.steps_taken.get() + steps);
        if self.steps_taken.get() <= BASE_STEPS + STEPS_PER_EDGE * self.edge_count {
            return Ok(());
        }
        let message = format!(
            "the hierarchy around {start} is too deep to publish: its terms have over {BASE_STEPS} ancestors between them"
        );
        Err(Error::new(message).hint("--types publishes a part of a class hierarchy"))
    }

    fn walk<'a>(&'a self, mut pending: Vec<&'a Term>, enter: impl Fn(&Term) -> bool) -> (TermSet, usize) {
        let mut found = TermSet::default();
        let mut steps = 0;
        while let Some(term) = pending.pop() {
            steps += 1;
            if enter(term) && found.insert(term.clone()) {
                pending.extend(self.next(term));
            }
        }
        (found, steps)
    }
}

impl<'a> FromIterator<(&'a Term, &'a Term)> for Relation {
    fn from_iter<I: IntoIterator<Item = (&'a Term, &'a Term)>>(pairs: I) -> Self {
        let mut relation = Self::default();
        for (from, to) in pairs {
            relation.add(from, to);
        }
        relation
    }
}

pub(crate) type TermSets = TermMap<BTreeSet<Term>>;

pub(crate) fn insert(sets: &mut TermSets, key: &Term, member: &Term) {
    sets.entry(key.clone()).or_default().insert(member.clone());
}
