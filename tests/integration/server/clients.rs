//! What clients' libraries rely on: registered queries, manifests, `ETag`, traces, and cursors for each parent.

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::{DATA, NAMES, SOURCES, in_url, names, serve, site};
use crate::support::PREFIXES;
use crate::support::endpoint::Endpoint;
use crate::support::served::{Served, Site, assert_error};

fn by_hash(hash: &str) -> Value {
    json!({"extensions": {"persistedQuery": {"version": 1, "sha256Hash": hash}}})
}

#[test]
fn a_query_registers_under_its_own_hash_only() {
    let (server, hash) = (serve(""), format!("{:x}", Sha256::digest(NAMES)));
    let mut with_text = by_hash(&hash);
    with_text["query"] = "{ __typename }".into();
    server.post(&[], with_text.clone());
    assert_error(&server.post(&[], by_hash(&hash)).json(), "BAD_REQUEST", "PersistedQueryNotFound");
    with_text["query"] = NAMES.into();
    assert_eq!(server.post(&[], with_text).json(), names());
    assert_eq!(server.post(&[], by_hash(&hash)).json(), names());
}

#[test]
fn manifests_and_shared_fragments_are_stored_documents() {
    let site = site();
    let apollo = json!([{"id": "a-1", "name": "A", "type": "query", "body": "query A { City { name } }"}]);
    site.write(
        "q/apollo.json",
        &json!({"format": "apollo-persisted-query-manifest", "operations": apollo}).to_string(),
    );
    site.write("q/relay.json", &json!({"r-1": NAMES}).to_string());
    site.write("q/variables.json", r#"{"city": "ex:oslo"}"#);
    site.write("q/list.graphql", "query List { City { ...Card } } fragment Name on City { name }");
    site.write("q/other.graphql", "query Other { __typename } fragment Card on City { ...Name }");
    let server = site.serve(&format!("{SOURCES} --queries q --queries-only"));
    assert!(!server.log().contains("WARN"), "{}", server.log());
    let whole = "query List { City { ...Card } } fragment Card on City { ...Name } fragment Name on City { name }";
    for body in [
        by_hash("a-1"),
        json!({"doc_id": "r-1"}),
        json!({"id": "r-1"}),
        json!({"documentId": "List"}),
        json!({"query": whole}),
    ] {
        assert_eq!(server.post(&[], body.clone()).json(), names(), "{body}");
    }
    assert_eq!(server.post(&[], json!({"documentId": "other"})).json(), json!({"data": {"__typename": "Query"}}));
    assert_eq!(server.post(&[], json!({"documentId": "city"})).status, 400);
}

#[test]
fn a_get_is_not_sent_again_until_its_answer_changes() {
    let server = serve("--mutations");
    let again = |target: &str, tag: &str| server.send(&format!("GET {target}"), &[("If-None-Match", tag)], "");
    let target = in_url(&[("query", NAMES)]);
    for target in ["/schema.graphql", &target] {
        let tag = server.get(target).header("etag");
        let reply = again(target, &format!("\"other\", {tag}"));
        assert_eq!((reply.status, reply.header("etag"), reply.text()), (304, tag, ""));
    }
    let tag = server.get(&target).header("etag");
    server.query(r#"mutation { update_City(_id: "ex:oslo", set: {name: "Christiania"}) { name } }"#);
    assert_eq!(again(&target, &tag).status, 200);
    assert_eq!(server.get(&in_url(&[("query", "{ mayor }")])).header("etag"), "");
    assert_eq!(server.post(&[], json!({"query": NAMES})).header("etag"), "");
}

#[test]
fn a_trace_reaches_the_endpoint_and_the_log_names_the_operation() {
    let endpoint = Endpoint::with_turtle(&format!("{PREFIXES}{DATA}"));
    let server =
        site().serve(&format!("--schema shapes.ttl --endpoint {} --mutations --log-level debug", endpoint.url()));
    let parent = "00-0123456789abcdef0123456789abcdef-0123456789abcdef-01";
    let rename = r#"mutation Rename { update_City(_id: "ex:oslo", set: {name: "Christiania"}) { name } }"#;
    server.query(NAMES);
    for (sent, passed_on) in [(parent, Some(parent)), ("00-0123-01", None)] {
        endpoint.take_requests();
        server.post(&[("traceparent", sent), ("tracestate", "a=1")], json!({"query": rename}));
        let requests = endpoint.take_requests();
        assert!(!requests.is_empty());
        for request in requests {
            assert_eq!(
                request.headers.get("traceparent").map(|it| it.to_str().unwrap()),
                passed_on,
                "{}",
                request.text
            );
            assert_eq!(request.headers.contains_key("tracestate"), passed_on.is_some());
        }
    }
    let is_logged = |line: &str| line.contains("operation=\"Rename\"") && line.contains(&parent[3..35]);
    assert!(server.log().lines().any(is_logged), "{}", server.log());
}

const ALBUMS: &str = "ex:Song a sh:NodeShape, rdfs:Class ; sh:property [ sh:path ex:title ; sh:maxCount 1 ] .
    ex:Album a sh:NodeShape, rdfs:Class ; sh:property [ sh:path ex:song ; sh:class ex:Song ],
        [ sh:path (ex:tracks [ sh:zeroOrMorePath rdf:rest ] rdf:first) ; graphql:name 'tracks' ; sh:class ex:Song ] .";
const SONGS: &str = "ex:a a ex:Album ; ex:song ex:s1, ex:s2, ex:s3, [ ex:title 'Dove' ], [ ex:title 'Crow' ] ;
        ex:tracks (ex:s3 ex:s1 ex:s3 ex:s2 ex:s1) .
    ex:b a ex:Album ; ex:song ex:s1 .
    ex:s1 ex:title 'Wren' . ex:s2 ex:title 'Auk' . ex:s3 ex:title 'Kite' .";

/// The titles of the first album, two at a time.
fn page_through(server: &Served, field: &str, order: &str, is_forward: bool) -> Vec<Value> {
    let (arguments, more, cursor) = match is_forward {
        true => ("first: 2, after", "hasNextPage", "endCursor"),
        false => ("last: 2, before", "hasPreviousPage", "startCursor"),
    };
    let (mut titles, mut from) = (Vec::new(), Value::Null);
    loop {
        let selection = format!("totalCount nodes {{ title }} pageInfo {{ {more} {cursor} }}");
        let response = server.query(&format!(
            "{{ Album {{ page: {field}_connection({order} {arguments}: {from}) {{ {selection} }} }} }}"
        ));
        let page = &response["data"]["Album"][0]["page"];
        assert_eq!(page["totalCount"], 5, "{response}");
        let at = if is_forward { titles.len() } else { 0 };
        titles.splice(at..at, page["nodes"].as_array().unwrap().iter().map(|node| node["title"].clone()));
        if page["pageInfo"][more] == false || titles.len() > 5 {
            return titles;
        }
        from = page["pageInfo"][cursor].clone();
    }
}

#[test]
fn the_pages_of_a_link_add_up_to_its_list() {
    let endpoint = Endpoint::with_turtle(&format!("{PREFIXES}{SONGS}"));
    for source in ["--data data.ttl".to_owned(), format!("--endpoint {}", endpoint.url())] {
        let site = Site::new(&[("shapes.ttl", ALBUMS), ("data.ttl", SONGS)]);
        let server = site.serve(&format!("--schema shapes.ttl {source} --relay"));
        for (field, order) in itertools::iproduct!(["song", "tracks"], ["orderBy: []", "orderBy: {title: DESC}"]) {
            let whole = server.query(&format!("{{ Album {{ all: {field}({order}) {{ title }} }} }}"));
            let whole = Vec::from_iter(
                whole["data"]["Album"][0]["all"].as_array().unwrap().iter().map(|it| it["title"].clone()),
            );
            for is_forward in [true, false] {
                assert_eq!(
                    page_through(&server, field, order, is_forward),
                    whole,
                    "{source} {field} {order} {is_forward}"
                );
            }
        }
    }
}

#[test]
fn an_endpoints_blank_nodes_are_paged_once_each_for_any_parent() {
    let blank = |names: &str, between: &str| {
        Vec::from_iter(names.chars().map(|name| format!("[ ex:title '{name}' ]"))).join(between)
    };
    let album = |(id, names): (&str, &str)| {
        format!("ex:{id} a ex:Album ; ex:song {} ; ex:tracks ({}) .", blank(names, ", "), blank(names, " "))
    };
    let albums = [("a", "ABCDE"), ("b", "FGHIJ")];
    let endpoint = Endpoint::with_turtle(&format!("{PREFIXES}{}", albums.map(album).concat()));
    let server = Site::new(&[("shapes.ttl", ALBUMS)])
        .serve(&format!("--schema shapes.ttl --endpoint {} --relay", endpoint.url()));
    for is_forward in [true, false] {
        assert_eq!(page_through(&server, "tracks", "", is_forward), ["A", "B", "C", "D", "E"]);
    }
    // Relay gets the first pages of all parents together, and a later page for one parent alone.
    for field in ["song_connection", "tracks_connection"] {
        let first = server.query(&format!(
            "{{ Album {{ id page: {field}(first: 2) {{ nodes {{ title }} pageInfo {{ endCursor }} }} }} }}"
        ));
        for (place, (_, names)) in albums.iter().enumerate() {
            let album = &first["data"]["Album"][place];
            let (id, cursor) = (&album["id"], &album["page"]["pageInfo"]["endCursor"]);
            let rest = server.query(&format!(
                "{{ Album_by_id(_id: {id}) {{ page: {field}(after: {cursor}) {{ nodes {{ title }} }} }} }}"
            ));
            let pages = [album, &rest["data"]["Album_by_id"]].map(|album| album["page"]["nodes"].as_array().unwrap());
            let mut titles = Vec::from_iter(pages.into_iter().flatten().map(|node| node["title"].as_str().unwrap()));
            titles.sort_unstable();
            assert_eq!(titles.concat(), *names, "{field}");
        }
    }
}
