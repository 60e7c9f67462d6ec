//! No accepted write changes a statement that the rules protect, and a refused one changes nothing.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::{Value, json};

use super::world::{Caller, Data, NAMES, RESOURCES, Running, Statement, TYPES, is_link, links_of, resource};
use crate::reading::random::{Random, seeds};
use crate::support::check_all;

const WRITES_A_GRAPH: usize = 20;

#[test]
fn embedded() {
    hold(30, false);
}

#[test]
fn through_an_endpoint() {
    hold(6, true);
}

fn hold(usual_seeds: u64, is_remote: bool) {
    let (seeds, changing, forbidden) = (seeds(usual_seeds), AtomicUsize::new(0), AtomicUsize::new(0));
    check_all(&seeds, |&seed| {
        let random = Random::new(seed + (2 << 32));
        let (data, caller) = (Data::random(&random), Caller::random(&random));
        let running = Running::start(&data, &caller.configuration(), is_remote);
        let (fields, mut before) = (running.fields(&caller.claims), stored(&running));
        assert_eq!(before, data);
        for mutation in (0..WRITES_A_GRAPH).filter_map(|_| mutation(&random, &fields, &data)) {
            let (response, after) = (running.ask(&caller.claims, &mutation), stored(&running));
            let code = response["errors"][0]["extensions"]["code"].as_str();
            let verdict = match code {
                None => check(&caller, &before, &after, mutation.contains("delete_")),
                Some("FORBIDDEN" | "NOT_FOUND" | "ALREADY_EXISTS" | "SHACL_VIOLATION") if before == after => Ok(()),
                Some(_) => Err("it failed in another way, or changed the data all the same".to_owned()),
            };
            let world = || format!("SEED={seed}\n{}{}\n{}", caller.configuration(), caller.claims, before.turtle());
            verdict.map_err(|fault| format!("{}{mutation}\ngave {response}\n{fault}", world()))?;
            changing.fetch_add(usize::from(before != after), Ordering::Relaxed);
            forbidden.fetch_add(usize::from(code == Some("FORBIDDEN")), Ordering::Relaxed);
            before = after;
        }
        Ok(())
    });
    let (changing, forbidden) = (changing.into_inner(), forbidden.into_inner());
    assert!(
        seeds.len() == 1 || changing.min(forbidden) >= seeds.len() / 2,
        "{changing} changed data, {forbidden} were forbidden"
    );
}

fn check(caller: &Caller, before: &Data, after: &Data, is_delete: bool) -> Result<(), String> {
    let require = |holds: bool, statement: &Statement, why: &str| {
        holds.then_some(()).ok_or(format!("{statement:?} changed, {why}"))
    };
    for statement @ (subject, field, value) in before.0.symmetric_difference(&after.0) {
        let (old, new) = (before.most_specific_types(subject), after.most_specific_types(subject));
        if is_delete {
            let gone = if new.is_empty() { subject } else { value };
            let is_allowed =
                caller.reads(before, gone) && caller.may("delete", before, gone, &before.most_specific_types(gone));
            require(after.most_specific_types(gone).is_empty() && is_allowed, statement, "with no right to delete")?;
            continue;
        }
        let gained: Vec<&str> = new.iter().copied().filter(|kind| !old.contains(kind)).collect();
        require(caller.may("insert", after, subject, &gained), statement, "with no right to insert")?;
        let may_update = [before, after].into_iter().all(|data| caller.may("update", data, subject, &old));
        require(may_update && caller.reads(before, subject), statement, "with no right to update")?;
        require(
            ![before, after].into_iter().any(|data| caller.guards(data, statement, |table| &table.hide)),
            statement,
            "though hidden",
        )?;
        require(!caller.guards(before, statement, |table| &table.fixed), statement, "though fixed")?;
        require(
            !is_link(field) || caller.reads(before, value),
            statement,
            "though it links to an unreadable resource",
        )?;
    }
    Ok(())
}

/// All the data, as a role that reads everything finds it.
fn stored(running: &Running) -> Data {
    let own = "_id a: _type name rank secret ref";
    let operation =
        format!("{{ Agent {{ {own} boss: bosses knows {{ _id }} }} Doc {{ {own} owner: owners cites {{ _id }} }} }}");
    let response = running.ask(&json!({"roles": ["auditor"]}), &operation);
    let text = |value: &Value| {
        let value = value.get("_id").unwrap_or(value);
        value.as_str().map_or_else(|| value.to_string(), |text| text.replace("http://example.org/", ""))
    };
    let mut data = Data::default();
    for record in response["data"].as_object().unwrap().values().flat_map(|list| list.as_array().unwrap()) {
        for field in ["a", "name", "rank", "secret", "ref", "boss", "knows", "owner", "cites"] {
            let values = record[field].as_array().map_or(std::slice::from_ref(&record[field]), Vec::as_slice);
            data.0
                .extend(values.iter().filter(|value| !value.is_null()).map(|value| (text(record), field, text(value))));
        }
    }
    data
}

/// `None` if the role's schema lacks the mutation.
fn mutation(random: &Random, fields: &BTreeSet<String>, data: &Data) -> Option<String> {
    let node = resource(random);
    let kind = if random.one_in(4) { random.pick(&TYPES) } else { data.most_specific_types(&node)[0] };
    let values = input(random, fields, data, kind, true);
    let (name, arguments) = match random.below(9) {
        0 => (format!("insert_{kind}"), format!("input: {{ _id: \"ex:r{}\", {values} }}", random.below(2 * RESOURCES))),
        1 => (format!("upsert_{kind}"), format!("input: [{{ _id: \"ex:{node}\", {values} }}]")),
        2 => (format!("delete_{kind}"), format!("_id: [\"ex:{node}\"]")),
        3 => {
            (format!("update_{kind}_many"), format!("where: {{ _id: {{ neq: \"ex:{node}\" }} }}, set: {{ {values} }}"))
        }
        _ => (
            format!("update_{kind}"),
            format!("_id: \"ex:{node}\", {}: {{ {values} }}", random.pick(&["set", "set", "remove"])),
        ),
    };
    let selection = if name.starts_with("delete") { "" } else { "{ _id }" };
    fields.contains(&format!("Mutation.{name}")).then(|| format!("mutation {{ {name}({arguments}) {selection} }}"))
}

/// One field of an input object, or none.
fn input(random: &Random, fields: &BTreeSet<String>, data: &Data, kind: &str, may_nest: bool) -> String {
    let (link, range, _) = random.pick(links_of(kind));
    let target = resource(random);
    // `stored` finds the owners of documents only.
    let is_seen = link != "owns" || data.values(&target, "a").any(|class| matches!(class, "Doc" | "Memo"));
    let (field, value) = match random.below(5) {
        0 => ("name", format!("\"{}\"", random.pick(&NAMES))),
        1 => ("rank", random.below(4).to_string()),
        2 => ("secret", random.pick(&["null", "[\"a\"]"]).to_owned()),
        3 if may_nest && is_seen => {
            (link, format!("{{ _id: \"ex:{target}\", {} }}", input(random, fields, data, range, false)))
        }
        _ if is_seen && !random.one_in(3) => (link, format!("{{ _id: \"ex:{target}\" }}")),
        _ => (link, "null".to_owned()),
    };
    if fields.contains(&format!("{kind}.{field}")) { format!("{field}: {value}") } else { String::new() }
}
