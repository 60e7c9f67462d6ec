//! Runs SPARQL over an index, with Oxigraph's evaluator.

use std::cell::{Cell, OnceCell};
use std::hash::Hash;

use spareval::{CancellationToken, InternalQuad, QueryEvaluator, QueryResults, QueryableDataset};

use super::{Index, Rows};
use crate::error::{Code, RequestError};
use crate::limits::Deadline;
use crate::literal::as_stored;
use crate::rdf::Term;

const STEPS_BETWEEN_CLOCK_READS: u32 = 1024;

/// One graph of distinct triples, whose terms the evaluator handles as `Node`s.
pub(super) trait TripleSource {
    type Node: Clone + Eq + Hash;

    fn node(&self, term: Term) -> Self::Node;

    fn term<'a>(&'a self, node: &'a Self::Node) -> &'a Term;

    fn matches<'a>(
        &'a self,
        pattern: [Option<&Self::Node>; 3],
    ) -> impl Iterator<Item = Result<[Self::Node; 3], RequestError>> + use<'a, Self>;
}

/// Any index, with terms as they are.
pub(super) struct TermSource<'i, I: ?Sized>(pub &'i I);

impl<'i, I: Index + ?Sized> TripleSource for TermSource<'i, I> {
    type Node = Term;

    fn node(&self, term: Term) -> Term {
        as_stored(term)
    }

    fn term<'a>(&'a self, node: &'a Term) -> &'a Term {
        node
    }

    fn matches<'a>(
        &'a self,
        [subject, predicate, object]: [Option<&Term>; 3],
    ) -> impl Iterator<Item = Result<[Term; 3], RequestError>> + use<'a, 'i, I> {
        self.0.triples(subject, predicate, object)
    }
}

pub(super) fn select(
    source: &impl TripleSource,
    query: &spargebra::Query,
    deadline: &Deadline,
) -> Result<Rows, RequestError> {
    deadline.check()?;
    let watch = Watchdog { deadline, steps: Cell::new(0), failure: OnceCell::new(), token: CancellationToken::new() };
    let rows = solutions(Dataset { source, watch: &watch }, query);
    watch.failure.into_inner().map_or(rows, Err)
}

fn solutions(dataset: Dataset<'_, impl TripleSource>, query: &spargebra::Query) -> Result<Rows, RequestError> {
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

struct Dataset<'a, S> {
    source: &'a S,
    watch: &'a Watchdog<'a>,
}

impl<'a, S: TripleSource> QueryableDataset<'a> for Dataset<'a, S> {
    type InternalTerm = S::Node;
    type Error = Box<RequestError>;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&S::Node>,
        predicate: Option<&S::Node>,
        object: Option<&S::Node>,
        graph_name: Option<Option<&S::Node>>,
    ) -> impl Iterator<Item = Result<InternalQuad<S::Node>, Self::Error>> + use<'a, S> {
        let watch = self.watch;
        let goes_on = watch.step().is_ok();
        let in_default_graph = matches!(graph_name, Some(None));
        let triples = (goes_on && in_default_graph).then(|| self.source.matches([subject, predicate, object]));
        triples.into_iter().flatten().map(move |triple| {
            watch.step()?;
            let [subject, predicate, object] = triple.map_err(|error| watch.fail(error))?;
            Ok(InternalQuad { subject, predicate, object, graph_name: None })
        })
    }

    fn internalize_term(&self, term: oxrdf::Term) -> Result<S::Node, Self::Error> {
        self.watch.step()?;
        Ok(self.source.node(term.as_ref().into()))
    }

    fn externalize_term(&self, node: S::Node) -> Result<oxrdf::Term, Self::Error> {
        self.watch.step()?;
        Ok(self.source.term(&node).as_oxrdf().into_owned())
    }
}
