//! Verifies JSON Web Tokens. No message or log line holds a token or any part of one.

mod key;
mod key_store;

use std::sync::Arc;
use std::time::SystemTime;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::Value as Json;

use self::key_store::KeyStore;
use super::settings::Issuer;
use crate::error::Error;
use crate::graphql::JsonMap;
use crate::notices::Notices;

/// A token is used as soon as it is issued, so an issuer whose clock is a little ahead must not lock its users out.
const CLOCK_SKEW_SECONDS: f64 = 5.0;

pub(crate) struct Verifier {
    pub issuer: Issuer,
    keys: Arc<KeyStore>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rejection {
    /// It completes the sentence "the token …".
    Invalid(&'static str),
    /// It may be sound, but its key cannot be fetched now.
    KeysUnavailable,
}

/// A token taken apart.
struct Signed<'t> {
    algorithm: String,
    key_id: Option<String>,
    message: &'t str,
    signature: Vec<u8>,
    claims: JsonMap,
}

impl Verifier {
    /// Fetches nothing yet, so the gateway starts while the issuer is down.
    pub(crate) fn new(issuer: &Issuer) -> Self {
        Self { issuer: issuer.clone(), keys: Arc::new(KeyStore::new(issuer)) }
    }

    /// Finds what would refuse every token and is ours to mend: a missing secret, or a file without keys.
    pub(crate) fn check_keys(&self, notices: &Notices) -> Result<(), Error> {
        self.keys.check(notices)
    }

    pub(crate) async fn claims(&self, token: &str) -> Result<Arc<JsonMap>, Rejection> {
        let claims = match self.keys.current().and_then(|keys| keys.recall(token)) {
            Some(claims) => claims,
            None => {
                let signed = Signed::parse(token)?;
                // A token that is not for us gives no reason to ask the issuer for keys.
                self.check_claims(&signed.claims)?;
                self.keys.for_token(&signed).await?.verify(token, signed)?
            }
        };
        self.check_claims(&claims).map(|()| claims)
    }

    fn check_claims(&self, claims: &JsonMap) -> Result<(), Rejection> {
        let require = |holds: bool, problem| if holds { Ok(()) } else { Err(Rejection::Invalid(problem)) };
        let is_ours = |audience: &Json| audience.as_str() == Some(&self.issuer.audience);
        let now =
            SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).map_or(f64::MAX, |since| since.as_secs_f64());
        require(claims.get("iss").and_then(Json::as_str) == Some(&self.issuer.name), "is from another issuer")?;
        let audience = claims.get("aud").unwrap_or(&Json::Null);
        require(
            is_ours(audience) || audience.as_array().is_some_and(|all| all.iter().any(is_ours)),
            "is for another audience",
        )?;
        let expiry = claims.get("exp").and_then(Json::as_f64).ok_or(Rejection::Invalid("has no expiry"))?;
        require(now < expiry, "has expired")?;
        let has_begun = |start: &Json| start.as_f64().is_some_and(|start| start <= now + CLOCK_SKEW_SECONDS);
        require(claims.get("nbf").is_none_or(has_begun), "is not valid yet")
    }
}

impl<'t> Signed<'t> {
    fn parse(token: &'t str) -> Result<Self, Rejection> {
        const MALFORMED: Rejection = Rejection::Invalid("is not a signed JSON Web Token");
        let object = |part: &str| serde_json::from_slice::<JsonMap>(&URL_SAFE_NO_PAD.decode(part).ok()?).ok();
        let (message, signature) = token.rsplit_once('.').ok_or(MALFORMED)?;
        let (header, claims) = message.split_once('.').ok_or(MALFORMED)?;
        let (header, claims) = object(header).zip(object(claims)).ok_or(MALFORMED)?;
        if header.contains_key("crit") {
            return Err(Rejection::Invalid("needs an extension that is not supported"));
        }
        let text = |name: &str| header.get(name).and_then(Json::as_str).map(str::to_owned);
        let signature = URL_SAFE_NO_PAD.decode(signature).ok().filter(|bytes| !bytes.is_empty()).ok_or(MALFORMED)?;
        Ok(Self { algorithm: text("alg").ok_or(MALFORMED)?, key_id: text("kid"), message, signature, claims })
    }
}
