//! What the server counts for Prometheus, and what it logs of requests.
//!
//! No label takes its value from a request, so the number of series is bounded.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use axum::http::request::Parts;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::{Metric, Registry};

use super::admission::Admission;
use crate::error::Code;

const SECONDS: [f64; 16] =
    [0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1., 2.5, 5., 10., 30.];

type Counters<Value> = Family<[(&'static str, Value); 1], Counter>;

pub(super) struct Metrics {
    registry: Registry,
    requests: Counters<u16>,
    duration: Histogram,
    errors: Counters<&'static str>,
    warnings: Counters<String>,
    reloads: Counters<&'static str>,
    running: Gauge,
    waiting: Gauge,
    pub connections: Gauge,
    pub subscriptions: Gauge,
    runs: Counter,
    started: Instant,
    /// The second, counted from `started`, from which the next warning may be logged.
    next_warning: AtomicU64,
}

impl Metrics {
    pub(super) fn new() -> Self {
        fn add<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
            registry.register(name, help, metric.clone());
            metric
        }
        let mut registry = Registry::with_prefix("shapegate");
        let (to, seconds) = (&mut registry, Histogram::new(SECONDS));
        Self {
            requests: add(to, "requests", "Requests to /graphql, by HTTP status", Family::default()),
            duration: add(to, "request_duration_seconds", "Time to answer a request to /graphql", seconds),
            errors: add(to, "errors", "Errors in responses, by code", Family::default()),
            warnings: add(to, "warnings", "Warnings in responses, by code", Family::default()),
            reloads: add(to, "reloads", "Reloads under --watch, by outcome", Family::default()),
            running: add(to, "requests_running", "Operations that are running", Gauge::default()),
            waiting: add(to, "requests_waiting", "Operations that wait for their turn", Gauge::default()),
            connections: add(to, "connections", "Open connections", Gauge::default()),
            subscriptions: add(to, "subscriptions", "Open subscriptions", Gauge::default()),
            runs: add(to, "subscription_runs", "Runs of subscriptions; alike ones share theirs", Counter::default()),
            registry,
            started: Instant::now(),
            next_warning: AtomicU64::new(0),
        }
    }

    pub(super) fn count_request(&self, head: &Parts, operation: Option<&str>, status: StatusCode, took: Duration) {
        self.requests.get_or_create(&[("status", status.as_u16())]).inc();
        self.duration.observe(took.as_secs_f64());
        tracing::debug!(
            method = %head.method,
            operation,
            status = status.as_u16(),
            ms = took.as_micros() as f64 / 1e3,
            trace_id = super::trace::id(&head.headers),
            "request"
        );
        if status == StatusCode::SERVICE_UNAVAILABLE && self.may_warn() {
            tracing::warn!("overloaded: refusing requests with status 503");
        }
    }

    pub(super) fn count_error(&self, code: Code) {
        self.errors.get_or_create(&[("code", code.as_str())]).inc();
    }

    pub(super) fn count_answer(&self, answer: &crate::Response, trace_id: Option<&str>) {
        answer.codes().for_each(|code| self.count_error(code));
        for code in answer.warnings.iter().filter_map(|warning| warning["code"].as_str()) {
            self.warnings.get_or_create(&[("code", code.to_owned())]).inc();
        }
        let is_ours = |code| matches!(code, Code::ServiceFailed | Code::Timeout | Code::Internal);
        if let Some(error) = answer.errors.iter().find(|error| is_ours(error.code))
            && self.may_warn()
        {
            let (operation, code) = (answer.operation.as_deref(), error.code.as_str());
            tracing::warn!(operation, code, cause = error.message, trace_id, "a request failed");
        }
    }

    /// For a query or a mutation over a WebSocket or as Server-Sent Events.
    pub(super) fn count_streamed(&self, answer: &crate::Response, trace_id: Option<&str>, took: Duration) {
        self.count_answer(answer, trace_id);
        tracing::debug!(
            operation = answer.operation,
            ms = took.as_micros() as f64 / 1e3,
            trace_id,
            "streamed operation"
        );
    }

    pub(super) fn count_run(&self, answer: &crate::Response, took: Duration) {
        self.runs.inc();
        self.count_answer(answer, None);
        tracing::debug!(operation = answer.operation, ms = took.as_micros() as f64 / 1e3, "subscription run");
    }

    pub(super) fn count_reload(&self, succeeded: bool) {
        self.reloads.get_or_create(&[("outcome", if succeeded { "ok" } else { "failed" })]).inc();
    }

    /// At most once a second, so that a failing service under load does not flood the log.
    pub(super) fn may_warn(&self) -> bool {
        let now = self.started.elapsed().as_secs();
        self.next_warning.fetch_max(now + 1, Ordering::Relaxed) <= now
    }

    pub(super) fn encode(&self, admission: &Admission) -> String {
        self.running.set(admission.running() as i64);
        self.waiting.set(admission.waiting() as i64);
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)
            .expect("writing to a String does not fail");
        text
    }
}

/// OpenMetrics as Prometheus' text format 0.0.4, which has no end mark, and describes a counter under its `_total` name.
pub(super) fn in_older_format(open: &str) -> String {
    let counters = open.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.strip_suffix(" counter"));
    counters.fold(open.trim_end_matches("# EOF\n").to_owned(), |text, name| {
        text.replace(&format!(" {name} "), &format!(" {name}_total "))
    })
}
