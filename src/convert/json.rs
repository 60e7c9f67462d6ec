//! JSON as the converters need it: numbers spelt as written, keys in order, and no key lost to a duplicate.

use std::fmt;

use itertools::Itertools;
use json_event_parser::{JsonEvent, JsonSyntaxError, SliceJsonParser};
use serde::ser::{Error as _, Serialize, Serializer};
use serde_json::value::RawValue;

use crate::error::Error;

/// Everything that walks a value recurses, so this bounds the stack.
pub(super) const MAX_DEPTH: usize = 200;

/// Invariant: the keys of an object are distinct, and a number's text is a JSON number.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Json {
    Null,
    Boolean(bool),
    Number(String),
    String(String),
    Array(Vec<Json>),
    Object(Vec<Entry>),
}

pub(super) type Entry = (String, Json);

impl Json {
    /// `name` is the file's, for errors.
    pub(super) fn parse(name: &str, text: &str) -> Result<Self, Error> {
        if text.trim().is_empty() {
            return Err(Error::new("the file is empty, and JSON was expected").at(name));
        }
        let mut reader = JsonReader { name, parser: SliceJsonParser::new(text.as_bytes()), keys: Vec::new() };
        let first = reader.next()?;
        let value = reader.value(first, 0)?;
        // The parser refuses anything but the end after the first value.
        reader.next()?;
        Ok(value)
    }

    pub(super) fn string(text: impl Into<String>) -> Self {
        Self::String(text.into())
    }

    pub(super) fn object<const N: usize>(entries: [(&str, Self); N]) -> Self {
        Self::Object(entries.into_iter().map(|(key, value)| (key.to_owned(), value)).collect())
    }

    /// The value of an object's key, unless it is absent or null.
    pub(super) fn get(&self, key: &str) -> Option<&Self> {
        match self {
            Self::Object(entries) => find(entries, key),
            _ => None,
        }
    }

    pub(super) fn entries(&self) -> Result<&[Entry], Error> {
        match self {
            Self::Object(entries) => Ok(entries),
            _ => Err(self.is_not("an object")),
        }
    }

    pub(super) fn items(&self) -> Result<&[Self], Error> {
        match self {
            Self::Array(items) => Ok(items),
            _ => Err(self.is_not("an array")),
        }
    }

    pub(super) fn text(&self) -> Result<&str, Error> {
        match self {
            Self::String(text) => Ok(text),
            _ => Err(self.is_not("a string")),
        }
    }

    /// The text of a string, a number or a boolean.
    pub(super) fn scalar_text(&self) -> Option<&str> {
        match self {
            Self::String(text) | Self::Number(text) => Some(text),
            Self::Boolean(value) => Some(if *value { "true" } else { "false" }),
            _ => None,
        }
    }

    /// The value itself, or the items of arrays to any depth, less the nulls.
    pub(super) fn flattened(&self) -> Vec<&Self> {
        match self {
            Self::Null => Vec::new(),
            Self::Array(items) => items.iter().flat_map(Self::flattened).collect(),
            _ => vec![self],
        }
    }

    pub(super) fn is_not(&self, expected: &str) -> Error {
        Error::new(format!("expected {expected}, found {}", self.summary()))
    }

    /// What it is, in a few words.
    pub(super) fn summary(&self) -> String {
        const SHOWN: usize = 60;
        match self {
            Self::Null | Self::Boolean(_) => self.to_string(),
            Self::Number(digits) => format!("the number {}", digits.get(..SHOWN).unwrap_or(digits)),
            Self::String(text) if text.chars().nth(SHOWN).is_some() => {
                format!("the string {:?}…", text.chars().take(SHOWN).collect::<String>())
            }
            Self::String(text) => format!("the string {text:?}"),
            Self::Array(_) => "an array".to_owned(),
            Self::Object(_) => "an object".to_owned(),
        }
    }

    /// An indented document, ending in a line break.
    pub(super) fn pretty(&self) -> Result<String, Error> {
        let text = serde_json::to_string_pretty(self).map_err(|error| Error::new(error.to_string()))?;
        Ok(text + "\n")
    }
}

/// The value of a key, unless it is absent or null.
pub(super) fn find<'a>(entries: &'a [Entry], key: &str) -> Option<&'a Json> {
    entries.iter().find(|(other, _)| other == key).map(|(_, value)| value).filter(|value| **value != Json::Null)
}

