//! Short constructors for `spargebra`'s trees.

use spargebra::Query;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression, PropertyPathExpression,
};
use spargebra::term::{GroundTerm, Literal, NamedNode, NamedNodePattern, TermPattern, TriplePattern, Variable};

use super::{can_name, containers};
use crate::literal::Comparison;
use crate::rdf::{Path, Term};

pub(crate) fn select(pattern: GraphPattern) -> Query {
    Query::Select { dataset: None, pattern, base_iri: None }
}

pub(crate) fn select_distinct(columns: &[&Variable], pattern: GraphPattern) -> Query {
    select(distinct(pattern, columns.iter().copied().cloned().collect()))
}

/// Joins neighbours pairwise, so that a long list gives a shallow tree.
fn balanced<T>(mut parts: Vec<T>, pair: impl Fn(Box<T>, Box<T>) -> T) -> Option<T> {
    while parts.len() > 1 {
        let mut rest = parts.into_iter();
        parts = std::iter::from_fn(|| {
            let left = rest.next()?;
            Some(match rest.next() {
                Some(right) => pair(Box::new(left), Box::new(right)),
                None => left,
            })
        })
        .collect();
    }
    parts.pop()
}

pub(crate) fn variable(name: &str) -> Variable {
    Variable::new_unchecked(name)
}

pub(crate) fn iri(text: &str) -> NamedNode {
    NamedNode::new_unchecked(text)
}

pub(crate) fn named(term: &Term) -> NamedNode {
    iri(term.text())
}

pub(crate) fn ground(term: &Term) -> Option<GroundTerm> {
    can_name(term).then(|| term.as_oxrdf().into_owned().try_into().ok()).flatten()
}

pub(crate) fn constant(term: &Term) -> Option<Expression> {
    Some(match ground(term)? {
        GroundTerm::NamedNode(iri) => iri.into(),
        GroundTerm::Literal(literal) => literal.into(),
        GroundTerm::Triple(_) => return None,
    })
}

/// `VALUES` of one variable. Leaves out the terms that a query cannot name.
pub(crate) fn among(variable: &Variable, terms: &[Term]) -> GraphPattern {
    table(&[variable], terms.iter().filter(|term| can_name(term)).map(std::slice::from_ref))
}

/// `VALUES`. A row with a blank node is left out, as it would leave its variable free to match anything.
pub(crate) fn table<'t>(variables: &[&Variable], rows: impl Iterator<Item = &'t [Term]>) -> GraphPattern {
    let cell = |term: &Term| GroundTerm::try_from(term.as_oxrdf().into_owned()).ok().map(Some);
    let bindings = rows.filter_map(|row| row.iter().map(cell).collect()).collect();
    GraphPattern::Values { variables: variables.iter().copied().cloned().collect(), bindings }
}

pub(crate) fn triple(
    subject: &Variable,
    predicate: impl Into<NamedNodePattern>,
    object: impl Into<TermPattern>,
) -> GraphPattern {
    hop(subject.clone().into(), predicate, false, object.into())
}

/// One statement between two nodes, whose subject is `to` if it is followed backwards.
pub(crate) fn hop(
    from: TermPattern,
    predicate: impl Into<NamedNodePattern>,
    inverse: bool,
    to: TermPattern,
) -> GraphPattern {
    let (subject, object) = if inverse { (to, from) } else { (from, to) };
    GraphPattern::Bgp { patterns: vec![TriplePattern { subject, predicate: predicate.into(), object }] }
}

pub(crate) fn along(from: impl Into<TermPattern>, path: &Path, to: impl Into<TermPattern>) -> GraphPattern {
    let (from, to) = (from.into(), to.into());
    if let Some(pattern) = containers::along_numbers(&from, path, &to) {
        return pattern;
    }
    let Some(step) = path.as_step() else {
        return GraphPattern::Path { subject: from, path: property_path(path), object: to };
    };
    hop(from, named(&step.predicate), step.inverse, to)
}

fn property_path(path: &Path) -> PropertyPathExpression {
    use PropertyPathExpression as Expression;
    let inner = |path: &Path| Box::new(property_path(path));
    let joined = |parts: &[Path], pair: fn(_, _) -> _| {
        balanced(parts.iter().map(property_path).collect(), pair).unwrap_or(Expression::NegatedPropertySet(Vec::new()))
    };
    match path {
        Path::Step(step) if step.inverse => Expression::Reverse(Box::new(named(&step.predicate).into())),
        Path::Step(step) => named(&step.predicate).into(),
        Path::Sequence(parts) => joined(parts, Expression::Sequence),
        Path::Alternative(parts) => joined(parts, Expression::Alternative),
        Path::ZeroOrMore(path) => Expression::ZeroOrMore(inner(path)),
        Path::OneOrMore(path) => Expression::OneOrMore(inner(path)),
        Path::ZeroOrOne(path) => Expression::ZeroOrOne(inner(path)),
    }
}

pub(crate) fn join(left: impl Into<Option<GraphPattern>>, right: GraphPattern) -> GraphPattern {
    match left.into() {
        Some(left) => GraphPattern::Join { left: Box::new(left), right: Box::new(right) },
        None => right,
    }
}

/// Runs `right` once for each solution of `left`. It is not SPARQL 1.1.
pub(crate) fn lateral(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    GraphPattern::Lateral { left: Box::new(left), right: Box::new(right) }
}

pub(crate) fn optional(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    let (right, expression) = match right {
        GraphPattern::Filter { inner, expr } => (inner, Some(expr)),
        other => (Box::new(other), None),
    };
    GraphPattern::LeftJoin { left: Box::new(left), right, expression }
}

