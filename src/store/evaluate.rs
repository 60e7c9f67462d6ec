//! Runs SPARQL over an index, with Oxigraph's evaluator.

use std::cell::{Cell, OnceCell};

use spareval::{
    AggregateFunctionAccumulator, CancellationToken, InternalQuad, PreparedQuery, QueryEvaluator, QueryResults,
    QueryableDataset,
};
use spargebra::Query;
use spargebra::term::Variable;

use super::{Index, Rows, Triples};
use crate::error::{Code, RequestError};
use crate::limits::Deadline;
use crate::literal::Total;
use crate::rdf::Term;
use crate::shapes::totals;

const STEPS_BETWEEN_CLOCK_READS: u32 = 1024;
/// A shape's query that multiplies rows by mistake would fill the memory long before its deadline.
const MOST_SOLUTIONS: usize = 4_000_000;

/// The graphs that a query sees.
pub(super) trait Dataset {
    /// `None` is the default graph.
    fn statements(&self, graph: Option<&Term>, pattern: [Option<&Term>; 3]) -> Triples<'_>;

    /// The term as it would be spelt here.
    fn spelling(&self, term: Term) -> Term;

    /// An evaluator that has the functions of our own which the query calls.
    fn evaluator(&self) -> QueryEvaluator {
        QueryEvaluator::new()
    }
}

impl<I: Index + ?Sized> Dataset for I {
    fn statements(&self, graph: Option<&Term>, [subject, predicate, object]: [Option<&Term>; 3]) -> Triples<'_> {
        if graph.is_none() { self.triples(subject, predicate, object) } else { Box::new(std::iter::empty()) }
    }

    fn spelling(&self, term: Term) -> Term {
        self.respell(term)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Planning {
    Optimised,
    /// The algebra has its joins in order already.
    AsWritten,
}

pub(super) fn select(index: &(impl Index + ?Sized), query: &Query, deadline: &Deadline) -> Result<Rows, RequestError> {
    run(index, query, &[], Planning::Optimised, deadline)
}

/// `bound` gives values to variables that the query projects.
pub(super) fn run(
    dataset: &(impl Dataset + ?Sized),
    query: &Query,
    bound: &[(Variable, Term)],
    planning: Planning,
    deadline: &Deadline,
) -> Result<Rows, RequestError> {
    deadline.check()?;
    let watch = Watchdog { deadline, steps: Cell::new(0), failure: OnceCell::new(), token: CancellationToken::new() };
    let evaluator = dataset.evaluator().with_cancellation_token(watch.token.clone());
    let evaluator = match planning {
        Planning::Optimised => evaluator,
        Planning::AsWritten => Total::ALL.into_iter().fold(evaluator.without_optimizations(), |evaluator, total| {
            let start = move || Box::new(Totalling(total, Vec::new())) as _;
            evaluator.with_custom_aggregate_function(totals::function(total), start)
        }),
    };
    let prepared = bound.iter().fold(evaluator.prepare(query), |prepared, (variable, value)| {
        prepared.substitute_variable(variable.clone(), value.as_oxrdf().into_owned())
    });
    let most = if planning == Planning::AsWritten { MOST_SOLUTIONS } else { usize::MAX };
    let rows = solutions(Watched { dataset, watch: &watch }, prepared, most);
    watch.failure.into_inner().map_or(rows, Err)
}

fn solutions(
    dataset: Watched<'_, impl Dataset + ?Sized>,
    query: PreparedQuery<'_>,
    most: usize,
) -> Result<Rows, RequestError> {
    let failed = |cause: &dyn std::fmt::Display| RequestError::new(Code::Internal, format!("a query failed: {cause}"));
    let watch = dataset.watch;
    let results = query.execute(dataset).map_err(|error| failed(&error))?;
    let QueryResults::Solutions(solutions) = results else { return Err(failed(&"it is not a SELECT")) };
    let mut rows = Rows::new();
    for solution in solutions {
        watch.step()?;
        if rows.len() == most {
            let message = format!("a query of the shapes has over {most} solutions");
            return Err(RequestError::new(Code::LimitExceeded, message));
        }
        let solution = solution.map_err(|error| failed(&error))?;
        let cells = (0..solution.variables().len()).map(|column| Some(solution.get(column)?.as_ref().into()));
        rows.push(cells.collect());
    }
    Ok(rows)
}

struct Totalling(Total, Vec<Term>);

impl AggregateFunctionAccumulator for Totalling {
    fn accumulate(&mut self, element: oxrdf::Term) {
        self.1.push(element.as_ref().into());
    }

    fn finish(&mut self) -> Option<oxrdf::Term> {
        Some(self.0.of(&self.1)?.as_oxrdf().into_owned())
    }
}

/// Keeps the first failure. The evaluator takes one inside an expression for `false` and carries on,
/// which must not end in a short answer.
struct Watchdog<'a> {
    deadline: &'a Deadline,
    steps: Cell<u32>,
    failure: OnceCell<RequestError>,
    token: CancellationToken,
}

impl Watchdog<'_> {
    fn step(&self) -> Result<(), RequestError> {
        let steps = self.steps.get().wrapping_add(1);
        self.steps.set(steps);
        if steps.is_multiple_of(STEPS_BETWEEN_CLOCK_READS) {
            self.deadline.check().map_err(|error| self.fail(error))?;
        }
        Ok(())
    }

    fn fail(&self, error: RequestError) -> RequestError {
        self.token.cancel();
        self.failure.get_or_init(|| error).clone()
    }
}

struct Watched<'a, I: ?Sized> {
    dataset: &'a I,
    watch: &'a Watchdog<'a>,
}

impl<'a, I: Dataset + ?Sized> QueryableDataset<'a> for Watched<'a, I> {
    type InternalTerm = Term;
    type Error = Box<RequestError>;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&Term>,
        predicate: Option<&Term>,
        object: Option<&Term>,
        graph_name: Option<Option<&Term>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Term>, Self::Error>> + use<'a, I> {
        let watch = self.watch;
        let goes_on = watch.step().is_ok();
        let graph = graph_name.filter(|_| goes_on);
        let triples = graph.map(|graph| self.dataset.statements(graph, [subject, predicate, object]));
        let graph_name = graph.flatten().cloned();
        triples.into_iter().flatten().map(move |triple| {
            watch.step()?;
            let [subject, predicate, object] = triple.map_err(|error| watch.fail(error))?;
            Ok(InternalQuad { subject, predicate, object, graph_name: graph_name.clone() })
        })
    }

    fn internalize_term(&self, term: oxrdf::Term) -> Result<Term, Self::Error> {
        self.watch.step()?;
        Ok(self.dataset.spelling(term.as_ref().into()))
    }

    fn externalize_term(&self, node: Term) -> Result<oxrdf::Term, Self::Error> {
        self.watch.step()?;
        Ok(node.as_oxrdf().into_owned())
    }
}
