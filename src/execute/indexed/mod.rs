//! The short cuts of data in memory, which make a list cost what its page holds.
//!
//! There are two ways to a page. One starts from the most selective part of the filter (`start`, `select`). The other
//! reads candidates in the list's order until the page is full (`scan`). Nothing tells beforehand which is cheaper, so
//! they take turns with a growing allowance, and the first to finish wins. Once the allowance passes the cost of
//! reading everything, the general way takes over. An index only proposes: the executor's own tests have the last word.

mod links;
mod scan;
mod select;
mod start;
mod words;

use self::scan::{ByKey, Order, Progress, Scan, resumed_at, sorting_index};
use self::start::Start;
use super::collection::{Collection, Origin};
use super::order::Pages;
use super::way::service_with_shortcuts;
use super::{Executor, Outcome};
use crate::plan::{Condition, Instances};
use crate::rdf::{Step, Term};
use crate::store::{Index, RDF_TYPE};

/// The first allowance, in terms.
const FIRST_ROUND: usize = 64;
const GROWTH: usize = 4;

/// The classes that a condition asks for, if that is all that it does.
fn classes_tested<'c>(condition: &'c Condition<'_>, service: usize) -> Option<&'c [Term]> {
    let Condition::Has(traversal, matching) = condition else { return None };
    let Condition::OneOf(classes) = &**matching else { return None };
    let is_plain = traversal.source().is_some() && traversal.qualifier.is_none() && *traversal.services == [service];
    (is_plain && traversal.reads_types()).then_some(classes)
}

impl Executor<'_> {
    /// The number of members of a root list, if the index knows it.
    pub(super) fn count_by_index(&self, origin: Origin<'_>, filter: &Condition<'_>) -> Option<usize> {
        let Origin::Instances(instances) = origin else { return None };
        let (service, index) = service_with_shortcuts(&self.views, &instances.services)?;
        let membership = (filter.is_always() && !self.is_explaining()).then(|| instances.membership())?;
        index.count_instances(classes_tested(&membership, service)?)
    }

    /// `None` where no short cut helps.
    pub(super) async fn page_by_index(
        &self,
        (service, index): (usize, &dyn Index),
        instances: &Instances<'_>,
        collection: Collection<'_>,
    ) -> Outcome<Option<Pages>> {
        let Collection { listing, window, .. } = collection;
        let membership = instances.membership();
        // The test of the class costs least, so it comes first. Starting from it is what the general way does.
        let parts: Vec<&Condition<'_>> = membership.conjuncts().iter().chain(listing.filter.conjuncts()).collect();
        let is_own_class = |place: usize| place == 0 && classes_tested(parts[0], service).is_some();
        let start = Start::of_all(parts.clone(), service, |place| !is_own_class(place));

        let mut most = FIRST_ROUND.max(window.end().unwrap_or(0).saturating_mul(2));
        let mut members = match &start {
            Some(start) => self.terms_from(index, start, most).await?,
            None => None,
        };
        if members.is_none() {
            let to_instances = Step::backward(RDF_TYPE.clone());
            let typed = index.fan_out(&instances.classes, &to_instances).map_or(0, |fan_out| fan_out.at_most);
            // The instances that a target gives are not counted, and listing them reads a whole predicate.
            let all = if is_own_class(0) { typed } else { typed.max(1 << 20) };
            let keys = match sorting_index(listing, service).filter(|_| window.limit.is_some()) {
                Some((_, predicate, keying)) => index.by_key(predicate, keying, self.context.deadline)?,
                None => None,
            };
            let order = match &keys {
                Some(keys) => ByKey::new(keys, collection, service).map(Order::ByKey),
                None => (listing.keys.is_empty() && start.is_some() && is_own_class(0)).then(|| {
                    Order::ById(index, &instances.classes, resumed_at(window).map(|bound| bound.position.id.clone()))
                }),
            };
            let mut scan = order.zip(window.end()).map(|(order, needed)| Scan::new(order, needed));
            while members.is_none() {
                if let Some(running) = &mut scan {
                    match self.advance(running, most, all, &parts, collection).await? {
                        Progress::Done(page) => return Ok(Some(page)),
                        Progress::GivenUp => scan = None,
                        Progress::Unfinished => {}
                    }
                }
                if most >= all / 2 {
                    return Ok(None);
                }
                most = most.saturating_mul(GROWTH).min(all / 2);
                if let Some(start) = &start {
                    members = self.terms_from(index, start, most).await?;
                }
            }
        }
        let resources = members.into_iter().flatten().filter(|member| member.is_resource()).collect();
        self.page_of_members(resources, listing, window).await.map(Some)
    }
}
