//! Which queries and look-ups get an entry in `extensions.sparql`.

use std::time::Instant;

use spargebra::Query;

use super::{Executor, Outcome};
use crate::sparql::QueryBuilder;

impl Executor<'_> {
    /// Whether each query, or each batch of look-ups, gets an entry of its own.
    pub(super) fn is_explaining(&self) -> bool {
        self.context.explained.is_some() && !self.is_within_step.get()
    }

    /// Where an index is read directly, its look-ups gave the answer that `query` would have given.
    pub(super) fn explain(&self, service: usize, query: impl FnOnce() -> String, rows: usize, start: Instant) {
        let Some(explained) = self.context.explained.as_ref().filter(|_| self.is_explaining()) else { return };
        let view = &self.views[service];
        let engine = if view.direct().is_some() { "index" } else { "sparql" };
        explained.add(view.id, engine, query(), rows, start);
    }

    /// Explains the look-ups of `work` as the one query that they stand for, if there is one and one index answers it.
    /// Such work never waits, so no other step can run in the meantime.
    pub(super) async fn as_one_step<T>(
        &self,
        services: &[usize],
        query: impl FnOnce(&mut QueryBuilder<'_>) -> Option<Query>,
        rows: impl FnOnce(&T) -> usize,
        work: impl Future<Output = Outcome<T>>,
    ) -> Outcome<T> {
        let &[service] = services else { return work.await };
        let is_one_step = self.is_explaining() && self.views[service].direct().is_some();
        let Some(query) = is_one_step.then(|| query(&mut self.builder(service))).flatten() else { return work.await };
        let start = Instant::now();
        self.is_within_step.set(true);
        let outcome = work.await;
        self.is_within_step.set(false);
        self.explain(service, || query.to_string(), outcome.as_ref().map_or(0, rows), start);
        outcome
    }
}
