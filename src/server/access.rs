//! Who may ask: the bearer token, the `Host` check and CORS.

use std::net::IpAddr;
use std::time::Duration;

use axum::http::header::{ETAG, HOST, ORIGIN, RETRY_AFTER};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};

use super::reply::{ERRORS_HEADER, Refusal, WARNINGS_HEADER};
use crate::error::Error;

#[derive(Default, Clone, PartialEq, Eq)]
pub(crate) struct Access {
    /// Digests are compared, so that not even the token's length shows in the time taken.
    token_digest: Option<[u8; 32]>,
    origins: Vec<HeaderValue>,
    hosts: Vec<String>,
    loopback: bool,
}

impl Access {
    pub(crate) fn new(
        token_env: Option<&str>,
        origins: &[String],
        hosts: &[String],
        loopback: bool,
    ) -> Result<Self, Error> {
        Ok(Self {
            token_digest: token_env.map(token).transpose()?.map(|token| Sha256::digest(token).into()),
            origins: origins.iter().map(|text| origin(text)).collect::<Result<_, _>>()?,
            hosts: hosts.iter().map(|text| allowed_host(text)).collect::<Result<_, _>>()?,
            loopback,
        })
    }

    /// Whether only this machine or the token's holders can ask, as mutations require.
    pub(crate) fn is_private(&self) -> bool {
        self.loopback || self.token_digest.is_some()
    }

    pub(super) fn has_token(&self) -> bool {
        self.token_digest.is_some()
    }

    /// Whether it is the one of `--token-env`.
    pub(super) fn is_token(&self, given: &[u8]) -> bool {
        self.token_digest.is_some_and(|expected| Sha256::digest(given).ct_eq(&expected).into())
    }

    /// Stops DNS rebinding, by which another site's page would pass for one of this server's own.
    /// A request with no `Host` comes from no browser.
    pub(super) fn check_host(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        if !self.loopback && self.hosts.is_empty() {
            return Ok(());
        }
        match headers.get_all(HOST).iter().find(|host| !self.allows_host(host)) {
            None => Ok(()),
            Some(host) => {
                let message = format!("the Host {host:?} is not this server's; --allow-host adds names");
                Err(Refusal::bad_request(StatusCode::FORBIDDEN, message))
            }
        }
    }

    /// A browser lets any page open a WebSocket and read from it, whatever CORS says.
    pub(super) fn check_origin(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        let Some(origin) = headers.get(ORIGIN) else { return Ok(()) };
        let authority = origin.to_str().ok().and_then(|origin| Some(origin.split_once("://")?.1));
        let is_own = authority.is_some_and(|authority| {
            headers.get(HOST).is_some_and(|host| host.as_bytes().eq_ignore_ascii_case(authority.as_bytes()))
                || host_name(authority).is_some_and(|name| self.hosts.contains(&name))
        });
        if is_own || self.origins.iter().any(|allowed| allowed == "*" || allowed == origin) {
            return Ok(());
        }
        Err(Refusal::bad_request(
            StatusCode::FORBIDDEN,
            format!("the Origin {origin:?} is foreign; --cors adds origins"),
        ))
    }

    fn allows_host(&self, header: &HeaderValue) -> bool {
        let Some(name) = header.to_str().ok().and_then(host_name) else { return false };
        let is_own = match name.parse::<IpAddr>() {
            // Off loopback, health checks come by address.
            Ok(address) => !self.loopback || address.to_canonical().is_loopback(),
            Err(_) => name == "localhost" || name.ends_with(".localhost"),
        };
        is_own || self.hosts.contains(&name)
    }

    pub(super) fn cors(&self) -> Option<CorsLayer> {
        let origins = match &self.origins[..] {
            [] => return None,
            origins if origins.iter().any(|origin| origin == "*") => AllowOrigin::any(),
            origins => AllowOrigin::list(origins.iter().cloned()),
        };
        let layer = CorsLayer::new()
            .allow_origin(origins)
            .allow_methods([Method::GET, Method::POST])
            .allow_headers(AllowHeaders::mirror_request())
            .expose_headers([ETAG, RETRY_AFTER, ERRORS_HEADER, WARNINGS_HEADER])
            .max_age(Duration::from_secs(3600));
        Some(layer)
    }

    pub(super) fn has_cors(&self) -> bool {
        !self.origins.is_empty()
    }
}

fn token(variable: &str) -> Result<String, Error> {
    let token = std::env::var(variable).map(|token| token.trim().to_owned()).ok().filter(|token| !token.is_empty());
    token.ok_or_else(|| Error::new(format!("--token-env: the environment variable {variable} is not set or is empty")))
}

/// An origin as browsers spell it: in lower case, with no default port and no final slash.
fn origin(text: &str) -> Result<HeaderValue, Error> {
    let spelt = match reqwest::Url::parse(text) {
        _ if text == "*" => Some(text.to_owned()),
        Ok(url) if url.has_host() && matches!(url.path(), "" | "/") && !text.contains(['*', '?', '#', '@']) => {
            Some(format!("{}://{}", url.scheme(), url.authority()))
        }
        _ => None,
    };
    spelt.and_then(|origin| origin.parse().ok()).ok_or_else(|| {
        Error::new(format!("--cors: {text} is not an origin")).hint("write it like https://app.example.org, or *")
    })
}

fn allowed_host(text: &str) -> Result<String, Error> {
    host_name(text).filter(|name| !name.contains('*')).ok_or_else(|| {
        Error::new(format!("--allow-host: {text} is not a host's name")).hint("write it like api.example.org")
    })
}

/// Without port, brackets or final dot, and in lower case.
fn host_name(authority: &str) -> Option<String> {
    let parsed: Authority = authority.parse().ok().filter(|_| !authority.contains('@'))?;
    Some(parsed.host().trim_start_matches('[').trim_end_matches([']', '.']).to_ascii_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allows(loopback: bool, hosts: &[&str], host: &'static str) -> bool {
        let hosts: Vec<String> = hosts.iter().map(|&host| host.into()).collect();
        let headers = HeaderMap::from_iter([(HOST, HeaderValue::from_static(host))]);
        Access::new(None, &[], &hosts, loopback).unwrap().check_host(&headers).is_ok()
    }

    #[test]
    fn on_loopback_the_host_is_a_loopback_name_or_an_allowed_one() {
        for host in ["localhost", "LOCALHOST.:80", "app.localhost", "127.0.0.2:1", "[::1]:4000", "api.example:8443"] {
            assert!(allows(true, &["API.example"], host), "{host}");
        }
        for host in ["", "other.example", "localhost.example", "127.0.0.1.example", "a@localhost", "192.0.2.1"] {
            assert!(!allows(true, &["api.example"], host), "{host}");
        }
    }

    #[test]
    fn off_loopback_names_are_checked_only_if_some_are_given() {
        assert!(allows(false, &[], "other.example"));
        assert!(!allows(false, &["api.example"], "other.example"));
        assert!(allows(false, &["api.example"], "192.0.2.1:4000"));
    }

    #[test]
    fn origins_are_spelt_as_browsers_spell_them() {
        assert_eq!(origin("HTTPS://App.example:443/").unwrap(), "https://app.example");
        assert_eq!(origin("capacitor://localhost").unwrap(), "capacitor://localhost");
        for text in ["app.example", "localhost:3000", "https://app.example/page", "https://*.example"] {
            assert!(origin(text).is_err(), "{text}");
        }
    }
}
