//! `--max-depth` and `--max-fields`.

use serde_json::{Value, json};
use shapegate::Gateway;

use super::{TOWNS, ask_with, assert_answered, assert_refused, towns};
use crate::support::{self, Scratch, ask};

const LIMIT: &str = "LIMIT_EXCEEDED";

fn nested(open: &str, core: &str, close: &str, levels: usize) -> String {
    format!("{}{core}{}", open.repeat(levels), close.repeat(levels))
}

/// With this many levels of fields.
fn selections(levels: usize) -> String {
    format!("{{ Town {{ {} }} }}", nested("twin { ", "_id", " }", levels - 2))
}

/// With this many levels of objects.
fn negations(levels: usize) -> String {
    format!("{{ Town(where: {}) {{ _id }} }}", nested("{_not: ", "{}", "}", levels - 1))
}

/// `body` gives a fragment's selections from the spread of the next.
fn chain(length: usize, body: impl Fn(&str) -> String) -> String {
    let links: String =
        (0..length).map(|n| format!("fragment F{n} on Town {{ {} }} ", body(&format!("...F{}", n + 1)))).collect();
    format!("{{ Town {{ ...F0 }} }} {links} fragment F{length} on Town {{ _id }}")
}

fn repeated(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(" ")
}

fn configured(toml: &str) -> Gateway {
    let folder = Scratch::new();
    folder.write("limits.toml", toml);
    support::builder(TOWNS, "ex:a a ex:Town ; ex:twin ex:a .").config(folder.path("limits.toml")).build().unwrap()
}

#[test]
fn selections_and_values_may_be_as_deep_as_the_limit_and_no_deeper() {
    let gateway = towns();
    for document in [selections, negations] {
        assert_answered(&ask(&gateway, &document(32)));
        for levels in [33, 60, 3000, 100_000] {
            assert_refused(&ask(&gateway, &document(levels)), LIMIT, "--max-depth");
        }
    }
    for levels in [40, 3000] {
        let lists = format!("{{ Town(_id: {}) {{ _id }} }}", nested("[", "", "]", levels));
        assert_refused(&ask(&gateway, &lists), LIMIT, "--max-depth");
    }
}

#[test]
fn variables_have_the_same_depth_as_literals() {
    let gateway = towns();
    let query = "query ($where: Town_where) { Town(where: $where) { _id } }";
    let conjunctions = |levels| json!({"where": (1..levels).fold(json!({}), |inner, _| json!({"_and": [inner]}))});
    assert_answered(&ask_with(&gateway, query, &conjunctions(32)));
    assert_refused(&ask_with(&gateway, query, &conjunctions(33)), LIMIT, "--max-depth");
    let default =
        format!("query ($w: Town_where = {}) {{ Town(where: $w) {{ _id }} }}", nested("{_not: ", "{}", "}", 40));
    assert_refused(&ask(&gateway, &default), LIMIT, "--max-depth");
}

#[test]
fn depth_counts_through_fragments_wherever_they_are_spread() {
    let gateway = towns();
    assert_answered(&ask(&gateway, &chain(30, |next| format!("twin {{ {next} }}"))));
    assert_refused(&ask(&gateway, &chain(31, |next| format!("twin {{ {next} }}"))), LIMIT, "--max-depth");
    let twice = format!(
        "{{ Town {{ ...F {} }} }} fragment F on Town {{ {} }}",
        nested("twin { ", "...F", " }", 20),
        nested("twin { ", "_id", " }", 20)
    );
    assert_refused(&ask(&gateway, &twice), LIMIT, "--max-depth");
}

#[test]
fn fields_are_counted_as_if_fragments_were_expanded() {
    let gateway = towns();
    let aliases = |count| format!("{{ {} }}", repeated(count, |n| format!("a{n}: __typename")));
    assert_answered(&ask(&gateway, &aliases(10_000)));
    for document in [aliases(10_001), aliases(20_000), chain(40, |next| format!("{next} {next}"))] {
        assert_refused(&ask(&gateway, &document), LIMIT, "--max-fields");
    }
    assert_refused(&ask(&gateway, &chain(90, |next| format!("{next} {next}"))), LIMIT, "--max-fields");
}

#[test]
fn each_operation_has_its_own_count() {
    let gateway = configured("max-fields = 3");
    let request = shapegate::Request::new("query A { Town { _id name } } query B { Town { _id size } }");
    assert!(!support::block_on(gateway.execute(request.operation_name("B"))).has_errors());
    assert_refused(&ask(&gateway, "{ Town { _id name size } }"), LIMIT, "--max-fields");
}

#[test]
fn long_chains_and_cycles_of_fragments_are_refused() {
    let gateway = towns();
    assert_answered(&ask(&gateway, &chain(99, str::to_owned)));
    assert_refused(&ask(&gateway, &chain(10_000, str::to_owned)), LIMIT, "--max-depth");
    assert_refused(&ask(&gateway, &nested("{ ... ", "{ __typename }", " }", 200)), LIMIT, "--max-depth");
    for start in ["...A", "_id"] {
        let cycle =
            format!("{{ Town {{ {start} }} }} fragment A on Town {{ twin {{ ...B }} }} fragment B on Town {{ ...A }}");
        assert_refused(&ask(&gateway, &cycle), "GRAPHQL_VALIDATION_FAILED", "spreads itself");
    }
}

