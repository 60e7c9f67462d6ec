//! A feed keeps the answer to one subscription up to date, for all the clients that have asked alike.
//!
//! It holds the latest answer only, so a slow client skips those between.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use axum::body::Bytes;
use prometheus_client::metrics::gauge::Gauge;
use tokio::sync::{OwnedSemaphorePermit, watch};
use tokio::task::AbortHandle;

use super::{Started, errors_of};
use crate::error::{Code, RequestError};
use crate::execute::without_passing_labels;
use crate::gateway::{Delivery, Outcome};
use crate::roles::Identity;
use crate::server::Server;
use crate::server::admission::overloaded;
use crate::server::reply::Refusal;
use crate::store::{Footprint, Watcher};
use crate::{Gateway, Request, Response};

/// After a run that took longer than this, a feed rests as long again, so that steady writes cannot make it hold a core.
const QUICK_RUN: Duration = Duration::from_millis(20);

/// All that an answer depends on, but for the data: the request as JSON, and who asks.
type Key = (Bytes, Identity);

/// The feeds of one edition.
#[derive(Default, Clone)]
pub(in crate::server) struct Feeds(Arc<Mutex<foldhash::HashMap<Key, Weak<Feed>>>>);

/// It runs for as long as a subscription holds it.
struct Feed {
    states: watch::Receiver<State>,
    task: AbortHandle,
    feeds: Feeds,
    key: Key,
}

#[derive(Clone, PartialEq)]
enum State {
    Starting,
    NoSubscription,
    /// The errors, as a JSON array.
    Refused(String),
    Answered(Bytes),
}

impl State {
    /// An endpoint's blank nodes get new labels in each run, which is no change.
    fn says_the_same_as(&self, body: &[u8]) -> bool {
        matches!(self, Self::Answered(sent) if without_passing_labels(sent) == without_passing_labels(body))
    }
}

pub(super) struct Subscription {
    states: watch::Receiver<State>,
    count: Gauge,
    _feed: Arc<Feed>,
    _place: OwnedSemaphorePermit,
}

impl Feeds {
    pub(super) fn join(
        &self,
        server: &Arc<Server>,
        gateway: &Gateway,
        request: &Request,
    ) -> Result<Subscription, Refusal> {
        let place = server.live.take_place()?;
        let Request { query, operation_name, variables, languages, identity, .. } = request;
        let text =
            server.live.held.hold(serde_json::json!([query, operation_name, variables, languages]).to_string().into());
        if !server.live.held.has_room(text.as_ref().len(), &text) {
            return Err(overloaded());
        }
        let (key, mut feeds) = ((Bytes::from_owner(text), identity.clone()), self.lock());
        let feed = feeds.get(&key).and_then(Weak::upgrade).unwrap_or_else(|| {
            let (sender, states) = watch::channel(State::Starting);
            // Its runs serve many clients for a long time, so they belong to no trace.
            let request = Request { trace: Default::default(), ..request.clone() };
            let task = tokio::spawn(keep_answering(Arc::clone(server), gateway.clone(), request, sender));
            let feed = Arc::new(Feed { states, task: task.abort_handle(), feeds: self.clone(), key: key.clone() });
            feeds.insert(key, Arc::downgrade(&feed));
            feed
        });
        let count = server.metrics.subscriptions.clone();
        count.inc();
        Ok(Subscription { states: feed.states.clone(), count, _feed: feed, _place: place })
    }

    fn lock(&self) -> MutexGuard<'_, foldhash::HashMap<Key, Weak<Feed>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        self.task.abort();
        let mut feeds = self.feeds.lock();
        // Another feed may have taken the key already.
        if feeds.get(&self.key).is_some_and(|feed| feed.strong_count() == 0) {
            feeds.remove(&self.key);
        }
    }
}

impl Subscription {
    /// Waits for the first run. `None` if that finds a query or a mutation.
    pub(super) async fn start(mut self) -> Option<Started> {
        let first = self.states.wait_for(|state| *state != State::Starting).await.ok()?.clone();
        self.states.mark_changed();
        match first {
            State::Answered(_) => Some(Started::Live(self)),
            State::Refused(errors) => Some(Started::Refused(errors)),
            State::Starting | State::NoSubscription => None,
        }
    }

    /// Resolves when there is an answer that [`Self::latest`] has not given.
    pub(super) async fn changed(&mut self) {
        if self.states.changed().await.is_err() {
            std::future::pending::<()>().await;
        }
    }

    pub(super) fn latest(&mut self) -> Bytes {
        match &*self.states.borrow_and_update() {
            State::Answered(body) => body.clone(),
            State::Starting | State::NoSubscription | State::Refused(_) => Bytes::new(),
        }
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.count.dec();
    }
}

/// Invariant: once a feed is `Answered` it stays so, and a run that fails gives an answer with errors.
async fn keep_answering(server: Arc<Server>, gateway: Gateway, request: Request, states: watch::Sender<State>) {
    let mut watcher = Watcher::new(gateway.0.writer.as_ref().map(|writer| writer.watchers()).unwrap_or_default());
    let has_endpoint = gateway.0.sources.iter().any(|source| source.is_remote());
    loop {
        let footprint = Arc::<Footprint>::default();
        let turn = server.live.turns.acquire().await;
        // A quick run never waits, so without this all the feeds would run before any request does.
        tokio::task::yield_now().await;
        watcher.begin_run();
        let start = Instant::now();
        let answer =
            gateway.execute(Request { delivery: Delivery::Live(Arc::clone(&footprint)), ..request.clone() }).await;
        let took = start.elapsed();
        drop(turn);
        watcher.end_run(footprint.sorted());

        if answer.outcome == Outcome::OtherDelivery {
            return drop(states.send_replace(State::NoSubscription));
        }
        if answer.outcome == Outcome::Shed {
            tokio::time::sleep(server.capacity.poll).await;
            continue;
        }
        server.metrics.count_run(&answer, took);
        if answer.outcome != Outcome::Executed && *states.borrow() == State::Starting {
            return drop(states.send_replace(State::Refused(errors_of(&answer))));
        }
        let may_pass = answer.codes().any(|code| matches!(code, Code::Timeout | Code::Internal));
        let is_the_same = has_endpoint && states.borrow().says_the_same_as(&answer.body);
        let is_published = is_the_same || publish(&server, answer.body, &states);
        if took > QUICK_RUN {
            tokio::time::sleep(took).await;
        }
        tokio::select! {
            () = watcher.touched() => {}
            () = tokio::time::sleep(server.capacity.poll), if has_endpoint || may_pass || !is_published => {}
        }
    }
}

/// False if there is no room for the answer, and an error takes its place.
fn publish(server: &Server, mut body: Vec<u8>, states: &watch::Sender<State>) -> bool {
    body.shrink_to_fit();
    let body = server.live.held.hold(body);
    let has_room = server.live.held.has_room(body.as_ref().len(), &body);
    let no_room = || {
        let message = "the server holds too many large answers of subscriptions; ask for less with `limit`";
        Response::refused(vec![RequestError::new(Code::LimitExceeded, message)]).body.into()
    };
    let now = State::Answered(if has_room { Bytes::from_owner(body) } else { no_room() });
    if *states.borrow() != now {
        states.send_replace(now);
    }
    has_room
}
