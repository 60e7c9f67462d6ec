//! One HTTP exchange with an endpoint: its turn, its redirects, its status and its body.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use hyper::body::Bytes;
use reqwest::header::{
    ACCEPT, CONTENT_LENGTH, CONTENT_TYPE, HeaderMap, HeaderValue, LOCATION, TRANSFER_ENCODING, USER_AGENT,
};
use reqwest::{Response, StatusCode, Url, Version};

use super::EndpointOptions;
use super::clients::Clients;
use super::credentials::{Credentials, Secrets, take_user};
use super::failure::Failure;
use super::turns::Turns;
use crate::error::Error;
use crate::limits::Deadline;

const DEFAULT_USER_AGENT: &str = concat!("shapegate/", env!("CARGO_PKG_VERSION"));
/// How much longer than its request an update's answer is waited for.
const UPDATE_GRACE: Duration = Duration::from_secs(300);
const MAX_REDIRECTS: usize = 5;
const MAX_COMPLAINT_BYTES: usize = 1 << 20;
const RESULT_TYPES: &str = "application/sparql-results+json, application/sparql-results+xml;q=0.8";
const TSV_FIRST: &str = "text/tab-separated-values, application/sparql-results+json;q=0.5";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Query,
    /// A query whose result is wanted as tab-separated values.
    TsvQuery,
    /// A query that does not wait its turn.
    Readiness,
    Update,
}

pub(super) struct Reply {
    pub body: Vec<u8>,
    pub row_cap: Option<usize>,
    /// Whether its length or its chunks show that the body is whole.
    pub is_framed: bool,
}

struct Target {
    url: Url,
    credentials: HeaderMap,
}

pub(super) struct Transport {
    clients: Clients,
    query: Target,
    update: Target,
    secrets: Secrets,
    user_agent: HeaderValue,
    /// The last row cap that it told of, or 0.
    row_cap: AtomicUsize,
}

impl Transport {
    pub(super) fn new(options: &EndpointOptions) -> Result<Self, Error> {
        let mut secrets = Secrets::default();
        let query = Target::new(&options.url, &options.credentials, &mut secrets)?;
        let update_url = options.update_url.as_ref().unwrap_or(&options.url);
        let mut update = Target::new(update_url, &options.credentials, &mut secrets)?;
        if update.credentials.is_empty() && update.url.origin() == query.url.origin() {
            update.credentials = query.credentials.clone();
        }
        let user_agent = HeaderValue::from_str(options.credentials.user_agent.as_deref().unwrap_or(DEFAULT_USER_AGENT))
            .map_err(|_| Error::new("--user-agent holds a line break or another character that no header may"))?;
        let clients = Clients::default();
        for target in [&query, &update] {
            clients.for_url(&target.url).map_err(Error::new)?;
        }
        Ok(Self { clients, query, update, secrets, user_agent, row_cap: 0.into() })
    }

    pub(super) fn row_cap(&self) -> Option<usize> {
        Some(self.row_cap.load(Ordering::Relaxed)).filter(|&cap| cap > 0)
    }

    fn target(&self, kind: Kind) -> &Target {
        if kind == Kind::Update { &self.update } else { &self.query }
    }

    /// The host and port: the rest of a URL may hold a key.
    pub(super) fn authority(&self, kind: Kind) -> &str {
        self.target(kind).url.authority()
    }

    pub(super) fn redact(&self, text: &str) -> String {
        self.secrets.redact(text)
    }

    /// Posts a form, which is the one encoding that all engines take. A body over `room` bytes is a failure.
    pub(super) async fn post(
        self: Arc<Self>,
        turns: Turns,
        kind: Kind,
        form: String,
        room: usize,
        trace: HeaderMap,
    ) -> Result<Reply, Failure> {
        let _turn = if kind == Kind::Readiness { None } else { Some(turns.take().await) };
        let sent = Instant::now();
        self.exchange(kind, form, room, &trace).await.map_err(|failure| failure.after(sent.elapsed()))
    }

    /// The deadline can keep an update from being sent, but does not end the wait for its answer.
    pub(super) async fn post_update(
        self: Arc<Self>,
        turns: Turns,
        form: String,
        deadline: Deadline,
    ) -> Result<Reply, Failure> {
        let _turn = tokio::select! {
            turn = turns.take() => turn,
            error = deadline.passed() => return Err(Failure::Stopped(error)),
        };
        deadline.check().map_err(Failure::Stopped)?;
        let exchange = self.exchange(Kind::Update, form, super::MAX_RESULT_BYTES, deadline.trace());
        tokio::time::timeout(deadline.remaining().saturating_add(UPDATE_GRACE), exchange).await.unwrap_or_else(|_| {
            tracing::warn!(
                endpoint = self.authority(Kind::Update),
                "an update was never answered, and may yet be applied"
            );
            Err(Failure::Broken("it never came".into()))
        })
    }

