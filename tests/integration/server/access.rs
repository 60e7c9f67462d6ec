//! Who may read and write.

use serde_json::json;

use super::{NAMES, SOURCES, in_url, names, serve, site};
use crate::support::served::assert_error;

const DELETE: &str = r#"mutation { delete_City(_id: ["ex:oslo"]) }"#;

#[test]
fn the_token_guards_data_schema_and_metrics() {
    let server = site().env("TOKEN", "open-sesame").serve(&format!("{SOURCES} --token-env TOKEN --log-level trace"));
    for target in [&in_url(&[("query", NAMES)]), "/schema.graphql", "/metrics"] {
        let ask = |value| server.send(&format!("GET {target}"), &[("Authorization", value)], "");
        for reply in [server.get(target), ask("Bearer open"), ask("Basic open-sesame"), ask("open-sesame")] {
            assert_eq!((reply.status, &*reply.header("www-authenticate")), (401, "Bearer"));
            assert_error(&reply.json(), "UNAUTHENTICATED", "");
        }
        assert_eq!(ask("bearer open-sesame").status, 200);
    }
    assert_eq!(["/", "/health", "/ready"].map(|route| server.get(route).status), [200; 3]);
    assert!(!server.log().contains("sesame"));
}

#[test]
fn a_token_that_is_not_set_stops_the_start() {
    assert!(site().env("TOKEN", "").refusal(&format!("serve {SOURCES} --token-env TOKEN")).contains("TOKEN"));
}

#[test]
fn mutations_off_loopback_need_a_token() {
    assert!(site().refusal(&format!("serve {SOURCES} --mutations --bind 0.0.0.0:0")).contains("--token-env"));
}

#[test]
fn a_mutation_needs_a_json_post() {
    let server = serve("--mutations");
    let by_get = server.get(&in_url(&[("query", DELETE)]));
    assert_eq!((by_get.status, &*by_get.header("allow")), (405, "POST"));
    let as_json = json!({"query": DELETE}).to_string();
    for (media_type, body) in
        [("text/plain", &*as_json), ("application/x-www-form-urlencoded", &as_json), ("application/graphql", DELETE)]
    {
        assert_eq!(server.send("POST /graphql", &[("Content-Type", media_type)], body).status, 415);
    }
    assert_eq!(server.query(NAMES), names());
    assert_eq!(server.query(DELETE), json!({"data": {"delete_City": 1}}));
}

#[test]
fn a_foreign_host_is_refused_on_every_route() {
    let server = serve("--allow-host api.example");
    for target in [&in_url(&[("query", NAMES)]), "/", "/schema.graphql", "/metrics"] {
        let ask = |host| server.send(&format!("GET {target}"), &[("Host", host)], "");
        assert_eq!(["other.example", "api.example", "127.0.0.1:1"].map(|host| ask(host).status), [403, 200, 200]);
        assert_error(&ask("other.example").json(), "BAD_REQUEST", "--allow-host");
    }
}

#[test]
fn cors_is_off_by_default() {
    let server = serve("");
    let origin = ("Origin", "https://app.example");
    let preflight = server.send("OPTIONS /graphql", &[origin, ("Access-Control-Request-Method", "POST")], "");
    for reply in [preflight, server.post(&[origin], json!({"query": NAMES}))] {
        assert_eq!(reply.header("access-control-allow-origin"), "");
    }
}

#[test]
fn cors_admits_the_listed_origins_and_a_preflight_needs_no_token() {
    let server = site().env("TOKEN", "t").serve(&format!("{SOURCES} --token-env TOKEN --cors https://app.example/"));
    let origin = ("Origin", "https://app.example");
    let wishes =
        [origin, ("Access-Control-Request-Method", "POST"), ("Access-Control-Request-Headers", "authorization")];
    let preflight = server.send("OPTIONS /graphql", &wishes, "");
    assert_eq!((preflight.status, &*preflight.header("access-control-allow-headers")), (200, "authorization"));
    let refused = server.post(&[origin], json!({"query": NAMES}));
    assert_eq!((refused.status, &*refused.header("access-control-allow-origin")), (401, origin.1));
    let stranger =
        server.post(&[("Origin", "https://other.example"), ("Authorization", "Bearer t")], json!({"query": NAMES}));
    assert_eq!(stranger.header("access-control-allow-origin"), "");
    let vary = stranger.header("vary");
    assert!(vary.contains("origin") && vary.contains("Accept-Language"), "{vary}");
}

#[test]
fn no_introspection_hides_the_schema() {
    let server = serve("--no-introspection");
    assert_eq!(server.get("/schema.graphql").status, 404);
    for query in ["{ __schema { types { name } } }", r#"{ __type(name: "City") { name } }"#] {
        assert_error(&server.query(query), "GRAPHQL_VALIDATION_FAILED", "");
    }
    assert_eq!(server.query("{ City { __typename } }"), json!({"data": {"City": [{"__typename": "City"}]}}));
}
