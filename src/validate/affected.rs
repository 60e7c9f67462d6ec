//! Finds the violations that a change adds, at a cost that depends on the change and not on the data.
//!
//! A changed statement is followed backwards along the shapes' paths to the focus nodes that read it. Those are
//! judged before and after, on the values concerned alone. Only where the two differ is the change followed
//! further, to the shapes that test against that one.

use std::collections::{BTreeMap, BTreeSet};
use std::slice;

use foldhash::HashSet;

use super::check::{Checker, Finding};
use super::data::{DataGraph, distinct};
use super::explain::{ValidationResult, explain};
use super::triggers::Triggers;
use crate::error::RequestError;
use crate::rdf::vocab::{rdf, rdfs, sh};
use crate::rdf::{Path, Step, Term};
use crate::shapes::{Rule, ShapeId, Shapes, Target};

/// The data on both sides of a transaction.
pub(crate) struct Change<'a> {
    pub before: DataGraph<'a>,
    pub after: DataGraph<'a>,
    /// Every statement that one side has and the other lacks. More do no harm.
    pub statements: Vec<[Term; 3]>,
    /// Pairs of a type's shape and a resource that was written as that type.
    pub written: &'a HashSet<(Term, Term)>,
}

pub(super) fn added_violations(
    shapes: &Shapes,
    triggers: &Triggers,
    change: Change<'_>,
) -> Result<Vec<ValidationResult>, RequestError> {
    let side = |data| Side { checker: Checker::new(shapes, data), triggers, written: change.written };
    let mut search = Search {
        shapes,
        triggers,
        before: side(change.before),
        after: side(change.after),
        suspects: BTreeMap::new(),
        candidates: Vec::new(),
        unsettled: HashSet::default(),
        added: BTreeSet::new(),
    };
    search.start(&change.statements)?;
    while !search.suspects.is_empty() {
        for ((shape, focus), values) in std::mem::take(&mut search.suspects) {
            search.compare(shape, &focus, values)?;
        }
    }
    search.check_new_focus_nodes()?;
    let violations = search.added.into_iter().filter(|finding| shapes[finding.shape].severity.is(sh::VIOLATION));
    explain(&mut search.after.checker, violations.collect())
}

struct Search<'a> {
    shapes: &'a Shapes,
    triggers: &'a Triggers,
    before: Side<'a>,
    after: Side<'a>,
    /// Shapes and focus nodes still to be compared, each with the values that came, went or may be judged otherwise.
    suspects: BTreeMap<(ShapeId, Term), Vec<Term>>,
    /// Shapes and nodes to which they may apply for the first time.
    candidates: Vec<(ShapeId, Term)>,
    /// Shapes and nodes whose conformance may have changed.
    unsettled: HashSet<(ShapeId, Term)>,
    added: BTreeSet<Finding>,
}

