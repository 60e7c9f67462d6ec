//! Follows the step that stands for every numbered predicate, which no index holds as such.

use itertools::Itertools;

use super::Index;
use crate::error::RequestError;
use crate::rdf::{Step, Term, member_number};

/// As [`Index::neighbours`], but for any step.
pub(crate) fn neighbours(
    index: &dyn Index,
    nodes: &[Term],
    step: &Step,
    values: &mut Vec<Term>,
    ends: &mut Vec<usize>,
) -> Result<(), RequestError> {
    if !step.is_any_number() {
        return index.neighbours(nodes, step, values, ends);
    }
    for node in nodes {
        let quads = match step.inverse {
            true => index.quads(None, None, Some(node))?,
            false if node.is_literal() => Vec::new(),
            false => index.quads(Some(node), None, None)?,
        };
        let numbered = quads.into_iter().filter(|quad| member_number(&quad.predicate).is_some());
        values.extend(numbered.map(|quad| if step.inverse { quad.subject } else { quad.object }).sorted().dedup());
        ends.push(values.len());
    }
    Ok(())
}
