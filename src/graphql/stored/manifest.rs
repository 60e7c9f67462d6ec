//! The JSON files in which clients' compilers list their operations.

use std::path::Path;

use apollo_parser::TokenKind;
use serde_json::Value;

use super::{StoredDocument, StoredKind, hash_id, parse};
use crate::error::Error;
use crate::graphql::tokens::significant_tokens;
use crate::notices::Notices;

const APOLLO_FORMAT: &str = "apollo-persisted-query-manifest";
/// What tells a broken manifest from an app's other JSON, which may hold comments.
const SIGNS: [&str; 5] = [APOLLO_FORMAT, "\"query ", "\"mutation ", "\"subscription ", "\"fragment "];

/// What to do with a manifest that is not valid JSON.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BrokenManifest {
    PassOver,
    Refuse,
}

/// Other JSON, such as an operation's variables, gives no documents.
pub(super) fn read(path: &Path, broken: BrokenManifest, notices: &Notices) -> Result<Vec<StoredDocument>, Error> {
    let text = crate::rdf::read_text(path, notices)?;
    let json: Value = match serde_json::from_str(&text) {
        Ok(json) => json,
        Err(error) if broken == BrokenManifest::Refuse && SIGNS.iter().any(|sign| text.contains(sign)) => {
            return Err(Error::new(format!("this manifest is not valid JSON: {error}")).at(path.display()));
        }
        Err(error) => {
            notices.say(format!("{}: it is not valid JSON, so it is not read as a manifest: {error}", path.display()));
            Value::Null
        }
    };
    let entries = match json["format"] == APOLLO_FORMAT {
        true => of_apollo(&json).ok_or_else(|| {
            Error::new("an Apollo manifest needs `operations`, each with an `id` and a `body`").at(path.display())
        })?,
        false => of_texts_by_id(&json).unwrap_or_default(),
    };
    if entries.is_empty() && holds_an_operation(&json) {
        notices.say(format!(
            "{}: its operations are not read, since it is neither an object of ids and texts nor Apollo's manifest",
            path.display()
        ));
    }
    let document = |(id, text): (&str, &str)| {
        let (ids, place) = (vec![id.to_owned(), hash_id(text.as_bytes())], format!("{}[{id}]", path.display()));
        StoredDocument::new(id.to_owned(), StoredKind::InManifest, text.to_owned(), ids, place)
    };
    Ok(entries.into_iter().map(document).collect())
}

fn of_apollo(json: &Value) -> Option<Vec<(&str, &str)>> {
    json["operations"].as_array()?.iter().map(|entry| entry["id"].as_str().zip(entry["body"].as_str())).collect()
}

/// As Relay and graphql-codegen write it.
fn of_texts_by_id(json: &Value) -> Option<Vec<(&str, &str)>> {
    let entries = json.as_object()?.iter().map(|(id, text)| Some((id.as_str(), text.as_str()?)));
    let entries: Vec<(&str, &str)> = entries.collect::<Option<_>>()?;
    entries.iter().any(|(_, text)| parse(text).is_some() || begins_an_operation(text)).then_some(entries)
}

/// True also of one with a syntax error further on.
fn begins_an_operation(text: &str) -> bool {
    let mut tokens = significant_tokens(text);
    tokens.next().is_some_and(|first| ["query", "mutation", "subscription", "fragment"].contains(&first.data()))
        && tokens.any(|token| token.kind() == TokenKind::LCurly)
}

fn holds_an_operation(json: &Value) -> bool {
    match json {
        Value::String(text) => begins_an_operation(text),
        Value::Array(items) => items.iter().any(holds_an_operation),
        Value::Object(entries) => {
            entries.iter().any(|(key, value)| begins_an_operation(key) || holds_an_operation(value))
        }
        _ => false,
    }
}
