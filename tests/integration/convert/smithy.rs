//! Random Smithy models go to RDF and back unchanged.

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};
use shapegate::convert::{Input, RdfToSmithyOptions, SmithyToRdfOptions, Syntax, rdf_to_smithy, smithy_to_rdf};

const SIMPLE: [&str; 13] = [
    "blob",
    "boolean",
    "string",
    "timestamp",
    "document",
    "byte",
    "short",
    "integer",
    "long",
    "float",
    "double",
    "bigInteger",
    "bigDecimal",
];
/// Few, so that targets repeat and an `apply` meets a declared member.
const NAMES: [&str; 6] = ["member", "key", "b", "A", "_9", "o d/d<\"%41>"];

fn there(model: &str, syntax: Syntax) -> String {
    let mut options = SmithyToRdfOptions::default();
    options.syntax = Some(syntax);
    smithy_to_rdf(&Input::text("model.json", model), &options).unwrap_or_else(|error| panic!("{error}\n{model}")).text
}

fn back(rdf: &str) -> String {
    let converted = rdf_to_smithy(&[Input::text("model.ttl", rdf)], &RdfToSmithyOptions::default());
    let converted = converted.unwrap_or_else(|error| panic!("{error}\n{rdf}"));
    assert_eq!(converted.notices, [""; 0]);
    converted.text
}

/// An object of the entries that are there.
fn object<K: Into<String>>(entries: impl IntoIterator<Item = (K, Option<Value>)>) -> Value {
    Value::Object(entries.into_iter().filter_map(|(key, value)| Some((key.into(), value?))).collect())
}

/// An object that is not empty.
fn map(keys: BoxedStrategy<String>, values: BoxedStrategy<Value>, most: usize) -> BoxedStrategy<Value> {
    vec((keys, values.prop_map(Some)), 1..=most).prop_map(object).boxed()
}

fn name() -> BoxedStrategy<String> {
    select(&NAMES[..]).prop_map(str::to_owned).boxed()
}

fn shape_id() -> BoxedStrategy<String> {
    (select(&["a.b", "z"][..]), select(&NAMES[2..])).prop_map(|(namespace, name)| format!("{namespace}#{name}")).boxed()
}

fn text() -> BoxedStrategy<String> {
    vec(any::<char>(), 0..5).prop_map(String::from_iter).boxed()
}

fn value() -> BoxedStrategy<Value> {
    let number = "-?(0|[1-9][0-9]{0,30})(\\.[0-9]{1,20})?(e[-+][0-9]{1,3})?".prop_map(|digits| digits.parse().unwrap());
    let repeats = select(vec![json!(null), json!(true), json!(1), json!("1"), json!([]), json!({})]);
    let leaves = prop_oneof![repeats, number, text().prop_map(Value::from)];
    let nested = |inner: BoxedStrategy<Value>| {
        prop_oneof![vec(inner.clone(), 0..13).prop_map(Value::from), map(text(), inner, 3)]
    };
    leaves.prop_recursive(3, 12, 4, nested).boxed()
}

fn traits() -> impl Strategy<Value = Option<Value>> {
    option::of(map(shape_id(), value(), 2))
}

fn target() -> BoxedStrategy<Value> {
    shape_id().prop_map(|id| json!({ "target": id })).boxed()
}

fn member() -> BoxedStrategy<Value> {
    (shape_id(), traits()).prop_map(|(id, traits)| object([("target", Some(id.into())), ("traits", traits)])).boxed()
}

/// With its keys in the order in which `rdf-to-smithy` writes them.
fn shape() -> BoxedStrategy<Value> {
    type Key = (&'static str, BoxedStrategy<Option<Value>>);
    let optional = |key, value: BoxedStrategy<Value>| -> Key { (key, option::of(value).boxed()) };
    let required = |key, value: BoxedStrategy<Value>| -> Key { (key, value.prop_map(Some).boxed()) };
    let one = |key| optional(key, target());
    let many = |key| optional(key, vec(target(), 1..4).prop_map(Value::from).boxed());
    let named = |key| optional(key, map(text(), target(), 3));
    let of = |types: &'static [&'static str], keys: Vec<Key>| {
        let head = [required("type", select(types).prop_map(Value::from).boxed()), many("mixins")];
        let keys = head.into_iter().chain(keys).chain([("traits", traits().boxed())]);
        keys.map(|(key, value)| (Just(key), value)).collect::<Vec<_>>().prop_map(object)
    };
    let resource = ["identifiers", "properties"].map(named).into_iter();
    let resource = resource.chain(["put", "create", "read", "update", "delete", "list"].map(one));
    let service = [optional("version", select(&["2030", "unversioned"][..]).prop_map(Value::from).boxed())].into_iter();
    let service = service.chain(["operations", "resources", "errors"].map(many));
    let members = prop_oneof![1 => Just(json!({})), 5 => map(name(), member(), 4)].boxed();
    prop_oneof![
        of(&SIMPLE, vec![]),
        of(&["structure", "union", "enum", "intEnum"], vec![required("members", members)]),
        of(&["list", "set"], vec![required("member", member())]),
        of(&["map"], vec![required("key", member()), required("value", member())]),
        of(&["operation"], vec![one("input"), one("output"), many("errors")]),
        of(&["resource"], resource.chain(["operations", "collectionOperations", "resources"].map(many)).collect()),
        of(
            &["service"],
            service.chain([optional("rename", map(shape_id(), text().prop_map(Value::from).boxed(), 2))]).collect()
        ),
    ]
    .boxed()
}

