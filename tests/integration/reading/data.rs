//! Random graphs, as untidy as real ones.

use std::collections::BTreeSet;
use std::fmt;

use super::random::Random;
use super::schema::{ANNOTATED, Count, EX, FIELDS, Path, Range, is_a};

pub const TYPE: &str = "a";
pub const REIFIES: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies>";
pub const LANGUAGES: [&str; 5] = ["de", "en", "en-GB", "fr", "mul"];
/// U+FF21 and U+1F600 stand in one order by code points, and in the other by UTF-16.
pub const TEXTS: [&str; 24] = [
    "ann",
    "Ann",
    "Hanna",
    "Ann, Hanna b",
    "(b) émile ann",
    "京都駅",
    "b",
    "",
    "Émile",
    "émile",
    "E\u{301}MILE",
    "e",
    "Maß",
    "MASS",
    "İan",
    "\"} #",
    "a\\b{",
    "a.*",
    "x\n'y'",
    "10",
    "9.5",
    "-3",
    "\u{FF21}",
    "\u{1F600}",
];
pub const DATES: [&str; 4] = ["1999-12-31", "2020-02-29", "2020-03-01+14:00", "2020-03-01"];
/// In the order of time, which is not that of their text.
pub const MOMENTS: [&str; 4] =
    ["2020-01-01T12:30:00+05:00", "2020-01-01T09:00:00", "2020-01-01T10:00:00Z", "2019-12-31T23:30:00-11:00"];
pub const TIMES: [&str; 4] = ["12:30:00+05:00", "09:00:00", "10:00:00Z", "09:30:00-02:00"];
pub const DURATIONS: [&str; 4] = ["-PT2H", "PT9H", "P1D", "PT36H"];
/// With their datatypes. No two start at the same instant.
pub const PERIODS: [(&str, &str); 6] = [
    ("-0480", "gYear"),
    ("-0031-09", "gYearMonth"),
    ("0079", "gYear"),
    ("1900-05", "gYearMonth"),
    ("1900-05-17", "date"),
    ("12000", "gYear"),
];
/// Beyond what a double tells apart, and what 64 and 128 bits hold.
pub const INTEGERS: [&str; 6] = [
    "5",
    "9007199254740992",
    "9007199254740993",
    "-9223372036854775809",
    "1000000000000000000000000000000000000000",
    "1000000000000000000000000000000000000001",
];
const IRIS: [&str; 14] = ["a", "B", "a1", "a10", "a2", "é", "z", "a/b", "_", "c", "d", "e", "f", "g"];
/// The first few of `IRIS`, which most graphs keep to.
const COMMON_IRIS: usize = 9;
/// Where services list fields, the first service alone has these, but for the statements of blank nodes.
pub const ROUTED: [&str; 2] = ["age", "likes"];

/// Classes and IRIs go by their local names, datatypes by theirs in XSD.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Term {
    Iri(String),
    Blank(usize),
    Literal { text: String, language: &'static str, datatype: &'static str },
    Triple(Box<(Term, &'static str, Term)>),
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Quad {
    pub subject: Term,
    pub predicate: &'static str,
    pub object: Term,
    /// 0 is the default graph.
    pub graph: usize,
}

pub const MOST_BLANK_NODES: usize = 3;

impl Term {
    pub fn iri(local: &str) -> Self {
        Self::Iri(local.to_owned())
    }

    pub fn typed(text: impl ToString, datatype: &'static str) -> Self {
        Self::Literal { text: text.to_string(), language: "", datatype }
    }

    pub fn triple(subject: &Self, predicate: &'static str, object: &Self) -> Self {
        Self::Triple(Box::new((subject.clone(), predicate, object.clone())))
    }

    pub fn is_blank(&self) -> bool {
        matches!(self, Self::Blank(_))
    }

    /// A literal's text, or a full IRI.
    pub fn text(&self) -> Option<String> {
        match self {
            Self::Iri(local) => Some(format!("{EX}{local}")),
            Self::Blank(_) | Self::Triple(_) => None,
            Self::Literal { text, .. } => Some(text.clone()),
        }
    }

    pub fn language(&self) -> &'static str {
        if let Self::Literal { language, .. } = self { language } else { "" }
    }
}

impl fmt::Display for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quoted = |text: &str| serde_json::Value::from(text);
        match self {
            Self::Iri(local) if local.contains('/') => write!(formatter, "<{EX}{local}>"),
            Self::Iri(local) => write!(formatter, "ex:{local}"),
            Self::Triple(parts) => write!(formatter, "<<( {} ex:{} {} )>>", parts.0, parts.1, parts.2),
            Self::Blank(number) => write!(formatter, "_:b{number}"),
            Self::Literal { text, language: "", datatype: "string" } => write!(formatter, "{}", quoted(text)),
            Self::Literal { text, language: "", datatype } => write!(formatter, "{}^^xsd:{datatype}", quoted(text)),
            Self::Literal { text, language, .. } => write!(formatter, "{}@{language}", quoted(text)),
        }
    }
}

