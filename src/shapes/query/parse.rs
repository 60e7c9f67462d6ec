//! The text of a shape's query to algebra, with what SHACL forbids refused.

use std::sync::Arc;

use indexmap::IndexSet;
use itertools::Itertools;
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{BlankNode, NamedNodePattern, TermPattern, TriplePattern, Variable};
use spargebra::{Query, SparqlParser};

use super::functions::hard_patterns;
use super::plan::can_take;
use super::tree::{certain, contains, each_operand, each_pattern, in_scope, mentioned, parts, single};
use super::{Need, SHAPES_GRAPH, ShapeQuery, this};
use crate::rdf::vocab::{owl, sh};
use crate::rdf::{Graph, Path, Prefixes, Term};
use crate::shapes::reachable;
use crate::shapes::unchecked::Cause;
use crate::sparql::algebra::{along, join, project, select, slice, variable};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Each solution is a violation.
    Select,
    /// A value for which it has no solution is a violation.
    Ask,
    Target,
    /// Its solutions are a focus node's computed values.
    Values,
}

#[derive(Clone)]
pub(crate) struct Parsed {
    pub pattern: GraphPattern,
    pub base_iri: Option<oxiri::Iri<String>>,
    /// What it projects, in order.
    pub variables: Vec<Variable>,
    /// Tells it from other queries.
    pub identity: String,
}

impl Parsed {
    /// `holder` is the node that has the text, and with it the `sh:prefixes`. `path` stands for `$PATH`.
    pub(crate) fn read(
        graph: &Graph,
        holder: &Term,
        text: &str,
        purpose: Purpose,
        path: Option<&Path>,
    ) -> Result<Self, Cause> {
        let (mut parser, mut identity) = (SparqlParser::new(), format!("{text} {path:?}"));
        for (prefix, namespace) in
            prefixes(graph, holder).into_iter().filter(|(prefix, _)| text.contains(&format!("{prefix}:")))
        {
            identity += &format!(" {prefix}:{namespace}");
            parser = parser.clone().with_prefix(prefix, namespace).unwrap_or(parser);
        }
        let query =
            parser.parse_query(text).map_err(|error| Cause::Forbidden(syntax_error(text, &error.to_string())))?;
        let (dataset, mut pattern, base_iri) = match (query, purpose == Purpose::Ask) {
            (Query::Select { dataset, pattern, base_iri }, false)
            | (Query::Ask { dataset, pattern, base_iri }, true) => (dataset, pattern, base_iri),
            (_, true) => return Err(Cause::Forbidden("it is no ASK query".to_owned())),
            (_, false) => return Err(Cause::Forbidden("it is no SELECT query".to_owned())),
        };
        if dataset.is_some() {
            return Err(Cause::Unsupported("FROM names graphs, and shapes see the data as one graph".to_owned()));
        }
        normalise(&mut pattern, path);
        let mut variables = Vec::new();
        pattern.on_in_scope_variable(|name| variables.push(name.clone()));
        Ok(Self { pattern, base_iri, variables, identity })
    }

    /// Refuses what SHACL forbids where `parameters` are pre-bound too, and what cannot be run.
    pub(crate) fn check(&self, purpose: Purpose, parameters: &[Variable]) -> Result<(), Cause> {
        if purpose == Purpose::Target && !self.variables.contains(&this()) {
            return Err(Cause::Forbidden("it does not select ?this".to_owned()));
        }
        if let Some(reason) = forbidden(&self.pattern, purpose, parameters) {
            return Err(Cause::Forbidden(reason));
        }
        let shapes_graph = NamedNodePattern::from(variable("shapesGraph"));
        if contains(&self.pattern, |part| matches!(part, GraphPattern::Graph { name, .. } if *name != shapes_graph)) {
            return Err(Cause::Unsupported("GRAPH names a graph, and shapes see the data as one graph".to_owned()));
        }
        if let Some(reason) = hard_patterns(&self.pattern, &[]).into_iter().find_map(Result::err) {
            return Err(Cause::Unsupported(reason));
        }
        unknown_function(&self.pattern)
            .map_or(Ok(()), |name| Err(Cause::Unsupported(format!("it calls the function {name}"))))
    }

    /// `shape` is the value of `$currentShape`. The first of `variables` is the result of a node expression.
    pub(crate) fn into_query(
        self,
        purpose: Purpose,
        shape: &Term,
        mut constants: Vec<(Variable, Term)>,
        shapes_graph: impl FnOnce() -> Arc<Graph>,
        needs: Vec<Need>,
    ) -> ShapeQuery {
        let Self { mut pattern, base_iri, variables, identity } = self;
        let (used, is_ask) = (mentioned(&pattern), purpose == Purpose::Ask);
        let implied = [(variable("currentShape"), shape.clone()), (variable("shapesGraph"), Term::iri(SHAPES_GRAPH))];
        constants.extend(implied.into_iter().filter(|(name, _)| used.contains(name)));
        let names: Vec<Variable> = constants.iter().map(|(name, _)| name.clone()).collect();
        let is_per_node = purpose != Purpose::Target
            || (certain(&pattern).contains(&this())
                && forbidden(&pattern, Purpose::Select, &names).is_none()
                && can_take(&pattern, &[this()].into()));
        let results = if is_ask { vec![variable("value")] } else { variables };
        if is_ask {
            pattern = slice(project(pattern, Vec::new()), 0, Some(1));
        }
        ShapeQuery {
            identity: format!("{identity} {constants:?}"),
            columns: [this()].into_iter().chain(results).chain(names).unique().collect(),
            shapes_graph: used.contains(&variable("shapesGraph")).then(shapes_graph),
            patterns: hard_patterns(&pattern, &constants).into_iter().flatten().collect(),
            pattern,
            base_iri,
            constants,
            is_per_node,
            needs,
            is_ask,
            is_target: purpose == Purpose::Target,
            holders: Default::default(),
            planned: Default::default(),
            triggers: Default::default(),
        }
    }
}

