//! SHACL property paths: read from a shapes graph, and written for people and for reports.

use crate::rdf::vocab::{rdf, sh};
use crate::rdf::{Graph, Path, Step, Term};

/// Both bound the recursion over a path, here and wherever it is followed. A cyclic path runs into them too.
const MAX_DEPTH: usize = 32;
const MAX_PARTS: usize = 2_000;

/// A path and its Turtle. The error says what is wrong with it.
pub(super) fn read(graph: &Graph, node: &Term) -> Result<(Path, String), &'static str> {
    Reader { graph, parts: 0 }.path(node, 0)
}

struct Reader<'a> {
    graph: &'a Graph,
    parts: usize,
}

impl Reader<'_> {
    fn path(&mut self, node: &Term, depth: usize) -> Result<(Path, String), &'static str> {
        self.parts += 1;
        if depth > MAX_DEPTH || self.parts > MAX_PARTS {
            return Err("it contains itself, or is too large");
        }
        let graph = self.graph;
        if graph.object(node, rdf::FIRST).is_some() || node.is(rdf::NIL) {
            let (parts, turtle) = self.list(node, depth)?;
            return Ok((Path::Sequence(parts), turtle));
        }
        if node.is_iri() {
            return Ok((Path::predicate(node.clone()), turtle_iri(node.text())));
        }
        if let Some(list) = graph.object(node, sh::ALTERNATIVE_PATH) {
            let (parts, turtle) = self.list(list, depth)?;
            return Ok((Path::Alternative(parts), format!("[ sh:alternativePath {turtle} ]")));
        }
        let (operator, operand) = [sh::INVERSE_PATH, sh::ZERO_OR_MORE_PATH, sh::ONE_OR_MORE_PATH, sh::ZERO_OR_ONE_PATH]
            .into_iter()
            .find_map(|operator| Some((operator, graph.object(node, operator)?)))
            .ok_or("it is neither an IRI, a list nor one of SHACL's path forms")?;
        let (inner, turtle) = self.path(operand, depth + 1)?;
        let path = match (operator, inner) {
            (sh::INVERSE_PATH, inner) => inner.reversed(),
            // Directly nested repeats would multiply the work, and say no more than one does.
            (_, Path::ZeroOrMore(inner)) | (sh::ZERO_OR_MORE_PATH, Path::OneOrMore(inner) | Path::ZeroOrOne(inner)) => {
                Path::ZeroOrMore(inner)
            }
            (sh::ONE_OR_MORE_PATH, Path::OneOrMore(inner)) => Path::OneOrMore(inner),
            (sh::ZERO_OR_MORE_PATH, inner) => Path::ZeroOrMore(inner.into()),
            (sh::ONE_OR_MORE_PATH, inner) => Path::OneOrMore(inner.into()),
            (_, inner) => Path::ZeroOrOne(inner.into()),
        };
        Ok((path, format!("[ sh:{} {turtle} ]", operator.trim_start_matches(sh::NS))))
    }

    fn list(&mut self, head: &Term, depth: usize) -> Result<(Vec<Path>, String), &'static str> {
        let members = self.graph.list(head).filter(|members| !members.is_empty());
        let members = members.ok_or("it holds a list that is empty or broken")?;
        let parts = members.into_iter().map(|member| self.path(member, depth + 1));
        let (parts, turtle): (Vec<Path>, Vec<String>) = parts.collect::<Result<_, _>>()?;
        Ok((parts, format!("( {} )", turtle.join(" "))))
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
