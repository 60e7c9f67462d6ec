//! The node expressions of `sh:values` as SPARQL algebra.

use itertools::Itertools;
use spargebra::algebra::{AggregateFunction, Expression, Function, GraphPattern};
use spargebra::term::Variable;

use super::graph::{ShapesGraph, prefixed};
use super::query::{Parsed, Purpose, this};
use super::unchecked::Cause;
use crate::rdf::vocab::{rdf, rdfs, sh, shnex};
use crate::rdf::{Path, Term};
use crate::sparql::algebra::{
    aggregate, along, any, bind, bound, call, choose, distinct, exists, filter, group, hop, join, named, of, one_of,
    project, text, union, var, variable,
};
use crate::sparql::can_name;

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
            let mut parsed = values_along(&path, result.clone());
            if for_sum {
                parsed.pattern = distinct(held(&this(), &path, &result, &mut 0), vec![result, holder()]);
            }
            return Ok(parsed);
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
    let (value, operand) = (&variables[0], variable(&format!("_operand{depth}")));
    let values = bind(values, if name == "sum" { without_padding(value) } else { var(value) }, &operand);
    let grouped = group(values, &[], vec![(total.clone(), aggregate(function, &operand))]);
    let pattern = project(bind(grouped, var(&total), &result), vec![result.clone()]);
    Ok(Parsed { pattern, base_iri, variables: vec![result], identity: format!("{name}({identity})") })
}

pub(super) fn values_along(path: &Path, result: Variable) -> Parsed {
    let pattern = distinct(along(this(), path, result.clone()), vec![result.clone()]);
    Parsed { pattern, base_iri: None, variables: vec![result], identity: format!("{path:?}") }
}

/// A number with white space around it is a value here, and none to SPARQL.
fn without_padding(value: &Variable) -> Expression {
    let trimmed = call(Function::Replace, [of(Function::Str, value), text(r"^\s+|\s+$"), text("")]);
    choose(of(Function::IsNumeric, value), var(value), call(Function::StrDt, [trimmed, of(Function::Datatype, value)]))
}

/// The shapes' targets as patterns over `$this`. An `sh:targetWhere` is among them if it only asks for `sh:hasValue`s.
pub(super) fn targets(graph: ShapesGraph<'_>, shapes: &[&Term]) -> Vec<GraphPattern> {
    let mut patterns = Vec::new();
    for (parameter, inverse) in [(sh::TARGET_SUBJECTS_OF, false), (sh::TARGET_OBJECTS_OF, true)] {
        let having = |predicate: &Term| hop(this().into(), named(predicate), inverse, variable("_other").into());
        patterns.extend(graph.iris(shapes, parameter).into_iter().map(having));
    }
    let is_node = |node: &Term| filter(GraphPattern::default(), one_of(var(&this()), vec![named(node).into()]));
    patterns.extend(graph.iris(shapes, sh::TARGET_NODE).into_iter().map(is_node));
    let has_only = |shape: &Term, allowed: &[&str]| {
        let mut predicates = graph.0.about(shape).iter().map(|(predicate, _)| predicate.text());
        predicates.all(|predicate| !predicate.starts_with(sh::NS) || allowed.contains(&predicate))
    };
    let has_values = |property: &Term| {
        let path = graph.path(graph.0.object(property, sh::PATH)?).ok()?.path();
        let each = graph
            .0
            .objects(property, sh::HAS_VALUE)
            .map(|value| Some(along(this(), &path, can_name(value).then(|| value.as_oxrdf().into_owned())?)));
        each.collect::<Option<Vec<_>>>().filter(|_| has_only(property, &[sh::PATH, sh::HAS_VALUE]))
    };
    for selecting in graph.values(shapes, sh::TARGET_WHERE).into_iter().filter(|shape| has_only(shape, &[sh::PROPERTY]))
    {
        let each: Option<Vec<_>> = graph.0.objects(selecting, sh::PROPERTY).map(has_values).collect();
        patterns.extend(each.into_iter().flatten().flatten().reduce(join));
    }
    patterns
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

/// The same values, but none for a node that is not an instance of one of the classes and matches none of the targets.
pub(super) fn only_for_instances(parsed: Parsed, classes: &[Term], targets: &[GraphPattern]) -> Parsed {
    let [has_class, subclass_of] = [rdf::TYPE, rdfs::SUB_CLASS_OF].map(|iri| Path::predicate(Term::iri(iri)));
    let (to_class, class) =
        (Path::Sequence(vec![has_class, Path::ZeroOrMore(Box::new(subclass_of))]), variable("_class"));
    let is_listed =
        one_of(var(&class), classes.iter().filter(|class| class.is_iri()).map(|class| named(class).into()).collect());
    let by_class = (!classes.is_empty()).then(|| filter(along(this(), &to_class, class), is_listed));
    let ways = by_class.into_iter().chain(targets.iter().cloned());
    let is_instance = filter(GraphPattern::default(), any(ways.map(exists).collect()));
    let pattern = project(join(is_instance, parsed.pattern), parsed.variables.clone());
    Parsed { pattern, identity: format!("{} for {classes:?} {targets:?}", parsed.identity), ..parsed }
}
