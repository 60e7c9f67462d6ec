//! The node expressions of `sh:values` as SPARQL algebra.

use itertools::Itertools;
use spargebra::algebra::{AggregateFunction, Expression, Function, GraphPattern};
use spargebra::term::Variable;

use super::graph::{ShapesGraph, prefixed};
use super::query::{Parsed, Purpose, this, totals};
use super::unchecked::Cause;
use crate::literal::Total;
use crate::rdf::vocab::{sh, shnex, xsd};
use crate::rdf::{Path, Term};
use crate::sparql::algebra::{
    along, bind, call, choose, distinct, equal, iri, join, named, of, project, union, var, variable,
};

const MAX_DEPTH: usize = 8;

/// The first of the result's variables holds the values.
pub(super) fn read(graph: ShapesGraph<'_>, property: &Term, expression: &Term) -> Result<Parsed, Cause> {
    let datatype = graph.iris(&[property], sh::DATATYPE).into_iter().find(|datatype| !datatype.is(xsd::STRING));
    nested(graph, expression, datatype, 0, false)
}

/// `datatype` is that of the field. With `for_sum`, a value comes once for each resource that holds it.
fn nested(
    graph: ShapesGraph<'_>,
    expression: &Term,
    datatype: Option<&Term>,
    depth: usize,
    for_sum: bool,
) -> Result<Parsed, Cause> {
    let parameters = graph.0.about(expression).iter().filter(|(predicate, _)| !predicate.is(sh::PREFIXES));
    let parameters = parameters.filter_map(|(predicate, object)| {
        let local = [sh::NS, shnex::NS].iter().find_map(|namespace| predicate.text().strip_prefix(namespace))?;
        Some((local, predicate, object))
    });
    let parameters: Vec<_> = parameters.collect();
    let unsupported = || {
        let names = parameters.iter().map(|(_, predicate, _)| prefixed(predicate.text())).join(" with ");
        let kind = if names.is_empty() { "a constant, a list or a function call" } else { &names };
        Cause::Unsupported(format!("only queries, paths, counts, sums, minima and maxima are computed, and not {kind}"))
    };
    let &[(name, _, operand)] = &parameters[..] else { return Err(unsupported()) };
    let result = variable(&format!("_result{depth}"));
    let total = match name {
        _ if depth > MAX_DEPTH => return Err(Cause::IllFormed(format!("it is nested over {MAX_DEPTH} deep"))),
        "select" => return query(graph, expression, operand.text()),
        "sparqlExpr" => return query(graph, expression, &format!("SELECT (({}\n) AS {result}) {{}}", operand.text())),
        "path" | "pathValues" => {
            let path = graph.path(operand).map_err(Cause::IllFormed)?.path();
            let mut parsed = values_along(&path, result.clone());
            if for_sum {
                parsed.pattern = distinct(held(&this(), &path, &result, &mut 0), vec![result, holder()]);
            }
            return Ok(parsed);
        }
        "count" => None,
        _ => Some(Total::ALL.into_iter().find(|total| total.name() == name).ok_or_else(unsupported)?),
    };
    let Parsed { pattern, base_iri, variables, identity } =
        nested(graph, operand, datatype, depth + 1, total == Some(Total::Sum))?;
    let function = total.map_or(AggregateFunction::Count, |total| AggregateFunction::Custom(totals::function(total)));
    let (value, datatype) = (&variables[0], datatype.filter(|_| matches!(total, Some(Total::Min | Total::Max))));
    let operand = datatype.map_or(var(value), |datatype| read_as(datatype, value));
    let pattern = totals::aggregated(pattern, value, (function, operand), &result);
    Ok(Parsed { pattern, base_iri, variables: vec![result], identity: format!("{name}({identity} {datatype:?})") })
}

pub(super) fn values_along(path: &Path, result: Variable) -> Parsed {
    let pattern = distinct(along(this(), path, result.clone()), vec![result.clone()]);
    Parsed { pattern, base_iri: None, variables: vec![result], identity: format!("{path:?}") }
}

/// A field reads plain text as its own datatype, and so must the order of its least and greatest value.
fn read_as(datatype: &Term, value: &Variable) -> Expression {
    let is_text = equal(of(Function::Datatype, value), iri(xsd::STRING).into());
    let typed = call(Function::StrDt, [var(value), named(datatype).into()]);
    Expression::Coalesce(vec![choose(is_text, typed, var(value)), var(value)])
}

fn query(graph: ShapesGraph<'_>, expression: &Term, text: &str) -> Result<Parsed, Cause> {
    let mut parsed = Parsed::read(graph.0, expression, text, Purpose::Values, None)?;
    parsed.check(Purpose::Values, &[])?;
    if parsed.variables == [this()] {
        let result = variable("_itself");
        parsed.pattern = project(bind(parsed.pattern, var(&this()), &result), vec![result.clone()]);
        parsed.variables = vec![result];
    }
    parsed.variables.retain(|name| *name != this());
    match parsed.variables.len() {
        1 => Ok(parsed),
        count => {
            Err(Cause::IllFormed(format!("its query selects {count} variables beside $this, and must select one")))
        }
    }
}

fn holder() -> Variable {
    variable("_holder")
}

/// Follows the path, and binds the node from which its last step starts.
fn held(from: &Variable, path: &Path, to: &Variable, variables: &mut usize) -> GraphPattern {
    let (earlier, last) = match path {
        Path::Sequence(parts) if parts.len() > 1 => {
            (Path::Sequence(parts[..parts.len() - 1].to_vec()), &parts[parts.len() - 1])
        }
        Path::OneOrMore(inner) => (Path::ZeroOrMore(inner.clone()), &**inner),
        Path::Alternative(parts) => return union(parts.iter().map(|part| held(from, part, to, variables)).collect()),
        _ => return bind(along(from.clone(), path, to.clone()), var(from), &holder()),
    };
    *variables += 1;
    let middle = variable(&format!("_middle{variables}"));
    join(along(from.clone(), &earlier, middle.clone()), held(&middle, last, to, variables))
}
