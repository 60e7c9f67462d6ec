//! What a vocabulary says of its properties, and the statements that imply each.

use std::collections::BTreeSet;

use super::relation::{Relation, TermSets};
use crate::error::Error;
use crate::rdf::{Path, Step, Term};

#[derive(Default)]
pub(crate) struct Properties {
    pub all: BTreeSet<Term>,
    /// From a property to its super-properties and equivalents.
    pub above: Relation,
    /// From a property to its sub-properties and equivalents.
    pub below: Relation,
    pub shared_ranges: Relation,
    pub inverses: TermSets,
    /// From a property to those whose inverses are its sub-properties.
    pub inverses_below: TermSets,
    /// The domains as they are stated, with none inherited. The same holds for `ranges`.
    pub domains: TermSets,
    pub ranges: TermSets,
    /// The classes whose OWL restrictions use each property.
    pub restricted_by: TermSets,
}

impl Properties {
    /// The step, or else any of those that imply it: sub-properties, equivalents and inverses, to any depth.
    pub(crate) fn path(&self, step: &Step) -> Result<Path, Error> {
        let mut found = BTreeSet::new();
        let mut pending = vec![step.clone()];
        while let Some(Step { predicate, inverse }) = pending.pop() {
            self.below.spend(1, &step.predicate)?;
            if found.insert(Step { predicate: predicate.clone(), inverse }) {
                let lower = self.below.next(&predicate).iter().map(|lower| (lower, inverse));
                let opposite = [&self.inverses, &self.inverses_below].map(|others| others.get(&predicate));
                let opposite = opposite.into_iter().flatten().flatten().map(|other| (other, !inverse));
                pending
                    .extend(lower.chain(opposite).map(|(other, inverse)| Step { predicate: other.clone(), inverse }));
            }
        }
        Ok(match found.len() {
            1 => Path::Step(step.clone()),
            _ => Path::Alternative(found.into_iter().map(Path::Step).collect()),
        })
    }

    /// Sorted, and without the property itself.
    pub(crate) fn equivalents(&self, property: &Term) -> Result<Vec<Term>, Error> {
        let above = self.above.beyond(property)?;
        if !above.contains(property) {
            return Ok(Vec::new());
        }
        let mut found = self.below.from(property)?;
        found.retain(|other| other != property && above.contains(other));
        Ok(found)
    }
}
