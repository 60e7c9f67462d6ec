//! What an operation costs in SPARQL: queries by the level and the batch, and rows by the page.

use serde_json::Value;

use super::setup::Place::{Embedded, Remote};
use super::setup::{NO_INDEX, Running, Setup};

const EXPLAIN: &str = "explain = true";
/// No batch is smaller than this.
const FULL_BATCH: usize = 200;

/// A gateway for each way through SPARQL, over people who each have an employer, a friend and two tools.
fn gateways(people: usize) -> [Running; 2] {
    let person = |number: usize| {
        let (friend, org) = ((number + 1) % people, number % 20);
        format!(
            "ex:p{number} a ex:Person ; ex:name 'P{number}' ; ex:age {} ; ex:friend ex:p{friend} ; ex:employer ex:o{org} ;
               ex:owns ex:t{number}a, ex:t{number}b . ex:o{org} a ex:Org ; ex:name 'O{org}' .
             ex:t{number}a a ex:Tool ; ex:code 'a' . ex:t{number}b a ex:Tool ; ex:code 'b' .\n",
            number % 70
        )
    };
    let data = [(0..people).map(person).collect::<String>()];
    [Setup::new(&[Embedded], &[EXPLAIN, NO_INDEX], 0), Setup::new(&[Remote], &[EXPLAIN], 0)]
        .map(|setup| setup.start_on(&data))
}

/// The data, the number of queries, and the number of rows.
fn cost(running: &Running, operation: &str) -> (Value, usize, u64) {
    let response = running.ask(operation);
    assert!(response.get("errors").is_none(), "{operation}\n{}", response["errors"]);
    let queries = response["extensions"]["sparql"].as_array().unwrap();
    (response["data"].clone(), queries.len(), queries.iter().map(|query| query["rows"].as_u64().unwrap()).sum())
}

#[test]
fn queries_go_by_levels_and_batches_and_never_by_objects() {
    const LEVELS: usize = 3;
    let operation = "{ Person { name employer { name } owns(orderBy: [{code: DESC}], limit: 1) { code }
        friend { __typename age owns_aggregate { count } owns(where: {code: {eq: \"a\"}}) { code } } } }";
    let queries = |people: usize| {
        gateways(people).map(|running| {
            let (data, queries, _) = cost(&running, operation);
            assert_eq!(data["Person"].as_array().unwrap().len(), people);
            queries
        })
    };
    let few = queries(3);
    assert!(few.iter().all(|&count| count <= 4 * LEVELS), "{few:?} queries for {LEVELS} levels");
    assert_eq!(queries(FULL_BATCH / 2), few);
    let many = queries(3 * FULL_BATCH);
    assert!(many.iter().zip(few).all(|(&many, few)| many <= 3 * few), "{many:?} queries, against {few:?}");
}

#[test]
fn a_page_of_ten_brings_about_ten_rows() {
    for running in gateways(300) {
        let head =
            cost(&running, "{ Person_connection(first: 10, orderBy: [{age: DESC}]) { pageInfo { endCursor } } }").0;
        let cursor = &head["Person_connection"]["pageInfo"]["endCursor"];
        for operation in [
            "{ Person(limit: 10) { _id } }",
            "{ Person(limit: 10, offset: 150, order: DESC) { _id } }",
            "{ Person(limit: 10, order: NONE) { _id } }",
            "{ Person(limit: 10, orderBy: [{age: DESC}, {name: ASC}]) { _id } }",
            "{ Person(limit: 10, orderBy: [{employer: {name: ASC}}, {owns: {_count: DESC}}]) { _id } }",
            "{ Person(limit: 10, where: {age: {gte: 18}, name: {startsWith: \"p\", ignoreCase: true}}) { _id } }",
            "{ Person(limit: 10, where: {_not: {friend: {age: {eq: 3}}}, owns: {_count: {gte: 2}}}) { _id } }",
            "{ Person_connection(last: 10) { totalCount nodes { _id } } }",
            &format!(
                "{{ Person_connection(first: 10, after: {cursor}, orderBy: [{{age: DESC}}]) {{ nodes {{ _id }} }} }}"
            ),
            "{ Person_aggregate { count avg { age } max { age } facet(field: \"age\", limit: 10) { value count } } }",
        ] {
            let (_, _, rows) = cost(&running, operation);
            // One row for each record and one for its class, with some to spare.
            assert!((10..=30).contains(&rows), "{operation} brought {rows} rows");
        }
    }
}

#[test]
fn an_engine_with_lateral_gives_several_levels_in_one_query() {
    let [_, remote] = gateways(30);
    let (data, queries, _) = cost(&remote, "{ Person { age employer { name } owns { code } } }");
    assert_eq!(data["Person"][0]["owns"].as_array().unwrap().len(), 2);
    assert!(queries <= 2, "{queries} queries");
}

#[test]
fn a_big_page_that_the_gateway_sorts_is_the_engines_page() {
    let operation = "{ Person(limit: 120, offset: 7, orderBy: [{age: DESC}, {name: ASC}]) { _id } }";
    let [by_engine, by_gateway] = gateways(600).map(|running| cost(&running, operation));
    assert_eq!(by_gateway.0, by_engine.0);
    assert!(by_gateway.2 > 600, "{} rows", by_gateway.2);
}

#[test]
fn a_filter_through_links_starts_from_the_values_that_it_tests() {
    for running in gateways(300) {
        let ids: Vec<String> = (0..40).map(|number| format!("P{}", number * 7)).collect();
        for (filter, count) in
            [("{friend: {friend: {age: {eq: 3}}}}".into(), 5), (format!("{{name: {{in: {ids:?}}}}}"), 40)]
        {
            let response = running.ask(&format!("{{ Person(where: {filter}) {{ _id }} }}"));
            assert_eq!(response["data"]["Person"].as_array().unwrap().len(), count, "{filter}");
            let queries = response["extensions"]["sparql"].as_array().unwrap();
            let tests = queries.iter().map(|entry| entry["query"].as_str().unwrap().matches("EXISTS").count());
            assert_eq!(tests.max(), Some(1), "only the class is tested for each member: {queries:?}");
        }
        let (data, ..) =
            cost(&running, &format!("{{ Person_aggregate(where: {{name: {{notIn: {ids:?}}}}}) {{ count }} }}"));
        assert_eq!(data["Person_aggregate"]["count"], 260);
    }
}

#[test]
fn a_limit_on_a_list_of_scalars_brings_about_that_many_rows() {
    let scores: String = (0..500).map(|score| format!("ex:p ex:scores {score} ; ex:tags 't{score:03}' .")).collect();
    let running = Setup::new(&[Remote], &[EXPLAIN], 0).start_on(&[format!("ex:p a ex:Person . {scores}")]);
    let (data, _, rows) = cost(&running, "{ Person { scores(limit: 2, order: DESC) tags(limit: 2, offset: 1) } }");
    assert_eq!(data["Person"][0]["tags"], serde_json::json!(["t001", "t002"]));
    assert_eq!(data["Person"][0]["scores"][1].to_string().trim_matches('"').parse(), Ok(498.0));
    assert!(rows <= 12, "{rows} rows");
}
