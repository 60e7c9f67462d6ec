//! The short cuts of data in memory give the answers of the general way, also after writes and under roles.
//!
//! The graphs are big enough for each short cut to be taken, and given up. A gateway with a second, empty service
//! takes none of them, so it is the reference. It is built anew from what the writes should have left.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde_json::{Value, json};
use shapegate::{Gateway, Request};

use super::random::{Random, seeds};
use crate::support::{PREFIXES, Scratch, ask, block_on, check_all};

const SHAPES: &str = "
    ex:Item a sh:NodeShape, rdfs:Class ; sh:property
        [ sh:path ex:rank ; sh:datatype xsd:int ], [ sh:path ex:word ; sh:datatype xsd:string ],
        [ sh:path ex:code ; sh:datatype xsd:string ], [ sh:path ex:parent ; sh:class ex:Item ],
        [ graphql:name 'above' ; sh:path [ sh:oneOrMorePath ex:parent ] ; sh:class ex:Item ],
        [ graphql:name 'children' ; sh:path [ sh:inversePath ex:parent ] ; sh:class ex:Item ],
        [ graphql:name 'rare' ; sh:path [ sh:inversePath ex:parent ] ; sh:qualifiedValueShape [ sh:class ex:Rare ] ] .
    ex:Rare a sh:NodeShape, rdfs:Class ; rdfs:subClassOf ex:Item .";
const ITEMS: usize = 500;
/// Most items are children of the first few.
const HUBS: usize = 2;
const ROUNDS: usize = 3;
const WRITES_A_ROUND: usize = 12;
const QUERIES_A_ROUND: usize = 15;

