//! Runs SPARQL over an index, with Oxigraph's evaluator.

use std::cell::{Cell, OnceCell};

use spareval::{CancellationToken, InternalQuad, QueryEvaluator, QueryResults, QueryableDataset};

use super::{Index, Rows};
use crate::error::{Code, RequestError};
use crate::limits::Deadline;
use crate::rdf::Term;

const STEPS_BETWEEN_CLOCK_READS: u32 = 1024;

pub(super) fn select(
    index: &(impl Index + ?Sized),
    query: &spargebra::Query,
    deadline: &Deadline,
) -> Result<Rows, RequestError> {
    deadline.check()?;
    let watch = Watchdog { deadline, steps: Cell::new(0), failure: OnceCell::new(), token: CancellationToken::new() };
    let rows = solutions(Dataset { index, watch: &watch }, query);
    watch.failure.into_inner().map_or(rows, Err)
}

fn solutions(dataset: Dataset<'_, impl Index + ?Sized>, query: &spargebra::Query) -> Result<Rows, RequestError> {
    let failed = |cause: &dyn std::fmt::Display| RequestError::new(Code::Internal, format!("a query failed: {cause}"));
    let watch = dataset.watch;
    let evaluator = QueryEvaluator::new().with_cancellation_token(watch.token.clone());
    let results = evaluator.prepare(query).execute(dataset).map_err(|error| failed(&error))?;
    let QueryResults::Solutions(solutions) = results else { return Err(failed(&"it is not a SELECT")) };
    let mut rows = Rows::new();
    for solution in solutions {
        watch.step()?;
        let solution = solution.map_err(|error| failed(&error))?;
        let cells = (0..solution.variables().len()).map(|column| Some(solution.get(column)?.as_ref().into()));
        rows.push(cells.collect());
    }
    Ok(rows)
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

struct Dataset<'a, I: ?Sized> {
    index: &'a I,
    watch: &'a Watchdog<'a>,
}

impl<'a, I: Index + ?Sized> QueryableDataset<'a> for Dataset<'a, I> {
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
        let in_default_graph = matches!(graph_name, Some(None));
        let triples = (goes_on && in_default_graph).then(|| self.index.triples(subject, predicate, object));
        triples.into_iter().flatten().map(move |triple| {
            watch.step()?;
            let [subject, predicate, object] = triple.map_err(|error| watch.fail(error))?;
            Ok(InternalQuad { subject, predicate, object, graph_name: None })
        })
    }

    fn internalize_term(&self, term: oxrdf::Term) -> Result<Term, Self::Error> {
        self.watch.step()?;
        Ok(self.index.respell(term.as_ref().into()))
    }

    fn externalize_term(&self, node: Term) -> Result<oxrdf::Term, Self::Error> {
        self.watch.step()?;
        Ok(node.as_oxrdf().into_owned())
    }
}
