//! Chooses between queries with the same answer, by how much of a SPARQL service's data each would read.

use spargebra::Query;

use super::{Executor, Outcome};
use crate::plan::{Condition, Instances};
use crate::service::View;
use crate::sparql::{Members, QueryBuilder, statements_with};

/// Counting stops here, so that it stays cheap on any engine.
pub(super) const MAX_CLASS_COUNT: usize = 250_000;
const MAX_STATEMENT_COUNT: usize = 2_000_000;
/// Testing one instance costs about as much as reading this many statements, and behind a link its square.
const STATEMENTS_AN_INSTANCE: usize = 8;

impl Executor<'_> {
    /// The instances that meet the filter: from the values that it tests, unless those far outnumber the instances.
    pub(super) async fn pushed_members(
        &self,
        service: usize,
        builder: &mut QueryBuilder<'_>,
        instances: &Instances<'_>,
        filter: &Condition<'_>,
    ) -> Outcome<Option<Members>> {
        let Some((members, scans)) = builder.instances_by_scan(instances, filter) else {
            return Ok(builder.instances(instances, filter));
        };
        let factor = STATEMENTS_AN_INSTANCE.pow(if scans.are_linked { 2 } else { 1 });
        let tolerated = self.class_size(service, instances).await?.saturating_mul(factor).min(MAX_STATEMENT_COUNT);
        let statements = self.size(service, statements_with(&scans.predicates, tolerated + 1)).await?;
        Ok(if statements <= tolerated { Some(members) } else { builder.instances(instances, filter) })
    }

    pub(super) async fn class_size(&self, service: usize, instances: &Instances<'_>) -> Outcome<usize> {
        self.size(service, self.builder(service).extent_size(instances, MAX_CLASS_COUNT)).await
    }

    async fn size(&self, service: usize, query: Query) -> Outcome<usize> {
        let count = async {
            let rows = self.select(service, &query).await?;
            Ok(rows.iter().flatten().flatten().find_map(|count| count.text().parse().ok()).unwrap_or(0))
        };
        match &self.views[service].view {
            View::Endpoint(endpoint) => endpoint.remembered(&query, count).await,
            View::Index(_) => count.await,
        }
    }
}
