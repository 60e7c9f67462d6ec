//! Checks focus nodes against shapes, and knows which nodes are instances of a class.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::slice;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::conforming::Conforming;
use super::data::DataGraph;
use crate::error::RequestError;
use crate::rdf::vocab::rdfs;
use crate::rdf::{Step, Term, TermMap, TermSet};
use crate::shapes::{Rule, ShapeId, ShapeQuery, Shapes, Verdict};

/// A rule that is not known to be met. Equal findings are the same result, whichever state of the data they come from.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Finding {
    pub focus: Term,
    pub shape: ShapeId,
    /// Its place among the shape's rules.
    pub rule: usize,
    pub value: Option<Term>,
    /// The predicate that a closed shape forbids or a query gives, the language that repeats, or the value that is not greater.
    pub detail: Option<Term>,
    /// The node that has the forbidden statement, where that is not the focus node.
    pub subject: Option<Term>,
    /// The rule has no outcome here. That is never reported, but the shapes that test against this one depend on it.
    pub is_undecided: bool,
}

impl Finding {
    pub(super) fn rule<'s>(&self, shapes: &'s Shapes) -> &'s Rule {
        &shapes[self.shape].rules[self.rule]
    }

    pub(super) fn severity<'s>(&self, shapes: &'s Shapes) -> &'s Term {
        let own = if let Rule::Query(rule) = self.rule(shapes) { rule.severity.as_ref() } else { None };
        own.unwrap_or(&shapes[self.shape].severity)
    }
}

/// Reads one unchanging state of the data, and remembers what it has worked out about it.
pub(super) struct Checker<'a> {
    pub shapes: &'a Shapes,
    pub data: DataGraph<'a>,
    /// Whether nodes conform to the shapes that refer to other shapes: see [`Checker::settle`].
    pub verdicts: HashMap<(ShapeId, Term), Verdict>,
    /// The patterns and queries that gave up on some value, each as a shape and a place among its rules.
    pub abandoned: BTreeSet<(ShapeId, usize)>,
    /// Nodes that are taken to conform without a look at them.
    pub assumed: Option<&'a Conforming>,
    /// The nodes of the SPARQL targets that have to be run whole, sorted.
    pub selections: HashMap<Arc<ShapeQuery>, Vec<Term>>,
    ancestors: TermMap<Rc<TermSet>>,
}

impl<'a> Checker<'a> {
    pub(super) fn new(shapes: &'a Shapes, data: DataGraph<'a>, assumed: Option<&'a Conforming>) -> Self {
        let (verdicts, abandoned, selections, ancestors) = Default::default();
        Self { shapes, data, verdicts, abandoned, assumed, selections, ancestors }
    }

    /// Adds the findings of a shape, and of its property shapes at any depth.
    pub(super) fn check(&mut self, id: ShapeId, focus: &Term, findings: &mut Vec<Finding>) -> Result<(), RequestError> {
        let mut pending = vec![(id, focus.clone())];
        // SHACL reports a nested shape once for each way that leads to it. Only cycles have to be cut.
        let mut descended = HashSet::default();
        while let Some((id, focus)) = pending.pop() {
            let shape = &self.shapes[id];
            let values = self.values(id, &focus)?;
            self.judge(id, &focus, &values, &values, findings)?;
            if !shape.properties.is_empty() && descended.insert((id, focus)) {
                for value in &values {
                    pending.extend(shape.properties.iter().map(|&property| (property, value.clone())));
                }
            }
        }
        Ok(())
    }

    pub(super) fn values(&self, shape: ShapeId, focus: &Term) -> Result<Vec<Term>, RequestError> {
        match &self.shapes[shape].path {
            Some(path) => {
                let stored = self.data.follow(slice::from_ref(focus), path)?;
                self.data.with_computed(focus, stored, &self.shapes[shape].computed)
            }
            None => Ok(vec![focus.clone()]),
        }
    }

    /// Adds the findings of the shape's own rules. Those that judge each value by itself see only the `chosen` ones.
    pub(super) fn judge(
        &mut self,
        id: ShapeId,
        focus: &Term,
        all: &[Term],
        chosen: &[Term],
        findings: &mut Vec<Finding>,
    ) -> Result<(), RequestError> {
        for rule in &self.shapes[id].rules {
            for tested in rule.shapes() {
                self.settle(tested, if rule.needs_all_values() { all } else { chosen })?;
            }
        }
        self.apply_rules(id, focus, all, chosen, findings)
    }

    pub(super) fn is_instance(&mut self, node: &Term, class: &Term) -> Result<bool, RequestError> {
        for own in &self.data.classes(node)? {
            if own == class || self.ancestors(own)?.contains(class) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The class and its superclasses.
    pub(super) fn ancestors(&mut self, class: &Term) -> Result<Rc<TermSet>, RequestError> {
        if let Some(known) = self.ancestors.get(class) {
            return Ok(Rc::clone(known));
        }
        let found = Rc::new(self.related_classes(class, Step::forward)?);
        self.ancestors.insert(class.clone(), Rc::clone(&found));
        Ok(found)
    }

    /// The instances of the class and of its subclasses.
    pub(super) fn instances(&self, class: &Term) -> Result<Vec<Term>, RequestError> {
        let classes = self.related_classes(class, Step::backward)?;
        self.data.instances(&Vec::from_iter(classes))
    }

    /// The class, and those that `rdfs:subClassOf` leads to in one direction.
    fn related_classes(&self, class: &Term, direction: fn(Term) -> Step) -> Result<TermSet, RequestError> {
        let step = &direction(Term::iri(rdfs::SUB_CLASS_OF));
        let mut frontier = vec![class.clone()];
        let mut reached: TermSet = frontier.iter().cloned().collect();
        while !frontier.is_empty() {
            let mut next = self.data.step(&frontier, step)?;
            next.extend(frontier.iter().flat_map(|class| self.shapes.hierarchy.along(class, step)).cloned());
            next.retain(|class| reached.insert(class.clone()));
            frontier = next;
        }
        Ok(reached)
    }
}
