//! The targets of a shape that computes values, as queries, by which other shapes tell which nodes have the values.

use itertools::Itertools;
use spargebra::algebra::GraphPattern;
use spargebra::term::Variable;

use super::graph::{ShapesGraph, count, prefixed};
use super::query::{Parsed, this};
use super::sparql_rules::target_queries;
use crate::rdf::vocab::{rdf, rdfs, sh};
use crate::rdf::{Path, Term};
use crate::sparql::algebra::{
    along, among, any, distinct, exists, filter, join, named, one_of, project, union, var, variable,
};
use crate::sparql::can_name;

const MAX_DEPTH: usize = 4;
/// What a shape may have that has no say in whether a node conforms.
const WITHOUT_EFFECT: &str = "name description message severity order group";

/// One target, other than a class.
pub(super) struct Selector {
    pub shape: Term,
    pub parsed: Parsed,
    pub constants: Vec<(Variable, Term)>,
    /// A pattern for use inside another query, which `$this` matches if it is selected. A user's query has none.
    pub test: Option<GraphPattern>,
}

impl Selector {
    fn of_pattern(shape: &Term, pattern: GraphPattern) -> Self {
        let (identity, test) = (pattern.to_string(), Some(pattern.clone()));
        let parsed =
            Parsed { pattern: distinct(pattern, vec![this()]), base_iri: None, variables: vec![this()], identity };
        Self { shape: shape.clone(), parsed, constants: Vec::new(), test }
    }
}

/// An error names the part of an `sh:targetWhere` that no pattern stands for.
pub(super) fn of_targets(graph: ShapesGraph<'_>, shape: &Term) -> Vec<Result<Selector, String>> {
    let (mut selectors, shapes) = (Vec::new(), &[shape]);
    let other = || variable("_other");
    for predicate in graph.iris(shapes, sh::TARGET_SUBJECTS_OF) {
        selectors.push(Selector::of_pattern(shape, along(this(), &Path::predicate(predicate.clone()), other())));
    }
    for predicate in graph.iris(shapes, sh::TARGET_OBJECTS_OF) {
        selectors.push(Selector::of_pattern(shape, along(other(), &Path::predicate(predicate.clone()), this())));
    }
    let nodes = graph.iris(shapes, sh::TARGET_NODE).into_iter().cloned().collect_vec();
    if !nodes.is_empty() {
        let test = Some(filter(GraphPattern::default(), is_among(&this(), &nodes)));
        selectors.push(Selector { test, ..Selector::of_pattern(shape, among(&this(), &nodes)) });
    }
    // A query that cannot be run selects nothing, and is reported with its own shape.
    let queries = graph.0.objects(shape, sh::TARGET).flat_map(|target| target_queries(graph, target, None)).flatten();
    selectors.extend(queries.map(|(parsed, constants)| Selector {
        shape: shape.clone(),
        parsed,
        constants,
        test: None,
    }));
    let conforming = graph.0.objects(shape, sh::TARGET_WHERE).map(|selecting| {
        Ok(Selector::of_pattern(shape, Conformance { graph, variables: 0 }.pattern(selecting, &this(), 0)?))
    });
    selectors.into_iter().map(Ok).chain(conforming).collect()
}

/// The nodes to which an `sh:node` gives the shape.
pub(super) fn of_links(graph: ShapesGraph<'_>, shape: &Term) -> Vec<Selector> {
    let paths = graph.0.subjects(sh::NODE, shape).filter_map(|link| graph.path(graph.0.object(link, sh::PATH)?).ok());
    paths.map(|path| Selector::of_pattern(shape, along(variable("_other"), &path.path(), this()))).collect()
}

/// The same values, but none for a node that is not an instance of one of the classes and passes none of the tests.
pub(super) fn only_for_instances(parsed: Parsed, classes: &[Term], tests: &[GraphPattern]) -> Parsed {
    let class = variable("_class");
    let by_class =
        (!classes.is_empty()).then(|| filter(along(this(), &to_classes(), class.clone()), is_among(&class, classes)));
    let ways = by_class.into_iter().chain(tests.iter().cloned());
    let is_instance = filter(GraphPattern::default(), any(ways.map(exists).collect()));
    let pattern = project(join(is_instance, parsed.pattern), parsed.variables.clone());
    Parsed { pattern, identity: format!("{} for {classes:?} {tests:?}", parsed.identity), ..parsed }
}

fn is_among(name: &Variable, terms: &[Term]) -> spargebra::algebra::Expression {
    one_of(var(name), terms.iter().filter(|term| term.is_iri()).map(|term| named(term).into()).collect())
}

fn to_classes() -> Path {
    let [has_class, subclass_of] = [rdf::TYPE, rdfs::SUB_CLASS_OF].map(|iri| Path::predicate(Term::iri(iri)));
    Path::Sequence(vec![has_class, Path::ZeroOrMore(Box::new(subclass_of))])
}

/// Writes out the shapes that only ask for statements to be there.
struct Conformance<'a> {
    graph: ShapesGraph<'a>,
    variables: usize,
}

impl Conformance<'_> {
    /// A pattern that binds `node` to the nodes that conform.
    fn pattern(&mut self, shape: &Term, node: &Variable, depth: usize) -> Result<GraphPattern, String> {
        let graph = self.graph;
        if depth > MAX_DEPTH {
            return Err(format!("shapes nested over {MAX_DEPTH} deep"));
        }
        let path = graph.0.object(shape, sh::PATH).map(|path| graph.path(path)).transpose()?.map(|path| path.path());
        let mut parts = Vec::new();
        for (predicate, object) in graph.0.about(shape) {
            let Some(parameter) = predicate.text().strip_prefix(sh::NS) else { continue };
            let asks_for_one = || count(object) == Ok(1);
            parts.push(match (parameter, &path) {
                ("path", _) => continue,
                _ if WITHOUT_EFFECT.split(' ').any(|name| name == parameter) => continue,
                ("class", None) if object.is_iri() => along(node.clone(), &to_classes(), named(object)),
                ("property" | "node", None) => self.pattern(object, node, depth + 1)?,
                ("and", None) => self.members(object, node, depth)?.into_iter().fold(GraphPattern::default(), join),
                ("or", None) => union(self.members(object, node, depth)?),
                ("hasValue", Some(path)) if can_name(object) => {
                    along(node.clone(), path, object.as_oxrdf().into_owned())
                }
                ("minCount", Some(path)) if asks_for_one() => along(node.clone(), path, self.fresh()),
                _ => return Err(prefixed(predicate.text())),
            });
        }
        parts.into_iter().reduce(join).ok_or_else(|| "a shape that asks for nothing".to_owned())
    }

    fn members(&mut self, list: &Term, node: &Variable, depth: usize) -> Result<Vec<GraphPattern>, String> {
        self.graph.list(list)?.into_iter().map(|member| self.pattern(member, node, depth + 1)).collect()
    }

    fn fresh(&mut self) -> Variable {
        self.variables += 1;
        variable(&format!("_some{}", self.variables))
    }
}
