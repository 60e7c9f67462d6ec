//! `sh:values`: each node expression as one query, with the computed values that it reads in turn.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;

use itertools::Itertools;
use spargebra::term::{NamedNodePattern, TermPattern, Variable};

use super::expressions;
use super::graph::ShapesGraph;
use super::query::{Need, Parsed, Purpose, ShapeQuery, this, tree};
use super::reach::reachable;
use super::selectors::{self, Selector, only_for_instances};
use super::unchecked::{Cause, Unchecked};
use crate::rdf::vocab::{rdfs, sh};
use crate::rdf::{Graph, Path, Step, Term};
use crate::sparql::algebra::{along, variable};

/// This bounds the recursion from a computed value to those that it reads.
const LONGEST_CHAIN: usize = 16;

/// Every `sh:values` of a shapes graph.
pub(crate) struct Computations<'a> {
    graph: ShapesGraph<'a>,
    all: Vec<Computation>,
    unchecked: Vec<Unchecked>,
    shared_graph: OnceCell<Arc<Graph>>,
}

/// One `sh:values`.
struct Computation {
    property: Term,
    /// The property shape's path, if that is one predicate.
    predicate: Option<Term>,
    /// Those that its node shapes target, with their subclasses.
    classes: Vec<Term>,
    /// The other targets of its node shapes, each with the computations that it reads.
    targets: Vec<(Selector, Vec<Reading>)>,
    /// Why `targets` may select too few nodes.
    gaps: Vec<String>,
    /// Whether a shape has read it that goes by `targets`.
    is_read_by_target: Cell<bool>,
    parsed: Parsed,
    /// The computations that it reads.
    reads: Vec<Reading>,
    /// For any node, and for the instances of `classes` only.
    queries: OnceCell<[Arc<ShapeQuery>; 2]>,
}

impl Computation {
    /// The places of the computations that it and its targets read.
    fn sources(&self) -> impl Iterator<Item = usize> {
        self.reads.iter().chain(self.targets.iter().flat_map(|(_, reads)| reads)).map(|each| each.computation)
    }
}

#[derive(Clone, Copy)]
struct Reading {
    computation: usize,
    /// Whether the shapes say that the node which is read has that property shape. Otherwise its classes decide.
    is_declared: bool,
}

/// How a query comes to the subject of a statement.
enum Origin {
    FocusNode,
    /// As a value of one of these predicates.
    ValueOf(Vec<Term>),
}

impl<'a> Computations<'a> {
    pub(crate) fn read(graph: ShapesGraph<'a>) -> Self {
        let mut read = Self { graph, all: Vec::new(), unchecked: Vec::new(), shared_graph: OnceCell::new() };
        for (property, expression) in graph.0.pairs(sh::VALUES).iter().filter(|(property, _)| graph.is_active(property))
        {
            let targets = read.holders(property).into_iter().flat_map(|holder| selectors::of_targets(graph, holder));
            let (targets, gaps): (Vec<_>, Vec<_>) = targets.partition_result();
            match expressions::read(graph, property, expression) {
                Ok(parsed) => read.all.push(Computation {
                    property: property.clone(),
                    predicate: graph.predicate(property),
                    classes: read.classes_of(property),
                    targets: targets.into_iter().map(|target| (target, Vec::new())).collect(),
                    gaps: gaps.iter().map(|part| format!("its sh:targetWhere has {part}")).collect(),
                    is_read_by_target: Cell::new(false),
                    parsed,
                    reads: Vec::new(),
                    queries: OnceCell::new(),
                }),
                Err(cause) => read.give_up(property, cause),
            }
        }
        read.all.sort_by_cached_key(|each| (graph.place(&each.property), each.parsed.identity.clone()));
        if let Err((property, reason)) = read.link() {
            read.all.clear();
            read.give_up(&property, Cause::Circular(reason));
        }
        read
    }

    /// What cannot be computed, and what the shapes that have been read so far cannot see.
    pub(crate) fn unchecked(&self) -> Vec<Unchecked> {
        let missed = self.all.iter().filter(|each| each.is_read_by_target.get()).filter_map(|each| {
            let cause = Cause::Unseen(each.gaps.first()?.clone());
            Some(Unchecked::new(self.graph, &each.property, sh::VALUES, cause))
        });
        self.unchecked.iter().cloned().chain(missed).collect()
    }

    /// The queries of a property shape's own `sh:values`: for any node, and for its node shapes' instances only.
    pub(crate) fn of(&self, property: &Term) -> Vec<[Arc<ShapeQuery>; 2]> {
        self.all.iter().positions(|each| each.property == *property).map(|place| self.queries(place).clone()).collect()
    }

    /// The computed values of a predicate, as a shape sees them on its focus nodes.
    pub(super) fn on_focus_node(&self, shape: &Term, predicate: &Term) -> Vec<Arc<ShapeQuery>> {
        self.readings(shape, predicate, &Origin::FocusNode).map(|reading| self.query(reading)).collect()
    }

