//! What the cases cannot show of writes: graphs, concurrency, size, and what reaches an endpoint.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::Barrier;
use std::thread;

use serde_json::{Value, json};
use shapegate::{Gateway, GatewayBuilder};

use crate::support::endpoint::{Endpoint, Fault};
use crate::support::{PREFIXES, Scratch, ask, builder};

const SHAPES: &str = "ex:Team a sh:NodeShape, rdfs:Class ; sh:property
      [ sh:path ex:name ; sh:datatype xsd:string ; sh:maxCount 1 ],
      [ sh:path ex:captain ; sh:class ex:Player ; sh:maxCount 1 ],
      [ sh:path ex:fan ; sh:class ex:Player ], [ sh:path ex:home ; sh:nodeKind sh:BlankNode ; sh:class ex:Ground ],
      [ graphql:name 'players' ; sh:path [ sh:inversePath ex:team ] ; sh:class ex:Player ] .
    ex:Ground a sh:NodeShape, rdfs:Class ; sh:property [ sh:path ex:name ; sh:datatype xsd:string ] .
    ex:Player a sh:NodeShape, rdfs:Class ; sh:property
      [ sh:path ex:score ; sh:datatype xsd:int ; sh:maxCount 1 ], [ sh:path ex:team ; sh:class ex:Team ] .";

fn endpoint(data: &str) -> Endpoint {
    Endpoint::with_turtle(&format!("{PREFIXES}{data}"))
}

fn over(endpoint: &Endpoint) -> GatewayBuilder {
    builder(SHAPES, "").endpoint(endpoint.url()).mutations(true)
}

fn embedded(data: &str) -> Gateway {
    builder(SHAPES, data).mutations(true).build().unwrap()
}

#[track_caller]
fn accepted(gateway: &Gateway, operation: &str) -> Value {
    let mut response = ask(gateway, operation);
    assert_eq!(response["errors"], Value::Null);
    response["data"].take()
}

/// Sorted lines of N-Quads, cut down to local names, with all blank nodes alike.
fn statements(endpoint: &Endpoint) -> Vec<String> {
    let shorten = regex::Regex::new(r"<[^>]*[/#]|>|(_):\w+").unwrap();
    let lines = endpoint.store().iter().map(|quad| shorten.replace_all(&quad.unwrap().to_string(), "$1").into_owned());
    let mut lines: Vec<String> = lines.collect();
    lines.sort();
    lines
}

