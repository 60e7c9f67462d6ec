//! Hands a whole list, with its filter, order and page, to a SPARQL service.

use std::slice;

use futures_util::future::try_join_all;

use super::collection::Collection;
use super::lists::{picked, places};
use super::order::Pages;
use super::{Executor, Lists, Outcome};
use crate::literal::{Scalar, Value};
use crate::plan::{Condition, Listing, SortBy, Traversal, Window};
use crate::rdf::Term;
use crate::sparql::{Ability, BATCH, Members, Page, QueryBuilder, can_name, read_key};
use crate::store::Rows;

/// Standard SPARQL can only limit each parent's list with a sub-select for each, which is slow to plan.
/// Up to this many parents get those at once.
const FEW_PARENTS: usize = 8;
const SUB_SELECTS_A_QUERY: usize = 50;
/// More parents are first asked for their whole lists, unless those are this many times longer than their pages.
const TOLERATED_SURPLUS: usize = 4;

/// A member and its sort keys.
pub(super) type KeyedMember = (Term, Vec<Option<Value>>);

/// A row after its parent's cell. `None` if the engine's keys may not be the gateway's.
pub(super) fn read_member(mut cells: impl Iterator<Item = Option<Term>>, listing: &Listing<'_>) -> Option<KeyedMember> {
    let member = cells.next()??;
    let keys = listing.keys.iter().zip(cells).map(|(key, cell)| match (&key.by, cell) {
        (_, None) => Some(None),
        (SortBy::Collated(..), Some(_)) => None,
        (SortBy::Id, Some(cell)) => Some(Some(Value::Text(cell))),
        (SortBy::Size(..), Some(cell)) => Scalar::Integer.read(&cell).map(Some),
        (SortBy::Leaf(_, leaf), Some(cell)) => read_key(leaf, &cell).map(Some),
    });
    Some((member, keys.collect::<Option<_>>()?))
}

/// The page that one list of records gives.
pub(super) fn page_of(mut records: Vec<KeyedMember>, listing: &Listing<'_>, window: &Window) -> Pages {
    records.sort_unstable_by(|(a, _), (b, _)| a.cmp(b));
    records.dedup_by(|(a, _), (b, _)| a == b);
    as_they_come(records, listing).cut(listing, window)
}

/// One list, in the order of its records.
pub(super) fn as_they_come(records: Vec<KeyedMember>, listing: &Listing<'_>) -> Pages {
    let column = |index: usize| records.iter().map(|(_, keys)| keys.get(index).cloned().flatten()).collect();
    let columns = (0..listing.keys.len()).map(column).collect();
    let members = Lists::single(records.into_iter().map(|(member, _)| member).collect());
    Pages { columns, ..members.into() }
}

