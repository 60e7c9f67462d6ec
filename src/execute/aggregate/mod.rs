//! Counts, measures and facets, over groups of resources that the gateway holds or that a service does.

mod bins;
mod in_gateway;
mod pushed;
mod statistics;
mod tally;
mod through_links;

use std::cmp::Ordering;
use std::rc::Rc;

use futures_util::future::{FutureExt, LocalBoxFuture, try_join, try_join_all};

use self::pushed::ServiceGroups;
use self::statistics::Statistics;
use super::collection::{Collection, Origin};
use super::lists::{distinct, picked};
use super::{Computed, Executor, Lists, Outcome};
use crate::error::{Code, RequestError};
use crate::literal::Value;
use crate::plan::{
    Accepts, Condition, Facet, FacetPart, Listing, Measured, Reads, Summary, SummaryPart, Traversal, Window,
};
use crate::rdf::Term;
use crate::sparql::{Grouped, QueryBuilder};

/// Resources in groups, each of which gets an answer.
enum Groups {
    InGateway(Lists<Term>),
    InService(Box<ServiceGroups>),
}

/// Why groups gave no answer.
enum NoAnswer {
    /// The service cannot compute it exactly, so the gateway has to.
    Inexact,
    Failed(RequestError),
}

impl From<RequestError> for NoAnswer {
    fn from(error: RequestError) -> Self {
        Self::Failed(error)
    }
}

type Attempt<T> = Result<T, NoAnswer>;

fn unless_inexact<T>(attempt: Attempt<T>) -> Outcome<Option<T>> {
    match attempt {
        Ok(answer) => Ok(Some(answer)),
        Err(NoAnswer::Inexact) => Ok(None),
        Err(NoAnswer::Failed(error)) => Err(error),
    }
}

/// One value of a facet, within one group.
struct Bucket<T> {
    value: Value,
    size: usize,
    /// What makes it a group in its turn.
    group: T,
}

/// The largest first, ties by value. Bins go by value alone.
fn keep_first<T>(buckets: &mut Vec<Bucket<T>>, facet: &Facet<'_>) {
    buckets.sort_by(|a, b| {
        let by_size = if facet.bins.is_some() { Ordering::Equal } else { b.size.cmp(&a.size) };
        by_size.then_with(|| a.value.cmp(&b.value)).then_with(|| a.value.text().cmp(&b.value.text()))
    });
    buckets.truncate(facet.limit.unwrap_or(usize::MAX));
}

/// For each group, the values and sizes of its buckets; and all the buckets as groups.
type FacetBuckets = (Lists<(Value, usize)>, Groups);

impl Groups {
    fn len(&self) -> usize {
        match self {
            Self::InGateway(lists) => lists.parents(),
            Self::InService(pushed) => pushed.names.len(),
        }
    }
}

