//! The one schema of these tests, as a table for the naive evaluator and as shapes for the gateway.

use std::fmt::Write;

use super::data::Term;
use super::shape::{Counts, Rule, Shape};

pub const EX: &str = "http://example.org/";
pub const LEVELS: [&str; 3] = ["EASY", "HARD", "MID"];
/// Some of those that `_label` reads, the best first.
const LABEL_PROPERTIES: [&str; 3] =
    ["<http://www.w3.org/2004/02/skos/core#prefLabel>", "rdfs:label", "<http://purl.org/dc/terms/title>"];
/// Each type and its parent.
pub const TYPES: [(&str, Option<&str>); 5] =
    [("Agent", None), ("Org", Some("Agent")), ("Person", Some("Agent")), ("Student", Some("Person")), ("Tool", None)];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Range {
    String,
    Int,
    Integer,
    Decimal,
    Float,
    Boolean,
    Date,
    DateTime,
    Time,
    Duration,
    /// Years, months and days, as a `String`.
    Period,
    /// The short value of an IRI under `ex:site/`.
    Slug,
    Id,
    Level,
    Link(&'static str),
    /// `_Node`
    Node,
    /// `Person | Student | Tool | _Resource`
    Union,
    /// The same, or `_Literal`.
    Mixed,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Count {
    Required,
    Optional,
    List,
}

/// Predicates go by their local names.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Path {
    /// The predicate of the field's own name.
    Own,
    Inverse(&'static str),
    Sequence(&'static str, &'static str),
    Either(&'static str, &'static str),
    OneOrMore(&'static str),
    /// Its own predicate, a sub-property, and a declared inverse.
    Implied(&'static str, &'static str),
    /// Those values of a predicate that conform to the field's [`qualifier`].
    Qualified(&'static str),
    /// One of [`LABEL_PROPERTIES`], which has its values from a sub-property.
    Label(usize, &'static str),
    /// No stored values, and those that `sh:values` computes along a sequence of two predicates.
    Computed(&'static str, &'static str),
    /// The same, but their `sh:sum`.
    Sum(&'static str, &'static str),
    /// The `sh:count` of a predicate's values.
    CountOf(&'static str),
}

#[derive(Debug, Clone, Copy)]
pub struct Field {
    pub owner: &'static str,
    pub name: &'static str,
    pub range: Range,
    pub count: Count,
    pub path: Path,
}

const fn field(owner: &'static str, name: &'static str, range: Range, count: Count, path: Path) -> Field {
    Field { owner, name, range, count, path }
}

/// Names are unique, so a name alone finds its field.
pub const FIELDS: [Field; 42] = [
    field("Agent", "name", Range::String, Count::Optional, Path::Own),
    field("Agent", "tags", Range::String, Count::List, Path::Own),
    field("Agent", "texts", Range::String, Count::List, Path::Either("name", "tags")),
    field("Agent", "age", Range::Int, Count::Optional, Path::Own),
    field("Agent", "scores", Range::Int, Count::List, Path::Own),
    field("Agent", "ratio", Range::Float, Count::Optional, Path::Own),
    field("Agent", "active", Range::Boolean, Count::Optional, Path::Own),
    field("Agent", "born", Range::Date, Count::Optional, Path::Own),
    field("Agent", "seen", Range::DateTime, Count::List, Path::Own),
    field("Agent", "home", Range::Id, Count::Optional, Path::Own),
    field("Agent", "friend", Range::Link("Agent"), Count::Optional, Path::Own),
    field("Agent", "knows", Range::Link("Agent"), Count::List, Path::Own),
    field("Agent", "circle", Range::Link("Agent"), Count::List, Path::OneOrMore("friend")),
    field("Agent", "friendScores", Range::Int, Count::List, Path::Sequence("friend", "scores")),
    field("Agent", "owns", Range::Link("Tool"), Count::List, Path::Own),
    field("Agent", "related", Range::Node, Count::List, Path::Own),
    field("Agent", "likes", Range::Union, Count::List, Path::Own),
    field("Agent", "notes", Range::Mixed, Count::List, Path::Own),
    field("Agent", "serial", Range::Integer, Count::Optional, Path::Own),
    field("Agent", "wakes", Range::Time, Count::Optional, Path::Own),
    field("Agent", "waits", Range::Duration, Count::List, Path::Own),
    field("Agent", "eras", Range::Period, Count::List, Path::Own),
    field("Agent", "site", Range::Slug, Count::List, Path::Own),
    field("Agent", "peers", Range::Link("Agent"), Count::List, Path::Implied("mentor", "peerOf")),
    field("Agent", "people", Range::Link("Person"), Count::List, Path::Qualified("knows")),
    field("Agent", "sociable", Range::Link("Agent"), Count::List, Path::Qualified("knows")),
    field("Agent", "shortTags", Range::String, Count::List, Path::Qualified("tags")),
    field("Agent", "oddTags", Range::String, Count::List, Path::Qualified("tags")),
    field("Agent", "highScores", Range::Int, Count::List, Path::Qualified("scores")),
    field("Agent", "caption", Range::String, Count::List, Path::Label(1, "name")),
    field("Person", "title", Range::String, Count::List, Path::Label(0, "tags")),
    field("Tool", "sign", Range::String, Count::List, Path::Label(2, "code")),
    field("Agent", "knownAges", Range::Int, Count::List, Path::Computed("knows", "age")),
    field("Agent", "borrows", Range::Link("Tool"), Count::List, Path::Computed("friend", "owns")),
    field("Agent", "knownTotal", Range::Integer, Count::Optional, Path::Sum("knows", "serial")),
    field("Person", "toolCount", Range::Int, Count::Optional, Path::CountOf("owns")),
    field("Person", "employer", Range::Link("Org"), Count::Optional, Path::Own),
    field("Student", "level", Range::Level, Count::Optional, Path::Own),
    field("Org", "staff", Range::Link("Person"), Count::List, Path::Inverse("employer")),
    field("Tool", "code", Range::String, Count::Required, Path::Own),
    field("Tool", "price", Range::Decimal, Count::Optional, Path::Own),
    field("Tool", "owner", Range::Link("Agent"), Count::Optional, Path::Inverse("owns")),
];

/// The fields that have a `_statements`, whose annotations are tools.
pub const ANNOTATED: [&str; 3] = ["tags", "scores", "knows"];

/// The `sh:qualifiedValueShape` of a field, which also gives the field its range.
pub fn qualifier(name: &str) -> Shape {
    use Rule::{Bound, Class, Datatype, In, LanguageIn, MaxLength, NodeKind, Not, Pattern, Property, Xone};
    let only = |rule| Shape(vec![rule]);
    Shape(match name {
        "people" => vec![Class("Person")],
        "sociable" => {
            let counts = Counts { min: 1, max: Some(2) };
            vec![
                Class("Agent"),
                Property { name: "knows", path: Path::Own, counts, each: only(NodeKind("BlankNodeOrIRI")) },
            ]
        }
        "shortTags" => vec![NodeKind("Literal"), MaxLength(2), Not(only(LanguageIn(vec!["en"])))],
        "oddTags" => {
            let listed = ["Ann", "b", ""].map(|text| Term::typed(text, "string"));
            vec![NodeKind("Literal"), Xone(vec![only(Pattern(0)), only(In(listed.into()))])]
        }
        "highScores" => vec![Datatype("int"), Bound("minExclusive", Term::typed(7, "integer"))],
        _ => panic!("{name} is not qualified"),
    })
}

impl Path {
    /// As the object of `sh:path`. `own` is the predicate that [`Path::Own`] stands for.
    pub fn turtle(self, own: &str) -> String {
        match self {
            Self::Own | Self::Implied(..) => format!("ex:{own}"),
            Self::Qualified(predicate) => format!("ex:{predicate}"),
            Self::Label(rank, _) => LABEL_PROPERTIES[rank].to_owned(),
            Self::Computed(first, second) => format!("ex:{own} ; sh:values [ sh:path ( ex:{first} ex:{second} ) ]"),
            Self::Sum(first, second) => {
                format!("ex:{own} ; sh:values [ sh:sum [ sh:path ( ex:{first} ex:{second} ) ] ]")
            }
            Self::CountOf(predicate) => format!("ex:{own} ; sh:values [ sh:count [ sh:path ex:{predicate} ] ]"),
            Self::Inverse(predicate) => format!("[ sh:inversePath ex:{predicate} ]"),
            Self::Sequence(first, second) => format!("( ex:{first} ex:{second} )"),
            Self::Either(first, second) => format!("[ sh:alternativePath ( ex:{first} ex:{second} ) ]"),
            Self::OneOrMore(predicate) => format!("[ sh:oneOrMorePath ex:{predicate} ]"),
        }
    }
}

impl Range {
    pub fn is_number(self) -> bool {
        matches!(self, Self::Int | Self::Integer | Self::Decimal | Self::Float)
    }

    pub fn is_ordered(self) -> bool {
        self.is_number() || matches!(self, Self::Date | Self::DateTime | Self::Time | Self::Duration)
    }

    /// Whether the schema shows it as a `String`.
    pub fn is_string(self) -> bool {
        matches!(self, Self::String | Self::Period | Self::Slug)
    }

    pub fn is_link(self) -> bool {
        matches!(self, Self::Link(_) | Self::Node | Self::Union | Self::Mixed)
    }

    /// The types that a link's value may be returned as, by name, `_Resource` aside.
    pub fn possible(self) -> Vec<&'static str> {
        let all = TYPES.iter().map(|(name, _)| *name);
        match self {
            Self::Link(upper) => all.filter(|name| is_a(name, upper)).collect(),
            Self::Union | Self::Mixed => vec!["Person", "Student", "Tool"],
            _ => all.collect(),
        }
    }
}

pub fn field_named(name: &str) -> Field {
    *FIELDS.iter().find(|field| field.name == name).unwrap_or_else(|| panic!("no field {name}"))
}

pub fn type_named(name: &str) -> &'static str {
    TYPES.iter().find(|(other, _)| *other == name).unwrap_or_else(|| panic!("no type {name}")).0
}

pub fn fields_of(owner: &str) -> Vec<Field> {
    FIELDS.into_iter().filter(|field| is_a(owner, field.owner)).collect()
}

pub fn is_a(lower: &str, upper: &str) -> bool {
    let parent = TYPES.iter().find(|(name, _)| *name == lower).and_then(|(_, parent)| *parent);
    lower == upper || parent.is_some_and(|parent| is_a(parent, upper))
}

/// The types without their fields, in Turtle without prefixes.
pub fn classes() -> String {
    let declare = |(name, parent): (&str, Option<&str>)| {
        let parent = parent.map(|parent| format!("; rdfs:subClassOf ex:{parent} ")).unwrap_or_default();
        format!("ex:{name} a sh:NodeShape, rdfs:Class {parent}.\n")
    };
    TYPES.map(declare).concat()
}

/// In Turtle, without prefixes. All but the required field only warn, so that no write is refused.
pub fn shapes() -> String {
    let mut text = classes();
    for Field { owner, name, range, count, path } in FIELDS {
        if let Path::Implied(lower, inverse) = path {
            writeln!(text, "ex:{lower} rdfs:subPropertyOf ex:{name} . ex:{inverse} owl:inverseOf ex:{name} .").unwrap();
        }
        if let Path::Label(rank, lower) = path {
            writeln!(text, "ex:{lower} rdfs:subPropertyOf {} .", LABEL_PROPERTIES[rank]).unwrap();
        }
        let range = match range {
            _ if matches!(path, Path::Qualified(_)) => {
                &format!("sh:qualifiedValueShape {} ; sh:qualifiedMinCount 0", qualifier(name))
            }
            Range::String => "sh:nodeKind sh:Literal",
            Range::Int => "sh:datatype xsd:int",
            Range::Decimal => "sh:datatype xsd:decimal",
            Range::Float => "sh:datatype xsd:double",
            Range::Boolean => "sh:datatype xsd:boolean",
            Range::Date => "sh:datatype xsd:date",
            Range::DateTime => "sh:datatype xsd:dateTime",
            Range::Integer => "sh:datatype xsd:integer",
            Range::Time => "sh:datatype xsd:time",
            Range::Duration => "sh:datatype xsd:duration",
            Range::Period => {
                "sh:or ( [ sh:datatype xsd:gYear ] [ sh:datatype xsd:gYearMonth ] [ sh:datatype xsd:date ] )"
            }
            Range::Slug => "graphql:uriTemplate 'http://example.org/site/{$site}'",
            Range::Mixed => "sh:or ( [ sh:class ex:Person ] [ sh:class ex:Tool ] [ sh:datatype xsd:string ] )",
            Range::Id => "sh:nodeKind sh:IRI",
            Range::Level => "sh:in ( ex:EASY ex:HARD ex:MID )",
            Range::Link(target) => &format!("sh:class ex:{target}"),
            Range::Node => "sh:nodeKind sh:BlankNodeOrIRI",
            Range::Union => "sh:or ( [ sh:class ex:Person ] [ sh:class ex:Tool ] )",
        };
        let count = match count {
            Count::Required => "sh:minCount 1 ; sh:maxCount 1",
            Count::Optional => "sh:severity sh:Warning ; sh:maxCount 1",
            Count::List => "sh:severity sh:Warning",
        };
        let path = path.turtle(name) + if ANNOTATED.contains(&name) { " ; sh:reifierShape ex:Tool" } else { "" };
        writeln!(text, "ex:{owner} sh:property [ graphql:name '{name}' ; sh:path {path} ; {range} ; {count} ] .")
            .unwrap();
    }
    text
}
