//! Reloading, metrics, logs and stopping.

use serde_json::{Value, json};

use super::{DATA, NAMES, SHAPES, SOURCES, names, serve, site};
use crate::support::served::{Served, Site, eventually};

fn cities(server: &Served) -> Value {
    let response = server.query(NAMES);
    assert_eq!(response.get("errors"), None);
    response["data"]["City"].as_array().unwrap().iter().map(|city| city["name"].clone()).collect()
}

#[test]
fn a_changed_file_is_swapped_in_and_a_broken_one_is_not() {
    let server = serve("--watch");
    server.site.write("data.ttl", &DATA.replace("Oslo", "Olso"));
    eventually(|| cities(&server) == json!(["Olso"]));

    server.site.write("shapes.ttl", "ex:City a a a .");
    eventually(|| server.log().contains("shapes.ttl:1"));
    assert_eq!(cities(&server), json!(["Olso"]));
    assert_eq!(server.metric(r#"shapegate_reloads_total{outcome="failed"}"#), Some(1));
    assert!(!server.get("/schema.graphql").text().contains("slogan"));

    server.site.write("shapes.ttl", &SHAPES.replace("motto", "slogan"));
    eventually(|| server.get("/schema.graphql").text().contains("slogan"));
}

#[test]
fn the_configuration_the_queries_and_new_files_are_watched() {
    let config = |data| format!("schema = ['shapes.ttl']\ndata = ['{data}']\nqueries = 'queries'\nwatch = true");
    let files =
        [("shapes.ttl", SHAPES), ("a/oslo.ttl", DATA), ("queries/a.graphql", NAMES), ("gateway.toml", &config("a"))];
    let server = Site::new(&files).serve("--config gateway.toml");
    server.site.write("a/deep/rome.ttl", "ex:rome a ex:City ; ex:name 'Rome' .");
    eventually(|| cities(&server) == json!(["Oslo", "Rome"]));

    server.site.write("queries/b.graphql", NAMES);
    eventually(|| server.post(&[], json!({"documentId": "b"})).status == 200);

    // The folder is named before it exists, so it has to be watched although that reload fails.
    server.site.write("gateway.toml", &config("b"));
    eventually(|| server.log().contains("cannot reload"));
    server.site.write("b/oslo.ttl", DATA);
    eventually(|| cities(&server) == json!(["Oslo"]));
}

#[test]
fn a_watched_file_that_has_become_empty_is_broken_until_it_is_written_again() {
    let data = format!("{}{DATA}", crate::support::PREFIXES);
    let server = Site::new(&[("shapes.ttl", SHAPES), ("data.trig", &data)])
        .serve("--schema shapes.ttl --data data.trig --watch");
    let before = cities(&server);
    server.site.write("data.trig", "");
    eventually(|| server.log().contains("has become empty"));
    server.site.write("shapes.ttl", &format!("{SHAPES}\n# changed"));
    eventually(|| server.log().matches("has become empty").count() > 1);
    assert_eq!(cities(&server), before);
    server.site.write("data.trig", "# none");
    eventually(|| cities(&server) == json!([]));
}

#[test]
fn a_server_that_started_watching_goes_on_if_its_configuration_stops_saying_so() {
    let config = |watch| format!("schema = ['shapes.ttl']\ndata = ['data.ttl']\nqueries = 'queries'\nwatch = {watch}");
    let site = site();
    site.write("queries/a.graphql", NAMES);
    site.write("gateway.toml", &config(true));
    let server = site.serve("--config gateway.toml");
    server.site.write("gateway.toml", &config(false));
    eventually(|| server.log().contains("reloaded"));
    assert!(server.log().contains("at its next start"));

    server.site.write("queries/b.graphql", NAMES);
    eventually(|| server.log().matches("reloaded").count() == 2);
    assert_eq!(server.post(&[], json!({"documentId": "b"})).status, 200);
    server.site.write("data.ttl", &DATA.replace("Oslo", "Olso"));
    eventually(|| cities(&server) == json!(["Olso"]));
}

#[test]
fn writes_outlast_a_reload_unless_the_statements_have_changed() {
    let data = format!("{DATA} ex:oslo ex:mayor [ ex:name 'Anne' ] .");
    let json_ld = r#"{"http://example.org/p": {"http://example.org/q": 1}}"#;
    let site = Site::new(&[("shapes.ttl", SHAPES), ("data/oslo.ttl", &data), ("data/more.jsonld", json_ld)]);
    let server = site.serve("--schema shapes.ttl --data data --watch --mutations");
    assert!(server.log().contains("until exit, or until --watch"));
    server.query(r#"mutation { insert_City(input: {_id: "ex:rome", name: "Rome"}) { name } }"#);
    for (done, file) in ["data/package.json", "data/other.json"].into_iter().enumerate() {
        server.site.write(file, r#"{"not": "JSON-LD"}"#);
        eventually(|| server.log().matches("reloaded").count() > done);
        assert_eq!(cities(&server), json!(["Oslo", "Rome"]));
    }
    assert!(!server.log().contains("is dropped"));

    server.site.write("data/oslo.ttl", &data.replace("Oslo", "Olso"));
    eventually(|| cities(&server) == json!(["Olso"]));
    assert!(server.log().contains("is dropped"));
}

#[test]
fn a_file_that_is_not_rdf_neither_causes_a_reload_nor_holds_one_up() {
    let site = Site::new(&[("shapes.ttl", SHAPES), ("data/oslo.ttl", DATA)]);
    let server = site.serve("--schema shapes.ttl --data data --watch");
    server.site.write("data/rome.ttl", "ex:rome a ex:City ; ex:name 'Rome' .");
    let mut lines = String::new();
    eventually(|| {
        lines.push_str("12:00 all is well\n");
        server.site.write("data/nohup.out", &lines);
        server.site.write("data/server.log", &format!("{{\"said\": {lines:?}}}"));
        cities(&server) == json!(["Oslo", "Rome"])
    });
    assert_eq!(server.log().matches("reloaded").count(), 1);
}

#[test]
fn a_persisted_document_that_breaks_keeps_its_last_good_text() {
    let site = site();
    site.write("queries/a.graphql", NAMES);
    let server = site.serve(&format!("{SOURCES} --queries queries --watch"));
    server.site.write("queries/a.graphql", "{ City { nam");
    eventually(|| server.log().contains("reloaded"));
    assert!(server.log().contains("a.graphql:1"));
    assert_eq!(server.post(&[], json!({"documentId": "a"})).json(), names());
}

#[test]
fn metrics_come_in_the_format_that_their_media_type_names() {
    let server = serve("");
    server.query(NAMES);
    let older = server.get("/metrics").text().to_owned();
    assert!(older.contains("# TYPE shapegate_requests_total counter\n") && !older.contains("# EOF"), "{older}");
    let open = server.send("GET /metrics", &[("Accept", "application/openmetrics-text")], "").text().to_owned();
    assert!(open.contains("# TYPE shapegate_requests counter\n") && open.ends_with("# EOF\n"), "{open}");
}

#[test]
fn metrics_count_requests_and_errors_under_fixed_labels() {
    let server = serve("");
    server.query("query Secret { City { name } }");
    server.query("{ nothing }");
    server.get("/graphql");
    server.get("/secret");
    assert_eq!(server.metric(r#"shapegate_requests_total{status="200"}"#), Some(2));
    assert_eq!(server.metric(r#"shapegate_requests_total{status="400"}"#), Some(1));
    assert_eq!(server.metric(r#"shapegate_errors_total{code="GRAPHQL_VALIDATION_FAILED"}"#), Some(1));
    assert_eq!(server.metric("shapegate_request_duration_seconds_count"), Some(3));
    assert!(!server.get("/metrics").text().contains("ecret"));
}

#[test]
fn requests_are_logged_only_on_demand() {
    let quiet = serve("");
    let before = quiet.log();
    assert_eq!(quiet.query(NAMES), names());
    assert_eq!(quiet.log(), before);

    let talkative = serve("--log-level debug --log-format json --mutations");
    talkative.query(NAMES);
    let events: Vec<Value> = talkative.log().lines().map(|line| line.parse().expect(line)).collect();
    assert!(events.iter().any(|event| event["message"] == "request" && event["status"] == 200), "{events:?}");
}

#[test]
fn a_port_that_is_taken_is_named() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    assert!(site().refusal(&format!("serve {SOURCES} --bind {address}")).contains(&address));
}

#[cfg(unix)]
#[test]
fn a_signal_lets_running_requests_finish() {
    use crate::support::endpoint::Fault;

    for signal in ["TERM", "INT"] {
        let (mut server, endpoint) = super::serve_stuck("");
        endpoint.script().lasting_fault = None;
        endpoint.script().faults.push_back(Fault::Reply(503, vec![("retry-after", "1".into())], String::new()));
        let (mut idle, mut running) = (server.connect(), server.begin(NAMES));
        eventually(|| endpoint.script().faults.is_empty());
        let kill = format!("kill -{signal} {}", server.child.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert_eq!(idle.read_to_end(), 0);
        assert_eq!(running.reply().json(), names());
        assert_eq!(server.child.wait().unwrap().code(), Some(0));
    }
}