#[test]
fn a_large_input_cannot_be_multiplied_by_using_it_often() {
    let gateway = towns();
    let text = "x".repeat(100_000);
    let spreads = repeated(1000, |n| format!("a{n}: twin {{ ...F }}"));
    let literal = format!("{{ Town {{ {spreads} }} }} fragment F on Town {{ name(lang: \"{text}\") }}");
    assert_refused(&ask(&gateway, &literal), LIMIT, "--max-body");
    let variable = format!("query ($l: [String!]) {{ Town {{ {spreads} }} }} fragment F on Town {{ name(lang: $l) }}");
    assert_refused(&ask_with(&gateway, &variable, &json!({ "l": text })), LIMIT, "--max-body");
    assert_answered(&ask_with(&gateway, &variable, &json!({"l": "en"})));
}

#[test]
fn the_deepest_request_that_a_setting_allows_fits_the_stack() {
    for (setting, levels) in [(32, 32), (1_000_000, 120)] {
        for engine in ["", "no-index = true"] {
            let gateway = configured(&format!("max-depth = {setting}\n{engine}"));
            let fields = nested("... { ", &nested("twin { ", "_id", " }", levels - 2), " }", 100);
            let filter = nested("{_not: ", "{_id: {eq: \"ex:a\"}}", "}", levels - 2);
            let request = shapegate::Request::new(format!("{{ Town(where: {filter}) {{ {fields} }} }}"));
            let response = support::block_on(gateway.execute(request));
            let body = String::from_utf8_lossy(response.body());
            assert!(body.contains("http://example.org/a") && !response.has_errors(), "{body:.600}");
            assert_refused(&ask(&gateway, &selections(levels + 1)), LIMIT, "--max-depth");
        }
    }
}

#[test]
fn every_kind_of_link_fits_the_stack_at_every_depth() {
    let shapes = "ex:A a sh:NodeShape, rdfs:Class ;
        sh:property [ sh:path ex:n ; sh:datatype xsd:int ; sh:maxCount 1 ], [ sh:path ex:to ; sh:class ex:A ] .";
    let links = [
        ("to(limit: 1) { ", " }", 1),
        ("to(where: {n: {gt: 0}}, orderBy: {n: ASC}) { ", " }", 1),
        ("to_connection(first: 1) { nodes { ", " } }", 2),
    ];
    for (most, engine) in itertools::iproduct!([32, 120], ["", "no-index = true"]) {
        let folder = Scratch::new();
        folder.write("limits.toml", format!("relay = true\nmax-depth = {most}\n{engine}"));
        let builder = support::builder(shapes, "ex:a a ex:A ; ex:n 1 ; ex:to ex:a .");
        let gateway = builder.config(folder.path("limits.toml")).build().unwrap();
        let assert_found = |query: String| {
            let response = support::block_on(gateway.execute(shapegate::Request::new(query)));
            let body = String::from_utf8_lossy(response.body());
            assert!(body.contains("http://example.org/a") && !response.has_errors(), "{body:.600}");
        };
        // The first few lie on both sides of the depth at which an operation gets a larger stack.
        for levels in [4, 6, 8, 12, 14, most - 2] {
            for (open, close, each) in links {
                assert_found(format!("{{ A {{ {} }} }}", nested(open, "_id", close, levels / each)));
            }
        }
        for (links, end) in itertools::iproduct!([7, 12, 29], ["{n: {eq: 1}}", r#"{_id: {eq: "ex:a"}}"#]) {
            let filter = nested("{to: ", end, "}", links);
            assert_found(format!("query ($w: A_where = {filter}) {{ A(where: $w) {{ _id }} }}"));
        }
    }
}

#[test]
fn introspection_that_repeats_the_schema_without_end_is_refused() {
    let gateway = towns();
    let around = |rounds| -> Value {
        let inner = nested("inputFields { type { ", "name", " } }", rounds);
        ask(&gateway, &format!("{{ __type(name: \"Town_where\") {{ {inner} }} }}"))
    };
    assert_answered(&around(4));
    assert_refused(&around(15), LIMIT, "introspection");
}

#[test]
fn wide_arguments_do_not_become_deep_queries() {
    let schema = "ex:A a sh:NodeShape ; sh:property [ sh:path ex:n ; sh:datatype xsd:int ],
        [ sh:path ex:u ; sh:or ( [ sh:class ex:A ] [ sh:datatype xsd:string ] ) ] .";
    let scratch = Scratch::new();
    scratch.turtle("s.ttl", schema).turtle("d.ttl", "ex:a a ex:A ; ex:u '5', 'five' .");
    let answer = |query: String| -> Value {
        let output = scratch.write("q.graphql", query).run("query --schema s.ttl --data d.ttl --no-index q.graphql");
        serde_json::from_str(&output.stdout).unwrap()
    };
    let tests: String = (0..5_000).map(|n| format!("{{_value: {{asNumber: {{eq: {n}}}}}}}")).collect();
    let filtered = answer(format!("{{ A {{ u(where: {{_or: [{tests}]}}) {{ ... on _Literal {{ value }} }} }} }}"));
    assert_eq!(filtered, json!({"data": {"A": [{"u": [{"value": "5"}]}]}}));
    let sorted = answer(format!("{{ A(orderBy: [{}]) {{ n }} }}", "{n: ASC}".repeat(5_000)));
    assert_eq!(sorted["errors"][0]["extensions"]["code"], "BAD_ARGUMENT");
}
