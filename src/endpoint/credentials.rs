//! A service's credentials: from the environment or its URL into headers, and out of every message.

use std::cmp::Reverse;
use std::sync::OnceLock;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::percent_decode_str;
use regex::Regex;
use reqwest::Url;
use reqwest::header::{AUTHORIZATION, HeaderMap, HeaderName, HeaderValue};

use crate::error::Error;

/// Who is asking. Secrets are given by the names of their environment variables.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Credentials {
    pub bearer_env: Option<String>,
    pub basic_env: Option<String>,
    /// Pairs of header and variable.
    pub header_env: Vec<(String, String)>,
    pub user_agent: Option<String>,
}

/// The texts that no message may show.
#[derive(Default)]
pub(super) struct Secrets {
    texts: Vec<String>,
    /// One for each text, compiled at the first failure. A text may be too long to have one.
    patterns: OnceLock<Vec<Option<Regex>>>,
}

impl Secrets {
    /// The headers to send to `url`, which loses its user and password.
    pub(super) fn headers(&mut self, credentials: &Credentials, url: &mut Url) -> Result<HeaderMap, Error> {
        let in_url = take_user(url);
        self.texts.extend(url.query_pairs().filter(|(key, _)| may_be_secret(key)).map(|(_, value)| value.into_owned()));
        let authorization = match (&credentials.bearer_env, &credentials.basic_env) {
            (Some(_), Some(_)) => return Err(Error::new("give bearer-env or basic-env, not both")),
            (Some(name), None) => Some(format!("Bearer {}", variable(name, "bearer-env")?)),
            (None, Some(name)) => match variable(name, "basic-env")? {
                pair if pair.contains(':') => Some(self.basic(&pair)),
                _ => return Err(Error::new(format!("the environment variable {name} must hold USER:PASSWORD"))),
            },
            (None, None) => in_url.map(|pair| self.basic(&pair)),
        };
        let mut headers = HeaderMap::new();
        if let Some(value) = authorization {
            headers.insert(AUTHORIZATION, self.header_value(&value)?);
        }
        for (header, name) in &credentials.header_env {
            let header = HeaderName::try_from(header)
                .map_err(|_| Error::new(format!("header-env: {header:?} is not the name of a header")))?;
            headers.insert(header, self.header_value(&variable(name, "header-env")?)?);
        }
        self.texts.retain(|secret| !secret.is_empty());
        // One secret may hold another, as USER:PASSWORD does.
        self.texts.sort_by_key(|secret| Reverse(secret.len()));
        Ok(headers)
    }

    pub(super) fn redact(&self, text: &str) -> String {
        let compile = || self.texts.iter().map(|secret| Regex::new(&spellings(secret)).ok()).collect();
        let secrets = self.texts.iter().zip(self.patterns.get_or_init(compile));
        secrets.fold(text.to_owned(), |text, (secret, pattern)| match pattern {
            Some(pattern) => pattern.replace_all(&text, "***").into_owned(),
            None => text.replace(secret, "***"),
        })
    }

    fn basic(&mut self, pair: &str) -> String {
        self.texts.push(pair.to_owned());
        self.texts.extend(
            pair.split_once(':').map(|(user, password)| if password.is_empty() { user } else { password }.into()),
        );
        format!("Basic {}", STANDARD.encode(pair))
    }

    fn header_value(&mut self, text: &str) -> Result<HeaderValue, Error> {
        self.texts.push(text.split_once(' ').map_or(text, |(_scheme, secret)| secret).to_owned());
        let mut value = HeaderValue::from_str(text)
            .map_err(|_| Error::new("a credential holds a line break or another character that no header may"))?;
        value.set_sensitive(true);
        Ok(value)
    }
}

/// A pattern for a text as an endpoint may echo it: plain, or escaped for JSON, a URL or XML.
fn spellings(secret: &str) -> String {
    let spelt = |character: char| {
        let plain = character.to_string();
        if character.is_ascii_alphanumeric() {
            return plain;
        }
        let in_url: String = plain.bytes().map(|byte| format!("%{byte:02x}")).collect();
        let in_json: String = plain.encode_utf16().map(|unit| format!(r"\\u{unit:04x}")).collect();
        let in_form = if character == ' ' { r"|\+" } else { "" };
        format!(r"(?i:{in_url}|{in_json}|&#?[a-z0-9]{{1,7}};|\\?{}{in_form})", regex::escape(&plain))
    };
    secret.chars().map(spelt).collect()
}

fn may_be_secret(parameter: &str) -> bool {
    ["key", "token", "secret", "pass", "auth", "sig"].iter().any(|word| parameter.to_ascii_lowercase().contains(word))
}

/// Removes `USER:PASSWORD` from a URL, and returns it decoded.
pub(super) fn take_user(url: &mut Url) -> Option<String> {
    let pair = format!("{}:{}", url.username(), url.password().unwrap_or_default());
    url.set_username("").and(url.set_password(None)).ok()?;
    (pair != ":").then(|| percent_decode_str(&pair).decode_utf8_lossy().into_owned())
}

fn variable(name: &str, key: &str) -> Result<String, Error> {
    // A value that was read from a file often ends in a line break.
    let value = std::env::var(name).map(|value| value.trim_end_matches(['\r', '\n']).to_owned());
    value.ok().filter(|value| !value.is_empty()).ok_or_else(|| {
        Error::new(format!("the environment variable {name}, which {key} names, is not set or is empty"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_found_however_it_is_escaped() {
        let secrets = Secrets { texts: vec![r#"a/b"c é&d="#.into()], ..Secrets::default() };
        for echo in [r#"a/b"c é&d="#, r#"a\/b\"c \u00e9&d="#, "a%2Fb%22c+%c3%a9%26d%3D", "a/b&quot;c &#233;&amp;d="] {
            assert_eq!(secrets.redact(&format!("bad token {echo}!")), "bad token ***!");
        }
        assert_eq!(secrets.redact("a/b is fine"), "a/b is fine");
    }
}
