//! Paths to the members of containers, which SPARQL's own paths cannot say.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{TermPattern, Variable};

use super::algebra::{along, call, filter, hop, join, of, text, union, variable};
use crate::rdf::Path;
use crate::rdf::vocab::rdf;

/// The pattern of a path with a step that stands for every numbered predicate; `None` for any other path.
pub(super) fn along_numbers(from: &TermPattern, path: &Path, to: &TermPattern) -> Option<GraphPattern> {
    if !path.steps().iter().any(|step| step.is_any_number()) {
        return None;
    }
    // A variable is named after the ends that it lies between, so no other part of the query has it.
    let between = |place: usize| {
        let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one((from, path, to, place));
        variable(&format!("m{hash:x}"))
    };
    match path {
        Path::Step(step) => {
            Some(filter(hop(from.clone(), between(0), step.inverse, to.clone()), is_numbered(&between(0))))
        }
        Path::Alternative(parts) => {
            Some(union(parts.iter().map(|part| along(from.clone(), part, to.clone())).collect()))
        }
        Path::Sequence(parts) => {
            let node = |place: usize| match place {
                0 => from.clone(),
                _ if place == parts.len() => to.clone(),
                _ => between(place).into(),
            };
            parts.iter().enumerate().map(|(place, part)| along(node(place), part, node(place + 1))).reduce(join)
        }
        Path::ZeroOrMore(_) | Path::OneOrMore(_) | Path::ZeroOrOne(_) => None,
    }
}

pub(super) fn is_numbered(predicate: &Variable) -> Expression {
    call(Function::StrStarts, [of(Function::Str, predicate), text(rdf::NUMBERED)])
}
