//! Result syntaxes, datasets, proxies, row caps and concurrency.

use serde_json::{Value, json};

use super::{FILMS, TITLES, endpoint, serve, site, titles};
use crate::support::endpoint::Fault;
use crate::support::served::{assert_error, eventually};

fn many_films(director: impl Fn(usize) -> String) -> String {
    let film =
        |i| format!("ex:f{i:02} a ex:Film ; ex:title 't{}' ; ex:tag 'a', 'b' ; ex:director {} .", i % 7, director(i));
    (0..23).map(film).collect()
}

#[test]
fn results_come_as_xml_or_zipped() {
    let films =
        endpoint("ex:f1 a ex:Film ; ex:title ' <Æ> & \"b\"\\n' ; ex:tag '' ; ex:director [ ex:name 'Zed'@en ] .");
    let server = serve(&films, "");
    let expected = json!({"data": {"Film": [{"title": " <Æ> & \"b\"\n", "tag": [""], "director": {"name": "Zed"}}]}});
    for (xml, gzip) in [(true, false), (false, true), (true, true)] {
        films.script().xml = xml;
        films.script().gzip = gzip;
        assert_eq!(server.query("{ Film { title tag director { name } } }"), expected);
    }
    assert!(films.take_requests().iter().all(|seen| seen.headers["accept-encoding"] == "gzip"));
}

#[test]
fn only_the_given_graphs_are_read() {
    let films = endpoint(&format!("ex:g1 {{ {FILMS} }} ex:g2 {{ ex:f2 a ex:Film }} ex:f3 a ex:Film ."));
    let server = site(&films.url(), "graph = ['http://example.org/g1']").serve("--config gateway.toml");
    assert_eq!(server.query(TITLES), titles());
}

#[test]
fn requests_go_through_the_proxy_of_the_environment() {
    let (films, proxy) = (endpoint(""), endpoint(FILMS));
    let behind = || site(&films.url(), "").env("HTTP_PROXY", proxy.url().trim_end_matches("/sparql"));
    assert_eq!(behind().serve("--config gateway.toml").query(TITLES), titles());
    assert!(proxy.take_requests().iter().all(|seen| seen.target == films.url()));
    let direct = behind().env("NO_PROXY", "127.0.0.1").serve("--config gateway.toml");
    assert_eq!(direct.query(TITLES), json!({"data": {"Film": []}}));
}

#[test]
fn a_row_cap_changes_no_answer() {
    let films = endpoint(&many_films(|i| format!("ex:p{}", i % 3)));
    let server = serve(&films, "");
    let query = "{ all: Film { _id tag director { _id } } Film_aggregate { count }
        page: Film(orderBy: [{title: DESC}], offset: 3, limit: 12) { _id title } last: Film(order: DESC, limit: 9) { _id } }";
    let expected = server.query(query);
    assert_eq!(expected["data"]["all"].as_array().unwrap().len(), 23);
    let uncapped = films.take_requests().len();
    for cap in [1, 5, 23] {
        films.script().row_cap = Some(cap);
        assert_eq!(server.query(query), expected, "cap {cap}");
        assert!(films.take_requests().len() > uncapped);
    }
}

#[test]
fn blank_nodes_cross_pages_only_where_their_labels_last() {
    let films = endpoint(&many_films(|i| format!("[ ex:name 'n{i}' ]")));
    let server = serve(&films, "");
    let query = "{ Film { director { name } } }";
    let expected = server.query(query);
    assert_eq!(expected["data"]["Film"][22]["director"]["name"], "n22");
    films.script().row_cap = Some(5);
    assert_error(&server.query(query), "SERVICE_FAILED", "row cap");

    // Virtuoso's labels are IRIs to its queries.
    let virtuoso = endpoint(&many_films(|i| format!("<nodeID://b{i}> . <nodeID://b{i}> ex:name 'n{i}'")));
    virtuoso.script().row_cap = Some(5);
    virtuoso.script().virtuoso = true;
    let server = serve(&virtuoso, "");
    assert_eq!(server.query(query), expected);
    let first = server.query("{ Film(limit: 1) { director { _id name } } }")["data"]["Film"][0]["director"].take();
    assert!(first["_id"].as_str().unwrap().starts_with("_:") && first["name"] == "n0", "{first}");
}

