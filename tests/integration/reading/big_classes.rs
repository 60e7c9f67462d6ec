//! The short cuts that only a class of some size takes give the part of the whole list that was asked for.

use std::fmt::Write;

use serde_json::Value;
use shapegate::Gateway;

use super::random::Random;
use crate::support::{ask, gateway};

const SHAPES: &str = "ex:Item a sh:NodeShape ; sh:targetClass ex:Item ;
    sh:property [ sh:path ex:rank ; sh:datatype xsd:int ], [ sh:path ex:word ; sh:datatype xsd:string ] .";
const ITEMS: usize = 300;

/// With many ties, and missing and repeated values.
fn items() -> Gateway {
    let (random, mut data) = (Random::new(1), String::new());
    for item in 0..ITEMS {
        write!(data, "ex:i{item} a ex:Item").unwrap();
        for rank in random.several(0..=2, || random.below(25)) {
            write!(data, "; ex:rank {rank}").unwrap();
        }
        for word in random.several(0..=2, || random.below(40)) {
            write!(data, "; ex:word 'w{word}'").unwrap();
        }
        data.push_str(" .\n");
    }
    gateway(SHAPES, &data)
}

fn list(gateway: &Gateway, arguments: &str) -> Vec<Value> {
    let response = ask(gateway, &format!("{{ Item({arguments}) {{ _id rank word }} }}"));
    response["data"]["Item"].as_array().unwrap_or_else(|| panic!("{response}")).clone()
}

#[test]
fn pages_by_several_keys_make_up_the_sorted_list() {
    let gateway = items();
    for order in ["orderBy: [{rank: ASC}, {word: DESC}]", "orderBy: [{rank: DESC}, {word: ASC}]"] {
        let whole = list(&gateway, order);
        assert_eq!(whole.len(), ITEMS);
        assert_eq!(list(&gateway, &format!("{order}, offset: 11, limit: 7")), whole[11..18]);
        for (size, side, end) in [("first", "after", "endCursor"), ("last", "before", "startCursor")] {
            let (mut pages, mut cursor) = (Vec::new(), Value::Null);
            for _ in 0..ITEMS.div_ceil(7) {
                let arguments = format!("{order}, {size}: 7, {side}: {cursor}");
                let parts = format!("nodes {{ _id rank word }} pageInfo {{ {end} }}");
                let page =
                    &ask(&gateway, &format!("{{ page: Item_connection({arguments}) {{ {parts} }} }}"))["data"]["page"];
                pages.push(page["nodes"].as_array().unwrap().clone());
                cursor = page["pageInfo"][end].clone();
            }
            if size == "last" {
                pages.reverse();
            }
            assert_eq!(pages.concat(), whole, "{order}, {size}");
        }
    }
}

#[test]
fn a_filter_on_values_keeps_those_of_the_whole_list_that_meet_it() {
    let gateway = items();
    let has = |item: &Value, field: &str, value: Value| item[field].as_array().unwrap().contains(&value);
    for order in ["order: ASC", "order: DESC"] {
        let mut expected = list(&gateway, order);
        expected.retain(|item| has(item, "word", "w7".into()) || has(item, "rank", 3.into()));
        let arguments = format!(r#"{order}, where: {{ _or: [{{ word: {{ eq: "w7" }} }}, {{ rank: {{ eq: 3 }} }}] }}"#);
        assert_eq!(list(&gateway, &arguments), expected);
        assert_eq!(list(&gateway, &format!("{arguments}, offset: 2, limit: 9")), expected[2..11]);
    }
}