impl Executor<'_> {
    pub(super) async fn push_link(
        &self,
        service: usize,
        parents: &[Term],
        traversal: &Traversal<'_>,
        collection: Collection<'_>,
    ) -> Outcome<Pages> {
        let Collection { listing, window, below, .. } = collection;
        let relation = || self.builder(service).relation(traversal, Some(&listing.filter));
        let ahead = self.dialect(service).has(Ability::Lateral).then(relation).flatten();
        let ahead = ahead.and_then(|relation| self.fetched_ahead(service, || relation, parents));
        // A literal passes the query whatever the filter says, and a blank node needs what lies beneath it.
        let is_settled = |value: &Term| value.is_iri() || (value.is_literal() && listing.filter.is_always());
        if let Some(lists) = ahead.filter(|lists| lists.items.iter().all(is_settled)) {
            return self.arrange(lists, &Listing { filter: Condition::ALWAYS, ..listing.clone() }, window).await;
        }
        let is_whole = listing.keys.is_empty() && window.is_whole();
        if self.dialect(service).has_own_order(listing) && !is_whole {
            // A link has the gateway's order on every page, as it has where it shares a query with its siblings.
            let unordered = Listing { filter: listing.filter.clone(), ..Listing::everything(listing.accepts) };
            let all =
                Collection { listing: &unordered, window: &Window::default(), below: &(listing, below), ..collection };
            let Pages { lists, mismatched, .. } = Box::pin(self.push_link(service, parents, traversal, all)).await?;
            return Ok(Pages { mismatched, ..self.keyed(lists, listing).await?.cut(listing, window) });
        }
        if let [parent] = parents
            && let Some(page) = self.link_page_looking_ahead(service, parent, traversal, collection).await?
        {
            return Ok(page);
        }
        let pushed = self.pushed_pages(service, parents, traversal, listing, window).await?;
        let left: Vec<usize> = (0..parents.len()).filter(|&place| pushed[place].is_none()).collect();
        let rest = self.follow_link(&picked(parents, &left), traversal, collection).await?;
        let mut members = Pages::default();
        for (place, page) in pushed.iter().enumerate() {
            match page {
                Some(page) => members.push(page, 0),
                None => members.push(&rest, left.partition_point(|&other| other < place)),
            }
        }
        Ok(Pages {
            mismatched: rest.mismatched.into_iter().map(|(row, terms)| (left[row], terms)).collect(),
            ..members
        })
    }

    /// Each parent's page, or `None` where the gateway must work it out: for a parent that a query cannot name,
    /// and for a page with a blank node, which needs what lies beneath it, or with a literal, which needs a warning.
    async fn pushed_pages(
        &self,
        service: usize,
        parents: &[Term],
        traversal: &Traversal<'_>,
        listing: &Listing<'_>,
        window: &Window,
    ) -> Outcome<Vec<Option<Pages>>> {
        let mut builder = self.builder(service);
        let members = builder.linked(traversal, &listing.filter, true);
        let Some(members) = members.filter(|members| builder.page(members, listing, window).is_some()) else {
            return Ok(parents.iter().map(|_| None).collect());
        };
        let named: Vec<Term> = parents.iter().filter(|parent| can_name(parent)).cloned().collect();
        let batches = named.chunks(BATCH).map(|batch| self.link_rows(service, batch, &members, listing, window));
        let results = try_join_all(batches).await?;

        let place_of = places(parents);
        let names_blank_nodes = self.views[service].keeps_blank_nodes();
        let mut pages: Vec<Option<Vec<KeyedMember>>> =
            parents.iter().map(|parent| can_name(parent).then(Vec::new)).collect();
        for mut cells in results.into_iter().flatten().map(Vec::into_iter) {
            let Some(&place) = cells.next().flatten().and_then(|parent| place_of.get(&parent)) else { continue };
            match read_member(cells, listing)
                .filter(|(member, _)| member.is_iri() || (member.is_blank() && names_blank_nodes))
            {
                Some(record) => pages[place].iter_mut().for_each(|page| page.push(record.clone())),
                None => pages[place] = None,
            }
        }
        Ok(pages.into_iter().map(|page| Some(page_of(page?, listing, window))).collect())
    }

    /// The rows of at least those members of each parent that the window skips or keeps.
    async fn link_rows(
        &self,
        service: usize,
        parents: &[Term],
        members: &Members,
        listing: &Listing<'_>,
        window: &Window,
    ) -> Outcome<Rows> {
        let whole = self.builder(service).page(&members.of(parents), listing, &Window::default());
        let Some(wanted) = window.end() else { return self.rows_of_page(service, whole).await };
        let window = window.with_skipped();
        let first = |builder: &mut QueryBuilder<'_>, parent: &Term| {
            builder.page(&members.of(slice::from_ref(parent)), listing, &window)
        };
        self.first_rows(service, parents, wanted, whole, first).await
    }

    /// The rows of `whole` if there are not many more than `wanted` for each parent, and else those of `first` for each.
    pub(super) async fn first_rows(
        &self,
        service: usize,
        parents: &[Term],
        wanted: usize,
        whole: Option<Page>,
        first: impl Fn(&mut QueryBuilder<'_>, &Term) -> Option<Page>,
    ) -> Outcome<Rows> {
        if parents.len() > FEW_PARENTS {
            let tolerated =
                wanted.saturating_mul(parents.len()).saturating_mul(TOLERATED_SURPLUS).min(i32::MAX as usize - 1);
            let rows = self.rows_of_page(service, whole.map(|page| page.at_most(tolerated + 1))).await?;
            if rows.len() <= tolerated {
                return Ok(rows);
            }
        }
        let pages = |some: &[Term]| {
            let mut builder = self.builder(service).redoing_blank_nodes(!self.views[service].keeps_blank_nodes());
            Page::together(some.iter().filter_map(|parent| first(&mut builder, parent)).collect())
        };
        let queries = parents.chunks(SUB_SELECTS_A_QUERY).map(|some| self.rows_of_page(service, pages(some)));
        Ok(try_join_all(queries).await?.concat())
    }

    async fn rows_of_page(&self, service: usize, page: Option<Page>) -> Outcome<Rows> {
        match page {
            Some(page) => self.select(service, &page.query()).await,
            None => Ok(Rows::new()),
        }
    }
}
