//! Tokens and roles over HTTP.

use serde_json::{Value, json};

use crate::cases::token::{SECRET, token};
use crate::support::PREFIXES;
use crate::support::served::{Reply, Served, Site, assert_error, eventually};

const SCHEMA: &str = "ex:Note a sh:NodeShape, rdfs:Class ; sh:property
    [ sh:path ex:text ; sh:datatype xsd:string ; sh:maxCount 1 ], [ sh:path ex:cost ; sh:datatype xsd:int ; sh:maxCount 1 ] .";
const DATA: &str = "ex:a a ex:Note ; ex:text 'open' ; ex:cost 1 . ex:b a ex:Note ; ex:text 'closed' ; ex:cost 2 .";
const AUTH: &str = "schema = 'schema.ttl'\ndata = 'data.ttl'\n\
    [auth]\nissuer = 'https://login.example.org/'\naudience = 'cases'\nsecret-env = 'SECRET'\nroles-claim = 'realm.roles'\n";
const ROLES: &str = "[[role]]\nid = 'editor'\nallow.Note.read = true\n\
    [[role]]\nid = 'guest'\nallow.Note = { read = '{ text: { eq: \"open\" } }', hide = ['cost'] }\n";

fn site() -> Site {
    let (schema, data) = (format!("{PREFIXES}{SCHEMA}"), format!("{PREFIXES}{DATA}"));
    let site = Site::new(&[("schema.ttl", &schema), ("data.ttl", &data), ("gateway.toml", &format!("{AUTH}{ROLES}"))]);
    site.env("SECRET", SECRET).env("ADMIN", "open-sesame")
}

fn serve(flags: &str) -> Served {
    site().serve(&format!("--config gateway.toml {flags}"))
}

fn holding(roles: &[&str]) -> String {
    token(&json!({"realm": {"roles": roles}}))
}

fn count(server: &Served, token: &str, role: Option<&str>) -> Reply {
    let bearer = format!("Bearer {token}");
    let headers =
        Vec::from_iter([("Authorization", &*bearer)].into_iter().chain(role.map(|id| ("Shapegate-Role", id))));
    server.post(&headers, json!({"query": "{ Note_aggregate { count } }"}))
}

fn counted(reply: Reply) -> Value {
    reply.json()["data"]["Note_aggregate"]["count"].take()
}

#[test]
fn the_header_picks_among_the_roles_that_a_token_holds() {
    let (server, both) = (serve(""), holding(&["guest", "editor"]));
    assert_eq!(counted(count(&server, &both, None)), 2);
    assert_eq!(counted(count(&server, &both, Some("guest"))), 1);
    for reply in [count(&server, &holding(&["guest"]), Some("editor")), count(&server, &holding(&["cook"]), None)] {
        assert_eq!(reply.status, 403);
        assert_error(&reply.json(), "FORBIDDEN", "role");
    }
    assert_eq!(server.post(&[], json!({"query": "{ __typename }"})).status, 401);
}

#[test]
fn a_bad_token_is_refused_and_never_logged() {
    let server = serve("--log-level trace");
    let with = |name: &str, value: Value| token(&json!({"realm": {"roles": ["editor"]}, name: value}));
    let sound = holding(&["editor"]);
    let (signed, _) = sound.rsplit_once('.').unwrap();
    let bad = [
        (with("exp", json!(1.5e9)), "expired"),
        (with("exp", Value::Null), "no expiry"),
        (with("nbf", json!(9e9)), "not valid yet"),
        (with("aud", json!(["other"])), "audience"),
        (with("iss", json!("https://login.example.org")), "issuer"),
        (format!("{signed}.{}", holding(&["guest"]).rsplit('.').next().unwrap()), "not signed by"),
        (format!("{signed}."), "not a signed"),
        ("..".to_owned(), "not a signed"),
    ];
    for (token, cause) in &bad {
        let reply = count(&server, token, None);
        assert_eq!(reply.status, 401, "{cause}");
        assert_error(&reply.json(), "UNAUTHENTICATED", cause);
    }
    for token in [with("exp", json!(9_000_000_000.25)), with("aud", json!(["other", "cases"]))] {
        assert_eq!(counted(count(&server, &token, None)), 2);
    }
    assert!(!server.log().contains("eyJ"));
}

#[test]
fn only_the_unrestricted_token_gets_the_whole_schema_the_metrics_and_the_sparql() {
    let (server, guest) = (serve("--token-env ADMIN --explain"), holding(&["guest"]));
    let get = |route: &str, token: &str| {
        server.send(&format!("GET {route}"), &[("Authorization", &format!("Bearer {token}"))], "")
    };
    assert!(get("/schema.graphql", "open-sesame").text().contains("cost"));
    let own = get("/schema.graphql", &guest);
    assert!(own.text().contains("type Note") && !own.text().contains("cost"));
    assert_eq!(
        [get("/metrics", "open-sesame"), get("/metrics", &guest), server.get("/metrics")].map(|it| it.status),
        [200, 403, 401]
    );
    assert!(count(&server, "open-sesame", None).json()["extensions"]["sparql"].is_array());
    assert_eq!(count(&server, &guest, None).json(), json!({"data": {"Note_aggregate": {"count": 1}}}));
}

#[test]
fn watching_reloads_the_rules_and_never_drops_them() {
    let (server, guest) = (serve("--watch"), holding(&["guest"]));
    server.site.write("gateway.toml", &format!("{AUTH}{}", ROLES.replace("eq: \"open\"", "exists: true")));
    eventually(|| counted(count(&server, &guest, None)) == 2);
    server.site.write("gateway.toml", "schema = 'schema.ttl'\ndata = 'data.ttl'\n");
    eventually(|| server.log().contains("lost its roles"));
    assert_eq!(server.post(&[], json!({"query": "{ __typename }"})).status, 401);
}

#[test]
fn a_server_that_could_admit_nobody_does_not_start() {
    assert!(site().env("SECRET", "").refusal("serve --config gateway.toml").contains("SECRET is not set"));
    let site = site();
    site.write("gateway.toml", &format!("schema = 'schema.ttl'\n{ROLES}"));
    assert!(
        site.refusal("serve --config gateway.toml").contains("gateway.toml:3: no caller could have the role `editor`")
    );
}
