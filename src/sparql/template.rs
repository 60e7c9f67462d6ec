//! Finds the IRIs that a template takes apart into given values. SPARQL cannot decode, so a pattern lists
//! the ways in which each character may be spelt.

use std::fmt::Write;

use spargebra::algebra::{Expression, Function};
use spargebra::term::Variable;

use super::algebra::{all, any, call, of, one_of, text};
use crate::literal::Scalar;
use crate::model::Template;
use crate::plan::{Operator, ValueTest};

/// Each value makes the pattern longer, and engines bound its size.
const MAX_VALUES: usize = 50;

/// `None` unless the test is a lone `eq` or `in` on text behind a template of one variable.
pub(super) fn templated_test(test: &ValueTest<'_>, template: &Template, term: &Variable) -> Option<Expression> {
    let [Operator::In(values)] = &test.operators[..] else { return None };
    let is_plain_text = matches!(test.leaf.scalar, Scalar::String | Scalar::Id) && !test.ignore_case;
    if !is_plain_text || test.language.is_some() || !(1..=MAX_VALUES).contains(&values.len()) {
        return None;
    }
    let (head, tail) = template.around_only_variable()?;
    let spellings: Option<Vec<String>> = values.iter().map(|value| spellings(&value.text())).collect();
    let pattern = format!("^{}({}){}$", escaped(head), spellings?.join("|"), escaped(tail));
    let as_iri = call(Function::Regex, [of(Function::Str, term), text(&pattern)]);
    let as_literal = one_of(of(Function::Str, term), values.iter().map(|value| text(&value.text())).collect());
    Some(any(vec![all(vec![of(Function::IsIri, term), as_iri]), all(vec![of(Function::IsLiteral, term), as_literal])]))
}

/// `None` for a value with `%`, which may or may not start an escape.
fn spellings(value: &str) -> Option<String> {
    let mut pattern = String::new();
    for character in value.chars() {
        let raw = character.to_string();
        let _ = write!(pattern, "({}|", escaped(&raw));
        for byte in raw.bytes() {
            let _ = write!(pattern, "%[{0:x}{0:X}][{1:x}{1:X}]", byte >> 4, byte & 0xf);
        }
        pattern.push(')');
    }
    (!value.contains('%')).then_some(pattern)
}

/// XPath's regular expressions allow an escape before these characters only.
fn escaped(literal: &str) -> String {
    let escape = |character: char| r"\|.?*+(){}-[]^$".contains(character).then_some('\\');
    literal.chars().flat_map(|character| escape(character).into_iter().chain([character])).collect()
}
