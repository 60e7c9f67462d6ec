//! The examples of `schemas/`, with their operations in `queries/`.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use shapegate::Gateway;

use crate::support::{Scratch, ask};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn entries(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    fs::read_dir(Path::new(ROOT).join(folder)).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn gateway(example: &str) -> Gateway {
    let files = entries(format!("schemas/{example}")).into_iter();
    let files = files.filter(|file| file.extension().is_some_and(|ending| ending == "ttl"));
    let builder = files.fold(Gateway::builder(), |builder, file| {
        if file.ends_with("data.ttl") { builder.data(file) } else { builder.schema(file) }
    });
    builder.build().unwrap()
}

fn answer(example: &str, operation: &str) -> Value {
    let text = fs::read_to_string(format!("{ROOT}/queries/{example}/{operation}.graphql")).unwrap();
    ask(&gateway(example), &text)["data"].take()
}

#[test]
fn every_operation_finds_something_with_no_error_or_warning() {
    // The converters' examples are not RDF yet; their pages of the manual run them. `roles` runs the tracker's.
    let is_plain = |folder: &PathBuf| folder.join("data.ttl").exists() && !folder.ends_with("tracker");
    for folder in entries("schemas").into_iter().filter(is_plain) {
        let example = folder.file_name().unwrap().to_str().unwrap();
        let gateway = gateway(example);
        assert_eq!(gateway.notices(), [""; 0], "{example}");
        let operations = entries(format!("queries/{example}"));
        assert!(!operations.is_empty());
        for operation in operations {
            let response = ask(&gateway, &fs::read_to_string(&operation).unwrap());
            let context = format!("{}: {response}", operation.display());
            assert!(response.as_object().unwrap().keys().eq(["data"]), "{context}");
            let found = |value: &Value| !value.is_null() && *value != json!([]);
            assert!(response["data"].as_object().unwrap().values().all(found), "{context}");
        }
    }
}

#[test]
fn the_examples_conform_to_their_shapes() {
    for folder in ["observatory", "workshop"].map(|example| format!("{ROOT}/schemas/{example}")) {
        Scratch::new().run(&format!("validate --schema '{folder}/shapes.ttl' --data '{folder}/data.ttl'")).success();
    }
}

#[test]
fn a_mission_keeps_its_route_and_shows_its_designator() {
    let mission = &answer("observatory", "02-one-mission")["Mission_by_id"];
    assert_eq!(mission["cospar"], "1997-061A");
    let route = ["Venus", "Venus", "Earth", "Jupiter", "Saturn"].map(|name| json!({ "name": name }));
    assert_eq!(mission["route"], json!(route));
}

#[test]
fn the_library_joins_its_two_catalogues() {
    let found = answer("library", "04-equivalents");
    assert_eq!((&found["ours"]["count"], &found["theirs"]["count"]), (&json!(9), &json!(9)));
    assert_eq!(found["lib_Work"][0], json!({"lib_title": "Faust. Eine Tragödie", "dct_title": "Faust. Eine Tragödie"}));
}
