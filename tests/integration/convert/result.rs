//! A converted response means the same in every syntax, and answers its own operation again.

use std::collections::BTreeSet;

use oxrdfio::RdfFormat;
use serde_json::{Value, json};
use shapegate::convert::{GraphQlResultOptions, Input, Syntax, graphql_result};

use super::{json_ld, statements};
use crate::support::{self, PREFIXES, ask};

/// `name` and `size` mean something else on each type, and `data` and `Boat` are also the response's own keys.
const SHAPES: &str = r#"
ex:Boat a sh:NodeShape, rdfs:Class ; sh:property
  [ graphql:name "name" ; sh:path rdfs:label ; sh:datatype xsd:string ; sh:maxCount 1 ] ,
  [ graphql:name "size" ; sh:path ex:length ; sh:datatype xsd:decimal ; sh:maxCount 1 ] ,
  [ sh:path ex:speed ; sh:datatype xsd:double ] , [ sh:path ex:serial ; sh:datatype xsd:integer ] ,
  [ sh:path ex:afloat ; sh:datatype xsd:boolean ; sh:maxCount 1 ] , [ sh:path ex:built ; sh:datatype xsd:date ] ,
  [ sh:path ex:rig ; sh:in ( ex:SLOOP ex:KETCH ) ; sh:maxCount 1 ] , [ sh:path ex:site ; sh:nodeKind sh:IRI ] ,
  [ sh:path ex:flag ; graphql:uriTemplate "http://example.org/flag/{$flag}" ] ,
  [ sh:path ex:data ] , [ sh:path ex:berth ; sh:class ex:Berth ; sh:maxCount 1 ] ,
  [ sh:path ex:keeper ; sh:or ( [ sh:class ex:Sailor ] [ sh:class ex:Berth ] ) ] ,
  [ graphql:name "crew" ; sh:path [ sh:inversePath ex:sails ] ; sh:class ex:Sailor ] .
ex:Tug a sh:NodeShape, rdfs:Class ; rdfs:subClassOf ex:Boat ; sh:property [ sh:path ex:pull ; sh:datatype xsd:int ] .
ex:Berth a sh:NodeShape, rdfs:Class ; sh:property
  [ graphql:name "size" ; sh:path ex:places ; sh:datatype xsd:int ; sh:maxCount 1 ] .
ex:Sailor a sh:NodeShape, rdfs:Class ; graphql:uriTemplate "http://example.org/sailor/{$name}" ; sh:property
  [ sh:path ex:name ; sh:datatype xsd:string ; sh:maxCount 1 ] , [ graphql:name "Boat" ; sh:path ex:sails ; sh:class ex:Boat ] .
"#;

const DATA: &str = r#"
ex:a a ex:Boat ; rdfs:label "\"A\" {\\}" ; ex:length 12.5 ; ex:speed 7e0 , 1.25e-7 ; ex:serial 7 , 123456789012345678901234 ;
  ex:afloat false ; ex:built "1999-12-31"^^xsd:date ; ex:rig ex:KETCH ; ex:site <https://a.example/> ; ex:data "log" ;
  ex:flag <http://example.org/flag/S%C3%A3o%20Tom%C3%A9> ; ex:berth [ a ex:Berth ; ex:places 2 ] ;
  ex:keeper ex:quay , <http://example.org/sailor/Ann%20Lee> , ex:nobody .
ex:b a ex:Tug ; rdfs:label "B" ; ex:length 30 ; ex:pull 40 .
ex:quay a ex:Berth ; ex:places 9 .
<http://example.org/sailor/Ann%20Lee> a ex:Sailor ; ex:name "Ann Lee" ; ex:sails ex:a , ex:b .
"#;

fn convert(response: &Value, syntax: Syntax) -> String {
    let mut options = GraphQlResultOptions::default();
    options.syntax = Some(syntax);
    let schema = [Input::text("shapes.ttl", format!("{PREFIXES}{SHAPES}"))];
    let converted = graphql_result(&Input::text("response.json", response.to_string()), &schema, &options);
    converted.unwrap_or_else(|error| panic!("{error}\n{response}")).text
}

fn same_in_every_syntax(response: &Value) -> BTreeSet<String> {
    let triples = statements(RdfFormat::NTriples, &convert(response, Syntax::NTriples));
    assert_eq!(statements(RdfFormat::Turtle, &convert(response, Syntax::Turtle)), triples);
    let document = convert(response, Syntax::JsonLd);
    assert_eq!(statements(json_ld(), &document), triples, "{document}");
    triples
}

#[test]
fn a_gateways_own_response_answers_its_operation_again() {
    let gateway = support::gateway(SHAPES, DATA);
    for operation in [
        "{ Boat { __typename _id name size speed serial afloat built rig site flag data berth { size }
                  crew { name Boat { _id _type name } } ... on Tug { pull } } }",
        "{ Boat_by_id(_id: \"ex:a\") { _id keeper { __typename ... on _Node { _id } ... on Berth { size } } } }",
        "{ Tug_connection { totalCount edges { node { _id pull } } } }",
    ] {
        let response = ask(&gateway, operation);
        assert!(response.get("errors").is_none(), "{response}");
        assert!(!same_in_every_syntax(&response).is_empty());
        for syntax in [Syntax::JsonLd, Syntax::Turtle, Syntax::NTriples] {
            let again = support::builder(SHAPES, "").data_text(convert(&response, syntax)).build().unwrap();
            assert_eq!(ask(&again, operation), response, "{syntax:?}");
        }
    }
}

#[test]
fn json_ld_keeps_the_keys_and_nesting_of_what_gives_no_triple() {
    let response = json!({"extensions": {"name": "x"}, "data": {"version": 3, "none": null, "empty": [],
        "Boat": [null, [{"_id": "urn:a", "name": null, "alias": {"name": "y"}, "speed": [[1, null], [2.50]], "crew": []}]]}});
    assert_eq!(same_in_every_syntax(&response).len(), 3);
    let document: Value = serde_json::from_str(&convert(&response, Syntax::JsonLd)).unwrap();
    assert_eq!(document["data"]["version"], 3);
    assert_eq!(document["data"]["Boat"][1][0]["alias"], json!({"name": "y"}));
    assert_eq!(document["data"]["Boat"][1][0]["@type"], "http://example.org/Boat");
}

#[test]
fn objects_with_one_blank_id_are_one_node() {
    let berth = json!({"_id": "_:same", "size": 1});
    let triples = same_in_every_syntax(&json!({"data": {"Berth": [berth, berth, {"size": 1}]}}));
    assert_eq!(triples.len(), 4, "{triples:?}");
}

#[test]
fn the_deepest_response_that_is_read_is_converted() {
    let mut boat = json!({"name": "innermost"});
    for _ in 0..98 {
        boat = json!({"crew": {"Boat": boat}});
    }
    assert!(convert(&json!({"data": {"Boat": boat}}), Syntax::JsonLd).contains("innermost"));
}