pub(crate) fn union(branches: Vec<GraphPattern>) -> GraphPattern {
    balanced(branches, |left, right| GraphPattern::Union { left, right })
        .unwrap_or_else(|| filter(GraphPattern::default(), truth(false)))
}

pub(crate) fn filter(pattern: GraphPattern, expression: Expression) -> GraphPattern {
    match pattern {
        _ if expression == truth(true) => pattern,
        GraphPattern::Filter { expr, inner } => GraphPattern::Filter { expr: all(vec![expr, expression]), inner },
        _ => GraphPattern::Filter { expr: expression, inner: Box::new(pattern) },
    }
}

pub(crate) fn bind(pattern: GraphPattern, expression: Expression, variable: &Variable) -> GraphPattern {
    GraphPattern::Extend { inner: Box::new(pattern), variable: variable.clone(), expression }
}

pub(crate) fn project(pattern: GraphPattern, variables: Vec<Variable>) -> GraphPattern {
    GraphPattern::Project { inner: Box::new(pattern), variables }
}

pub(crate) fn distinct(pattern: GraphPattern, variables: Vec<Variable>) -> GraphPattern {
    GraphPattern::Distinct { inner: Box::new(project(pattern, variables)) }
}

pub(crate) fn order_by(pattern: GraphPattern, keys: Vec<OrderExpression>) -> GraphPattern {
    if keys.is_empty() { pattern } else { GraphPattern::OrderBy { inner: Box::new(pattern), expression: keys } }
}

pub(crate) fn slice(pattern: GraphPattern, start: usize, length: Option<usize>) -> GraphPattern {
    if start == 0 && length.is_none() {
        pattern
    } else {
        GraphPattern::Slice { inner: Box::new(pattern), start, length }
    }
}

pub(crate) fn group(
    pattern: GraphPattern,
    by: &[Variable],
    aggregates: Vec<(Variable, AggregateExpression)>,
) -> GraphPattern {
    GraphPattern::Group { inner: Box::new(pattern), variables: by.to_vec(), aggregates }
}

pub(crate) fn aggregate(name: AggregateFunction, of: &Variable) -> AggregateExpression {
    AggregateExpression::FunctionCall { name, expr: var(of), distinct: false }
}

pub(crate) fn count_distinct(of: &Variable) -> AggregateExpression {
    AggregateExpression::FunctionCall { name: AggregateFunction::Count, expr: var(of), distinct: true }
}

pub(crate) fn var(variable: &Variable) -> Expression {
    Expression::Variable(variable.clone())
}

pub(crate) fn text(text: &str) -> Expression {
    Literal::new_simple_literal(text).into()
}

pub(crate) fn typed(text: impl Into<String>, datatype: &str) -> Expression {
    Literal::new_typed_literal(text, NamedNode::new_unchecked(datatype)).into()
}

pub(crate) fn truth(value: bool) -> Expression {
    Literal::from(value).into()
}

pub(crate) fn call(function: Function, arguments: impl Into<Vec<Expression>>) -> Expression {
    Expression::FunctionCall(function, arguments.into())
}

/// A function of one variable.
pub(crate) fn of(function: Function, variable: &Variable) -> Expression {
    call(function, [var(variable)])
}

pub(crate) fn cast(datatype: &str, value: Expression) -> Expression {
    call(Function::Custom(NamedNode::new_unchecked(datatype)), [value])
}

pub(crate) fn all(mut parts: Vec<Expression>) -> Expression {
    parts.retain(|part| *part != truth(true));
    balanced(parts, Expression::And).unwrap_or_else(|| truth(true))
}

pub(crate) fn any(mut parts: Vec<Expression>) -> Expression {
    parts.retain(|part| *part != truth(false));
    balanced(parts, Expression::Or).unwrap_or_else(|| truth(false))
}

/// `!!x` is a syntax error in SPARQL 1.1.
pub(crate) fn not(expression: Expression) -> Expression {
    match expression {
        Expression::Not(inner) => *inner,
        other => Expression::Not(Box::new(other)),
    }
}

pub(crate) fn exists(pattern: GraphPattern) -> Expression {
    Expression::Exists(Box::new(pattern))
}

pub(crate) fn bound(variable: &Variable) -> Expression {
    Expression::Bound(variable.clone())
}

pub(crate) fn equal(left: Expression, right: Expression) -> Expression {
    Expression::Equal(Box::new(left), Box::new(right))
}

/// Virtuoso's `IN` never finds a text with a character beyond ASCII, though its `=` does.
pub(crate) fn one_of(value: Expression, members: Vec<Expression>) -> Expression {
    let (apart, listed): (Vec<_>, Vec<_>) =
        members.into_iter().partition(|member| matches!(member, Expression::Literal(text) if !text.value().is_ascii()));
    let is_listed = match <[Expression; 1]>::try_from(listed) {
        Ok([only]) => equal(value.clone(), only),
        Err(members) if members.is_empty() => truth(false),
        Err(members) => Expression::In(Box::new(value.clone()), members),
    };
    any(apart.into_iter().map(|member| equal(value.clone(), member)).chain([is_listed]).collect())
}

pub(crate) fn compare(left: Expression, comparison: Comparison, right: Expression) -> Expression {
    let (left, right) = (Box::new(left), Box::new(right));
    match comparison {
        Comparison::Less => Expression::Less(left, right),
        Comparison::LessOrEqual => Expression::LessOrEqual(left, right),
        Comparison::Greater => Expression::Greater(left, right),
        Comparison::GreaterOrEqual => Expression::GreaterOrEqual(left, right),
    }
}

pub(crate) fn choose(condition: Expression, then: Expression, otherwise: Expression) -> Expression {
    Expression::If(Box::new(condition), Box::new(then), Box::new(otherwise))
}
