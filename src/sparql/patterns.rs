//! Shorthands for the algebra of the queries that start-up, validation and writes send to an endpoint.

use oxrdf::{NamedNode, Variable};
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

pub(crate) fn variable(name: &str) -> Variable {
    Variable::new_unchecked(name)
}

pub(crate) fn iri(iri: &str) -> NamedNode {
    NamedNode::new_unchecked(iri)
}

pub(crate) fn triple(
    subject: &Variable,
    predicate: impl Into<NamedNodePattern>,
    object: impl Into<TermPattern>,
) -> TriplePattern {
    TriplePattern { subject: subject.clone().into(), predicate: predicate.into(), object: object.into() }
}

pub(crate) fn all_of(patterns: impl IntoIterator<Item = TriplePattern>) -> GraphPattern {
    GraphPattern::Bgp { patterns: patterns.into_iter().collect() }
}

pub(crate) fn filter(inner: GraphPattern, expr: Expression) -> GraphPattern {
    GraphPattern::Filter { expr, inner: inner.into() }
}

pub(crate) fn call(function: Function, argument: &Variable) -> Expression {
    Expression::FunctionCall(function, vec![argument.clone().into()])
}

pub(crate) fn not(expression: Expression) -> Expression {
    Expression::Not(expression.into())
}

/// A balanced union, so that many branches do not nest deeply. `None` if there are none.
pub(crate) fn any_of(mut branches: Vec<GraphPattern>) -> Option<GraphPattern> {
    if branches.len() <= 1 {
        return branches.pop();
    }
    let right = any_of(branches.split_off(branches.len() / 2))?.into();
    Some(GraphPattern::Union { left: any_of(branches)?.into(), right })
}

pub(crate) fn distinct(variables: &[&Variable], inner: GraphPattern) -> GraphPattern {
    let variables = variables.iter().copied().cloned().collect();
    GraphPattern::Distinct { inner: GraphPattern::Project { inner: inner.into(), variables }.into() }
}

pub(crate) fn select_distinct(variables: &[&Variable], inner: GraphPattern) -> Query {
    Query::Select { dataset: None, pattern: distinct(variables, inner), base_iri: None }
}
