//! The data on one side of a change, read only as far as some values and focus nodes need.

use std::collections::BTreeSet;
use std::slice;

use foldhash::HashSet;

use super::check::{Checker, Finding};
use super::data::distinct;
use super::triggers::Triggers;
use crate::error::RequestError;
use crate::rdf::{Path, Term};
use crate::shapes::{GIVEN_GRAPH, ShapeId, Target, reachable};

pub(super) struct Side<'a> {
    pub checker: Checker<'a>,
    pub triggers: &'a Triggers,
    pub written: &'a HashSet<(Term, Term)>,
}

impl Side<'_> {
    /// The focus node's values. Where the `suspected` ones can be judged without the rest, only those of them
    /// that it has: a node may have millions.
    pub(super) fn values(&self, id: ShapeId, focus: &Term, suspected: &[Term]) -> Result<Vec<Term>, RequestError> {
        let shape = &self.checker.shapes[id];
        let step = shape.path.as_ref().and_then(Path::as_step);
        let Some(step) = step.filter(|_| !shape.needs_all_values()) else {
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

    /// Rules that judge each value by itself see only the `chosen` ones.
    pub(super) fn findings(
        &mut self,
        shape: ShapeId,
        focus: &Term,
        values: &[Term],
        chosen: &[Term],
    ) -> Result<BTreeSet<Finding>, RequestError> {
        let mut findings = Vec::new();
        self.checker.judge(shape, focus, values, chosen, &mut findings)?;
        Ok(findings.into_iter().collect())
    }

    /// What a shape that judges each value by itself finds on these values, for every node that has them.
    /// Most values pass, and then nobody needs to know which nodes have them.
    pub(super) fn findings_on_values(
        &mut self,
        id: ShapeId,
        values: &[Term],
    ) -> Result<BTreeSet<Finding>, RequestError> {
        self.checker.data.prefetch(values)?;
        let mut failing = Vec::new();
        for value in values.chunks(1) {
            if !self.findings(id, &value[0], value, value)?.is_empty() {
                failing.extend_from_slice(value);
            }
        }
        // Each walk may be long, so they start from whichever end has fewer nodes.
        let (holders, mut findings) = (self.holders(id, &failing)?, BTreeSet::new());
        if holders.len() < failing.len() {
            for focus in &holders {
                let mut held = self.checker.values(id, focus)?;
                held.retain(|value| failing.binary_search(value).is_ok());
                findings.extend(self.findings(id, focus, &held, &held)?);
            }
        } else {
            for value in failing.chunks(1) {
                for focus in self.holders(id, value)? {
                    findings.extend(self.findings(id, &focus, value, value)?);
                }
            }
        }
        Ok(findings)
    }

    /// The nodes that have any of these, which are sorted, among the shape's values.
    pub(super) fn holders(&mut self, id: ShapeId, values: &[Term]) -> Result<Vec<Term>, RequestError> {
        let shape = &self.checker.shapes[id];
        let Some(path) = &shape.path else { return Ok(values.to_vec()) };
        let mut holders = self.checker.data.follow(values, &path.reversed())?;
        for query in shape.computed.iter().filter(|_| !values.is_empty()) {
            let given: Vec<_> =
                values.iter().map(|value| [value.clone(), Term::iri(GIVEN_GRAPH), value.clone()]).collect();
            let candidates = match query.holders() {
                Some(lookup) => self.checker.data.run(|runner| runner.look_up(query, lookup, &given))?,
                None => self.all_focus_nodes(id)?,
            };
            let computed = self.checker.data.run(|runner| runner.values(query, &candidates))?.into_iter();
            holders.extend(computed.filter(|(_, value)| values.binary_search(value).is_ok()).map(|(node, _)| node));
        }
        Ok(distinct(holders))
    }

    /// Every node that a full validation may check against the shape, for a result or for another shape's sake.
    pub(super) fn all_focus_nodes(&mut self, id: ShapeId) -> Result<Vec<Term>, RequestError> {
        let (shapes, triggers) = (self.checker.shapes, self.triggers);
        let users = reachable([id], |id| triggers.parents[id.0].iter().chain(&triggers.testers[id.0]).copied());
        let mut pending = Vec::new();
        for &user in &users {
            let mut nodes = self.checker.targets(user)?;
            if triggers.targeting_shape.contains_key(&user) {
                nodes.extend(self.checker.candidates(user)?);
            }
            nodes.extend(
                self.written.iter().filter(|(shape, _)| *shape == shapes[user].node).map(|(_, node)| node.clone()),
            );
            pending.extend(nodes.into_iter().map(|node| (user, node)));
        }
        let mut seen = HashSet::default();
        while let Some((user, node)) = pending.pop() {
            if seen.insert((user, node.clone())) {
                for used in shapes[user].references().filter(|used| users.contains(used)) {
                    pending.extend(self.checker.values(user, &node)?.into_iter().map(|value| (used, value)));
                }
            }
        }
        Ok(distinct(seen.into_iter().filter(|(user, _)| *user == id).map(|(_, node)| node).collect()))
    }

    /// Whether a full validation would report the shape's findings on this node: because of a target of its own,
    /// or of a shape that leads there through `sh:property`.
    pub(super) fn applies(&mut self, shape: ShapeId, focus: &Term) -> Result<bool, RequestError> {
        let mut pending = vec![(shape, focus.clone())];
        let mut seen = HashSet::default();
        while let Some((shape, node)) = pending.pop() {
            if self.is_target(shape, &node)? {
                return Ok(true);
            }
            for &parent in &self.triggers.parents[shape.0] {
                let holders = self.holders(parent, slice::from_ref(&node))?.into_iter().map(|holder| (parent, holder));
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
            let is_selected = match target {
                Target::Having(step) => !self.checker.data.values(node, step)?.is_empty(),
                Target::Where(selecting) => self.checker.is_selected(*selecting, node)?,
                Target::Query(query) => self.checker.is_selected_by(query, node)?,
                Target::Node(_) | Target::Class(_) | Target::Written(_) => false,
            };
            if is_selected {
                return Ok(true);
            }
        }
        Ok(has(Target::Node(node.clone())))
    }
}
