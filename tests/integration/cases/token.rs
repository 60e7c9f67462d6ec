//! Signs the tokens that `--claims` sends to a server.

use std::time::{SystemTime, UNIX_EPOCH};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

/// The value of `$CASE_SECRET` in every process of a case.
pub const SECRET: &str = "a fixed value that only signs the tokens of cases";

/// An HS256 JSON Web Token. The claims may replace its issuer, audience and expiry.
pub fn token(claims: &Value) -> String {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs();
    let mut payload = json!({"iss": "https://login.example.org/", "aud": "cases", "exp": now + 3600});
    payload.as_object_mut().unwrap().extend(claims.as_object().expect("claims are an object").clone());
    let parts = [json!({"alg": "HS256", "typ": "JWT"}), payload].map(|part| URL_SAFE_NO_PAD.encode(part.to_string()));
    let signed = parts.join(".");
    format!("{signed}.{}", URL_SAFE_NO_PAD.encode(hmac(SECRET.as_bytes(), signed.as_bytes())))
}

/// RFC 2104, for a key no longer than SHA-256's block of 64 bytes.
fn hmac(key: &[u8], message: &[u8]) -> Vec<u8> {
    let hash = |pad: u8, text: &[u8]| {
        let mut block = [pad; 64];
        key.iter().enumerate().for_each(|(index, byte)| block[index] ^= byte);
        Sha256::new().chain_update(block).chain_update(text).finalize().to_vec()
    };
    hash(0x5C, &hash(0x36, message))
}

#[test]
fn the_signature_is_that_of_rfc_4231() {
    let digits: String =
        hmac(b"Jefe", b"what do ya want for nothing?").iter().map(|byte| format!("{byte:02x}")).collect();
    assert_eq!(digits, "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843");
}
