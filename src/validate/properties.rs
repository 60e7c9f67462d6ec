//! On random shapes, data and changes, checking only what a change affects finds what two full validations find.
//! Changes come in a row, committed or not, so that each check builds on what the earlier ones remembered.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashSet;
use proptest::collection::{btree_set, vec};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::{Change, Conforming, DataGraph, ValidationResult, Validator};
use crate::limits::Deadline;
use crate::literal::Matching;
use crate::notices::Notices;
use crate::rdf::{Graphs, Quad, Term};
use crate::service::View;
use crate::store::{Index, MemoryBuilder};

const SHAPES: usize = 5;
const PREFIXES: &str = "@prefix : <urn:> . @prefix sh: <http://www.w3.org/ns/shacl#> . \
    @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . ";

fn one_of(words: &'static [&'static str]) -> impl Strategy<Value = String> + Clone {
    select(words).prop_map(str::to_owned)
}

fn statement() -> impl Strategy<Value = String> {
    let (node, class) = (one_of(&[":a", ":b", ":c", ":d"]), one_of(&[":A", ":B", ":C"]));
    let object = one_of(&[":a", ":b", ":c", ":d", "1", "2", "'x'@en", "'y'@en"]);
    prop_oneof![
        8 => (node.clone(), one_of(&[":p", ":q"]), object).prop_map(|(s, p, o)| format!("{s} {p} {o} .")),
        3 => (node, class.clone()).prop_map(|(s, class)| format!("{s} a {class} .")),
        1 => (class.clone(), class).prop_map(|(lower, upper)| format!("{lower} rdfs:subClassOf {upper} .")),
    ]
}

fn path() -> impl Strategy<Value = String> {
    one_of(&[":p", ":q", "[ sh:inversePath :p ]"]).prop_recursive(2, 4, 2, |inner| {
        let operator = one_of(&["inversePath", "zeroOrMorePath", "oneOrMorePath", "zeroOrOnePath"]);
        prop_oneof![
            (inner.clone(), inner.clone()).prop_map(|(a, b)| format!("( {a} {b} )")),
            (inner.clone(), inner.clone()).prop_map(|(a, b)| format!("[ sh:alternativePath ( {a} {b} ) ]")),
            (operator, inner).prop_map(|(operator, path)| format!("[ sh:{operator} {path} ]")),
        ]
    })
}

/// `X` and `Y` stand for other shapes.
const PLAIN: &[&str] = &[
    "sh:minCount 1",
    "sh:maxCount 1",
    "sh:class :A",
    "sh:class :B",
    "sh:nodeKind sh:IRI",
    "sh:hasValue :a",
    "sh:uniqueLang true",
    "sh:equals :q",
    "sh:disjoint :p",
    "sh:lessThan :q",
    "sh:closed true ; sh:ignoredProperties ( :p )",
    "sh:targetClass :A",
    "sh:targetClass :C",
    "sh:targetNode :a, :b",
    "sh:targetSubjectsOf :q",
    "sh:targetObjectsOf :p",
    "sh:targetWhere X",
    "sh:targetWhere [ sh:property [ sh:path :p ; sh:hasValue :a ] ]",
    "sh:node X",
    "sh:node Y",
    "sh:or ( X Y )",
    "sh:and ( X Y )",
    "sh:property [ sh:path :p ; sh:node X ]",
    "sh:property [ sh:path :q ; sh:property [ sh:path :p ; sh:maxCount 1 ; sh:node X ] ]",
    "sh:property [ sh:path :p ; sh:qualifiedValueShape X ; sh:qualifiedMinCount 1 ]",
];
const NEGATING: &[&str] = &[
    "sh:not X",
    "sh:xone ( X Y )",
    "sh:property [ sh:path :p ; sh:qualifiedValueShape X ; sh:qualifiedMaxCount 1 ]",
    "sh:property [ sh:path :p ; sh:qualifiedValueShape X ; sh:qualifiedMinCount 1 ; sh:qualifiedValueShapesDisjoint true ], \
     [ sh:path :p ; sh:qualifiedValueShape Y ; sh:qualifiedMinCount 1 ]",
];

