//! Subscriptions, over WebSockets and as Server-Sent Events.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use serde_json::{Value, json};
use tungstenite::client::ClientRequestBuilder;
use tungstenite::{Message, WebSocket};

use super::{DATA, NAMES, SOURCES, in_url, serve, site};
use crate::support::PREFIXES;
use crate::support::endpoint::{Endpoint, Fault};
use crate::support::served::{Served, assert_error, eventually};

const LIVE: &str = "--subscriptions --mutations";
const OSLO: &str = r#"subscription { City_by_id(_id: "ex:oslo") { name } }"#;
const EVENTS: (&str, &str) = ("Accept", "text/event-stream");
const RUNS: &str = "shapegate_subscription_runs_total";

fn named(name: &str) -> Value {
    json!({"data": {"City_by_id": {"name": name}}})
}

#[track_caller]
fn write(server: &Served, field: &str) {
    let response = server.query(&format!("mutation {{ {field} {{ _id }} }}"));
    assert_eq!(response["errors"], Value::Null);
}

fn rename(server: &Served, name: &str) {
    write(server, &format!(r#"update_City(_id: "ex:oslo", set: {{name: "{name}"}})"#));
}

struct Events(BufReader<TcpStream>);

impl Events {
    /// HTTP/1.0 keeps the stream free of chunks.
    fn open(server: &Served, query: &str) -> Self {
        let mut stream = server.connect().into_stream();
        write!(stream, "GET {} HTTP/1.0\r\nAccept: text/event-stream\r\n\r\n", in_url(&[("query", query)])).unwrap();
        Self(BufReader::new(stream))
    }

    /// The data of the next event, which for `complete` is null. `None` if the stream ends.
    fn next(&mut self) -> Option<Value> {
        let data = (&mut self.0).lines().find_map(|line| Some(line.unwrap().strip_prefix("data:")?.to_owned()))?;
        Some(serde_json::from_str(&data).unwrap_or_default())
    }
}

struct Socket(WebSocket<TcpStream>);

impl Socket {
    fn open(server: &Served) -> Self {
        let request = ClientRequestBuilder::new("ws://localhost/graphql".parse().unwrap());
        Self(
            tungstenite::client(request.with_sub_protocol("graphql-transport-ws"), server.connect().into_stream())
                .unwrap()
                .0,
        )
    }

    fn ready(server: &Served, payload: Value) -> Self {
        let mut socket = Self::open(server);
        assert_eq!(
            socket.send(json!({"type": "connection_init", "payload": payload})).next()["type"],
            "connection_ack"
        );
        socket
    }

    fn send(&mut self, message: Value) -> &mut Self {
        self.0.send(Message::text(message.to_string())).unwrap();
        self
    }

    fn subscribe(&mut self, id: &str, query: &str) -> &mut Self {
        self.send(json!({"type": "subscribe", "id": id, "payload": {"query": query}}))
    }

    /// A message, or the code of a close.
    fn next(&mut self) -> Value {
        match self.0.read().unwrap() {
            Message::Text(text) => serde_json::from_str(&text).unwrap(),
            Message::Close(frame) => u16::from(frame.unwrap().code).into(),
            _ => self.next(),
        }
    }
}

#[test]
fn every_kind_of_read_follows_the_writes() {
    for flags in ["", "--no-index"] {
        let server = serve(&format!("{LIVE} {flags}"));
        let fields = [
            "City { name }",
            r#"City_by_id(_id: "ex:rome") { name }"#,
            "City_aggregate { count max { people } }",
            r#"City(where: {name: {startsWith: "R"}}) { _id }"#,
            r#"City(where: {twin: {_id: {eq: "ex:rome"}}}) { twin(limit: 1, order: DESC) { name } }"#,
            "City_connection(orderBy: {people: ASC}, first: 1) { totalCount nodes { twin_aggregate { count } } }",
            r#"_search(text: "roma") { text }"#,
        ];
        let mut streams =
            fields.map(|field| (Events::open(&server, &format!("subscription {{ {field} }}")), Value::Null));
        for change in [
            r#"insert_City(input: {_id: "ex:rome", name: "Urbs", people: 3})"#,
            r#"update_City(_id: "ex:rome", set: {name: "Roma"})"#,
            r#"update_City(_id: "ex:oslo", add: {twin: {_id: "ex:rome"}})"#,
            r#"update_City(_id: "ex:oslo", set: {people: 1})"#,
            r#"update_City(_id: "ex:rome", set: {name: null})"#,
        ] {
            write(&server, change);
            for (field, (events, latest)) in fields.iter().zip(&mut streams) {
                let expected = server.query(&format!("{{ {field} }}"));
                assert_eq!(expected["errors"], Value::Null);
                while *latest != expected {
                    *latest = events.next().unwrap();
                }
            }
        }
    }
}

#[test]
fn alike_subscriptions_run_once_and_only_for_what_they_read() {
    let server = serve(LIVE);
    let mut streams = [(); 3].map(|()| Events::open(&server, OSLO));
    streams.iter_mut().for_each(|events| assert_eq!(events.next(), Some(named("Oslo"))));
    write(&server, r#"insert_City(input: {_id: "ex:rome", name: "Rome"})"#);
    write(&server, r#"update_City(_id: "ex:oslo", set: {people: 1})"#);
    server.query(r#"mutation @dryRun { update_City(_id: "ex:oslo", set: {name: "Never"}) { _id } }"#);
    assert_eq!(server.metric(RUNS), Some(1));
    rename(&server, "Christiania");
    streams.iter_mut().for_each(|events| assert_eq!(events.next(), Some(named("Christiania"))));
    assert_eq!((server.metric(RUNS), server.metric("shapegate_subscriptions")), (Some(2), Some(3)));
    drop(streams);
    eventually(|| server.metric("shapegate_subscriptions") == Some(0));
}

#[test]
fn an_endpoint_is_polled_and_its_failure_ends_nothing() {
    let endpoint = Endpoint::with_turtle(&format!("{PREFIXES}{DATA}"));
    let flags = format!("--schema shapes.ttl --endpoint {} {LIVE}", endpoint.url());
    let (server, other) =
        (site().serve(&format!("{flags} --poll 0.05")), site().serve(&format!("{flags} --poll 3600")));
    let [mut events, mut others] = [&server, &other].map(|server| Events::open(server, OSLO));
    assert_eq!((events.next(), others.next()), (Some(named("Oslo")), Some(named("Oslo"))));
    eventually(|| server.metric(RUNS) > Some(2));
    rename(&other, "Christiania");
    assert_eq!((events.next(), others.next()), (Some(named("Christiania")), Some(named("Christiania"))));
    endpoint.script().lasting_fault = Some(Fault::status(400));
    assert_eq!(events.next().unwrap()["errors"][0]["extensions"]["code"], "SERVICE_FAILED");
    endpoint.script().lasting_fault = None;
    while events.next().unwrap() != named("Christiania") {}
}

#[test]
fn new_labels_of_an_endpoints_blank_nodes_are_no_change() {
    let endpoint = Endpoint::with_turtle(&format!("{PREFIXES}{DATA} ex:oslo ex:twin [ a ex:City ] ."));
    let server = site().serve(&format!("--schema shapes.ttl --endpoint {} {LIVE} --relay --poll 0.05", endpoint.url()));
    let live =
        "subscription { City_connection { edges { cursor node { id name twin_connection { edges { cursor } } } } } }";
    let mut events = Events::open(&server, live);
    assert!(events.next().unwrap().to_string().contains("_:endpoint"));
    eventually(|| server.metric(RUNS) > Some(3));
    rename(&server, "Christiania");
    assert!(events.next().unwrap().to_string().contains("Christiania"));
}

#[test]
fn a_query_over_a_websocket_is_logged_and_traced() {
    let endpoint = Endpoint::with_turtle(&format!("{PREFIXES}{DATA}"));
    let server = site().serve(&format!("--schema shapes.ttl --endpoint {} {LIVE} --log-level debug", endpoint.url()));
    let parent = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
    let request = ClientRequestBuilder::new("ws://localhost/graphql".parse().unwrap());
    let request = request.with_sub_protocol("graphql-transport-ws").with_header("traceparent", parent);
    let mut socket = Socket(tungstenite::client(request, server.connect().into_stream()).unwrap().0);
    socket.send(json!({"type": "connection_init"})).next();
    assert_eq!(socket.subscribe("1", &format!("query Names {NAMES}")).next()["type"], "next");
    assert_eq!(endpoint.take_requests().last().unwrap().headers["traceparent"], parent);
    eventually(|| server.log().lines().any(|line| line.contains("\"Names\"") && line.contains(&parent[3..35])));
}

#[test]
fn a_slow_client_skips_to_the_latest_answer() {
    let server = serve(LIVE);
    // The answers add up to several times what a connection's buffers hold.
    let copies: String = (0..50).map(|number| format!("copy{number}: name ")).collect();
    let mut events = Events::open(&server, &format!("subscription {{ City {{ {copies} }} }}"));
    events.next();
    (0..60).for_each(|number| rename(&server, &format!("<{number}>{}", "x".repeat(10_000))));
    let answers = events.0.lines().map(Result::unwrap).filter(|line| line.starts_with("data:"));
    assert!(answers.take_while(|answer| !answer.contains("<59>")).count() < 45);
}

#[test]
fn a_subscription_needs_the_flag_a_stream_and_a_known_origin() {
    assert_error(&serve("").query(OSLO), "GRAPHQL_VALIDATION_FAILED", "--subscriptions");
    let server = serve("--subscriptions --mutations --cors https://app.example --max-subscriptions 1");
    assert_error(&server.query(OSLO), "BAD_REQUEST", "text/event-stream");
    let mutation = in_url(&[("query", r#"mutation { delete_City(_id: "ex:oslo") } # subscription"#)]);
    assert_eq!(server.send(&format!("GET {mutation}"), &[EVENTS], "").status, 405);

    let upgrade = [
        ("Connection", "Upgrade"),
        ("Upgrade", "websocket"),
        ("Sec-WebSocket-Version", "13"),
        ("Sec-WebSocket-Key", "a"),
    ];
    for (origin, is_known) in
        [("http://localhost", true), ("https://app.example", true), ("http://localhost:1", false), ("null", false)]
    {
        let status = server.send("GET /graphql", &[&upgrade[..], &[("Origin", origin)]].concat(), "").status;
        assert_eq!(status, if is_known { 101 } else { 403 }, "{origin}");
        assert_eq!(
            server.post(&[EVENTS, ("Origin", origin)], json!({"query": NAMES})).status == 200,
            is_known,
            "{origin}"
        );
    }

    let mut invalid = Events::open(&server, "subscription { mayor }");
    assert_error(&invalid.next().unwrap(), "GRAPHQL_VALIDATION_FAILED", "mayor");
    assert_eq!((invalid.next(), invalid.next()), (Some(Value::Null), None));
    let mut only = Events::open(&server, OSLO);
    assert_eq!(only.next(), Some(named("Oslo")));
    assert_error(&server.post(&[EVENTS], json!({"query": OSLO})).json(), "LIMIT_EXCEEDED", "--max-subscriptions");
}

#[test]
fn a_websocket_keeps_to_its_protocol() {
    let server = serve(LIVE);
    assert_eq!(Socket::open(&server).subscribe("1", OSLO).next(), 4401);
    assert_eq!(Socket::open(&serve("--subscriptions --client-timeout 1")).next(), 4408);
    assert_eq!(Socket::ready(&server, json!({})).send(json!({"type": "connection_init"})).next(), 4429);
    assert_eq!(Socket::ready(&server, json!({})).send(json!({"type": "start"})).next(), 4400);

    let mut socket = Socket::ready(&server, json!({"Accept-Language": "de"}));
    assert_eq!(socket.send(json!({"type": "ping"})).next(), json!({"type": "pong"}));
    let refused = socket.subscribe("1", "subscription { mayor }").next();
    assert_eq!(
        (&refused["type"], &refused["payload"][0]["extensions"]["code"]),
        (&json!("error"), &json!("GRAPHQL_VALIDATION_FAILED"))
    );
    let motto = socket.subscribe("1", "{ subscription: City { motto } }").next();
    assert_eq!(motto["payload"], json!({"data": {"subscription": [{"motto": "Einig"}]}}));
    assert_eq!(socket.next(), json!({"id": "1", "type": "complete"}));
    assert_eq!(socket.subscribe("1", OSLO).next(), json!({"id": "1", "type": "next", "payload": named("Oslo")}));
    socket.send(json!({"type": "complete", "id": "1"}));
    eventually(|| server.metric("shapegate_subscriptions") == Some(0));
    assert_eq!(socket.subscribe("1", OSLO).next()["payload"], named("Oslo"));
    assert_eq!(socket.subscribe("1", OSLO).next(), 4409);
}

#[test]
fn a_reload_and_a_stop_end_subscriptions() {
    let mut server = serve("--subscriptions --watch");
    let open = |server: &Served, name: &str| {
        let (mut events, mut socket) = (Events::open(server, OSLO), Socket::ready(server, Value::Null));
        assert_eq!((events.next(), &socket.subscribe("1", OSLO).next()["payload"]), (Some(named(name)), &named(name)));
        (events, socket)
    };
    let (mut events, mut socket) = open(&server, "Oslo");
    server.site.write("data.ttl", "ex:oslo a ex:City ; ex:name 'Christiania' .");
    assert_eq!((events.next(), socket.next()), (None, json!(1012)));
    if cfg!(unix) {
        let (mut events, mut socket) = open(&server, "Christiania");
        std::process::Command::new("sh").args(["-c", &format!("kill {}", server.child.id())]).status().unwrap();
        assert_eq!((events.next(), socket.next()), (None, json!(1001)));
        assert!(server.child.wait().unwrap().success());
    }
}

#[test]
fn each_caller_follows_what_its_role_reads() {
    let site = site().env("SECRET", crate::cases::token::SECRET).env("ADMIN", "open");
    site.write(
        "roles.toml",
        r#"auth = { issuer = "https://login.example.org/", audience = "cases", secret-env = "SECRET" }
           [[role]]
           id = "authenticated"
           allow.City.read = '{ name: { eq: $city } }'"#,
    );
    let server = site.serve(&format!("{SOURCES} {LIVE} --config roles.toml --token-env ADMIN"));
    assert_eq!(Socket::open(&server).send(json!({"type": "connection_init"})).next(), 4403);
    assert_eq!(server.post(&[EVENTS], json!({"query": OSLO})).status, 401);
    let token = |city: &str| crate::cases::token::token(&json!({ "city": city }));
    let mut first = Socket::ready(&server, json!({"headers": {"authorization": format!("Bearer {}", token("Oslo"))}}));
    let mut second = Socket::ready(&server, json!({"token": token("Christiania")}));
    let hidden = json!({"data": {"City_by_id": null}});
    assert_eq!(first.subscribe("1", OSLO).next()["payload"], named("Oslo"));
    assert_eq!(second.subscribe("1", OSLO).next()["payload"], hidden);
    let mutation = r#"mutation { update_City(_id: "ex:oslo", set: {name: "Christiania"}) { _id } }"#;
    server.post(&[("Authorization", "Bearer open")], json!({"query": mutation}));
    assert_eq!((&first.next()["payload"], &second.next()["payload"]), (&hidden, &named("Christiania")));
}
