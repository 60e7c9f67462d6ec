//! Reads candidates in the order of their list, and stops when the page is full.

use std::cmp::Ordering;
use std::iter::Peekable;

use super::start::{Sought, keying_of, sought};
use crate::execute::collection::Collection;
use crate::execute::order::{Pages, directed, is_within};
use crate::execute::pushdown::{KeyedMember, page_of};
use crate::execute::walk::step_of;
use crate::execute::{Executor, Outcome};
use crate::literal::{Comparison, Value};
use crate::plan::{Bound, Condition, Direction, Listing, SortBy, SortKey, Traversal, Window};
use crate::rdf::{Term, TermSet};
use crate::store::{ClassScan, Index, KeyIndex, KeyRange, Keying};

/// See [`ByKey::new`].
const MOST_WITH_SEVERAL: usize = 1_024;

pub(super) struct Scan<'s> {
    order: Order<'s>,
    /// How many members fill the window.
    needed: usize,
    found: Vec<KeyedMember>,
    /// How many candidates have been read.
    read: usize,
}

pub(super) enum Order<'o> {
    /// The instances of these classes, after this one.
    ById(&'o dyn Index, &'o [Term], Option<Term>),
    ByKey(ByKey<'o>),
}

/// An index has an entry for each of a subject's values, and perhaps stale ones. One of them is its sort key. So once
/// the scan has passed a place in the order, it has met every member that belongs before that place.
pub(super) struct ByKey<'k> {
    entries: Peekable<Box<dyn Iterator<Item = (&'k Value, &'k Term)> + 'k>>,
    /// Candidates whose sort key may lie outside the range that is scanned.
    strays: Vec<Term>,
    seen: TermSet,
    /// Whether the window may hold members that have no value, and so no entry.
    may_lack_some: bool,
}

pub(super) enum Progress {
    Done(Pages),
    Unfinished,
    GivenUp,
}

/// Whether the list is read against the order of `_id`s.
pub(super) fn ids_descend(listing: &Listing<'_>, window: &Window) -> bool {
    (listing.direction == Direction::Descending) != window.from_end
}

/// The cursor from which the list is read.
pub(super) fn resumed_at(window: &Window) -> Option<&Bound> {
    let onward = if window.from_end { Comparison::Less } else { Comparison::Greater };
    window.bounds.iter().find(|bound| bound.keep == onward)
}

/// The traversal, the predicate and the keying of an index that has the list in the order of its first sort key.
pub(super) fn sorting_index<'l>(
    listing: &'l Listing<'l>,
    service: usize,
) -> Option<(&'l Traversal<'l>, &'l Term, Keying)> {
    let SortKey { via, by: SortBy::Leaf(traversal, leaf), descending: _ } = listing.keys.first()? else { return None };
    let step = step_of(traversal, service).filter(|step| via.is_empty() && !step.inverse)?;
    Some((traversal, &step.predicate, keying_of(leaf)?))
}

impl<'k> ByKey<'k> {
    /// `None` if the list is read from where the members without a value stand.
    ///
    /// A filter on the sorted field narrows the scan. A subject with several values may meet it by one and be sorted
    /// by another, so those are all taken as candidates, provided that they are few.
    pub(super) fn new(keys: &'k KeyIndex, collection: Collection<'_>, service: usize) -> Option<Self> {
        let Collection { listing, window, .. } = collection;
        let ((sorted, _, keying), descending) = (sorting_index(listing, service)?, listing.keys[0].descending);
        let filtered = listing.filter.conjuncts().iter().find_map(|part| match part {
            Condition::Has(traversal, matching) if step_of(traversal, service) == step_of(sorted, service) => {
                let (other, Sought::Ranges(ranges)) = sought(matching)? else { return None };
                let [range] = <[KeyRange; 1]>::try_from(ranges).ok()?;
                (other.name() == keying.name() && sorted.qualifier.is_none()).then_some(range)
            }
            _ => None,
        });
        let narrowed = filtered.and_then(|range| Some((range, keys.subjects_with_several(MOST_WITH_SEVERAL)?)));
        let mut may_lack_some = narrowed.is_none();
        let (mut range, strays) = narrowed.unwrap_or_default();

        let in_key_order = |comparison: Comparison| if descending { comparison.reversed() } else { comparison };
        for Bound { keep, position } in &window.bounds {
            let is_end = keep.holds(Ordering::Less);
            let Some(key) = position.keys.first()? else {
                is_end.then_some(())?;
                continue;
            };
            let ties_kept = if is_end { Comparison::LessOrEqual } else { Comparison::GreaterOrEqual };
            range = range.and(KeyRange::compared(in_key_order(ties_kept), key));
            may_lack_some &= !is_end;
        }
        if window.from_end && may_lack_some {
            return None;
        }

        let (keys_descend, ids_descend) = (descending != window.from_end, ids_descend(listing, window));
        let ranges = match resumed_at(window).map(|bound| (bound, &bound.position.keys[..])) {
            Some((bound, [Some(key)])) => vec![
                range.clone().and(KeyRange::resuming(key, &bound.position.id, ids_descend)),
                range.and(KeyRange::compared(in_key_order(bound.keep), key)),
            ],
            _ => vec![range],
        };
        let entries: Box<dyn Iterator<Item = _>> =
            Box::new(ranges.into_iter().flat_map(move |range| keys.entries(range, keys_descend, ids_descend)));
        Some(Self { entries: entries.peekable(), strays, seen: TermSet::default(), may_lack_some })
    }

