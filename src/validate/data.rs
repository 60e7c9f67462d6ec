//! The data graph: several indexes read as one.

use std::cell::Cell;
use std::slice;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;

use super::spellings::{ByValue, Spellings};
use crate::error::{Code, RequestError};
use crate::limits::Deadline;
use crate::rdf::vocab::rdf;
use crate::rdf::{Path, Step, Term, TermSet};
use crate::shapes::ShapeQuery;
use crate::store::{self, Index, QueryRunner};
use crate::walk::lists::Lists;
use crate::walk::{self, Neighbours};

const LOOKUPS_PER_CLOCK_READ: u32 = 256;

/// Every look-up gives its terms distinct and sorted.
pub(crate) struct DataGraph<'a> {
    indexes: Vec<Arc<dyn Index>>,
    deadline: &'a Deadline,
    lookups: Cell<u32>,
    fetches: bool,
    /// For each run of a shape's query, where the work as a whole has no deadline.
    query_timeout: Option<Duration>,
    type_step: Step,
    /// Used only where an index fetches from afar.
    spellings: Spellings,
}

impl<'a> DataGraph<'a> {
    pub(crate) fn new(indexes: Vec<Arc<dyn Index>>, deadline: &'a Deadline) -> Self {
        let type_step = Step::forward(Term::iri(rdf::TYPE));
        Self {
            indexes,
            deadline,
            lookups: Cell::new(0),
            fetches: false,
            query_timeout: None,
            type_step,
            spellings: Spellings::default(),
        }
    }

    /// Says whether an index fetches from afar, so that asking ahead in batches pays.
    pub(crate) fn fetching(self, fetches: bool) -> Self {
        Self { fetches, ..self }
    }

    pub(super) fn limiting_queries(self, timeout: Duration) -> Self {
        Self { query_timeout: Some(timeout), ..self }
    }

    pub(super) fn is_remote(&self) -> bool {
        self.fetches
    }

