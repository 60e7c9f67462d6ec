//! The GraphQL language: the schema and its dumps, validation, variables, and the limits on a document.

mod limits;
mod operations;
mod schema;

use serde_json::Value;
use shapegate::{Gateway, Request};

use crate::support::{self, block_on};

const TOWNS: &str = "ex:Town a sh:NodeShape, rdfs:Class ; sh:property
    [ sh:path ex:name ; sh:datatype xsd:string ; sh:maxCount 1 ],
    [ sh:path ex:wards ; sh:datatype xsd:int ; sh:maxCount 1 ],
    [ sh:path ex:people ; sh:datatype xsd:integer ; sh:maxCount 1 ],
    [ sh:path ex:height ; sh:datatype xsd:double ; sh:maxCount 1 ],
    [ sh:path ex:size ; sh:in ('SMALL' 'LARGE') ; sh:maxCount 1 ],
    [ sh:path ex:twin ; sh:class ex:Town ; sh:maxCount 1 ] .";

fn towns() -> Gateway {
    support::gateway(TOWNS, "ex:a a ex:Town ; ex:name 'Ash' ; ex:wards 5 ; ex:people 700 ; ex:size 'SMALL' .")
}

fn ask_with(gateway: &Gateway, query: &str, variables: &Value) -> Value {
    let variables = variables.as_object().unwrap().iter();
    let request = variables.fold(Request::new(query), |request, (name, value)| request.variable(name, value.clone()));
    serde_json::from_slice(block_on(gateway.execute(request)).body()).unwrap()
}

/// Asserts that there is no data, and that the first error has this code and these words.
#[track_caller]
fn assert_refused(response: &Value, code: &str, words: &str) {
    let error = &response["errors"][0];
    let fits = error["extensions"]["code"] == code && error["message"].as_str().unwrap().contains(words);
    assert!(fits && response["data"].is_null(), "expected {code} and {words:?}: {:.600}", response.to_string());
}

#[track_caller]
fn assert_answered(response: &Value) {
    assert!(response["data"].is_object() && response["errors"].is_null(), "{:.600}", response.to_string());
}
