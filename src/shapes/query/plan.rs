//! Pre-binding, as a rewrite of the algebra.
//!
//! Oxigraph's planner cannot be told that a variable is bound, and would read whole classes for each focus node. So
//! this orders the joins itself, as nested loops (`LATERAL`) that hand each solution on to the next pattern.

use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{TermPattern, TriplePattern, Variable};

use super::GIVEN_GRAPH;
use super::tree::{
    Variables, certain, conjuncts, each_exists, each_pattern, in_scope, mentioned, mentioned_in, parts, single,
};
use crate::sparql::algebra::{iri, join};

/// Runs the pattern once for each match of `start` in the given graph, with that match and `pre_bound` bound throughout.
pub(super) fn starting_from(start: TriplePattern, mut pattern: GraphPattern, pre_bound: &[Variable]) -> GraphPattern {
    let start = GraphPattern::Graph { name: iri(GIVEN_GRAPH).into(), inner: Box::new(single(start)) };
    project_everywhere(&mut pattern, pre_bound);
    let bound = in_scope(&start).into_iter().chain(pre_bound.iter().cloned()).collect();
    lateral(start, planned(pattern, &bound))
}

/// The evaluator hands a sub-select only the variables that it projects.
pub(super) fn project_everywhere(pattern: &mut GraphPattern, pre_bound: &[Variable]) {
    each_pattern(pattern, &mut |part| {
        if let GraphPattern::Project { variables, .. } = part {
            variables.extend(Vec::from_iter(pre_bound.iter().filter(|name| !variables.contains(name)).cloned()));
        }
    });
}

fn planned(mut pattern: GraphPattern, bound: &Variables) -> GraphPattern {
    match pattern {
        GraphPattern::Bgp { .. } | GraphPattern::Join { .. } => return ordered(conjuncts(pattern), bound.clone()),
        GraphPattern::Project { inner, variables } => {
            let inner = planned(*inner, &(bound & &variables.iter().cloned().collect()));
            return GraphPattern::Project { inner: Box::new(inner), variables };
        }
        GraphPattern::LeftJoin { left, right, expression } if can_take(&right, &(&in_scope(&left) - bound)) => {
            let (inner_bound, mut expression) = (bound | &certain(&left), expression);
            expression.iter_mut().for_each(|test| plan_exists(test, &(&inner_bound | &certain(&right))));
            let right = Box::new(planned(*right, &inner_bound));
            return lateral(planned(*left, bound), GraphPattern::LeftJoin { left: Box::default(), right, expression });
        }
        _ => {}
    }
    let (patterns, expressions) = parts(&mut pattern);
    let inner_bound = bound | &patterns.first().map(|first| certain(first)).unwrap_or_default();
    expressions.into_iter().for_each(|expression| plan_exists(expression, &inner_bound));
    patterns.into_iter().for_each(|inner| *inner = planned(std::mem::take(inner), bound));
    // Grouping drops what was bound before it, and the empty pattern brings that back.
    if matches!(pattern, GraphPattern::Group { .. }) { join(pattern, GraphPattern::default()) } else { pattern }
}

fn plan_exists(expression: &mut Expression, bound: &Variables) {
    each_exists(expression, &mut |pattern| *pattern = planned(std::mem::take(pattern), bound));
}

/// Joins the operands, taking next whichever is likely to add the fewest solutions.
fn ordered(mut operands: Vec<GraphPattern>, mut bound: Variables) -> GraphPattern {
    let (from_outside, mut joined) = (bound.clone(), None);
    while let Some(next) = (0..operands.len()).min_by_key(|&place| fan_out(&operands[place], &bound)) {
        let operand = operands.remove(next);
        let binds = certain(&operand);
        let plan = |operand, bound: &Variables| match operand {
            GraphPattern::Bgp { .. } => operand,
            _ => planned(operand, bound),
        };
        joined = Some(match joined {
            None => plan(operand, &bound),
            Some(left) if can_take(&operand, &(&in_scope(&left) - &from_outside)) => {
                lateral(left, plan(operand, &bound))
            }
            Some(left) => join(left, plan(operand, &from_outside)),
        });
        bound.extend(binds);
    }
    joined.unwrap_or_default()
}

/// A rank, from a test of one statement to a look at all the data.
fn fan_out(pattern: &GraphPattern, bound: &Variables) -> u8 {
    let (subject, object) = match pattern {
        GraphPattern::Bgp { patterns } if patterns.len() == 1 => (&patterns[0].subject, &patterns[0].object),
        GraphPattern::Path { subject, object, .. } => (subject, object),
        GraphPattern::Bgp { patterns } => {
            return patterns.iter().map(|each| fan_out(&single(each.clone()), bound)).min().unwrap_or(0);
        }
        GraphPattern::Join { left, right } => return fan_out(left, bound).min(fan_out(right, bound)),
        GraphPattern::Union { left, right } => return fan_out(left, bound).max(fan_out(right, bound)),
        _ => return parts(&mut pattern.clone()).0.first().map_or(0, |first| fan_out(first, bound)),
    };
    let is_free = |end: &TermPattern| matches!(end, TermPattern::Variable(name) if !bound.contains(name));
    match (is_free(subject), is_free(object), object) {
        (false, false, _) => 0,
        (false, true, _) if matches!(subject, TermPattern::Variable(_)) => 1,
        (true, false, TermPattern::Variable(_)) => 2,
        // A constant is often a class or a status, which much of the data has.
        (false, true, _) | (true, false, TermPattern::Literal(_)) => 3,
        (true, false, _) => 4,
        (true, true, _) => 5,
    }
}

/// Whether running the pattern with these variables bound gives what joining it with their bindings would.
pub(super) fn can_take(pattern: &GraphPattern, outer: &Variables) -> bool {
    use GraphPattern::*;
    let binds_first = |first: &GraphPattern, later: Variables| (&later & outer).is_subset(&certain(first));
    match pattern {
        Bgp { .. } | Path { .. } => true,
        Join { left, right } | Union { left, right } => can_take(left, outer) && can_take(right, outer),
        Graph { inner, .. } | Distinct { inner } | Reduced { inner } | OrderBy { inner, .. } => can_take(inner, outer),
        Filter { inner, expr } => can_take(inner, outer) && binds_first(inner, mentioned_in(expr)),
        Extend { inner, variable, expression } => {
            !outer.contains(variable) && can_take(inner, outer) && binds_first(inner, mentioned_in(expression))
        }
        LeftJoin { left, right, expression } => {
            let tested = expression.as_ref().map(mentioned_in).unwrap_or_default();
            can_take(left, outer) && binds_first(left, &mentioned(right) | &tested)
        }
        Project { inner, variables } => can_take(inner, &(outer & &variables.iter().cloned().collect())),
        Group { inner, .. } => can_take(inner, outer) && binds_first(pattern, mentioned(pattern)),
        _ => mentioned(pattern).is_disjoint(outer),
    }
}

fn lateral(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    GraphPattern::Lateral { left: Box::new(left), right: Box::new(right) }
}