fn model() -> impl Strategy<Value = Value> {
    let applied = (shape_id(), name(), traits()).prop_map(|(id, name, traits)| {
        (format!("{id}${name}"), object([("type", Some("apply".into())), ("traits", traits)]))
    });
    let shapes = vec(prop_oneof![2 => (shape_id(), shape()), 1 => applied], 0..12);
    (select(&["1.0", "2.0"][..]), option::of(map(text(), value(), 3)), shapes).prop_map(
        |(version, metadata, shapes)| {
            let shapes = Value::Object(shapes.into_iter().collect());
            object([("smithy", Some(version.into())), ("metadata", metadata), ("shapes", Some(shapes))])
        },
    )
}

proptest! {
    #![proptest_config(Config {
        cases: std::env::var("SEEDS").map_or(48, |count| count.parse().unwrap()),
        rng_seed: RngSeed::Fixed(9),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_model_comes_back_with_the_same_order_and_digits(model in model(), as_lines: bool) {
        let rdf = there(&model.to_string(), if as_lines { Syntax::NTriples } else { Syntax::Turtle });
        prop_assert_eq!(back(&rdf), format!("{model:#}\n"));
    }
}

fn compact(json: &str) -> String {
    json.split_whitespace().collect()
}

#[test]
fn a_list_or_map_that_inherits_its_members_does_not_gain_them() {
    let model = r#"{"smithy": "2.0", "shapes": {
        "a#Base": {"type": "map", "key": {"target": "a#K"}, "value": {"target": "a#V"}},
        "a#Middle": {"type": "map", "mixins": [{"target": "a#Base"}], "value": {"target": "a#V"}},
        "a#Top": {"type": "map", "mixins": [{"target": "a#Middle"}]},
        "a#Top$key": {"type": "apply", "traits": {"a#t": 1E5}},
        "a#Elsewhere": {"type": "list", "mixins": [{"target": "b#Undefined"}]}}}"#;
    let rdf = there(model, Syntax::NTriples);
    assert!(rdf.contains("<urn:smithy:a:Top> <https://awslabs.github.io/smithy/vocab/1.0#key> <urn:smithy:a:K> ."));
    assert_eq!(compact(&back(&rdf)), compact(model));
}

#[test]
fn the_traits_of_a_member_and_of_an_apply_to_it_stay_apart() {
    let model = r#"{"smithy": "2.0", "shapes": {
        "a#S": {"type": "structure", "members": {"m": {"target": "a#T", "traits": {"a#tags": ["own"]}}}},
        "a#S$m": {"type": "apply", "traits": {"a#tags": ["applied"]}}}}"#;
    assert_eq!(compact(&back(&there(model, Syntax::Turtle))), compact(model));
}

#[test]
fn only_empty_keys_go_and_members_are_always_written() {
    let model = r#"{"smithy": "2.0", "metadata": {}, "shapes": {
        "a#Op": {"type": "operation", "errors": [], "traits": {}}, "a#S": {"type": "structure"}}}"#;
    let expected = r#"{"smithy":"2.0","shapes":{"a#Op":{"type":"operation"},"a#S":{"type":"structure","members":{}}}}"#;
    assert_eq!(compact(&back(&there(model, Syntax::Turtle))), expected);
}

#[test]
fn the_deepest_value_that_is_read_comes_back() {
    let nested = |depth| format!(r#"{{"smithy":"2.0","metadata":{}1{}}}"#, r#"{"k":"#.repeat(depth), "}".repeat(depth));
    assert_eq!(compact(&back(&there(&nested(199), Syntax::Turtle))), nested(199));
    let error = smithy_to_rdf(&Input::text("deep.json", nested(200)), &SmithyToRdfOptions::default()).unwrap_err();
    assert!(error.to_string().contains("200 levels deep"), "{error}");
}
