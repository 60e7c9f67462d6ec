//! The data graph: several indexes read as one.

use std::cell::Cell;
use std::slice;
use std::sync::Arc;

use crate::error::RequestError;
use crate::limits::Deadline;
use crate::rdf::vocab::rdf;
use crate::rdf::{Path, Step, Term, TermSet};
use crate::store::Index;

const LOOKUPS_PER_CLOCK_READ: u32 = 256;

/// Every look-up gives its terms distinct and sorted.
pub(crate) struct DataGraph<'a> {
    indexes: Vec<Arc<dyn Index>>,
    deadline: &'a Deadline,
    lookups: Cell<u32>,
    fetches: bool,
    type_step: Step,
}

impl<'a> DataGraph<'a> {
    pub(crate) fn new(indexes: Vec<Arc<dyn Index>>, deadline: &'a Deadline) -> Self {
        Self {
            indexes,
            deadline,
            lookups: Cell::new(0),
            fetches: false,
            type_step: Step::forward(Term::iri(rdf::TYPE)),
        }
    }

    /// Says whether an index fetches from afar, so that asking ahead in batches pays.
    pub(crate) fn fetching(self, fetches: bool) -> Self {
        Self { fetches, ..self }
    }

    /// Announces that these nodes are about to be read one by one.
    pub(crate) fn expect<'t>(&self, nodes: impl IntoIterator<Item = &'t Term>) -> Result<(), RequestError> {
        if self.fetches {
            self.step(&nodes.into_iter().cloned().collect::<Vec<_>>(), &self.type_step)?;
        }
        Ok(())
    }

    /// The same, for the links that lead to these nodes.
    pub(crate) fn expect_links_to<'t>(&self, nodes: impl IntoIterator<Item = &'t Term>) -> Result<(), RequestError> {
        if self.fetches {
            self.step(&nodes.into_iter().cloned().collect::<Vec<_>>(), &self.type_step.reversed())?;
        }
        Ok(())
    }

    pub(crate) fn values(&self, node: &Term, step: &Step) -> Result<Vec<Term>, RequestError> {
        self.step(slice::from_ref(node), step)
    }

    /// The asserted ones.
    pub(crate) fn classes(&self, node: &Term) -> Result<Vec<Term>, RequestError> {
        if node.is_literal() { Ok(Vec::new()) } else { self.values(node, &self.type_step) }
    }

    /// The terms that are one step from any of the nodes.
    pub(crate) fn step(&self, nodes: &[Term], step: &Step) -> Result<Vec<Term>, RequestError> {
        self.tick()?;
        let (mut values, mut ends) = (Vec::new(), Vec::new());
        for index in &self.indexes {
            index.neighbours(nodes, step, &mut values, &mut ends)?;
        }
        Ok(if ends.len() > 1 { distinct(values) } else { values })
    }

    /// The terms that the path reaches from any of the nodes.
    pub(crate) fn follow(&self, nodes: &[Term], path: &Path) -> Result<Vec<Term>, RequestError> {
        match path {
            _ if nodes.is_empty() => Ok(Vec::new()),
            Path::Step(step) => self.step(nodes, step),
            Path::Sequence(parts) => self.follow_in_turn(nodes.to_vec(), parts),
            Path::Alternative(parts) => {
                let reached = parts.iter().map(|part| self.follow(nodes, part)).collect::<Result<Vec<_>, _>>()?;
                Ok(distinct(reached.concat()))
            }
            Path::ZeroOrOne(inner) => Ok(distinct([nodes, &self.follow(nodes, inner)?].concat())),
            Path::ZeroOrMore(inner) => self.closure(nodes.to_vec(), inner),
            Path::OneOrMore(inner) => self.closure(self.follow(nodes, inner)?, inner),
        }
    }

    pub(super) fn follow_in_turn(&self, nodes: Vec<Term>, parts: &[Path]) -> Result<Vec<Term>, RequestError> {
        parts.iter().try_fold(nodes, |reached, part| self.follow(&reached, part))
    }

    fn closure(&self, mut frontier: Vec<Term>, path: &Path) -> Result<Vec<Term>, RequestError> {
        let mut reached: TermSet = frontier.iter().cloned().collect();
        while !frontier.is_empty() {
            frontier = self.follow(&frontier, path)?;
            frontier.retain(|node| reached.insert(node.clone()));
        }
        Ok(distinct(reached.into_iter().collect()))
    }

    pub(crate) fn has(&self, node: &Term, step: &Step, value: &Term) -> Result<bool, RequestError> {
        self.tick()?;
        let (subject, object) = if step.inverse { (value, node) } else { (node, value) };
        for index in &self.indexes {
            if !index.quads(Some(subject), Some(&step.predicate), Some(object))?.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The predicates and objects of a subject.
    pub(super) fn about(&self, subject: &Term) -> Result<Vec<(Term, Term)>, RequestError> {
        self.tick()?;
        let mut pairs = Vec::new();
        for index in self.indexes.iter().filter(|_| !subject.is_literal()) {
            pairs.extend(index.quads(Some(subject), None, None)?.into_iter().map(|quad| (quad.predicate, quad.object)));
        }
        Ok(distinct(pairs))
    }

    /// The nodes that have a value along the step.
    pub(super) fn having(&self, step: &Step) -> Result<Vec<Term>, RequestError> {
        let mut nodes = Vec::new();
        for index in &self.indexes {
            let quads = index.quads(None, Some(&step.predicate), None)?;
            nodes.extend(quads.into_iter().map(|quad| if step.inverse { quad.object } else { quad.subject }));
        }
        Ok(distinct(nodes))
    }

    /// The nodes that have one of these very classes.
    pub(super) fn instances(&self, classes: &[Term]) -> Result<Vec<Term>, RequestError> {
        self.step(classes, &self.type_step.reversed())
    }

    /// Counts a unit of work, and stops it at the deadline.
    pub(super) fn tick(&self) -> Result<(), RequestError> {
        self.lookups.set(self.lookups.get().wrapping_add(1));
        if self.lookups.get().is_multiple_of(LOOKUPS_PER_CLOCK_READ) { self.deadline.check() } else { Ok(()) }
    }
}

pub(super) fn distinct<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}
