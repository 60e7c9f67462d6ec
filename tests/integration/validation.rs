//! What the cases cannot show of `validate`: depth, and the difference between files and stores.

use std::fmt::Write;

use crate::support::endpoint::Endpoint;
use crate::support::{PREFIXES, Scratch};

const LENGTH: usize = 20_000;

fn last_line(shapes: &str, data: &str) -> String {
    let output =
        Scratch::new().turtle("s.ttl", shapes).turtle("d.ttl", data).run("validate --schema s.ttl --data d.ttl");
    assert_eq!(output.status, Some(1), "{}", output.stderr);
    output.stdout.lines().last().unwrap().to_owned()
}

#[test]
fn a_fault_at_the_end_of_a_long_chain_of_nodes_is_found() {
    let shapes = "ex:Link sh:targetNode ex:n0 ; sh:property [ sh:path ex:next ; sh:minCount 1 ; sh:node ex:Link ] .";
    let mut data = String::new();
    (0..LENGTH).for_each(|n| writeln!(data, "ex:n{n} ex:next ex:n{} .", n + 1).unwrap());
    assert!(last_line(shapes, &data).contains("1 result on 1 node"));
}

#[test]
fn a_long_chain_of_shapes_is_followed_to_its_end() {
    let mut shapes = format!("ex:s0 sh:targetNode ex:a, 'text' . ex:s{LENGTH} sh:nodeKind sh:IRI .");
    (0..LENGTH).for_each(|n| writeln!(shapes, "ex:s{n} sh:not ex:s{} .", n + 1).unwrap());
    assert!(last_line(&shapes, "ex:a ex:p 1 .").contains("1 result on 1 node"));
}

#[test]
fn an_endpoint_is_checked_by_value_and_in_full_under_a_row_cap() {
    let shapes = "ex:Shape sh:targetSubjectsOf ex:n ; sh:property
        [ sh:path ex:n ; sh:datatype xsd:byte ], [ sh:path ex:d ; sh:in ( 1.50 ) ] .";
    let mut data = PREFIXES.to_owned();
    (120..130).for_each(|n| write!(data, "ex:a{n} ex:n '{n}'^^xsd:byte ; ex:d 1.50 .").unwrap());
    let endpoint = Endpoint::with_turtle(&data);
    endpoint.script().row_cap = Some(3);
    let output =
        Scratch::new().turtle("s.ttl", shapes).run(&format!("validate --schema s.ttl --endpoint {}", endpoint.url()));
    assert_eq!(output.status, Some(1), "{}", output.stderr);
    assert!(output.stdout.contains("a129>") && output.stdout.contains("2 results on 2 nodes"), "{}", output.stdout);
}

#[test]
fn the_reason_for_a_fault_in_cyclic_data_is_not_the_fault_itself() {
    let shapes = "ex:Person sh:targetNode ex:a ; sh:property [ sh:path ex:knows ; sh:node ex:Person ],
        [ sh:path ex:name ; sh:maxCount 1 ] .";
    let data = "ex:a ex:knows ex:b . ex:b ex:knows ex:a, ex:c . ex:c ex:knows ex:d . ex:d ex:name 'D', 'Dee' .";
    let output =
        Scratch::new().turtle("s.ttl", shapes).turtle("d.ttl", data).run("validate --schema s.ttl --data d.ttl");
    assert!(output.stdout.contains("sh:maxCount asks for at most 1 value"), "{output:?}");
}
