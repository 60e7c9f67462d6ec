//! A shape's query for many focus nodes at once, in standard SPARQL.

use spargebra::Query;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern};
use spargebra::term::Variable;

use super::algebra::{among, bind, distinct, group, join, project, text, typed, union, var};
use super::{Dialect, QueryBuilder, item};
use crate::rdf::Term;
use crate::rdf::vocab::xsd;
use crate::shapes::{ShapeQuery, this, totals, tree};

impl QueryBuilder<'_> {
    /// Whether this service can be handed a shape's query, which reads all `services`.
    pub(crate) fn can_run(&self, query: &ShapeQuery, services: &[usize]) -> bool {
        self.dialect.can_stand_for(Dialect::STANDARD) && services == [self.service] && query.is_self_contained()
    }
}

/// Rows of a node and a value that is computed for it. `None` if the query cannot be asked for several nodes.
pub(crate) fn computed_values(query: &ShapeQuery, nodes: &[Term]) -> Option<Query> {
    let pattern = query.is_per_node.then(|| totals::vouched(query.pattern.clone()))?;
    let pattern = for_each(&among(&this(), nodes), &pattern)?;
    let columns = query.columns[..=query.result_column()].to_vec();
    Some(Query::Select {
        dataset: None,
        pattern: distinct(tree::printable(pattern), columns),
        base_iri: query.base_iri.clone(),
    })
}

/// Binds `?o` to each node that a target selects.
pub(super) fn selected(target: &ShapeQuery) -> GraphPattern {
    project(
        bind(join(GraphPattern::default(), tree::printable(target.pattern.clone())), var(&this()), &item()),
        vec![item()],
    )
}

/// The pattern's solutions for each row of `nodes`, which binds `?this`, as if that row were pre-bound.
fn for_each(nodes: &GraphPattern, pattern: &GraphPattern) -> Option<GraphPattern> {
    use GraphPattern::*;
    let mentions_focus = |part: &GraphPattern| tree::mentioned(part).contains(&this());
    let bound = |part: &GraphPattern| for_each(nodes, part).map(Box::new);
    // Beside a pattern that binds `?this`, one that only matches statements needs no binding of its own.
    let beside = |part: &GraphPattern| {
        let only_matches =
            !tree::contains(part, |each| !matches!(each, Bgp { .. } | Path { .. } | Join { .. } | Union { .. }));
        if only_matches || !mentions_focus(part) { Some(Box::new(part.clone())) } else { bound(part) }
    };
    Some(match pattern.clone() {
        _ if !mentions_focus(pattern) && *pattern != GraphPattern::default() => join(nodes.clone(), pattern.clone()),
        Bgp { .. } | Path { .. } => join(nodes.clone(), pattern.clone()),
        Join { left, right } if !mentions_focus(&left) => Join { left: bound(&right)?, right: left },
        Join { left, right } => Join { left: bound(&left)?, right: beside(&right)? },
        LeftJoin { left, right, expression } => LeftJoin { left: bound(&left)?, right: beside(&right)?, expression },
        Union { left, right } => Union { left: bound(&left)?, right: bound(&right)? },
        Filter { inner, expr } => Filter { inner: bound(&inner)?, expr },
        Extend { inner, variable, expression } => Extend { inner: bound(&inner)?, variable, expression },
        OrderBy { inner, expression } => OrderBy { inner: bound(&inner)?, expression },
        Distinct { inner } | Reduced { inner } => Distinct { inner: bound(&inner)? },
        Project { inner, variables } => Project { inner: bound(&inner)?, variables: with_focus(variables) },
        Group { inner, variables, aggregates } => {
            let inner = for_each(nodes, &inner)?;
            let groups = group(inner.clone(), &with_focus(variables.clone()), aggregates.clone());
            if !variables.is_empty() {
                return Some(groups);
            }
            // With no `GROUP BY`, a node that has no solution still has a group.
            let without = Minus { left: Box::new(nodes.clone()), right: Box::new(distinct(inner, vec![this()])) };
            let totals = aggregates.iter().filter_map(|(name, aggregate)| Some((name, of_nothing(aggregate)?)));
            union(vec![
                join(GraphPattern::default(), groups),
                totals.fold(without, |pattern, (name, total)| bind(pattern, total, name)),
            ])
        }
        _ => return None,
    })
}

fn with_focus(mut variables: Vec<Variable>) -> Vec<Variable> {
    variables.extend((!variables.contains(&this())).then(this));
    variables
}

fn of_nothing(aggregate: &AggregateExpression) -> Option<Expression> {
    match aggregate {
        AggregateExpression::CountSolutions { .. } => Some(typed("0", xsd::INTEGER)),
        AggregateExpression::FunctionCall { name, .. } => match name {
            AggregateFunction::Count | AggregateFunction::Sum | AggregateFunction::Avg => {
                Some(typed("0", xsd::INTEGER))
            }
            AggregateFunction::GroupConcat { .. } => Some(text("")),
            _ => None,
        },
    }
}
