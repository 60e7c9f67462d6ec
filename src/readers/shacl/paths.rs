//! SHACL property paths, and the names that complex ones take.

use super::shapes::Shapes;
use crate::error::Error;
use crate::model::Source;
use crate::rdf::vocab::rdf;
use crate::rdf::{Path, Step, Term};
use crate::readers::naming::local_name;
use crate::readers::vocab::sh;

const MAX_DEPTH: usize = 64;
/// Blank nodes can be shared, so a small file can spell a path that doubles at each level.
const MAX_PARTS: usize = 2_000;
const OPERATORS: [&str; 5] =
    [sh::INVERSE_PATH, sh::ALTERNATIVE_PATH, sh::ZERO_OR_MORE_PATH, sh::ONE_OR_MORE_PATH, sh::ZERO_OR_ONE_PATH];

/// A path, and its name as it is written: `a_b`, `a_or_b`, `a_inverse`…
pub(super) fn read(shapes: Shapes<'_>, property: &Term) -> Result<Option<(Path, String)>, Error> {
    match shapes.0.objects(property, sh::PATH).collect::<Vec<_>>()[..] {
        [] => Ok(None),
        [node] => Reader { shapes, trail: Vec::new(), parts: 0 }.read(node).map(Some),
        _ => Err(Error::new("it has more than one sh:path")),
    }
}

struct Reader<'a> {
    shapes: Shapes<'a>,
    trail: Vec<&'a Term>,
    parts: usize,
}

impl<'a> Reader<'a> {
    fn read(&mut self, node: &'a Term) -> Result<(Path, String), Error> {
        self.parts += 1;
        if self.trail.contains(&node) {
            return Err(Error::new("its sh:path runs in a cycle"));
        }
        if self.trail.len() > MAX_DEPTH || self.parts > MAX_PARTS {
            let message = format!("its sh:path is too big: the limit is {MAX_PARTS} parts, nested {MAX_DEPTH} deep");
            return Err(Error::new(message));
        }
        if node.is_iri() && !self.shapes.is_list(node) {
            return Ok((Path::predicate(node.clone()), local_name(node)));
        }
        self.trail.push(node);
        let read = self.read_complex(node);
        self.trail.pop();
        read
    }

    fn read_complex(&mut self, node: &'a Term) -> Result<(Path, String), Error> {
        if self.shapes.is_list(node) {
            let (parts, name) = self.read_list(node, sh::PATH, "_")?;
            let flat =
                parts.into_iter().flat_map(|part| if let Path::Sequence(inner) = part { inner } else { vec![part] });
            return Ok((joined(flat.collect(), Path::Sequence), name));
        }
        let graph = self.shapes.0;
        let operands = OPERATORS
            .into_iter()
            .flat_map(|operator| graph.objects(node, operator).map(move |inner| (operator, inner)));
        let [(operator, operand)] = operands.collect::<Vec<_>>()[..] else {
            return Err(Error::new("its sh:path is no IRI, no list and none of SHACL's five other kinds of path"));
        };
        if operator == sh::ALTERNATIVE_PATH {
            let (parts, name) = self.read_list(operand, operator, "_or_")?;
            return Ok((joined(parts, Path::Alternative), name));
        }
        let (inner, name) = self.read(operand)?;
        Ok(match operator {
            sh::INVERSE_PATH => (inner.reversed(), format!("{name}_inverse")),
            sh::ZERO_OR_MORE_PATH => (Path::ZeroOrMore(Box::new(inner)), format!("{name}_zeroOrMore")),
            sh::ONE_OR_MORE_PATH => (Path::OneOrMore(Box::new(inner)), format!("{name}_oneOrMore")),
            _ => (Path::ZeroOrOne(Box::new(inner)), format!("{name}_zeroOrOne")),
        })
    }

    fn read_list(&mut self, head: &'a Term, predicate: &str, joint: &str) -> Result<(Vec<Path>, String), Error> {
        let members = self.shapes.list(head, predicate)?;
        if members.is_empty() {
            return Err(Error::new("its sh:path holds an empty list"));
        }
        let (parts, names): (Vec<_>, Vec<_>) =
            members.into_iter().map(|member| self.read(member)).collect::<Result<_, _>>()?;
        Ok((parts, names.join(joint)))
    }
}

fn joined(parts: Vec<Path>, join: fn(Vec<Path>) -> Path) -> Path {
    <[Path; 1]>::try_from(parts).map_or_else(join, |[only]| only)
}

/// A path that ends in `rdf:rest*` and `rdf:first` reads lists, in their own order.
pub(super) fn source(path: Path) -> Source {
    match &path {
        Path::Sequence(parts) if parts.ends_with(&list_members()) => Source::List(match &parts[..parts.len() - 2] {
            [] => staying(),
            to_list => joined(to_list.to_vec(), Path::Sequence),
        }),
        _ => Source::Path(path),
    }
}

/// The path from a list to its members.
pub(crate) fn list_members() -> [Path; 2] {
    [Path::ZeroOrMore(Box::new(Path::predicate(Term::iri(rdf::REST)))), Path::predicate(Term::iri(rdf::FIRST))]
}

/// The path from a resource to itself, for one that is its own list: `rdf:nil` is never a predicate.
fn staying() -> Path {
    Path::ZeroOrOne(Box::new(Path::predicate(Term::iri(rdf::NIL))))
}

pub(super) fn first_predicate(path: &Path) -> Option<&Term> {
    match path {
        Path::Step(Step { predicate, .. }) => Some(predicate),
        Path::Sequence(parts) | Path::Alternative(parts) => parts.first().and_then(first_predicate),
        Path::ZeroOrMore(inner) | Path::OneOrMore(inner) | Path::ZeroOrOne(inner) => first_predicate(inner),
    }
}
