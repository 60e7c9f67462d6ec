//! The operations of the benchmark, on a small graph whose answers were worked out with no SPARQL and no GraphQL.

use std::collections::BTreeSet;
use std::fs::File;

use flate2::read::GzDecoder;
use serde_json::{Value, json};

use crate::support::Scratch;
use crate::support::endpoint::Endpoint;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn fixture(name: &str) -> String {
    let file = File::open(format!("{ROOT}/tests/fixtures/university/{name}.gz")).unwrap();
    std::io::read_to_string(GzDecoder::new(file)).unwrap()
}

/// Averages may differ in their last digits.
fn rounded(value: &Value) -> Value {
    match value {
        Value::Object(entries) => entries.iter().map(|(key, value)| (key.clone(), rounded(value))).collect(),
        Value::Array(items) => items.iter().map(rounded).collect(),
        Value::Number(number) => json!({ "number": format!("{:.9}", number.as_f64().unwrap()) }),
        other => other.clone(),
    }
}

fn check_answers(sources: &str) {
    let scratch = Scratch::new();
    scratch
        .write("shapes.ttl", include_str!("../../benches/university/shapes.ttl"))
        .write("data.nt", fixture("data.nt"));
    let server = scratch.serve(&format!("--schema shapes.ttl {sources}"));
    let query = include_str!("../../benches/university/queries.graphql");
    let answers: Vec<Value> = serde_json::from_str(&fixture("answers.json")).unwrap();
    assert_eq!(answers.iter().map(|answer| answer["operation"].as_str()).collect::<BTreeSet<_>>().len(), 18);
    for answer in &answers {
        let (operation, variables) = (&answer["operation"], &answer["variables"]);
        let response =
            server.post(&json!({ "query": query, "operationName": operation, "variables": variables })).text();
        let response: Value = serde_json::from_str(&response).unwrap();
        assert_eq!(rounded(&response), rounded(&json!({ "data": answer["data"] })), "{operation} with {variables}");
    }
}

#[test]
fn the_operations_are_right_by_look_ups() {
    check_answers("--data data.nt");
}

#[test]
fn the_operations_are_right_by_sparql() {
    check_answers("--data data.nt --no-index");
}

#[test]
fn the_operations_are_right_through_an_endpoint() {
    let endpoint = Endpoint::with_turtle(&fixture("data.nt"));
    check_answers(&format!("--endpoint {}", endpoint.url()));
}
