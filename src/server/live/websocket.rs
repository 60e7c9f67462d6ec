//! The protocol `graphql-transport-ws`: any number of operations over one WebSocket.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::FromRequestParts;
use axum::extract::ws::{CloseFrame, Message, WebSocket, WebSocketUpgrade};
use axum::http::header::{ACCEPT_LANGUAGE, AUTHORIZATION, UPGRADE};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::Response;
use futures_util::SinkExt;
use serde_json::Value;
use tokio::sync::mpsc;
use tokio::task::{AbortHandle, Id, JoinSet};
use tokio::time::{Instant, interval_at, timeout};

use super::{End, Started};
use crate::Request;
use crate::graphql::JsonMap;
use crate::roles::Identity;
use crate::server::admission::{SMALL_BODY, overloaded};
use crate::server::identity::ROLE_HEADER;
use crate::server::params::Params;
use crate::server::reply::Refusal;
use crate::server::{Edition, Server, blocking, negotiate, trace};

const PROTOCOL: &str = "graphql-transport-ws";
const LONGEST_INIT: Duration = Duration::from_secs(10);
/// Proxies close a connection that is silent for long.
const KEEP_ALIVE: Duration = Duration::from_secs(20);
/// How long a client gets to answer our close.
const CLOSING: Duration = Duration::from_secs(1);
/// The messages that wait for the socket. They are written together, and then newer answers take the place of older.
const OUTBOX: usize = 32;
const LONGEST_ID: usize = 256;

