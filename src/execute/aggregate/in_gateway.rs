//! Aggregates over resources that the gateway holds.

use super::statistics::Statistics;
use super::{Bucket, FacetBuckets, Groups, keep_largest};
use crate::execute::lists::distinct;
use crate::execute::{Executor, Lists, Outcome};
use crate::literal::Value;
use crate::plan::{Condition, Facet, Measured, Traversal};
use crate::rdf::Term;

impl Executor<'_> {
    pub(super) async fn statistics_in_gateway(
        &self,
        members: &Lists<Term>,
        measured: &Measured<'_>,
    ) -> Outcome<Vec<Statistics>> {
        let read = |term: &Term| measured.leaf.read(term);
        let (values, places) = self.values_of_members(members, &measured.traversal, &Condition::ALWAYS, read).await?;
        let of_group = |range: std::ops::Range<usize>| {
            let mut statistics = Statistics::default();
            for &place in &places[range] {
                // Equal values of different resources all count, but a resource has a value once.
                values.get(place).chunk_by(Value::eq).for_each(|spellings| statistics.add(&spellings[0]));
            }
            statistics
        };
        Ok(members.ranges().map(of_group).collect())
    }

    pub(super) async fn split_in_gateway(&self, members: &Lists<Term>, facet: &Facet<'_>) -> Outcome<FacetBuckets> {
        let read = |term: &Term| match facet.leaf {
            Some(leaf) => leaf.read(term),
            None => Some(Value::Text(if term.is_blank() { Term::string(term.id()) } else { term.clone() })),
        };
        let (values, places) = self.values_of_members(members, &facet.traversal, &facet.fits, read).await?;
        let (mut shown, mut inner) = (Lists::default(), Lists::default());
        for range in members.ranges() {
            self.context.deadline.check()?;
            let mut by_text: foldhash::HashMap<_, Bucket<Vec<usize>>> = foldhash::HashMap::default();
            for item in range {
                for value in values.get(places[item]) {
                    let empty = || Bucket { value: value.clone(), size: 0, group: Vec::new() };
                    let bucket = by_text.entry(value.text()).or_insert_with(empty);
                    if bucket.group.last() != Some(&item) {
                        bucket.group.push(item);
                        bucket.size += 1;
                    }
                }
            }
            let mut buckets: Vec<_> = by_text.into_values().collect();
            keep_largest(&mut buckets, facet.limit);
            for bucket in &buckets {
                self.check_room(&inner, bucket.size)?;
                inner.push(bucket.group.iter().map(|&item| members.items[item].clone()));
            }
            shown.push(buckets.into_iter().map(|bucket| (bucket.value, bucket.size)));
        }
        Ok((shown, Groups::InGateway(inner)))
    }

    /// The sorted values of each distinct member, and each member's place among those.
    async fn values_of_members(
        &self,
        members: &Lists<Term>,
        traversal: &Traversal<'_>,
        fits: &Condition<'_>,
        read: impl Fn(&Term) -> Option<Value>,
    ) -> Outcome<(Lists<Value>, Vec<usize>)> {
        let (nodes, places) = distinct(&members.items);
        let mut terms = self.values(&nodes, traversal, &()).await?;
        self.keep_matching(&mut terms, fits).await?;
        let (mut values, mut list) = (Lists::default(), Vec::new());
        for terms in terms.iter() {
            list.extend(terms.iter().filter_map(&read));
            list.sort();
            values.push(list.drain(..));
        }
        Ok((values, places))
    }
}