    /// All the values along a property shape's longer or inverse path, if that leads through a computed predicate.
    pub(crate) fn along(&self, shape: &Term, path: &Path) -> Option<Arc<ShapeQuery>> {
        let is_computed = |step: &&Step| self.all.iter().any(|each| each.predicate.as_ref() == Some(&step.predicate));
        if path.as_step().is_some_and(|step| !step.inverse) || !path.steps().iter().any(is_computed) {
            return None;
        }
        let query =
            self.query_of(shape, expressions::values_along(path, variable("_result")), Purpose::Values, Vec::new());
        (!query.needs.is_empty()).then(|| Arc::new(query))
    }

    /// A constraint's or a target's query, which sees all computed values.
    pub(super) fn query_of(
        &self,
        shape: &Term,
        parsed: Parsed,
        purpose: Purpose,
        constants: Vec<(Variable, Term)>,
    ) -> ShapeQuery {
        let needs = self.needs(&self.readings_of(shape, &parsed));
        parsed.into_query(purpose, shape, constants, || self.shared_graph(), needs)
    }

    fn give_up(&mut self, property: &Term, cause: Cause) {
        self.unchecked.push(Unchecked::new(self.graph, property, sh::VALUES, cause));
    }

    /// The node shapes whose focus nodes are the shape's.
    fn holders<'s>(&self, shape: &'s Term) -> Vec<&'s Term>
    where
        'a: 's,
    {
        self.graph.0.subjects(sh::PROPERTY, shape).chain([shape]).collect()
    }

    fn classes_of(&self, property: &Term) -> Vec<Term> {
        let (graph, holders) = (self.graph, self.holders(property));
        let implicit = holders.iter().copied().filter(|holder| holder.is_iri() && graph.is_class(holder));
        let classes = implicit.chain(graph.iris(&holders, sh::TARGET_CLASS));
        reachable(classes, |class| graph.0.subjects(rdfs::SUB_CLASS_OF, class)).into_iter().cloned().sorted().collect()
    }

    /// A computation that reads its own predicate sees the stored values. The error has a property shape and a reason.
    fn link(&mut self) -> Result<(), (Term, String)> {
        let each = self.all.iter().enumerate().flat_map(|(reader, each)| {
            self.readings_of(&each.property, &each.parsed).into_iter().map(move |reading| (reader, reading))
        });
        let others =
            each.filter(|(reader, reading)| self.all[*reader].property != self.all[reading.computation].property);
        // Where the shapes do not say that a predicate is read on another computation's resources, it makes no circle.
        for (reader, reading) in others.sorted_by_key(|(_, reading)| !reading.is_declared) {
            let read_from =
                |start: usize| reachable([start], |place| self.all[place].reads.iter().map(|each| each.computation));
            let beyond = read_from(reading.computation);
            if !beyond.contains(&reader) {
                self.all[reader].reads.push(reading);
            } else if reading.is_declared {
                let circle = beyond.into_iter().filter(|&place| read_from(place).contains(&reader)).sorted();
                let names = circle.map(|place| self.graph.place(&self.all[place].property)).join(", and ");
                return Err((
                    self.all[reader].property.clone(),
                    format!("these depend on each other in a circle: {names}"),
                ));
            }
        }
        (0..self.all.len()).for_each(|place| self.link_targets(place));
        let mut lengths = vec![0; self.all.len()];
        for place in reachable(0..self.all.len(), |place| self.all[place].sources()) {
            lengths[place] = 1 + self.all[place].sources().map(|source| lengths[source]).max().unwrap_or(0);
            if lengths[place] > LONGEST_CHAIN {
                return Err((
                    self.all[place].property.clone(),
                    format!("it ends a chain of over {LONGEST_CHAIN} computed fields"),
                ));
            }
        }
        Ok(())
    }

    /// A target sees computed values, but not those that depend on what it selects.
    fn link_targets(&mut self, place: usize) {
        for index in 0..self.all[place].targets.len() {
            let (target, _) = &self.all[place].targets[index];
            let (reads, circular): (Vec<_>, Vec<_>) =
                self.readings_of(&target.shape, &target.parsed).into_iter().partition(|reading| {
                    !reachable([reading.computation], |other| self.all[other].sources()).contains(&place)
                });
            let computation = &mut self.all[place];
            computation.targets[index].1 = reads;
            if !circular.is_empty() {
                computation.gaps.push("its target reads values that depend on it".to_owned());
            }
        }
    }

    fn readings_of(&self, shape: &Term, parsed: &Parsed) -> Vec<Reading> {
        let statements = if self.all.is_empty() { Vec::new() } else { tree::statements(&parsed.pattern) };
        let named = |predicate: &NamedNodePattern| match predicate {
            NamedNodePattern::NamedNode(predicate) => Some(Term::iri(predicate.as_str())),
            NamedNodePattern::Variable(_) => None,
        };
        let mut readings = Vec::new();
        for statement in &statements {
            let Some(predicate) = named(&statement.predicate) else { continue };
            let leading_here = statements.iter().filter(|other| other.object == statement.subject);
            let origin = match statement.subject == TermPattern::from(this()) {
                true => Origin::FocusNode,
                false => Origin::ValueOf(leading_here.filter_map(|other| named(&other.predicate)).collect()),
            };
            readings.extend(self.readings(shape, &predicate, &origin));
        }
        readings.sort_by_key(|reading| (reading.computation, !reading.is_declared));
        readings.dedup_by_key(|reading| reading.computation);
        readings
    }

    fn readings(&self, shape: &Term, predicate: &Term, origin: &Origin) -> impl Iterator<Item = Reading> {
        let graph = self.graph;
        let of_predicate = self.all.iter().enumerate().filter(|(_, each)| each.predicate.as_ref() == Some(predicate));
        of_predicate.filter_map(move |(computation, each)| {
            let subject_shapes: Vec<&Term> = match origin {
                Origin::FocusNode => self.holders(shape),
                Origin::ValueOf(predicates) => {
                    let links: Vec<&Term> =
                        predicates.iter().flat_map(|link| graph.0.subjects(sh::PATH, link)).collect();
                    [sh::NODE, sh::CLASS].into_iter().flat_map(|range| graph.values(&links, range)).collect()
                }
            };
            let holders = self.holders(&each.property);
            let own_classes = if matches!(origin, Origin::FocusNode) { self.classes_of(shape) } else { Vec::new() };
            let is_declared = subject_shapes.iter().any(|own| holders.contains(own) || each.classes.contains(own))
                || (!own_classes.is_empty() && own_classes.iter().all(|own| each.classes.contains(own)));
            (is_declared || !each.classes.is_empty() || !each.targets.is_empty() || !each.gaps.is_empty())
                .then_some(Reading { computation, is_declared })
        })
    }

    fn query(&self, reading: Reading) -> Arc<ShapeQuery> {
        if !reading.is_declared {
            self.all[reading.computation].is_read_by_target.set(true);
        }
        self.queries(reading.computation)[usize::from(!reading.is_declared)].clone()
    }

    fn queries(&self, place: usize) -> &[Arc<ShapeQuery>; 2] {
        let Computation { property, classes, targets, parsed, reads, queries, .. } = &self.all[place];
        queries.get_or_init(|| {
            let (needs, mut of_targets) = (self.needs(reads), Vec::new());
            // A target that cannot stand inside another query is read through a predicate of its own.
            let test = |(target, reads): &(Selector, Vec<Reading>)| {
                target.test.clone().filter(|_| reads.is_empty()).unwrap_or_else(|| {
                    let predicate = Term::iri(format!("urn:shapegate:target:{}", of_targets.len()));
                    let test = along(this(), &Path::predicate(predicate.clone()), variable("_selected"));
                    let query = self.target_query(target, reads);
                    of_targets.push(Need { predicate, query, classes: Vec::new(), targets: Vec::new() });
                    test
                })
            };
            let for_instances = only_for_instances(parsed.clone(), classes, &targets.iter().map(test).collect_vec());
            [(parsed.clone(), needs.clone()), (for_instances, [needs, of_targets].concat())].map(|(parsed, needs)| {
                Arc::new(parsed.into_query(Purpose::Values, property, Vec::new(), || self.shared_graph(), needs))
            })
        })
    }

    fn target_query(&self, target: &Selector, reads: &[Reading]) -> Arc<ShapeQuery> {
        let (parsed, constants, needs) = (target.parsed.clone(), target.constants.clone(), self.needs(reads));
        Arc::new(parsed.into_query(Purpose::Target, &target.shape, constants, || self.shared_graph(), needs))
    }

    fn needs(&self, readings: &[Reading]) -> Vec<Need> {
        let need = |&reading: &Reading| {
            let Computation { property, predicate, classes, targets, .. } = &self.all[reading.computation];
            let holders = self.holders(property).into_iter().filter(|_| reading.is_declared);
            let links = holders.flat_map(|holder| selectors::of_links(self.graph, holder));
            let own = targets.iter().map(|(target, reads)| self.target_query(target, reads));
            let targets = own.chain(links.map(|link| self.target_query(&link, &[]))).collect();
            Some(Need { predicate: predicate.clone()?, query: self.query(reading), classes: classes.clone(), targets })
        };
        readings.iter().filter_map(need).collect()
    }

    fn shared_graph(&self) -> Arc<Graph> {
        self.shared_graph.get_or_init(|| Arc::new(self.graph.0.clone())).clone()
    }
}
