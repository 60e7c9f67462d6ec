//! Runs the queries of shapes with Oxigraph's evaluator, which is given no way to reach the network.

use std::slice;
use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use spareval::QueryEvaluator;
use spargebra::Query;
use spargebra::term::NamedNode;

use super::evaluate::{self, Dataset, Planning};
use super::{Index, RDF_TYPE, Rows, Triples};
use crate::error::{Code, RequestError};
use crate::limits::Deadline;
use crate::rdf::{Graph, Term, TermSet};
use crate::shapes::{GIVEN_GRAPH, Lookup, Need, SHAPES_GRAPH, ShapeQuery, functions};

/// A subject, a predicate and an object, each of which may be left open.
pub(crate) type Pattern<'p> = [Option<&'p Term>; 3];

/// One graph of distinct statements.
pub(crate) trait TripleSource {
    fn matching(&self, pattern: Pattern<'_>) -> Triples<'_>;

    /// The term as it would be spelt here.
    fn spelling(&self, term: Term) -> Term;
}

/// Several indexes read as one.
impl TripleSource for Vec<&dyn Index> {
    fn matching(&self, [subject, predicate, object]: Pattern<'_>) -> Triples<'_> {
        match self.iter().map(|index| index.triples(subject, predicate, object)).exactly_one() {
            Ok(only) => only,
            Err(several) => each_once(several.collect()),
        }
    }

    fn spelling(&self, term: Term) -> Term {
        self.first().map_or(term.clone(), |index| index.respell(term))
    }
}

fn each_once(parts: Vec<Triples<'_>>) -> Triples<'_> {
    let mut seen = foldhash::HashSet::default();
    Box::new(
        parts
            .into_iter()
            .flatten()
            .filter(move |found| found.as_ref().map_or(true, |triple| seen.insert(triple.clone()))),
    )
}

#[derive(Clone, Copy)]
pub(crate) struct QueryRunner<'a> {
    pub data: &'a dyn TripleSource,
    pub deadline: &'a Deadline,
}

impl QueryRunner<'_> {
    /// Rows of the query's columns, for pairs of a focus node and a value. Only an ASK looks at the value.
    pub(crate) fn solutions(
        self,
        query: &ShapeQuery,
        given: impl Iterator<Item = (Term, Term)>,
    ) -> Result<Rows, RequestError> {
        let link = Term::iri(GIVEN_GRAPH);
        let given: Vec<[Term; 3]> = given.map(|(focus, value)| [focus, link.clone(), value]).collect();
        self.run(query, query.planned(), &given, Planning::AsWritten)
    }

    /// Pairs of one of the nodes and a value that is computed for it. A target gives each node that it selects itself.
    pub(crate) fn values(self, query: &ShapeQuery, nodes: &[Term]) -> Result<Vec<(Term, Term)>, RequestError> {
        if !query.is_per_node {
            let selected: TermSet = self.selected(query)?.into_iter().collect();
            return Ok(nodes
                .iter()
                .filter(|node| selected.contains(node))
                .map(|node| (node.clone(), node.clone()))
                .collect());
        }
        let rows = self.solutions(query, nodes.iter().map(|node| (node.clone(), node.clone())))?;
        Ok(rows.into_iter().filter_map(|row| Some((row[0].clone()?, row[query.result_column()].clone()?))).collect())
    }

    /// The nodes that a target selects, sorted.
    pub(crate) fn selected(self, query: &ShapeQuery) -> Result<Vec<Term>, RequestError> {
        Ok(first_column(self.run(query, &query.whole(), &[], Planning::Optimised)?))
    }

    /// The nodes to which a look-up leads from the statements, sorted.
    pub(crate) fn look_up(
        self,
        query: &ShapeQuery,
        lookup: &Lookup,
        statements: &[[Term; 3]],
    ) -> Result<Vec<Term>, RequestError> {
        Ok(first_column(self.run(query, &lookup.query, statements, Planning::AsWritten)?))
    }

    fn run(
        self,
        query: &ShapeQuery,
        algebra: &Query,
        given: &[[Term; 3]],
        planning: Planning,
    ) -> Result<Rows, RequestError> {
        let graphs = Graphs { runner: self, query, given, abandoned: Arc::default() };
        let rows = evaluate::run(&graphs, algebra, &query.constants, planning, self.deadline)?;
        let Some(source) = graphs.abandoned.get() else { return Ok(rows) };
        let message = format!("the pattern {source:?} in a query of the shapes backtracks too much on some value");
        Err(RequestError::new(Code::LimitExceeded, message))
    }

