//! The instances of a type, filtered, ordered and cut.

use futures_util::future::try_join_all;

use super::order::Keyed;
use super::prefilter::needed_values;
use super::pushdown::{keyed, record};
use super::{CHUNK, Executor, Lists, Outcome};
use crate::literal::Comparison;
use crate::model::Target;
use crate::plan::{Accepts, Condition, Direction, Instances, Listing, Reach, Reads, Seed, Window};
use crate::rdf::Term;
use crate::sparql::{Anchor, Builder, Members};
use crate::store::{ClassScan, Index, Prefilter};

/// One request for a root list.
#[derive(Clone, Copy)]
struct Wanted<'w> {
    instances: &'w Instances<'w>,
    listing: &'w Listing<'w>,
    window: &'w Window,
    /// All that is read of an instance, by the listing too.
    below: &'w dyn Reads,
    /// Whether an endpoint's blank nodes must keep their places from one request to the next.
    for_cursors: bool,
}

impl Executor<'_> {
    pub(super) async fn instances(
        &self,
        instances: &Instances<'_>,
        listing: &Listing<'_>,
        window: &Window,
        below: &dyn Reads,
        for_cursors: bool,
    ) -> Outcome<Keyed> {
        let wanted = Wanted { instances, listing, window, below: &(listing, below), for_cursors };
        let query = |builder: &mut Builder<'_>| {
            let members = builder.instances(instances, &listing.filter)?;
            Some(builder.page(&members, listing, window)?.query())
        };
        self.as_one_step(&instances.services, query, |page: &Keyed| page.lists.items.len(), self.page_of(wanted)).await
    }

    async fn page_of(&self, wanted: Wanted<'_>) -> Outcome<Keyed> {
        let Wanted { instances, listing, window, .. } = wanted;
        if window.limit == Some(0) {
            return Ok(Keyed::default());
        }
        let is_by_id = matches!(listing.filter, Condition::OneOf(_)) && listing.keys.is_empty();
        if let Some(service) = self.sparql_service(&instances.services).filter(|_| !is_by_id)
            && let Some(page) = self.push_instances(service, wanted).await?
        {
            return Ok(page);
        }
        let members = match self.seeded(wanted).await? {
            Some(members) => members,
            None => {
                let each = instances
                    .services
                    .iter()
                    .map(async |&service| self.members_in(service, wanted).await.map(Lists::single));
                Lists::united(1, try_join_all(each).await?).items
            }
        };
        let members = self.contenders(members, listing, window).await?;
        Ok(self.keyed_root(members, listing).await?.cut(listing, window))
    }

    /// The members, found from the resources that the filter names. Sorted.
    async fn seeded(&self, wanted: Wanted<'_>) -> Outcome<Option<Vec<Term>>> {
        let Wanted { instances, listing, window, .. } = wanted;
        let Some(Seed { ids, hops }) = listing.filter.seed() else { return Ok(None) };
        let stops_early = window.limit.is_some() && listing.keys.is_empty();
        if stops_early && hops.first().is_some_and(|hop| hop.reads_types()) {
            return Ok(None);
        }
        let mut nodes = ids.to_vec();
        for hop in hops {
            let Reach::Along(path) = hop.reach() else { return Ok(None) };
            nodes = self.values(&nodes, &hop.detour(path.reversed()), &()).await?.items;
            // Nothing was fetched beneath an endpoint's blank nodes.
            if self.views.iter().any(|view| !view.keeps_blank_nodes()) && nodes.iter().any(Term::is_blank) {
                return Ok(None);
            }
            nodes.sort_unstable();
            nodes.dedup();
        }
        nodes.retain(|node| !node.is_literal());
        let members = self.those_matching(nodes, &instances.membership()).await?;
        self.those_matching(members, &listing.filter).await.map(Some)
    }

    /// The members that one service knows to be instances, or enough of them to fill the window. Sorted.
    async fn members_in(&self, service: usize, wanted: Wanted<'_>) -> Outcome<Vec<Term>> {
        let Wanted { instances, listing, window, .. } = wanted;
        let view = &self.views[service];
        if let Some(index) = view.direct() {
            return self.scan(service, index, wanted).await;
        }
        let head = Window { offset: 0, limit: window.end(), ..window.clone() };
        if instances.services.len() > 1
            && let Some(page) = self.push_instances(service, Wanted { window: &head, ..wanted }).await?
        {
            let mut members = page.lists.items;
            members.sort_unstable();
            return Ok(members);
        }
        let mut builder = self.builder(service);
        let (there, here) = listing.filter.conjuncts().iter().cloned().partition(|part| builder.can_test(part));
        let narrowed = Listing { filter: Condition::all(there), ..Listing::everything(Accepts::Resources) };
        let candidates =
            self.push_instances(service, Wanted { listing: &narrowed, window: &Window::default(), ..wanted }).await?;
        self.those_matching(candidates.unwrap_or_default().lists.items, &Condition::all(here)).await
    }

    /// Reads an index's instances in order, and stops once the window is full unless sort keys reorder them.
    async fn scan(&self, service: usize, index: &dyn Index, wanted: Wanted<'_>) -> Outcome<Vec<Term>> {
        let Wanted { instances, listing, window, .. } = wanted;
        let deadline = self.context.deadline;
        let prefilter = needed_values(&listing.filter, service).map(|any_of| Prefilter { any_of, deadline });
        let whole = ClassScan { prefilter: prefilter.as_ref(), ..ClassScan::of(&instances.classes) };
        let Some(needed) = window.end().filter(|_| listing.keys.is_empty() && instances.targets.is_empty()) else {
            let all = with_targets(index.instances(&whole)?, index, instances)?;
            return self.those_matching(all, &listing.filter).await;
        };
        let descending = (listing.direction == Direction::Descending) != window.from_end;
        let onward = if window.from_end { Comparison::Less } else { Comparison::Greater };
        let mut after = window.bounds.iter().find(|bound| bound.keep == onward).map(|bound| bound.position.id.clone());
        let (mut members, mut size) = (Vec::new(), needed);
        while members.len() < needed {
            self.context.deadline.check()?;
            let chunk = index.instances(&ClassScan { after: after.as_ref(), descending, limit: size, ..whole })?;
            let is_last = chunk.len() < size;
            after = chunk.last().cloned();
            let chunk = Keyed { lists: Lists::single(chunk), columns: Vec::new() };
            let within = (0..chunk.lists.items.len()).filter(|&item| chunk.is_within(item, listing, window));
            members.extend(
                self.those_matching(within.map(|item| chunk.lists.items[item].clone()).collect(), &listing.filter)
                    .await?,
            );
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
    async fn push_instances(&self, service: usize, wanted: Wanted<'_>) -> Outcome<Option<Keyed>> {
        let Wanted { instances, listing, window, .. } = wanted;
        let mut builder = self.builder(service).redoing_blank_nodes(!self.views[service].keeps_blank_nodes());
        let Some(members) = builder.instances(instances, &listing.filter) else { return Ok(None) };
        let Some(page) = builder.page(&members, listing, window) else { return Ok(None) };
        let rows = self.select(service, &page.query()).await?;
        let Some(records) = rows.into_iter().map(|row| record(row.into_iter(), listing)).collect::<Option<Vec<_>>>()
        else {
            return Ok(None);
        };
        let in_order = Window { from_end: window.from_end, ..Window::default() };
        let has_blank_nodes = records.iter().any(|(member, _)| member.is_blank());
        Ok(match self.views[service].keeps_blank_nodes() {
            false if has_blank_nodes => self.page_with_blank_nodes(service, &members, wanted).await?,
            // The query could not place blank nodes against the cursor's.
            true if has_blank_nodes && window.bounds.iter().any(|bound| bound.position.id.is_blank()) => {
                let whole = Window { bounds: window.bounds.clone(), ..Window::default() };
                let Some(page) = builder.page(&members, listing, &whole) else { return Ok(None) };
                let rows = self.select(service, &page.query()).await?.into_iter();
                let records = rows.map(|row| record(row.into_iter(), listing)).collect::<Option<Vec<_>>>();
                records.map(|records| keyed(records, listing).cut(listing, window))
            }
            _ => Some(keyed(records, listing).cut(listing, &in_order)),
        })
    }

    /// The page again, in a query that also fetches what lies beneath its blank nodes.
    async fn page_with_blank_nodes(
        &self,
        service: usize,
        members: &Members,
        wanted: Wanted<'_>,
    ) -> Outcome<Option<Keyed>> {
        let Wanted { listing, window, below, for_cursors, .. } = wanted;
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

/// Adds the resources that are instances by a target other than a class. Sorted.
fn with_targets(mut all: Vec<Term>, index: &dyn Index, instances: &Instances<'_>) -> Outcome<Vec<Term>> {
    for target in instances.targets.iter() {
        match target {
            Target::Node(node) => all.push(node.clone()),
            Target::SubjectsOf(predicate) => {
                all.extend(index.quads(None, Some(predicate), None)?.into_iter().map(|quad| quad.subject))
            }
            Target::ObjectsOf(predicate) => {
                all.extend(index.quads(None, Some(predicate), None)?.into_iter().map(|quad| quad.object))
            }
        }
    }
    if !instances.targets.is_empty() {
        all.retain(|node| !node.is_literal());
        all.sort_unstable();
        all.dedup();
    }
    Ok(all)
}
