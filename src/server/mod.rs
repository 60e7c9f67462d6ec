//! A gateway over HTTP: its routes, and the state that they share.

mod access;
mod admission;
mod documents;
mod graphql;
mod identity;
mod listen;
mod live;
mod metrics;
mod negotiate;
mod params;
mod playground;
mod readiness;
mod reload;
mod reply;
mod socket;
mod trace;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use arc_swap::ArcSwap;
use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::header::{ACCEPT, CONTENT_TYPE, ETAG};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::{any, get};

pub(crate) use access::Access;
use admission::Admission;
pub(crate) use documents::Documents;
pub(crate) use listen::{Listener, reserve};
use live::{Feeds, Live};
use metrics::Metrics;
use readiness::Readiness;
pub(crate) use reload::{Watched, keep_fresh};
use reply::Refusal;
use tokio::sync::watch;

use crate::Gateway;
use crate::error::Code;
use crate::settings::ServeSettings;

const PLAIN_TEXT: &str = "text/plain; charset=utf-8";

/// What is served. A reload replaces all of it at once, and a running request keeps the one that it started with.
pub(crate) struct Edition {
    pub gateway: Gateway,
    pub documents: Documents,
    feeds: Feeds,
    is_replaced: watch::Sender<bool>,
    /// Plain and zipped, for each role and then for an unrestricted caller.
    sdls: Vec<[OnceLock<Bytes>; 2]>,
}

impl Edition {
    pub(crate) fn new(gateway: Gateway, documents: Documents) -> Self {
        let roles = gateway.0.callers.as_ref().map_or(0, |callers| callers.roles.all.len());
        Self {
            gateway,
            documents,
            feeds: Feeds::default(),
            is_replaced: Default::default(),
            sdls: vec![Default::default(); roles + 1],
        }
    }
}

/// How much the server takes on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Capacity {
    /// The most operations that run at once.
    pub max_requests: usize,
    pub max_subscriptions: usize,
    /// How long a subscription rests before it asks endpoints again.
    pub poll: Duration,
    /// How long a client may take over a request's head or body, sit idle, or leave a response unread.
    pub client_timeout: Duration,
}

impl Capacity {
    pub(crate) fn of(serve: &ServeSettings) -> Self {
        // Timers cannot reach arbitrarily far.
        const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
        Self {
            max_requests: serve.max_requests.unwrap_or(128),
            max_subscriptions: serve.max_subscriptions.unwrap_or(10_000),
            poll: serve.poll.unwrap_or(Duration::from_secs(2)).min(YEAR),
            client_timeout: serve.client_timeout.unwrap_or(Duration::from_secs(30)).min(YEAR),
        }
    }
}

pub(crate) struct Server {
    edition: ArcSwap<Edition>,
    access: Access,
    capacity: Capacity,
    admission: Admission,
    readiness: Readiness,
    metrics: Metrics,
    live: Live,
    /// Each open connection holds a receiver.
    is_stopping: watch::Sender<bool>,
}

impl Server {
    pub(crate) fn new(edition: Edition, access: Access, capacity: Capacity) -> Arc<Self> {
        Arc::new(Self {
            readiness: Readiness::new(&edition.gateway),
            edition: ArcSwap::from_pointee(edition),
            access,
            capacity,
            admission: Admission::new(capacity.max_requests),
            metrics: Metrics::new(),
            live: Live::new(&capacity),
            is_stopping: Default::default(),
        })
    }

    fn router(self: &Arc<Self>) -> Router {
        let router = Router::new()
            .route(graphql::PATH, any(graphql::handle))
            .route("/schema.graphql", get(schema))
            .route("/health", get(async || "ok\n"))
            .route("/ready", get(readiness::handle))
            .route("/metrics", get(metrics))
            .with_state(self.clone())
            .merge(playground::routes(self.clone()));
        match self.access.cors() {
            Some(cors) => router.layer(cors),
            None => router,
        }
    }
}

impl Gateway {
    /// The routes of `shapegate serve`, for an axum app of one's own: `/graphql`, the playground at `/`,
    /// `/schema.graphql`, `/health`, `/ready` and `/metrics`.
    ///
    /// They keep to the gateway's limits, shed load, and take mutations by JSON `POST` only. They check tokens if the
    /// configuration has `[auth]`. Other authentication, CORS and checking `Host` are left to the app's own layers.
    ///
    /// ```
    /// use axum::{Router, routing::get};
    ///
    /// fn app(gateway: &shapegate::Gateway) -> Router {
    ///     Router::new().route("/", get(async || "my app")).nest("/api", gateway.router())
    /// }
    /// ```
    pub fn router(&self) -> Router {
        let capacity = Capacity::of(&self.0.settings.serve);
        Server::new(Edition::new(self.clone(), Documents::default()), Access::default(), capacity).router()
    }
}

async fn schema(State(server): State<Arc<Server>>, headers: HeaderMap) -> Result<Response, Refusal> {
    let identity = server.identify(&headers).await?;
    let edition = server.edition.load_full();
    let role = edition.gateway.0.caller(&identity).map_err(identity::refusal)?.map(|caller| caller.role_number);
    if !edition.gateway.0.schema.allows_introspection() {
        return Err(Refusal::bad_request(StatusCode::NOT_FOUND, "--no-introspection hides the schema"));
    }
    let _turn = server.admission.admit().await?;
    let accepts_gzip = negotiate::accepts_gzip(&headers);
    let (tag, body, zipped) = blocking(move || {
        let [sdl, zipped_sdl] = &edition.sdls[role.unwrap_or(edition.sdls.len() - 1)];
        let sdl = sdl.get_or_init(|| edition.gateway.0.schema_of(role).sdl().into());
        let zipped = accepts_gzip && reply::is_worth_zipping(sdl);
        let body = if zipped { zipped_sdl.get_or_init(|| reply::gzip(sdl).into()) } else { sdl };
        (reply::entity_tag(sdl), body.clone(), zipped)
    })
    .await?;
    let vary = "Accept-Encoding";
    let whole =
        || ([(ETAG, tag.clone())], reply::build(StatusCode::OK, PLAIN_TEXT, vary, body, zipped)).into_response();
    let mut response = reply::not_modified(&headers, &tag, vary).unwrap_or_else(whole);
    server.vary_by_caller(&mut response);
    Ok(response)
}

async fn metrics(State(server): State<Arc<Server>>, headers: HeaderMap) -> Result<Response, Refusal> {
    server.check_unrestricted(&headers).await?;
    let open = headers.get(ACCEPT).is_some_and(|accept| accept.to_str().is_ok_and(|a| a.contains("openmetrics-text")));
    let text = server.metrics.encode(&server.admission);
    let (media_type, text) = match open {
        true => ("application/openmetrics-text; version=1.0.0; charset=utf-8", text),
        false => ("text/plain; version=0.0.4; charset=utf-8", metrics::in_older_format(&text)),
    };
    Ok(([(CONTENT_TYPE, media_type)], text).into_response())
}

/// Runs work that would hold up the other connections of an async worker.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Refusal> {
    tokio::task::spawn_blocking(work).await.map_err(|error| {
        tracing::error!(%error, "a task failed");
        Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, Code::Internal, "the server failed; its log says why")
    })
}
