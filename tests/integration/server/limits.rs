//! What one client, and all of them together, may cost.

use serde_json::json;

use super::{NAMES, names, serve, serve_stuck};
use crate::support::served::{JSON, assert_error, eventually};

const HEAD: &str = "POST /graphql HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n";

#[test]
fn a_body_past_the_limit_gets_413_however_it_is_sent() {
    let server = serve("--max-body 100");
    let body = json!({"query": NAMES}).to_string();
    assert_eq!(server.send("POST /graphql", &[JSON], &format!("{body:100}")).json(), names());
    let chunk = format!("{HEAD}Transfer-Encoding: chunked\r\n\r\n65\r\n{body:101}\r\n");
    for reply in [
        server.send("POST /graphql", &[JSON], &format!("{body:101}")),
        server.send("POST /graphql", &[JSON], &" ".repeat(20_000_000)),
        server.connect().write(&format!("{HEAD}Content-Length: 999999999999\r\n\r\n")).reply(),
        server.connect().write(&chunk).reply(),
    ] {
        assert_eq!(reply.status, 413);
        assert_error(&reply.json(), "LIMIT_EXCEEDED", "--max-body");
    }
}

#[test]
fn each_limit_names_its_flag_and_the_server_goes_on() {
    let server = serve("--max-depth 4 --max-fields 30 --max-values 10");
    let aliases =
        |count| format!("{{ City {{ {} }} }}", (0..count).map(|i| format!("a{i}: name ")).collect::<String>());
    for (query, flag) in [
        ("{ City { twin { twin { twin { twin { name } } } } } }".into(), "--max-depth"),
        (format!("{{ City(where: {}{{}}{}) {{ name }} }}", "{_not: ".repeat(3000), "}".repeat(3000)), "--max-depth"),
        (aliases(31), "--max-fields"),
        (aliases(20), "limit"),
    ] {
        assert_error(&server.query(&query), "LIMIT_EXCEEDED", flag);
        assert_eq!(server.query(NAMES), names());
    }
}

#[test]
fn deep_json_in_a_variable_exceeds_the_depth() {
    let server = serve("");
    for depth in [40, 3000, 100_000] {
        let filter = format!("{}{{}}{}", r#"{"_not":"#.repeat(depth), "}".repeat(depth));
        let body = format!(
            r#"{{"query": "query ($w: City_where) {{ City(where: $w) {{ name }} }}", "variables": {{"w": {filter}}}}}"#
        );
        let reply = server.send("POST /graphql", &[JSON], &body);
        assert_eq!(reply.status, 200);
        assert_error(&reply.json(), "LIMIT_EXCEEDED", "--max-depth");
    }
}

#[test]
fn a_time_out_stops_the_work() {
    let (server, endpoint) = serve_stuck("--timeout 1");
    assert_error(&server.query(NAMES), "TIMEOUT", "--timeout");
    eventually(|| endpoint.script().hanging == 0);
}

#[test]
fn a_client_that_hangs_up_cancels_its_queries() {
    let (server, endpoint) = serve_stuck("--timeout 600");
    let connection = server.begin(NAMES);
    eventually(|| endpoint.script().hanging > 0);
    drop(connection);
    eventually(|| endpoint.script().hanging == 0 && server.metric("shapegate_requests_running") == Some(0));
}

#[test]
fn a_slow_client_is_cut_off() {
    let server = serve("--client-timeout 0.3");
    let (mut idle, mut in_head, mut in_body) = (server.connect(), server.connect(), server.connect());
    in_head.write(HEAD);
    assert_eq!(in_body.write(&format!("{HEAD}Content-Length: 9\r\n\r\n{{")).reply().status, 408);
    assert_eq!([idle.read_to_end(), in_head.read_to_end(), in_body.read_to_end()], [0; 3]);
}

#[test]
fn a_client_that_does_not_read_is_cut_off() {
    let site = super::site();
    site.write("data.ttl", &format!("ex:oslo a ex:City ; ex:name '{}' .", "o".repeat(100_000)));
    let server = site.serve(&format!("{} --client-timeout 0.5", super::SOURCES));
    let aliases: String = (0..200).map(|i| format!("a{i}: name ")).collect();
    let mut connection = server.begin(&format!("{{ City {{ {aliases} }} }}"));
    eventually(|| server.metric(r#"shapegate_requests_total{status="200"}"#) == Some(1));
    eventually(|| server.metric("shapegate_connections") == Some(1));
    assert!(connection.read_to_end() < 200 * 100_000);
}

#[test]
fn slow_requests_do_not_hold_up_quick_ones() {
    let (server, _endpoint) = serve_stuck("--timeout 600");
    let _slow: Vec<_> = (0..64).map(|_| server.begin(NAMES)).collect();
    eventually(|| server.metric("shapegate_requests_running") == Some(64));
    assert_eq!(server.query("{ __typename }"), json!({"data": {"__typename": "Query"}}));
}

#[test]
fn overload_is_shed_and_passes() {
    let (server, endpoint) = serve_stuck("--timeout 600 --max-requests 2");
    let running = [server.begin(NAMES), server.begin(NAMES)];
    eventually(|| server.metric("shapegate_requests_running") == Some(2));
    for mut connection in (0..30).map(|_| server.begin(NAMES)).collect::<Vec<_>>() {
        let reply = connection.reply();
        assert_eq!((reply.status, &*reply.header("retry-after")), (503, "1"));
        assert_error(&reply.json(), "LIMIT_EXCEEDED", "overloaded");
    }
    assert_eq!(server.get("/health").status, 200);
    endpoint.script().lasting_fault = None;
    drop(running);
    eventually(|| server.query(NAMES) == names());
}

#[test]
fn sixty_four_busy_clients_are_all_served() {
    let server = serve("");
    let mut connections: Vec<_> = (0..64).map(|_| server.begin(NAMES)).collect();
    for _ in 0..5 {
        for connection in &mut connections {
            assert_eq!(connection.reply().json(), names());
            connection.request("POST /graphql", &[JSON], &json!({"query": NAMES}).to_string());
        }
    }
}