impl Search<'_> {
    fn start(&mut self, statements: &[[Term; 3]]) -> Result<(), RequestError> {
        let triggers = self.triggers;
        let subjects = distinct(statements.iter().map(|[subject, ..]| subject.clone()).collect());
        let links = statements.iter().filter(|[_, predicate, _]| triggers.readings.contains_key(predicate));
        self.after.checker.data.prefetch(subjects.iter().chain(links.map(|[.., object]| object)))?;
        if !triggers.testing_class.is_empty() || triggers.is_tested.contains(&true) {
            let retyped = statements.iter().filter(|[_, predicate, _]| predicate.is(rdf::TYPE));
            self.after.checker.data.prefetch_links_to(retyped.map(|[subject, ..]| subject))?;
        }
        for statement in statements {
            self.suspect_readers(statement)?;
            let [subject, predicate, object] = statement;
            for &shape in triggers.comparing.get(predicate).into_iter().flatten() {
                self.suspects.entry((shape, subject.clone())).or_default();
            }
            for (inverse, node) in [(false, subject), (true, object)] {
                let shapes = triggers.targeting_step.get(&Step { predicate: predicate.clone(), inverse });
                self.candidates.extend(shapes.into_iter().flatten().map(|&shape| (shape, node.clone())));
            }
            if predicate.is(rdf::TYPE) {
                self.reclassify(slice::from_ref(subject), object)?;
            } else if predicate.is(rdfs::SUB_CLASS_OF) {
                let instances = self.after.checker.instances(subject)?;
                self.reclassify(&instances, object)?;
            }
        }
        for &shape in &triggers.closed {
            subjects.iter().try_for_each(|subject| self.suspect_value(shape, subject))?;
        }
        Ok(())
    }

    /// On any walk that only one side has, all that comes before the first changed statement is on both sides.
    /// So it is enough to go back on one of them.
    fn suspect_readers(&mut self, [subject, predicate, object]: &[Term; 3]) -> Result<(), RequestError> {
        for reading in self.triggers.readings.get(predicate).into_iter().flatten() {
            let (start, end) = if reading.inverse { (object, subject) } else { (subject, object) };
            for focus in self.after.checker.data.follow_in_turn(vec![start.clone()], &reading.way_back)? {
                self.suspects.entry((reading.shape, focus)).or_default().push(end.clone());
            }
        }
        Ok(())
    }

    /// The nodes have gained or lost a class.
    fn reclassify(&mut self, nodes: &[Term], class: &Term) -> Result<(), RequestError> {
        let (before, after) = (self.before.checker.ancestors(class)?, self.after.checker.ancestors(class)?);
        for class in before.union(&after) {
            for &shape in self.triggers.targeting_class.get(class).into_iter().flatten() {
                self.candidates.extend(nodes.iter().map(|node| (shape, node.clone())));
            }
            for &shape in self.triggers.testing_class.get(class).into_iter().flatten() {
                nodes.iter().try_for_each(|node| self.suspect_value(shape, node))?;
            }
        }
        Ok(())
    }

    /// The shape may now judge this value otherwise, for whichever focus nodes have it.
    fn suspect_value(&mut self, shape: ShapeId, value: &Term) -> Result<(), RequestError> {
        for focus in self.after.holders(shape, value)? {
            self.suspects.entry((shape, focus)).or_default().push(value.clone());
        }
        Ok(())
    }

    fn compare(&mut self, id: ShapeId, focus: &Term, suspected: Vec<Term>) -> Result<(), RequestError> {
        let is_tested = self.triggers.is_tested[id.0];
        if !is_tested && !self.after.applies(id, focus)? {
            return Ok(());
        }
        let mut suspected = distinct(suspected);
        let (old, new) = (self.before.values(id, focus, &suspected)?, self.after.values(id, focus, &suspected)?);
        let (gone, come) = (without(&old, &new), without(&new, &old));
        suspected = distinct([suspected, gone.clone(), come.clone()].concat());
        let old_findings = self.before.findings(id, focus, &old, &suspected)?;
        let new_findings = self.after.findings(id, focus, &new, &suspected)?;
        // Where the shape did not apply before, the node is among the candidates and is checked in full.
        if !new_findings.is_subset(&old_findings) && self.after.applies(id, focus)? {
            self.added.extend(new_findings.difference(&old_findings).cloned());
        }
        let properties = &self.shapes[id].properties;
        for &property in properties {
            self.candidates.extend(come.iter().map(|value| (property, value.clone())));
        }
        let has_other_parts = !properties.is_empty() && old != new;
        if is_tested && (has_other_parts || old_findings != new_findings) {
            self.unsettle(id, focus)?;
        }
        Ok(())
    }

    fn unsettle(&mut self, shape: ShapeId, node: &Term) -> Result<(), RequestError> {
        let triggers = self.triggers;
        let mut pending = vec![(shape, node.clone())];
        while let Some((shape, node)) = pending.pop() {
            if !self.unsettled.insert((shape, node.clone())) {
                continue;
            }
            triggers.testers[shape.0].iter().try_for_each(|&tester| self.suspect_value(tester, &node))?;
            for &parent in triggers.parents[shape.0].iter().filter(|parent| triggers.is_tested[parent.0]) {
                pending.extend(self.after.holders(parent, &node)?.into_iter().map(|holder| (parent, holder)));
            }
        }
        Ok(())
    }

    /// All that a shape finds on a node to which it did not apply before is new.
    fn check_new_focus_nodes(&mut self) -> Result<(), RequestError> {
        let mut seen = HashSet::default();
        while let Some((shape, focus)) = self.candidates.pop() {
            if !seen.insert((shape, focus.clone()))
                || !self.after.applies(shape, &focus)?
                || self.before.applies(shape, &focus)?
            {
                continue;
            }
            let values = self.after.checker.values(shape, &focus)?;
            self.added.extend(self.after.findings(shape, &focus, &values, &values)?);
            for &property in &self.shapes[shape].properties {
                self.candidates.extend(values.iter().map(|value| (property, value.clone())));
            }
        }
        Ok(())
    }
}

