//! The ways to a type's instances.

use futures_util::future::try_join_all;

use super::collection::Collection;
use super::order::{Pages, is_within};
use super::pushdown::{as_they_come, page_of, read_member};
use super::way::Gathering;
use super::{CHUNK, Executor, Lists, Outcome};
use crate::literal::Comparison;
use crate::plan::{Accepts, Condition, Direction, Instances, Listing, Traversal, Window};
use crate::rdf::{Step, Term};
use crate::sparql::{Ability, Anchor, Members};
use crate::store::{ClassScan, Index, Prefilter, RDF_TYPE};
use crate::text::Word;

impl Executor<'_> {
    /// The resources that the hops lead to, sorted. `None` if they pass an endpoint's blank node.
    pub(super) async fn reached_from(&self, ids: &[Term], hops: &[Traversal<'_>]) -> Outcome<Option<Vec<Term>>> {
        let mut nodes = ids.to_vec();
        for hop in hops {
            nodes = self.values(&nodes, hop, &()).await?.merged().items;
            // Nothing was fetched beneath an endpoint's blank nodes.
            if self.views.iter().any(|view| !view.keeps_blank_nodes()) && nodes.iter().any(Term::is_blank) {
                return Ok(None);
            }
        }
        nodes.retain(Term::is_resource);
        Ok(Some(nodes))
    }

    /// The members in all services, or enough of them to fill the window. Sorted.
    pub(super) async fn gather(
        &self,
        instances: &Instances<'_>,
        parts: Vec<Gathering<'_>>,
        collection: Collection<'_>,
    ) -> Outcome<Vec<Term>> {
        let each = parts.into_iter().map(async |part| match part {
            Gathering::Query(service) => self.query_members(service, instances, collection).await,
            Gathering::Scan { index, prefilter, enough } => {
                let prefilter = prefilter.map(|any_of| Prefilter { any_of, deadline: self.context.deadline });
                let scan = ClassScan { prefilter: prefilter.as_ref(), ..ClassScan::of(&instances.classes) };
                if let Some(enough) = enough {
                    return self.scan_until(enough, index, scan, collection).await;
                }
                let listed = index.fan_out(&instances.classes, &Step::backward(RDF_TYPE.clone()));
                if listed.is_some_and(|listed| listed.at_most > CHUNK) {
                    self.context.deadline.before_long_work()?;
                }
                let all = self.with_selected(index.instances(&scan)?, index, instances).await?;
                self.those_matching(all, &collection.listing.filter).await
            }
        });
        Ok(Lists::united(1, try_join_all(each).await?.into_iter().map(Lists::single).collect()).items)
    }

    /// The service tests as much of the filter as it can, and the gateway tests the rest.
    pub(super) async fn query_members(
        &self,
        service: usize,
        instances: &Instances<'_>,
        collection: Collection<'_>,
    ) -> Outcome<Vec<Term>> {
        let Collection { listing, window, below, .. } = collection;
        if !instances.targets.iter().all(|selector| self.builder(service).can_select(selector)) {
            return Box::pin(self.members_by_queries(service, instances, collection)).await;
        }
        if instances.services.len() > 1
            && !self.dialect(service).has_own_order(listing)
            && let Some(page) = self
                .push_instances(service, instances, Collection { window: &window.with_skipped(), ..collection })
                .await?
        {
            let mut members = page.lists.items;
            members.sort_unstable();
            return Ok(members);
        }
        let mut builder = self.builder(service);
        let (mut there, here): (Vec<_>, Vec<_>) =
            listing.filter.conjuncts().iter().cloned().partition(|part| builder.can_test(part));
        let pattern =
            if self.dialect(service).has(Ability::UnicodeRegex) { Word::pattern } else { Word::ascii_pattern };
        there.extend(here.iter().map(|part| part.loosened(pattern)).filter(|part| builder.can_test(part)));
        let narrowed = Listing {
            filter: Condition::all(there),
            direction: Direction::Any,
            ..Listing::everything(Accepts::Resources)
        };
        let wider = Collection {
            listing: &narrowed,
            window: &Window::default(),
            below: &(listing, below),
            shown: None,
            ..collection
        };
        let candidates = self.push_instances(service, instances, wider).await?;
        self.those_matching(candidates.unwrap_or_default().lists.items, &Condition::all(here)).await
    }

    /// Reads an index's instances in the list's order, in growing chunks, until `needed` have passed the filter.
    async fn scan_until(
        &self,
        needed: usize,
        index: &dyn Index,
        whole: ClassScan<'_>,
        collection: Collection<'_>,
    ) -> Outcome<Vec<Term>> {
        let Collection { listing, window, .. } = collection;
        let descending = (listing.direction == Direction::Descending) != window.from_end;
        let onward = if window.from_end { Comparison::Less } else { Comparison::Greater };
        let mut after = window.bounds.iter().find(|bound| bound.keep == onward).map(|bound| bound.position.id.clone());
        let (mut members, mut size) = (Vec::new(), needed);
        while members.len() < needed {
            self.context.deadline.check()?;
            let chunk = index.instances(&ClassScan { after: after.as_ref(), descending, limit: size, ..whole })?;
            let is_last = chunk.len() < size;
            after = chunk.last().cloned();
            let within = chunk.into_iter().filter(|node| is_within(node, &[], listing, window)).collect();
            members.extend(self.those_matching(within, &listing.filter).await?);
            if is_last {
                break;
            }
            size = size.saturating_mul(4).min(CHUNK.max(needed));
        }
        if descending {
            members.reverse();
        }
        Ok(members)
    }

    /// The page as one SPARQL service makes it, if it can.
    pub(super) async fn push_instances(
        &self,
        service: usize,
        instances: &Instances<'_>,
        collection: Collection<'_>,
    ) -> Outcome<Option<Pages>> {
        let Collection { listing, window, .. } = collection;
        let mut builder = self.builder(service).redoing_blank_nodes(!self.views[service].keeps_blank_nodes());
        // Where any few members will do, a scan of the class ends as soon as it has them.
        let members = match window.limit.is_some() && listing.direction == Direction::Any && listing.keys.is_empty() {
            true => builder.instances(instances, &listing.filter),
            false => self.pushed_members(service, &mut builder, instances, &listing.filter).await?,
        };
        let Some(members) = members else { return Ok(None) };
        let class_size = self.class_size(service, instances);
        if let Some(page) = Box::pin(self.page_looking_ahead(service, &members, class_size, collection)).await? {
            return Ok(Some(page));
        }
        let is_ordered = builder.orders(&members, listing, window);
        if is_ordered && self.must_place_blank_nodes(service, &members, collection).await? {
            return Ok(None);
        }
        let mut fetch = async |window: &Window| {
            let Some(page) = builder.page(&members, listing, window) else { return Outcome::Ok(None) };
            let rows = self.select(service, &page.query()).await?;
            Ok(rows.into_iter().map(|row| read_member(row.into_iter(), listing)).collect::<Option<Vec<_>>>())
        };
        let Some(records) = fetch(window).await? else { return Ok(None) };
        let in_order = Window { from_end: window.from_end, ..Window::default() };
        let has_blank_nodes = records.iter().any(|(member, _)| member.is_blank());
        Ok(match self.views[service].keeps_blank_nodes() {
            false if has_blank_nodes => self.page_with_blank_nodes(service, &members, collection).await?,
            // The query could not place blank nodes against the cursor's.
            true if has_blank_nodes && window.is_bounded_by_blank_node() => {
                let whole = Window { bounds: window.bounds.clone(), ..Window::default() };
                fetch(&whole).await?.map(|records| page_of(records, listing, window))
            }
            // The order that cut the page stands, or the page's cursor might not be its last member's.
            _ if is_ordered && !has_blank_nodes => Some(as_they_come(records, listing)),
            _ => Some(page_of(records, listing, &in_order)),
        })
    }

    /// Whether cursors would have to place blank nodes in an order that only the engine knows. Then the gateway
    /// orders all pages of the list.
    async fn must_place_blank_nodes(
        &self,
        service: usize,
        members: &Members,
        collection: Collection<'_>,
    ) -> Outcome<bool> {
        if !collection.for_cursors || !self.dialect(service).has_own_order(collection.listing) {
            return Ok(false);
        }
        let any = Listing { direction: Direction::Any, ..Listing::everything(Accepts::Resources) };
        let one = Window { limit: Some(1), ..Window::default() };
        let Some(page) = self.builder(service).page(&members.only_blank(true), &any, &one) else { return Ok(true) };
        Ok(!self.select(service, &page.query()).await?.is_empty())
    }

    /// The page again, in a query that also fetches what lies beneath its blank nodes.
    async fn page_with_blank_nodes(
        &self,
        service: usize,
        members: &Members,
        collection: Collection<'_>,
    ) -> Outcome<Option<Pages>> {
        let Collection { listing, window, below, for_cursors, .. } = collection;
        let below = &(listing, below);
        let mut builder = self.builder(service);
        // The query repeats the page in each of its branches, so the page must be the same each time.
        let direction = if listing.direction == Direction::Any { Direction::Ascending } else { listing.direction };
        let listing = &Listing { direction, ..listing.clone() };
        let in_order = Window { from_end: window.from_end, ..Window::default() };
        let (pages, window) = if for_cursors {
            // A blank node's place is only known among all the others.
            let everything = Listing::everything(Accepts::Resources);
            let blank = builder.page(&members.only_blank(true), &everything, &Window::default());
            (vec![builder.page(&members.only_blank(false), listing, window), blank], window)
        } else {
            (vec![builder.page(members, listing, window)], &in_order)
        };
        let anchors: Option<Vec<Anchor<'_>>> = pages.into_iter().map(|page| Some(Anchor::page(page?, below))).collect();
        let Some(anchors) = anchors else { return Ok(None) };
        let found = self.find_with_blank_nodes(service, &anchors).await?;
        let nodes = Lists::from_pairs(1, found.into_iter().map(|found| (0, found.term)).collect()).items;
        Ok(Some(self.keyed_root(nodes, listing).await?.cut(listing, window)))
    }
}