/// Without prefixes.
pub fn trig(quads: &[Quad]) -> String {
    let line = |Quad { subject, predicate, object, graph }: &Quad| {
        let prefix = if [TYPE, REIFIES].contains(predicate) { "" } else { "ex:" };
        let triple = format!("{subject} {prefix}{predicate} {object} .");
        if *graph == 0 { triple + "\n" } else { format!("ex:graph{graph} {{ {triple} }}\n") }
    };
    quads.iter().map(line).collect()
}

pub fn random_iri(random: &Random) -> Term {
    Term::iri(random.pick(&IRIS[..COMMON_IRIS]))
}

/// A value for a leaf field: mostly one that fits, in any of its spellings.
pub fn random_value(random: &Random, range: Range) -> Term {
    if random.one_in(9) && range != Range::Slug && range != Range::Period {
        let misfits =
            [("x", "string"), ("7.5", "decimal"), ("3000000000", "integer"), ("INF", "double"), ("2020-02-30", "date")];
        let (text, datatype) = random.pick(&misfits);
        return if random.one_in(4) { random_iri(random) } else { Term::typed(text, datatype) };
    }
    let spelt = |text: &str, datatypes: &[&'static str]| Term::typed(text, random.pick(datatypes));
    match range {
        Range::String if random.one_in(2) => Term::typed(random.pick(&TEXTS), "string"),
        Range::String => {
            Term::Literal { text: random.pick(&TEXTS).to_owned(), language: random.pick(&LANGUAGES), datatype: "" }
        }
        Range::Int if random.one_in(12) => spelt("\n 7\t", &["integer", "string"]),
        Range::Boolean if random.one_in(8) => spelt(" true ", &["string"]),
        Range::Date if random.one_in(8) => spelt(" 2020-02-29\n", &["string"]),
        Range::DateTime if random.one_in(6) => {
            spelt(random.pick(&["2020-01-01 09:00", " 2020-01-01T10:00Z"]), &["string"])
        }
        Range::Time if random.one_in(8) => spelt("09:30-02:00", &["string"]),
        Range::Period => {
            let (text, datatype) = random.pick(&PERIODS);
            spelt(text, &[datatype, "string"])
        }
        Range::Int if random.one_in(6) => spelt(random.pick(&["07", "+9", "10.0"]), &["string", "decimal"]),
        Range::Int => {
            spelt(random.pick(&["-3", "0", "7", "9", "10", "2147483647"]), &["int", "integer", "integer", "string"])
        }
        Range::Decimal => {
            spelt(random.pick(&["1.5", "1.50", "0.1", "0.2", "10", "-2.25"]), &["decimal", "decimal", "string"])
        }
        Range::Float => spelt(random.pick(&["0.5", "2.5e0", "10", "-1.25", "1e3"]), &["double", "float", "string"]),
        Range::Boolean => spelt(random.pick(&["true", "false", "1", "0"]), &["boolean", "boolean", "string"]),
        Range::Date => spelt(random.pick(&DATES), &["date", "date", "string"]),
        Range::DateTime => spelt(random.pick(&MOMENTS), &["dateTime", "dateTime", "string"]),
        Range::Integer => spelt(random.pick(&INTEGERS), &["integer", "integer", "string"]),
        Range::Time => spelt(random.pick(&TIMES), &["time", "time", "string"]),
        Range::Duration => spelt(random.pick(&DURATIONS), &["string"]),
        Range::Slug => Term::iri(random.pick(&["site/ann", "site/b", "site/a%20b", "site/a!", "elsewhere"])),
        Range::Level => Term::iri(random.pick(&["EASY", "HARD", "MID", "OTHER"])),
        _ => random_iri(random),
    }
}

pub fn random_graph(random: &Random) -> Vec<Quad> {
    let named =
        if random.one_in(6) { IRIS.map(Term::iri).to_vec() } else { random.several(4..=10, || random_iri(random)) };
    let named = BTreeSet::from_iter(named);
    let blank = (0..random.pick(&[0, 0, 1, 2, MOST_BLANK_NODES])).map(Term::Blank);
    let classes = ["Agent", "Org", "Org", "Person", "Person", "Student", "Student", "Tool", "Tool", "Unpublished"];
    let typed = |node| {
        let count = random.pick(&[0, 1, 1, 1, 1, 1, 2, 2]);
        (node, random.several(count..=count, || random.pick(&classes)))
    };
    let nodes: Vec<(Term, Vec<&str>)> = named.into_iter().chain(blank).map(typed).collect();
    let link = |range| {
        let fits = |(_, classes): &&(Term, Vec<&str>)| matches!(range, Range::Link(upper) if classes.iter().any(|class| is_a(class, upper)));
        let fitting: Vec<_> = nodes.iter().filter(fits).cloned().collect();
        match random.below(12) {
            0 => Term::typed("not a resource", "string"),
            1..5 if range == Range::Mixed => Term::typed(random.pick(&TEXTS), "string"),
            _ if fitting.is_empty() || random.one_in(5) => random.pick(&nodes).0,
            _ => random.pick(&fitting).0,
        }
    };

    let mut quads = Vec::new();
    for (subject, classes) in &nodes {
        let mut add = |predicate, object: Term| {
            let graphs = random.pick(&[&[0][..], &[0], &[0], &[1], &[2], &[0, 1], &[1, 2]]);
            quads.extend(graphs.iter().map(|&graph| Quad {
                subject: subject.clone(),
                predicate,
                object: object.clone(),
                graph,
            }));
        };
        classes.iter().for_each(|class| add(TYPE, Term::iri(class)));
        for field in FIELDS.iter().filter(|field| matches!(field.path, Path::Own | Path::Implied(..))) {
            let count = random.pick(match field.count {
                Count::Required => &[1, 1, 1, 1, 1, 1, 1, 2][..],
                _ if !classes.iter().any(|class| is_a(class, field.owner)) => &[0, 0, 0, 0, 1],
                Count::Optional if field.range != Range::String => &[0, 0, 1, 1, 1, 1, 2],
                _ => &[0, 1, 2, 3],
            });
            // Nearly every resource has the required field, or most answers would be null.
            for _ in (0..count).filter(|_| !random.one_in(16)) {
                let is_link = field.range.is_link() || field.range != Range::Slug && random.one_in(60);
                let predicate = match field.path {
                    Path::Implied(lower, inverse) => random.pick(&[field.name, lower, inverse]),
                    _ => field.name,
                };
                add(predicate, if is_link { link(field.range) } else { random_value(random, field.range) });
            }
        }
    }
    quads
}

/// Makes some of the graph's resources reifiers of its statements, and of a few that it does not assert.
pub fn annotations(random: &Random, quads: &[Quad], with_blank_nodes: bool) -> Vec<Quad> {
    let is_allowed = |term: &Term| with_blank_nodes || !term.is_blank();
    let reifiers = Vec::from_iter(quads.iter().map(|quad| quad.subject.clone()).filter(is_allowed));
    let annotated = quads.iter().filter(|quad| ANNOTATED.contains(&quad.predicate));
    let annotate = |quad: &Quad| {
        random.several(0..=2, || {
            let object = if random.one_in(8) { random_iri(random) } else { quad.object.clone() };
            let object = Term::triple(&quad.subject, quad.predicate, &object);
            Quad { subject: random.pick(&reifiers), predicate: REIFIES, object, graph: random.below(3) }
        })
    };
    annotated.filter(|quad| is_allowed(&quad.subject) && is_allowed(&quad.object)).flat_map(annotate).collect()
}

/// Deals the statements out, some of them twice. A blank node belongs to one service, with all that mentions it.
pub fn split(quads: &[Quad], parts: usize, seed: u64) -> Vec<Vec<Quad>> {
    let blank = |term: &Term| if let Term::Blank(number) = term { Some(*number) } else { None };
    let mut home: Vec<usize> = (0..MOST_BLANK_NODES).collect();
    for (a, b) in quads.iter().filter_map(|quad| blank(&quad.subject).zip(blank(&quad.object))) {
        let (kept, merged) = (home[a].min(home[b]), home[a].max(home[b]));
        home.iter_mut().filter(|group| **group == merged).for_each(|group| *group = kept);
    }
    let mut dealt = vec![Vec::new(); parts];
    for quad in quads {
        // The statement alone decides, so that the others stay where they are while a failure is reduced.
        let random = Random::new(
            format!("{quad:?}").bytes().fold(seed, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into())),
        );
        let chosen = match blank(&quad.subject).or(blank(&quad.object)) {
            Some(number) => vec![home[number] % parts],
            None if ROUTED.contains(&quad.predicate) => vec![0],
            None => random.several(1..=1 + usize::from(random.one_in(4)), || random.below(parts)),
        };
        chosen.into_iter().collect::<BTreeSet<_>>().into_iter().for_each(|part| dealt[part].push(quad.clone()));
    }
    dealt
}
