//! Finds the violations that a change adds, at a cost that depends on the change and not on the data.
//!
//! A changed statement is followed along the shapes' paths to the values and focus nodes that it concerns. Those are
//! judged before and after. Only where the two differ is the change followed further, to the shapes that test against
//! that one.

use std::collections::{BTreeMap, BTreeSet};
use std::slice;

use foldhash::HashSet;

use super::check::{Checker, Finding};
use super::concerned::{Concern, Difference};
use super::conforming::Conforming;
use super::data::{DataGraph, distinct};
use super::explain::{ValidationResult, explain};
use super::side::Side;
use super::triggers::{Reading, Triggers};
use crate::error::RequestError;
use crate::rdf::vocab::{rdf, rdfs};
use crate::rdf::{Path, Step, Term, member_number};
use crate::shapes::{ShapeId, Shapes, Verdict};

/// The data on both sides of a transaction.
pub(crate) struct Change<'a> {
    pub before: DataGraph<'a>,
    pub after: DataGraph<'a>,
    /// Every statement that one side has and the other lacks. More do no harm.
    pub statements: Vec<[Term; 3]>,
    /// Pairs of a type's shape and a resource that was written as that type.
    pub written: &'a HashSet<(Term, Term)>,
    /// What the checks of earlier changes to this data found. It is not used on endpoints, where others write too.
    pub conforming: &'a Conforming,
}

pub(super) fn added_violations(
    shapes: &Shapes,
    triggers: &Triggers,
    Change { before, after, mut statements, written, conforming }: Change<'_>,
) -> Result<Vec<ValidationResult>, RequestError> {
    statements.sort_unstable_by(|[_, one, _], [_, other, _]| one.cmp(other));
    let concerns = Difference { sides: [&before, &after], statements: &statements }.concerns(shapes, triggers)?;
    // A node that no shape reaches now is not looked at, so nothing can be kept on it if it may be concerned.
    let doubts_all = concerns.iter().any(|concern| concern.nodes.is_anyone && triggers.is_tested[concern.shape.0]);
    if doubts_all {
        conforming.clear();
    }
    let conforming = (!after.is_remote() && !doubts_all).then_some(conforming);
    let side = |data| Side { checker: Checker::new(shapes, data, conforming), triggers, written };
    let mut search = Search {
        shapes,
        triggers,
        before: side(before),
        after: side(after),
        conforming,
        has_assumed_wrongly: false,
        suspects: BTreeMap::new(),
        candidates: Vec::new(),
        unsettled: HashSet::default(),
        added: BTreeSet::new(),
    };
    let subjects = distinct(statements.iter().map(|[subject, ..]| subject.clone()).collect());
    search.run(&statements, &subjects, &concerns)?;
    while std::mem::take(&mut search.has_assumed_wrongly) {
        search.after.checker.verdicts.clear();
        (search.candidates, search.unsettled, search.added) = Default::default();
        search.run(&statements, &subjects, &concerns)?;
    }
    search.check_new_focus_nodes()?;
    search.remember_conforming(&subjects);
    explain(&mut search.after.checker, &Vec::from_iter(search.added))
}

struct Search<'a> {
    shapes: &'a Shapes,
    triggers: &'a Triggers,
    before: Side<'a>,
    after: Side<'a>,
    /// What conformed before is assumed to conform afterwards, until the search comes upon a reason to doubt it.
    conforming: Option<&'a Conforming>,
    /// It came upon such a reason, so it has to start again without that assumption.
    has_assumed_wrongly: bool,
    /// By shape: values that it may now judge otherwise, for whichever focus nodes have them.
    suspects: BTreeMap<ShapeId, Vec<Term>>,
    /// Shapes and nodes to which they may apply for the first time.
    candidates: Vec<(ShapeId, Term)>,
    /// Shapes and nodes whose conformance may have changed.
    unsettled: HashSet<(ShapeId, Term)>,
    added: BTreeSet<Finding>,
}

