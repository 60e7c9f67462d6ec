//! Random shapes, and values on both sides of their rules.

use crate::reading::data::{MOST_BLANK_NODES, Quad, TYPE, Term};
use crate::reading::random::Random;
use crate::reading::schema::Path;
use crate::reading::shape::{Counts, PATTERNS, Rule, Shape};

/// The kinds of [`rule`]. The first `PLAIN_KINDS` hold no other shape.
pub const KINDS: usize = 17;
const PLAIN_KINDS: usize = 10;

/// Each is spelt as a store spells it, so that patterns and lengths see the same text everywhere.
const TYPED: [(&str, &str); 22] = [
    ("ann", "string"),
    ("Ann", "string"),
    ("b", "string"),
    ("", "string"),
    ("Émile", "string"),
    ("snake_case", "string"),
    ("two words", "string"),
    ("7", "string"),
    ("http://example.org/a", "string"),
    ("7", "integer"),
    ("-3", "integer"),
    ("0", "integer"),
    ("300", "int"),
    ("9", "positiveInteger"),
    ("1.5", "decimal"),
    ("2.5", "double"),
    ("true", "boolean"),
    ("1999-12-31", "date"),
    ("2020-02-29", "date"),
    ("2020-01-01T10:00:00Z", "dateTimeStamp"),
    ("2020-01-01T12:30:00+05:00", "dateTime"),
    ("2019-01-01T09:00:00", "dateTime"),
];
const TAGGED: [(&str, &str); 3] = [("ann", "en"), ("Hanna", "en-GB"), ("zwei", "de")];
const IRIS: [&str; 4] = ["a", "B", "c1", "dd"];

fn literals() -> Vec<Term> {
    let tagged = TAGGED.map(|(text, language)| Term::Literal { text: text.into(), language, datatype: "" });
    TYPED.iter().map(|(text, datatype)| Term::typed(text, datatype)).chain(tagged).collect()
}

fn resources() -> Vec<Term> {
    IRIS.map(Term::iri).into_iter().chain((0..MOST_BLANK_NODES).map(Term::Blank)).collect()
}

pub fn all_values() -> Vec<Term> {
    [literals(), resources()].concat()
}

/// What nested property shapes and `sh:class` look at. No statement leads to a blank node, so each has one holder.
pub fn graph(random: &Random) -> Vec<Quad> {
    let mut quads = Vec::new();
    for subject in resources() {
        let mut add = |predicate, most, make: &dyn Fn() -> Term| {
            let objects = random.several(0..=most, make);
            quads.extend(objects.into_iter().map(|object| Quad {
                subject: subject.clone(),
                predicate,
                object,
                graph: 0,
            }));
        };
        add(TYPE, 2, &|| Term::iri(class(random)));
        add("knows", 2, &|| Term::iri(random.pick(&IRIS)));
        add("tags", 3, &|| random.pick(&literals()));
    }
    quads
}

fn class(random: &Random) -> &'static str {
    random.pick(&["Agent", "Person", "Student", "Tool", "Unpublished"])
}

/// A shape whose first rule is of the given kind.
pub fn shape(random: &Random, kind: usize, depth: usize) -> Shape {
    let other = random.below(if depth > 0 { KINDS } else { PLAIN_KINDS });
    // SHACL allows most rules only once in a shape.
    let kinds = if other != kind && random.one_in(3) { vec![kind, other] } else { vec![kind] };
    Shape(kinds.into_iter().map(|kind| rule(random, kind, depth)).collect())
}

pub fn any_shape(random: &Random, depth: usize) -> Shape {
    shape(random, random.below(if depth > 0 { KINDS } else { PLAIN_KINDS }), depth)
}

fn rule(random: &Random, kind: usize, depth: usize) -> Rule {
    let part = || any_shape(random, depth - 1);
    let member = || if random.one_in(4) { Term::iri(random.pick(&IRIS)) } else { random.pick(&literals()) };
    let counts =
        || Counts { min: random.pick(&[0, 1, 1, 2]), max: random.pick(&[None, None, Some(0), Some(1), Some(2)]) };
    let path = || {
        let (inverse, sequence) = (Path::Inverse("knows"), Path::Sequence("knows", "tags"));
        random.pick(&[Path::Own, Path::Own, inverse, sequence, Path::Either("knows", "tags"), Path::OneOrMore("knows")])
    };
    match kind {
        0 => Rule::Class(class(random)),
        1 => Rule::Datatype(random.pick(&[
            "string",
            "langString",
            "integer",
            "int",
            "byte",
            "positiveInteger",
            "decimal",
            "double",
            "boolean",
            "date",
            "dateTime",
            "dateTimeStamp",
        ])),
        2 => Rule::NodeKind(random.pick(&[
            "IRI",
            "BlankNode",
            "Literal",
            "BlankNodeOrIRI",
            "BlankNodeOrLiteral",
            "IRIOrLiteral",
        ])),
        3 => Rule::Pattern(random.below(PATTERNS.len())),
        4 => Rule::MinLength(random.pick(&[0, 1, 3, 6])),
        5 => Rule::MaxLength(random.pick(&[0, 1, 3, 5, 20])),
        6 => {
            let (text, datatype) = random.pick(&[
                ("7", "integer"),
                ("0", "integer"),
                ("1.5", "decimal"),
                ("2.5", "double"),
                ("b", "string"),
                ("2020-02-29", "date"),
                ("2020-01-01T10:00:00Z", "dateTime"),
            ]);
            let name = random.pick(&["minInclusive", "minExclusive", "maxInclusive", "maxExclusive"]);
            Rule::Bound(name, Term::typed(text, datatype))
        }
        7 => Rule::LanguageIn(random.several(1..=2, || random.pick(&["en", "en-GB", "de", "fr", "*"]))),
        8 => Rule::In(random.several(1..=4, member)),
        9 => Rule::HasValue(member()),
        10 => Rule::Not(part()),
        11 => Rule::Node(part()),
        12 => Rule::And(random.several(1..=2, part)),
        13 => Rule::Or(random.several(1..=3, part)),
        14 => Rule::Xone(random.several(2..=3, part)),
        15 => {
            let each = if random.one_in(2) { part() } else { Shape(Vec::new()) };
            Rule::Property { name: random.pick(&["knows", "tags"]), path: path(), counts: counts(), each }
        }
        _ => Rule::QualifiedProperty {
            name: random.pick(&["knows", "tags"]),
            path: path(),
            counts: counts(),
            some: part(),
        },
    }
}
