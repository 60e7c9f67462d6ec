//! Cursors. One holds a record's sort keys and `_id`, so it means the same to every gateway process,
//! and still marks the place after the record has gone.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::Value as Json;
use sha2::{Digest, Sha256};

use super::{Listing, SortBy, SortKey};
use crate::literal::{Scalar, Value};
use crate::rdf::Term;

/// A place in an ordered list.
#[derive(Debug, Clone)]
pub(crate) struct Position {
    /// One for each sort key; `None` where the value is missing.
    pub keys: Vec<Option<Value>>,
    pub id: Term,
}

/// Tells a cursor of one order from that of another.
#[derive(Debug, Clone)]
pub(crate) struct Cursors {
    signature: String,
}

impl Cursors {
    pub(super) fn new(type_name: &str, order_by: Option<&Json>, listing: &Listing<'_>) -> Self {
        let order = match order_by.filter(|_| !listing.keys.is_empty()) {
            Some(order_by) => order_by.to_string(),
            None => format!("{:?}", listing.direction),
        };
        Self { signature: URL_SAFE_NO_PAD.encode(&Sha256::digest(format!("{type_name} {order}"))[..3]) }
    }

    pub(crate) fn encode(&self, position: &Position) -> String {
        let spell = |value: &Value| match value {
            Value::Seconds(seconds, _) => seconds.to_string(),
            other => other.text().into_owned(),
        };
        let keys: Vec<Option<String>> = position.keys.iter().map(|key| key.as_ref().map(spell)).collect();
        URL_SAFE_NO_PAD.encode(serde_json::json!([self.signature, keys, position.id.id()]).to_string())
    }

    /// For a position in an RDF list, whose one key is an index as text.
    pub(super) fn decode_index(&self, cursor: &str) -> Result<Position, &'static str> {
        self.decode(cursor, &[SortKey { via: Vec::new(), by: SortBy::Id, descending: false }])
    }

    /// The error says what is wrong with the cursor.
    pub(super) fn decode(&self, cursor: &str, sort_keys: &[SortKey<'_>]) -> Result<Position, &'static str> {
        const NOT_A_CURSOR: &str = "not a cursor; pass one from `edges` or `pageInfo` as it is";
        let bytes = URL_SAFE_NO_PAD.decode(cursor).map_err(|_| NOT_A_CURSOR)?;
        let (signature, keys, id): (String, Vec<Option<String>>, String) =
            serde_json::from_slice(&bytes).map_err(|_| NOT_A_CURSOR)?;
        if signature != self.signature || keys.len() != sort_keys.len() {
            return Err("this cursor belongs to another type or another `orderBy`");
        }
        let keys = keys.into_iter().zip(sort_keys);
        let keys = keys.map(|(text, key)| text.map(|text| read_key(key, text).ok_or(NOT_A_CURSOR)).transpose());
        let id = id.strip_prefix("_:").map_or_else(|| Term::iri(id.as_str()), Term::blank);
        Ok(Position { keys: keys.collect::<Result<_, _>>()?, id })
    }
}

fn read_key(key: &SortKey<'_>, text: String) -> Option<Value> {
    let term = Term::string(text);
    match &key.by {
        SortBy::Id => Some(Value::Text(term)),
        SortBy::Collated(.., alphabet) => Some(Value::Collated(alphabet.sort_key(term.text()), term)),
        SortBy::Size(..) => Scalar::Integer.read(&term),
        SortBy::Leaf(_, leaf) if leaf.scalar.is_temporal() => Some(Value::Seconds(term.text().parse().ok()?, term)),
        SortBy::Leaf(_, leaf) if leaf.scale.is_some() => Some(
            term.text()
                .parse()
                .map_or_else(|_| Value::Text(term.clone()), |seconds| Value::Seconds(seconds, term.clone())),
        ),
        SortBy::Leaf(_, leaf) => leaf.scalar.read(&term),
    }
}
