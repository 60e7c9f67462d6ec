//! Whether nodes conform to shapes that refer to other shapes, or to themselves.
//!
//! SHACL leaves recursion undefined. Here a node conforms unless there is a reason why it does not: every
//! question starts out as "yes", and can only fall, to "unknown" or "no". A fall spreads to the questions that
//! depend on it until nothing changes.
//! Nothing recurses, so neither long chains nor cycles in the data can exhaust the stack.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexMap;

use super::check::Checker;
use crate::error::RequestError;
use crate::rdf::Term;
use crate::shapes::{ShapeId, Verdict};

/// What is kept on the question whether one node conforms to one shape.
#[derive(Default)]
struct Question {
    values: Vec<Term>,
    /// The questions whose answers depend on this one, by their place.
    askers: Vec<usize>,
    is_queued: bool,
}

type Questions = IndexMap<(ShapeId, Term), Question, foldhash::fast::RandomState>;

impl Checker<'_> {
    /// For a shape that refers to others, it is final only once [`Self::settle`] has been asked.
    pub(super) fn verdict(&mut self, shape: ShapeId, node: &Term) -> Result<Verdict, RequestError> {
        if !self.is_simple(shape) {
            return Ok(self.verdicts.get(&(shape, node.clone())).copied().unwrap_or(Verdict::Yes));
        }
        let values = self.values(shape, node)?;
        self.meets_own_rules(shape, node, &values)
    }

    /// Works out whether each of the nodes conforms to the shape.
    pub(super) fn settle(&mut self, shape: ShapeId, nodes: &[Term]) -> Result<(), RequestError> {
        if self.is_simple(shape) {
            return self.data.prefetch(nodes);
        }
        let mut questions = self.gather(shape, nodes)?;
        // The lowest stratum goes first, so that a negation sees final answers unless it is part of a cycle.
        let strata = &self.shapes.strata;
        let turn = |place: usize, shape: ShapeId| (Reverse(strata[shape.0]), place);
        let mut queue: BinaryHeap<_> = questions.keys().enumerate().map(|(place, key)| turn(place, key.0)).collect();
        while let Some((_, place)) = queue.pop() {
            let Some(((shape, node), question)) = questions.get_index_mut(place) else { continue };
            question.is_queued = false;
            let so_far = self.verdict(*shape, node)?;
            let verdict = if so_far == Verdict::No { so_far } else { self.holds(*shape, node, &question.values)? };
            if verdict >= so_far {
                continue;
            }
            self.verdicts.insert((*shape, node.clone()), verdict);
            for asker in question.askers.clone() {
                if let Some(((shape, _), question)) = questions.get_index_mut(asker)
                    && !std::mem::replace(&mut question.is_queued, true)
                {
                    queue.push(turn(asker, *shape));
                }
            }
        }
        for (key, _) in questions {
            self.verdicts.entry(key).or_insert(Verdict::Yes);
        }
        Ok(())
    }

    /// The open questions that the answers for these nodes depend on.
    fn gather(&self, shape: ShapeId, nodes: &[Term]) -> Result<Questions, RequestError> {
        let mut questions = Questions::default();
        let ask = |questions: &mut Questions, shape: ShapeId, node: &Term, asker: Option<usize>| {
            let key = (shape, node.clone());
            let is_assumed = || self.assumed.is_some_and(|assumed| assumed.contains(shape, node));
            if !self.is_simple(shape) && !self.verdicts.contains_key(&key) && !is_assumed() {
                let question = questions.entry(key).or_default();
                question.is_queued = true;
                question.askers.extend(asker);
            }
        };
        nodes.iter().for_each(|node| ask(&mut questions, shape, node, None));
        let mut level = 0..questions.len();
        while !level.is_empty() {
            self.data.prefetch(questions[level.clone()].keys().map(|(_, node)| node))?;
            for place in level.clone() {
                let Some((shape, node)) = questions.get_index(place).map(|(key, _)| key.clone()) else { continue };
                let values = self.values(shape, &node)?;
                for referred in self.shapes[shape].references() {
                    values.iter().for_each(|value| ask(&mut questions, referred, value, Some(place)));
                }
                questions[place].values = values;
            }
            level = level.end..questions.len();
        }
        Ok(questions)
    }

    fn holds(&mut self, shape: ShapeId, node: &Term, values: &[Term]) -> Result<Verdict, RequestError> {
        self.data.prefetch(values.iter().filter(|_| values.len() > 1))?;
        let mut verdict = Verdict::Yes;
        for value in values {
            verdict = verdict.and(self.verdict_of_several(&self.shapes[shape].properties, value, Verdict::No)?);
            if verdict == Verdict::No {
                return Ok(verdict);
            }
        }
        Ok(verdict.and(self.meets_own_rules(shape, node, values)?))
    }

    fn meets_own_rules(&mut self, shape: ShapeId, node: &Term, values: &[Term]) -> Result<Verdict, RequestError> {
        let mut findings = Vec::new();
        self.apply_rules(shape, node, values, values, &mut findings)?;
        let verdicts = findings.iter().map(|finding| if finding.is_undecided { Verdict::Unknown } else { Verdict::No });
        Ok(verdicts.fold(Verdict::Yes, Verdict::and))
    }

    /// Whether it refers to no shape. Then it is as quick to check as to look up.
    fn is_simple(&self, shape: ShapeId) -> bool {
        self.shapes[shape].references().next().is_none()
    }
}
