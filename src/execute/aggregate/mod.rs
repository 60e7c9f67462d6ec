//! Counts, measures and facets, over groups of resources that the gateway holds or that a service does.

mod held;
mod pushed;
mod statistics;

use std::rc::Rc;

use futures_util::future::{FutureExt, LocalBoxFuture, try_join, try_join_all};

use self::pushed::Pushed;
use self::statistics::Statistics;
use super::ask::nameable;
use super::lists::picked;
use super::{Computed, Executor, Lists, Outcome};
use crate::error::RequestError;
use crate::literal::Value;
use crate::plan::{
    Accepts, Condition, Facet, FacetPart, Instances, Listing, Measured, Reads, Summary, SummaryPart, Traversal, Window,
};
use crate::rdf::Term;
use crate::sparql::{BATCH, Builder, Grouped, can_name};

/// Resources in groups, each of which gets an answer.
enum Groups {
    Held(Lists<Term>),
    Pushed(Pushed),
}

/// Why groups gave no answer.
enum Stop {
    /// The service cannot compute it exactly, so the gateway has to.
    Inexact,
    Failed(RequestError),
}

impl From<RequestError> for Stop {
    fn from(error: RequestError) -> Self {
        Self::Failed(error)
    }
}

type Attempt<T> = Result<T, Stop>;

fn unless_inexact<T>(attempt: Attempt<T>) -> Outcome<Option<T>> {
    match attempt {
        Ok(answer) => Ok(Some(answer)),
        Err(Stop::Inexact) => Ok(None),
        Err(Stop::Failed(error)) => Err(error),
    }
}

/// One value of a facet, within one group.
struct Bucket<T> {
    value: Value,
    size: usize,
    /// What makes it a group in its turn.
    group: T,
}

/// The largest first, ties by value.
fn keep_largest<T>(buckets: &mut Vec<Bucket<T>>, limit: Option<usize>) {
    buckets.sort_by(|a, b| {
        b.size.cmp(&a.size).then_with(|| a.value.cmp(&b.value)).then_with(|| a.value.text().cmp(&b.value.text()))
    });
    buckets.truncate(limit.unwrap_or(usize::MAX));
}

/// For each group, the values and sizes of its buckets; and all the buckets as groups.
type Split = (Lists<(Value, usize)>, Groups);

impl Groups {
    fn len(&self) -> usize {
        match self {
            Self::Held(lists) => lists.parents(),
            Self::Pushed(pushed) => pushed.len(),
        }
    }
}

