//! What computed fields cost on an endpoint.

use serde_json::json;

use crate::support::endpoint::Endpoint;
use crate::support::{PREFIXES, ask, builder};

/// The endpoint runs the first two. The gateway runs the one with `LIMIT`, and the one that reads another.
const SHAPES: &str = "ex: sh:declare [ sh:prefix 'ex' ; sh:namespace 'http://example.org/' ] .
    ex:Shelf a sh:NodeShape, rdfs:Class ; sh:property ex:books, ex:pages, ex:thinnest, ex:mean .
    ex:books sh:path ex:books ; sh:datatype xsd:integer ; sh:values [ sh:count [ sh:path ex:holds ] ] .
    ex:pages sh:path ex:pages ; sh:datatype xsd:integer ; sh:values [ sh:sum [ sh:path ( ex:holds ex:length ) ] ] .
    ex:thinnest sh:path ex:thinnest ; sh:datatype xsd:integer ;
        sh:values [ sh:select 'SELECT ?n { $this ex:holds/ex:length ?n } ORDER BY ?n LIMIT 1' ] .
    ex:mean sh:path ex:mean ; sh:datatype xsd:decimal ;
        sh:values [ sh:select 'SELECT (?p / ?b AS ?mean) { $this ex:pages ?p ; ex:books ?b }' ] .";

#[test]
fn the_number_of_queries_does_not_grow_with_the_number_of_parents() {
    let requests = |shelves: usize| {
        let shelf = |n: usize| {
            format!("ex:s{n} a ex:Shelf ; ex:holds ex:a{n}, ex:b{n} . ex:a{n} ex:length 10 . ex:b{n} ex:length 30 .")
        };
        let endpoint = Endpoint::with_turtle(&format!("{PREFIXES}{}", (0..shelves).map(shelf).collect::<String>()));
        let gateway = builder(SHAPES, "").endpoint(endpoint.url()).build().unwrap();
        ask(&gateway, "{ Shelf { _id } }");
        endpoint.take_requests();
        let expected = json!({"books": [2], "pages": [40], "thinnest": [10], "mean": [20]});
        assert_eq!(
            ask(&gateway, "{ Shelf { books pages thinnest mean } }")["data"]["Shelf"],
            json!(vec![expected; shelves])
        );
        endpoint.take_requests().len()
    };
    assert_eq!(requests(60), requests(2));
}