#[test]
fn probes_are_few_and_sent_once() {
    let films = endpoint(FILMS);
    let server = site(&films.url(), "").serve("--config gateway.toml");
    assert!(films.take_requests().len() <= 6);
    assert_eq!(server.query(TITLES), titles());
    assert_eq!(films.take_requests().len(), 1);
}

#[test]
fn an_odd_engine_that_was_missed_at_the_start_is_probed_by_the_first_request() {
    let mut films = endpoint("ex:f1 a ex:Film ; ex:director <nodeID://b1> . <nodeID://b1> ex:name 'Zed' .");
    films.script().virtuoso = true;
    films.stop();
    let server = serve(&films, "");
    films.resume();
    let expected = json!([{"director": {"name": "Zed"}}]);
    let response = server.query("{ a: Film { director { name } } b: Film { director { name } } }");
    assert_eq!(response, json!({"data": {"a": expected, "b": expected}}));
}

#[test]
fn explain_shows_the_reads_and_the_update_of_a_mutation() {
    let films = endpoint(FILMS);
    let server = serve(&films, "--mutations --explain");
    for directive in ["@dryRun", ""] {
        let response = server.query(&format!(
            r#"mutation {directive} {{ update_Film(_id: "ex:f1", set: {{title: "Quay"}}) {{ _id }} }}"#
        ));
        let entries =
            response["extensions"]["sparql"].as_array().unwrap().iter().filter(|entry| entry["engine"] == "sparql");
        let explained: Vec<&str> = entries.map(|entry| entry["query"].as_str().unwrap()).collect();
        let sent = films.take_requests();
        assert!(explained.last().unwrap().contains("INSERT DATA"), "{response}");
        assert_eq!(explained.len(), sent.len() + usize::from(!directive.is_empty()), "{response}");
    }
}

#[test]
fn a_trial_statement_is_written_once_and_leaves_no_trace() {
    let films = endpoint(&format!("ex:g1 {{ {FILMS} }}"));
    let server = serve(&films, "--mutations");
    let updates = ["Quay", "Pier"].map(|title| {
        let response = server
            .query(&format!(r#"mutation {{ update_Film(_id: "ex:f1", set: {{title: "{title}"}}) {{ title }} }}"#));
        assert_eq!(response, json!({"data": {"update_Film": {"title": title}}}));
        films.take_requests().iter().filter(|seen| seen.is_update).count()
    });
    assert_eq!(updates, [3, 1]);
    assert_eq!(films.store().len().unwrap(), 3);
}

#[test]
fn queries_under_way_are_capped() {
    let films = endpoint(FILMS);
    let server = serve(&films, "--timeout 600");
    films.script().lasting_fault = Some(Fault::Hang);
    let _clients: Vec<_> = (0..40).map(|_| server.begin(TITLES)).collect();
    eventually(|| server.metric("shapegate_requests_running") == Some(40) && films.script().hanging >= 16);
    films.script().lasting_fault = None;
    assert_eq!(server.get("/ready").status, 200, "a probe does not wait its turn");
    assert_eq!(films.script().hanging, 16);
}

#[test]
fn a_cursor_from_one_gateway_works_on_another() {
    let films = endpoint(&many_films(|_| "ex:p1".into()));
    let gateways = [serve(&films, ""), serve(&films, "")];
    let query = "query ($after: String) { page: Film_connection(orderBy: [{title: ASC}], first: 4, after: $after) {
        nodes { _id } pageInfo { endCursor } } }";
    let (mut seen, mut cursor) = (Vec::new(), Value::Null);
    for gateway in gateways.iter().cycle().take(6) {
        let response = gateway.post(&[], json!({"query": query, "variables": {"after": cursor}})).json();
        seen.extend(response["data"]["page"]["nodes"].as_array().unwrap().clone());
        cursor = response["data"]["page"]["pageInfo"]["endCursor"].clone();
    }
    assert_eq!(Value::from(seen), gateways[0].query("{ Film(orderBy: [{title: ASC}]) { _id } }")["data"]["Film"]);
}
