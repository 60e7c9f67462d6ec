//! Embedded data, in memory or on disk, behind one kind of index.

mod containers;
mod disk;
mod evaluate;
mod keys;
mod memory;
mod node_filter;
mod overlay;
mod recording;
mod shape_queries;
#[cfg(test)]
mod tests;
mod watchers;

use std::sync::LazyLock;

pub(crate) use containers::neighbours;
pub(crate) use disk::{DiskStore, Engine, StoreExport};
pub(crate) use keys::{KeyRange, Keying};
pub(crate) use memory::{KeyIndex, MemoryBuilder, MemoryStore};
pub(crate) use overlay::Overlay;
pub(crate) use recording::{Footprint, Recording};
pub(crate) use shape_queries::{Pattern, QueryRunner, TripleSource};
pub(crate) use watchers::{Watcher, Watchers};

use crate::error::{Error, RequestError};
use crate::limits::Deadline;
use crate::literal::as_stored;
use crate::model::TermsInUse;
use crate::plan::Condition;
use crate::rdf::vocab::rdf;
use crate::rdf::{Prefixes, Quad, Step, Term};

pub(crate) static RDF_TYPE: LazyLock<Term> = LazyLock::new(|| Term::iri(rdf::TYPE));
static LEAST_TERM: LazyLock<Term> = LazyLock::new(|| Term::iri(""));
/// Any literal sorts above every IRI and blank node.
static ABOVE_RESOURCES: LazyLock<Term> = LazyLock::new(|| Term::string(""));

/// The solutions of a `SELECT`, their cells in the order of its projection.
pub(crate) type Rows = Vec<Vec<Option<Term>>>;

pub(crate) type Triples<'a> = Box<dyn Iterator<Item = Result<[Term; 3], RequestError>> + 'a>;

/// A request for the first `limit` of the distinct subjects that have one of the classes,
/// in the order of terms or against it.
#[derive(Clone, Copy)]
pub(crate) struct ClassScan<'s> {
    pub classes: &'s [Term],
    /// Only the subjects that come strictly after this one, in the scan's direction.
    pub after: Option<&'s Term>,
    pub descending: bool,
    pub limit: usize,
    /// The index leaves out as many of the subjects that fail it as it can tell cheaply. The caller tests the rest.
    pub prefilter: Option<&'s Prefilter<'s>>,
}

impl<'s> ClassScan<'s> {
    /// All instances, in ascending order.
    pub(crate) fn of(classes: &'s [Term]) -> Self {
        Self { classes, after: None, descending: false, limit: usize::MAX, prefilter: None }
    }
}

/// A request for the first `limit` of the resources one step from a node, in the order of terms or against it.
#[derive(Clone, Copy)]
pub(crate) struct LinkScan<'s> {
    pub node: &'s Term,
    pub step: &'s Step,
    /// As in a [`ClassScan`].
    pub after: Option<&'s Term>,
    pub descending: bool,
    pub limit: usize,
}

/// What following a step from some nodes would give.
#[derive(Clone, Copy, Default)]
pub(crate) struct FanOut {
    /// The number of values, over all the nodes.
    pub at_most: usize,
    pub may_have_literals: bool,
}

/// What a subject must have: any one of these values.
pub(crate) struct Prefilter<'f> {
    pub any_of: Vec<HasValue<'f>>,
    pub deadline: &'f Deadline,
}

/// A value of the predicate that meets the condition. Invariant: the value alone decides the condition.
#[derive(Debug)]
pub(crate) struct HasValue<'f> {
    pub predicate: &'f Term,
    pub condition: &'f Condition<'f>,
}

/// An unchanging view of the graphs that are read, as one graph, that answers look-ups without SPARQL.
/// A blank node keeps its label from one call to the next. Look-ups match terms exactly, so a literal
/// from elsewhere goes through [`Index::respell`] first; `select` does that by itself.
pub(crate) trait Index: Send + Sync {
    /// For each node in turn, appends the terms one `step` away to `values`, distinct and sorted,
    /// and then the length of `values` to `ends`.
    fn neighbours(
        &self,
        nodes: &[Term],
        step: &Step,
        values: &mut Vec<Term>,
        ends: &mut Vec<usize>,
    ) -> Result<(), RequestError>;

