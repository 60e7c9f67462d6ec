//! Chooses how a collection is fetched. It looks at the plan and at what kind each service is, never at data.

use super::ServiceView;
use super::collection::{Collection, Origin};
use crate::model::Source;
use crate::plan::{Accepts, Condition, Instances, Seed, Traversal};
use crate::rdf::Term;
use crate::store::{HasValue, Index};

#[derive(Debug)]
pub(super) enum Way<'w> {
    /// The window is empty.
    Nothing,
    /// This SPARQL service filters, orders and cuts the list. It may turn out that it cannot do so exactly.
    PushInstances(usize, &'w Instances<'w>),
    /// By the short cuts of this service's index, if one helps.
    IndexedInstances((usize, &'w dyn Index), &'w Instances<'w>),
    /// From the resources that the filter names, along these hops. It is given up at an endpoint's blank node.
    FromIds(&'w Instances<'w>, &'w [Term], Vec<Traversal<'w>>),
    /// Each service gives its members, and the gateway orders and cuts them.
    Gather(&'w Instances<'w>, Vec<Gathering<'w>>),
    /// This SPARQL service makes the page of each parent for which it can, and the gateway makes the rest.
    PushLink(usize, &'w [Term], &'w Traversal<'w>),
    /// By the short cuts of this service's index, if the lists are long.
    IndexedLink((usize, &'w dyn Index), &'w [Term], &'w Traversal<'w>),
    /// The gateway fetches all values of each parent, and filters, orders and cuts them.
    FollowLink(&'w [Term], &'w Traversal<'w>),
}

/// How one service gives the members that it knows to be instances.
#[derive(Debug)]
pub(super) enum Gathering<'g> {
    Scan {
        index: &'g dyn Index,
        prefilter: Option<Vec<HasValue<'g>>>,
        /// The number of members that fills the window, if the index has them in the list's order.
        enough: Option<usize>,
    },
    /// By SPARQL, from this service.
    Query(usize),
}

/// The ways to try, best first. The last one always gives an answer.
pub(super) fn choose<'w>(views: &'w [ServiceView<'_>], collection: Collection<'w>) -> Vec<Way<'w>> {
    let Collection { origin, listing, window, .. } = collection;
    let pushed_to = sparql_service(views, origin.services());
    let indexed = service_with_shortcuts(views, origin.services());
    let instances = match origin {
        Origin::Instances(_) if window.limit == Some(0) => return vec![Way::Nothing],
        Origin::Instances(instances) => instances,
        Origin::Link(parents, traversal) => {
            // A query cannot place blank nodes against a cursor's.
            let general = match pushed_to.filter(|_| !window.is_bounded_by_blank_node()) {
                Some(service) => Way::PushLink(service, parents, traversal),
                None => Way::FollowLink(parents, traversal),
            };
            let indexed = indexed.filter(|_| listing.accepts != Accepts::Literals);
            return indexed.map(|it| Way::IndexedLink(it, parents, traversal)).into_iter().chain([general]).collect();
        }
    };
    let is_by_id = matches!(listing.filter, Condition::OneOf(_)) && listing.keys.is_empty();
    let enough = window.end().filter(|_| listing.keys.is_empty());
    let gathering = |&service: &usize| match views[service].direct() {
        Some(index) => Gathering::Scan {
            index,
            prefilter: needed_values(&listing.filter, service),
            enough: enough.filter(|_| instances.targets.is_empty()),
        },
        None => Gathering::Query(service),
    };
    let ways = [
        pushed_to.filter(|_| !is_by_id).map(|service| Way::PushInstances(service, instances)),
        match indexed {
            Some(indexed) => Some(Way::IndexedInstances(indexed, instances)),
            None => from_ids(instances, &listing.filter, enough.is_some()),
        },
        Some(Way::Gather(instances, instances.services.iter().map(gathering).collect())),
    ];
    ways.into_iter().flatten().collect()
}

/// The service to hand a step to, if only one is asked and it is read through SPARQL.
pub(super) fn sparql_service(views: &[ServiceView<'_>], services: &[usize]) -> Option<usize> {
    match services {
        &[only] if views[only].direct().is_none() => Some(only),
        _ => None,
    }
}

/// The service and its index, if only one is asked and it has short cuts.
pub(super) fn service_with_shortcuts<'v>(
    views: &'v [ServiceView<'_>],
    services: &[usize],
) -> Option<(usize, &'v dyn Index)> {
    let &[only] = services else { return None };
    Some((only, views[only].direct().filter(|index| index.has_shortcuts())?))
}

fn from_ids<'s>(instances: &'s Instances<'s>, filter: &'s Condition<'s>, stops_early: bool) -> Option<Way<'s>> {
    let Seed { ids, hops } = filter.seed()?;
    // Starting from a class reads all of it, whereas a scan ends with the page.
    if stops_early && hops.first().is_some_and(|hop| hop.reads_types()) {
        return None;
    }
    let reversed = |hop: &Traversal<'_>| Some(hop.detour(hop.outline()?.reversed()));
    Some(Way::FromIds(instances, ids, hops.into_iter().map(reversed).collect::<Option<_>>()?))
}

/// The part of a filter that an index can test as it reads a class: a resource that meets the condition has
/// one of these values in the service's own data.
fn needed_values<'m>(condition: &'m Condition<'m>, service: usize) -> Option<Vec<HasValue<'m>>> {
    match condition {
        Condition::All(parts) => parts.iter().find_map(|part| needed_values(part, service)),
        Condition::Any(parts) => {
            let each = parts.iter().map(|part| needed_values(part, service)).collect::<Option<Vec<_>>>()?;
            Some(each.into_iter().flatten().collect())
        }
        Condition::Has(traversal, matching) if matching.needs_no_data() && *traversal.services == [service] => {
            let Source::Path(path) = traversal.source()? else { return None };
            let steps = path.is_one_hop().then(|| path.steps())?;
            let each = steps
                .into_iter()
                .map(|step| (!step.inverse).then_some(HasValue { predicate: &step.predicate, condition: matching }));
            each.collect()
        }
        _ => None,
    }
}
