//! Random sequences of writes: an accepted one adds no violation, and a refused one would have added one.
//!
//! A second gateway, whose schema has the same fields and no constraints, shows what each write would do.
//! The `validate` command, which checks everything, then says whether it should have been allowed.

use std::collections::BTreeSet;

use oxigraph::store::Store;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use regex::Regex;
use serde_json::Value;

use crate::support::endpoint::Endpoint;
use crate::support::{PREFIXES, Scratch, ask, builder};

const FIELDS: &str =
    "ex:Unit a sh:NodeShape, rdfs:Class ; sh:property ex:size, ex:parent, ex:children, ex:room, ex:crew .
    ex:Room a sh:NodeShape, rdfs:Class ; sh:property ex:seats, ex:keeper, ex:annex .
    ex:size sh:datatype xsd:int . ex:seats sh:datatype xsd:int .
    ex:parent graphql:name 'parent' ; sh:node ex:Unit . ex:keeper sh:node ex:Unit .
    ex:room sh:node ex:Room . ex:annex sh:node ex:Room .
    ex:children graphql:name 'children' ; sh:path [ sh:inversePath ex:parent ] ; sh:node ex:Unit .
    ex:crew graphql:name 'crew' ; sh:path ( ex:list [ sh:zeroOrMorePath rdf:rest ] rdf:first ) ; sh:node ex:Unit .";

/// They leave the fields that are written as they are: the count of `ex:size` goes to a field of another name.
const CONSTRAINTS: &str =
    "[] sh:targetClass ex:Unit ; sh:path ex:size ; graphql:name 'oneSize' ; sh:maxCount 1 ; sh:minInclusive 1 .
    [] sh:targetClass ex:Unit ; sh:path [ sh:inversePath ex:parent ] ; sh:maxCount 2 .
    [] sh:targetClass ex:Unit ; sh:path [ sh:oneOrMorePath ex:parent ] ; sh:class ex:Unit .
    [] sh:targetClass ex:Unit ; sh:path ( ex:room ex:seats ) ; sh:lessThanOrEquals ex:size .
    [] sh:targetClass ex:Unit ; sh:path ( ex:list [ sh:zeroOrMorePath rdf:rest ] rdf:first ) ; sh:maxCount 2 .
    [] sh:targetClass ex:Room ; sh:path ex:keeper ; sh:minCount 1 ; sh:not [ sh:path ex:size ; sh:hasValue 3 ] .
    [] sh:declare [ sh:prefix 'ex' ; sh:namespace 'http://example.org/' ] .
    [] sh:targetClass ex:Unit ; sh:path ex:size ; graphql:name 'oneSize' ; sh:sparql [ sh:select
        'SELECT $this ?value { $this $PATH ?value ; ex:parent ?parent . ?parent ex:size ?value }' ] .
    [] sh:targetClass ex:Unit ; sh:path ex:size ; graphql:name 'oneSize' ; sh:sparql [ sh:select
        'SELECT $this { $this ex:size 1 . FILTER NOT EXISTS { ?unit ex:size ?size . FILTER (?size > 1) } }' ] .";

const DATA: &str = "ex:u0 a ex:Unit ; ex:size 0, 2 . ex:u1 a ex:Unit ; ex:parent ex:u0, ex:u4 ; ex:room _:shared .
    ex:u2 a ex:Unit ; ex:size 2 ; ex:room _:shared, [ a ex:Room ; ex:keeper ex:u1, ex:u2 ] ; ex:list ( ex:u0 ex:u1 ) .
    _:shared a ex:Room ; ex:seats 1 ; ex:keeper ex:u0, ex:u2 .";

