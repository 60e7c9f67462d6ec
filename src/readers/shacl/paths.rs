//! What a property shape's path gives its field: a name, and a source of values.

use crate::model::Source;
use crate::rdf::vocab::{rdf, sh};
use crate::rdf::{Path, Term};
use crate::readers::naming::local_name;
use crate::shapes::WrittenPath;

/// The name of a path as it is written: `a_b`, `a_or_b`, `a_inverse`, `a_zeroOrMore`…
pub(super) fn name(path: &WrittenPath) -> String {
    let joined = |parts: &[WrittenPath], joint| parts.iter().map(name).collect::<Vec<_>>().join(joint);
    match path {
        WrittenPath::Predicate(predicate) => local_name(predicate),
        WrittenPath::Sequence(parts) => joined(parts, "_"),
        WrittenPath::Alternative(parts) => joined(parts, "_or_"),
        WrittenPath::Operator(operator, operand) => {
            format!("{}_{}", name(operand), operator.trim_start_matches(sh::NS).trim_end_matches("Path"))
        }
    }
}

/// A path that ends in `rdf:rest*` and `rdf:first` reads lists, in their own order.
pub(super) fn source(path: Path) -> Source {
    match &path {
        Path::Sequence(parts) if parts.ends_with(&list_members()) => Source::List(match &parts[..parts.len() - 2] {
            [] => staying(),
            [only] => only.clone(),
            to_list => Path::Sequence(to_list.to_vec()),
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
