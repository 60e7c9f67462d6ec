//! The route `/ready`: whether every service answers right now.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::response::IntoResponse;
use futures_util::future::join_all;
use serde_json::{Value, json};
use tokio::sync::Mutex;

use super::Server;
use crate::Gateway;
use crate::graphql::JsonMap;
use crate::service::{Backend, Service};

const CATCH_UP_WAIT: Duration = Duration::from_millis(1500);

pub(super) struct Readiness {
    /// Requests that overlap share one round of probes, so this open route cannot be used to flood a service.
    last: Mutex<Option<Round>>,
    /// An endpoint was down at the start, and has not yet told what it would have told then.
    pub is_behind: AtomicBool,
}

impl Readiness {
    pub(super) fn new(gateway: &Gateway) -> Self {
        Self { last: Mutex::default(), is_behind: AtomicBool::new(!gateway.0.subclasses.missed.is_empty()) }
    }

    /// It waits a little, since catching up starts within moments of the endpoints being up.
    async fn has_caught_up(&self) -> bool {
        let start = Instant::now();
        while self.is_behind.load(Ordering::SeqCst) && start.elapsed() < CATCH_UP_WAIT {
            tokio::time::sleep(CATCH_UP_WAIT / 50).await;
        }
        !self.is_behind.load(Ordering::SeqCst)
    }
}

struct Round {
    ended: Instant,
    /// Each service's id, with "up" or "down".
    services: JsonMap,
}

/// Why a service is down goes to the log only, since this route needs no token.
pub(super) async fn handle(State(server): State<Arc<Server>>) -> impl IntoResponse {
    let arrived = Instant::now();
    let mut last = server.readiness.last.lock().await;
    let round = match last.take() {
        Some(round) if round.ended > arrived => round,
        before => {
            let edition = server.edition.load_full();
            let services = join_all(edition.gateway.0.services.iter().map(|service| probe(service, &before))).await;
            Round { ended: Instant::now(), services: services.into_iter().collect() }
        }
    };
    let (all_up, services) = (round.services.values().all(|state| state == "up"), round.services.clone());
    *last = Some(round);
    drop(last);
    let ready = all_up && server.readiness.has_caught_up().await;
    let status = if ready { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
    let headers = [(CONTENT_TYPE, "application/json"), (CACHE_CONTROL, "no-store")];
    (status, headers, json!({ "ready": ready, "services": services }).to_string())
}

async fn probe(service: &Service, before: &Option<Round>) -> (String, Value) {
    let outcome = match &service.backend {
        Backend::Endpoint(endpoint) => endpoint.probe().await,
        _ => Ok(()),
    };
    let was_down = before.as_ref().and_then(|round| round.services.get(&service.id)).is_some_and(|it| it == "down");
    match &outcome {
        Err(error) if !was_down => tracing::warn!(service = service.id, cause = error.message, "a service is down"),
        Ok(()) if was_down => tracing::info!(service = service.id, "a service is up again"),
        _ => {}
    }
    (service.id.clone(), if outcome.is_ok() { "up" } else { "down" }.into())
}