impl Executor<'_> {
    /// For each list, how many members pass the filter.
    pub(super) async fn count(&self, origin: Origin<'_>, filter: &Condition<'_>) -> Outcome<Vec<usize>> {
        if let Some(count) = self.count_by_index(origin, filter) {
            return Ok(vec![count]);
        }
        self.for_each_list(origin, filter, &(), async |groups| self.sizes(groups).await).await
    }

    /// For each list, the summary of the members that pass the filter.
    pub(super) async fn aggregate(
        &self,
        origin: Origin<'_>,
        filter: &Condition<'_>,
        summary: &Summary<'_>,
    ) -> Outcome<Vec<Computed>> {
        let only_counts =
            summary.parts.iter().all(|(_, part)| matches!(part, SummaryPart::Count | SummaryPart::TypeName(_)));
        if only_counts && let Some(count) = self.count_by_index(origin, filter) {
            let answer =
                self.assemble(&Groups::InGateway(Lists::empty(1)), summary, &summary.parts, &[count], &[]).await;
            return Ok(unless_inexact(answer)?.unwrap_or_default());
        }
        self.for_each_list(origin, filter, summary, async |groups| self.summarise(groups, summary).await).await
    }

    /// A SPARQL service computes the answers that it can give exactly, and the gateway the others.
    async fn for_each_list<T>(
        &self,
        origin: Origin<'_>,
        filter: &Condition<'_>,
        below: &dyn Reads,
        compute: impl AsyncFn(&Groups) -> Attempt<Vec<T>>,
    ) -> Outcome<Vec<T>> {
        let unguarded = if let Origin::Instances(guarded) = origin { guarded.guard_as_filter(filter) } else { None };
        let (origin, filter) =
            unguarded.as_ref().map_or((origin, filter), |(all, filter)| (Origin::Instances(all), filter));
        let mut answers: Vec<Option<T>> = (0..origin.lists()).map(|_| None).collect();
        let push = async |(places, groups): (Vec<usize>, ServiceGroups)| {
            let pushed = unless_inexact(compute(&Groups::InService(Box::new(groups))).await)?;
            Outcome::Ok(places.into_iter().zip(pushed.into_iter().flatten()))
        };
        let batches = Box::pin(self.pushed_batches(origin, filter)).await?;
        for (place, answer) in try_join_all(batches.into_iter().map(push)).await?.into_iter().flatten() {
            answers[place] = Some(answer);
        }
        let left: Vec<usize> = (0..answers.len()).filter(|&place| answers[place].is_none()).collect();
        if !left.is_empty() {
            let work = async {
                let members = self.members_of(origin, &left, filter, below).await?;
                Ok(unless_inexact(compute(&Groups::InGateway(members)).await)?.unwrap_or_default())
            };
            let query =
                |builder: &mut QueryBuilder<'_>| Some(Grouped::new(&origin.as_pattern(builder, filter)?).sizes());
            let worked_out = self.as_one_step(origin.services(), query, Vec::len, work).await?;
            left.iter().zip(worked_out).for_each(|(&place, answer)| answers[place] = Some(answer));
        }
        let answers: Option<Vec<T>> = answers.into_iter().collect();
        answers.ok_or_else(|| RequestError::new(Code::Internal, "an aggregate was left without an answer"))
    }

    /// The members of the lists at `places` that pass the filter.
    async fn members_of(
        &self,
        origin: Origin<'_>,
        places: &[usize],
        filter: &Condition<'_>,
        below: &dyn Reads,
    ) -> Outcome<Lists<Term>> {
        let Origin::Link(parents, traversal) = origin else {
            let listing = Listing { filter: filter.clone(), ..Listing::everything(Accepts::Resources) };
            return Ok(Box::pin(self.pages(Collection::new(origin, &listing, &Window::default(), below))).await?.lists);
        };
        let mut members = self.values(&picked(parents, places), traversal, &(filter, below)).await?;
        self.keep_matching(&mut members, filter).await?;
        Ok(members)
    }

    fn summarise<'s>(
        &'s self,
        groups: &'s Groups,
        summary: &'s Summary<'s>,
    ) -> LocalBoxFuture<'s, Attempt<Vec<Computed>>> {
        async move {
            if groups.len() == 0 {
                return Ok(Vec::new());
            }
            let counts = summary.parts.iter().any(|(_, part)| matches!(part, SummaryPart::Count));
            let sizes = async { if counts { self.sizes(groups).await } else { Ok(Vec::new()) } };
            let statistics = try_join_all(summary.measured.iter().map(|measured| self.statistics(groups, measured)));
            let (sizes, statistics) = try_join(sizes, statistics).await?;
            self.assemble(groups, summary, &summary.parts, &sizes, &statistics).await
        }
        .boxed_local()
    }

    /// An object for each group.
    async fn assemble(
        &self,
        groups: &Groups,
        summary: &Summary<'_>,
        parts: &[(&str, SummaryPart<'_>)],
        sizes: &[usize],
        statistics: &[Vec<Statistics>],
    ) -> Attempt<Vec<Computed>> {
        self.spend(groups.len().saturating_mul(parts.len()))?;
        let columns = parts.iter().map(async |(key, part)| {
            let column = match part {
                SummaryPart::TypeName(name) => vec![Computed::text(name); groups.len()],
                SummaryPart::Count => sizes.iter().copied().map(Computed::count).collect(),
                SummaryPart::Object(inner) => {
                    Box::pin(self.assemble(groups, summary, inner, sizes, statistics)).await?
                }
                SummaryPart::Measure(function, place) => {
                    let measured = &summary.measured[*place];
                    statistics[*place].iter().map(|each| each.computed(*function, measured)).collect()
                }
                SummaryPart::Facet(facet) => Box::pin(self.facet(groups, facet)).await?,
            };
            Attempt::Ok((*key, column))
        });
        Ok(rows_of(groups.len(), try_join_all(columns).await?))
    }

    async fn facet(&self, groups: &Groups, facet: &Facet<'_>) -> Attempt<Vec<Computed>> {
        let misfits = async {
            match groups {
                Groups::InGateway(members) if !facet.via.is_empty() => {
                    let owners = Groups::InGateway(self.facet_owners(members.clone(), facet).await?);
                    self.misfits(&owners, &facet.traversal, &facet.fits).await
                }
                _ => self.misfits(groups, &facet.traversal, &facet.fits).await,
            }
        };
        let split = async {
            match groups {
                Groups::InGateway(members) => Ok(self.split_in_gateway(members, facet).await?),
                Groups::InService(pushed) => self.split_pushed(pushed, facet).await,
            }
        };
        let ((buckets, inner), misfits) = try_join(split, misfits).await?;
        self.spend(buckets.items.len().saturating_mul(facet.parts.len() + 1))?;
        let columns = facet.parts.iter().map(async |(key, part)| {
            let column = match part {
                FacetPart::TypeName(name) => vec![Computed::text(name); buckets.items.len()],
                FacetPart::Value => buckets.items.iter().map(|(value, _)| Computed::text(&value.text())).collect(),
                FacetPart::Count => buckets.items.iter().map(|(_, size)| Computed::count(*size)).collect(),
                FacetPart::Node(number, selection) => {
                    self.group_nodes(&buckets.items, facet, (*number, selection)).await?
                }
                FacetPart::Aggregate(summary) => self.summarise(&inner, summary).await?,
            };
            Attempt::Ok((*key, column))
        });
        let mut objects = rows_of(buckets.items.len(), try_join_all(columns).await?).into_iter();
        let lists = buckets.ranges().map(|range| Computed::List(objects.by_ref().take(range.len()).collect()));
        Ok(lists.zip(misfits).map(|(list, misfits)| list.without(misfits, &facet.name)).collect())
    }

    async fn sizes(&self, groups: &Groups) -> Attempt<Vec<usize>> {
        match groups {
            Groups::InGateway(members) => Ok(members.ranges().map(|range| range.len()).collect()),
            Groups::InService(pushed) => self.count_by_group(pushed, Some(pushed.grouped.sizes())).await,
        }
    }

    async fn statistics(&self, groups: &Groups, measured: &Measured<'_>) -> Attempt<Vec<Statistics>> {
        let pushed = match groups {
            Groups::InGateway(members) => return Ok(self.statistics_in_gateway(members, measured).await?),
            Groups::InService(pushed) => pushed,
        };
        if let Some(statistics) = Box::pin(self.tallied(pushed, measured)).await? {
            return Ok(statistics);
        }
        let misfits = self.misfits(groups, &measured.traversal, &measured.fits);
        let (statistics, misfits) = Box::pin(try_join(self.pushed_statistics(pushed, measured), misfits)).await?;
        Ok(statistics.into_iter().zip(misfits).map(|(each, misfits)| Statistics { misfits, ..each }).collect())
    }

    /// For each group, how many of a field's values do not fit it.
    async fn misfits(&self, groups: &Groups, traversal: &Traversal<'_>, fits: &Condition<'_>) -> Attempt<Vec<usize>> {
        let misfit = fits.clone().negated();
        match groups {
            _ if fits.is_always() || traversal.reads_types() => Ok(vec![0; groups.len()]),
            Groups::InGateway(members) => {
                let (nodes, places) = distinct(&members.items);
                let counts = self.counts(&nodes, traversal, &misfit).await?;
                Ok(members.ranges().map(|range| places[range].iter().map(|&place| counts[place]).sum()).collect())
            }
            Groups::InService(pushed) => {
                let query = self.builder(pushed.service).count_values(&pushed.grouped, traversal, &misfit);
                self.count_by_group(pushed, query).await
            }
        }
    }
}

/// Turns a column for each key into an object for each row.
fn rows_of(rows: usize, columns: Vec<(&str, Vec<Computed>)>) -> Vec<Computed> {
    let mut columns: Vec<(Rc<str>, _)> =
        columns.into_iter().map(|(key, column)| (key.into(), column.into_iter())).collect();
    let mut row =
        || columns.iter_mut().map(|(key, column)| (key.clone(), column.next().unwrap_or(Computed::Null))).collect();
    (0..rows).map(|_| Computed::Object(row())).collect()
}
