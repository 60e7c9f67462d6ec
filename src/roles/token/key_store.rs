//! The issuer's current keys, which may change while the gateway runs.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde_json::Value as Json;

use super::key::KeySet;
use super::{Rejection, Signed};
use crate::error::Error;
use crate::notices::Notices;
use crate::roles::settings::{Issuer, KeySource};

/// A key that the issuer withdraws is trusted for this long at most, while the issuer answers.
const KEPT: Duration = Duration::from_secs(600);
/// Anybody can send tokens with unknown keys, and must not be able to flood the issuer through us.
const BETWEEN_SEARCHES: Duration = Duration::from_secs(30);
const AFTER_A_FAILURE: Duration = Duration::from_secs(2);
const KEPT_FROM_A_FILE: Duration = Duration::from_secs(1);
const FETCH_TIMEOUT: Duration = Duration::from_secs(5);
const LARGEST_DOCUMENT: usize = 1 << 20;
/// RFC 7518 asks this much of a secret for HS256.
const SHORTEST_SECRET: usize = 32;

pub(super) struct KeyStore {
    issuer: Issuer,
    state: Mutex<State>,
    /// Held during a fetch, so that requests which wait for keys share one.
    fetching: Arc<tokio::sync::Mutex<()>>,
}

#[derive(Default)]
struct State {
    /// They outlast a failure, so that known keys go on working while the issuer is down.
    keys: Option<Arc<KeySet>>,
    tried: Option<Instant>,
    has_failed: bool,
    /// When a token last made us look for a key that was not among `keys`.
    searched: Option<Instant>,
}

impl KeyStore {
    pub(super) fn new(issuer: &Issuer) -> Self {
        Self { issuer: issuer.clone(), state: Mutex::default(), fetching: Arc::default() }
    }

    pub(super) fn check(&self, notices: &Notices) -> Result<(), Error> {
        match &self.issuer.keys {
            KeySource::Secret(variable) if secret(variable).is_ok_and(|secret| secret.len() < SHORTEST_SECRET) => {
                notices
                    .say(format!("the secret in {variable} has under {SHORTEST_SECRET} bytes, so it can be guessed"));
            }
            KeySource::Discovery if is_exposed(&self.issuer.name) => notice_plain_http(&self.issuer.name, notices),
            KeySource::Url(url) if is_exposed(url) => notice_plain_http(url, notices),
            _ => {}
        }
        self.read_here().transpose().map(drop).map_err(Error::new)
    }

    /// Old keys are renewed in the background, so that no request waits for an issuer that it does not need.
    pub(super) fn current(self: &Arc<Self>) -> Option<Arc<KeySet>> {
        let state = self.state();
        let kept = match self.issuer.keys {
            _ if state.has_failed => AFTER_A_FAILURE,
            KeySource::File(_) => KEPT_FROM_A_FILE,
            _ => KEPT,
        };
        let (keys, is_old) = (state.keys.clone()?, !is_within(state.tried, kept));
        drop(state);
        if is_old && let Ok(turn) = Arc::clone(&self.fetching).try_lock_owned() {
            match self.read_here() {
                Some(read) => return self.keep(read),
                None => drop(self.fetch_apart(turn)),
            }
        }
        Some(keys)
    }

    /// The keys by which to judge a token, fetched anew if they may lack its own.
    pub(super) async fn for_token(self: &Arc<Self>, token: &Signed<'_>) -> Result<Arc<KeySet>, Rejection> {
        let sufficient = || self.state().keys.clone().filter(|keys| !keys.may_lack_key_of(token));
        if let Some(keys) = sufficient() {
            return Ok(keys);
        }
        let turn = Arc::clone(&self.fetching).lock_owned().await;
        if let Some(keys) = sufficient() {
            return Ok(keys);
        }
        match self.read_here() {
            Some(read) => drop(self.keep(read)),
            None if self.may_search() => drop(self.fetch_apart(turn).await),
            None => {}
        }
        let state = self.state();
        state.keys.clone().filter(|_| !state.has_failed).ok_or(Rejection::KeysUnavailable)
    }

    fn may_search(&self) -> bool {
        let mut state = self.state();
        if state.has_failed || state.keys.is_none() {
            return !is_within(state.tried, AFTER_A_FAILURE);
        }
        let may = !is_within(state.searched, BETWEEN_SEARCHES);
        state.searched = if may { Some(Instant::now()) } else { state.searched };
        may
    }

    /// In a task of its own, which a client that hangs up does not stop.
    fn fetch_apart(self: &Arc<Self>, turn: tokio::sync::OwnedMutexGuard<()>) -> tokio::task::JoinHandle<()> {
        let store = Arc::clone(self);
        tokio::spawn(async move {
            store.keep(store.fetch().await);
            drop(turn);
        })
    }

