//! Follows a path one statement at a time, for many resources at once.

use futures_util::future::{FutureExt, LocalBoxFuture};

use super::lists::distinct;
use super::{CHUNK, Executor, Lists, Outcome};
use crate::plan::Reads;
use crate::rdf::{Path, Step, Term, TermMap, TermSet};
use crate::store::Index;

/// A path's values may be many more than a response shows, but not so many that memory runs out.
const MIN_ROOM: usize = 16_000_000;

/// Where the statements come from.
#[derive(Clone, Copy)]
pub(super) enum StatementSource<'g> {
    Index(&'g dyn Index),
    /// What an endpoint has said about its blank nodes, in the result of this number.
    BlankNodes(usize),
    /// Each of these services at every step, since a path may cross from one to another.
    Services(&'g [usize], &'g dyn Reads),
}

impl Executor<'_> {
    /// Each list is sorted and distinct.
    pub(super) fn walk<'w>(
        &'w self,
        source: StatementSource<'w>,
        nodes: &'w [Term],
        path: &'w Path,
    ) -> LocalBoxFuture<'w, Outcome<Lists<Term>>> {
        async move {
            match path {
                Path::Step(step) => self.hop(source, nodes, step).await,
                Path::Alternative(parts) => {
                    let mut each = Vec::with_capacity(parts.len());
                    for part in parts {
                        each.push(self.walk(source, nodes, part).await?);
                    }
                    Ok(Lists::united(nodes.len(), each))
                }
                Path::Sequence(parts) => {
                    let mut reached = Lists::each_itself(nodes);
                    for part in parts {
                        reached = self.onward(source, &reached, part).await?;
                    }
                    Ok(reached)
                }
                Path::ZeroOrOne(inner) => {
                    let once = self.walk(source, nodes, inner).await?;
                    Ok(Lists::united(nodes.len(), vec![Lists::each_itself(nodes), once]))
                }
                Path::ZeroOrMore(inner) => self.closure(source, nodes, inner, true).await,
                Path::OneOrMore(inner) => self.closure(source, nodes, inner, false).await,
            }
        }
        .boxed_local()
    }

    pub(super) async fn hop(&self, source: StatementSource<'_>, nodes: &[Term], step: &Step) -> Outcome<Lists<Term>> {
        match source {
            StatementSource::Index(index) => {
                let mut lists = Lists { items: Vec::with_capacity(nodes.len()), ends: Vec::with_capacity(nodes.len()) };
                for chunk in nodes.chunks(CHUNK) {
                    self.context.deadline.check()?;
                    index.neighbours(chunk, step, &mut lists.items, &mut lists.ends)?;
                }
                Ok(lists)
            }
            StatementSource::BlankNodes(result) => Ok(self.blank_nodes.borrow().neighbours(result, nodes, step)),
            StatementSource::Services(services, below) => {
                self.ask_each(services, nodes, &Path::Step(step.clone()), below).await
            }
        }
    }

    async fn onward(&self, source: StatementSource<'_>, reached: &Lists<Term>, path: &Path) -> Outcome<Lists<Term>> {
        let (nodes, places) = distinct(&reached.items);
        let next = self.walk(source, &nodes, path).await?;
        let (mut lists, mut list) = (Lists::default(), Vec::new());
        for range in reached.ranges() {
            list.extend(places[range].iter().flat_map(|&place| next.get(place)).cloned());
            self.check_room(&lists, list.len())?;
            lists.push_set(&mut list);
        }
        Ok(lists)
    }

    async fn closure(
        &self,
        source: StatementSource<'_>,
        nodes: &[Term],
        path: &Path,
        includes_start: bool,
    ) -> Outcome<Lists<Term>> {
        let edges = self.explore(source, nodes, path).await?;
        let (mut lists, mut seen) = (Lists::default(), TermSet::default());
        for node in nodes {
            seen.extend(includes_start.then(|| node.clone()));
            let mut pending = vec![node];
            while let Some(current) = pending.pop() {
                pending.extend(edges.get(current).into_iter().flatten().filter(|&next| seen.insert(next.clone())));
            }
            self.check_room(&lists, seen.len())?;
            lists.push_set(&mut std::mem::take(&mut seen).into_iter().collect());
        }
        Ok(lists)
    }

    /// The values of `path` for everything that it reaches from `nodes`, each asked for once.
    pub(super) async fn explore(
        &self,
        source: StatementSource<'_>,
        nodes: &[Term],
        path: &Path,
    ) -> Outcome<TermMap<Vec<Term>>> {
        let mut edges: TermMap<Vec<Term>> = TermMap::default();
        let mut frontier = distinct(nodes).0;
        while !frontier.is_empty() {
            let next = self.walk(source, &frontier, path).await?;
            edges.extend(frontier.into_iter().zip(next.iter().map(<[Term]>::to_vec)));
            frontier = distinct(&next.items).0;
            frontier.retain(|node| !edges.contains_key(node));
        }
        Ok(edges)
    }

    pub(super) fn check_room(&self, lists: &Lists<Term>, more: usize) -> Outcome<()> {
        let limits = self.context.limits;
        if lists.items.len() + more > limits.max_values.max(MIN_ROOM) {
            return Err(limits.too_many_values());
        }
        if more >= 64 || lists.parents().is_multiple_of(64) {
            self.context.deadline.check_holding(lists.items.len() + more)
        } else {
            Ok(())
        }
    }
}
