//! `sh:sum`, `sh:min` and `sh:max` as aggregates of our own, and what another engine is asked in their place.
//!
//! SPARQL's aggregates may stop at 64 bits, and leave the order of most datatypes to the engine.

use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern};
use spargebra::term::{NamedNode, Variable};

use super::tree::each_pattern;
use crate::literal::Total;
use crate::rdf::vocab::xsd;
use crate::sparql::algebra::{
    aggregate, all, bind, bound, call, choose, equal, filter, group, iri, not, of, project, text, typed, var, variable,
};

/// What [`vouched`] gives in place of a total that the gateway must work out itself.
pub(crate) const IN_DOUBT: &str = "urn:shapegate:in-doubt";

/// The datatypes that every engine orders as we do, so long as all the values have one of them and match its pattern.
const ORDERED_ALIKE: [(&str, &str); 5] = [
    (xsd::STRING, "^[ -~]*$"),
    (xsd::G_YEAR, "^[0-9]{4}$"),
    (xsd::DATE, "^[0-9]{4}-[0-9]{2}-[0-9]{2}$"),
    (xsd::DATE_TIME, "^[0-9]{4}-[0-9-]{5}T[0-9]{2}:[0-9]{2}:[0-9.]+$"),
    (xsd::DATE_TIME, "^[0-9]{4}-[0-9-]{5}T[0-9]{2}:[0-9]{2}:[0-9.]+(Z|[+-][0-9:]{5})$"),
];

/// The name under which the gateway's evaluator knows the aggregate.
pub(crate) fn function(total: Total) -> NamedNode {
    iri(&format!("urn:shapegate:{}", total.name()))
}

/// One solution, which binds `result` to the aggregate of `operand` over the solutions that bind `value`.
pub(crate) fn aggregated(
    pattern: GraphPattern,
    value: &Variable,
    (function, operand): (AggregateFunction, Expression),
    result: &Variable,
) -> GraphPattern {
    let [each, total] = ["each", "total"].map(|suffix| beside(result, suffix));
    let values = bind(filter(pattern, bound(value)), operand, &each);
    let grouped = group(values, &[], vec![(total.clone(), aggregate(function, &each))]);
    project(bind(grouped, var(&total), result), vec![result.clone()])
}

/// For a total that [`aggregated`] made, which one it is and a query for its values.
pub(super) fn taken_apart(pattern: &GraphPattern) -> Option<(Total, GraphPattern)> {
    let GraphPattern::Project { inner, .. } = pattern else { return None };
    let GraphPattern::Extend { inner, .. } = &**inner else { return None };
    let (total, GraphPattern::Extend { inner, .. }, ..) = parts(inner)? else { return None };
    let GraphPattern::Filter { inner, expr: Expression::Bound(value) } = &**inner else { return None };
    let values = match &**inner {
        GraphPattern::Project { variables, .. } if variables.len() == 1 => (**inner).clone(),
        other => project(other.clone(), vec![value.clone()]),
    };
    Some((total, values))
}

/// With SPARQL's aggregates in place of ours.
pub(super) fn standard(pattern: GraphPattern) -> GraphPattern {
    replaced(pattern, |total, values, each, result| {
        group(values.clone(), &[], vec![(result.clone(), aggregate(counterpart(total), each))])
    })
}

/// With SPARQL's aggregates in place of ours where they are sure to agree, and elsewhere [`IN_DOUBT`].
pub(crate) fn vouched(pattern: GraphPattern) -> GraphPattern {
    replaced(pattern, |total, values, each, result| {
        let [kind, least, most, found] = ["kind", "least", "most", "found"].map(|suffix| beside(result, suffix));
        let aggregates = vec![
            (found.clone(), aggregate(counterpart(total), each)),
            (least.clone(), aggregate(AggregateFunction::Min, &kind)),
            (most.clone(), aggregate(AggregateFunction::Max, &kind)),
        ];
        let grouped = group(bind(values.clone(), kind_of(total, each), &kind), &[], aggregates);
        let is_sure = all(vec![equal(var(&least), var(&most)), not(equal(var(&least), number(0)))]);
        let in_doubt = || Expression::from(iri(IN_DOUBT));
        let checked = choose(is_sure, Expression::Coalesce(vec![var(&found), in_doubt()]), in_doubt());
        bind(grouped, choose(bound(&least), checked, var(&found)), result)
    })
}

/// A number that is the same for values which an engine can be trusted to total together, and 0 for any other value.
fn kind_of(total: Total, value: &Variable) -> Expression {
    // `NaN` is not equal to itself.
    let is_number = all(vec![of(Function::IsNumeric, value), equal(var(value), var(value))]);
    let others = ORDERED_ALIKE.into_iter().filter(|_| total != Total::Sum).map(|(datatype, pattern)| {
        let matches = call(Function::Regex, [of(Function::Str, value), text(pattern)]);
        all(vec![equal(of(Function::Datatype, value), iri(datatype).into()), matches])
    });
    let kinds = others.chain([is_number]).zip(1..);
    Expression::Coalesce(vec![kinds.fold(number(0), |rest, (test, kind)| choose(test, number(kind), rest)), number(0)])
}

fn replaced(
    mut pattern: GraphPattern,
    replacement: impl Fn(Total, &GraphPattern, &Variable, &Variable) -> GraphPattern,
) -> GraphPattern {
    each_pattern(&mut pattern, &mut |part| {
        if let Some((total, values, each, result)) = parts(part) {
            *part = replacement(total, values, each, result);
        }
    });
    pattern
}

/// Of a group with an aggregate of ours: which it is, what it groups, the variable that it reads and the one it binds.
fn parts(pattern: &GraphPattern) -> Option<(Total, &GraphPattern, &Variable, &Variable)> {
    let GraphPattern::Group { inner, aggregates, .. } = pattern else { return None };
    let [(result, AggregateExpression::FunctionCall { name: AggregateFunction::Custom(name), expr, .. })] =
        &aggregates[..]
    else {
        return None;
    };
    let Expression::Variable(each) = expr else { return None };
    Some((Total::ALL.into_iter().find(|&total| function(total) == *name)?, inner, each, result))
}

fn counterpart(total: Total) -> AggregateFunction {
    match total {
        Total::Sum => AggregateFunction::Sum,
        Total::Min => AggregateFunction::Min,
        Total::Max => AggregateFunction::Max,
    }
}

fn beside(name: &Variable, suffix: &str) -> Variable {
    variable(&format!("{}_{suffix}", name.as_str()))
}

fn number(value: u8) -> Expression {
    typed(value.to_string(), xsd::INTEGER)
}
