//! A role's whole response is the unguarded one over the data that it may see.

use std::collections::BTreeSet;

use super::world::{Caller, Data, NAMES, Running, TYPES, links_of, resource};
use crate::reading::random::{Random, seeds};
use crate::support::check_all;

const OPERATIONS_A_GRAPH: usize = 25;

#[test]
fn embedded() {
    agree(30, "", false);
}

#[test]
fn through_embedded_sparql() {
    agree(4, "no-index = true\n", false);
}

#[test]
fn through_an_endpoint() {
    agree(6, "", true);
}

fn agree(usual_seeds: u64, flags: &str, is_remote: bool) {
    check_all(&seeds(usual_seeds), |&seed| {
        let random = Random::new(seed + if is_remote { 1 << 32 } else { 0 });
        let (data, caller) = (Data::random(&random), Caller::random(&random));
        let (configuration, visible) = (format!("{flags}{}", caller.configuration()), caller.visible(&data));
        // No rule reads a name, so the names that the caller cannot see may be anything.
        let rename = |statement @ (subject, field, value): &(String, &'static str, String)| {
            let is_free = *field == "name" && !visible.0.contains(statement);
            (subject.clone(), *field, if is_free { random.pick(&NAMES).to_owned() } else { value.clone() })
        };
        let guarded = Running::start(&data, &configuration, is_remote);
        let others = [
            ("over what it sees, the unguarded answer is", Running::start(&visible, "", false)),
            (
                "with other hidden names, it is",
                Running::start(&Data(data.0.iter().map(rename).collect()), &configuration, false),
            ),
        ];
        let generator = Generator { random: &random, fields: guarded.fields(&caller.claims) };
        for operation in (0..OPERATIONS_A_GRAPH).map(|_| generator.operation()) {
            let response = guarded.ask(&caller.claims, &operation);
            for (what, other) in &others {
                let expected = other.ask(&caller.claims, &operation);
                // As text, so that the order of keys counts too.
                let [given, due] = [&response, &expected].map(ToString::to_string);
                if response.get("errors").is_some() || given != due {
                    let world = format!("SEED={seed}\n{configuration}{}\n{}", caller.claims, data.turtle());
                    return Err(format!("{world}{operation}\ngave {response}\nbut {what} {expected}"));
                }
            }
        }
        Ok(())
    });
}

/// It uses only what the role's schema has.
struct Generator<'g> {
    random: &'g Random,
    fields: BTreeSet<String>,
}

