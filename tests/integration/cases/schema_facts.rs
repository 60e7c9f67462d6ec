//! Checks the lines of a `schema` section.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::format::lines;
use super::json::{items, text};

pub fn require_facts(wanted: &str, schema: &Value) -> Result<(), String> {
    let facts = schema_facts(schema);
    for line in lines(wanted) {
        let words: Vec<&str> = line.split([' ', ':']).filter(|word| !word.is_empty()).collect();
        let has_keyword = ["no", "type", "interface", "input", "scalar", "union", "enum"].contains(&words[0]);
        let known = facts.get(words[usize::from(has_keyword)]);
        let holds = if words[0] == "no" { known.is_none() } else { known.is_some_and(|known| known.contains(line)) };
        require!(holds, "expected {line:?}; the schema has {known:?}");
    }
    Ok(())
}

/// What an introspection result says, by the name of the type or field that it is about.
fn schema_facts(schema: &Value) -> BTreeMap<String, BTreeSet<String>> {
    let mut facts = BTreeMap::new();
    for item in items(&schema["types"]) {
        let name = text(&item["name"]);
        let members = |key: &str| {
            let names: BTreeSet<&str> = items(&item[key]).iter().map(|member| text(&member["name"])).collect();
            Vec::from_iter(names).join(" | ")
        };
        let head = match text(&item["kind"]) {
            "OBJECT" => format!("type {name}"),
            "INPUT_OBJECT" => format!("input {name}"),
            "UNION" => format!("union {name} = {}", members("possibleTypes")),
            "ENUM" => format!("enum {name} = {}", members("enumValues")),
            kind => format!("{} {name}", kind.to_lowercase()),
        };
        let mut known = BTreeSet::from([head, format!("{name} says {}", text(&item["description"]))]);
        known.extend(
            items(&item["interfaces"]).iter().map(|other| format!("{name} implements {}", text(&other["name"]))),
        );
        facts.insert(name.to_owned(), known);
        for field in items(&item["fields"]).iter().chain(items(&item["inputFields"])) {
            let path = format!("{name}.{}", text(&field["name"]));
            let known = [
                format!("{path}: {}", type_text(&field["type"])),
                format!("{path} says {}", text(&field["description"])),
            ];
            facts.insert(path, known.into());
        }
    }
    facts
}

fn type_text(reference: &Value) -> String {
    match text(&reference["kind"]) {
        "NON_NULL" => format!("{}!", type_text(&reference["ofType"])),
        "LIST" => format!("[{}]", type_text(&reference["ofType"])),
        _ => text(&reference["name"]).to_owned(),
    }
}
