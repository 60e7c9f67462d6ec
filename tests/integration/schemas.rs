//! Schemas too big or too tangled to write out as cases: each gets an answer or a clear refusal.

use crate::support::{self, Scratch};

fn repeated(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}

fn refusal(schema: &str) -> String {
    support::builder(schema, "").build().err().expect("a refusal").to_string()
}

fn assert_refused(schema: &str, words: &[&str]) {
    let message = refusal(schema);
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn a_very_deep_hierarchy_is_refused_whole_and_published_in_part() {
    let scratch = Scratch::new();
    scratch.turtle("schema.ttl", &repeated(10_000, |n| format!("ex:C{} rdfs:subClassOf ex:C{n} .", n + 1)));
    scratch.run("schema --schema schema.ttl").refused(&["too deep", "--types"]);
    let output = scratch.run("schema --schema schema.ttl --types ex_C0,ex_C10000");
    assert!(output.success().contains("type ex_C10000 implements"));
}

#[test]
fn a_path_that_doubles_at_each_level_is_refused() {
    let levels = repeated(60, |n| format!("_:p{n} sh:alternativePath ( _:p{0} _:p{0} ) .", n + 1));
    let schema = format!("ex:T sh:property [ sh:path _:p0 ] . {levels} _:p60 sh:inversePath ex:p .");
    assert_refused(&schema, &["http://example.org/T", "sh:path", "too big"]);
}

#[test]
fn a_very_deep_path_is_refused() {
    let levels = repeated(20_000, |n| format!("_:p{n} sh:inversePath _:p{} .", n + 1));
    assert_refused(&format!("ex:T sh:property [ sh:path _:p0 ] . {levels}"), &["http://example.org/T", "too big"]);
}

#[test]
fn a_qualified_shape_that_doubles_at_each_level_is_refused() {
    let levels = repeated(30, |n| format!("_:s{n} sh:and ( _:s{0} _:s{0} ) .", n + 1));
    let schema = format!("ex:T sh:property [ sh:path ex:p ; sh:qualifiedValueShape _:s0 ] . {levels}");
    assert_refused(&schema, &["http://example.org/p", "sh:qualifiedValueShape", "too big"]);
}

#[test]
fn very_deep_alternatives_give_their_range() {
    let levels = repeated(5_000, |n| format!("_:s{n} sh:or ( _:s{0} _:s{0} ) .", n + 1));
    let schema = format!("ex:T sh:property _:s0 . _:s0 sh:path ex:p . {levels} _:s5000 sh:datatype xsd:int .");
    assert!(support::gateway(&schema, "").sdl().contains("): [Int!]!"));
}

#[test]
fn very_deep_nested_shapes_end_in_any_node() {
    let levels = repeated(5_000, |n| format!("_:s{n} sh:property [ sh:path ex:p ; sh:node _:s{} ] .", n + 1));
    let sdl = support::gateway(&format!("ex:T a sh:NodeShape ; sh:node _:s0 . {levels}"), "").sdl();
    assert!(sdl.contains("type T_p_p_p ") && sdl.contains("): [_Node!]!"));
}

#[test]
fn very_deep_unions_of_classes_give_their_members() {
    let levels = repeated(5_000, |n| format!("_:u{n} owl:unionOf ( _:u{0} _:u{0} ) .", n + 1));
    let schema = format!("ex:p rdfs:domain _:u0 . {levels} _:u5000 owl:unionOf ( ex:A _:u0 ) .");
    assert!(support::gateway(&schema, "").sdl().contains("ex_p("));
}

/// 150 classes, two of them with instances, and 150 properties that every class has or may have.
fn big_vocabulary(domain: &str) -> Scratch {
    let classes = repeated(150, |n| format!("ex:C{n} rdfs:subClassOf ex:Top ."));
    let properties = repeated(150, |n| format!("ex:p{n} a rdf:Property {domain} ."));
    let scratch = Scratch::new();
    scratch.turtle("schema.ttl", &(classes + &properties));
    scratch.turtle("data.ttl", "ex:a a ex:C1 ; ex:p7 'seven' . ex:b a ex:C2 .");
    scratch
}

#[test]
fn over_twenty_thousand_fields_publish_what_the_data_uses() {
    let scratch = big_vocabulary("; rdfs:domain ex:Top");
    let output = scratch.run("schema --schema schema.ttl --data data.ttl");
    let sdl = output.success();
    assert!(output.stderr.contains("--publish used"));
    assert!(sdl.contains("type ex_C2 ") && sdl.contains("type ex_Top ") && sdl.contains("ex_p7("));
    assert!(!sdl.contains("ex_C3") && !sdl.contains("ex_p8"));

    scratch.run("schema --schema schema.ttl --data data.ttl --mutations").refused(&["20,000", "--types"]);
    let output = scratch.run("schema --schema schema.ttl --data data.ttl --mutations --types ex_C3");
    assert!(output.success().contains("ex_p8("));
}

#[test]
fn over_twenty_thousand_fields_with_no_domain_are_left_out_unless_used() {
    let scratch = big_vocabulary("");
    let output = scratch.run("schema --schema schema.ttl");
    assert!(!output.success().contains("ex_p7") && output.success().contains("rdfs_label("));
    let notices = Vec::from_iter(output.stderr.lines());
    assert!(
        matches!(notices[..], [names, size] if names.contains("shapegate init") && size.contains("no domain")),
        "{notices:?}"
    );

    let output = scratch.run("schema --schema schema.ttl --data data.ttl --publish used");
    assert!(output.success().contains("ex_p7(") && !output.success().contains("ex_p8"));
}

#[test]
fn the_order_of_files_does_not_matter() {
    let scratch = Scratch::new();
    scratch
        .turtle("a.ttl", "@prefix v: <http://one.example/> . @prefix aa: <http://two.example/> . v:T a rdfs:Class .");
    scratch.turtle("b.ttl", "@prefix v: <http://two.example/> . @prefix u: <http://one.example/> . v:T a rdfs:Class .");
    for format in ["sdl", "shacl"] {
        let one = scratch.run(&format!("schema --schema a.ttl --schema b.ttl --format {format}"));
        let other = scratch.run(&format!("schema --schema b.ttl --schema a.ttl --format {format}"));
        assert_eq!(one.success(), other.success());
        assert!(one.success().contains("u_T") && one.success().contains("v_T"));
    }
}