/// A later one overrides. Files often leave out `sh:prefixes`, so every declaration counts, after the well-known ones.
fn prefixes(graph: &Graph, holder: &Term) -> Vec<(String, String)> {
    let named = reachable(graph.objects(holder, sh::PREFIXES), |node| graph.objects(node, owl::IMPORTS));
    let declared = |node: &Term| {
        Some((graph.object(node, sh::PREFIX)?.text().to_owned(), graph.object(node, sh::NAMESPACE)?.text().to_owned()))
    };
    let anywhere = graph.pairs(sh::DECLARE).iter().filter_map(|(_, declaration)| declared(declaration)).sorted();
    let own = named.into_iter().flat_map(|node| graph.objects(node, sh::DECLARE).filter_map(declared).sorted());
    let well_known = Prefixes::well_known();
    let well_known = well_known.iter().map(|(prefix, namespace)| (prefix.to_owned(), namespace.to_owned()));
    well_known.chain(anywhere).chain(own).collect()
}

/// The parser lists every token that it would have taken, which helps less than the line itself.
fn syntax_error(text: &str, error: &str) -> String {
    let place = error.strip_prefix("error at ").and_then(|rest| rest.splitn(3, ':').collect_tuple());
    let Some((line, column, expected)) = place else { return format!("it does not parse: {error}") };
    let quoted =
        line.parse().ok().and_then(|number: usize| text.lines().nth(number.checked_sub(1)?)).unwrap_or_default();
    let cause = if expected.contains("Prefix not found") { ", where a prefix has no sh:declare" } else { "" };
    format!("it does not parse at line {line}, column {column}{cause}: {}", quoted.trim())
}

/// Fills in `$PATH`, and gives each blank node a variable.
fn normalise(pattern: &mut GraphPattern, path: Option<&Path>) {
    let mut labels = IndexSet::new();
    let mut name = |end: &mut TermPattern| name_blank_nodes(end, &mut labels);
    let placeholder = NamedNodePattern::from(variable("PATH"));
    each_pattern(pattern, &mut |part| match part {
        GraphPattern::Path { subject, object, .. } => [subject, object].into_iter().for_each(&mut name),
        GraphPattern::Bgp { patterns } => {
            patterns.iter_mut().flat_map(|each| [&mut each.subject, &mut each.object]).for_each(&mut name);
            if let Some(path) = path.filter(|_| patterns.iter().any(|each| each.predicate == placeholder)) {
                let filled = |each: TriplePattern| match each.predicate == placeholder {
                    true => along(each.subject, path, each.object),
                    false => single(each),
                };
                *part = patterns.drain(..).map(filled).reduce(join).unwrap_or_default();
            }
        }
        _ => {}
    });
}

fn name_blank_nodes(term: &mut TermPattern, labels: &mut IndexSet<BlankNode>) {
    match term {
        TermPattern::BlankNode(node) => {
            *term = variable(&format!("_blank{}", labels.insert_full(node.clone()).0)).into()
        }
        TermPattern::Triple(triple) => {
            name_blank_nodes(&mut triple.subject, labels);
            name_blank_nodes(&mut triple.object, labels);
        }
        _ => {}
    }
}

fn forbidden(pattern: &GraphPattern, purpose: Purpose, parameters: &[Variable]) -> Option<String> {
    let mut pre_bound = [parameters, &[variable("shapesGraph"), variable("currentShape")]].concat();
    let focus = [(purpose != Purpose::Target).then(this), (purpose == Purpose::Ask).then(|| variable("value"))];
    let focus: Vec<Variable> = focus.into_iter().flatten().collect();
    pre_bound.extend(focus.iter().cloned());
    let (mut reason, mut projections) = (None, Vec::new());
    each_pattern(&mut pattern.clone(), &mut |part| match part {
        GraphPattern::Service { .. } => reason = Some("SERVICE".to_owned()),
        GraphPattern::Minus { .. } if !focus.is_empty() => reason = Some("MINUS".to_owned()),
        GraphPattern::Values { .. } if !focus.is_empty() => reason = Some("VALUES".to_owned()),
        GraphPattern::Extend { variable, .. } if pre_bound.contains(variable) => {
            reason = Some(format!("AS {variable}"))
        }
        GraphPattern::Project { .. } => projections.push(in_scope(part)),
        _ => {}
    });
    // The last is that of the query itself.
    projections.pop();
    let hides_focus = projections.iter().any(|projected| !focus.iter().any(|name| projected.contains(name)));
    if hides_focus && matches!(purpose, Purpose::Select | Purpose::Ask) {
        reason = Some("a sub-query that does not select $this".to_owned());
    }
    reason.map(|what| format!("SHACL forbids {what} here"))
}

fn unknown_function(pattern: &GraphPattern) -> Option<String> {
    let is_known = |call: &Expression| {
        let query = select(GraphPattern::Filter { expr: call.clone(), inner: Box::default() });
        spareval::QueryEvaluator::new().without_optimizations().prepare(&query).execute(&oxrdf::Dataset::new()).is_ok()
    };
    let mut unknown = None;
    each_pattern(&mut pattern.clone(), &mut |part| {
        for expression in parts(part).1 {
            each_operand(expression, &mut |operand| {
                if let Expression::FunctionCall(Function::Custom(name), _) = &*operand
                    && !is_known(operand)
                {
                    unknown = Some(name.to_string());
                }
            });
        }
    });
    unknown
}
