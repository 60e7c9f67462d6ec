//! Prints terms, paths and conditions, each on one line.

use super::NAMESPACES;
use crate::literal::{Comparison, Value};
use crate::model::Source;
use crate::plan::{Condition, Operator, Traversal};
use crate::rdf::{Path, Term};

pub(super) fn joined<T>(items: impl IntoIterator<Item = T>, separator: &str, print: impl FnMut(T) -> String) -> String {
    items.into_iter().map(print).collect::<Vec<_>>().join(separator)
}

pub(super) fn term(term: &Term) -> String {
    let shorten = |text: String, (prefix, namespace): &(&str, &str)| match text.split_once(&format!("<{namespace}")) {
        Some((before, name)) => format!("{before}{prefix}:{}", name.trim_end_matches('>')),
        None => text,
    };
    NAMESPACES.iter().fold(term.to_string(), shorten)
}

pub(super) fn terms(all: &[Term]) -> String {
    format!("[{}]", joined(all, ", ", term))
}

/// In SPARQL's syntax.
fn path(whole: &Path) -> String {
    match whole {
        Path::Step(step) => format!("{}{}", if step.inverse { "^" } else { "" }, term(&step.predicate)),
        Path::Sequence(parts) => format!("({})", joined(parts, "/", path)),
        Path::Alternative(parts) => format!("({})", joined(parts, "|", path)),
        Path::ZeroOrMore(part) => format!("{}*", path(part)),
        Path::OneOrMore(part) => format!("{}+", path(part)),
        Path::ZeroOrOne(part) => format!("{}?", path(part)),
    }
}

pub(super) fn traversal(traversal: &Traversal<'_>) -> String {
    let source = match traversal.source() {
        Some(Source::Path(way)) => path(way),
        Some(Source::List(head)) => format!("the list at {}", path(head)),
        other => format!("{other:?}"),
    };
    match &traversal.qualifier {
        Some(qualifier) => format!("{source} qualified by {}", condition(qualifier)),
        None => source,
    }
}

pub(super) fn condition(whole: &Condition<'_>) -> String {
    match whole {
        Condition::All(parts) if parts.is_empty() => "anything".to_owned(),
        Condition::Any(parts) if parts.is_empty() => "nothing".to_owned(),
        Condition::All(parts) => format!("({})", joined(parts, " and ", condition)),
        Condition::Any(parts) => format!("({})", joined(parts, " or ", condition)),
        Condition::Not(inner) => format!("not {}", condition(inner)),
        Condition::Has(values, inner) => format!("has {} {{{}}}", traversal(values), condition(inner)),
        Condition::Count(values, inner, operators) => {
            format!("count of {} {{{}}} {}", traversal(values), condition(inner), joined(operators, ", ", operator))
        }
        Condition::OneOf(members) => format!("one of {}", terms(members)),
        Condition::Kind(kinds) if kinds.iri && kinds.blank && !kinds.literal => "a resource".to_owned(),
        Condition::Term(check) => format!("sh:{}", check.test.parameter()),
        Condition::Value(test) => {
            format!("{:?}{}", test.leaf.scalar, joined(&test.operators, ",", |it| format!(" {}", operator(it))))
        }
        other => format!("{other:?}"),
    }
}

fn operator(operator: &Operator) -> String {
    let value = |value: &Value| value.text().into_owned();
    match operator {
        Operator::In(values) => format!("in [{}]", joined(values, ", ", value)),
        Operator::Compare(Comparison::Less, bound) => format!("< {}", value(bound)),
        Operator::Compare(Comparison::LessOrEqual, bound) => format!("<= {}", value(bound)),
        Operator::Compare(Comparison::Greater, bound) => format!("> {}", value(bound)),
        Operator::Compare(Comparison::GreaterOrEqual, bound) => format!(">= {}", value(bound)),
        other => format!("{other:?}"),
    }
}
