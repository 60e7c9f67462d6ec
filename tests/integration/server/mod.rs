//! `shapegate serve`, from the outside.

mod access;
mod clients;
mod documents;
mod limits;
mod operating;
mod protocol;
mod subscriptions;

use serde_json::{Value, json};

use crate::support::PREFIXES;
use crate::support::endpoint::{Endpoint, Fault};
use crate::support::served::{Served, Site};

const SHAPES: &str = "ex:City a sh:NodeShape ; sh:targetClass ex:City ; sh:property
    [ sh:path ex:name ; sh:maxCount 1 ], [ sh:path ex:motto ; sh:maxCount 1 ], [ sh:path ex:twin ; sh:class ex:City ],
    [ sh:path ex:people ; sh:datatype xsd:integer ; sh:maxCount 1 ] .";
const DATA: &str = "ex:oslo a ex:City ; ex:name 'Oslo' ; ex:motto 'United'@en, 'Einig'@de ; ex:twin ex:oslo ;
    ex:people 123456789012345678901234567890 .";
const SOURCES: &str = "--schema shapes.ttl --data data.ttl";
const NAMES: &str = "{ City { name } }";
const GRAPHQL_RESPONSE: (&str, &str) = ("Accept", "application/graphql-response+json");

fn site() -> Site {
    Site::new(&[("shapes.ttl", SHAPES), ("data.ttl", DATA)])
}

fn serve(flags: &str) -> Served {
    site().serve(&format!("{SOURCES} {flags}"))
}

/// A server whose reads of data never end, until the endpoint's fault is cleared.
fn serve_stuck(flags: &str) -> (Served, Endpoint) {
    let endpoint = Endpoint::with_turtle(&format!("{PREFIXES}{DATA}"));
    let server = site().serve(&format!("--schema shapes.ttl --endpoint {} {flags}", endpoint.url()));
    endpoint.script().lasting_fault = Some(Fault::Hang);
    (server, endpoint)
}

fn names() -> Value {
    json!({"data": {"City": [{"name": "Oslo"}]}})
}

fn in_url(parameters: &[(&str, &str)]) -> String {
    format!("/graphql?{}", form_urlencoded::Serializer::new(String::new()).extend_pairs(parameters).finish())
}
