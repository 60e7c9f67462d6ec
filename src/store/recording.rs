//! An index that notes what is read from it, so that a subscription runs again only if a commit touches that.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use itertools::Itertools;

use super::watchers::Pattern;
use super::{ClassScan, FanOut, Index, KeyIndex, Keying, LinkScan, RDF_TYPE, Triples};
use crate::error::RequestError;
use crate::limits::Deadline;
use crate::rdf::{Quad, Step, Term};

/// Past this many, a look-up counts as a read of its whole predicate. That bounds a subscription's memory.
const MOST_EXACT_PATTERNS: usize = 512;

/// The statements that a run has looked for, whether it found them or not.
#[derive(Debug, Default)]
pub(crate) struct Footprint(Mutex<foldhash::HashSet<Pattern>>);

impl Footprint {
    pub(crate) fn sorted(&self) -> Vec<Pattern> {
        self.lock().iter().copied().sorted_unstable().collect()
    }

    pub(crate) fn add_everything(&self) {
        self.add(None, None, None);
    }

    fn add(&self, subject: Option<&Term>, predicate: Option<&Term>, object: Option<&Term>) {
        let mut patterns = self.lock();
        let is_exact = patterns.len() < MOST_EXACT_PATTERNS;
        patterns.insert(Pattern::of(subject.filter(|_| is_exact), predicate, object.filter(|_| is_exact)));
    }

    fn add_step(&self, nodes: &[Term], predicate: &Term, is_inverse: bool) {
        if nodes.len() > MOST_EXACT_PATTERNS {
            return self.add(None, Some(predicate), None);
        }
        for node in nodes.iter().map(Some) {
            self.add(node.filter(|_| !is_inverse), Some(predicate), node.filter(|_| is_inverse));
        }
    }

    fn lock(&self) -> MutexGuard<'_, foldhash::HashSet<Pattern>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Invariant: a method is handed on to `index` only after its reads are noted. One that is not overridden here is
/// safe too, since the trait's own methods go through those that are.
pub(crate) struct Recording {
    pub index: Arc<dyn Index>,
    pub footprint: Arc<Footprint>,
}

impl Index for Recording {
    fn neighbours(
        &self,
        nodes: &[Term],
        step: &Step,
        values: &mut Vec<Term>,
        ends: &mut Vec<usize>,
    ) -> Result<(), RequestError> {
        self.footprint.add_step(nodes, &step.predicate, step.inverse);
        self.index.neighbours(nodes, step, values, ends)
    }

    fn instances(&self, scan: &ClassScan<'_>) -> Result<Vec<Term>, RequestError> {
        self.footprint.add_step(scan.classes, &RDF_TYPE, true);
        for wanted in scan.prefilter.iter().flat_map(|prefilter| &prefilter.any_of) {
            self.footprint.add(None, Some(wanted.predicate), None);
        }
        self.index.instances(scan)
    }

    fn quads(
        &self,
        subject: Option<&Term>,
        predicate: Option<&Term>,
        object: Option<&Term>,
    ) -> Result<Vec<Quad>, RequestError> {
        self.footprint.add(subject, predicate, object);
        self.index.quads(subject, predicate, object)
    }

    fn triples(&self, subject: Option<&Term>, predicate: Option<&Term>, object: Option<&Term>) -> Triples<'_> {
        self.footprint.add(subject, predicate, object);
        self.index.triples(subject, predicate, object)
    }

    fn respell(&self, term: Term) -> Term {
        self.index.respell(term)
    }

    fn has_shortcuts(&self) -> bool {
        self.index.has_shortcuts()
    }

    fn by_key(&self, predicate: &Term, keying: Keying, deadline: &Deadline) -> Result<Option<KeyIndex>, RequestError> {
        self.footprint.add(None, Some(predicate), None);
        self.index.by_key(predicate, keying, deadline)
    }

    fn fan_out(&self, nodes: &[Term], step: &Step) -> Option<FanOut> {
        self.footprint.add_step(nodes, &step.predicate, step.inverse);
        self.index.fan_out(nodes, step)
    }

    fn first_neighbours(&self, scan: &LinkScan<'_>) -> Option<Vec<Term>> {
        self.footprint.add_step(std::slice::from_ref(scan.node), &scan.step.predicate, scan.step.inverse);
        self.index.first_neighbours(scan)
    }

    fn have_class(&self, nodes: &[Term], classes: &[Term]) -> Option<Vec<bool>> {
        self.footprint.add_step(nodes, &RDF_TYPE, false);
        self.index.have_class(nodes, classes)
    }

    fn count_instances(&self, classes: &[Term]) -> Option<usize> {
        self.footprint.add_step(classes, &RDF_TYPE, true);
        self.index.count_instances(classes)
    }
}
