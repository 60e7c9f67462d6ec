//! The entries of `extensions.sparql`.

use std::time::Instant;

use spargebra::Query;

use super::{Executor, Outcome};
use crate::sparql::QueryBuilder;

#[derive(Clone, Copy)]
pub(super) enum Engine {
    Sparql,
    /// Look-ups gave the answer that the query would have given.
    Index,
}

impl Executor<'_> {
    pub(super) fn explain(
        &self,
        service: usize,
        engine: Engine,
        query: impl FnOnce() -> Option<String>,
        rows: usize,
        start: Instant,
    ) {
        let Some(explained) = self.context.explained.as_ref().filter(|_| !self.is_within_step.get()) else { return };
        let ms = (start.elapsed().as_secs_f64() * 1e6).round() / 1e3;
        let Some(query) = query() else { return };
        let engine = match engine {
            Engine::Sparql => "sparql",
            Engine::Index => "index",
        };
        let service = self.views[service].id;
        explained
            .borrow_mut()
            .push(serde_json::json!({ "service": service, "query": query, "rows": rows, "ms": ms, "engine": engine }));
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
        let is_explained = self.context.explained.is_some() && !self.is_within_step.get();
        let step = match *services {
            [only] if is_explained && self.views[only].direct().is_some() => {
                query(&mut self.builder(only)).map(|query| (only, query))
            }
            _ => None,
        };
        let Some((service, query)) = step else { return work.await };
        let start = Instant::now();
        self.is_within_step.set(true);
        let outcome = work.await;
        self.is_within_step.set(false);
        self.explain(service, Engine::Index, || Some(query.to_string()), outcome.as_ref().map_or(0, rows), start);
        outcome
    }
}