    /// At least `size` more candidates, if there are that many. Under several sort keys it ends with all the ties of
    /// the last one, and gives `None` if those are more than `most_ties`.
    fn next(&mut self, size: usize, listing: &Listing<'_>, most_ties: usize) -> Option<Vec<Term>> {
        let mut entries: Vec<_> = self.entries.by_ref().take(size).collect();
        if let Some(&(last, _)) = entries.last().filter(|_| listing.keys.len() > 1) {
            let ties = std::iter::from_fn(|| self.entries.next_if(|&(key, _)| std::ptr::eq(key, last) || key == last));
            entries.extend(ties.take(most_ties + 1));
        }
        (entries.len() <= size + most_ties).then(|| {
            let candidates = self.strays.drain(..).chain(entries.into_iter().map(|(_, subject)| subject.clone()));
            candidates.filter(|subject| self.seen.insert(subject.clone())).collect()
        })
    }

    /// How many of the members belong before all that have not been read, and whether all have been read.
    fn settled(&mut self, found: &[KeyedMember], listing: &Listing<'_>, window: &Window) -> (usize, bool) {
        let next = self.entries.peek().copied();
        let is_settled = |(member, keys): &&KeyedMember| match (&keys[..], next) {
            ([Some(key), others @ ..], Some((next_key, next_subject))) => {
                let by_id = || directed(member.cmp(next_subject), ids_descend(listing, window));
                let by_key = directed(key.cmp(next_key), listing.keys[0].descending != window.from_end);
                by_key.is_lt() || (by_key.is_eq() && others.is_empty() && by_id().is_lt())
            }
            (keys, _) => matches!(keys, [Some(_), ..]),
        };
        (found.iter().filter(is_settled).count(), next.is_none())
    }
}

impl<'s> Scan<'s> {
    pub(super) fn new(order: Order<'s>, needed: usize) -> Self {
        Self { order, needed, found: Vec::new(), read: 0 }
    }
}

impl Executor<'_> {
    /// Goes on until the scan has read `most` candidates in all. A member meets all the `parts`.
    /// `instances` bounds the number of members.
    pub(super) async fn advance(
        &self,
        scan: &mut Scan<'_>,
        most: usize,
        instances: usize,
        parts: &[&Condition<'_>],
        collection: Collection<'_>,
    ) -> Outcome<Progress> {
        let Collection { listing, window, .. } = collection;
        while scan.read < most {
            self.context.deadline.check()?;
            let size = scan.read.max(scan.needed).min(most);
            let candidates = match &mut scan.order {
                Order::ById(index, classes, after) => {
                    let (after_last, descending) = (after.as_ref(), ids_descend(listing, window));
                    let chunk = index.instances(&ClassScan {
                        after: after_last,
                        descending,
                        limit: size,
                        ..ClassScan::of(classes)
                    })?;
                    *after = chunk.last().cloned();
                    chunk
                }
                Order::ByKey(by_key) => match by_key.next(size, listing, instances) {
                    Some(candidates) => candidates,
                    None => return Ok(Progress::GivenUp),
                },
            };
            let is_short = candidates.len() < size;
            scan.read += size;

            let members = self.those_matching_all(candidates, parts.iter().copied()).await?;
            let Pages { lists, columns, .. } = self.keyed_root(members, listing).await?;
            let mut columns: Vec<_> = columns.into_iter().map(Vec::into_iter).collect();
            let with_keys = |member| (member, columns.iter_mut().filter_map(Iterator::next).collect());
            let members = lists.items.into_iter().map(with_keys);
            scan.found.extend(members.filter(|(member, keys): &KeyedMember| is_within(member, keys, listing, window)));

            let (settled, is_at_end, may_lack_some) = match &mut scan.order {
                Order::ById(..) => (scan.found.len(), is_short, false),
                Order::ByKey(by_key) => {
                    let (settled, is_at_end) = by_key.settled(&scan.found, listing, window);
                    (settled, is_at_end, by_key.may_lack_some)
                }
            };
            if settled >= scan.needed || (is_at_end && !may_lack_some) {
                return Ok(Progress::Done(page_of(std::mem::take(&mut scan.found), listing, window)));
            }
            if is_at_end {
                return Ok(Progress::GivenUp);
            }
        }
        Ok(Progress::Unfinished)
    }
}
