//! Rewrites a stored text in SPARQL as the gateway does before it reads or compares one.

use spargebra::algebra::{Expression, Function};

use super::algebra::{call, choose, text};
use crate::literal::{RESPELLINGS, folding_steps};
use crate::plan::Operator;

/// Each replacement nests the expression a level deeper, and engines recurse through it.
const MAX_REPLACEMENTS: usize = 64;

fn replace(spelling: Expression, (pattern, replacement): (&str, &str)) -> Expression {
    call(Function::Replace, [spelling, text(pattern), text(replacement)])
}

pub(super) fn trimmed(spelling: Expression) -> Expression {
    replace(spelling, RESPELLINGS[0])
}

/// The standard spelling of a date, a time or a duration.
pub(super) fn respelt(spelling: Expression) -> Expression {
    RESPELLINGS.into_iter().fold(spelling, replace)
}

/// Folds the case as far as these operators can tell; `None` if they could tell any difference.
/// Replacing is slow, so text in ASCII is spared it.
pub(super) fn folded(spelling: Expression, operators: &[Operator]) -> Option<Expression> {
    let mut operands = Vec::new();
    for operator in operators {
        match operator {
            Operator::In(values) | Operator::NotIn(values) => operands.extend(values.iter().map(|value| value.text())),
            Operator::Contains(part) | Operator::StartsWith(part) | Operator::EndsWith(part) => {
                operands.push(part.into())
            }
            Operator::Regex { .. } => {}
            Operator::Compare(..) | Operator::OnScale(..) => return None,
        }
    }
    let steps = folding_steps(&operands.iter().map(AsRef::as_ref).collect::<Vec<&str>>());
    if steps.len() > MAX_REPLACEMENTS {
        return None;
    }
    let lower = call(Function::LCase, [spelling.clone()]);
    // Steps hold letters and accents, and so nothing that is special in a pattern.
    let replaced = steps.iter().fold(lower.clone(), |so_far, (from, to)| replace(so_far, (&from.join("|"), to)));
    Some(choose(call(Function::Regex, [spelling, text("[^ -~]")]), replaced, lower))
}
