//! Aggregates that a SPARQL service computes.

use futures_util::future::{try_join, try_join_all};
use spargebra::Query;

use super::statistics::Statistics;
use super::{Attempt, Bucket, FacetBuckets, Groups, NoAnswer, keep_first};
use crate::execute::collection::Origin;
use crate::execute::lists::picked;
use crate::execute::way::sparql_service;
use crate::execute::{Executor, Lists, Outcome};
use crate::literal::Value;
use crate::plan::{Condition, Facet, FacetPart, Measured};
use crate::rdf::Term;
use crate::sparql::{Ability, BATCH, BLANK_GROUP, Grouped, can_name, read_key};

/// Groups of resources that stay in their service.
pub(super) struct ServiceGroups {
    pub service: usize,
    pub grouped: Grouped,
    /// For each group, the cells with which its rows start.
    pub names: Vec<Vec<Term>>,
}

pub(super) fn count(cell: Option<&Option<Term>>) -> Attempt<usize> {
    cell.and_then(|cell| cell.as_ref()?.text().parse().ok()).ok_or(NoAnswer::Inexact)
}

/// Whether the engine has made two groups of one value.
fn has_two_spellings(buckets: &[Bucket<Term>]) -> bool {
    let mut values: Vec<&Value> = buckets.iter().map(|bucket| &bucket.value).collect();
    values.sort_unstable();
    values.windows(2).any(|pair| pair[0] == pair[1])
}

