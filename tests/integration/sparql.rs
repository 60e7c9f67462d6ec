//! Snapshots of what an endpoint is sent for each operation of `tests/plans`, whose README says how to review them.

use std::path::Path;

use regex::Regex;
use shapegate::Gateway;

use crate::support::endpoint::Endpoint;
use crate::support::{Scratch, ask};

const NAMESPACES: [(&str, &str); 3] = [
    ("ex", "http://example.org/"),
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
];

#[test]
fn each_operation_sends_the_sparql_of_its_snapshot() {
    let plans = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/plans");
    for operation in include_str!("../plans/operations.graphql").lines() {
        let (endpoint, folder) = (Endpoint::with_turtle(include_str!("../plans/data.ttl")), Scratch::new());
        folder.write("gateway.toml", format!("endpoint = '{}'\nmutations = true", endpoint.url()));
        let builder = Gateway::builder().config(folder.path("gateway.toml"));
        let gateway = builder.schema_text(include_str!("../plans/shapes.ttl")).build().unwrap();
        endpoint.take_requests();

        let response = ask(&gateway, operation);
        assert!(response.get("errors").is_none(), "{operation} gave {response}");
        let mut requests = endpoint.take_requests();
        // Queries overlap, so they arrive in no fixed order. An update comes last.
        requests.sort_by(|a, b| (a.is_update, &a.text).cmp(&(b.is_update, &b.text)));
        let sent: Vec<String> = requests.iter().map(|request| readable(&request.text)).collect();
        let name = operation.split(' ').nth(1).unwrap();
        insta::with_settings!(
            {snapshot_path => plans.join("sparql"), prepend_module_to_snapshot => false, omit_expression => true},
            { insta::assert_snapshot!(name, format!("{operation}\n\n{}", sent.join("\n\n"))) }
        );
    }
}

/// With prefixed names, and in lines that start at the keywords.
fn readable(sparql: &str) -> String {
    let mut text = sparql.split_whitespace().collect::<Vec<_>>().join(" ");
    for (prefix, namespace) in NAMESPACES {
        let iri = Regex::new(&format!("<{}([A-Za-z]+)>", regex::escape(namespace))).unwrap();
        text = iri.replace_all(&text, format!("{prefix}:$1")).into_owned();
    }
    let keyword = Regex::new(r" (UNION|OPTIONAL|FILTER|GROUP BY|ORDER BY|\{ SELECT|DELETE|INSERT)\b").unwrap();
    keyword.replace_all(&text, "\n  $1").into_owned()
}
