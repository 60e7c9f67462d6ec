//! Aggregates over resources that the gateway holds.

use super::bins::bin_of;
use super::statistics::Statistics;
use super::{Bucket, FacetBuckets, Groups, keep_first};
use crate::execute::lists::distinct;
use crate::execute::{Executor, Lists, Outcome};
use crate::literal::Value;
use crate::plan::{Condition, Facet, Measured, Reads, Traversal};
use crate::rdf::Term;

impl Executor<'_> {
    pub(super) async fn statistics_in_gateway(
        &self,
        members: &Lists<Term>,
        measured: &Measured<'_>,
    ) -> Outcome<Vec<Statistics>> {
        let mut misfits = Vec::new();
        let read = |terms: &[Term], list: &mut Vec<Value>| {
            list.extend(terms.iter().filter_map(|term| measured.leaf.read(term)));
            misfits.push(terms.len() - list.len());
        };
        let (values, places) =
            self.values_of_members(members, &measured.traversal, &Condition::ALWAYS, &(), read).await?;
        let of_group = |range: std::ops::Range<usize>| {
            let mut statistics = Statistics::default();
            for &place in &places[range] {
                // Equal values of different resources all count, but a resource has a value once.
                values.get(place).chunk_by(Value::eq).for_each(|spellings| statistics.add(&spellings[0]));
                statistics.misfits += misfits[place];
            }
            statistics
        };
        Ok(members.ranges().map(of_group).collect())
    }

    pub(super) async fn split_in_gateway(&self, members: &Lists<Term>, facet: &Facet<'_>) -> Outcome<FacetBuckets> {
        let read = |terms: &[Term], list: &mut Vec<Value>| self.grouping_values(terms, facet, list);
        let owners = self.facet_owners(members.items.iter().map(|member| [member.clone()]).collect(), facet).await?;
        let (values, places) =
            self.values_of_members(&owners, &facet.traversal, &facet.fits, &facet.nodes(), read).await?;
        let (mut shown, mut inner) = (Lists::default(), Lists::default());
        for range in members.ranges() {
            self.context.deadline.check()?;
            let mut by_text: foldhash::HashMap<_, Bucket<Vec<usize>>> = foldhash::HashMap::default();
            for item in range {
                for value in places[owners.range(item)].iter().flat_map(|&place| values.get(place)) {
                    let empty = || Bucket { value: value.clone(), size: 0, group: Vec::new() };
                    let bucket = by_text.entry(value.text()).or_insert_with(empty);
                    if bucket.group.last() != Some(&item) {
                        bucket.group.push(item);
                        bucket.size += 1;
                    }
                }
            }
            let mut buckets: Vec<_> = by_text.into_values().collect();
            keep_first(&mut buckets, facet);
            for bucket in &buckets {
                self.check_room(&inner, bucket.size)?;
                inner.push(bucket.group.iter().map(|&item| members.items[item].clone()));
            }
            shown.push(buckets.into_iter().map(|bucket| (bucket.value, bucket.size)));
        }
        Ok((shown, Groups::InGateway(inner)))
    }

    /// Adds to `list`, which is empty, the values that stand for the groups of a resource with these terms.
    fn grouping_values(&self, terms: &[Term], facet: &Facet<'_>, list: &mut Vec<Value>) {
        let of_link = |term: &Term| Value::Text(if term.is_blank() { Term::string(term.id()) } else { term.clone() });
        let has_choice = facet.is_single && terms.len() > 1;
        match facet.leaf {
            None => list.extend(terms.iter().take(if has_choice { 1 } else { usize::MAX }).map(of_link)),
            Some(leaf) if has_choice => {
                let read = |term: &Term| leaf.read(term);
                list.extend(match leaf.is_text() {
                    true => self.context.languages.best(terms, read).min(),
                    false => terms.iter().filter_map(read).min(),
                });
            }
            Some(leaf) => list.extend(terms.iter().filter_map(|term| leaf.read(term))),
        }
        if let Some(bins) = &facet.bins {
            *list = list.iter().filter_map(|value| bin_of(value, bins)).collect();
        }
    }

    /// The sorted values of each distinct member, and each member's place among those.
    async fn values_of_members(
        &self,
        members: &Lists<Term>,
        traversal: &Traversal<'_>,
        fits: &Condition<'_>,
        below: &dyn Reads,
        mut read: impl FnMut(&[Term], &mut Vec<Value>),
    ) -> Outcome<(Lists<Value>, Vec<usize>)> {
        let (nodes, places) = distinct(&members.items);
        let mut terms = self.values(&nodes, traversal, below).await?;
        self.keep_matching(&mut terms, fits).await?;
        let (mut values, mut list) = (Lists::default(), Vec::new());
        for terms in terms.iter() {
            read(terms, &mut list);
            list.sort();
            values.push(list.drain(..));
        }
        Ok((values, places))
    }
}