/// The code and the reason with which a connection is closed.
type Close = (u16, &'static str);

const GONE: Close = (1000, "");

pub(in crate::server) fn is_asked_for(headers: &HeaderMap) -> bool {
    headers.get(UPGRADE).is_some_and(|protocol| protocol.as_bytes().eq_ignore_ascii_case(b"websocket"))
}

/// A browser cannot send a token with this request, so the caller is identified later.
pub(in crate::server) async fn accept(server: &Arc<Server>, head: &mut Parts) -> Result<Response, Refusal> {
    server.access.check_origin(&head.headers)?;
    let upgrade = WebSocketUpgrade::from_request_parts(head, &()).await;
    let upgrade = upgrade.map_err(|problem| Refusal::bad_request(StatusCode::BAD_REQUEST, problem.body_text()))?;
    let place = Arc::clone(&server.live.sockets).try_acquire_owned().map_err(|_| overloaded())?;
    let (server, edition, headers) = (Arc::clone(server), server.edition.load_full(), head.headers.clone());
    // A server that is stopping waits until this is dropped.
    let is_open = server.is_stopping.subscribe();
    let max_body = edition.gateway.0.settings.limits.max_body;
    let upgrade =
        upgrade.protocols([PROTOCOL]).read_buffer_size(1024).max_message_size(max_body).max_frame_size(max_body);
    Ok(upgrade.on_upgrade(async move |mut socket| {
        let (Ok((code, reason)) | Err((code, reason))) = serve(server, edition, headers, &mut socket).await;
        let close = async {
            let _ = socket.send(Message::Close(Some(CloseFrame { code, reason: reason.into() }))).await;
            while let Some(Ok(_)) = socket.recv().await {}
        };
        let _ = timeout(CLOSING, close).await;
        drop((place, is_open));
    }))
}

async fn serve(
    server: Arc<Server>,
    edition: Arc<Edition>,
    mut headers: HeaderMap,
    socket: &mut WebSocket,
) -> Result<Close, Close> {
    if socket.protocol().is_none() {
        return Err((4406, "the subprotocol must be graphql-transport-ws"));
    }
    let payload = tokio::select! {
        payload = timeout(server.capacity.client_timeout.min(LONGEST_INIT), initialisation(socket)) => {
            payload.map_err(|_| (4408, "connection_init did not come in time"))??
        }
        end = super::end(&server, &edition, &Identity::default()) => return Ok(close_for(end)),
    };
    add_headers(&payload, &mut headers)?;
    let identity = server.identify(&headers).await.map_err(|refusal| match refusal.status {
        StatusCode::SERVICE_UNAVAILABLE => (1013, "the token cannot be checked now"),
        _ => (4403, "the token is missing or bad, or holds no role"),
    })?;
    send(socket, r#"{"type":"connection_ack"}"#).await?;
    let (languages, trace) = (negotiate::languages(&headers), trace::headers(&headers));
    let caller = Request { identity, languages, trace, ..Request::default() };
    let (outbox, outgoing) = mpsc::channel(OUTBOX);
    let shared = Arc::new(Shared { server, edition, caller });
    Session { shared, socket, tasks: JoinSet::new(), active: Default::default() }.run(outbox, outgoing).await
}

fn close_for(end: End) -> Close {
    let code = match end {
        End::Stop => 1001,
        End::Reload => 1012,
        End::Expiry => 4403,
    };
    (code, end.reason())
}

/// The payload of `connection_init`.
async fn initialisation(socket: &mut WebSocket) -> Result<JsonMap, Close> {
    loop {
        let received = socket.recv().await;
        match read(socket, received).await? {
            Some(Incoming::Init(payload)) => return Ok(payload),
            Some(Incoming::Subscribe { .. }) => return Err((4401, "send connection_init first")),
            Some(Incoming::Complete(_)) | None => {}
        }
    }
}

/// Clients put headers at the top of the payload or under `headers`, or give the bare `token`.
fn add_headers(payload: &JsonMap, headers: &mut HeaderMap) -> Result<(), Close> {
    let nested = payload.get("headers").and_then(Value::as_object).into_iter().flatten();
    for (key, text) in payload.iter().chain(nested).filter_map(|(key, value)| Some((key, value.as_str()?))) {
        let header =
            [AUTHORIZATION, ROLE_HEADER, ACCEPT_LANGUAGE].into_iter().find(|it| key.eq_ignore_ascii_case(it.as_str()));
        let (name, text) = match header {
            Some(name) => (name, text.to_owned()),
            None if ["token", "authToken"].contains(&key.as_str()) && !text.is_empty() => {
                (AUTHORIZATION, format!("Bearer {}", text.trim_start_matches("Bearer ")))
            }
            None => continue,
        };
        headers.insert(name, HeaderValue::try_from(text).map_err(|_| (4400, "a header in the payload is malformed"))?);
    }
    Ok(())
}

enum Incoming {
    Init(JsonMap),
    Subscribe { id: String, payload: JsonMap, bytes: usize },
    Complete(String),
}

/// `None` for pings and pongs, which it answers itself.
async fn read(
    socket: &mut WebSocket,
    received: Option<Result<Message, axum::Error>>,
) -> Result<Option<Incoming>, Close> {
    const INVALID: Close = (4400, "the message is not one of graphql-transport-ws");
    let text: Bytes = match received {
        None | Some(Ok(Message::Close(_))) => return Err(GONE),
        Some(Err(_)) => return Err((4400, "the message is broken, or larger than --max-body allows")),
        Some(Ok(Message::Ping(_) | Message::Pong(_))) => return Ok(None),
        Some(Ok(message)) => message.into_data(),
    };
    let mut message: JsonMap = serde_json::from_slice(&text).map_err(|_| INVALID)?;
    let payload = match message.remove("payload") {
        Some(Value::Object(payload)) => Some(payload),
        None | Some(Value::Null) => None,
        Some(_) => return Err(INVALID),
    };
    let text_at = |key| message.get(key).and_then(Value::as_str);
    let id = text_at("id").filter(|id| (1..=LONGEST_ID).contains(&id.len())).map(str::to_owned);
    Ok(match (text_at("type").ok_or(INVALID)?, id, payload) {
        ("connection_init", _, payload) => Some(Incoming::Init(payload.unwrap_or_default())),
        ("subscribe", Some(id), Some(payload)) => Some(Incoming::Subscribe { id, payload, bytes: text.len() }),
        ("complete", Some(id), _) => Some(Incoming::Complete(id)),
        ("ping", ..) => send(socket, r#"{"type":"pong"}"#).await.map(|()| None)?,
        ("pong", ..) => None,
        _ => return Err(INVALID),
    })
}

async fn send(socket: &mut WebSocket, text: &str) -> Result<(), Close> {
    socket.send(Message::text(text)).await.map_err(|_| GONE)
}

/// What the operations of one connection have in common.
struct Shared {
    server: Arc<Server>,
    edition: Arc<Edition>,
    /// Has only the identity, the languages and the trace.
    caller: Request,
}

struct Outgoing {
    id: Arc<str>,
    /// A client may use an id again as soon as it has completed it, so the id does not tell whose message this is.
    task: Id,
    kind: &'static str,
    /// JSON, or empty.
    payload: Bytes,
}

struct Session<'s> {
    shared: Arc<Shared>,
    socket: &'s mut WebSocket,
    /// Dropping it stops them.
    tasks: JoinSet<()>,
    active: foldhash::HashMap<Arc<str>, AbortHandle>,
}

impl Session<'_> {
    async fn run(
        mut self,
        outbox: mpsc::Sender<Outgoing>,
        mut outgoing: mpsc::Receiver<Outgoing>,
    ) -> Result<Close, Close> {
        let mut end = pin!(self.shared.end());
        let (mut keep_alive, mut batch) = (interval_at(Instant::now() + KEEP_ALIVE, KEEP_ALIVE), Vec::new());
        let end = loop {
            tokio::select! {
                end = &mut end => break end,
                _ = outgoing.recv_many(&mut batch, OUTBOX) => self.write(&mut batch).await?,
                Some(_) = self.tasks.join_next() => {}
                received = self.socket.recv() => match read(self.socket, received).await? {
                    Some(Incoming::Init(_)) => return Err((4429, "connection_init came twice")),
                    Some(Incoming::Subscribe { id, payload, bytes }) => self.begin(id.into(), payload, bytes, &outbox)?,
                    Some(Incoming::Complete(id)) => self.active.remove(id.as_str()).iter().for_each(AbortHandle::abort),
                    None => {}
                },
                _ = keep_alive.tick() => self.socket.send(Message::Ping(Bytes::new())).await.map_err(|_| GONE)?,
            }
        };
        // Queries and mutations that have begun are answered first, since a client that comes back would repeat them.
        drop(outbox);
        while outgoing.recv_many(&mut batch, OUTBOX).await > 0 {
            self.write(&mut batch).await?;
        }
        Ok(close_for(end))
    }

    fn begin(
        &mut self,
        id: Arc<str>,
        payload: JsonMap,
        bytes: usize,
        outbox: &mpsc::Sender<Outgoing>,
    ) -> Result<(), Close> {
        if self.active.contains_key(&id) {
            return Err((4409, "an operation with this id is still running"));
        }
        let task = self.tasks.spawn(Arc::clone(&self.shared).operate(Arc::clone(&id), payload, bytes, outbox.clone()));
        self.active.insert(id, task);
        Ok(())
    }

    async fn write(&mut self, batch: &mut Vec<Outgoing>) -> Result<(), Close> {
        for Outgoing { id, task, kind, payload } in batch.drain(..) {
            if self.active.get(&id).is_none_or(|active| active.id() != task) {
                continue;
            }
            if kind != "next" {
                self.active.remove(&id);
            }
            let (key, payload) =
                (if payload.is_empty() { "" } else { r#","payload":"# }, String::from_utf8_lossy(&payload));
            let text = format!(r#"{{"id":{},"type":"{kind}"{key}{payload}}}"#, Value::from(&*id));
            self.socket.feed(Message::text(text)).await.map_err(|_| GONE)?;
        }
        self.socket.flush().await.map_err(|_| GONE)
    }
}

impl Shared {
    fn end(&self) -> impl Future<Output = End> + use<> {
        super::end(&self.server, &self.edition, &self.caller.identity)
    }

    async fn operate(self: Arc<Self>, id: Arc<str>, payload: JsonMap, bytes: usize, outbox: mpsc::Sender<Outgoing>) {
        let message = |kind, payload| Outgoing { id: Arc::clone(&id), task: tokio::task::id(), kind, payload };
        let started = Box::pin(self.start(payload, bytes)).await;
        let messages = match started.unwrap_or_else(|refusal| Started::Refused(refusal.errors())) {
            Started::Refused(errors) => vec![message("error", errors.into())],
            Started::Answered(answer) => vec![message("next", answer), message("complete", Bytes::new())],
            Started::Live(mut subscription) => {
                let mut end = pin!(self.end());
                loop {
                    let room = async {
                        subscription.changed().await;
                        outbox.reserve().await
                    };
                    let Ok(room) = (tokio::select! { biased; _ = &mut end => return, room = room => room }) else {
                        return;
                    };
                    room.send(message("next", subscription.latest()));
                }
            }
        };
        for message in messages {
            let _ = outbox.send(message).await;
        }
    }

    async fn start(&self, payload: JsonMap, bytes: usize) -> Result<Started, Refusal> {
        let edition = Arc::clone(&self.edition);
        let resolve = move || edition.documents.resolve(Params::of(payload)?);
        let Request { query, operation_name, variables, .. } =
            if bytes <= SMALL_BODY { resolve()? } else { blocking(resolve).await?? };
        super::start(&self.server, &self.edition, Request { query, operation_name, variables, ..self.caller.clone() })
            .await
    }
}
