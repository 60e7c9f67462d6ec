//! Who sends a request: its bearer token, and the role that it asks for.

use axum::http::header::{AUTHORIZATION, RETRY_AFTER, VARY, WWW_AUTHENTICATE};
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use axum::response::Response;

use super::Server;
use super::reply::Refusal;
use crate::error::{Code, RequestError};
use crate::roles::{Identity, Proof, Rejection};

pub(super) const ROLE_HEADER: HeaderName = HeaderName::from_static("shapegate-role");

impl Server {
    /// Refuses a request that has no role, before anything else of it is read.
    pub(super) async fn identify(&self, headers: &HeaderMap) -> Result<Identity, Refusal> {
        let gateway = self.edition.load().gateway.clone();
        let token = bearer_token(headers);
        let Some(callers) = &gateway.0.callers else {
            return match token {
                _ if !self.access.has_token() => Ok(Identity::default()),
                Ok(Some(token)) if self.access.is_token(token) => Ok(Identity::UNRESTRICTED),
                Ok(Some(_)) => Err(unauthenticated("the bearer token is wrong")),
                _ => Err(unauthenticated("this server needs the header `Authorization: Bearer TOKEN`")),
            };
        };
        let proof = match (token?, &callers.verifier) {
            (None, _) => Proof::None,
            (Some(token), _) if self.access.is_token(token) => Proof::Unrestricted,
            (Some(token), Some(verifier)) => {
                Proof::Claims(verifier.claims(&String::from_utf8_lossy(token)).await.map_err(rejected)?)
            }
            (Some(_), None) => return Err(unauthenticated("the bearer token is wrong")),
        };
        let role = match headers.get_all(ROLE_HEADER).iter().collect::<Vec<_>>()[..] {
            [] => None,
            [only] => Some(String::from_utf8_lossy(only.as_bytes()).into_owned()),
            _ => return Err(Refusal::bad_request(StatusCode::BAD_REQUEST, "a request has one `Shapegate-Role`")),
        };
        let identity = Identity { proof, role };
        gateway.0.caller(&identity).map_err(refusal)?;
        Ok(identity)
    }

    pub(super) async fn check_unrestricted(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        let message = "only the token of --token-env may read this";
        match self.identify(headers).await?.proof {
            _ if self.edition.load().gateway.0.callers.is_none() => Ok(()),
            Proof::Unrestricted => Ok(()),
            Proof::None => Err(unauthenticated(message)),
            _ => Err(Refusal::new(StatusCode::FORBIDDEN, Code::Forbidden, message)),
        }
    }

    /// Keeps a cache from giving one caller the answer of another.
    pub(super) fn vary_by_caller(&self, response: &mut Response) {
        if self.edition.load().gateway.0.callers.is_some() {
            response.headers_mut().append(VARY, HeaderValue::from_static("Authorization, Shapegate-Role"));
        }
    }
}

/// For the error that says why a caller has no role.
pub(super) fn refusal(error: RequestError) -> Refusal {
    match error.code {
        Code::Unauthenticated => unauthenticated(&error.message),
        code => Refusal::new(StatusCode::FORBIDDEN, code, error.message),
    }
}

fn bearer_token(headers: &HeaderMap) -> Result<Option<&[u8]>, Refusal> {
    let Some(header) = headers.get(AUTHORIZATION) else { return Ok(None) };
    match header.as_bytes().split_at_checked("Bearer ".len()) {
        Some((scheme, token)) if scheme.eq_ignore_ascii_case(b"Bearer ") => Ok(Some(token.trim_ascii())),
        // Clients commonly send an empty header until their user has signed in.
        _ if header.is_empty() => Ok(None),
        _ => Err(unauthenticated("the header `Authorization` must be `Bearer TOKEN`")),
    }
}

fn rejected(rejection: Rejection) -> Refusal {
    match rejection {
        Rejection::Invalid(problem) => {
            Refusal::new(StatusCode::UNAUTHORIZED, Code::Unauthenticated, format!("the token {problem}"))
                .header(WWW_AUTHENTICATE, "Bearer error=\"invalid_token\"")
        }
        Rejection::KeysUnavailable => {
            let message = "the token cannot be checked, since the issuer's keys cannot be fetched now";
            Refusal::new(StatusCode::SERVICE_UNAVAILABLE, Code::ServiceFailed, message).header(RETRY_AFTER, "2")
        }
    }
}

fn unauthenticated(message: &str) -> Refusal {
    Refusal::new(StatusCode::UNAUTHORIZED, Code::Unauthenticated, message).header(WWW_AUTHENTICATE, "Bearer")
}
