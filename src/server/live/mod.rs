//! Subscriptions: starting an operation for a client that keeps its connection, and what ends that connection.

mod feed;
pub(super) mod sse;
pub(super) mod websocket;

use std::sync::Arc;
use std::time::{Instant, SystemTime};

use axum::body::Bytes;
use axum::http::StatusCode;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

pub(super) use self::feed::Feeds;
use self::feed::Subscription;
use super::admission::{Budget, overloaded};
use super::reply::Refusal;
use super::{Capacity, Edition, Server, trace};
use crate::error::{Code, RequestError};
use crate::gateway::{Delivery, Outcome};
use crate::graphql::has_definition;
use crate::roles::Identity;
use crate::{Request, Response};

/// Of the texts and the latest answers of all subscriptions.
const MAX_HELD_BYTES: usize = 512 << 20;
/// WebSockets that may be open beyond one for each subscription.
const IDLE_SOCKETS: usize = 1024;
/// Subscriptions have turns of their own, this many times fewer than requests, so they never crowd those out.
const REQUESTS_A_RUN: usize = 8;

/// What all subscriptions share, across reloads.
pub(super) struct Live {
    places: Arc<Semaphore>,
    sockets: Arc<Semaphore>,
    turns: Semaphore,
    held: Budget,
}

impl Live {
    pub(super) fn new(capacity: &Capacity) -> Self {
        let semaphore = |permits: usize| Semaphore::new(permits.clamp(1, Semaphore::MAX_PERMITS));
        Self {
            places: Arc::new(semaphore(capacity.max_subscriptions)),
            sockets: Arc::new(semaphore(capacity.max_subscriptions.saturating_add(IDLE_SOCKETS))),
            turns: semaphore(capacity.max_requests / REQUESTS_A_RUN),
            held: Budget::new(MAX_HELD_BYTES),
        }
    }

    fn take_place(&self) -> Result<OwnedSemaphorePermit, Refusal> {
        Arc::clone(&self.places)
            .try_acquire_owned()
            .map_err(|_| overloaded().saying("the server has as many subscriptions as --max-subscriptions allows"))
    }
}

/// How an operation begins.
enum Started {
    /// It did not run. These are the errors, as a JSON array.
    Refused(String),
    /// The response to a query or a mutation.
    Answered(Bytes),
    Live(Subscription),
}

/// Telling a subscription from other operations takes a parse. That is left to its first run, so that alike
/// subscriptions share it.
async fn start(server: &Arc<Server>, edition: &Edition, mut request: Request) -> Result<Started, Refusal> {
    if may_subscribe(&request) {
        let subscription = edition.feeds.join(server, &edition.gateway, &request)?;
        if let Some(started) = subscription.start().await {
            return Ok(started);
        }
    }
    let may_write = !request.read_only && has_definition(&request.query, "mutation");
    request.delivery = Delivery::Once;
    let turn = server.admission.admit().await?;
    let (trace_id, began) = (trace::id(&request.trace).map(str::to_owned), Instant::now());
    let answer = edition.gateway.execute(request).await;
    drop(turn);
    server.metrics.count_streamed(&answer, trace_id.as_deref(), began.elapsed());
    match answer.outcome {
        Outcome::Executed => {
            let body = server.admission.unsent.hold(answer.body);
            // Being overloaded promises that nothing was done, so a mutation's answer goes out whatever it costs.
            let has_room = may_write || server.admission.unsent.has_room(body.as_ref().len(), &body);
            has_room.then(|| Started::Answered(body.into_unsent())).ok_or_else(overloaded)
        }
        Outcome::MutationNotAllowed => Err(super::graphql::mutation_not_allowed(super::params::Carrier::Url)),
        Outcome::Shed => Err(overloaded()),
        Outcome::Refused | Outcome::OtherDelivery => Ok(Started::Refused(errors_of(&answer))),
    }
}

pub(super) fn may_subscribe(request: &Request) -> bool {
    has_definition(&request.query, "subscription")
}

fn errors_of(answer: &Response) -> String {
    serde_json::Value::from_iter(answer.errors.iter().map(RequestError::to_json)).to_string()
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Stop,
    Reload,
    Expiry,
}

impl End {
    fn reason(self) -> &'static str {
        match self {
            Self::Stop => "the server is stopping",
            Self::Reload => "the server has reloaded; subscribe again",
            Self::Expiry => "the token has expired",
        }
    }

    fn refusal(self) -> Refusal {
        Refusal::new(StatusCode::UNAUTHORIZED, Code::Unauthenticated, self.reason())
    }
}

/// Resolves when this caller may be sent no more of this edition.
fn end(server: &Server, edition: &Edition, identity: &Identity) -> impl Future<Output = End> + Send + use<> {
    let (mut stopping, mut replaced) = (server.is_stopping.subscribe(), edition.is_replaced.subscribe());
    let left = identity.expiry().map(|expiry| expiry.duration_since(SystemTime::now()).unwrap_or_default());
    let expiry = tokio::time::sleep(left.unwrap_or_default());
    async move {
        tokio::select! {
            _ = stopping.wait_for(|&is_so| is_so) => End::Stop,
            _ = replaced.wait_for(|&is_so| is_so) => End::Reload,
            () = expiry, if left.is_some() => End::Expiry,
        }
    }
}
