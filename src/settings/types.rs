//! The `[type.T]` tables of the configuration file.

use serde_json::Value as Json;

use super::file::{Key, Value, set};
use crate::error::Error;
use crate::roles::Listed;
use crate::write::TypeSettings;

const KEYS: &[Key<TypeSettings>] = &[
    ("on-insert", |to, value| set(&mut to.on_insert, stamps(value))),
    ("on-update", |to, value| set(&mut to.on_update, stamps(value))),
    ("cascade", |to, value| set(&mut to.cascade, value.each(Value::listed))),
];

pub(super) fn tables(value: Value<'_>) -> Result<Vec<TypeSettings>, Error> {
    let table = |(type_name, value): (Listed, Value<'_>)| {
        let table = value.table(&format!("[type.{}]", type_name.name), KEYS)?;
        Ok(TypeSettings { type_name, ..table })
    };
    value
        .members()
        .map_err(|error| error.hint("`types` is the key of the flag --types"))?
        .into_iter()
        .map(table)
        .collect()
}

fn stamps(value: Value<'_>) -> Result<Vec<(Listed, Json)>, Error> {
    let json = |value: Value<'_>| {
        let number = || value.number(|text| text.parse::<Json>().map_err(|error| error.to_string()));
        let given = value.text().map(Json::from).or_else(|_| value.switch().map(Json::from)).or_else(|_| number());
        given.map_err(|_| value.expected("a string, a number, true or false"))
    };
    value.members()?.into_iter().map(|(field, value)| Ok((field, json(value)?))).collect()
}
