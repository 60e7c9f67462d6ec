//! Why an exchange with an endpoint failed, and whether and when to try again.

use std::error::Error;
use std::io;
use std::time::{Duration, SystemTime};

use reqwest::StatusCode;
use reqwest::header::{HeaderMap, RETRY_AFTER};

use super::complaint::{complaint, exception, is_html, is_login_page, is_time_out};
use crate::error::RequestError;

/// With their jitter they add up to under a second, so that a dead service fails soon.
const DELAYS: [Duration; 3] = [Duration::from_millis(40), Duration::from_millis(160), Duration::from_millis(440)];
/// A query that fails after this long has cost the engine too much to be run again.
const COSTLY: Duration = Duration::from_secs(5);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(120);

#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    /// Nothing was sent.
    #[error("cannot connect: {0}")]
    Unreachable(String),
    /// The request may have arrived, and no whole answer came back.
    #[error("the answer broke off: {0}")]
    Broken(String),
    #[error("status {status}{detail}")]
    Status { status: StatusCode, retry_after: Option<Duration>, detail: String },
    /// Another try would end the same way.
    #[error("{0}")]
    Lasting(String),
    /// An error that is worded already, as when the deadline passed or the client went away.
    #[error(transparent)]
    Stopped(RequestError),
}

impl Failure {
    pub(super) fn lasting(cause: impl Into<String>) -> Self {
        Self::Lasting(cause.into())
    }

    pub(super) fn status(status: StatusCode, headers: &HeaderMap, body: &[u8], request: &str) -> Self {
        let retry_after = headers.get(RETRY_AFTER).and_then(|value| retry_after(value.to_str().ok()?));
        let mut detail = retry_after.map(|wait| format!(", retry after {} s", wait.as_secs())).unwrap_or_default();
        match (status, complaint(body, request)) {
            (StatusCode::UNAUTHORIZED, Some(said)) => {
                detail = format!("{detail}: check the service's credentials: {said}")
            }
            (StatusCode::UNAUTHORIZED, None) => detail.push_str(": check the service's credentials"),
            (StatusCode::FORBIDDEN, None) => detail.push_str(": check the service's credentials, and --user-agent"),
            (_, Some(said)) => detail = format!("{detail}: {said}"),
            (_, None) => {}
        }
        Self::Status { status, retry_after, detail }
    }

    /// A body with a good status that holds no results.
    pub(super) fn not_results(body: &[u8]) -> Self {
        if is_html(body) {
            return Self::lasting("it sent an HTML page, perhaps a login form, in place of SPARQL results");
        }
        match complaint(body, "") {
            Some(complaint) => Self::Lasting(format!("it sent no SPARQL results, but: {complaint}")),
            None => Self::Broken("its body is empty".into()),
        }
    }

    /// Whether the engine refused `ORDER BY` with a big `OFFSET` and `LIMIT`.
    pub(super) fn is_sort_limit(&self) -> bool {
        self.mentions("error sr353")
    }

    /// Whether the endpoint's complaint has these words, which are in lower case.
    pub(super) fn mentions(&self, words: &str) -> bool {
        matches!(self, Self::Status { detail, .. } if detail.to_ascii_lowercase().contains(words))
    }

    /// Whether the engine has read the request and cannot run it, as against being down, busy or locked.
    pub(super) fn is_verdict(&self) -> bool {
        match self {
            Self::Status { status, .. } => matches!(status.as_u16(), 400 | 406 | 415 | 422 | 500 | 501),
            Self::Lasting(_) => true,
            Self::Unreachable(_) | Self::Broken(_) | Self::Stopped(_) => false,
        }
    }

    /// A failure that took this long to come is not tried again, unless the endpoint asks for that.
    pub(super) fn after(self, waited: Duration) -> Self {
        match self {
            Self::Broken(_) | Self::Status { retry_after: None, .. } if waited >= COSTLY && self.may_pass() => {
                Self::Lasting(self.to_string())
            }
            other => other,
        }
    }

    /// Whether the endpoint turned the request down, and not just for now.
    pub(super) fn is_refusal(&self) -> bool {
        matches!(self, Self::Status { status, .. } if status.is_client_error()) && !self.may_pass()
    }

