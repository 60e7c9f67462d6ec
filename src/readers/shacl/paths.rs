//! The name that a property shape's path gives its field.

use crate::rdf::vocab::sh;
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