#[test]
fn a_request_is_one_update_and_a_refused_or_dry_one_is_none() {
    let endpoint = endpoint("ex:t a ex:Team ; ex:name 'Old' .");
    let gateway = over(&endpoint).build().unwrap();
    let updates_of = |operation: &str| {
        ask(&gateway, operation);
        endpoint.take_requests().iter().filter(|request| request.is_update).count()
    };
    let rename = r#"update_Team(_id: "ex:t", set: { name: "New" }) { name }"#;
    assert_eq!(updates_of(&format!("mutation @dryRun {{ {rename} }}")), 0);
    assert_eq!(updates_of(r#"mutation { update_Team(_id: "ex:t", set: { captain: { _id: "ex:t" } }) { name } }"#), 0);
    assert_eq!(updates_of(&format!(r#"mutation {{ {rename} insert_Player(input: {{ _id: "ex:p" }}) {{ _id }} }}"#)), 1);
    assert_eq!(updates_of(&format!("mutation {{ {rename} }}")), 0, "it changes nothing");
    assert_eq!(statements(&endpoint), ["p type Player", "t name \"New\"", "t type Team"]);
}

#[test]
fn an_update_that_fails_is_not_sent_again() {
    let (reading, writing) = (endpoint("ex:t a ex:Team ."), Endpoint::empty());
    writing.script().lasting_fault = Some(Fault::status(503));
    let gateway = over(&reading).update_endpoint(writing.url()).build().unwrap();
    let response = ask(&gateway, r#"mutation { delete_Team(_id: ["ex:t"]) }"#);
    assert_eq!(
        (&response["data"], &response["errors"][0]["extensions"]["code"]),
        (&Value::Null, &json!("SERVICE_FAILED"))
    );
    assert_eq!(writing.take_requests().len(), 1);
}

#[test]
fn graphs_that_are_not_read_stay_as_they_are() {
    let endpoint = endpoint(
        "ex:a { ex:t a ex:Team ; ex:name 'Old' ; ex:home [ ex:name 'Field' ] } ex:b { ex:t ex:name 'Old' }
         ex:archive { ex:t ex:name 'Old' ; ex:home [ ex:name 'Field' ] }",
    );
    let scratch = Scratch::new();
    let graphs = "--graph http://example.org/a --graph http://example.org/b --write-graph http://example.org/b";
    let operation =
        r#"mutation { update_Team(_id: "ex:t", set: { name: "New", home: [{ name: ["Park"] }] }) { name } }"#;
    let flags = format!("--schema s.ttl --endpoint {} --mutations --id-base urn:uuid: {graphs}", endpoint.url());
    scratch.turtle("s.ttl", SHAPES).run(&format!("query {flags} -e '{operation}'")).success();
    let expected = [
        "_ name \"Field\" archive",
        "_ name \"Park\" b",
        "_ type Ground b",
        "t home _ archive",
        "t home _ b",
        "t name \"New\" b",
        "t name \"Old\" archive",
        "t type Team a",
    ];
    assert_eq!(statements(&endpoint), expected);
}

#[test]
fn a_write_beside_a_hub_does_not_read_the_hub() {
    let mut data = "ex:t a ex:Team .".to_owned();
    (0..1_200).for_each(|n| write!(data, "ex:p{n} a ex:Player ; ex:team ex:t . ex:t ex:fan ex:p{n} .").unwrap());
    let endpoint = endpoint(&data);
    let gateway = over(&endpoint).build().unwrap();
    endpoint.take_requests();
    accepted(
        &gateway,
        r#"mutation { insert_Player(input: { _id: "ex:new", team: [{ _id: "ex:t" }] }) { _id }
                      update_Team(_id: "ex:t", add: { fan: [{ _id: "ex:new" }, { _id: "ex:p7" }] }) { _id } }"#,
    );
    let requests = endpoint.take_requests();
    let unbounded = requests.iter().filter(|request| !request.is_update && !request.text.contains("LIMIT"));
    assert_eq!(
        unbounded.filter(|request| request.text.contains("/fan>") || request.text.contains("/team>")).count(),
        0
    );
    assert!(requests.len() < 20, "{} requests", requests.len());
    assert_eq!(endpoint.store().len().unwrap(), 1 + 3 * 1_200 + 3);
}

#[test]
fn many_resources_take_few_queries() {
    let endpoint = endpoint("ex:t a ex:Team .");
    let gateway = over(&endpoint).build().unwrap();
    let inputs: String = (0..300).map(|n| format!(r#"{{ _id: "ex:p{n}", team: [{{ _id: "ex:t" }}] }}"#)).collect();
    let ids: String = (0..300).map(|n| format!(r#""ex:p{n}" "#)).collect();
    endpoint.take_requests();
    accepted(&gateway, &format!("mutation {{ upsert_Player(input: [{inputs}]) {{ _id team {{ name }} }} }}"));
    assert_eq!(
        accepted(&gateway, &format!("mutation {{ delete_Player(_id: [{ids}]) }}")),
        json!({"delete_Player": 300})
    );
    let count = endpoint.take_requests().len();
    assert!(count < 25, "{count} requests");
    assert_eq!(statements(&endpoint), ["t type Team"]);
}

#[test]
fn long_chains_and_lists_of_blank_nodes_go_with_their_holder() {
    let mut data = format!("ex:t a ex:Team ; ex:home _:n0 ; ex:results ( {} ) .", "[ ex:won true ] ".repeat(150));
    (0..150).for_each(|n| write!(data, "_:n{n} a ex:Ground ; ex:next _:n{} .", n + 1).unwrap());
    write!(data, "ex:t ex:deep {} 'end' {} .", "[ a ex:Ground ; ex:left [ ex:right ".repeat(6), "]]".repeat(6))
        .unwrap();
    let endpoint = endpoint(&data);
    for gateway in [embedded(&data), over(&endpoint).build().unwrap()] {
        accepted(&gateway, r#"mutation { delete_Team(_id: ["ex:t"]) }"#);
        assert_eq!(accepted(&gateway, "{ Ground { _id } }"), json!({"Ground": []}));
    }
    assert_eq!(statements(&endpoint), [""; 0]);
}

#[test]
fn an_embedded_blank_node_is_written_by_its_id() {
    let gateway = embedded("ex:t a ex:Team ; ex:home [ a ex:Ground ; ex:name 'Field' ] . ex:u a ex:Team .");
    let id = accepted(&gateway, "{ Ground { _id } }")["Ground"][0]["_id"].to_string();
    let moved = format!(
        r#"mutation {{ a: update_Team(_id: "ex:u", add: {{ home: [{{ _id: {id} }}] }}) {{ _id }}
                       b: delete_Team(_id: ["ex:t"])
                       c: update_Ground(_id: {id}, add: {{ name: ["Park"] }}) {{ name }} }}"#
    );
    assert_eq!(accepted(&gateway, &moved)["c"], json!({"name": ["Field", "Park"]}));
    for count in [1, 0] {
        assert_eq!(accepted(&gateway, &format!("mutation {{ n: delete_Ground(_id: [{id}]) }}")), json!({"n": count}));
    }
}

#[test]
fn of_writers_that_together_would_break_a_shape_one_succeeds() {
    let data = "ex:t a ex:Team .";
    let endpoint = endpoint(data);
    for gateway in [embedded(data), over(&endpoint).build().unwrap()] {
        let start = Barrier::new(6);
        let claim = |n: usize| {
            let captain = format!(r#"{{ captain: {{ _id: "ex:p{n}", score: {n} }} }}"#);
            start.wait();
            ask(&gateway, &format!(r#"mutation {{ update_Team(_id: "ex:t", add: {captain}) {{ _id }} }}"#))
        };
        let responses: Vec<Value> = thread::scope(|scope| {
            let writers: Vec<_> = (0..6).map(|n| scope.spawn(move || claim(n))).collect();
            writers.into_iter().map(|writer| writer.join().unwrap()).collect()
        });
        let codes = responses.iter().map(|response| &response["errors"][0]["extensions"]["code"]);
        assert_eq!(codes.filter(|code| *code == "SHACL_VIOLATION").count(), 5);
        assert_eq!(accepted(&gateway, "{ Player_aggregate { count } }"), json!({"Player_aggregate": {"count": 1}}));
    }
}

#[test]
fn readers_never_see_half_a_request() {
    let gateway = embedded("ex:a a ex:Player ; ex:score 0 . ex:b a ex:Player ; ex:score 0 .");
    let set =
        |id: &str, score: usize| format!(r#"{id}: update_Player(_id: "ex:{id}", set: {{ score: {score} }}) {{ _id }}"#);
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for score in 1..=60 {
                accepted(&gateway, &format!("mutation {{ {} {} }}", set("a", score), set("b", score)));
            }
        });
        while !writer.is_finished() {
            let data = accepted(&gateway, r#"{ Player { score } b: Player_by_id(_id: "ex:b") { score } }"#);
            let seen = [&data["Player"][0], &data["Player"][1], &data["b"]].map(|player| player["score"].as_i64());
            assert!(BTreeSet::from(seen).len() == 1 && seen[0].is_some(), "{data}");
        }
    });
}