    /// Says so where nobody can tell whether the update took effect.
    pub(super) fn of_update(self) -> Self {
        const DOUBT: &str = "the update may or may not have been applied";
        match self {
            Self::Stopped(error) => Self::Stopped(RequestError::new(error.code, format!("{error}; {DOUBT}"))),
            Self::Broken(_) | Self::Status { status: StatusCode::BAD_GATEWAY | StatusCode::GATEWAY_TIMEOUT, .. } => {
                Self::Lasting(format!("{DOUBT}: {self}"))
            }
            certain => certain,
        }
    }

    pub(super) fn may_pass(&self) -> bool {
        match self {
            Self::Unreachable(_) => true,
            Self::Broken(cause) => !is_time_out(cause),
            Self::Status { status: StatusCode::REQUEST_TIMEOUT, .. } => true,
            Self::Status { status, detail, .. } => {
                matches!(status.as_u16(), 429 | 500 | 502 | 503 | 505..)
                    && !is_time_out(detail)
                    && !self.is_sort_limit()
            }
            Self::Lasting(_) | Self::Stopped(_) => false,
        }
    }
}

impl From<reqwest::Error> for Failure {
    /// Only the innermost cause is told: the outer ones hold the URL, whose query may hold a key.
    fn from(error: reqwest::Error) -> Self {
        let error = error.without_url();
        let cause = root_cause(&error);
        if let Some(rustls::Error::InvalidCertificate(fault)) = cause.downcast_ref() {
            return Self::Lasting(match fault {
                rustls::CertificateError::UnknownIssuer => {
                    "its certificate is from an unknown authority; name that authority's file in SSL_CERT_FILE".into()
                }
                _ => cause.to_string(),
            });
        }
        match (error.is_connect(), error.is_timeout()) {
            (true, true) => Self::lasting("cannot connect: timed out"),
            (true, false) => Self::Unreachable(cause.to_string()),
            (false, _) => Self::Broken(cause.to_string()),
        }
    }
}

pub(super) fn root_cause<'e>(error: &'e (dyn Error + 'static)) -> &'e (dyn Error + 'static) {
    // The `source` of an I/O error skips the error that it wraps.
    match error.downcast_ref::<io::Error>().and_then(io::Error::get_ref) {
        Some(wrapped) => root_cause(wrapped),
        None => error.source().map_or(error, root_cause),
    }
}

/// Counts the tries of one request.
#[derive(Default)]
pub(super) struct Backoff(usize);

impl Backoff {
    /// How long to wait before the next try, if there is to be one.
    pub(super) fn next(&mut self, failure: &Failure) -> Option<Duration> {
        let delay = DELAYS.get(self.0).filter(|_| failure.may_pass())?;
        self.0 += 1;
        // Requests that failed together should not come back together.
        let delay = delay.mul_f32(1.0 + f32::from(uuid::Uuid::new_v4().as_bytes()[0]) / 512.0);
        match failure {
            Failure::Status { retry_after: Some(asked), .. } => {
                (*asked <= LONGEST_RETRY_AFTER).then(|| delay.max(*asked))
            }
            _ => Some(delay),
        }
    }
}

/// Several engines confirm an update with a page of HTML, but only a login page asks for a password.
pub(super) fn check_update_reply(body: &[u8]) -> Result<(), Failure> {
    if is_login_page(body) {
        return Err(Failure::lasting("it answered the update with an HTML page, perhaps a login form"));
    }
    exception(body).map_or(Ok(()), |exception| Err(Failure::Lasting(exception)))
}

fn retry_after(value: &str) -> Option<Duration> {
    if let Ok(seconds) = value.trim().parse() {
        return Some(Duration::from_secs(seconds));
    }
    Some(httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date() {
        assert_eq!(retry_after("7"), Some(Duration::from_secs(7)));
        assert_eq!(retry_after("Sun, 06 Nov 1994 08:49:37 GMT"), Some(Duration::ZERO));
        let later = httpdate::fmt_http_date(SystemTime::now() + Duration::from_secs(3600));
        assert!(retry_after(&later).unwrap() > Duration::from_secs(3000));
        assert_eq!(retry_after("soon"), None);
    }

    #[test]
    fn an_update_may_be_confirmed_in_html_but_not_by_a_login_form() {
        assert!(check_update_reply(b"<html><body><h1>Success</h1></body></html>").is_ok());
        assert!(check_update_reply(b"<html><form><input type=password></form></html>").is_err());
        assert!(check_update_reply(br#"{"status": "ERROR", "exception": "read-only"}"#).is_err());
    }
}