const EVERYTHING: &str = "{ Unit { _id size parent { _id } crew { _id } room_aggregate { count sum { seats } } }
    Room_aggregate { count sum { seats } facet(field: \"keeper\") { value count } } }";

fn id() -> impl Strategy<Value = String> {
    (0..5).prop_map(|n| format!("_id: \"ex:u{n}\""))
}

fn links() -> impl Strategy<Value = String> {
    vec(id().prop_map(|id| format!("{{ {id} }}")), 0..3).prop_map(|links| format!("[{}]", links.join(" ")))
}

fn field() -> impl Strategy<Value = String> {
    let room = || (0..4, links()).prop_map(|(seats, keepers)| format!("seats: [{seats}] keeper: {keepers}"));
    prop_oneof![
        2 => (0..4).prop_map(|size| format!("size: [{size}]")),
        4 => (select(&["parent", "children", "crew"][..]), links()).prop_map(|(name, links)| format!("{name}: {links}")),
        1 => room().prop_map(|room| format!("room: [{{ {room} }}]")),
        1 => (room(), room()).prop_map(|(room, annex)| format!("room: [{{ {room} annex: [{{ {annex} }}] }}]")),
        1 => select(&["size", "room", "crew"][..]).prop_map(|name| format!("{name}: null")),
    ]
}

fn request() -> impl Strategy<Value = String> {
    let edit = select(&["set", "add", "add", "remove"][..]);
    let mutation = prop_oneof![
        3 => (id(), field()).prop_map(|(id, field)| format!("upsert_Unit(input: [{{ {id} {field} }}]) {{ _id }}")),
        4 => (id(), edit, field()).prop_map(|(id, edit, field)| format!("update_Unit({id} {edit}: {{ {field} }}) {{ _id }}")),
        1 => id().prop_map(|id| format!("delete_Unit({id})")),
    ];
    vec(mutation, 1..3).prop_map(|mutations| {
        let fields: String = mutations.iter().enumerate().map(|(n, mutation)| format!("m{n}: {mutation} ")).collect();
        format!("mutation {{ {fields}}}")
    })
}

fn dump(store: &Store) -> String {
    store.iter().map(|quad| format!("{} .\n", quad.unwrap())).collect()
}

/// Each result with its focus node. No blank node has one at the start, so their labels need not be followed.
fn violations(scratch: &Scratch, store: &Store) -> BTreeSet<String> {
    let output = scratch.write("d.nq", dump(store)).run("validate --schema s.ttl --data d.nq");
    assert!(matches!(output.status, Some(0 | 1)), "{output:?}");
    let mut found = BTreeSet::new();
    for group in output.stdout.split("\n\n") {
        let mut lines = group.lines();
        let focus = lines.next().unwrap_or_default();
        found.extend(lines.map(|line| format!("{focus} {line}")));
    }
    found
}

fn code(response: &Value) -> Option<&str> {
    response["errors"][0]["extensions"]["code"].as_str()
}

#[test]
fn writes_are_refused_exactly_when_they_would_add_a_violation() {
    // What gives the fields their types must not block a write, or the second gateway would check something.
    let fields = Regex::new(r"sh:(node|datatype) ").unwrap().replace_all(FIELDS, "sh:severity sh:Info ; $0");
    let shapes = format!("{fields} {CONSTRAINTS}");
    let scratch = Scratch::new();
    scratch.turtle("s.ttl", CONSTRAINTS);
    let mut runner = TestRunner::new(Config { rng_seed: RngSeed::Fixed(8), ..Config::default() });
    let (mut accepted, mut refused) = (0, 0);
    for _ in 0..3 {
        let (real, trial) = (Endpoint::with_turtle(&format!("{PREFIXES}{DATA}")), Endpoint::empty());
        let over = |schema: &str, endpoint: &Endpoint| {
            builder(schema, "").endpoint(endpoint.url()).mutations(true).build().unwrap()
        };
        let (remote, unchecked) = (over(&shapes, &real), over(&fields, &trial));
        let embedded = builder(&shapes, DATA).mutations(true).build().unwrap();
        let folder = Scratch::new();
        folder.turtle("data.ttl", DATA).run("load --store db data.ttl").success();
        let open_store = || builder(&shapes, "").store(folder.path("db")).mutations(true).build().unwrap();
        let stored = open_store();
        let mut known = violations(&scratch, real.store());
        for request in vec(request(), 25).new_tree(&mut runner).unwrap().current() {
            let context = format!("{request}\n{}", dump(real.store()));
            trial.store().clear().unwrap();
            trial.store().extend(real.store().iter().map(Result::unwrap)).unwrap();
            let tried = ask(&unchecked, &request);
            let found = violations(&scratch, trial.store());
            let expected = code(&tried).or((!found.is_subset(&known)).then_some("SHACL_VIOLATION"));
            assert!(matches!(code(&tried), None | Some("NOT_FOUND" | "BAD_ARGUMENT")), "{tried}\n{context}");
            for gateway in [&embedded, &stored, &remote] {
                let response = ask(gateway, &request);
                assert_eq!(code(&response), expected, "{response}\n{context}");
            }
            let state = ask(&embedded, EVERYTHING);
            assert_eq!((code(&state), &ask(&remote, EVERYTHING)), (None, &state), "{context}");
            if expected.is_none() {
                assert_eq!(ask(&unchecked, EVERYTHING), state, "{context}");
                (known, accepted) = (found, accepted + 1);
            }
            refused += usize::from(expected == Some("SHACL_VIOLATION"));
        }
        drop(stored);
        assert_eq!(ask(&open_store(), EVERYTHING), ask(&embedded, EVERYTHING));
    }
    assert!(accepted >= 10 && refused >= 10, "{accepted} accepted, {refused} refused");
}
