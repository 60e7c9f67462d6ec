//! SHACL property paths: read from a shapes graph, and written for people and for reports.

use super::graph::{ShapesGraph, prefixed};
use crate::rdf::vocab::{graphql, sh};
use crate::rdf::{Path, Step, Term};

/// This bounds the recursion over a path, here and wherever it is followed.
const MAX_DEPTH: usize = 64;
/// Blank nodes can be shared, so a small file can spell a path that doubles at each level.
const MAX_PARTS: usize = 2_000;
const NAMELESS: &str = "it is missing, and there is no graphql:name to make one from";
const OPERATORS: [&str; 5] =
    [sh::INVERSE_PATH, sh::ALTERNATIVE_PATH, sh::ZERO_OR_MORE_PATH, sh::ONE_OR_MORE_PATH, sh::ZERO_OR_ONE_PATH];

/// A path with the structure that the shapes graph gave it, which reports and the names of fields keep.
pub(crate) enum WrittenPath {
    Predicate(Term),
    Sequence(Vec<WrittenPath>),
    Alternative(Vec<WrittenPath>),
    /// The IRI of `sh:inversePath` or of one of the repeats, and its operand.
    Operator(&'static str, Box<WrittenPath>),
}

/// Where a shape's values come from.
pub(crate) enum ValueSource {
    FocusNode,
    Along(WrittenPath),
    /// The field shows the resource's own IRI, or a part of it.
    OwnIri,
}

impl ShapesGraph<'_> {
    /// A property shape with no `sh:path` reads its own IRI, or else its name in the namespace of `owner`, which
    /// defaults to the nearest named shape around it. The error says what is wrong with the path.
    pub(crate) fn value_source(self, shape: &Term, owner: Option<&Term>) -> Result<ValueSource, String> {
        let is_link = self.has(shape, sh::NODE) || self.has(shape, sh::CLASS);
        let path = match self.0.objects(shape, sh::PATH).collect::<Vec<_>>()[..] {
            [node] => self.path(node)?,
            [_, _, ..] => return Err("there is more than one".to_owned()),
            [] if !self.is_object(sh::PROPERTY, shape) => return Ok(ValueSource::FocusNode),
            [] if self.stated_name(shape) == Some("@id") => return Ok(ValueSource::OwnIri),
            [] if self.has(shape, graphql::URI_TEMPLATE) && !is_link => return Ok(ValueSource::OwnIri),
            [] => WrittenPath::Predicate(self.implied_predicate(shape, owner).ok_or(NAMELESS)?),
        };
        Ok(ValueSource::Along(path))
    }

    pub(super) fn path(self, node: &Term) -> Result<WrittenPath, String> {
        PathParser { graph: self, trail: Vec::new(), parts: 0 }.parse(node)
    }

    /// The path of a property shape, if that is a plain predicate.
    pub(super) fn predicate(self, property: &Term) -> Option<Term> {
        let ValueSource::Along(path) = self.value_source(property, None).ok()? else { return None };
        Some(path.path().as_step().filter(|step| !step.inverse)?.predicate.clone())
    }

    pub(crate) fn implied_predicate(self, property: &Term, owner: Option<&Term>) -> Option<Term> {
        if property.is_iri() {
            return Some(property.clone());
        }
        let owner = owner.or_else(|| self.named_owner(property))?.text().trim_end_matches(['#', '/']);
        let end = owner.rfind(['#', '/']).or_else(|| owner.rfind(':')).map_or(0, |separator| separator + 1);
        Some(Term::iri(format!("{}{}", &owner[..end], self.stated_name(property)?)))
    }
}

impl WrittenPath {
    pub(crate) fn path(&self) -> Path {
        let joined = |parts: Vec<Path>, join: fn(Vec<Path>) -> Path| {
            <[Path; 1]>::try_from(parts).map_or_else(join, |[only]| only)
        };
        match self {
            Self::Predicate(predicate) => Path::predicate(predicate.clone()),
            Self::Sequence(parts) => {
                let flat = |part| if let Path::Sequence(inner) = part { inner } else { vec![part] };
                joined(parts.iter().map(Self::path).flat_map(flat).collect(), Path::Sequence)
            }
            Self::Alternative(parts) => joined(parts.iter().map(Self::path).collect(), Path::Alternative),
            Self::Operator(operator, operand) => match (*operator, operand.path()) {
                (sh::INVERSE_PATH, inner) => inner.reversed(),
                // Directly nested repeats would multiply the work, and say no more than one does.
                (_, Path::ZeroOrMore(inner))
                | (sh::ZERO_OR_MORE_PATH, Path::OneOrMore(inner) | Path::ZeroOrOne(inner)) => Path::ZeroOrMore(inner),
                (sh::ONE_OR_MORE_PATH, Path::OneOrMore(inner)) => Path::OneOrMore(inner),
                (sh::ZERO_OR_MORE_PATH, inner) => Path::ZeroOrMore(inner.into()),
                (sh::ONE_OR_MORE_PATH, inner) => Path::OneOrMore(inner.into()),
                (_, inner) => Path::ZeroOrOne(inner.into()),
            },
        }
    }

