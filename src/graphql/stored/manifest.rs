//! The JSON files in which clients' compilers list their operations.

use std::path::Path;

use serde_json::Value;

use super::{StoredDocument, StoredKind, hash_id, parse};
use crate::error::Error;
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
    entries.iter().any(|(_, text)| parse(text).is_some()).then_some(entries)
}
