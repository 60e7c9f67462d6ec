//! GraphQL over HTTP.

use std::io::Read;

use serde_json::{Value, json};

use super::{GRAPHQL_RESPONSE, NAMES, in_url, names, serve};
use crate::support::served::{JSON, assert_error};

#[test]
fn an_operation_comes_by_get_or_post() {
    let server = serve("");
    let query = "query A { __typename } query B($id: ID!) { City(_id: [$id]) { name } }";
    let variables = json!({"id": "ex:oslo"});
    let url = in_url(&[("query", query), ("operationName", "B"), ("variables", &variables.to_string())]);
    assert_eq!(server.get(&url).json(), names());
    assert_eq!(server.post(&[], json!({"query": query, "operationName": "B", "variables": variables})).json(), names());
    assert_eq!(server.post(&[], json!({"query": NAMES, "operationName": null, "variables": null})).json(), names());
    assert_eq!(server.send("POST /graphql", &[("Content-Type", "application/graphql")], NAMES).json(), names());
}

#[test]
fn the_status_of_a_refused_operation_depends_on_the_media_type() {
    let server = serve("");
    for (query, code) in [("{", "GRAPHQL_PARSE_FAILED"), ("{ nothing }", "GRAPHQL_VALIDATION_FAILED")] {
        for (headers, status, media_type) in [
            (&[][..], 200, "application/json"),
            (&[GRAPHQL_RESPONSE], 400, GRAPHQL_RESPONSE.1),
            (&[("Accept", "text/turtle")], 400, "application/json"),
        ] {
            let reply = server.post(headers, json!({"query": query}));
            assert_eq!((reply.status, reply.header("content-type")), (status, format!("{media_type}; charset=utf-8")));
            assert_error(&reply.json(), code, "");
            assert_eq!(reply.json().get("data"), None);
        }
    }
    assert_eq!(server.post(&[GRAPHQL_RESPONSE], json!({"query": NAMES})).status, 200);
}

#[test]
fn a_malformed_request_gets_a_status_and_a_reason() {
    let server = serve("");
    let good = json!({"query": NAMES}).to_string();
    for (line, headers, body, status, reason) in [
        ("POST /graphql", &[JSON][..], "{", 400, "not valid JSON"),
        ("POST /graphql", &[JSON], "{}", 400, "no `query`"),
        ("POST /graphql", &[JSON], "[]", 400, "batches"),
        ("POST /graphql", &[JSON], r#"{"query": 1}"#, 400, "`query` must be a string"),
        ("POST /graphql", &[JSON], r#"{"query": "{a}", "variables": []}"#, 400, "`variables`"),
        ("GET /graphql?query=a&query=b", &[], "", 400, "twice"),
        ("GET /graphql?query=a&variables=x", &[], "", 400, "variables is not valid JSON"),
        ("POST /graphql", &[], &good, 415, "application/json"),
        ("POST /graphql", &[("Content-Type", "application/json; charset=utf-16")], &good, 415, "UTF-8"),
        ("POST /graphql", &[JSON, ("Accept", "image/png")], &good, 406, "text/turtle"),
        ("PUT /graphql", &[JSON], &good, 405, "GET or POST"),
    ] {
        let reply = server.send(line, headers, body);
        assert_eq!(reply.status, status, "{line} {body}");
        assert_error(&reply.json(), "BAD_REQUEST", reason);
    }
}

#[test]
fn accept_picks_a_syntax_of_rdf() {
    let server = serve("");
    let ask = |accept| server.post(&[("Accept", accept)], json!({"query": NAMES}));
    let triples = ask("application/json;q=0.5, application/n-triples");
    assert_eq!(triples.header("content-type"), "application/n-triples");
    assert!(triples.text().contains("<http://example.org/oslo> <http://example.org/name> \"Oslo\" ."));
    assert_eq!(ask("text/turtle").header("content-type"), "text/turtle; charset=utf-8");
    assert!(ask("application/ld+json").json().get("@context").is_some());
}

#[test]
fn warnings_about_rdf_go_to_a_header() {
    let server = super::site();
    server.write("data.ttl", "ex:oslo a ex:City ; ex:people 'many' .");
    let server = server.serve(super::SOURCES);
    let reply = server.post(&[("Accept", "text/turtle")], json!({"query": "{ City { people } }"}));
    assert_eq!(reply.header("shapegate-warnings"), "VALUE_MISMATCH");
}

#[test]
fn accept_language_picks_a_single_value() {
    let server = serve("");
    let reply = server.post(&[("Accept-Language", "en;q=0.5, de-AT")], json!({"query": "{ City { motto } }"}));
    assert_eq!(reply.json()["data"]["City"][0]["motto"], "Einig");
    assert_eq!(reply.header("vary"), "Accept, Accept-Encoding, Accept-Language");
}

#[test]
fn a_long_number_in_a_variable_keeps_every_digit() {
    let server = serve("");
    let query = "query ($n: Integer) { City(where: {people: {eq: $n}}) { name } }";
    let ask = |number: &str| {
        server.post(&[], json!({"query": query, "variables": {"n": number.parse::<Value>().unwrap()}})).json()
    };
    assert_eq!(ask("123456789012345678901234567890"), names());
    assert_eq!(ask("123456789012345678901234567891"), json!({"data": {"City": []}}));
}

#[test]
fn a_response_is_compressed_if_that_is_asked_for_and_worthwhile() {
    let server = serve("");
    let gzip = [("Accept-Encoding", "gzip, br")];
    assert_eq!(server.post(&gzip, json!({"query": NAMES})).json(), names());
    let long = json!({"query": format!("{{ {}: __typename }}", "a".repeat(40_000))});
    let pairs = [
        (server.post(&[], long.clone()), server.post(&gzip, long)),
        (server.get("/schema.graphql"), server.send("GET /schema.graphql", &gzip, "")),
    ];
    for (plain, zipped) in pairs {
        assert_eq!([plain.header("content-encoding"), zipped.header("content-encoding")], ["", "gzip"]);
        let mut unzipped = String::new();
        flate2::read::GzDecoder::new(&zipped.body[..]).read_to_string(&mut unzipped).unwrap();
        assert_eq!(unzipped, plain.text());
    }
}

#[test]
fn the_other_routes_answer() {
    let server = serve("");
    assert!(server.get("/schema.graphql").text().contains("type City"));
    assert!(server.get("/").header("content-type").starts_with("text/html"));
    assert_eq!(["/health", "/ready", "/nothing"].map(|route| server.get(route).status), [200, 200, 404]);
}