impl Generator<'_> {
    fn has(&self, kind: &str, field: &str) -> bool {
        self.fields.contains(&format!("{kind}.{field}"))
    }

    fn leaf(&self, kind: &str) -> &'static str {
        Some(self.random.pick(&["name", "rank", "secret", "ref"]))
            .filter(|field| self.has(kind, field))
            .unwrap_or("_type")
    }

    fn link(&self, kind: &str) -> Option<(&'static str, &'static str, bool)> {
        Some(self.random.pick(links_of(kind))).filter(|(field, ..)| self.has(kind, field))
    }

    fn id(&self) -> String {
        format!("\"ex:{}\"", resource(self.random))
    }

    fn operation(&self) -> String {
        let kind = self.random.pick(&TYPES);
        if !self.has("Query", kind) {
            return format!("{{ _node(_id: {}) {{ __typename _type _label }} }}", self.id());
        }
        let (filter, order, selection) = (self.filter(kind, 2), self.order(kind), self.selection(kind, 2));
        let text = self.random.pick(&["fox", "red h", "a"]);
        let root = match self.random.below(8) {
            0 => format!("{kind}_by_id(_id: {}) {selection}", self.id()),
            1 => format!("{kind}_aggregate(where: {filter}) {}", self.summary(kind)),
            2 => format!(
                "{kind}_connection(where: {filter}, orderBy: {order}, first: 2) \
                 {{ totalCount edges {{ cursor node {selection} }} pageInfo {{ hasNextPage }} }}"
            ),
            3 => {
                format!("{kind}_search(text: \"{text}\", where: {filter}, limit: 3) {{ text field node {selection} }}")
            }
            4 => format!("{kind}(orderBy: {order}, limit: 2, offset: 1) {selection}"),
            5 => format!("_search(text: \"{text}\", limit: 4) {{ text field node {{ __typename _id _label }} }}"),
            _ => format!("{kind}(where: {filter}) {selection}"),
        };
        format!("{{ {root} }}")
    }

    fn filter(&self, kind: &str, depth: usize) -> String {
        let condition = match (self.random.below(if depth == 0 { 3 } else { 9 }), self.link(kind)) {
            (0, _) => format!("_id: {{ neq: {} }}", self.id()),
            (3, _) => format!("_not: {}", self.filter(kind, depth - 1)),
            (4, _) => format!("_or: [{}, {}]", self.filter(kind, depth - 1), self.filter(kind, depth - 1)),
            (5, Some((field, range, _))) => format!("{field}: {}", self.filter(range, depth - 1)),
            (6, Some((field, ..))) => format!("{field}: {{ _count: {{ gte: {} }} }}", 1 + self.random.below(2)),
            (7, Some((field, ..))) => format!("{field}: {{ _id: {{ in: [{}, {}] }} }}", self.id(), self.id()),
            (8, Some((field, ..))) if self.has(kind, &format!("{field}_transitive")) => {
                format!("{field}_transitive: {{ _id: {{ eq: {} }} }}", self.id())
            }
            _ => match self.leaf(kind) {
                "rank" => format!("rank: {{ gte: {} }}", self.random.below(4)),
                "ref" => format!("ref: {{ in: [{}, {}, \"ex:untyped\"] }}", self.id(), self.id()),
                "name" => self
                    .random
                    .pick(&["name: { startsWith: \"red\" }", "_search: { text: \"fox\" }", "_label: { eq: \"owl\" }"])
                    .to_owned(),
                "secret" => self.random.pick(&["secret: { eq: \"a\" }", "secret: { exists: false }"]).to_owned(),
                _ => format!("_type: {{ neq: \"ex:{}\" }}", self.random.pick(&TYPES)),
            },
        };
        format!("{{ {condition} }}")
    }

    fn order(&self, kind: &str) -> String {
        let direction = self.random.pick(&["ASC", "DESC"]);
        let locale = self.random.pick(&["", "", ", _locale: \"de\""]);
        let by_leaf = |kind| format!("{{ {}: {direction}{locale} }}", self.leaf(kind).replace("_type", "_label"));
        match self.link(kind).filter(|_| self.random.one_in(2)) {
            Some((field, _, true)) if self.random.one_in(2) => format!("{{ {field}: {{ _count: {direction} }} }}"),
            Some((field, range, true)) => format!("{{ {field}_by: {} }}", by_leaf(range)),
            Some((field, range, false)) => format!("{{ {field}: {} }}", by_leaf(range)),
            None => by_leaf(kind),
        }
    }

    fn summary(&self, kind: &str) -> String {
        let through = self.link(kind).map(|(field, range, _)| {
            let walk = format!("{field}_transitive");
            let step = if self.has(kind, &walk) && self.random.one_in(3) { walk } else { field.to_owned() };
            self.random.pick(&[format!("{step}.{}", self.leaf(range)), step])
        });
        let grouped = through.filter(|_| self.random.one_in(2)).unwrap_or_else(|| self.leaf(kind).to_owned());
        let step = if grouped.ends_with("rank") && self.random.one_in(2) { ", step: 2" } else { "" };
        let sum = if self.has(kind, "rank") { "sum { rank } max { rank }" } else { "" };
        format!("{{ count {sum} facet(field: \"{grouped}\"{step}) {{ value count node {{ _id _label }} }} }}")
    }

    fn selection(&self, kind: &str, depth: usize) -> String {
        let below = match self.link(kind).filter(|_| depth > 0) {
            Some((field, range, _)) if self.random.one_in(4) && self.has(kind, &format!("{field}_transitive")) => {
                let (filter, summary) = (self.filter(range, 1), self.summary(range));
                format!(
                    "{field}_transitive {{ _id }} near: {field}_transitive(maxDepth: 2, where: {filter}) {{ _id }} \
                     {field}_transitive_aggregate {summary}"
                )
            }
            Some((field, range, true)) if self.random.one_in(3) => format!("{field}_aggregate {}", self.summary(range)),
            Some((field, range, true)) if self.random.one_in(2) => {
                let (filter, order) = (self.filter(range, 1), self.order(range));
                format!("{field}(where: {filter}, orderBy: {order}, limit: 2) {}", self.selection(range, depth - 1))
            }
            Some((field, range, _)) => format!("{field} {}", self.selection(range, depth - 1)),
            None => "_label".to_owned(),
        };
        let literals = if self.has(kind, "secret") { "_literals(field: \"secret\") { value }" } else { "" };
        format!("{{ _id __typename {} {literals} {below} }}", self.leaf(kind))
    }
}