impl Search<'_> {
    /// The statements come grouped by predicate. It takes one shape at a time, so that little is held for each of them.
    fn run(
        &mut self,
        statements: &[[Term; 3]],
        subjects: &[Term],
        concerns: &[Concern<'_>],
    ) -> Result<(), RequestError> {
        let triggers = self.triggers;
        let links = statements.iter().filter(|[_, predicate, _]| triggers.readings.contains_key(predicate));
        self.after.checker.data.prefetch(subjects.iter().chain(links.map(|[.., object]| object)))?;
        if !triggers.testing_class.is_empty() || triggers.is_tested.contains(&true) {
            let retyped = statements.iter().filter(|[_, predicate, _]| predicate.is(rdf::TYPE));
            self.after.checker.data.prefetch_links_to(retyped.map(|[subject, ..]| subject))?;
        }
        for group in statements.chunk_by(|[_, one, _], [_, other, _]| one == other) {
            let predicate = &group[0][1];
            let as_member = member_number(predicate).and_then(|_| triggers.readings.get(&Term::iri(rdf::NUMBERED)));
            for reading in triggers.readings.get(predicate).into_iter().chain(as_member).flatten() {
                self.compare_links(reading, links_of(group, reading.inverse).collect())?;
            }
            for &shape in triggers.comparing.get(predicate).into_iter().flatten() {
                self.compare_pairs(shape, links_of(group, false).collect())?;
            }
            for inverse in [false, true] {
                let shapes = triggers.targeting_step.get(&Step { predicate: predicate.clone(), inverse });
                for &shape in shapes.into_iter().flatten() {
                    self.candidates.extend(links_of(group, inverse).map(|(start, _)| (shape, start)));
                }
            }
            for [subject, _, class] in group {
                if predicate.is(rdf::TYPE) {
                    self.reclassify(slice::from_ref(subject), class)?;
                } else if predicate.is(rdfs::SUB_CLASS_OF) {
                    self.reclassify(&self.after.checker.instances(subject)?, class)?;
                }
            }
        }
        concerns.iter().try_for_each(|concern| self.compare_concerned(concern))?;
        for &shape in &triggers.targeting_any_node {
            let nodes = statements.iter().flat_map(|[subject, _, object]| [subject, object]);
            self.candidates.extend(nodes.map(|node| (shape, node.clone())));
        }
        triggers.closed.iter().try_for_each(|&shape| self.compare_holders(shape, subjects))?;
        while let Some((shape, values)) = self.suspects.pop_first() {
            self.compare_holders(shape, &distinct(values))?;
        }
        Ok(())
    }

    fn compare_concerned(&mut self, Concern { shape, target, nodes }: &Concern<'_>) -> Result<(), RequestError> {
        let focus_nodes = match target {
            Some(target) if nodes.is_anyone => self.after.checker.data.run(|runner| runner.selected(target))?,
            None if nodes.is_anyone => self.after.all_focus_nodes(*shape)?,
            _ => distinct([nodes.focus_nodes.clone(), self.after.holders(*shape, &nodes.values)?].concat()),
        };
        self.after.checker.data.prefetch(&focus_nodes)?;
        if target.is_some() {
            self.candidates.extend(focus_nodes.into_iter().map(|node| (*shape, node)));
            return Ok(());
        }
        focus_nodes.iter().try_for_each(|focus| self.compare(*shape, focus, &[]))
    }

    /// `links` are the starts and ends of changed statements that one step of a path reads.
    ///
    /// On a walk that only one side has, all that comes before its first changed statement or after its last is on
    /// both sides. So it is enough to go back and onward on one of them.
    fn compare_links(&mut self, reading: &Reading, links: Vec<(Term, Term)>) -> Result<(), RequestError> {
        let id = reading.shape;
        if matches!(self.shapes[id].path, Some(Path::Step(_))) {
            return self.compare_pairs(id, links);
        }
        let (starts, ends): (Vec<Term>, Vec<Term>) = links.into_iter().unzip();
        let data = &self.after.checker.data;
        if self.judges_values_alone(id) {
            let values = data.follow_in_turn(distinct(ends), &reading.way_onward)?;
            self.suspects.entry(id).or_default().extend(values);
            return Ok(());
        }
        let focus_nodes = data.follow_in_turn(distinct(starts), &reading.way_back)?;
        focus_nodes.iter().try_for_each(|focus| self.compare(id, focus, &[]))
    }

    /// Whether all that the shape finds is about one value, whatever other values its focus node has.
    fn judges_values_alone(&self, id: ShapeId) -> bool {
        self.shapes[id].properties.is_empty() && !self.shapes[id].needs_all_values()
    }

    /// The nodes have gained or lost a class.
    fn reclassify(&mut self, nodes: &[Term], class: &Term) -> Result<(), RequestError> {
        let (before, after) = (self.before.checker.ancestors(class)?, self.after.checker.ancestors(class)?);
        for class in before.union(&after) {
            for &shape in self.triggers.targeting_class.get(class).into_iter().flatten() {
                self.candidates.extend(nodes.iter().map(|node| (shape, node.clone())));
            }
            for &shape in self.triggers.testing_class.get(class).into_iter().flatten() {
                self.suspects.entry(shape).or_default().extend_from_slice(nodes);
            }
        }
        Ok(())
    }

    /// Compares the focus nodes that have any of these values, which are sorted and distinct.
    fn compare_holders(&mut self, id: ShapeId, values: &[Term]) -> Result<(), RequestError> {
        if matches!(self.shapes[id].path, None | Some(Path::Step(_))) {
            let mut pairs = Vec::new();
            for value in values.chunks(1) {
                pairs.extend(self.after.holders(id, value)?.into_iter().map(|focus| (focus, value[0].clone())));
            }
            return self.compare_pairs(id, pairs);
        }
        if !self.judges_values_alone(id) {
            return self.after.holders(id, values)?.iter().try_for_each(|focus| self.compare(id, focus, values));
        }
        let new = self.after.findings_on_values(id, values)?;
        if new.is_empty() && !self.triggers.is_tested[id.0] {
            return Ok(());
        }
        let old = self.before.findings_on_values(id, values)?;
        self.note_differences(&old, &new)
    }

    /// Compares focus nodes, each on the values that it is paired with.
    fn compare_pairs(&mut self, id: ShapeId, pairs: Vec<(Term, Term)>) -> Result<(), RequestError> {
        for group in distinct(pairs).chunk_by(|one, other| one.0 == other.0) {
            self.compare(id, &group[0].0, &group.iter().map(|(_, value)| value.clone()).collect::<Vec<_>>())?;
        }
        Ok(())
    }

    /// Judges a focus node on both sides: on the values that came or went, and on the `suspected` ones, which are sorted.
    fn compare(&mut self, id: ShapeId, focus: &Term, suspected: &[Term]) -> Result<(), RequestError> {
        let is_tested = self.triggers.is_tested[id.0];
        if !is_tested && !self.after.applies(id, focus)? {
            return Ok(());
        }
        let (old, new) = (self.before.values(id, focus, suspected)?, self.after.values(id, focus, suspected)?);
        let chosen = |these: &[Term], those: &[Term]| -> Vec<Term> {
            let is_chosen =
                |value: &&Term| suspected.binary_search(value).is_ok() || those.binary_search(value).is_err();
            these.iter().filter(is_chosen).cloned().collect()
        };
        let old_findings = self.before.findings(id, focus, &old, &chosen(&old, &new))?;
        let new_findings = self.after.findings(id, focus, &new, &chosen(&new, &old))?;
        self.note_differences(&old_findings, &new_findings)?;
        let properties = &self.shapes[id].properties;
        for &property in properties {
            let come = new.iter().filter(|value| old.binary_search(value).is_err());
            self.candidates.extend(come.map(|value| (property, value.clone())));
        }
        if is_tested && !properties.is_empty() && old != new {
            self.unsettle(id, focus)?;
        }
        Ok(())
    }

    fn note_differences(&mut self, old: &BTreeSet<Finding>, new: &BTreeSet<Finding>) -> Result<(), RequestError> {
        for finding in old.symmetric_difference(new) {
            // Where the shape did not apply before, the node is among the candidates and is checked in full.
            if new.contains(finding) && self.after.applies(finding.shape, &finding.focus)? {
                self.added.insert(finding.clone());
            }
            if self.triggers.is_tested[finding.shape.0] {
                self.unsettle(finding.shape, &finding.focus)?;
            }
        }
        Ok(())
    }

    /// The node's conformance to the shape may have changed, and so may all that depends on it.
    fn unsettle(&mut self, shape: ShapeId, node: &Term) -> Result<(), RequestError> {
        let triggers = self.triggers;
        let mut pending = vec![(shape, node.clone())];
        while let Some((shape, node)) = pending.pop() {
            if !self.unsettled.insert((shape, node.clone())) {
                continue;
            }
            self.has_assumed_wrongly |= self.conforming.is_some_and(|conforming| conforming.remove(shape, &node));
            if self.has_assumed_wrongly {
                // The verdict may rest on the assumption. Without it, this run finds the others that are wrong too.
                self.after.checker.verdicts.remove(&(shape, node.clone()));
            }
            let targeting = triggers.targeting_shape.get(&shape).into_iter().flatten();
            self.candidates.extend(targeting.map(|&targeting| (targeting, node.clone())));
            for &tester in &triggers.testers[shape.0] {
                self.suspects.entry(tester).or_default().push(node.clone());
            }
            for &parent in triggers.parents[shape.0].iter().filter(|parent| triggers.is_tested[parent.0]) {
                let holders = self.after.holders(parent, slice::from_ref(&node))?;
                pending.extend(holders.into_iter().map(|holder| (parent, holder)));
            }
        }
        Ok(())
    }

    /// A verdict that was not unsettled holds on both sides. The subjects are left out, so that nodes which were
    /// deleted or never committed do not pile up.
    fn remember_conforming(&self, subjects: &[Term]) {
        let Some(conforming) = self.conforming else { return };
        let strata = &self.shapes.strata;
        for (key @ (shape, node), verdict) in self.before.checker.verdicts.iter().chain(&self.after.checker.verdicts) {
            let is_recursive = self.shapes[*shape].references().any(|other| strata[other.0] == strata[shape.0]);
            if is_recursive && *verdict == Verdict::Yes && !self.unsettled.contains(key) {
                conforming.insert(*shape, node);
            }
        }
        subjects.iter().for_each(|subject| conforming.remove_node(subject));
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

/// Where each statement starts and ends, for a step in this direction.
fn links_of(statements: &[[Term; 3]], inverse: bool) -> impl Iterator<Item = (Term, Term)> {
    let ends =
        statements.iter().map(move |[subject, _, object]| if inverse { (object, subject) } else { (subject, object) });
    ends.map(|(start, end)| (start.clone(), end.clone()))
}
