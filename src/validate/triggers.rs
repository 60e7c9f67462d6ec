//! The shapes indexed by what they read, to find those that a changed statement concerns.

use foldhash::HashMap;

use super::targets::mark;
use crate::rdf::{Path, Step, TermMap};
use crate::shapes::{Rule, ShapeId, Shapes, Target, reachable};

/// One step of a shape's path.
pub(super) struct Reading {
    pub shape: ShapeId,
    pub inverse: bool,
    /// Followed in turn, these lead from where the step starts back to the focus nodes.
    pub way_back: Vec<Path>,
    /// Followed in turn, these lead from where the step ends on to the values.
    pub way_onward: Vec<Path>,
}

#[derive(Default)]
pub(super) struct Triggers {
    /// By predicate.
    pub readings: TermMap<Vec<Reading>>,
    /// The shapes that compare their values with those of a predicate.
    pub comparing: TermMap<Vec<ShapeId>>,
    /// The shapes that ask their values to be of a class.
    pub testing_class: TermMap<Vec<ShapeId>>,
    pub targeting_class: TermMap<Vec<ShapeId>>,
    pub targeting_step: HashMap<Step, Vec<ShapeId>>,
    /// By the shape of an `sh:targetWhere`: those that have it as their target.
    pub targeting_shape: HashMap<ShapeId, Vec<ShapeId>>,
    /// The shapes whose `sh:targetWhere` may select a node for no more than being in the data.
    pub targeting_any_node: Vec<ShapeId>,
    /// The shapes that have SPARQL constraints, SPARQL targets or computed values.
    pub with_queries: Vec<ShapeId>,
    pub closed: Vec<ShapeId>,
    /// By shape: those that have it as an `sh:property`.
    pub parents: Vec<Vec<ShapeId>>,
    /// By shape: those with a rule that tests values against it.
    pub testers: Vec<Vec<ShapeId>>,
    /// By shape: whether some rule asks if a node conforms to it, or to a shape of which it is a part.
    pub is_tested: Vec<bool>,
}

impl Triggers {
    pub(super) fn new(shapes: &Shapes) -> Self {
        let count = shapes.all.len();
        let (parents, testers, is_tested) = (vec![Vec::new(); count], vec![Vec::new(); count], vec![false; count]);
        let mut triggers = Self { parents, testers, is_tested, ..Self::default() };
        for (id, shape) in shapes.iter() {
            if !shape.rules.is_empty() || !shape.properties.is_empty() {
                shape.path.iter().for_each(|path| triggers.add_readings(id, path, &[], &[]));
            }
            triggers.with_queries.extend(shape.queries().chain(shape.target_queries()).next().map(|_| id));
            shape.rules.iter().for_each(|rule| triggers.add_rule(id, rule));
            shape.targets.iter().for_each(|target| triggers.add_target(shapes, id, target));
            shape.properties.iter().for_each(|property| triggers.parents[property.0].push(id));
        }
        let tested = shapes.all.iter().flat_map(|shape| shape.tested_shapes().chain(shape.selecting_shapes()));
        reachable(tested, |id| shapes[id].properties.clone()).iter().for_each(|id| triggers.is_tested[id.0] = true);
        triggers
    }

    /// `path` is a part of the shape's path, which has `earlier` before it and `later` after it.
    fn add_readings(&mut self, shape: ShapeId, path: &Path, earlier: &[Path], later: &[Path]) {
        match path {
            Path::Step(step) => {
                let way_back = earlier.iter().rev().map(Path::reversed).collect();
                let reading = Reading { shape, inverse: step.inverse, way_back, way_onward: later.to_vec() };
                self.readings.entry(step.predicate.clone()).or_default().push(reading);
            }
            Path::Alternative(parts) => parts.iter().for_each(|part| self.add_readings(shape, part, earlier, later)),
            Path::ZeroOrOne(inner) => self.add_readings(shape, inner, earlier, later),
            Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => {
                let repeats = [Path::ZeroOrMore(inner.clone())];
                self.add_readings(shape, inner, &[earlier, &repeats].concat(), &[&repeats, later].concat());
            }
            Path::Sequence(parts) => {
                for (place, part) in parts.iter().enumerate() {
                    let (before, after) = (&parts[..place], &parts[place + 1..]);
                    self.add_readings(shape, part, &[earlier, before].concat(), &[after, later].concat());
                }
            }
        }
    }

    fn add_rule(&mut self, shape: ShapeId, rule: &Rule) {
        rule.shapes().for_each(|tested| self.testers[tested.0].push(shape));
        if let Some(other) = rule.other_property() {
            self.comparing.entry(other.predicate.clone()).or_default().push(shape);
        }
        match rule {
            Rule::Class(class) => self.testing_class.entry(class.clone()).or_default().push(shape),
            Rule::Closed(_) => self.closed.push(shape),
            _ => {}
        }
    }

    fn add_target(&mut self, shapes: &Shapes, shape: ShapeId, target: &Target) {
        match target {
            Target::Class(class) | Target::Written(class) => {
                self.targeting_class.entry(class.clone()).or_default().push(shape);
            }
            Target::Having(step) => self.targeting_step.entry(step.clone()).or_default().push(shape),
            Target::Where(selecting) => {
                self.targeting_shape.entry(*selecting).or_default().push(shape);
                self.targeting_any_node.extend(mark(shapes, *selecting).is_none().then_some(shape));
            }
            Target::Node(_) | Target::Query(_) => {}
        }
    }
}
