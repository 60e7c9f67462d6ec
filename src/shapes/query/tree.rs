//! Walks over SPARQL algebra.

use std::collections::BTreeSet;

use spargebra::algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression, PropertyPathExpression};
use spargebra::term::{TermPattern, TriplePattern, Variable};

use crate::sparql::algebra::{join, variable};

pub(super) type Variables = BTreeSet<Variable>;

/// The patterns and the expressions that lie directly in a pattern.
pub(super) fn parts(pattern: &mut GraphPattern) -> (Vec<&mut GraphPattern>, Vec<&mut Expression>) {
    use GraphPattern::*;
    match pattern {
        Bgp { .. } | Path { .. } | Values { .. } => (vec![], vec![]),
        Join { left, right } | Lateral { left, right } | Union { left, right } | Minus { left, right } => {
            (vec![left, right], vec![])
        }
        LeftJoin { left, right, expression } => (vec![left, right], expression.iter_mut().collect()),
        Filter { inner, expr: expression } | Extend { inner, expression, .. } => (vec![inner], vec![expression]),
        OrderBy { inner, expression } => (
            vec![inner],
            expression.iter_mut().map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| key).collect(),
        ),
        Group { inner, aggregates, .. } => {
            let arguments = aggregates.iter_mut().filter_map(|(_, aggregate)| match aggregate {
                AggregateExpression::FunctionCall { expr, .. } => Some(expr),
                AggregateExpression::CountSolutions { .. } => None,
            });
            (vec![inner], arguments.collect())
        }
        Graph { inner, .. } | Service { inner, .. } | Project { inner, .. } => (vec![inner], vec![]),
        Distinct { inner } | Reduced { inner } | Slice { inner, .. } => (vec![inner], vec![]),
    }
}

/// Visits the expression and its operands at any depth, but not the inside of an `EXISTS`.
pub(super) fn each_operand(expression: &mut Expression, visit: &mut dyn FnMut(&mut Expression)) {
    use Expression::*;
    visit(expression);
    let operands: Vec<&mut Expression> = match expression {
        NamedNode(_) | Literal(_) | Variable(_) | Bound(_) | Exists(_) => vec![],
        UnaryPlus(a) | UnaryMinus(a) | Not(a) => vec![a],
        Or(a, b) | And(a, b) | Equal(a, b) | SameTerm(a, b) => vec![a, b],
        Greater(a, b) | GreaterOrEqual(a, b) | Less(a, b) | LessOrEqual(a, b) => vec![a, b],
        Add(a, b) | Subtract(a, b) | Multiply(a, b) | Divide(a, b) => vec![a, b],
        If(a, b, c) => vec![a, b, c],
        In(a, list) => list.iter_mut().chain([&mut **a]).collect(),
        Coalesce(list) | FunctionCall(_, list) => list.iter_mut().collect(),
    };
    operands.into_iter().for_each(|operand| each_operand(operand, visit));
}

pub(super) fn each_exists(expression: &mut Expression, visit: &mut dyn FnMut(&mut GraphPattern)) {
    each_operand(expression, &mut |operand| {
        if let Expression::Exists(pattern) = operand {
            visit(pattern);
        }
    });
}

/// Visits the patterns directly in a pattern, with those of its `EXISTS`.
fn each_child(pattern: &mut GraphPattern, visit: &mut dyn FnMut(&mut GraphPattern)) {
    let (patterns, expressions) = parts(pattern);
    patterns.into_iter().for_each(&mut *visit);
    expressions.into_iter().for_each(|expression| each_exists(expression, visit));
}

/// Visits every pattern, the inner ones first.
pub(super) fn each_pattern(pattern: &mut GraphPattern, visit: &mut dyn FnMut(&mut GraphPattern)) {
    each_child(pattern, &mut |child| each_pattern(child, visit));
    visit(pattern);
}

pub(crate) fn contains(pattern: &GraphPattern, is_sought: impl Fn(&GraphPattern) -> bool) -> bool {
    let mut found = false;
    each_pattern(&mut pattern.clone(), &mut |part| found |= is_sought(part));
    found
}

/// The variables that its solutions may bind.
pub(super) fn in_scope(pattern: &GraphPattern) -> Variables {
    let mut variables = Variables::new();
    pattern.on_in_scope_variable(|variable| _ = variables.insert(variable.clone()));
    variables
}

/// The variables that all its solutions bind.
pub(super) fn certain(pattern: &GraphPattern) -> Variables {
    use GraphPattern::*;
    match pattern {
        Bgp { .. } | Path { .. } => in_scope(pattern),
        Join { left, right } | Lateral { left, right } => &certain(left) | &certain(right),
        Union { left, right } => &certain(left) & &certain(right),
        LeftJoin { left, .. } | Minus { left, .. } => certain(left),
        Filter { inner, .. } | Extend { inner, .. } | OrderBy { inner, .. } | Graph { inner, .. } => certain(inner),
        Distinct { inner } | Reduced { inner } | Slice { inner, .. } => certain(inner),
        Project { inner, variables } | Group { inner, variables, .. } => {
            &certain(inner) & &variables.iter().cloned().collect()
        }
        Values { .. } | Service { .. } => Variables::new(),
    }
}

