//! Persisted documents.

use serde_json::json;
use sha2::{Digest, Sha256};

use super::{NAMES, SOURCES, in_url, names, site};
use crate::support::served::{Served, assert_error};

const LIST: &str = "query List { City { name } }\n";
const TWO: &str =
    "query Kind { __typename }\n# A comment.\nquery Names { City { ...Name } }\nfragment Name on City { name }";

fn serve(flags: &str) -> Served {
    let site = site();
    site.write("queries/list.graphql", LIST);
    site.write("queries/more/two.gql", TWO);
    site.write("queries/stale.graphql", "{\n  City { name mayor }\n}");
    site.write("queries/README.md", "Not an operation.");
    site.serve(&format!("{SOURCES} --queries queries {flags}"))
}

#[test]
fn a_document_is_found_by_its_hash_its_file_or_its_operation() {
    let server = serve("--queries-only");
    let hash = format!("{:x}", Sha256::digest(LIST));
    for id in [&format!("sha256:{hash}"), "list", "list.graphql", "List", "Names"] {
        assert_eq!(server.post(&[], json!({"documentId": id})).json(), names(), "{id}");
        assert_eq!(server.get(&in_url(&[("documentId", id)])).json(), names(), "{id}");
    }
    assert_eq!(server.post(&[], json!({"documentId": "more/two", "operationName": "Names"})).json(), names());
    assert_eq!(server.post(&[], json!({"documentId": "list", "query": ""})).json(), names());
    let apollo = |hash: &str| json!({"extensions": {"persistedQuery": {"version": 1, "sha256Hash": hash}}});
    assert_eq!(server.post(&[], apollo(&hash)).json(), names());
    assert_eq!(server.post(&[], apollo("00")).json()["errors"][0]["message"], "PersistedQueryNotFound");
    let unknown = server.post(&[], json!({"documentId": "README"}));
    assert_eq!(unknown.status, 400);
    assert_error(&unknown.json(), "BAD_REQUEST", "README");
}

#[test]
fn a_file_saved_on_windows_is_found_by_either_hash() {
    let (site, saved) = (site(), format!("\u{FEFF}{}", LIST.replace('\n', "\r\n")));
    site.write("queries/list.graphql", &saved);
    let server = site.serve(&format!("{SOURCES} --queries queries"));
    for text in [&saved, LIST] {
        let id = format!("sha256:{:x}", Sha256::digest(text));
        assert_eq!(server.post(&[], json!({"documentId": id})).json(), names(), "{text:?}");
    }
}

#[test]
fn queries_only_takes_the_stored_texts_in_any_layout_and_no_others() {
    let server = serve("--queries-only");
    for text in [LIST, "query List{City{name,}}", "fragment Name on City{name} query Names{City{...Name}}"] {
        assert_eq!(server.query(text), names());
    }
    let hash = format!("{:x}", Sha256::digest(LIST));
    for text in
        [NAMES, "query Names { City { ...Name } } fragment Name on City { people }", "{__schema{description}}", ""]
    {
        let reply = server.post(&[], json!({"query": text, "extensions": {"persistedQuery": {"sha256Hash": hash}}}));
        assert_eq!(reply.status, 403, "{text}");
        assert_error(&reply.json(), "BAD_REQUEST", "--queries-only");
    }
    assert_eq!(server.post(&[], json!({"query": NAMES, "documentId": "list"})).status, 400);
}

#[test]
fn an_invalid_document_is_reported_at_the_start() {
    let server = serve("");
    assert!(server.log().contains("stale.graphql:2"), "{}", server.log());
    assert_error(&server.post(&[], json!({"documentId": "stale"})).json(), "GRAPHQL_VALIDATION_FAILED", "mayor");
    assert_eq!(server.query(NAMES), names());
}

#[test]
fn the_folder_must_be_there() {
    assert!(site().refusal(&format!("serve {SOURCES} --queries absent")).contains("absent"));
    assert!(site().refusal(&format!("serve {SOURCES} --queries-only")).contains("--queries"));
}
