//! Shapes as trees, which can be printed, evaluated and made smaller.

use std::fmt;

use serde_json::json;

use super::data::Term;
use super::schema::Path;

/// A value conforms if it meets every rule.
#[derive(Debug, Clone)]
pub struct Shape(pub Vec<Rule>);

/// Classes, datatypes, node kinds and bounds go by their local names.
#[derive(Debug, Clone)]
pub enum Rule {
    Class(&'static str),
    Datatype(&'static str),
    NodeKind(&'static str),
    /// A place in [`PATTERNS`].
    Pattern(usize),
    MinLength(usize),
    MaxLength(usize),
    Bound(&'static str, Term),
    LanguageIn(Vec<&'static str>),
    In(Vec<Term>),
    HasValue(Term),
    Not(Shape),
    Node(Shape),
    And(Vec<Shape>),
    Or(Vec<Shape>),
    Xone(Vec<Shape>),
    /// `name` is the predicate that [`Path::Own`] stands for.
    Property {
        name: &'static str,
        path: Path,
        counts: Counts,
        each: Shape,
    },
    /// The counts are of the values that conform to `some`.
    QualifiedProperty {
        name: &'static str,
        path: Path,
        counts: Counts,
        some: Shape,
    },
}

#[derive(Debug, Clone, Copy)]
pub struct Counts {
    pub min: usize,
    pub max: Option<usize>,
}

/// An XPath expression, and its meaning in plain code, so that no engine of regular expressions judges itself.
pub struct Pattern {
    expression: &'static str,
    flags: &'static str,
    pub matches: fn(&str) -> bool,
}

const fn pattern(expression: &'static str, flags: &'static str, matches: fn(&str) -> bool) -> Pattern {
    Pattern { expression, flags, matches }
}

pub const PATTERNS: [Pattern; 10] = [
    pattern("^[A-Z]", "", |text| text.starts_with(|c: char| c.is_ascii_uppercase())),
    pattern("^ann$", "i", |text| text.eq_ignore_ascii_case("ann")),
    pattern(r"\d", "", |text| text.contains(|c: char| c.is_ascii_digit())),
    // XPath's `\w` leaves out all punctuation, even `_`.
    pattern(r"^\w{1,20}$", "", |text| {
        (1..=20).contains(&text.chars().count()) && text.chars().all(char::is_alphanumeric)
    }),
    pattern(r"^\i\c*$", "", |text| {
        text.starts_with(|c: char| c.is_alphabetic() || "_:".contains(c))
            && text.chars().all(|c| c.is_alphanumeric() || "_:.-".contains(c))
    }),
    pattern("^[a-z-[aeiou]]", "", |text| text.starts_with(|c: char| c.is_ascii_lowercase() && !"aeiou".contains(c))),
    pattern(r"([a-z])\1", "", |text| {
        text.as_bytes().windows(2).any(|pair| pair[0] == pair[1] && pair[0].is_ascii_lowercase())
    }),
    pattern(r"^\p{IsBasicLatin}*$", "", str::is_ascii),
    pattern(".5", "q", |text| text.contains(".5")),
    pattern("n n", "x", |text| text.contains("nn")),
];

impl Shape {
    /// Every shape that lacks one rule, or is one of this shape's parts.
    pub fn smaller(&self) -> Vec<Self> {
        let without = |index: usize| Self([&self.0[..index], &self.0[index + 1..]].concat());
        let parts = self.0.iter().flat_map(|rule| match rule {
            Rule::Not(part) | Rule::Node(part) => vec![part.clone()],
            Rule::And(parts) | Rule::Or(parts) | Rule::Xone(parts) => parts.clone(),
            _ => Vec::new(),
        });
        (0..self.0.len()).map(without).chain(parts).collect()
    }
}

/// In Turtle.
impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "[ {} ]", joined(&self.0, " ; "))
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counted = |stem: &str, Counts { min, max }: &Counts| {
            let (least, most) = if stem.is_empty() { ("min", "max") } else { ("Min", "Max") };
            let upper = max.map(|max| format!(" ; sh:{stem}{most}Count {max}")).unwrap_or_default();
            format!("sh:{stem}{least}Count {min}{upper}")
        };
        formatter.write_str(&match self {
            Self::Class(class) => format!("sh:class ex:{class}"),
            Self::Datatype("langString") => "sh:datatype rdf:langString".to_owned(),
            Self::Datatype(datatype) => format!("sh:datatype xsd:{datatype}"),
            Self::NodeKind(kind) => format!("sh:nodeKind sh:{kind}"),
            Self::Pattern(index) => match &PATTERNS[*index] {
                Pattern { expression, flags: "", .. } => format!("sh:pattern {}", json!(expression)),
                Pattern { expression, flags, .. } => format!("sh:pattern {} ; sh:flags '{flags}'", json!(expression)),
            },
            Self::MinLength(length) => format!("sh:minLength {length}"),
            Self::MaxLength(length) => format!("sh:maxLength {length}"),
            Self::Bound(name, bound) => format!("sh:{name} {bound}"),
            Self::LanguageIn(ranges) => format!("sh:languageIn ( '{}' )", ranges.join("' '")),
            Self::In(members) => format!("sh:in ( {} )", joined(members, " ")),
            Self::HasValue(value) => format!("sh:hasValue {value}"),
            Self::Not(shape) => format!("sh:not {shape}"),
            Self::Node(shape) => format!("sh:node {shape}"),
            Self::And(shapes) => format!("sh:and ( {} )", joined(shapes, " ")),
            Self::Or(shapes) => format!("sh:or ( {} )", joined(shapes, " ")),
            Self::Xone(shapes) => format!("sh:xone ( {} )", joined(shapes, " ")),
            Self::Property { name, path, counts, each } => {
                let (path, counts) = (path.turtle(name), counted("", counts));
                format!("sh:property [ sh:path {path} ; {counts} ; {} ]", joined(&each.0, " ; "))
            }
            Self::QualifiedProperty { name, path, counts, some } => {
                let (path, counts) = (path.turtle(name), counted("qualified", counts));
                format!("sh:property [ sh:path {path} ; {counts} ; sh:qualifiedValueShape {some} ]")
            }
        })
    }
}

fn joined(items: &[impl ToString], separator: &str) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(separator)
}