/// Shapes either refer to each other freely or negate, since a cycle through a negation has no one meaning.
fn shapes() -> impl Strategy<Value = String> {
    let constraint = (0..PLAIN.len() + NEGATING.len(), 0..SHAPES, 0..SHAPES);
    let shape = (proptest::option::of(path()), vec(constraint, 1..4));
    (any::<bool>(), vec(shape, SHAPES)).prop_map(|(is_recursive, shapes)| {
        let constraints = if is_recursive { PLAIN.to_vec() } else { [PLAIN, NEGATING].concat() };
        let mut turtle = ":s0 sh:targetClass :B .".to_owned();
        for (index, (path, chosen)) in shapes.into_iter().enumerate() {
            let other = |pick: usize| format!(":s{}", if is_recursive { pick } else { index + 1 + pick % 2 });
            turtle.extend(path.map(|path| format!(":s{index} sh:path {path} .\n")));
            for (constraint, x, y) in chosen {
                let constraint = constraints[constraint % constraints.len()];
                turtle += &format!(
                    ":s{index} {} .\n",
                    constraint.replace(" X", &format!(" {}", other(x))).replace(" Y", &format!(" {}", other(y)))
                );
            }
        }
        turtle
    })
}

fn triples(turtle: &str) -> Vec<[Term; 3]> {
    let text = format!("{PREFIXES}{turtle}");
    let parsed = oxttl::TurtleParser::new().for_slice(&text).map(Result::unwrap);
    parsed
        .map(|t| [t.subject.as_ref().into(), t.predicate.as_ref().into(), t.object.as_ref()].map(Term::from))
        .collect()
}

fn index(triples: Vec<[Term; 3]>) -> Arc<dyn Index> {
    let mut builder = MemoryBuilder::new();
    let quad = |[subject, predicate, object]: [Term; 3]| Quad { subject, predicate, object, graph: None };
    builder.extend(triples.into_iter().map(quad));
    builder.finish().view(&Graphs::All)
}

/// The cause that is given for a result may change while the result stays.
fn identities(results: Vec<ValidationResult>) -> BTreeSet<String> {
    let identity = |result: ValidationResult| {
        let reason = result.reason.split(", since ").next().unwrap().to_owned();
        format!("{:?}", ValidationResult { reason, ..result })
    };
    results.into_iter().map(identity).collect()
}

proptest! {
    #![proptest_config(Config { cases: 1_200, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_change_adds_the_violations_that_full_validations_differ_by(
        shapes in shapes(),
        mut statements in btree_set(statement(), 4..20),
        changes in vec((btree_set(statement(), 0..3), vec(any::<proptest::sample::Index>(), 0..3), any::<bool>()), 1..5),
    ) {
        let graph = triples(&shapes).into_iter().collect();
        let validator = Validator::new(&graph, Matching::ByValue, &[], &Notices::default());
        let full = |data: &Arc<dyn Index>| identities(validator.validate(vec![View::Index(data.clone())], Duration::MAX, &Notices::default()).unwrap().results);
        let parse = |statements: &BTreeSet<String>| triples(&statements.iter().map(String::as_str).collect::<String>());
        let (deadline, conforming) = (Deadline::never(), Conforming::default());
        for (mut toggled, dropped, is_committed) in changes {
            let listed: Vec<&String> = statements.iter().collect();
            toggled.extend(dropped.iter().filter(|_| !listed.is_empty()).map(|place| (*place.get(&listed)).clone()));
            let changed = &statements ^ &toggled;
            let (before, after) = (index(parse(&statements)), index(parse(&changed)));
            let expected = &full(&after) - &full(&before);
            let change = Change {
                before: DataGraph::new(vec![before], &deadline),
                after: DataGraph::new(vec![after], &deadline),
                statements: parse(&toggled),
                written: &HashSet::default(),
                conforming: &conforming,
            };
            prop_assert_eq!(identities(validator.added_violations(change).unwrap()), expected);
            if is_committed {
                statements = changed;
            }
        }
    }
}
