//! SHACL-SPARQL: `sh:sparql`, constraint components with their validators, and SPARQL targets.

use std::sync::Arc;

use itertools::Itertools;
use spargebra::term::Variable;

use super::computed::Computations;
use super::graph::{ShapesGraph, prefixed};
use super::query::{Parsed, Purpose, ShapeQuery};
use super::shape::QueryRule;
use super::unchecked::Cause;
use crate::rdf::vocab::{rdf, sh};
use crate::rdf::{Path, Term};

/// The value that a shape gives each parameter.
type Arguments = Vec<(Variable, Term)>;

/// Reads the queries of one shape.
#[derive(Clone, Copy)]
pub(crate) struct QueryReader<'a> {
    pub graph: ShapesGraph<'a>,
    pub computations: &'a Computations<'a>,
    pub shape: &'a Term,
    pub path: Option<&'a Path>,
}

/// The constraint components that the graph defines, each with a parameter that it cannot do without.
/// SHACL's own are left out, since a vocabulary may give them validators too.
pub(super) fn components<'a>(graph: ShapesGraph<'a>) -> Vec<(&'a Term, &'a Term)> {
    let is_other_kind = |node: &Term| [sh::SELECT, sh::ASK, sh::CONSTRUCT].iter().any(|query| graph.has(node, query));
    let required = graph.0.pairs(sh::PARAMETER).iter().filter(|(component, parameter)| {
        !component.text().starts_with(sh::NS) && !is_other_kind(component) && !graph.is_true(parameter, sh::OPTIONAL)
    });
    let named = required.filter_map(|(component, parameter)| Some((component, graph.0.object(parameter, sh::PATH)?)));
    named.sorted().unique_by(|(component, _)| *component).collect()
}

impl<'a> QueryReader<'a> {
    /// The value of an `sh:sparql`.
    pub(super) fn constraint(self, constraint: &Term) -> Result<QueryRule, Cause> {
        let text = self
            .graph
            .0
            .object(constraint, sh::SELECT)
            .ok_or_else(|| Cause::IllFormed("it has no sh:select".to_owned()))?;
        Ok(QueryRule {
            query: self.query(constraint, text, Purpose::Select, Vec::new())?,
            parameter: "sh:sparql".to_owned(),
            component: Term::iri(sh::SPARQL_CONSTRAINT_COMPONENT),
            constraint: Some(constraint.clone()),
            messages: self.messages(&[constraint, self.shape]),
            severity: self.graph.0.object(constraint, sh::SEVERITY).cloned(),
        })
    }

    /// A rule for each way in which the shape gives all of the component's required parameters.
    pub(super) fn component(self, component: &Term, parameter: &Term) -> Vec<Result<QueryRule, Cause>> {
        let of_kind = if self.path.is_some() { sh::PROPERTY_VALIDATOR } else { sh::NODE_VALIDATOR };
        let validators = [of_kind, sh::VALIDATOR].into_iter().flat_map(|kind| self.graph.0.objects(component, kind));
        let validator = validators.into_iter().find_map(|validator| {
            let query = |predicate, purpose| Some((validator, self.graph.0.object(validator, predicate)?, purpose));
            query(sh::SELECT, Purpose::Select).or_else(|| query(sh::ASK, Purpose::Ask))
        });
        let rule = |arguments| {
            let (validator, text, purpose) = validator.ok_or_else(|| {
                Cause::Unsupported(format!("{component} has no SPARQL validator for this kind of shape"))
            })?;
            Ok(QueryRule {
                query: self.query(validator, text, purpose, arguments)?,
                parameter: prefixed(parameter.text()),
                component: component.clone(),
                constraint: None,
                messages: self.messages(&[self.shape, validator, component]),
                severity: None,
            })
        };
        arguments(self.graph, component, self.shape).into_iter().map(rule).collect()
    }

    /// The value of an `sh:target`: a query, or an instance of a target type that has one.
    pub(crate) fn target(self, target: &Term) -> Result<Vec<Arc<ShapeQuery>>, Cause> {
        let query = |(parsed, arguments)| self.computations.query_of(self.shape, parsed, Purpose::Target, arguments);
        Ok(target_queries(self.graph, target, self.path)?.into_iter().map(query).map(Arc::new).collect())
    }

    fn query(
        self,
        holder: &Term,
        text: &Term,
        purpose: Purpose,
        arguments: Arguments,
    ) -> Result<Arc<ShapeQuery>, Cause> {
        let parsed = Parsed::read(self.graph.0, holder, text.text(), purpose, self.path)?;
        parsed.check(purpose, &arguments.iter().map(|(name, _)| name.clone()).collect_vec())?;
        Ok(Arc::new(self.computations.query_of(self.shape, parsed, purpose, arguments)))
    }

    /// Those of the first node that has any.
    fn messages(self, nodes: &[&Term]) -> Vec<Term> {
        let of = |node: &&Term| {
            self.graph.0.objects(node, sh::MESSAGE).filter(|text| text.is_literal()).cloned().collect_vec()
        };
        nodes.iter().map(of).find(|messages| !messages.is_empty()).unwrap_or_default()
    }
}

/// The value of an `sh:target` as a query for each way in which it gives the parameters.
pub(super) fn target_queries(
    graph: ShapesGraph<'_>,
    target: &Term,
    path: Option<&Path>,
) -> Result<Vec<(Parsed, Arguments)>, Cause> {
    let mut holders = [target].into_iter().chain(graph.0.objects(target, rdf::TYPE));
    let found = holders.find_map(|holder| Some((holder, graph.0.object(holder, sh::SELECT)?)));
    let (holder, text) = found.ok_or_else(|| Cause::Unsupported("it has no sh:select".to_owned()))?;
    let each = arguments(graph, holder, target);
    let first = each.first().ok_or_else(|| Cause::IllFormed(format!("it lacks a parameter of {holder}")))?;
    let parsed = Parsed::read(graph.0, holder, text.text(), Purpose::Target, path)?;
    parsed.check(Purpose::Target, &first.iter().map(|(name, _)| name.clone()).collect_vec())?;
    Ok(each.into_iter().map(|arguments| (parsed.clone(), arguments)).collect())
}

/// Each combination of the values that `user` gives the parameters. There is none if it lacks a required one.
fn arguments(shapes: ShapesGraph<'_>, declarer: &Term, user: &Term) -> Vec<Arguments> {
    let graph = shapes.0;
    let choices = graph.objects(declarer, sh::PARAMETER).filter_map(|parameter| {
        let predicate = graph.object(parameter, sh::PATH)?.text();
        let name = Variable::new_unchecked(predicate.rsplit(['#', '/', ':']).next()?);
        let values = graph.objects(user, predicate).map(|value| (name.clone(), value.clone())).collect_vec();
        Some(values).filter(|values| !values.is_empty() || !shapes.is_true(parameter, sh::OPTIONAL))
    });
    choices.sorted().multi_cartesian_product().collect()
}
