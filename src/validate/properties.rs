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
use crate::shapes::{Computations, ShapesGraph};
use crate::sparql::computed_values;
use crate::store::{Index, MemoryBuilder};

const SHAPES: usize = 5;
const PREFIXES: &str = "@prefix : <urn:> . @prefix sh: <http://www.w3.org/ns/shacl#> . \
    @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . ";
const DECLARATION: &str = "[] sh:declare [ sh:prefix '' ; sh:namespace 'urn:' ] .";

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

/// The inside of a query's `WHERE`.
fn graph_pattern() -> impl Strategy<Value = String> {
    let subject = one_of(&["$this", "$this", "?x", "?y"]);
    let predicate = one_of(&[":p", ":q", ":p", "^:q", ":p+", ":p/:q*", "(:p|:q)", "?z", "!:p"]);
    let object = one_of(&["$this", "?x", "?x", "?y", ":a", "[]"]);
    let statement = prop_oneof![
        6 => (subject.clone(), predicate, object).prop_map(|(s, p, o)| format!("{s} {p} {o} .")),
        1 => subject.prop_map(|s| format!("{s} a/rdfs:subClassOf* :A .")),
    ];
    let forms = one_of(&[
        "LEFT RIGHT",
        "LEFT RIGHT",
        "{ LEFT } { RIGHT }",
        "{ LEFT } UNION { RIGHT }",
        "LEFT OPTIONAL { RIGHT }",
        "LEFT FILTER NOT EXISTS { RIGHT }",
        "LEFT FILTER EXISTS { RIGHT }",
        "LEFT { RIGHT FILTER (?x != $this) }",
        "LEFT { OPTIONAL { RIGHT } FILTER (!BOUND(?y)) }",
        "LEFT { SELECT $this (COUNT(*) AS ?y) { $this :q ?x } GROUP BY $this }",
    ]);
    statement.prop_recursive(3, 6, 2, move |inner| {
        (forms.clone(), inner.clone(), inner)
            .prop_map(|(form, left, right)| form.replace("LEFT", &left).replace("RIGHT", &right))
    })
}

/// What a shape can do with a query, whose pattern stands for `PATTERN`.
const WITH_QUERIES: &[&str] = &[
    "sh:sparql [ sh:select 'SELECT $this (?x AS ?value) { PATTERN }' ]",
    "sh:sparql [ sh:select 'SELECT $this { PATTERN } GROUP BY $this HAVING (COUNT(*) > 1)' ]",
    "sh:target [ sh:select 'SELECT ?this { PATTERN }' ]",
    "sh:property [ sh:path :r ; sh:values [ sh:select 'SELECT ?x { PATTERN }' ] ; sh:maxCount 1 ]",
    "sh:property [ sh:path :q ; sh:values [ sh:select 'SELECT ?x { PATTERN }' ] ; sh:class :A ; sh:node :s4 ]",
    "sh:property [ sh:path :p ; :asked true ] . :asks sh:validator [ sh:ask 'ASK { $value :q ?x . PATTERN }' ]",
];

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
    let query = proptest::option::weighted(0.25, (select(WITH_QUERIES), graph_pattern()));
    let shape = (proptest::option::of(path()), vec(constraint, 1..4), query);
    (any::<bool>(), vec(shape, SHAPES)).prop_map(|(is_recursive, shapes)| {
        let constraints = if is_recursive { PLAIN.to_vec() } else { [PLAIN, NEGATING].concat() };
        let mut turtle = ":s0 sh:targetClass :B . :asks sh:parameter [ sh:path :asked ] .".to_owned();
        for (index, (path, chosen, query)) in shapes.into_iter().enumerate() {
            let other = |pick: usize| format!(":s{}", if is_recursive { pick } else { index + 1 + pick % 2 });
            turtle.extend(path.map(|path| format!(":s{index} sh:path {path} .\n")));
            // The last shape is referred to by a query's property shape, and a cycle must not pass through a negation.
            let query = query.filter(|_| is_recursive || index < SHAPES - 1);
            turtle
                .extend(query.map(|(usage, pattern)| format!(":s{index} {} .\n", usage.replace("PATTERN", &pattern))));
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
    #![proptest_config(Config { cases: 600, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_change_adds_the_violations_that_full_validations_differ_by(
        shapes in shapes(),
        mut statements in btree_set(statement(), 4..20),
        changes in vec((btree_set(statement(), 0..3), vec(any::<proptest::sample::Index>(), 0..3), any::<bool>()), 1..5),
    ) {
        let graph = triples(&format!("{DECLARATION} {shapes}")).into_iter().collect();
        let validator = Validator::new(&graph, Matching::ByValue, &[], &Notices::default());
        let full = |data: &Arc<dyn Index>| identities(validator.validate(vec![View::Index(data.clone())], Duration::from_secs(3600), &Notices::default()).unwrap().results);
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

    /// The gateway binds `$this` by nested loops, and an endpoint is asked with `VALUES`, as SHACL defines it.
    #[test]
    fn a_query_gives_the_same_values_in_the_gateway_and_as_standard_sparql(
        pattern in graph_pattern(),
        expression in select(&["[ sh:select 'SELECT ?x { PATTERN }' ]", "[ sh:count [ sh:select 'SELECT ?x { PATTERN }' ] ]"][..]),
        statements in btree_set(statement(), 4..20),
    ) {
        let graph = triples(&format!("{DECLARATION} :s sh:path :r ; sh:values {} .", expression.replace("PATTERN", &pattern)));
        let graph = graph.into_iter().collect();
        let [query, _] = Computations::read(ShapesGraph(&graph)).of(&Term::iri("urn:s")).remove(0);
        let data = index(triples(&statements.into_iter().collect::<String>()));
        let (nodes, deadline) = (["urn:a", "urn:b", "urn:c"].map(Term::iri), Deadline::never());
        let found = DataGraph::new(vec![data.clone()], &deadline).run(|runner| runner.values(&query, &nodes)).unwrap();
        let text = computed_values(&query, &nodes).unwrap().to_string();
        let rows = data.select(&spargebra::SparqlParser::new().parse_query(&text).unwrap(), &deadline).unwrap();
        let expected: BTreeSet<_> = rows.into_iter().filter_map(|row| row[0].clone().zip(row[1].clone())).collect();
        prop_assert_eq!(BTreeSet::from_iter(found), expected, "{}", text);
    }
}
