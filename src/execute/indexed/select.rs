//! Runs a [`Start`], and gives up as soon as it proves to cost more than it may.

use std::cell::Cell;

use futures_util::future::{FutureExt, LocalBoxFuture};

use super::start::{Sought, Start};
use super::words::WORDS;
use crate::execute::walk::StatementSource;
use crate::execute::{Executor, Lists, Outcome};
use crate::plan::Condition;
use crate::rdf::{Step, Term};
use crate::store::{Index, KeyIndex};
use crate::walk::{self, Neighbours};

/// Testing this many terms costs less than trying another start.
const FEW_TERMS: usize = 8;
/// Searching this many of an index's keys for a text costs about as much as testing one resource.
const KEYS_A_TERM: usize = 64;

/// An index that gives no more values once a walk has had its share.
struct Rationed<'r> {
    executor: &'r Executor<'r>,
    index: &'r dyn Index,
    /// `None` once the walk has asked for more.
    left: Cell<Option<usize>>,
}

impl Neighbours for Rationed<'_> {
    async fn neighbours(&self, nodes: &[Term], step: &Step) -> Outcome<Lists<Term>> {
        self.left.set(self.left.get().and_then(|left| left.checked_sub(self.index.fan_out(nodes, step)?.at_most)));
        match self.left.get() {
            Some(_) => (self.executor, StatementSource::Index(self.index)).neighbours(nodes, step).await,
            None => Ok(Lists::empty(nodes.len())),
        }
    }

    fn check_room(&self, lists: &Lists<Term>, more: usize) -> Outcome<()> {
        self.executor.check_room(lists, more)
    }
}

impl Executor<'_> {
    /// The start's terms, sorted and distinct. `None` if some stage on the way has more than `most`.
    pub(super) fn terms_from<'t>(
        &'t self,
        index: &'t dyn Index,
        start: &'t Start<'t>,
        most: usize,
    ) -> LocalBoxFuture<'t, Outcome<Option<Vec<Term>>>> {
        async move {
            match start {
                Start::Terms(terms) => Ok((terms.len() <= most).then(|| terms.to_vec())),
                Start::Keys(predicate, keying, sought) => {
                    let keys = index.by_key(predicate, *keying, self.context.deadline)?;
                    Ok(keys.and_then(|keys| match sought {
                        Sought::Ranges(ranges) => keys.subjects(ranges, most),
                        Sought::Containing(_) if keys.distinct_keys() / KEYS_A_TERM > most => None,
                        Sought::Containing(text) => keys.subjects_containing(text, most),
                    }))
                }
                Start::Words(predicates, ranges) => {
                    let indexes =
                        predicates.iter().map(|predicate| index.by_key(predicate, WORDS, self.context.deadline));
                    let indexes: Option<Vec<KeyIndex>> = indexes.collect::<Outcome<_>>()?;
                    Ok(indexes.and_then(|indexes| KeyIndex::subjects_in_each(&indexes, ranges, most)))
                }
                Start::Along(from, path) => {
                    let Some(from) = self.terms_from(index, from, most).await? else { return Ok(None) };
                    let data = Rationed { executor: self, index, left: Cell::new(Some(most)) };
                    let reached = walk::follow(&data, &Lists::single(from), path).await?;
                    Ok(data.left.get().map(|_| reached.items))
                }
                Start::Tested(from, condition) => match self.terms_from(index, from, most).await? {
                    Some(terms) => self.those_matching(terms, condition).await.map(Some),
                    None => Ok(None),
                },
                Start::Best(starts, parts) => self.terms_from_best(index, starts, parts, most).await,
                Start::Union(starts) => {
                    let mut all = Vec::new();
                    for start in starts {
                        let room = most.saturating_sub(all.len());
                        let Some(terms) = self.terms_from(index, start, room).await? else { return Ok(None) };
                        all.extend(terms);
                    }
                    if starts.len() > 1 {
                        all.sort();
                        all.dedup();
                    }
                    Ok(Some(all))
                }
            }
        }
        .boxed_local()
    }

    async fn terms_from_best(
        &self,
        index: &dyn Index,
        starts: &[(usize, Start<'_>)],
        parts: &[&Condition<'_>],
        mut most: usize,
    ) -> Outcome<Option<Vec<Term>>> {
        let mut best = None;
        for (place, start) in starts {
            let Some(terms) = self.terms_from(index, start, most).await? else { continue };
            // Another start is only worth its cost if it gives far fewer.
            most = terms.len() / 2;
            best = Some((*place, terms));
            if 2 * most <= FEW_TERMS {
                break;
            }
        }
        let Some((met, terms)) = best else { return Ok(None) };
        let others = parts.iter().enumerate().filter(|(place, _)| *place != met).map(|(_, part)| *part);
        self.those_matching_all(terms, others).await.map(Some)
    }

    pub(super) async fn those_matching_all<'c>(
        &self,
        mut terms: Vec<Term>,
        parts: impl Iterator<Item = &'c Condition<'c>>,
    ) -> Outcome<Vec<Term>> {
        for part in parts {
            terms = self.those_matching(terms, part).await?;
        }
        Ok(terms)
    }
}
