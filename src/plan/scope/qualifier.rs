//! A qualified shape's constraint as a condition.

use std::borrow::Cow;

use super::{Scope, Traversal};
use crate::literal::{Comparison, Number, Scalar, Value};
use crate::model::{Constraint, Leaf};
use crate::plan::{Condition, Operator, ValueTest};
use crate::rdf::Term;
use crate::rdf::vocab::xsd;

impl<'a> Scope<'a> {
    pub(super) fn qualifier(&self, constraint: &'a Constraint) -> Condition<'a> {
        let each = |parts: &'a [Constraint]| parts.iter().map(|part| self.qualifier(part)).collect();
        match constraint {
            Constraint::All(parts) => Condition::all(each(parts)),
            Constraint::Any(parts) => Condition::any(each(parts)),
            Constraint::Not(inner) => self.qualifier(inner).negated(),
            Constraint::Class(classes) => {
                let owners: Vec<_> = match self.routes.service_count {
                    0 | 1 => Vec::new(),
                    _ => self.model.type_ids().filter(|&id| classes.contains(&self.model[id].class)).collect(),
                };
                Condition::has(Traversal::types(&self.services_of(&owners)), Condition::OneOf(Cow::Borrowed(classes)))
            }
            Constraint::OneOf(terms) => one_of_by_value(terms),
            Constraint::Datatype(datatype) => datatype_by_value(datatype),
            &Constraint::Kind { iri, blank, literal } => Condition::Kind { iri, blank, literal },
            Constraint::Pattern { pattern, flags } => {
                Operator::regex(pattern, flags).map_or(Condition::NEVER, |regex| value(Scalar::String, vec![regex]))
            }
            Constraint::LanguageIn(ranges) => Condition::any(ranges.iter().map(|range| tagged(range)).collect()),
            Constraint::Compare(comparison, bound) => match comparable(bound) {
                Some((scalar, bound)) => value(scalar, vec![Operator::Compare(*comparison, bound)]),
                None => Condition::NEVER,
            },
            Constraint::Length { min, max } => value(Scalar::String, within(*min, *max, Operator::Length)),
            Constraint::Count { path, matching, min, max } => {
                let (traversal, matching) =
                    (Traversal::along(path.clone(), &self.services_of(&[])), self.qualifier(matching));
                let compare = |comparison, bound: u64| {
                    Operator::Compare(comparison, Value::Number(Number::Small(bound.try_into().unwrap_or(i64::MAX))))
                };
                match (min, max) {
                    (1, None) => Condition::has(traversal, matching),
                    (0, Some(0)) => Condition::has(traversal, matching).negated(),
                    _ => Condition::Count(traversal, Box::new(matching), within(*min, *max, compare)),
                }
            }
        }
    }
}

fn value<'a>(scalar: Scalar, operators: Vec<Operator>) -> Condition<'a> {
    Condition::Value(ValueTest::new(Cow::Owned(Leaf::plain(scalar)), operators))
}

fn tagged<'a>(range: &str) -> Condition<'a> {
    let test = ValueTest::new(Cow::Owned(Leaf::plain(Scalar::String)), Vec::new());
    let in_range = |range: &str| Condition::Value(ValueTest { language: Some(range.to_owned()), ..test.clone() });
    Condition::all(vec![in_range(range), in_range("").negated()])
}

fn within(min: u64, max: Option<u64>, operator: impl Fn(Comparison, u64) -> Operator) -> Vec<Operator> {
    let upper = max.map(|max| operator(Comparison::LessOrEqual, max));
    std::iter::once(operator(Comparison::GreaterOrEqual, min)).chain(upper).collect()
}

/// Numbers of all kinds compare with each other.
fn comparable(literal: &Term) -> Option<(Scalar, Value)> {
    let scalar = Scalar::of_datatype(literal.datatype()?);
    let scalar = if scalar.is_number() { Scalar::Decimal } else { scalar };
    Some((scalar, scalar.read(literal)?))
}

/// A store may respell a number or a date, so those members match by value.
fn one_of_by_value<'a>(terms: &[Term]) -> Condition<'a> {
    let mut exact = Vec::new();
    let mut alternatives = Vec::new();
    for term in terms {
        match comparable(term).filter(|(scalar, _)| *scalar != Scalar::String) {
            Some((scalar, member)) => alternatives.push(value(scalar, vec![Operator::In(vec![member])])),
            None => exact.push(term.clone()),
        }
    }
    alternatives.push(Condition::one_of(exact));
    Condition::any(alternatives)
}

/// A store may turn any integer type into `xsd:integer`.
fn datatype_by_value<'a>(datatype: &Term) -> Condition<'a> {
    let scalar = Scalar::of_datatype(datatype.text());
    let mut spellings = vec![Condition::Datatype(datatype.clone())];
    if scalar <= Scalar::Integer {
        spellings.push(Condition::Datatype(Term::iri(xsd::INTEGER)));
    }
    Condition::all(vec![Condition::any(spellings), value(scalar, Vec::new())])
}