/// The data before the change, or after it.
struct Side<'a> {
    checker: Checker<'a>,
    triggers: &'a Triggers,
    written: &'a HashSet<(Term, Term)>,
}

impl Side<'_> {
    /// The focus node's values. Where the `suspected` ones can be judged without the rest, only those of them
    /// that it has: a node may have millions.
    fn values(&self, id: ShapeId, focus: &Term, suspected: &[Term]) -> Result<Vec<Term>, RequestError> {
        let shape = &self.checker.shapes[id];
        let step = shape.path.as_ref().and_then(Path::as_step);
        let Some(step) = step.filter(|_| !shape.rules.iter().any(Rule::needs_all_values)) else {
            return self.checker.values(id, focus);
        };
        let mut held = Vec::new();
        for value in suspected {
            if self.checker.data.has(focus, step, value)? {
                held.push(value.clone());
            }
        }
        Ok(held)
    }

    fn findings(
        &mut self,
        shape: ShapeId,
        focus: &Term,
        values: &[Term],
        suspected: &[Term],
    ) -> Result<BTreeSet<Finding>, RequestError> {
        let chosen: Vec<Term> = suspected.iter().filter(|value| values.binary_search(value).is_ok()).cloned().collect();
        let mut findings = Vec::new();
        self.checker.judge(shape, focus, values, &chosen, &mut findings)?;
        Ok(findings.into_iter().collect())
    }

    /// The nodes that have this among the shape's values.
    fn holders(&self, shape: ShapeId, value: &Term) -> Result<Vec<Term>, RequestError> {
        match &self.checker.shapes[shape].path {
            Some(path) => self.checker.data.follow(slice::from_ref(value), &path.reversed()),
            None => Ok(vec![value.clone()]),
        }
    }

    /// Whether a full validation would report the shape's findings on this node: because of a target of its own,
    /// or of a shape that leads there through `sh:property`.
    fn applies(&mut self, shape: ShapeId, focus: &Term) -> Result<bool, RequestError> {
        let mut pending = vec![(shape, focus.clone())];
        let mut seen = HashSet::default();
        while let Some((shape, node)) = pending.pop() {
            if self.is_target(shape, &node)? {
                return Ok(true);
            }
            for &parent in &self.triggers.parents[shape.0] {
                let holders = self.holders(parent, &node)?.into_iter().map(|holder| (parent, holder));
                pending.extend(holders.filter(|next| seen.insert(next.clone())));
            }
        }
        Ok(false)
    }

    fn is_target(&mut self, id: ShapeId, node: &Term) -> Result<bool, RequestError> {
        let shape = &self.checker.shapes[id];
        if shape.targets.is_empty() {
            return Ok(false);
        }
        let has = |target: Target| shape.targets.binary_search(&target).is_ok();
        let is_written = self.written.contains(&(shape.node.clone(), node.clone()));
        for asserted in self.checker.data.classes(node)? {
            let is_targeted =
                |class: &Term| has(Target::Class(class.clone())) || (is_written && has(Target::Written(class.clone())));
            if self.checker.ancestors(&asserted)?.iter().any(is_targeted) {
                return Ok(true);
            }
        }
        for target in &shape.targets {
            if let Target::Having(step) = target
                && !self.checker.data.values(node, step)?.is_empty()
            {
                return Ok(true);
            }
        }
        Ok(has(Target::Node(node.clone())))
    }
}

/// Both are sorted.
fn without(all: &[Term], others: &[Term]) -> Vec<Term> {
    all.iter().filter(|term| others.binary_search(term).is_err()).cloned().collect()
}