    fn computed(self, need: &Need, subject: Option<&Term>) -> Result<Vec<[Term; 3]>, RequestError> {
        let pairs = match subject {
            Some(subject) if !subject.is_resource() => Vec::new(),
            Some(subject) => self.values(&need.query, slice::from_ref(subject))?,
            None if need.query.is_target => {
                self.selected(&need.query)?.into_iter().map(|node| (node.clone(), node)).collect()
            }
            None => {
                let typed =
                    need.classes.iter().flat_map(|class| self.data.matching([None, Some(&RDF_TYPE), Some(class)]));
                let mut holders: Vec<_> = typed.map_ok(|[instance, ..]| instance).try_collect()?;
                for target in &need.targets {
                    holders.extend(self.selected(target)?.into_iter().filter(Term::is_resource));
                }
                self.values(&need.query, &holders.into_iter().unique().collect_vec())?
            }
        };
        Ok(pairs.into_iter().map(|(node, value)| [node, need.predicate.clone(), value]).collect())
    }
}

fn first_column(rows: Rows) -> Vec<Term> {
    rows.into_iter().filter_map(|row| row.into_iter().next()?).sorted_unstable().dedup().collect()
}

/// What one run of a query sees: the data with its computed values, the shapes, and what it starts from.
struct Graphs<'a> {
    runner: QueryRunner<'a>,
    query: &'a ShapeQuery,
    given: &'a [[Term; 3]],
    /// A pattern that gave up on some value, which the evaluator takes for `false`.
    abandoned: Arc<OnceLock<String>>,
}

impl Dataset for Graphs<'_> {
    fn statements(&self, graph: Option<&Term>, pattern: Pattern<'_>) -> Triples<'_> {
        let fitting = |triples: Vec<[Term; 3]>| -> Triples<'static> {
            let wanted = pattern.map(|term| term.cloned());
            let fits = move |triple: &[Term; 3]| {
                wanted.iter().zip(triple).all(|(wanted, term)| wanted.as_ref().is_none_or(|wanted| wanted == term))
            };
            Box::new(triples.into_iter().filter(fits).map(Ok))
        };
        match (graph, &self.query.shapes_graph) {
            (Some(graph), Some(shapes)) if graph.is(SHAPES_GRAPH) => return fitting(around(shapes, pattern)),
            (Some(graph), _) if graph.is(functions::SPELLING_GRAPH) => {
                let statement = pattern[1].zip(pattern[2]).and_then(|(asked, term)| functions::spelling(asked, term));
                return Box::new(statement.into_iter().map(Ok));
            }
            (Some(graph), _) => return fitting(if graph.is(GIVEN_GRAPH) { self.given.to_vec() } else { Vec::new() }),
            (None, _) => {}
        }
        let stored = || self.runner.data.matching(pattern);
        let mut needs = self.query.needs.iter().filter(|need| pattern[1] == Some(&need.predicate)).peekable();
        let Some(first) = needs.peek() else { return stored() };
        // The predicate that stands for a target is our own, so no data has it.
        let stored = (!first.query.is_target).then(stored);
        let computed = needs.map(|need| match self.runner.computed(need, pattern[0]) {
            Ok(triples) => fitting(triples),
            Err(error) => Box::new(std::iter::once(Err(error))),
        });
        each_once(computed.chain(stored).collect())
    }

    fn spelling(&self, term: Term) -> Term {
        self.runner.data.spelling(term)
    }

    fn evaluator(&self) -> QueryEvaluator {
        if self.query.patterns.is_empty() {
            return QueryEvaluator::new();
        }
        let (patterns, abandoned) = (self.query.patterns.clone(), self.abandoned.clone());
        QueryEvaluator::new().with_custom_function(
            NamedNode::new_unchecked(functions::WITH_PATTERN),
            move |arguments| {
                let arguments = arguments.iter().map(|argument| Term::from(argument.as_ref())).collect_vec();
                let result = functions::with_pattern(&patterns, &arguments)
                    .inspect_err(|pattern| _ = abandoned.set(pattern.source.clone()));
                Some(result.ok()??.as_oxrdf().into_owned())
            },
        )
    }
}

/// At least the statements that match.
fn around(graph: &Graph, pattern: Pattern<'_>) -> Vec<[Term; 3]> {
    match pattern {
        [Some(subject), ..] => graph.about(subject).iter().map(|(p, o)| [subject, p, o].map(Term::clone)).collect(),
        [None, Some(predicate), _] => {
            graph.pairs(predicate.text()).iter().map(|(s, o)| [s, predicate, o].map(Term::clone)).collect()
        }
        _ => graph.triples().map(|triple| triple.map(Term::clone)).collect(),
    }
}
