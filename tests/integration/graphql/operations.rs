//! What validation refuses and where it points, and what variables take.

use serde_json::{Value, json};

use super::{TOWNS, ask_with, assert_answered, assert_refused, towns};
use crate::support::{self, Scratch, ask};

const INVALID: &str = "GRAPHQL_VALIDATION_FAILED";

#[test]
fn syntax_errors_are_in_plain_words() {
    let gateway = towns();
    for (broken, words) in [
        ("{ Town { name ", "expected `}`, found the end of the text"),
        ("{ Town(limit 1) { name } }", "expected `)`, found `1`"),
        ("{ Town { } }", "expected at least one field between `{` and `}`"),
        ("{ Town(limit: ) { name } }", "expected a value"),
        ("{ Town { name } } }", "expected an operation or a fragment"),
    ] {
        assert_refused(&ask(&gateway, broken), "GRAPHQL_PARSE_FAILED", words);
    }
}

#[test]
fn errors_point_at_their_line_and_character() {
    let gateway = towns();
    let response = ask(&gateway, "# \u{2028}\r\n{\r Town(where: {name: {eq: \"Köln 🏰\"}}) { nmae } }");
    assert_refused(&response, INVALID, "nmae");
    assert_eq!(response["errors"][0]["locations"], json!([{"line": 3, "column": 40}]));
    let response = ask(&gateway, "{ Town {\n name ! } }");
    assert_refused(&response, "GRAPHQL_PARSE_FAILED", "syntax error");
    assert_eq!(response["errors"][0]["locations"], json!([{"line": 2, "column": 7}]));
    for broken in
        ["", "# nothing", "{", "{ Town(where: \"é", "{ é }", "{ Town(limit: 01) { _id } }", "{ a(b: \"\\u12é\") }"]
    {
        assert_refused(&ask(&gateway, broken), "GRAPHQL_PARSE_FAILED", "");
    }
}

#[test]
fn a_name_with_no_value_is_a_syntax_error_and_not_a_missing_filter() {
    for query in [
        "{ Town(limit) { _id } }",
        "{ Town(where: {_or: [{name}]}) { _id } }",
        "{ Town(where: {name wards: {}}) { _id } }",
    ] {
        assert_refused(&ask(&towns(), query), "GRAPHQL_PARSE_FAILED", "expected `:` and a value");
    }
}

#[test]
fn one_mistake_gives_one_error() {
    let gateway = towns();
    for (query, words) in [
        ("query ($n: Int) { Twon(limit: $n) { ...F } } fragment F on Town { name }", "Twon"),
        ("{ Town { nmae } }", "nmae"),
        ("{ Town { ... on Nothing { name } } }", "Nothing"),
        ("{ Town { name { _id } } }", "subselections"),
        ("{ Town(where: {}) }", "subselection set"),
        ("query ($n: Int) { Town { name } }", "unused variable"),
    ] {
        let response = ask(&gateway, query);
        assert_refused(&response, INVALID, words);
        assert_eq!(response["errors"].as_array().unwrap().len(), 1, "{response}");
    }
}

#[test]
fn a_name_that_is_nearly_right_gets_a_hint() {
    let gateway = towns();
    for (query, hint) in [
        ("{ Town { nmae } }", "did you mean `name`?"),
        ("{ town { name } }", "did you mean `Town`?"),
        ("{ Town(where: {name: {startWith: \"A\"}}) { _id } }", "did you mean `startsWith`?"),
        ("{ Town(order: desc) { _id } }", "did you mean `DESC`?"),
        ("{ _node(_id: \"ex:a\") { name } }", "`... on Town`"),
    ] {
        assert_refused(&ask(&gateway, query), INVALID, hint);
    }
}

#[test]
fn the_rules_hold_inside_lists_and_input_objects_too() {
    let gateway = towns();
    for (query, words) in [
        ("{ Town(where: {wards: {gt: 1}, wards: {lt: 9}}) { _id } }", "more than once"),
        ("query ($n: [Int]) { Town(where: {wards: {eq: $n}}) { _id } }", "`$n`"),
        ("query ($n: Int) { Town(where: {wards: {in: $n}}) { _id } }", "`$n`"),
        ("query ($n: Int) { Town(where: {wards: {in: [$n]}}) { _id } }", "`$n`"),
        ("query ($n: ID = null) { Town_by_id(_id: $n) { _id } }", "`$n`"),
        ("{ Town(where: {people: {eq: [1]}}) { _id } }", "Integer"),
        ("{ Town(where: {people: {eq: {a: 1}}}) { _id } }", "Integer"),
        ("{ Town(where: {size: {eq: \"SMALL\"}}) { _id } }", "Town_size"),
        ("{ Town(limit: 2147483648) { _id } }", "32-bit"),
        ("{ Town(_id: [\"ex:a\"]) { _id } Town(_id: [\"ex:a\", \"ex:b\"]) { name } }", "conflict"),
        ("subscription { Town { _id } }", "subscriptions"),
        ("mutation { delete_Town(_id: []) }", "--mutations"),
        ("query @dryRun { __typename }", "dryRun"),
    ] {
        assert_refused(&ask(&gateway, query), INVALID, words);
    }
    for query in [
        "query ($n: Int = 5) { Town(where: {wards: {in: [$n]}}) { _id } }",
        "{ Town(_id: [\"ex:a\"]) { _id } Town(_id: [\"ex:a\"]) { name } }",
        "{ a: Town { name(lang: [\"de\"]) } b: Town { name(lang: [\"de\", \"en\"]) } }",
    ] {
        assert_answered(&ask(&gateway, query));
    }
}