    /// Fetches the statements of nodes that are about to be read one by one, in one batch.
    pub(crate) fn prefetch<'t>(&self, nodes: impl IntoIterator<Item = &'t Term>) -> Result<(), RequestError> {
        if self.fetches {
            self.step(&nodes.into_iter().cloned().collect::<Vec<_>>(), &self.type_step)?;
        }
        Ok(())
    }

    /// The same, for the links that lead to these nodes.
    pub(crate) fn prefetch_links_to<'t>(&self, nodes: impl IntoIterator<Item = &'t Term>) -> Result<(), RequestError> {
        if self.fetches {
            self.step(&nodes.into_iter().cloned().collect::<Vec<_>>(), &self.type_step.reversed())?;
        }
        Ok(())
    }

    pub(crate) fn values(&self, node: &Term, step: &Step) -> Result<Vec<Term>, RequestError> {
        self.step(slice::from_ref(node), step)
    }

    /// The asserted ones.
    pub(crate) fn classes(&self, node: &Term) -> Result<Vec<Term>, RequestError> {
        if node.is_literal() { Ok(Vec::new()) } else { self.values(node, &self.type_step) }
    }

    /// The terms that are one step from any of the nodes.
    pub(crate) fn step(&self, nodes: &[Term], step: &Step) -> Result<Vec<Term>, RequestError> {
        Ok(self.step_from_each(nodes, step)?.merged().items)
    }

    pub(crate) fn step_from_each(&self, nodes: &[Term], step: &Step) -> Result<Lists<Term>, RequestError> {
        self.tick()?;
        let in_index = |index: &Arc<dyn Index>| {
            let mut lists = Lists::default();
            store::neighbours(&**index, nodes, step, &mut lists.items, &mut lists.ends).map(|()| lists)
        };
        match &self.indexes[..] {
            [only] => in_index(only),
            several => Ok(Lists::united(nodes.len(), several.iter().map(in_index).collect::<Result<_, _>>()?)),
        }
    }

    /// The terms that the path reaches from any of the nodes, which are sorted and distinct.
    pub(crate) fn follow(&self, nodes: &[Term], path: &Path) -> Result<Vec<Term>, RequestError> {
        match path {
            Path::Step(step) if !nodes.is_empty() => self.step(nodes, step),
            _ => Ok(finished(walk::follow(self, &Lists::single(nodes.to_vec()), path))?.items),
        }
    }

    pub(super) fn follow_in_turn(&self, nodes: Vec<Term>, parts: &[Path]) -> Result<Vec<Term>, RequestError> {
        parts.iter().try_fold(nodes, |reached, part| self.follow(&reached, part))
    }

    /// The cells of the RDF lists that start at the heads, in order, one list after another.
    pub(crate) fn list_cells(&self, heads: &[Term]) -> Result<Vec<Term>, RequestError> {
        Ok(finished(walk::list_cells(self, &Lists::single(heads.to_vec())))?.items)
    }

    /// What the cells hold, in order and with repeats.
    pub(crate) fn list_members(&self, cells: &[Term]) -> Result<Vec<Term>, RequestError> {
        Ok(finished(walk::list_members(self, &Lists::single(cells.to_vec())))?.items)
    }

    pub(crate) fn has(&self, node: &Term, step: &Step, value: &Term) -> Result<bool, RequestError> {
        self.tick()?;
        let (subject, object) = if step.inverse { (value, node) } else { (node, value) };
        for index in &self.indexes {
            if !index.quads(Some(subject), Some(&step.predicate), Some(object))?.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The predicates and objects of a subject.
    pub(super) fn about(&self, subject: &Term) -> Result<Vec<(Term, Term)>, RequestError> {
        self.tick()?;
        let mut pairs = Vec::new();
        for index in self.indexes.iter().filter(|_| !subject.is_literal()) {
            pairs.extend(index.quads(Some(subject), None, None)?.into_iter().map(|quad| (quad.predicate, quad.object)));
        }
        Ok(distinct(pairs))
    }

    /// The nodes that have a value along the step.
    pub(super) fn having(&self, step: &Step) -> Result<Vec<Term>, RequestError> {
        let mut nodes = Vec::new();
        for index in &self.indexes {
            let quads = index.quads(None, Some(&step.predicate), None)?;
            nodes.extend(quads.into_iter().map(|quad| if step.inverse { quad.object } else { quad.subject }));
        }
        Ok(distinct(nodes))
    }

    /// Makes the literals that a change writes or removes known to queries, which may look for them by value.
    pub(super) fn note_spellings(&self, statements: &[[Term; 3]]) {
        for [.., object] in statements.iter().filter(|_| self.fetches) {
            self.spellings.note(object);
        }
    }

    /// Runs queries of shapes on it.
    pub(super) fn run<T>(&self, work: impl FnOnce(QueryRunner<'_>) -> T) -> T {
        let indexes: Vec<&dyn Index> = self.indexes.iter().map(|index| &**index).collect();
        let own = self.query_timeout.map(Deadline::after);
        let by_value = ByValue { data: &indexes, spellings: &self.spellings };
        work(QueryRunner {
            data: if self.fetches { &by_value } else { &indexes },
            deadline: own.as_ref().unwrap_or(self.deadline),
        })
    }

    /// The sorted `stored` values together with those that the queries compute for the node.
    pub(super) fn with_computed<'q>(
        &self,
        node: &Term,
        mut stored: Vec<Term>,
        queries: impl IntoIterator<Item = &'q Arc<ShapeQuery>>,
    ) -> Result<Vec<Term>, RequestError> {
        for query in queries {
            let computed = self.run(|runner| runner.values(query, slice::from_ref(node)))?;
            stored = distinct(stored.into_iter().chain(computed.into_iter().map(|(_, value)| value)).collect());
        }
        Ok(stored)
    }

    /// Every subject and object.
    pub(super) fn all_nodes(&self) -> Result<Vec<Term>, RequestError> {
        let mut nodes = TermSet::default();
        for triple in self.indexes.iter().flat_map(|index| index.triples(None, None, None)) {
            let [subject, _, object] = triple?;
            nodes.extend([subject, object]);
        }
        Ok(distinct(Vec::from_iter(nodes)))
    }

    pub(super) fn mentions(&self, node: &Term) -> Result<bool, RequestError> {
        self.indexes.iter().try_fold(false, |so_far, index| Ok(so_far || index.mentions(node)?))
    }

    /// The nodes that have one of these very classes.
    pub(super) fn instances(&self, classes: &[Term]) -> Result<Vec<Term>, RequestError> {
        self.step(classes, &self.type_step.reversed())
    }

    /// Counts a unit of work, and stops it at the deadline.
    pub(super) fn tick(&self) -> Result<(), RequestError> {
        self.lookups.set(self.lookups.get().wrapping_add(1));
        if self.lookups.get().is_multiple_of(LOOKUPS_PER_CLOCK_READ) { self.deadline.check() } else { Ok(()) }
    }
}

impl Neighbours for DataGraph<'_> {
    async fn neighbours(&self, nodes: &[Term], step: &Step) -> Result<Lists<Term>, RequestError> {
        self.step_from_each(nodes, step)
    }

    fn check_room(&self, _: &Lists<Term>, _: usize) -> Result<(), RequestError> {
        self.tick()
    }
}

/// Runs a walk over indexes. An index blocks instead of waiting, so the walk ends at its first poll.
fn finished<T>(walk: impl Future<Output = Result<T, RequestError>>) -> Result<T, RequestError> {
    walk.now_or_never().unwrap_or_else(|| Err(RequestError::new(Code::Internal, "a walk over an index did not end")))
}

pub(super) fn distinct<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}
