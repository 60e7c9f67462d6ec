//! Lists of resources: a type's instances, or each parent's values of a link, filtered, ordered and cut.

use super::ask::nameable;
use super::order::Pages;
use super::way::{self, Way};
use super::{Executor, Lists, Outcome};
use crate::error::{Code, RequestError};
use crate::plan::{Condition, Instances, Listing, Reads, Selection, Traversal, Window};
use crate::rdf::Term;
use crate::sparql::{Members, QueryBuilder};

#[derive(Clone, Copy)]
pub(super) struct Collection<'c> {
    pub origin: Origin<'c>,
    pub listing: &'c Listing<'c>,
    pub window: &'c Window,
    /// What will be read of a member, besides what the listing reads.
    pub below: &'c dyn Reads,
    /// Whether an endpoint's blank nodes must keep their places from one request to the next.
    pub for_cursors: bool,
    /// What all of the page's members will show, which may be fetched along with them.
    pub shown: Option<&'c Selection<'c>>,
}

/// Where the members come from.
#[derive(Clone, Copy)]
pub(super) enum Origin<'o> {
    /// One list.
    Instances(&'o Instances<'o>),
    /// A list for each of some distinct parents.
    Link(&'o [Term], &'o Traversal<'o>),
}

impl<'c> Collection<'c> {
    pub(super) fn new(origin: Origin<'c>, listing: &'c Listing<'c>, window: &'c Window, below: &'c dyn Reads) -> Self {
        Self { origin, listing, window, below, for_cursors: false, shown: None }
    }
}

impl<'o> Origin<'o> {
    pub(super) fn lists(self) -> usize {
        match self {
            Self::Instances(_) => 1,
            Self::Link(parents, _) => parents.len(),
        }
    }

    pub(super) fn services(self) -> &'o [usize] {
        match self {
            Self::Instances(instances) => &instances.services,
            Self::Link(_, traversal) => &traversal.services,
        }
    }

    /// The members as one SPARQL pattern. Of many parents it names only the first batch, as a sample for `--explain`.
    pub(super) fn as_pattern(self, builder: &mut QueryBuilder<'_>, filter: &Condition<'_>) -> Option<Members> {
        match self {
            Self::Instances(instances) => builder.instances(instances, filter),
            Self::Link(parents, traversal) => Some(builder.linked(traversal, filter, false)?.of(&nameable(parents))),
        }
    }
}

impl Executor<'_> {
    pub(super) async fn pages(&self, collection: Collection<'_>) -> Outcome<Pages> {
        let Collection { origin, listing, window, .. } = collection;
        if let Origin::Instances(guarded) = origin
            && let Some((instances, filter)) = guarded.guard_as_filter(&listing.filter)
        {
            let (origin, listing) = (Origin::Instances(&instances), &Listing { filter, ..listing.clone() });
            return Box::pin(self.pages(Collection { origin, listing, ..collection })).await;
        }
        let query = |builder: &mut QueryBuilder<'_>| {
            let (members, whole) = (origin.as_pattern(builder, &listing.filter)?, Window::default());
            Some(builder.page(&members, listing, if origin.lists() == 1 { window } else { &whole })?.query())
        };
        let work = async {
            for way in way::choose(&self.views, collection) {
                if let Some(pages) = self.try_way(way, collection).await? {
                    return Ok(pages);
                }
            }
            Err(RequestError::new(Code::Internal, "no way was found to list the resources"))
        };
        self.as_one_step(origin.services(), query, |pages: &Pages| pages.lists.items.len(), work).await
    }

    /// All the instances that meet the filter. Sorted.
    pub(crate) async fn all_members(&self, instances: &Instances<'_>, filter: &Condition<'_>) -> Outcome<Vec<Term>> {
        let listing = Listing { filter: filter.clone(), ..Listing::everything(crate::plan::Accepts::Resources) };
        Ok(self
            .pages(Collection::new(Origin::Instances(instances), &listing, &Window::default(), &()))
            .await?
            .lists
            .items)
    }

    /// `None` if the data turns out not to allow this way.
    async fn try_way(&self, way: Way<'_>, collection: Collection<'_>) -> Outcome<Option<Pages>> {
        let Collection { origin, listing, window, .. } = collection;
        let members = match way {
            Way::Nothing => return Ok(Some(Lists::empty(origin.lists()).into())),
            Way::PushInstances(service, instances) => {
                return Box::pin(self.push_instances(service, instances, collection)).await;
            }
            Way::PushLink(service, parents, traversal) => {
                return Box::pin(self.push_link(service, parents, traversal, collection)).await.map(Some);
            }
            Way::IndexedInstances(indexed, instances) => {
                return Box::pin(self.page_by_index(indexed, instances, collection)).await;
            }
            Way::IndexedLink(indexed, parents, traversal) => {
                return Box::pin(self.link_pages_by_index(indexed, parents, traversal, collection)).await;
            }
            Way::FollowLink(parents, traversal) => {
                return self.follow_link(parents, traversal, collection).await.map(Some);
            }
            Way::FromIds(instances, ids, hops) => {
                let Some(candidates) = Box::pin(self.reached_from(ids, &hops)).await? else { return Ok(None) };
                let members = self.those_matching(candidates, &instances.membership()).await?;
                self.those_matching(members, &listing.filter).await?
            }
            Way::Gather(instances, parts) => Box::pin(self.gather(instances, parts, collection)).await?,
        };
        self.page_of_members(members, listing, window).await.map(Some)
    }
}