#[test]
fn variables_take_what_the_specification_lets_them() {
    let gateway = towns();
    let query = "query ($where: Town_where) { Town(where: $where) { name } }";
    let filtered = |condition: &str| {
        ask_with(&gateway, query, &json!({"where": serde_json::from_str::<Value>(condition).unwrap()}))
    };
    for fitting in [
        r#"{"wards": {"eq": 5.0}}"#,
        r#"{"wards": {"in": 5}}"#,
        r#"{"people": {"in": [700, "701"]}}"#,
        r#"{"people": {"eq": "700"}}"#,
        r#"{"_or": {"size": {"eq": "SMALL"}}}"#,
        r#"{"_not": {"height": {"gt": 1}}}"#,
    ] {
        assert_eq!(filtered(fitting), json!({"data": {"Town": [{"name": "Ash"}]}}), "{fitting}");
    }
    for (misfit, words) in [
        (r#"{"wards": {"eq": 5.5}}"#, "at `$where.wards.eq`: expected a value of type `Int`, found 5.5"),
        (r#"{"wards": {"eq": 2147483648}}"#, "$where.wards.eq"),
        (r#"{"wards": {"eq": 1e-999999999}}"#, "$where.wards.eq"),
        (r#"{"wards": {"eq": "5"}}"#, "$where.wards.eq"),
        (r#"{"height": {"eq": 1e999}}"#, "$where.height.eq"),
        (r#"{"people": {"eq": true}}"#, "$where.people.eq"),
        (r#"{"name": {"eq": 5}}"#, "$where.name.eq"),
        (r#"{"_or": [{}, {"size": {"in": ["HUGE"]}}]}"#, "$where._or[1].size.in[0]"),
        (r#"{"_and": [null]}"#, "$where._and[0]"),
        (r#"{"nmae": {}}"#, "`Town_where` has no field `nmae`"),
        ("5", "`$where`"),
    ] {
        assert_refused(&filtered(misfit), "BAD_REQUEST", words);
    }
}

#[test]
fn a_required_variable_must_be_given_and_not_null() {
    let gateway = towns();
    let query = "query ($id: ID!) { Town_by_id(_id: $id) { name } }";
    for variables in [json!({}), json!({"id": null}), json!({"id": 1.5})] {
        let response = ask_with(&gateway, query, &variables);
        assert_refused(&response, "BAD_REQUEST", "`$id`");
        assert_eq!(response["errors"][0]["locations"], json!([{"line": 1, "column": 8}]));
    }
}

#[test]
fn an_id_takes_an_integer() {
    let shapes = "ex:Order a sh:NodeShape, rdfs:Class ;
        sh:property [ sh:path ex:number ; sh:datatype xsd:string ; sh:maxCount 1 ; graphql:isIDField true ] .";
    let gateway = support::gateway(shapes, "ex:o a ex:Order ; ex:number '7' .");
    let query = "query ($n: ID) { a: Order(where: {number: {eq: 7}}) { number } b: Order(where: {number: {eq: $n}}) { number } }";
    assert_eq!(
        ask_with(&gateway, query, &json!({"n": 7})),
        json!({"data": {"a": [{"number": "7"}], "b": [{"number": "7"}]}})
    );
}

#[test]
fn introspection_follows_aliases_fragments_and_directives() {
    let query = "query ($name: String!, $no: Boolean!) {
        t: __type(name: $name) { ...Kind name @include(if: $no) } t: __type(name: $name) { __typename isOneOf }
        none: __type(name: \"Nothing\") { name } ... @skip(if: true) { __schema { description } } }
        fragment Kind on __Type { k: kind fields { name } }";
    let expected =
        json!({"t": {"k": "INPUT_OBJECT", "fields": null, "__typename": "__Type", "isOneOf": false}, "none": null});
    let response = ask_with(&towns(), query, &json!({"name": "Town_where", "no": false}));
    assert!(support::same_json(&response["data"], &expected), "{response}");
}

#[test]
fn no_introspection_leaves_typename() {
    let folder = Scratch::new();
    folder.turtle("towns.ttl", TOWNS);
    let server = folder.serve("--schema towns.ttl --data towns.ttl --no-introspection");
    let ask = |query: &str| serde_json::from_slice::<Value>(&server.post(&json!({ "query": query })).body).unwrap();
    assert_answered(&ask("{ __typename Town { __typename } }"));
    for query in ["{ __schema { description } }", "{ ...F } fragment F on Query { a: __type(name: \"Town\") { name } }"]
    {
        assert_refused(&ask(query), INVALID, "introspection");
    }
    assert!(!ask("{ Town { nmae } }").to_string().contains("`name`"));
}
