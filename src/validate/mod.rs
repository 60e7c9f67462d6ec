//! SHACL validation: of all the data, or of only what a change can affect.

mod affected;
mod apply;
mod check;
mod concerned;
mod conform;
mod conforming;
mod data;
mod download;
mod explain;
#[cfg(test)]
mod properties;
mod queries;
mod report;
mod side;
mod spellings;
mod targets;
mod triggers;

use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;

pub(crate) use affected::Change;
pub(crate) use conforming::Conforming;
pub(crate) use data::DataGraph;
pub(crate) use explain::ValidationResult;
pub(crate) use report::Report;

use self::check::Checker;
use self::triggers::Triggers;
use crate::error::{Error, RequestError};
use crate::limits::Deadline;
use crate::literal::Matching;
use crate::notices::Notices;
use crate::rdf::{Graph, Term, TermMap};
use crate::service::View;
use crate::shapes::{self, Guard, Rule, Shapes, ShapesGraph, TermTest, Unchecked};
use crate::store::Index;

/// A shapes graph, compiled once.
pub(crate) struct Validator {
    shapes: Shapes,
    triggers: Triggers,
    /// Its address tells this validator from those of other reloads.
    identity: Arc<()>,
}

impl Validator {
    /// What cannot be run is left unchecked with a notice.
    pub(crate) fn new(graph: &Graph, matching: Matching, guards: &[Guard], notices: &Notices) -> Self {
        let shapes = shapes::compile(graph, matching, guards);
        shapes::notice_unknown_terms(graph, notices);
        shapes.unchecked().for_each(|unchecked| unchecked.notice(notices));
        Self { triggers: Triggers::new(&shapes), shapes, identity: Arc::default() }
    }

    /// Fails if a query does not parse or is forbidden, or if computed fields run in a circle.
    pub(crate) fn check_queries(&self) -> Result<(), Error> {
        self.shapes.unchecked().find_map(Unchecked::failure).map_or(Ok(()), Err)
    }

    /// Names the queries that make some writes cost more than what they touch.
    pub(crate) fn notice_costly_queries(&self, graph: &Graph, notices: &Notices) {
        for shape in &self.shapes.all {
            let predicates =
                shape.queries().chain(shape.target_queries()).flat_map(|query| concerned::unbounded_predicates(query));
            let names = predicates
                .map(|predicate| predicate.map_or("any predicate".to_owned(), |iri| iri.to_string()))
                .unique()
                .join(", ");
            if !names.is_empty() {
                let kind = "these shapes have queries that do not tell which nodes a change concerns, so a write checks all their targets";
                notices.add(kind, format!("{} (on a change of {names})", ShapesGraph(graph).place(&shape.node)));
            }
        }
    }

    pub(crate) fn shapes(&self) -> &Shapes {
        &self.shapes
    }

    /// The results for the union of the views, by focus node. `timeout` is for each query of a shape or to an endpoint.
    pub(crate) fn validate(
        &self,
        views: Vec<View>,
        timeout: Duration,
        notices: &Notices,
    ) -> Result<Report, RequestError> {
        let indexes = views.into_iter().map(|view| match view {
            View::Index(index) => Ok(index),
            View::Endpoint(endpoint) => download::statements_read(&self.shapes, &self.triggers, &endpoint, timeout),
        });
        let indexes: Vec<Arc<dyn Index>> = indexes.collect::<Result<_, _>>()?;
        let deadline = Deadline::never();
        let mut checker =
            Checker::new(&self.shapes, DataGraph::new(indexes, &deadline).limiting_queries(timeout), None);
        let mut findings = Vec::new();
        let mut has_checked = false;
        for (id, shape) in self.shapes.iter() {
            let at_shape = |error: RequestError| {
                let name = if shape.node.is_iri() { shape.node.to_string() } else { "a blank shape".to_owned() };
                RequestError { message: format!("while checking {name}: {}", error.message), ..error }
            };
            for focus in checker.targets(id).map_err(at_shape)? {
                checker.check(id, &focus, &mut findings).map_err(at_shape)?;
                has_checked = true;
            }
        }
        if self.shapes.iter().next().is_none() {
            notices.say("no shape has a target, such as sh:targetClass, so nothing was checked");
        } else if !has_checked {
            notices.say(
                "no shape's target matches any node, so nothing was checked: \
                 see that the shapes and the data use the same namespaces, and that the right graphs are read",
            );
        }
        for &(shape, rule) in &checker.abandoned {
            match &self.shapes[shape].rules[rule] {
                Rule::Term(TermTest::Pattern(pattern)) => {
                    let kind = "some values were not checked against an sh:pattern that backtracks too much";
                    notices.add(kind, &pattern.source);
                }
                _ => notices.add(
                    "some nodes were not checked by queries that gave ?failure",
                    self.shapes[shape].node.to_string(),
                ),
            }
        }
        let unchecked = self.shapes.unchecked().count() + checker.abandoned.len();
        Ok(Report { results: explain::explain(&mut checker, &findings)?, unchecked })
    }

    /// By property shape, each node that it is applied to, with its values. `timeout` is for each query of a shape.
    pub(crate) fn applications(
        &self,
        indexes: Vec<Arc<dyn Index>>,
        timeout: Duration,
    ) -> Result<TermMap<TermMap<Vec<Term>>>, RequestError> {
        let deadline = Deadline::never();
        let mut checker =
            Checker::new(&self.shapes, DataGraph::new(indexes, &deadline).limiting_queries(timeout), None);
        let mut pending = Vec::new();
        for (id, _) in self.shapes.iter() {
            pending.extend(checker.targets(id)?.into_iter().map(|focus| (id, focus)));
        }
        let (mut seen, mut found) = (foldhash::HashSet::default(), TermMap::<TermMap<_>>::default());
        while let Some((id, focus)) = pending.pop() {
            if !seen.insert((id, focus.clone())) {
                continue;
            }
            let (shape, values) = (&self.shapes[id], checker.values(id, &focus)?);
            let inner = shape.properties.iter().copied().chain(shape.rules.iter().flat_map(Rule::shapes));
            pending.extend(inner.cartesian_product(values.iter().cloned()));
            if shape.path.is_some() {
                found.entry(shape.node.clone()).or_default().insert(focus, values);
            }
        }
        Ok(found)
    }

    /// The results, of any severity, that the data has after the change and did not have before it.
    pub(crate) fn added_violations(&self, change: Change<'_>) -> Result<Vec<ValidationResult>, RequestError> {
        change.conforming.claim_for(&self.identity);
        affected::added_violations(&self.shapes, &self.triggers, change)
    }
}

/// Whether a graph holds a shape or a class, and so could be meant as a schema at all.
pub(crate) fn has_shape_or_class(graph: &Graph) -> bool {
    use crate::rdf::vocab::{owl, rdfs, sh};
    let is_shacl = |term: &Term| term.is_iri() && term.text().starts_with(sh::NS);
    graph.triples().any(|[_, predicate, object]| {
        is_shacl(predicate)
            || is_shacl(object)
            || [rdfs::SUB_CLASS_OF, rdfs::DOMAIN, rdfs::RANGE].contains(&predicate.text())
            || object.is(rdfs::CLASS)
            || object.is(owl::CLASS)
    })
}
