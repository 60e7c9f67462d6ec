//! Finds the parts of a condition from which an index can reach the terms that meet it. It looks at no data.
//!
//! It opts in for what it understands. Whatever else a condition holds is tested on the terms that those parts give.

use crate::literal::{Scalar, Value, fold_case};
use crate::model::Leaf;
use crate::plan::{Condition, Operator, Traversal, ValueTest};
use crate::rdf::{Path, Step, Term};
use crate::store::{KeyRange, Keying};

const WITHOUT_CASE: Keying = Keying::Texts {
    name: "without case",
    split: |term, take| Scalar::String.read(term).iter().for_each(|value| take(&fold_case(&value.text()))),
};

/// A way to a set of terms.
#[derive(Debug)]
pub(super) enum Start<'s> {
    Terms(&'s [Term]),
    /// What an index on a predicate's values proposes, which may be too many.
    Keys(Term, Keying, Sought),
    /// The subjects that may have a word in each of the ranges, under any of the predicates.
    Words(Vec<Term>, Vec<KeyRange>),
    /// Along a path, from what another start gives.
    Along(Box<Start<'s>>, Path),
    /// Those of another start's terms that meet a condition.
    Tested(Box<Start<'s>>, &'s Condition<'s>),
    /// The terms that meet all these parts, from the start that gives the fewest. Each start has its part's place.
    Best(Vec<(usize, Start<'s>)>, Vec<&'s Condition<'s>>),
    Union(Vec<Start<'s>>),
}

#[derive(Debug, Clone)]
pub(super) enum Sought {
    Ranges(Vec<KeyRange>),
    Containing(String),
}

impl<'s> Start<'s> {
    /// Exactly the terms that meet all the parts, in this service. It starts only from the parts that `may_start`.
    pub(super) fn of_all(
        parts: Vec<&'s Condition<'s>>,
        service: usize,
        may_start: impl Fn(usize) -> bool,
    ) -> Option<Self> {
        let places = (0..parts.len()).filter(|&place| may_start(place));
        let mut starts: Vec<_> = places.filter_map(|place| Some((place, Self::of(parts[place], service)?))).collect();
        // What costs nothing to try comes first, and bounds the others.
        starts.sort_by_key(|(_, start)| !matches!(start, Self::Terms(_)));
        (!starts.is_empty()).then_some(Self::Best(starts, parts))
    }

    fn of(condition: &'s Condition<'s>, service: usize) -> Option<Self> {
        let tested = |start| Self::Tested(Box::new(start), condition);
        match condition {
            Condition::OneOf(terms) => Some(Self::Terms(terms)),
            Condition::All(parts) => Self::of_all(parts.iter().collect(), service, |_| true),
            Condition::Any(parts) => {
                parts.iter().map(|part| Self::of(part, service)).collect::<Option<_>>().map(Self::Union)
            }
            Condition::Has(traversal, matching) => {
                Self::by_keys(traversal, matching, service).map(tested).or_else(|| {
                    let start = Self::backwards(traversal, matching, service)?;
                    Some(if traversal.source().is_some() { start } else { tested(start) })
                })
            }
            Condition::Search(search) => super::words::start_of(search, service).map(tested),
            Condition::Count(traversal, matching, operators) if !Operator::all_hold_for_count(operators, 0) => {
                Self::backwards(traversal, matching, service).map(tested)
            }
            _ => None,
        }
    }

    fn by_keys(traversal: &'s Traversal<'s>, matching: &Condition<'_>, service: usize) -> Option<Self> {
        let (keying, sought) = sought(matching)?;
        let path = path_of(traversal, service).filter(Path::is_one_hop)?;
        let keys = |step: &Step| (!step.inverse).then(|| Self::Keys(step.predicate.clone(), keying, sought.clone()));
        let each = path.steps().into_iter().map(keys);
        each.collect::<Option<_>>().map(Self::Union)
    }

    fn backwards(traversal: &'s Traversal<'s>, matching: &'s Condition<'s>, service: usize) -> Option<Self> {
        let qualifier = traversal.qualifier.iter().flat_map(|qualifier| qualifier.conjuncts());
        let values = Self::of_all(matching.conjuncts().iter().chain(qualifier).collect(), service, |_| true)?;
        Some(Self::Along(Box::new(values), path_of(traversal, service)?.reversed()))
    }
}

/// The path on which all the traversal's values lie, if it lies in this service. It ignores any restriction.
pub(super) fn path_of(traversal: &Traversal<'_>, service: usize) -> Option<Path> {
    let is_indexed = |path: &Path| !path.steps().iter().any(|step| step.is_any_number());
    traversal.outline().filter(|path| is_indexed(path) && *traversal.services == [service])
}

/// The keying whose keys are the leaf's values, in their order.
pub(super) fn keying_of(leaf: &Leaf) -> Option<Keying> {
    // Each field is named, so that a new one which changes how values are read or ordered cannot be overlooked.
    let Leaf {
        scalar,
        enumeration,
        template,
        scale,
        custom: _,
        datatype: _,
        mixed_datatypes: _,
        holds_iris: _,
        allowed: _,
        is_key: _,
    } = leaf;
    (enumeration.is_none() && template.is_none() && scale.is_none()).then_some(Keying::Value(*scalar))
}

/// Where in an index all the values lie that meet a condition.
pub(super) fn sought(matching: &Condition<'_>) -> Option<(Keying, Sought)> {
    matching.conjuncts().iter().find_map(|part| match part {
        Condition::Value(test) => sought_by(test),
        _ => None,
    })
}

fn sought_by(test: &ValueTest<'_>) -> Option<(Keying, Sought)> {
    let ValueTest { leaf, ignore_case, operators, language: _ } = test;
    let listed = operators.iter().find_map(|operator| match operator {
        Operator::In(operands) => Some(operands),
        _ => None,
    });
    if let Some(enumeration) = leaf.enumeration.as_ref().filter(|_| !ignore_case) {
        let names = listed?;
        let members = enumeration.members.iter().filter(|(name, _)| names.iter().any(|other| other.text() == *name));
        let ranges = members.map(|(_, term)| KeyRange::only(Value::Text(term.clone())));
        return Some((Keying::Value(Scalar::String), Sought::Ranges(ranges.collect())));
    }
    let is_text = matches!(leaf.scalar, Scalar::String | Scalar::Id);
    let keying =
        keying_of(leaf).and_then(|own| if *ignore_case { is_text.then_some(WITHOUT_CASE) } else { Some(own) })?;
    if let Some(operands) = listed {
        return Some((keying, Sought::Ranges(operands.iter().cloned().map(KeyRange::only).collect())));
    }
    let ranges = operators.iter().filter_map(|operator| match operator {
        Operator::Compare(comparison, operand) => Some(KeyRange::compared(*comparison, operand)),
        Operator::StartsWith(prefix) if is_text => Some(KeyRange::starting_with(prefix)),
        _ => None,
    });
    let containing = || {
        operators.iter().find_map(|operator| match operator {
            Operator::Contains(part) | Operator::EndsWith(part) if is_text => Some(Sought::Containing(part.clone())),
            _ => None,
        })
    };
    Some((keying, ranges.reduce(KeyRange::and).map(|range| Sought::Ranges(vec![range])).or_else(containing)?))
}