struct Item {
    class: &'static str,
    /// Each field with its values, which are spelt alike in Turtle and in GraphQL.
    fields: [(&'static str, Vec<String>); 3],
    parents: Vec<usize>,
}

fn word(random: &Random) -> String {
    format!("\"{}{}\"", random.pick(&["w", "W", "é", "wa"]), random.below(30))
}

fn code(random: &Random) -> String {
    format!("\"c{:03}\"", random.below(1_000))
}

/// With many ties, and with missing and repeated values. Nearly all have just one code.
fn item(random: &Random, number: usize) -> Item {
    let codes = if random.one_in(20) { 0..=2 } else { 1..=1 };
    let parent = || random.below(if random.one_in(4) { number.clamp(1, ITEMS) } else { HUBS });
    Item {
        class: if random.one_in(8) { "Rare" } else { "Item" },
        fields: [
            ("rank", random.several(0..=2, || random.below(12).to_string())),
            ("word", random.several(0..=2, || word(random))),
            ("code", random.several(codes, || code(random))),
        ],
        parents: random.several(1..=2, parent),
    }
}

fn turtle(items: &BTreeMap<usize, Item>) -> String {
    // What is no item is in the same indexes.
    let mut text = "ex:stranger ex:rank 3 ; ex:code 'c500' .\n".to_owned();
    for (number, Item { class, fields, parents }) in items {
        write!(text, "ex:i{number} a ex:{class}").unwrap();
        for (field, values) in fields {
            values.iter().for_each(|value| write!(text, "; ex:{field} {value}").unwrap());
        }
        parents.iter().for_each(|parent| write!(text, "; ex:parent ex:i{parent}").unwrap());
        text.push_str(" .\n");
    }
    text
}

fn start(items: &BTreeMap<usize, Item>, config: &str) -> Gateway {
    let folder = Scratch::new();
    folder.write("shapes.ttl", format!("{PREFIXES}{SHAPES}"));
    folder.write("items.ttl", format!("{PREFIXES}{}", turtle(items)));
    folder.write("empty.ttl", "");
    folder.write("gateway.toml", format!("schema = 'shapes.ttl'\n{config}"));
    Gateway::builder().config(folder.path("gateway.toml")).build().unwrap_or_else(|error| panic!("{error}"))
}

const INDEXED: &str = "mutations = true\ndata = 'items.ttl'";
const GENERAL: &str = "[[service]]\nid = 'items'\ndata = 'items.ttl'\n[[service]]\nid = 'empty'\ndata = 'empty.ttl'";

/// A caller with no claims sees what meets a random rule, and no word of a rare item.
fn roles(random: &Random) -> String {
    let rule = format!("{{_or: [{}, {}, {{_id: {{eq: \"ex:i0\"}}}}]}}", filter(random, 1), filter(random, 1));
    format!(
        "\n[[role]]\nid = 'anonymous'
         allow.Item = {{ read = '{rule}', show = ['above', 'rare'] }}
         allow.Rare = {{ read = true, show = ['above', 'rare'], hide = ['word'] }}
         [[role]]\nid = 'writer'\nallow._Node = {{ read = true, write = true }}"
    )
}

/// Changes the items, and gives the mutation that does the same.
fn write(random: &Random, items: &mut BTreeMap<usize, Item>) -> String {
    let number = HUBS + random.below(ITEMS + ITEMS / 2);
    let mut new = item(random, number);
    new.parents.retain(|parent| items.contains_key(parent));
    let fields = new.fields.iter().map(|(field, values)| format!("{field}: [{}]", values.join(", ")));
    let parents = new.parents.iter().map(|parent| format!("{{_id: \"ex:i{parent}\"}}"));
    let input = format!("{} parent: [{}]", Vec::from_iter(fields).join(" "), String::from_iter(parents));
    let id = format!("_id: \"ex:i{number}\"");
    match items.remove(&number) {
        None => {
            let class = items.entry(number).or_insert(new).class;
            format!("mutation {{ insert_{class}(input: {{{id} {input}}}) {{ _id }} }}")
        }
        Some(Item { class, .. }) if random.one_in(3) => {
            items.values_mut().for_each(|item| item.parents.retain(|&parent| parent != number));
            format!("mutation {{ delete_{class}({id}) }}")
        }
        Some(Item { class, .. }) => {
            items.insert(number, Item { class, ..new });
            format!("mutation {{ update_{class}({id}, set: {{{input}}}) {{ _id }} }}")
        }
    }
}

fn filter(random: &Random, depth: usize) -> String {
    let (inner, id) = (|| filter(random, depth - 1), || format!("\"ex:i{}\"", random.below(ITEMS)));
    let compares = || random.pick(&["eq", "gt", "gte", "lt", "lte", "neq"]);
    match random.below(if depth == 0 { 8 } else { 15 }) {
        0 => format!("{{rank: {{{}: {}}}}}", compares(), random.below(13)),
        1 => format!("{{rank: {{gte: {}, lt: {}}}}}", random.below(13), random.below(13)),
        2 | 3 => format!("{{code: {{{}: {}}}}}", compares(), code(random)),
        4 => format!("{{word: {{in: [{}, {}], ignoreCase: {}}}}}", word(random), word(random), random.one_in(2)),
        5 => {
            let (operator, part) = (["startsWith", "contains", "endsWith"], ["w", "W1", "a2", "é", "7", ""]);
            let (operator, part) = (random.pick(&operator), random.pick(&part));
            format!("{{word: {{{operator}: \"{part}\", ignoreCase: {}}}}}", random.one_in(2))
        }
        6 => format!("{{_id: {{in: [{}, {}, \"ex:i1\"]}}}}", id(), id()),
        7 => "{_type: {eq: \"ex:Rare\"}}".to_owned(),
        8 | 9 => format!("{{_and: [{}, {}]}}", inner(), inner()),
        10 => format!("{{_or: [{}, {}]}}", inner(), inner()),
        11 => format!("{{_not: {}}}", inner()),
        12 => format!("{{children: {{_count: {{{}: 1}}, _and: [{}]}}}}", compares(), inner()),
        _ => format!("{{{}: {}}}", random.pick(&["parent", "above", "children", "rare"]), inner()),
    }
}

/// A filter and an order, either of which may be left out.
fn listing(random: &Random) -> (String, String) {
    let direction = || random.pick(&["ASC", "DESC"]);
    let keys = random.several(0..=2, || format!("{{{}: {}}}", random.pick(&["rank", "word", "code"]), direction()));
    let by_id = if random.one_in(3) { format!("{{_id: {}}}", direction()) } else { String::new() };
    let filter = if random.one_in(4) { "{}".to_owned() } else { filter(random, random.below(3)) };
    (format!("where: {filter}"), format!("orderBy: [{} {by_id}]", keys.join(" ")))
}

/// Asks both gateways, and gives the data.
fn agreed(gateways: [&Gateway; 2], query: &str) -> Result<Value, String> {
    let [mut indexed, general] = gateways.map(|gateway| ask(gateway, query));
    if indexed != general || indexed.get("errors").is_some() {
        return Err(format!("{query}\nindexed: {indexed}\ngeneral: {general}"));
    }
    Ok(indexed["data"].take())
}

fn compare(gateways: [&Gateway; 2], random: &Random) -> Result<(), String> {
    let ((filter, order), class) = (listing(random), random.pick(&["Item", "Item", "Rare"]));
    let page = format!("{filter}, {order}, limit: {}, offset: {}", 1 + random.below(12), random.pick(&[0, 0, 3, 90]));
    let link = random.pick(&["children", "rare"]);
    let query = format!(
        "{{ {class}({page}) {{ _id }} {class}_aggregate({filter}) {{ count }}
            hubs: Item(_id: [\"ex:i0\", \"ex:i1\"]) {{ page: {link}({page}) {{ _id }} {link}({filter}) {{ _id }} }} }}"
    );
    agreed(gateways, &query)?;

    let connection = |window: String| {
        let parts = "nodes { _id } pageInfo { startCursor endCursor hasNextPage hasPreviousPage }";
        agreed(gateways, &format!("{{ page: {class}_connection({filter}, {order}, {window}) {{ {parts} }} }}"))
    };
    let cursors = connection(format!("first: {}", 1 + random.below(ITEMS)))?["page"]["pageInfo"].take();
    let (start, end) = (&cursors["startCursor"], &cursors["endCursor"]);
    let sides = [format!("after: {end}"), format!("before: {end}"), format!("after: {start}, before: {end}")];
    connection(format!("{}: 5, {}", random.pick(&["first", "last"]), random.pick(&sides))).map(drop)
}

#[test]
fn the_short_cuts_agree_with_the_general_way() {
    check_all(&seeds(4), |&seed| {
        let random = Random::new(seed);
        let mut items = (0..ITEMS).map(|number| (number, item(&random, number))).collect();
        let roles = if seed % 2 == 1 { roles(&random) } else { String::new() };
        let indexed = start(&items, &format!("{INDEXED}{roles}"));
        for _ in 0..ROUNDS {
            let general = start(&items, &format!("{GENERAL}{roles}"));
            for _ in 0..QUERIES_A_ROUND {
                compare([&indexed, &general], &random).map_err(|problem| format!("SEED={seed} {problem}"))?;
            }
            for mutation in (0..WRITES_A_ROUND).map(|_| write(&random, &mut items)) {
                let response =
                    block_on(indexed.execute(Request::new(&mutation).claims(json!({ "roles": ["writer"] }))));
                assert!(!response.has_errors(), "SEED={seed} {mutation}\n{}", String::from_utf8_lossy(response.body()));
            }
        }
        Ok(())
    });
}