    pub(super) fn turtle(&self) -> String {
        let list = |parts: &[Self]| parts.iter().map(Self::turtle).collect::<Vec<_>>().join(" ");
        match self {
            Self::Predicate(predicate) => turtle_iri(predicate.text()),
            Self::Sequence(parts) => format!("( {} )", list(parts)),
            Self::Alternative(parts) => format!("[ sh:alternativePath ( {} ) ]", list(parts)),
            Self::Operator(operator, operand) => format!("[ {} {} ]", prefixed(operator), operand.turtle()),
        }
    }
}

struct PathParser<'a> {
    graph: ShapesGraph<'a>,
    /// The nodes that lead to the one being parsed.
    trail: Vec<&'a Term>,
    parts: usize,
}

impl<'a> PathParser<'a> {
    fn parse(&mut self, node: &'a Term) -> Result<WrittenPath, String> {
        let graph = self.graph;
        self.parts += 1;
        if self.trail.contains(&node) {
            return Err("it contains itself, in a cycle".to_owned());
        }
        if self.trail.len() > MAX_DEPTH || self.parts > MAX_PARTS {
            return Err(format!("it is too big: the limit is {MAX_PARTS} parts, nested {MAX_DEPTH} deep"));
        }
        let operands = OPERATORS
            .into_iter()
            .flat_map(|operator| graph.0.objects(node, operator).map(move |inner| (operator, inner)));
        self.trail.push(node);
        let path = match operands.collect::<Vec<_>>()[..] {
            _ if graph.is_list(node) => WrittenPath::Sequence(self.members(node)?),
            _ if node.is_iri() => WrittenPath::Predicate(node.clone()),
            [(sh::ALTERNATIVE_PATH, head)] => WrittenPath::Alternative(self.members(head)?),
            [(operator, operand)] => WrittenPath::Operator(operator, Box::new(self.parse(operand)?)),
            _ => return Err("it is no IRI, no list and none of SHACL's five other kinds of path".to_owned()),
        };
        self.trail.pop();
        Ok(path)
    }

    fn members(&mut self, head: &Term) -> Result<Vec<WrittenPath>, String> {
        match self.graph.list(head)? {
            members if members.is_empty() => Err("it holds an empty list".to_owned()),
            members => members.into_iter().map(|member| self.parse(member)).collect(),
        }
    }
}

/// In the syntax of SPARQL.
pub(crate) fn path_text(path: &Path) -> String {
    let operand = |path: &Path| match path {
        Path::Step(Step { inverse: false, .. }) => path_text(path),
        _ => format!("({})", path_text(path)),
    };
    let joined = |parts: &[Path], separator: &str| {
        let part = |path: &Path| if matches!(path, Path::Alternative(_)) { operand(path) } else { path_text(path) };
        parts.iter().map(part).collect::<Vec<_>>().join(separator)
    };
    match path {
        Path::Step(step) => format!("{}{}", if step.inverse { "^" } else { "" }, step.predicate),
        Path::Sequence(parts) => joined(parts, "/"),
        Path::Alternative(parts) => joined(parts, "|"),
        Path::ZeroOrMore(inner) => format!("{}*", operand(inner)),
        Path::OneOrMore(inner) => format!("{}+", operand(inner)),
        Path::ZeroOrOne(inner) => format!("{}?", operand(inner)),
    }
}

/// The data may hold malformed IRIs, and the report has to parse all the same.
pub(crate) fn turtle_iri(iri: &str) -> String {
    if let Some(local) = iri.strip_prefix(sh::NS).filter(|local| local.bytes().all(|byte| byte.is_ascii_alphabetic())) {
        return format!("sh:{local}");
    }
    let mut turtle = String::from("<");
    for character in iri.chars() {
        match character {
            '\0'..=' ' | '<' | '>' | '"' | '{' | '}' | '|' | '^' | '`' | '\\' => {
                turtle.push_str(&format!("%{:02X}", u32::from(character)));
            }
            _ => turtle.push(character),
        }
    }
    turtle + ">"
}