    fn instances(&self, scan: &ClassScan<'_>) -> Result<Vec<Term>, RequestError>;

    /// The statements that match, once for each graph that holds them.
    fn quads(
        &self,
        subject: Option<&Term>,
        predicate: Option<&Term>,
        object: Option<&Term>,
    ) -> Result<Vec<Quad>, RequestError>;

    /// Gives their graphs to the statements that [`Self::quads`] found for one subject, if it left them out.
    fn with_graphs(&self, quads: Vec<Quad>) -> Result<Vec<Quad>, RequestError> {
        Ok(quads)
    }

    /// The statements that match, each once, read as they are asked for.
    fn triples(&self, subject: Option<&Term>, predicate: Option<&Term>, object: Option<&Term>) -> Triples<'_> {
        match self.quads(subject, predicate, object) {
            Ok(quads) => {
                let triples = quads.into_iter().map(|quad| [quad.subject, quad.predicate, quad.object]);
                Box::new(triples.collect::<indexmap::IndexSet<_>>().into_iter().map(Ok))
            }
            Err(error) => Box::new(std::iter::once(Err(error))),
        }
    }

    /// Whether the term is the subject or the object of any statement.
    fn mentions(&self, term: &Term) -> Result<bool, RequestError> {
        let first = self.triples(Some(term), None, None).next().or_else(|| self.triples(None, None, Some(term)).next());
        Ok(first.transpose()?.is_some())
    }

    /// `None` where telling would take a pass over all the statements.
    fn terms_in_use(&self) -> Option<TermsInUse> {
        None
    }

    /// The term as it would be spelt here.
    fn respell(&self, term: Term) -> Term {
        as_stored(term)
    }

    /// Runs a `SELECT`. Its default graph is this view, and holds a statement once.
    fn select(&self, query: &spargebra::Query, deadline: &Deadline) -> Result<Rows, RequestError> {
        deadline.before_long_work()?;
        evaluate::select(self, query, deadline)
    }

    /// Whether it has the short cuts that follow. Without them, each gives `None`.
    fn has_shortcuts(&self) -> bool {
        false
    }

    /// An index on the values of a predicate. The first call for a predicate and a keying builds it.
    fn by_key(&self, _predicate: &Term, _: Keying, _: &Deadline) -> Result<Option<KeyIndex>, RequestError> {
        Ok(None)
    }

    /// It reads none of the values.
    fn fan_out(&self, _nodes: &[Term], _: &Step) -> Option<FanOut> {
        None
    }

    /// Only for a step whose [`FanOut`] has no literals.
    fn first_neighbours(&self, _: &LinkScan<'_>) -> Option<Vec<Term>> {
        None
    }

    /// For each node, whether it has one of the classes.
    fn have_class(&self, _nodes: &[Term], _classes: &[Term]) -> Option<Vec<bool>> {
        None
    }

    /// The number of subjects that have one of the classes.
    fn count_instances(&self, _classes: &[Term]) -> Option<usize> {
        None
    }
}

impl std::fmt::Debug for dyn Index + '_ {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Index")
    }
}

/// The first `limit` distinct items of lists that are each sorted already and stand one after another.
fn merge_sorted_runs<T: Ord>(mut runs: Vec<T>, descending: bool, limit: usize) -> Vec<T> {
    // The stable sort finds the runs and merges them.
    if descending {
        runs.sort_by(|left, right| right.cmp(left));
    } else {
        runs.sort();
    }
    runs.dedup();
    runs.truncate(limit);
    runs
}

/// What a transaction does to a store. No quad is in both lists.
#[derive(Debug, Default, Clone)]
pub(crate) struct Changes {
    pub removed: Vec<Quad>,
    pub added: Vec<Quad>,
}

/// What a load removes before it adds.
#[derive(Debug, Default)]
pub(crate) struct Load {
    /// Each named graph that the new statements are in.
    pub replace_graphs: bool,
    pub drop_graphs: Vec<Term>,
}

/// Reads the statements of a load, hands them to a sink in batches, and gives their prefixes.
pub(crate) type Statements<'a> =
    &'a mut dyn FnMut(&mut dyn FnMut(Vec<Quad>) -> Result<(), Error>) -> Result<Prefixes, Error>;
