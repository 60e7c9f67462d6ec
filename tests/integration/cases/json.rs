//! Reads and prints the JSON that cases compare.

use serde_json::{Value, json};

pub fn read_json(text: &str) -> Result<Value, String> {
    serde_json::from_str(text).map_err(|_| format!("not JSON: {text:.300}"))
}

pub fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or("None")
}

/// JSON with a space after each `,` and `:`, as the lines of `errors` spell it.
pub fn spaced(value: &Value) -> String {
    match value {
        Value::Array(items) => format!("[{}]", items.iter().map(spaced).collect::<Vec<_>>().join(", ")),
        Value::Object(entries) => {
            let entries: Vec<_> =
                entries.iter().map(|(key, value)| format!("{}: {}", json!(key), spaced(value))).collect();
            format!("{{{}}}", entries.join(", "))
        }
        _ => value.to_string(),
    }
}
