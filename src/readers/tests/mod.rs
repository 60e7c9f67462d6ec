//! What holds for any vocabulary or shapes graph.

mod graphs;

use std::collections::BTreeSet;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Data, Mode, Naming, Publish, ReaderOptions, model_to_shapes, read_model};
use crate::error::Error;
use crate::graphql::{Schema, SchemaOptions};
use crate::model::{ChoiceKind, ClassUsage, FieldId, Link, Model, PropertyUsage, Survey};
use crate::notices::Notices;
use crate::rdf::{Prefixes, Term};

/// The refusals that a random graph can earn.
const REFUSALS: [&str; 2] = ["graphql:name", "nothing to publish"];

fn config() -> Config {
    let cases = std::env::var("PROPTEST_CASES").map_or(20, |cases| cases.parse().unwrap());
    Config { cases, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() }
}

/// Data that uses some of the IRIs of the schema as classes, and some as predicates.
fn survey(triples: &[[Term; 3]]) -> Survey {
    let iris: BTreeSet<&Term> =
        triples.iter().flatten().filter(|term| term.is_iri() && term.text().contains("example")).collect();
    let usage = |place: usize| {
        let values = PropertyUsage {
            classes: iris.iter().copied().skip(place).take(2).cloned().collect(),
            ..Default::default()
        };
        let outgoing = iris.iter().skip(place % 3).step_by(3).map(|&predicate| (predicate.clone(), values.clone()));
        ClassUsage { outgoing: outgoing.collect(), incoming: BTreeSet::new() }
    };
    iris.iter().enumerate().step_by(2).map(|(place, &class)| (class.clone(), usage(place))).collect()
}

fn read(triples: &[[Term; 3]], options: &ReaderOptions) -> Result<Arc<Model>, Error> {
    let (graph, prefixes) = (triples.iter().cloned().collect(), Prefixes::default());
    let data = Data { prefixes: &prefixes, subclasses: &[], survey: &|| Ok(survey(triples)) };
    read_model(&graph, &prefixes, Some(&data), options, &Notices::default()).map(Arc::new)
}

fn sdl(model: &Arc<Model>) -> String {
    Schema::new(model, SchemaOptions { mutations: true, ..Default::default() }).sdl()
}

/// The same graph, with its statements backwards and its blank nodes in another order.
fn disguised(triples: &[[Term; 3]]) -> Vec<[Term; 3]> {
    let relabelled = |term: &Term| match term.is_blank() {
        true => Term::blank(term.text().bytes().rev().map(|byte| format!("{:03}", 255 - byte)).collect::<String>()),
        false => term.clone(),
    };
    triples.iter().rev().map(|triple| triple.each_ref().map(relabelled)).collect()
}

/// The printed schema cannot show a name that was used twice, since the later use would replace the earlier.
fn assert_invariants(model: &Model, schema: &apollo_compiler::Schema) {
    let has_all = |own: &[FieldId], required: &[FieldId]| required.iter().all(|field| own.contains(field));
    assert!(model.types.is_sorted_by(|a, b| a.name < b.name));
    for published in &model.types {
        let names: BTreeSet<&String> = published.fields.iter().map(|&field| &model[field].name).collect();
        assert_eq!(names.len(), published.fields.len());
        let aggregates = published.fields.iter().filter(|&&field| model[field].aggregated().is_some()).count();
        let onward = published.fields.iter().map(|&id| &model[id]).filter(|field| model.onward_field(field).is_some());
        let transitive: usize =
            onward.map(|field| if matches!(field.link(), Some(Link::Type(_))) { 2 } else { 1 }).sum();
        let expected = 4 + names.len() + aggregates + transitive;
        assert_eq!(schema.get_object(&published.name).unwrap().fields.len(), expected);
        assert!(published.implements.iter().all(|&upper| has_all(&published.fields, &model[upper].fields)));
    }
    let roots = model.types.iter().filter(|published| published.has_root_fields).count();
    assert_eq!(schema.get_object("Query").unwrap().fields.len(), 2 + 5 * roots);
    assert_eq!(schema.get_object("Mutation").map_or(0, |mutation| mutation.fields.len()), 6 * roots);
    for choice in &model.choices {
        assert_eq!(model.choices.iter().filter(|other| other.name == choice.name).count(), 1);
        match &choice.kind {
            ChoiceKind::Union { .. } => assert!(schema.get_union(&choice.name).is_some()),
            ChoiceKind::Interface { fields, .. } => {
                assert!(schema.get_interface(&choice.name).is_some());
                assert!(choice.possible.iter().all(|&member| has_all(&model[member].fields, fields)));
            }
        }
    }
    for enumeration in model.fields.iter().filter_map(|field| field.leaf()?.enumeration.as_ref()) {
        let printed: BTreeSet<&str> =
            schema.get_enum(&enumeration.name).unwrap().values.keys().map(|name| name.as_str()).collect();
        assert_eq!(printed, enumeration.members.iter().map(|(name, _)| name.as_str()).collect());
    }
}

fn check(triples: &[[Term; 3]], mode: Mode, [inverse_fields, infer, is_used]: [bool; 3]) {
    for naming in [Naming::Prefixed, Naming::Local, Naming::Camel] {
        let publish = if is_used { Publish::Used } else { Publish::All };
        let options = ReaderOptions {
            mode: Some(mode),
            naming: Some(naming),
            inverse_fields,
            infer,
            publish,
            ..Default::default()
        };
        match (read(triples, &options), read(&disguised(triples), &options)) {
            (Ok(model), Ok(other)) => {
                let text = sdl(&model);
                let schema = apollo_compiler::Schema::parse_and_validate(&text, "schema.graphql");
                assert_invariants(&model, &schema.unwrap_or_else(|invalid| panic!("{naming:?}: {}", invalid.errors)));
                assert!(text == sdl(&other), "{naming:?}: the SDL depends on order or labels");
                assert_eq!(model_to_shapes(&model, None), model_to_shapes(&other, None));
            }
            (Err(error), Err(_)) => assert!(REFUSALS.iter().any(|cause| error.to_string().contains(cause)), "{error}"),
            (Err(error), _) | (_, Err(error)) => panic!("refused in one order only: {error}"),
        }
    }
}

fn flags() -> impl Strategy<Value = [bool; 3]> {
    prop::array::uniform3(prop::bool::weighted(0.3))
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn any_vocabulary_gives_one_valid_schema(picks in graphs::picks(), flags in flags()) {
        check(&graphs::vocabulary(&picks), Mode::Rdfs, flags);
    }

    #[test]
    fn any_shapes_graph_gives_one_valid_schema(picks in graphs::picks(), flags in flags()) {
        check(&graphs::shapes(&picks), Mode::Shacl, flags);
    }
}