impl Executor<'_> {
    pub(super) async fn count_instances(&self, instances: &Instances<'_>, filter: &Condition<'_>) -> Outcome<usize> {
        let sizes = self.over_instances(instances, filter, &(), async |groups| self.sizes(groups).await).await?;
        Ok(sizes.iter().sum())
    }

    pub(super) async fn aggregate_instances(
        &self,
        instances: &Instances<'_>,
        filter: &Condition<'_>,
        summary: &Summary<'_>,
    ) -> Outcome<Computed> {
        let answers = self
            .over_instances(instances, filter, summary, async |groups| self.summarise(groups, summary).await)
            .await?;
        Ok(answers.into_iter().next().unwrap_or(Computed::Null))
    }

    async fn over_instances<T>(
        &self,
        instances: &Instances<'_>,
        filter: &Condition<'_>,
        below: &dyn Reads,
        compute: impl AsyncFn(&Groups) -> Attempt<Vec<T>>,
    ) -> Outcome<Vec<T>> {
        let grouped = |builder: &mut Builder<'_>| Some(Grouped::new(&builder.instances(instances, filter)?));
        if let Some(service) = self.sparql_service(&instances.services)
            && let Some(grouped) = grouped(&mut self.builder(service))
            && let Some(answers) = unless_inexact(compute(&Groups::Pushed(Pushed::whole(service, grouped))).await)?
        {
            return Ok(answers);
        }
        let work = async {
            let listing = Listing { filter: filter.clone(), ..Listing::everything(Accepts::Resources) };
            let members = self.instances(instances, &listing, &Window::default(), below, false).await?;
            Ok(unless_inexact(compute(&Groups::Held(members.lists)).await)?.unwrap_or_default())
        };
        self.as_one_step(&instances.services, |builder| Some(grouped(builder)?.sizes()), Vec::len, work).await
    }

    pub(super) async fn aggregate_links(
        &self,
        parents: &[Term],
        traversal: &Traversal<'_>,
        filter: &Condition<'_>,
        summary: &Summary<'_>,
    ) -> Outcome<Vec<Computed>> {
        let mut answers: Vec<Option<Computed>> = vec![None; parents.len()];
        if let Some(service) = self.sparql_service(&traversal.services)
            && let Some(members) = self.builder(service).linked(traversal, filter, false)
        {
            let named: Vec<usize> = (0..parents.len()).filter(|&place| can_name(&parents[place])).collect();
            let push = async |batch: &[usize]| {
                let groups = Groups::Pushed(Pushed::by_parent(service, &members, &picked(parents, batch)));
                unless_inexact(self.summarise(&groups, summary).await)
            };
            for (batch, pushed) in named.chunks(BATCH).zip(try_join_all(named.chunks(BATCH).map(push)).await?) {
                batch
                    .iter()
                    .zip(pushed.into_iter().flatten())
                    .for_each(|(&place, answer)| answers[place] = Some(answer));
            }
        }
        let left: Vec<usize> = (0..parents.len()).filter(|&place| answers[place].is_none()).collect();
        let work = async {
            let mut members = self.values(&picked(parents, &left), traversal, &(filter, summary)).await?;
            self.keep_matching(&mut members, filter).await?;
            Ok(unless_inexact(self.summarise(&Groups::Held(members), summary).await)?.unwrap_or_default())
        };
        let query = |builder: &mut Builder<'_>| {
            Some(Grouped::new(&builder.linked(traversal, filter, false)?.of(&nameable(parents))).sizes())
        };
        let worked_out = self.as_one_step(&traversal.services, query, Vec::len, work).await?;
        left.iter().zip(worked_out).for_each(|(&place, answer)| answers[place] = Some(answer));
        Ok(answers.into_iter().map(|answer| answer.unwrap_or(Computed::Null)).collect())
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
                SummaryPart::Measure(function, place) => statistics[*place]
                    .iter()
                    .map(|each| {
                        let Measured { leaf, name, .. } = &summary.measured[*place];
                        each.computed(*function, leaf.scalar, name)
                    })
                    .collect(),
                SummaryPart::Facet(facet) => self.facet(groups, facet).await?,
            };
            Attempt::Ok((*key, column))
        });
        Ok(rows_of(groups.len(), try_join_all(columns).await?))
    }

    async fn facet(&self, groups: &Groups, facet: &Facet<'_>) -> Attempt<Vec<Computed>> {
        let split = async {
            match groups {
                Groups::Held(members) => Ok(self.split_held(members, facet).await?),
                Groups::Pushed(pushed) => self.split_pushed(pushed, facet).await,
            }
        };
        let ((buckets, inner), misfits) = try_join(split, self.misfits(groups, &facet.traversal, &facet.fits)).await?;
        self.spend(buckets.items.len().saturating_mul(facet.parts.len() + 1))?;
        let columns = facet.parts.iter().map(async |(key, part)| {
            let column = match part {
                FacetPart::TypeName(name) => vec![Computed::text(name); buckets.items.len()],
                FacetPart::Value => buckets.items.iter().map(|(value, _)| Computed::text(&value.text())).collect(),
                FacetPart::Count => buckets.items.iter().map(|(_, size)| Computed::count(*size)).collect(),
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
            Groups::Held(members) => Ok(members.ranges().map(|range| range.len()).collect()),
            Groups::Pushed(pushed) => self.pushed_sizes(pushed).await,
        }
    }

    async fn statistics(&self, groups: &Groups, measured: &Measured<'_>) -> Attempt<Vec<Statistics>> {
        let of_fitting = async {
            match groups {
                Groups::Held(members) => Ok(self.held_statistics(members, measured).await?),
                Groups::Pushed(pushed) => self.pushed_statistics(pushed, measured).await,
            }
        };
        let (statistics, misfits) =
            try_join(of_fitting, self.misfits(groups, &measured.traversal, &measured.fits)).await?;
        Ok(statistics.into_iter().zip(misfits).map(|(each, misfits)| Statistics { misfits, ..each }).collect())
    }

    /// For each group, how many of a field's values do not fit it.
    async fn misfits(&self, groups: &Groups, traversal: &Traversal<'_>, fits: &Condition<'_>) -> Attempt<Vec<usize>> {
        let misfit = fits.clone().negated();
        match groups {
            _ if fits.is_always() || traversal.reads_types() => Ok(vec![0; groups.len()]),
            Groups::Held(members) => Ok(self.held_counts(members, traversal, &misfit).await?),
            Groups::Pushed(pushed) => self.pushed_counts(pushed, traversal, &misfit).await,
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
