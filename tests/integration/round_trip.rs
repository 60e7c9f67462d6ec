//! Whatever graph Oxigraph writes, `export --data` gives back.

use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BaseDirection, BlankNode, Dataset, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term, Triple};
use oxrdfio::{JsonLdProfileSet, RdfFormat, RdfParser, RdfSerializer};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::Scratch;

const JSON_LD: RdfFormat = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };
const FORMATS: [RdfFormat; 7] = [
    RdfFormat::NTriples,
    RdfFormat::NQuads,
    RdfFormat::Turtle,
    RdfFormat::TriG,
    RdfFormat::N3,
    RdfFormat::RdfXml,
    JSON_LD,
];

fn iri() -> impl Strategy<Value = NamedNode> {
    "[a-c]([.é'(-]b)?".prop_map(|local| NamedNode::new(format!("http://e/{local}")).unwrap())
}

fn resource() -> impl Strategy<Value = NamedOrBlankNode> {
    prop_oneof![iri().prop_map(Into::into), "[x-z]".prop_map(|label| BlankNode::new(label).unwrap().into())]
}

fn predicate() -> impl Strategy<Value = NamedNode> {
    let known = ["http://e/p", "http://e/q", rdf::FIRST.as_str(), rdf::REST.as_str(), rdf::REIFIES.as_str()];
    prop::sample::select(known.to_vec()).prop_map(NamedNode::new_unchecked)
}

fn object() -> impl Strategy<Value = Term> {
    let text = || "[a \"'\\\\\n\t#.<>&{|}()\\[é😀]{0,6}a";
    let direction = prop::sample::select(vec![BaseDirection::Ltr, BaseDirection::Rtl]);
    let datatype = prop::sample::select(vec![xsd::INT, xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE, xsd::BOOLEAN]);
    let atom = prop_oneof![
        resource().prop_map(Term::from),
        text().prop_map(|text| Literal::new_simple_literal(text).into()),
        text().prop_map(|text| Literal::new_language_tagged_literal(text, "de-at").unwrap().into()),
        (text(), direction).prop_map(|(text, direction)| Literal::new_directional_language_tagged_literal(
            text, "ar", direction
        )
        .unwrap()
        .into()),
        ("[+-]?0?[01](\\.50?)?(E0)?", datatype)
            .prop_map(|(text, datatype)| Literal::new_typed_literal(text, datatype).into()),
    ];
    atom.prop_recursive(3, 4, 1, |object| {
        (resource(), predicate(), object)
            .prop_map(|(subject, predicate, object)| Triple::new(subject, predicate, object).into())
    })
}

fn quad() -> impl Strategy<Value = Quad> {
    let graph =
        prop::option::weighted(0.3, resource()).prop_map(|name| name.map_or(GraphName::DefaultGraph, Into::into));
    (resource(), predicate(), object(), graph)
        .prop_map(|(subject, predicate, object, graph)| Quad::new(subject, predicate, object, graph))
}

/// As much of the statements as the syntax can hold.
fn held_by(format: RdfFormat, quads: &[Quad]) -> Vec<Quad> {
    let held = quads.iter().filter(|quad| format != JSON_LD || !quad.object.is_triple()).cloned();
    let has_graphs = format.supports_datasets();
    held.map(|quad| if has_graphs { quad } else { Triple::from(quad).in_graph(GraphName::DefaultGraph) }).collect()
}

fn canonical(quads: impl IntoIterator<Item = Quad>) -> Dataset {
    let mut dataset: Dataset = quads.into_iter().collect();
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 100, ..Config::default() })]

    #[test]
    fn export_gives_back_what_oxigraph_wrote_in_each_syntax(quads in prop::collection::vec(quad(), 1..12)) {
        let folder = Scratch::new();
        for format in FORMATS {
            let held = held_by(format, &quads);
            let mut serializer = RdfSerializer::from_format(format).with_prefix("e", "http://e/").unwrap().for_writer(Vec::new());
            held.iter().for_each(|quad| serializer.serialize_quad(quad).unwrap());
            let (name, text) = (format!("a.{}", format.file_extension()), String::from_utf8(serializer.finish().unwrap()).unwrap());
            let done = folder.write(&name, &text).run(&format!("export --data {name}"));
            let exported = RdfParser::from_format(RdfFormat::NQuads).for_slice(done.success()).map(Result::unwrap);
            prop_assert!(canonical(exported) == canonical(held), "{}:\n{}\ngave:\n{}", name, text, done.stdout);
        }
    }
}
