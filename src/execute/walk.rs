//! The executor's sources of statements, as data that `crate::walk` can follow paths through.

use itertools::Itertools;

use super::{CHUNK, Executor, Lists, Outcome};
use crate::model::Source;
use crate::plan::{Reads, Traversal};
use crate::rdf::{Graph, Path, Step, Term, member_number};
use crate::store::{self, Index};
use crate::walk::{self, Neighbours};

/// A path's values may be many more than a response shows, but not so many that memory runs out.
const MIN_ROOM: usize = 16_000_000;

/// Where the statements come from.
#[derive(Clone, Copy)]
pub(super) enum StatementSource<'g> {
    Index(&'g dyn Index),
    /// What an endpoint has said about its blank nodes, in one result.
    BlankNodes(&'g Graph),
    /// Each of these services at every step, since a path may cross from one to another.
    Services(&'g [usize], &'g dyn Reads),
}

impl Neighbours for (&Executor<'_>, StatementSource<'_>) {
    async fn neighbours(&self, nodes: &[Term], step: &Step) -> Outcome<Lists<Term>> {
        let (executor, source) = *self;
        match source {
            StatementSource::Index(index) => executor.look_up(index, nodes, step),
            StatementSource::BlankNodes(graph) if step.is_any_number() => {
                let is_numbered =
                    |link: &Step| link.inverse == step.inverse && member_number(&link.predicate).is_some();
                let numbered =
                    |node| graph.links(node).filter(|(link, _)| is_numbered(link)).map(|(_, far)| far.clone());
                Ok(nodes.iter().map(|node| numbered(node).sorted().dedup()).collect())
            }
            StatementSource::BlankNodes(graph) => {
                Ok(nodes.iter().map(|node| graph.along(node, step).cloned()).collect())
            }
            StatementSource::Services(services, below) => {
                executor.ask_each(services, nodes, &Path::Step(step.clone()), below).await
            }
        }
    }

    fn check_room(&self, lists: &Lists<Term>, more: usize) -> Outcome<()> {
        self.0.check_room(lists, more)
    }
}

impl Executor<'_> {
    /// Each list is sorted and distinct.
    pub(super) async fn walk(&self, source: StatementSource<'_>, nodes: &[Term], path: &Path) -> Outcome<Lists<Term>> {
        walk::values_of_each(&(self, source), nodes, path).await
    }

    fn look_up(&self, index: &dyn Index, nodes: &[Term], step: &Step) -> Outcome<Lists<Term>> {
        let mut lists = Lists { items: Vec::with_capacity(nodes.len()), ends: Vec::with_capacity(nodes.len()) };
        for chunk in nodes.chunks(CHUNK) {
            self.context.deadline.check()?;
            store::neighbours(index, chunk, step, &mut lists.items, &mut lists.ends)?;
        }
        Ok(lists)
    }

    /// The values of a traversal that is one step in the only index, as most are. They need no routing and no waiting.
    pub(super) fn looked_up(&self, nodes: &[Term], traversal: &Traversal<'_>) -> Option<Outcome<Lists<Term>>> {
        let index = self.only_index().filter(|_| traversal.qualifier.is_none())?;
        Some(self.look_up(index, nodes, step_of(traversal, 0)?))
    }

    /// The index, if it is all that is read, and its look-ups need no entries in an explanation.
    pub(super) fn only_index(&self) -> Option<&dyn Index> {
        let [view] = &self.views[..] else { return None };
        view.direct().filter(|_| !self.is_explaining())
    }

    pub(super) fn check_room(&self, lists: &Lists<Term>, more: usize) -> Outcome<()> {
        let limits = self.context.limits;
        if lists.items.len() + more > limits.max_values.max(MIN_ROOM) {
            return Err(limits.too_many_values());
        }
        let is_time_to_look = more >= 64 || lists.parents().is_multiple_of(64);
        if is_time_to_look { self.context.deadline.check_holding(lists.items.len() + more) } else { Ok(()) }
    }
}

/// The one step that a traversal takes, if it takes it in this service only.
pub(super) fn step_of<'t>(traversal: &'t Traversal<'_>, service: usize) -> Option<&'t Step> {
    match traversal.source()? {
        Source::Path(Path::Step(step)) if *traversal.services == [service] && !step.is_any_number() => Some(step),
        _ => None,
    }
}