/// The variables that occur anywhere in it.
pub(crate) fn mentioned(pattern: &GraphPattern) -> Variables {
    let mut variables = Variables::new();
    each_pattern(&mut pattern.clone(), &mut |part| {
        variables.extend(in_scope(part));
        for expression in parts(part).1 {
            each_operand(expression, &mut |operand| {
                if let Expression::Variable(variable) | Expression::Bound(variable) = operand {
                    variables.insert(variable.clone());
                }
            });
        }
    });
    variables
}

pub(super) fn mentioned_in(expression: &Expression) -> Variables {
    mentioned(&GraphPattern::Filter { expr: expression.clone(), inner: Box::default() })
}

/// The operands of nested joins, with each statement pattern by itself.
pub(super) fn conjuncts(pattern: GraphPattern) -> Vec<GraphPattern> {
    match pattern {
        GraphPattern::Join { left, right } => [*left, *right].into_iter().flat_map(conjuncts).collect(),
        GraphPattern::Bgp { patterns } => patterns.into_iter().map(single).collect(),
        other => vec![other],
    }
}

pub(super) fn single(statement: TriplePattern) -> GraphPattern {
    GraphPattern::Bgp { patterns: vec![statement] }
}

/// The same pattern in a form whose text means the same. `spargebra` prints no braces around a first operand, or
/// around a join in a join, which would widen the scope of a `FILTER` or an `OPTIONAL`.
pub(crate) fn printable(mut pattern: GraphPattern) -> GraphPattern {
    each_pattern(&mut pattern, &mut |part| match part {
        GraphPattern::Join { .. } => {
            *part = conjuncts(std::mem::take(part)).into_iter().fold(GraphPattern::default(), join)
        }
        GraphPattern::LeftJoin { .. } | GraphPattern::Minus { .. } | GraphPattern::Extend { .. } => {
            for operand in parts(part).0.into_iter().filter(|operand| matches!(operand, GraphPattern::Filter { .. })) {
                *operand = join(GraphPattern::default(), std::mem::take(operand));
            }
        }
        _ => {}
    });
    pattern
}

/// What it reads of the data, with a pattern for each step of a path.
pub(crate) fn statements(pattern: &GraphPattern) -> Vec<TriplePattern> {
    fn gather(pattern: &mut GraphPattern, hops: &mut Hops) {
        if !matches!(pattern, GraphPattern::Graph { .. }) {
            hops.add(pattern);
            each_child(pattern, &mut |child| gather(child, hops));
        }
    }
    let mut hops = Hops::default();
    gather(&mut pattern.clone(), &mut hops);
    hops.found.into_iter().map(|(statement, _)| statement).collect()
}

/// Takes patterns apart into single statements, each with the rest of its path.
#[derive(Default)]
pub(super) struct Hops {
    pub found: Vec<(TriplePattern, Vec<GraphPattern>)>,
    variables: usize,
}

impl Hops {
    pub(super) fn add(&mut self, pattern: &GraphPattern) {
        match pattern {
            GraphPattern::Bgp { patterns } => self.found.extend(patterns.iter().map(|each| (each.clone(), Vec::new()))),
            GraphPattern::Path { subject, path, object } => self.add_path(subject, path, object, &[]),
            _ => {}
        }
    }

    fn add_path(&mut self, from: &TermPattern, path: &PropertyPathExpression, to: &TermPattern, rest: &[GraphPattern]) {
        use PropertyPathExpression::*;
        let along = |subject: &TermPattern, path: &PropertyPathExpression, object: &TermPattern| GraphPattern::Path {
            subject: subject.clone(),
            path: path.clone(),
            object: object.clone(),
        };
        let statement =
            |predicate| (TriplePattern { subject: from.clone(), predicate, object: to.clone() }, rest.to_vec());
        match path {
            NamedNode(predicate) => self.found.push(statement(predicate.clone().into())),
            NegatedPropertySet(_) => {
                let predicate = self.fresh();
                self.found.push(statement(predicate.into()));
            }
            Reverse(inner) => self.add_path(to, inner, from, rest),
            ZeroOrOne(inner) => self.add_path(from, inner, to, rest),
            Alternative(left, right) => [left, right].into_iter().for_each(|part| self.add_path(from, part, to, rest)),
            Sequence(left, right) => {
                let middle = &self.fresh().into();
                self.add_path(from, left, middle, &[rest, &[along(middle, right, to)]].concat());
                self.add_path(middle, right, to, &[rest, &[along(from, left, middle)]].concat());
            }
            ZeroOrMore(inner) | OneOrMore(inner) => {
                let (start, end, repeats) = (&self.fresh().into(), &self.fresh().into(), &ZeroOrMore(inner.clone()));
                self.add_path(
                    start,
                    inner,
                    end,
                    &[rest, &[along(from, repeats, start), along(end, repeats, to)]].concat(),
                );
            }
        }
    }

    /// No query can spell its name.
    fn fresh(&mut self) -> Variable {
        self.variables += 1;
        variable(&format!("hop {}", self.variables))
    }
}