/// Whether a JSON number has neither a fraction nor an exponent.
pub(super) fn is_integer(number: &str) -> bool {
    !number.contains(['.', 'e', 'E'])
}

impl Serialize for Json {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_unit(),
            Self::Boolean(value) => serializer.serialize_bool(*value),
            Self::Number(digits) => {
                serde_json::from_str::<&RawValue>(digits).map_err(S::Error::custom)?.serialize(serializer)
            }
            Self::String(text) => serializer.serialize_str(text),
            Self::Array(items) => serializer.collect_seq(items),
            Self::Object(entries) => serializer.collect_map(entries.iter().map(|(key, value)| (key, value))),
        }
    }
}

/// On one line, without spaces.
impl fmt::Display for Json {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&serde_json::to_string(self).map_err(|_| fmt::Error)?)
    }
}

struct JsonReader<'a> {
    name: &'a str,
    parser: SliceJsonParser<'a>,
    /// The keys that lead to the value being read.
    keys: Vec<String>,
}

impl<'a> JsonReader<'a> {
    fn next(&mut self) -> Result<JsonEvent<'a>, Error> {
        self.parser.parse_next().map_err(|error: JsonSyntaxError| {
            let start = error.location().start;
            let place = format!("{}:{}:{}", self.name, start.line + 1, start.column + 1);
            Error::new(format!("not valid JSON: {}", error.message())).at(place)
        })
    }

    fn value(&mut self, event: JsonEvent<'a>, depth: usize) -> Result<Json, Error> {
        if depth > MAX_DEPTH {
            self.keys.truncate(4);
            return Err(self.error(format!("the JSON is nested more than {MAX_DEPTH} levels deep")));
        }
        match event {
            JsonEvent::Null => Ok(Json::Null),
            JsonEvent::Boolean(value) => Ok(Json::Boolean(value)),
            JsonEvent::Number(digits) => Ok(Json::Number(digits.into_owned())),
            JsonEvent::String(text) => Ok(Json::String(text.into_owned())),
            JsonEvent::StartArray => self.array(depth),
            JsonEvent::StartObject => self.object(depth),
            _ => Err(self.error("not valid JSON: a value is missing".to_owned())),
        }
    }

    fn array(&mut self, depth: usize) -> Result<Json, Error> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                JsonEvent::EndArray => break,
                event => items.push(self.value(event, depth + 1)?),
            }
        }
        items.shrink_to_fit();
        Ok(Json::Array(items))
    }

    fn object(&mut self, depth: usize) -> Result<Json, Error> {
        let mut entries = Vec::new();
        while let JsonEvent::ObjectKey(key) = self.next()? {
            self.keys.push(key.into_owned());
            let event = self.next()?;
            let value = self.value(event, depth + 1)?;
            entries.extend(self.keys.pop().map(|key| (key, value)));
        }
        if let Some(twice) = entries.iter().map(|(key, _)| key).duplicates().min() {
            return Err(self.error(format!("the key `{twice}` occurs twice")));
        }
        entries.shrink_to_fit();
        Ok(Json::Object(entries))
    }

    fn error(&self, message: String) -> Error {
        self.keys.iter().rev().fold(Error::new(message), |error, key| error.at(format_args!("`{key}`"))).at(self.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(text: &str) -> String {
        Json::parse("a.json", text).unwrap_err().to_string()
    }

    #[test]
    fn numbers_keys_and_text_are_kept_as_written() {
        let text = r#"{"z":[1E5,-0,1.50,1e-7,123456789012345678901234567890],"a":"\"é\\"}"#;
        assert_eq!(Json::parse("a.json", text).unwrap().to_string(), text);
        assert_eq!(Json::parse("a.json", r#""\ud83d\ude00\udb40\udc41""#).unwrap(), Json::string("😀\u{e0041}"));
    }

    #[test]
    fn an_error_names_the_place() {
        assert_eq!(error(r#"{"shapes": {"a": 1, "a": 2}}"#), "a.json: `shapes`: the key `a` occurs twice");
        assert!(error("{\n  \"a\": tru\n}").starts_with("a.json:2:"));
        assert!(error("{} {}").contains("not valid JSON"));
        assert!(error("[1,").contains("not valid JSON"));
        assert!(error("{\"a\": 1").contains("not valid JSON"));
        assert!(error(&"[".repeat(100_000)).contains("levels deep"));
    }
}
