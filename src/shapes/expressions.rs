//! The node expressions of `sh:values` as SPARQL algebra.

use itertools::Itertools;
use spargebra::algebra::{AggregateFunction, GraphPattern};
use spargebra::term::Variable;

use super::graph::{ShapesGraph, prefixed};
use super::query::{Parsed, Purpose, this};
use super::unchecked::Cause;
use crate::rdf::vocab::{rdf, rdfs, sh, shnex};
use crate::rdf::{Path, Term};
use crate::sparql::algebra::{
    aggregate, along, bind, bound, distinct, exists, filter, group, join, named, one_of, project, union, var, variable,
};

const MAX_DEPTH: usize = 8;

/// The first of the result's variables holds the values.
pub(super) fn read(graph: ShapesGraph<'_>, expression: &Term) -> Result<Parsed, Cause> {
    nested(graph, expression, 0, false)
}

/// With `for_sum`, a value comes once for each resource that holds it.
fn nested(graph: ShapesGraph<'_>, expression: &Term, depth: usize, for_sum: bool) -> Result<Parsed, Cause> {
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
    let function = match name {
        _ if depth > MAX_DEPTH => return Err(Cause::IllFormed(format!("it is nested over {MAX_DEPTH} deep"))),
        "select" => return query(graph, expression, operand.text()),
        "sparqlExpr" => return query(graph, expression, &format!("SELECT (({}\n) AS {result}) {{}}", operand.text())),
        "path" | "pathValues" => {
            let path = graph.path(operand).map_err(Cause::IllFormed)?.path();
            let pattern = match for_sum {
                true => distinct(held(&this(), &path, &result, &mut 0), vec![result.clone(), holder()]),
                false => distinct(along(this(), &path, result.clone()), vec![result.clone()]),
            };
            return Ok(Parsed { pattern, base_iri: None, variables: vec![result], identity: format!("{path:?}") });
        }
        "count" => AggregateFunction::Count,
        "sum" => AggregateFunction::Sum,
        "min" => AggregateFunction::Min,
        "max" => AggregateFunction::Max,
        _ => return Err(unsupported()),
    };
    let Parsed { pattern, base_iri, variables, identity } = nested(graph, operand, depth + 1, name == "sum")?;
    let total = variable(&format!("_total{depth}"));
    let values = filter(pattern, bound(&variables[0]));
    let grouped = group(values, &[], vec![(total.clone(), aggregate(function, &variables[0]))]);
    let pattern = project(bind(grouped, var(&total), &result), vec![result.clone()]);
    Ok(Parsed { pattern, base_iri, variables: vec![result], identity: format!("{name}({identity})") })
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

/// The same values, but none for a node that is not an instance of one of the classes.
pub(super) fn only_for_instances(parsed: Parsed, classes: &[Term]) -> Parsed {
    let [has_class, subclass_of] = [rdf::TYPE, rdfs::SUB_CLASS_OF].map(|iri| Path::predicate(Term::iri(iri)));
    let (to_class, class) =
        (Path::Sequence(vec![has_class, Path::ZeroOrMore(Box::new(subclass_of))]), variable("_class"));
    let is_listed =
        one_of(var(&class), classes.iter().filter(|class| class.is_iri()).map(|class| named(class).into()).collect());
    let is_instance = filter(GraphPattern::default(), exists(filter(along(this(), &to_class, class), is_listed)));
    let pattern = project(join(is_instance, parsed.pattern), parsed.variables.clone());
    Parsed { pattern, identity: format!("{} for {classes:?}", parsed.identity), ..parsed }
}
