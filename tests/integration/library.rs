//! The builder of a gateway.

use serde_json::json;
use shapegate::Gateway;

use crate::support::endpoint::Endpoint;
use crate::support::{self, Scratch};

const SCHEMA: &str = "ex:Town a rdfs:Class . ex:twin rdfs:domain ex:Town ; rdfs:range ex:Town .";

#[test]
fn a_configuration_files_and_texts_add_up() {
    let folder = Scratch::new();
    folder.write("a.toml", "schema = 'schema.ttl'\nnaming = 'local'\nlang = 'nl'").turtle("schema.ttl", SCHEMA);
    folder.turtle("data.ttl", "ex:a a ex:Town ; rdfs:label 'Gent'@nl, 'Gand'@fr .");
    let builder = support::builder("", "<b> a ex:Town ; ex:twin ex:a .").config(folder.path("a.toml"));
    let builder = builder.data(folder.path("data.ttl")).base("urn:x:/").prefix("t", "http://example.org/");
    let gateway = builder.languages(["fr"]).inverse_fields(true).build().unwrap();
    assert_eq!(
        support::ask(&gateway, r#"{ Town_by_id(_id: "t:a") { label twin_inverse { _id } } }"#),
        json!({"data": {"Town_by_id": {"label": ["Gand"], "twin_inverse": [{"_id": "urn:x:/b"}]}}})
    );
}

#[test]
fn the_first_mistake_is_the_error() {
    let error = |builder: shapegate::GatewayBuilder| builder.build().err().unwrap().to_string();
    assert!(
        error(Gateway::builder().graph("no iri").base("neither")).starts_with("graph: `no iri` is not an absolute IRI")
    );
    assert!(error(support::builder(SCHEMA, "\nex:a ex:b")).starts_with("data text 1:2: "));
    assert!(error(Gateway::builder()).contains("no schema and no data"));
}

#[test]
fn notices_are_kept_for_the_caller() {
    let gateway = support::builder(SCHEMA, "ex:a a ex:Town .").mutations(true).build().unwrap();
    assert_eq!(gateway.notices(), ["files are never rewritten: writes to --data last until exit"]);
}

#[test]
fn it_builds_inside_a_runtime_and_without_its_endpoint() {
    let mut endpoint = Endpoint::empty();
    endpoint.stop();
    let gateway = support::block_on(async { support::builder(SCHEMA, "").endpoint(endpoint.url()).build() }).unwrap();
    assert!(gateway.notices()[0].starts_with("the service `endpoint` could not be asked"), "{:?}", gateway.notices());
    assert_eq!(support::ask(&gateway, "{ ex_Town { _id } }")["errors"][0]["extensions"]["code"], "SERVICE_FAILED");
    assert!(Gateway::builder().endpoint(endpoint.url()).build().is_err());
}
