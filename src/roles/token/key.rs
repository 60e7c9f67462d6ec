//! Keys, and the tokens that they have been found to sign.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use jsonwebtoken::crypto::rust_crypto::DEFAULT_PROVIDER;
use jsonwebtoken::{Algorithm, DecodingKey};
use serde_json::Value as Json;
use sha2::{Digest, Sha256};

use super::{Rejection, Signed};
use crate::graphql::JsonMap;

/// Checking a signature takes longer than many a request, so this many bytes of tokens are remembered.
const REMEMBERED_BYTES: usize = 4 << 20;

const RSA: &[&str] = &["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"];

pub(super) struct KeySet {
    keys: Vec<Key>,
    verified: Mutex<Verified>,
}

#[derive(Default)]
struct Verified {
    claims_by_digest: foldhash::HashMap<[u8; 32], Arc<JsonMap>>,
    bytes: usize,
}

struct Key {
    id: Option<String>,
    /// The key decides these, never the token: otherwise a public key could be passed off as a shared secret.
    algorithms: Vec<&'static str>,
    material: DecodingKey,
}

impl KeySet {
    pub(super) fn of_secret(secret: &str) -> Result<Self, String> {
        let material = DecodingKey::from_secret(secret.as_bytes()).map_err(|error| error.to_string())?;
        let keys = vec![Key { id: None, algorithms: vec!["HS256"], material }];
        Ok(Self { keys, verified: Mutex::default() })
    }

    /// A JSON Web Key Set. Keys of other kinds and uses may stand beside those that we can use.
    pub(super) fn parse(json: &[u8]) -> Result<Self, String> {
        let set: Json = serde_json::from_slice(json).map_err(|error| format!("it is not JSON: {error}"))?;
        let listed = set["keys"].as_array().ok_or("it has no list `keys`")?;
        let keys: Vec<Key> = listed.iter().filter_map(Key::parse).collect();
        if keys.is_empty() {
            return Err("it has no public RSA, P-256, P-384 or Ed25519 key for signatures".to_owned());
        }
        Ok(Self { keys, verified: Mutex::default() })
    }

    /// Whether a newer set could judge the token otherwise.
    pub(super) fn may_lack_key_of(&self, token: &Signed<'_>) -> bool {
        let is_named = token.key_id.is_some() && self.keys.iter().any(|key| key.id == token.key_id);
        !is_named && !self.signs(token)
    }

    pub(super) fn recall(&self, token: &str) -> Option<Arc<JsonMap>> {
        self.verified().claims_by_digest.get(&<[u8; 32]>::from(Sha256::digest(token))).cloned()
    }

    pub(super) fn verify(&self, text: &str, token: Signed<'_>) -> Result<Arc<JsonMap>, Rejection> {
        if !self.signs(&token) {
            return Err(Rejection::Invalid("is not signed by a key of the issuer"));
        }
        let (claims, mut verified) = (Arc::new(token.claims), self.verified());
        if verified.bytes > REMEMBERED_BYTES {
            *verified = Verified::default();
        }
        verified.bytes += text.len();
        verified.claims_by_digest.insert(Sha256::digest(text).into(), Arc::clone(&claims));
        Ok(claims)
    }

    fn signs(&self, token: &Signed<'_>) -> bool {
        let may_be_meant = |key: &&Key| key.id.is_none() || token.key_id.is_none() || key.id == token.key_id;
        self.keys.iter().filter(may_be_meant).any(|key| key.signs(token))
    }

    fn verified(&self) -> MutexGuard<'_, Verified> {
        self.verified.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Key {
    fn parse(key: &Json) -> Option<Self> {
        let text = |name: &str| key[name].as_str();
        let (algorithms, material): (&[&str], _) = match (text("kty")?, text("crv")) {
            _ if text("use").is_some_and(|purpose| purpose != "sig") => return None,
            ("RSA", _) => (RSA, DecodingKey::from_rsa_components(text("n")?, text("e")?)),
            ("EC", Some("P-256")) => (&["ES256"], DecodingKey::from_ec_components(text("x")?, text("y")?)),
            ("EC", Some("P-384")) => (&["ES384"], DecodingKey::from_ec_components(text("x")?, text("y")?)),
            ("OKP", Some("Ed25519")) => (&["EdDSA"], DecodingKey::from_ed_components(text("x")?)),
            _ => return None,
        };
        let is_allowed = |name: &&str| text("alg").is_none_or(|only| usual_name(only) == *name);
        let algorithms: Vec<_> = algorithms.iter().copied().filter(is_allowed).collect();
        let id = text("kid").map(str::to_owned);
        Some(Self { id, algorithms, material: material.ok()? }).filter(|key| !key.algorithms.is_empty())
    }

    fn signs(&self, token: &Signed<'_>) -> bool {
        let name = self.algorithms.iter().find(|name| **name == usual_name(&token.algorithm));
        let Some(algorithm) = name.and_then(|name| name.parse::<Algorithm>().ok()) else { return false };
        // The crate's own choice of provider panics in a program that also turns on its other one.
        (DEFAULT_PROVIDER.verifier_factory)(&algorithm, &self.material)
            .is_ok_and(|verifier| verifier.verify(token.message.as_bytes(), &token.signature).is_ok())
    }
}

/// RFC 9864 gives EdDSA over Ed25519 a second name.
fn usual_name(algorithm: &str) -> &str {
    if algorithm == "Ed25519" { "EdDSA" } else { algorithm }
}
