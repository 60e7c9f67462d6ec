//! `load` into an endpoint. `stores.rs` and `tests/external/store.py` test stores on disk.

use std::collections::HashSet;

use crate::support::Scratch;
use crate::support::command::{finish, words};
use crate::support::endpoint::{Endpoint, Fault};

const OLD: &str = "@prefix ex: <http://example.org/> .
    ex:a ex:p ex:old . ex:g { ex:a ex:p ex:old } ex:h { ex:a ex:p ex:old } ex:i { ex:a ex:p ex:old }";

fn statements(endpoint: &Endpoint) -> Vec<String> {
    let short = |line: String| line.replace("<http://example.org/", "").replace('>', "");
    let mut lines: Vec<String> = endpoint.store().iter().map(|quad| short(quad.unwrap().to_string())).collect();
    lines.sort();
    lines
}

fn numbered(count: usize, statement: impl Fn(usize) -> String) -> String {
    (0..count).map(statement).collect()
}

#[test]
fn graphs_are_replaced_and_dropped_and_the_rest_is_added_to() {
    let (scratch, endpoint) = (Scratch::new(), Endpoint::with_turtle(OLD));
    scratch.turtle("new.trig", "ex:a ex:p ex:new . ex:g { ex:a ex:p ex:new }");
    let load =
        format!("load --endpoint {} --replace-graphs --drop-graph http://example.org/h new.trig", endpoint.url());
    let output = scratch.run(&load);
    assert_eq!(output.success(), "");
    assert!(output.stderr.contains("named graphs only") && output.stderr.contains("loaded 2 statements"), "{output:?}");
    assert_eq!(statements(&endpoint), ["a p new", "a p new g", "a p old", "a p old i"]);

    scratch.run(&format!("load --endpoint {} --drop-graph http://example.org/i", endpoint.url())).success();
    assert_eq!(statements(&endpoint), ["a p new", "a p new g", "a p old"]);
}

#[test]
fn a_graph_that_takes_several_updates_is_emptied_once() {
    let (scratch, endpoint) = (Scratch::new(), Endpoint::with_turtle(OLD));
    scratch.turtle("new.ttl", &numbered(1200, |n| format!("ex:a ex:p {n} .\n")));
    let flags = "--replace-graphs --write-graph http://example.org/g new.ttl";
    scratch.run(&format!("load --endpoint {} {flags}", endpoint.url())).success();
    assert!(endpoint.take_requests().len() > 1);
    assert_eq!(statements(&endpoint).iter().filter(|line| line.ends_with(" g")).count(), 1200);
}

#[test]
fn a_blank_node_is_one_node_in_its_file_and_another_in_the_next_load() {
    let (scratch, endpoint) = (Scratch::new(), Endpoint::empty());
    let starts = numbered(400, |n| format!("ex:a ex:p _:x{n} . _:y{n} ex:q {n} .\n"));
    let links = numbered(400, |n| format!("ex:g {{ _:x{n} ex:p _:y{n} }}\n"));
    scratch.turtle("blank.trig", &format!("{starts}{links}"));
    for loads in 1..=2 {
        scratch.run(&format!("load --endpoint {} blank.trig", endpoint.url())).success();
        assert!(endpoint.take_requests().len() > 1);
        let lines = statements(&endpoint);
        let nodes: HashSet<&str> =
            lines.iter().flat_map(|line| line.split(' ')).filter(|term| term.starts_with("_:")).collect();
        assert_eq!((lines.len(), nodes.len()), (1200 * loads, 800 * loads));
    }
}

#[test]
fn text_stays_text() {
    let (scratch, endpoint) = (Scratch::new(), Endpoint::empty());
    let literal = r#""\" } .\n } ; DROP ALL \\u0022""#;
    scratch.turtle("text.trig", &format!("ex:g {{ [] ex:p {literal} }}"));
    scratch.run(&format!("load --endpoint {} text.trig", endpoint.url())).success();
    assert!(statements(&endpoint)[0].ends_with(&format!(" p {literal} g")), "{:?}", statements(&endpoint));
}

#[test]
fn nothing_is_sent_unless_every_file_can_be() {
    let (scratch, endpoint) = (Scratch::new(), Endpoint::with_turtle(OLD));
    scratch.turtle("good.ttl", &numbered(1200, |n| format!("ex:a ex:p {n} .\n")));
    scratch.turtle("syntax.ttl", "\nex:a ex:p .").turtle("graph.trig", "_:g { ex:a ex:p 1 }");
    scratch.turtle("iri.ttl", "ex:a ex:p <http://example.org/a|b> .");
    for (file, cause) in [("syntax.ttl", "syntax.ttl:2"), ("graph.trig", "blank node"), ("iri.ttl", "a|b")] {
        let load = format!("load --endpoint {} --drop-graph http://example.org/g good.ttl {file}", endpoint.url());
        scratch.run(&load).refused(&[cause]);
    }
    assert!(endpoint.take_requests().is_empty());
}

#[test]
fn a_failure_half_way_says_how_far_the_load_came() {
    let (scratch, endpoint) = (Scratch::new(), Endpoint::empty());
    scratch.turtle("data.ttl", &numbered(1200, |n| format!("ex:a ex:p {n} .\n")));
    endpoint.script().faults.extend([Fault::status(204), Fault::status(500)]);
    scratch.run(&format!("load --endpoint {} data.ttl", endpoint.url())).refused(&["500 of the 1200 statements"]);
    assert_eq!(endpoint.take_requests().len(), 2);
}

#[test]
fn credentials_come_from_the_environment() {
    let (scratch, endpoint) = (Scratch::new(), Endpoint::empty());
    scratch.turtle("data.ttl", "ex:a ex:p 1 .");
    let mut load = scratch.command(words(&format!("load --endpoint {} --bearer-env TOKEN data.ttl", endpoint.url())));
    finish(load.env("TOKEN", "sesame"), b"").success();
    assert_eq!(endpoint.take_requests()[0].headers["authorization"], "Bearer sesame");
}

#[test]
fn a_write_graph_is_replaced_even_by_nothing() {
    let (scratch, endpoint) = (Scratch::new(), Endpoint::with_turtle(OLD));
    let flags = "--replace-graphs --write-graph http://example.org/g empty.ttl";
    scratch.write("empty.ttl", "").run(&format!("load --endpoint {} {flags}", endpoint.url())).success();
    assert_eq!(statements(&endpoint), ["a p old", "a p old h", "a p old i"]);
}

#[test]
fn a_refused_update_points_to_the_update_endpoint_unless_there_is_one() {
    let (scratch, endpoint) = (Scratch::new(), Endpoint::empty());
    endpoint.script().lasting_fault = Some(Fault::status(415));
    let load = format!("load --endpoint {} new.ttl", endpoint.url());
    scratch.turtle("new.ttl", "ex:a ex:p 1 .").run(&load).refused(&["415", "--update-endpoint"]);
    let output = scratch.run(&format!("{load} --update-endpoint {}", endpoint.url()));
    assert!(output.stderr.contains("415") && !output.stderr.contains("--update-endpoint"), "{output:?}");
}