    async fn exchange(&self, kind: Kind, form: String, room: usize, trace: &HeaderMap) -> Result<Reply, Failure> {
        let form = Bytes::from(form);
        let mut response = self.follow(kind, &form, trace).await?;
        if !response.status().is_success() {
            let body = read_body(&mut response, MAX_COMPLAINT_BYTES).await.unwrap_or_default();
            let (_, request) = form_urlencoded::parse(&form).next().unwrap_or_default();
            return Err(Failure::status(response.status(), response.headers(), &body, &request));
        }
        if let Some(state) = header(&response, "x-sql-state").filter(|state| !is_sql_success(state)) {
            let message = header(&response, "x-sql-message").unwrap_or_default();
            return Err(Failure::Lasting(format!("it sent a partial answer (X-SQL-State: {state}) {message}")));
        }
        if response.status() == StatusCode::PARTIAL_CONTENT {
            return Err(Failure::lasting("it sent a partial answer (status 206)"));
        }
        // A cap that cannot be read is still a sign that rows may be missing.
        let row_cap = header(&response, "x-sparql-maxrows").map(|cap| cap.trim().parse().unwrap_or(1));
        if let Some(cap) = row_cap {
            self.row_cap.store(cap, Ordering::Relaxed);
        }
        let is_framed = response.version() >= Version::HTTP_2
            || response.headers().contains_key(CONTENT_LENGTH)
            || header(&response, TRANSFER_ENCODING.as_str()).is_some_and(|coding| coding.ends_with("chunked"));
        Ok(Reply { body: read_body(&mut response, room).await?, row_cap, is_framed })
    }

    async fn follow(&self, kind: Kind, form: &Bytes, trace: &HeaderMap) -> Result<Response, Failure> {
        let target = self.target(kind);
        let accepted = match kind {
            Kind::Update => "*/*",
            Kind::TsvQuery => TSV_FIRST,
            Kind::Query | Kind::Readiness => RESULT_TYPES,
        };
        let mut url = target.url.clone();
        for _ in 0..=MAX_REDIRECTS {
            let client = self.clients.for_url(&url).map_err(Failure::lasting)?;
            let mut request = client.post(url.clone()).headers(trace.clone()).body(form.clone());
            request = request.header(CONTENT_TYPE, "application/x-www-form-urlencoded").header(ACCEPT, accepted);
            request = request.header(USER_AGENT, self.user_agent.clone());
            if !target.credentials.is_empty() && url.origin() == target.url.origin() {
                request = request.headers(target.credentials.clone());
            }
            let response = request.send().await?;
            match redirection(kind, &url, &response) {
                Some(next) => url = next,
                None => return Ok(response),
            }
        }
        Err(Failure::Lasting(format!("it redirected more than {MAX_REDIRECTS} times")))
    }
}

impl Target {
    fn new(text: &str, credentials: &Credentials, secrets: &mut Secrets) -> Result<Self, Error> {
        // The text is not shown: where it cannot be parsed, neither can a password in it be found.
        let unusable = |cause: String| {
            Error::new(format!("the endpoint's URL {cause}")).hint("write it like https://example.org/sparql")
        };
        let mut url = Url::parse(text).map_err(|error| unusable(format!("is not valid: {error}")))?;
        if !matches!(url.scheme(), "http" | "https") {
            return Err(unusable("must start with http:// or https://".into()));
        }
        Ok(Self { credentials: secrets.headers(credentials, &mut url)?, url })
    }
}

/// Where to post again. An update goes only where the status says that it has not been applied, and nothing
/// goes from TLS to plain text.
fn redirection(kind: Kind, from: &Url, response: &Response) -> Option<Url> {
    let moved = match response.status().as_u16() {
        307 | 308 => true,
        301..=303 => kind != Kind::Update,
        _ => false,
    };
    let mut next = from.join(header(response, LOCATION.as_str()).filter(|_| moved)?).ok()?;
    take_user(&mut next);
    (next.scheme() == "https" || next.scheme() == from.scheme()).then_some(next)
}

/// The classes 00 and 01 of SQL states are success and warning.
fn is_sql_success(state: &str) -> bool {
    state.starts_with("00") || state.starts_with("01")
}

fn header<'a>(response: &'a Response, name: &str) -> Option<&'a str> {
    response.headers().get(name)?.to_str().ok()
}

async fn read_body(response: &mut Response, room: usize) -> Result<Vec<u8>, Failure> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        if body.len() + chunk.len() > room {
            let limit = super::MAX_RESULT_BYTES >> 20;
            return Err(Failure::Lasting(format!("its result is over {limit} MiB; ask for less, as with `limit`")));
        }
        body.extend_from_slice(&chunk);
    }
    Ok(body)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_body_is_read_only_while_there_is_room() {
        let response = || Response::from(hyper::Response::new(vec![b' '; 100]));
        assert_eq!(read_body(&mut response(), 100).await.unwrap().len(), 100);
        assert!(read_body(&mut response(), 99).await.unwrap_err().to_string().contains("MiB"));
    }
}
