//! What an endpoint says of a failure, picked out of the body that it sends.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;

const QUOTED_BYTES: usize = 16 << 10;
const SHOWN_CHARACTERS: usize = 400;

/// The cause in the engine's own words, without the copy of `request` that many put before or after it.
pub(super) fn complaint(body: &[u8], request: &str) -> Option<String> {
    static MARKUP: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?is)<(script|style)\b.*?</(script|style)>|<[^>]*>"));
    static NOISE: LazyLock<Regex> = LazyLock::new(|| {
        pattern(r"(?m)^SPARQL-(QUERY|UPDATE): \w+=|^SPARQL query:(?s:.*)|^\s+(at \S+\(.*|\.\.\. \d+ more)$")
    });
    let mut text = exception(body).unwrap_or_else(|| String::from_utf8_lossy(body).into_owned());
    if !request.trim().is_empty() {
        text = text.replace(request.trim(), "");
    }
    if is_html(body) {
        text = MARKUP.replace_all(&text, " ").into_owned();
    }
    let said = start(NOISE.replace_all(&text, "").trim().as_bytes()).into_owned();
    (!said.is_empty()).then_some(said)
}

/// Whether the complaint is that the query took too long.
pub(super) fn is_time_out(complaint: &str) -> bool {
    static WORDS: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i)timed?[ _-]?out|time.?limit|took too long"));
    WORDS.is_match(complaint)
}

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("a constant pattern")
}

/// The message of an error in JSON.
pub(super) fn exception(body: &[u8]) -> Option<String> {
    let json: serde_json::Value = serde_json::from_slice(body).ok()?;
    ["exception", "error", "detailedMessage"].iter().find_map(|key| Some(json.get(key)?.as_str()?.to_owned()))
}

pub(super) fn is_html(body: &[u8]) -> bool {
    let page = start(body).trim_start().to_ascii_lowercase();
    page.starts_with('<') && ["<!doctype html", "<html", "<body", "<form"].iter().any(|tag| page.contains(tag))
}

pub(super) fn is_login_page(body: &[u8]) -> bool {
    let page = start(body).to_ascii_lowercase();
    is_html(body) && ["<form", "password", "sign in", "log in", "login"].iter().any(|sign| page.contains(sign))
}

/// One line of bounded length. Secrets must be gone before this, which could cut one in two.
pub(super) fn shorten(text: &str) -> String {
    let line = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
    let line = line.collect::<Vec<_>>().join(" ");
    match line.char_indices().nth(SHOWN_CHARACTERS) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line,
    }
}

fn start(body: &[u8]) -> Cow<'_, str> {
    String::from_utf8_lossy(body.get(..QUOTED_BYTES).unwrap_or(body))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cause_is_found_wherever_the_engine_puts_it() {
        let request = format!("SELECT * {{ {} }}", "?s ?p ?o . ".repeat(5_000));
        for (body, cause) in [
            (
                format!("SPARQL-QUERY: queryStr={request}\nQuadsException: no\n\tat a.B.c(B.java:1)\n"),
                "QuadsException: no",
            ),
            (format!("Error SP030: syntax\n\nSPARQL query:\ndefine sql:x 0 {request}"), "Error SP030: syntax"),
            (r#"{"exception": "Invalid SPARQL query: no sameTerm"}"#.into(), "Invalid SPARQL query: no sameTerm"),
            ("<html><style>p {}</style><p>Set a user-agent</p></html>".into(), "Set a user-agent"),
        ] {
            assert_eq!(complaint(body.as_bytes(), &request).unwrap(), cause);
        }
    }
}