    fn keep(&self, read: Result<KeySet, String>) -> Option<Arc<KeySet>> {
        let mut state = self.state();
        if let Some(problem) = read.as_ref().err().filter(|_| !state.has_failed) {
            tracing::error!("cannot get the keys for tokens, so only known keys work: {problem}");
        }
        (state.tried, state.has_failed) = (Some(Instant::now()), read.is_err());
        state.keys = read.ok().map(Arc::new).or(state.keys.take());
        state.keys.clone()
    }

    /// `None` for keys that come over the network.
    fn read_here(&self) -> Option<Result<KeySet, String>> {
        match &self.issuer.keys {
            KeySource::Secret(variable) => Some(secret(variable).and_then(|secret| KeySet::of_secret(&secret))),
            KeySource::File(path) => {
                let keys = crate::rdf::read_text(path, &Notices::default()).map_err(|error| error.to_string());
                let parse = |text: String| {
                    KeySet::parse(text.as_bytes()).map_err(|problem| format!("{}: {problem}", path.display()))
                };
                Some(keys.and_then(parse).map_err(|problem| format!("jwks-file: {problem}")))
            }
            KeySource::Discovery | KeySource::Url(_) => None,
        }
    }

    async fn fetch(&self) -> Result<KeySet, String> {
        let url = match &self.issuer.keys {
            KeySource::Url(url) => url.clone(),
            _ => self.discover().await?,
        };
        KeySet::parse(&get(&url).await?).map_err(|problem| format!("the key set is of no use: {problem}"))
    }

    async fn discover(&self) -> Result<String, String> {
        let issuer = &self.issuer.name;
        let document = get(&format!("{}/.well-known/openid-configuration", issuer.trim_end_matches('/'))).await?;
        let document: Json = serde_json::from_slice(&document).map_err(|_| "the OpenID configuration is not JSON")?;
        if document["issuer"].as_str() != Some(issuer) {
            return Err(format!(
                "the OpenID configuration is for the issuer {}, and not for {issuer:?}",
                document["issuer"]
            ));
        }
        match document["jwks_uri"].as_str() {
            Some(url) if is_exposed(url) && !is_exposed(issuer) => {
                Err("the issuer's `jwks_uri` is not https".to_owned())
            }
            Some(url) => Ok(url.to_owned()),
            None => Err("the OpenID configuration has no `jwks_uri`".to_owned()),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn is_within(moment: Option<Instant>, period: Duration) -> bool {
    moment.is_some_and(|moment| moment.elapsed() < period)
}

fn secret(variable: &str) -> Result<String, String> {
    let secret = std::env::var(variable).ok().filter(|secret| !secret.trim().is_empty());
    secret.ok_or_else(|| format!("secret-env: the environment variable {variable} is not set or is empty"))
}

/// Whether somebody on the way could swap the keys.
fn is_exposed(url: &str) -> bool {
    let Ok(url) = reqwest::Url::parse(url) else { return true };
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    url.scheme() != "https" && host != "localhost" && !host.parse::<std::net::IpAddr>().is_ok_and(|ip| ip.is_loopback())
}

fn notice_plain_http(url: &str, notices: &Notices) {
    let host = reqwest::Url::parse(url).ok().and_then(|url| url.host_str().map(str::to_owned)).unwrap_or_default();
    notices
        .say(format!("the keys for tokens come from {host} without https, so whoever is on the way can sign tokens"));
}

async fn get(url: &str) -> Result<Vec<u8>, String> {
    let is_secure = url.starts_with("https:");
    let fetch = async {
        let client = reqwest::Client::builder().timeout(FETCH_TIMEOUT).https_only(is_secure);
        let client =
            client.user_agent(concat!("shapegate/", env!("CARGO_PKG_VERSION"))).tls_built_in_native_certs(is_secure);
        let (mut response, mut body) = (client.build()?.get(url).send().await?.error_for_status()?, Vec::new());
        while let Some(chunk) = response.chunk().await?.filter(|_| body.len() <= LARGEST_DOCUMENT) {
            body.extend_from_slice(&chunk);
        }
        reqwest::Result::Ok(body)
    };
    // A URL may hold a password.
    let path = reqwest::Url::parse(url).map(|url| url.path().to_owned()).unwrap_or_default();
    match fetch.await.map_err(reqwest::Error::without_url) {
        Ok(body) if body.len() <= LARGEST_DOCUMENT => Ok(body),
        Ok(_) => Err(format!("{path} has over {LARGEST_DOCUMENT} bytes")),
        Err(error) => {
            let cause = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source()).last();
            Err(format!("{path}: {}", cause.map(ToString::to_string).unwrap_or_default()))
        }
    }
}
