//! Reading from SPARQL endpoints as they really behave.

mod credentials;
mod faults;
mod init;
mod protocol;

use serde_json::{Value, json};

use crate::support::PREFIXES;
use crate::support::endpoint::Endpoint;
use crate::support::served::{Served, Site};

const SHAPES: &str = "
    ex:Film a sh:NodeShape ; sh:targetClass ex:Film ; sh:property [ sh:path ex:title ; sh:maxCount 1 ],
        [ sh:path ex:tag ], [ sh:path ex:director ; sh:class ex:Person ; sh:maxCount 1 ] .
    ex:Person a sh:NodeShape ; sh:targetClass ex:Person ; sh:property [ sh:path ex:name ; sh:maxCount 1 ] .";
const FILMS: &str = "ex:f1 a ex:Film ; ex:title 'Harbour' ; ex:director ex:p1 .";
const TITLES: &str = "{ Film { title } }";

fn endpoint(turtle: &str) -> Endpoint {
    Endpoint::with_turtle(&format!("{PREFIXES}{turtle}"))
}

/// A configuration whose first service is `films`; `more` goes on in that service's table.
fn site(url: &str, more: &str) -> Site {
    let config = format!("schema = ['shapes.ttl']\n[[service]]\nid = 'films'\nendpoint = '{url}'\n{more}");
    Site::new(&[("shapes.ttl", SHAPES), ("gateway.toml", &config)])
}

/// The requests of start-up are forgotten.
fn serve(endpoint: &Endpoint, flags: &str) -> Served {
    let server = site(&endpoint.url(), "").serve(&format!("--config gateway.toml {flags}"));
    endpoint.take_requests();
    server
}

fn titles() -> Value {
    json!({"data": {"Film": [{"title": "Harbour"}]}})
}