impl Executor<'_> {
    /// The lists that a SPARQL service can take, in batches, each with its lists' places.
    pub(super) async fn pushed_batches(
        &self,
        origin: Origin<'_>,
        filter: &Condition<'_>,
    ) -> Outcome<Vec<(Vec<usize>, ServiceGroups)>> {
        let Some(service) = sparql_service(&self.views, origin.services()) else { return Ok(Vec::new()) };
        let (parents, traversal) = match origin {
            Origin::Link(parents, traversal) => (parents, traversal),
            Origin::Instances(instances) => {
                let members =
                    Box::pin(self.pushed_members(service, &mut self.builder(service), instances, filter)).await?;
                let all = |members| {
                    (vec![0], ServiceGroups { service, grouped: Grouped::new(members), names: vec![Vec::new()] })
                };
                return Ok(members.iter().map(all).collect());
            }
        };
        let Some(members) = self.builder(service).linked(traversal, filter, false) else { return Ok(Vec::new()) };
        let named: Vec<usize> = (0..parents.len()).filter(|&place| can_name(&parents[place])).collect();
        let batch = |places: &[usize]| {
            let parents = picked(parents, places);
            let names = parents.iter().map(|parent| vec![parent.clone()]).collect();
            (places.to_vec(), ServiceGroups { service, grouped: Grouped::new(&members.of(&parents)), names })
        };
        Ok(named.chunks(BATCH).map(batch).collect())
    }

    /// Each row's group, and the cells after its name.
    pub(super) async fn rows_by_group(
        &self,
        pushed: &ServiceGroups,
        query: Option<Query>,
    ) -> Attempt<Vec<(usize, Vec<Option<Term>>)>> {
        let rows = self.select(pushed.service, &query.ok_or(NoAnswer::Inexact)?).await?;
        let groups: foldhash::HashMap<&[Term], usize> = pushed.names.iter().map(Vec::as_slice).zip(0..).collect();
        let width = pushed.names.first().map_or(0, Vec::len);
        let grouped = rows.into_iter().filter_map(|mut row| {
            let name: Vec<Term> = row.drain(..width.min(row.len())).flatten().collect();
            Some((*groups.get(name.as_slice())?, row))
        });
        Ok(grouped.collect())
    }

    pub(super) async fn count_by_group(&self, pushed: &ServiceGroups, query: Option<Query>) -> Attempt<Vec<usize>> {
        let mut sizes = vec![0; pushed.names.len()];
        for (group, cells) in self.rows_by_group(pushed, query).await? {
            sizes[group] = count(cells.first())?;
        }
        Ok(sizes)
    }

    pub(super) async fn pushed_statistics(
        &self,
        pushed: &ServiceGroups,
        measured: &Measured<'_>,
    ) -> Attempt<Vec<Statistics>> {
        let mut statistics = vec![Statistics::default(); pushed.names.len()];
        let mut builder = self.builder(pushed.service);
        if measured.leaf.scalar.is_temporal() {
            let queries = [false, true].map(|greatest| builder.extremes(&pushed.grouped, measured, greatest));
            for (group, cells) in try_join_all(queries.map(|query| self.rows_by_group(pushed, query))).await?.concat() {
                let value = cells.into_iter().flatten().find_map(|term| measured.leaf.read(&term));
                statistics[group].add(&value.ok_or(NoAnswer::Inexact)?);
            }
            return Ok(statistics);
        }
        for (group, cells) in self.rows_by_group(pushed, builder.numbers(&pushed.grouped, measured)).await? {
            let count = count(cells.first())?;
            let value = |index: usize| read_key(measured.leaf, cells.get(index)?.as_ref()?);
            match (value(1), value(2), value(3)) {
                _ if count == 0 => {}
                (Some(Value::Number(sum)), min @ Some(_), max @ Some(_)) => {
                    statistics[group] = Statistics { count, sum: Some(sum), min, max, misfits: 0 }
                }
                _ => return Err(NoAnswer::Inexact),
            }
        }
        Ok(statistics)
    }

    /// An engine groups by every value, which is right for a single-valued field only while no resource has several.
    async fn check_shows_all(&self, pushed: &ServiceGroups, facet: &Facet<'_>) -> Attempt<()> {
        if !facet.is_single {
            return Ok(());
        }
        let query = self.builder(pushed.service).values_and_holders(&pushed.grouped, &facet.traversal);
        let rows = self.select(pushed.service, &query.ok_or(NoAnswer::Inexact)?).await?;
        let counts = rows.first().map(|cells| (count(cells.first()).ok(), count(cells.get(1)).ok()));
        if counts.is_none_or(|(values, holders)| values == holders) { Ok(()) } else { Err(NoAnswer::Inexact) }
    }

    pub(super) async fn split_pushed(&self, pushed: &ServiceGroups, facet: &Facet<'_>) -> Attempt<FacetBuckets> {
        if !facet.via.is_empty() || facet.bins.is_some() || (facet.mixes_kinds && !facet.nodes().is_empty()) {
            return Err(NoAnswer::Inexact);
        }
        // The gateway could not tell that an endpoint's blank nodes in two results are one. A group that is
        // summarised in its turn needs a name that lasts, though.
        let by_blank_node = !self.views[pushed.service].keeps_blank_nodes()
            && !facet.parts.iter().any(|(_, part)| matches!(part, FacetPart::Aggregate(_) | FacetPart::Node(..)));
        let split =
            self.builder(pushed.service).split(&pushed.grouped, facet, by_blank_node).ok_or(NoAnswer::Inexact)?;
        // Dates and times are grouped by their text, which is not their order.
        let is_temporal = facet.leaf.is_some_and(|leaf| leaf.scalar.is_temporal());
        let orders_names = self.dialect(pushed.service).has(Ability::CodePointOrder);
        let query = match facet.limit {
            Some(limit) if pushed.names.len() == 1 && !is_temporal && orders_names => split.largest(limit),
            _ => split.sizes(),
        };
        let mut by_group: Vec<Vec<Bucket<Term>>> = (0..pushed.names.len()).map(|_| Vec::new()).collect();
        let (rows, ()) = try_join(self.rows_by_group(pushed, Some(query)), self.check_shows_all(pushed, facet)).await?;
        for (group, cells) in rows {
            let name = cells.first().cloned().flatten().ok_or(NoAnswer::Inexact)?;
            let value = match facet.leaf {
                // A date that is not in its standard spelling may belong in another group.
                Some(leaf) if is_temporal => leaf.scalar.read(&name).filter(|value| value.text() == name.text()),
                Some(leaf) => read_key(leaf, &name),
                None if name.is_blank() => Some(Value::Text(Term::string(name.id()))),
                None => (name.text() != BLANK_GROUP).then(|| Value::Text(name.clone())),
            };
            let (value, size) = (value.ok_or(NoAnswer::Inexact)?, count(cells.get(1))?);
            by_group[group].push(Bucket { value, size, group: name });
        }

        let (mut shown, mut names) = (Lists::default(), Vec::new());
        for (outer, mut buckets) in pushed.names.iter().zip(by_group) {
            if has_two_spellings(&buckets) && !is_temporal {
                return Err(NoAnswer::Inexact);
            }
            keep_first(&mut buckets, facet);
            names.extend(buckets.iter().map(|bucket| outer.iter().chain([&bucket.group]).cloned().collect::<Vec<_>>()));
            shown.push(buckets.into_iter().map(|bucket| (bucket.value, bucket.size)));
        }
        let grouped = match facet.limit {
            Some(_) if names.len() <= BATCH => {
                split.only(&names.iter().filter_map(|name| name.last()).collect::<Vec<_>>())
            }
            _ => split,
        };
        Ok((shown, Groups::InService(Box::new(ServiceGroups { service: pushed.service, grouped, names }))))
    }
}
