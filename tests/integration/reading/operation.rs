//! Operations as trees, which can be printed, evaluated and made smaller.

use std::fmt::Write;

use serde_json::{Map, Value};

use super::schema::LEVELS;

/// An `Int` variable that is declared and never given.
pub const OMITTED: &str = "$omitted";

#[derive(Debug, Clone, Default)]
pub struct Selection {
    /// Empty for an inline fragment, whose `name` is its type condition.
    pub key: String,
    pub name: String,
    pub arguments: Map<String, Value>,
    pub children: Vec<Selection>,
}

impl Selection {
    pub fn field(name: impl Into<String>, children: Vec<Self>) -> Self {
        let name = name.into();
        Self { key: name.clone(), name, arguments: Map::new(), children }
    }

    pub fn leaf(name: &str) -> Self {
        Self::field(name, Vec::new())
    }

    pub fn fragment(condition: impl Into<String>, children: Vec<Self>) -> Self {
        Self { key: String::new(), ..Self::field(condition, children) }
    }

    pub fn is_fragment(&self) -> bool {
        self.key.is_empty()
    }

    pub fn with(mut self, argument: &str, value: Option<impl Into<Value>>) -> Self {
        self.arguments.extend(value.map(|value| (argument.to_owned(), value.into())));
        self
    }

    pub fn number(&self, argument: &str) -> Option<usize> {
        self.arguments.get(argument).map(|number| number.as_u64().unwrap() as usize)
    }
}

pub fn print(operation: &[Selection]) -> String {
    let text = selection_set(operation);
    if text.contains(OMITTED) { format!("query ({OMITTED}: Int) {text}") } else { text }
}

fn selection_set(selections: &[Selection]) -> String {
    let mut text = String::from("{");
    for Selection { key, name, arguments, children } in selections {
        match key.as_str() {
            "" => write!(text, " ... on {name}"),
            _ if key == name => write!(text, " {name}"),
            _ => write!(text, " {key}: {name}"),
        }
        .unwrap();
        if !arguments.is_empty() {
            write!(text, "({})", entries(arguments)).unwrap();
        }
        if !children.is_empty() {
            write!(text, " {}", selection_set(children)).unwrap();
        }
    }
    text + " }"
}

fn entries(object: &Map<String, Value>) -> String {
    object.iter().map(|(key, value)| format!("{key}: {}", literal(value))).collect::<Vec<_>>().join(", ")
}

/// A value in GraphQL's syntax. No text of the data is the name of an enum's member.
pub fn literal(value: &Value) -> String {
    match value {
        Value::String(name)
            if ["ASC", "DESC", "YEAR", "MONTH", "DAY", OMITTED].iter().chain(&LEVELS).any(|member| member == name) =>
        {
            name.clone()
        }
        Value::Array(items) => format!("[{}]", items.iter().map(literal).collect::<Vec<_>>().join(", ")),
        Value::Object(object) => format!("{{{}}}", entries(object)),
        _ => value.to_string(),
    }
}

/// Every operation that has one part less. Not all of them are valid.
pub fn smaller(selections: &[Selection]) -> Vec<Vec<Selection>> {
    with_one_reduced(selections, |selection| {
        let arguments = smaller_object(&selection.arguments)
            .into_iter()
            .map(|arguments| Selection { arguments, ..selection.clone() });
        let children =
            smaller(&selection.children).into_iter().map(|children| Selection { children, ..selection.clone() });
        arguments.chain(children).collect()
    })
}

/// The list without each of its items, and then with each of them reduced.
fn with_one_reduced<T: Clone>(items: &[T], reduce: impl Fn(&T) -> Vec<T>) -> Vec<Vec<T>> {
    let replaced = |index: usize, by: &[T]| [&items[..index], by, &items[index + 1..]].concat();
    let mut lists: Vec<Vec<T>> =
        (0..items.len()).filter(|_| items.len() > 1).map(|index| replaced(index, &[])).collect();
    for (index, item) in items.iter().enumerate() {
        lists.extend(reduce(item).into_iter().map(|reduced| replaced(index, &[reduced])));
    }
    lists
}

fn smaller_object(object: &Map<String, Value>) -> Vec<Map<String, Value>> {
    let mut objects = Vec::new();
    for (key, value) in object {
        let mut changed = object.clone();
        changed.shift_remove(key);
        objects.push(changed);
        for reduced in smaller_value(value) {
            let mut changed = object.clone();
            changed[key] = reduced;
            objects.push(changed);
        }
    }
    objects
}

fn smaller_value(value: &Value) -> Vec<Value> {
    match value {
        Value::Array(items) => with_one_reduced(items, smaller_value).into_iter().map(Value::Array).collect(),
        Value::Object(object) => {
            let operands = ["_and", "_or"].iter().filter_map(|key| object.get(*key)?.as_array()).flatten();
            let reduced = smaller_object(object).into_iter().filter(|object| !object.is_empty()).map(Value::Object);
            operands.chain(object.get("_not")).cloned().chain(reduced).collect()
        }
        _ => Vec::new(),
    }
}
