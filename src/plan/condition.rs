//! What a filter asks of a term, in a form that both the index and SPARQL can test.

use std::borrow::Cow;
use std::rc::Rc;

use regex::{Regex, RegexBuilder};

use super::{Search, Traversal, sorted};
use crate::literal::{self, Comparison, Number, Scale, Value, language_matches};
use crate::model::{Leaf, TermCheck};
use crate::rdf::Term;
use crate::shapes::Kinds;

/// Up to this length, comparing hashes beats a binary search that compares texts.
const SHORT_LIST: usize = 16;
/// Oxigraph's `REGEX` is false, in silence, for a pattern that compiles to more than 1 MB. This leaves it a margin.
const SMALL_REGEX_BYTES: usize = 800_000;
/// How many times that size a client's pattern may have. It is enough for `\w{1,255}`.
pub(super) const LARGE_REGEX_FACTOR: usize = 20;

#[derive(Debug, Clone)]
pub(crate) enum Condition<'a> {
    All(Vec<Condition<'a>>),
    Any(Vec<Condition<'a>>),
    Not(Box<Condition<'a>>),
    /// One of its values meets the condition.
    Has(Traversal<'a>, Box<Condition<'a>>),
    /// The number of its values that meet the condition meets the operators.
    Count(Traversal<'a>, Box<Condition<'a>>, Vec<Operator>),
    /// Sorted.
    OneOf(Cow<'a, [Term]>),
    Kind(Kinds),
    /// A test of a qualified shape, run as the validator runs it.
    Term(&'a TermCheck),
    Value(ValueTest<'a>),
    Search(Rc<Search<'a>>),
}

/// The term fits the leaf, and its value meets all the operators.
#[derive(Debug, Clone)]
pub(crate) struct ValueTest<'a> {
    pub leaf: Cow<'a, Leaf>,
    pub language: Option<String>,
    /// Invariant: the operands are then folded.
    pub ignore_case: bool,
    pub operators: Vec<Operator>,
}

#[derive(Debug, Clone)]
pub(crate) enum Operator {
    /// Sorted.
    In(Vec<Value>),
    /// Sorted.
    NotIn(Vec<Value>),
    Compare(Comparison, Value),
    /// Compares the position of a text on the scale. Text that has none does not meet it.
    OnScale(Scale, Comparison, oxsdatatypes::Decimal),
    Contains(String),
    StartsWith(String),
    EndsWith(String),
    Regex {
        compiled: Regex,
        ignores_case: bool,
        /// It is too large to be sure that an endpoint can run it.
        is_large: bool,
    },
}

/// A short way to the few terms that can meet a condition: backwards from the resources that it names.
pub(crate) struct Seed<'c, 'a> {
    pub ids: &'c [Term],
    /// To be followed backwards, in this order.
    pub hops: Vec<&'c Traversal<'a>>,
}

impl<'a> Condition<'a> {
    pub(crate) const ALWAYS: Self = Self::All(Vec::new());
    pub(crate) const NEVER: Self = Self::Any(Vec::new());
    pub(crate) const RESOURCE: Self = Self::Kind(Kinds { iri: true, blank: true, literal: false });
    pub(crate) const LITERAL: Self = Self::Kind(Kinds { iri: false, blank: false, literal: true });

    pub(crate) fn all(parts: Vec<Self>) -> Self {
        let mut flat = Vec::with_capacity(parts.len());
        for part in parts {
            match part {
                Self::All(inner) => flat.extend(inner),
                other => flat.push(other),
            }
        }
        <[Self; 1]>::try_from(flat).map_or_else(Self::All, |[only]| only)
    }

    pub(crate) fn any(parts: Vec<Self>) -> Self {
        <[Self; 1]>::try_from(parts).map_or_else(Self::Any, |[only]| only)
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }

    pub(crate) fn has(traversal: Traversal<'a>, matching: Self) -> Self {
        match traversal.restriction() {
            Some((subjects, open)) => Self::all(vec![Self::Has(open, Box::new(matching)), subjects.clone()]),
            None => Self::Has(traversal, Box::new(matching)),
        }
    }

    pub(crate) fn one_of(terms: Vec<Term>) -> Self {
        Self::OneOf(Cow::Owned(sorted(terms)))
    }

    /// The conditions that must each hold.
    pub(crate) fn conjuncts(&self) -> &[Self] {
        match self {
            Self::All(parts) => parts,
            other => std::slice::from_ref(other),
        }
    }

    pub(crate) fn is_always(&self) -> bool {
        self.conjuncts().is_empty()
    }

    pub(crate) fn is_never(&self) -> bool {
        matches!(self, Self::Any(parts) if parts.is_empty())
    }

    /// Whether a term alone decides it.
    pub(crate) fn needs_no_data(&self) -> bool {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().all(Self::needs_no_data),
            Self::Not(inner) => inner.needs_no_data(),
            Self::Has(..) | Self::Count(..) | Self::Search(_) => false,
            Self::OneOf(_) | Self::Kind(_) | Self::Term(_) | Self::Value(_) => true,
        }
    }

    /// Only for a condition that [needs no data](Self::needs_no_data).
    pub(crate) fn holds_for(&self, term: &Term) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.holds_for(term)),
            Self::Any(parts) => parts.iter().any(|part| part.holds_for(term)),
            Self::Not(inner) => !inner.holds_for(term),
            Self::OneOf(terms) if terms.len() <= SHORT_LIST => terms.contains(term),
            Self::OneOf(terms) => terms.binary_search(term).is_ok(),
            Self::Kind(kinds) => kinds.allow(term),
            Self::Term(check) => check.holds(term),
            Self::Value(test) => test.holds(term),
            Self::Has(..) | Self::Count(..) | Self::Search(_) => false,
        }
    }

    pub(crate) fn seed(&self) -> Option<Seed<'_, 'a>> {
        match self {
            Self::OneOf(ids) if !ids.iter().any(Term::is_literal) => Some(Seed { ids, hops: Vec::new() }),
            Self::Has(traversal, matching) => {
                let mut seed = matching.seed()?;
                seed.hops.push(traversal);
                Some(seed)
            }
            // A class has more instances than a resource has neighbours, as a rule.
            Self::All(parts) => parts.iter().filter_map(Self::seed).min_by_key(|seed| {
                (seed.hops.first().is_some_and(|hop| hop.reads_types()), seed.hops.len(), seed.ids.len())
            }),
            _ => None,
        }
    }
}

impl ValueTest<'_> {
    pub(crate) fn holds(&self, term: &Term) -> bool {
        if self.language.as_ref().is_some_and(|range| !language_matches(range, term)) {
            return false;
        }
        let Some(value) = self.leaf.read(term) else { return false };
        let folded = self.ignore_case.then(|| fold_case(&value));
        self.operators.iter().all(|operator| match operator {
            Operator::Regex { .. } | Operator::OnScale(..) => operator.holds(&value),
            _ => operator.holds(folded.as_ref().unwrap_or(&value)),
        })
    }
}

pub(super) fn fold_case(value: &Value) -> Value {
    Value::Text(Term::string(literal::fold_case(&value.text())))
}

impl Operator {
    /// A client's pattern, which takes time in proportion to the text whatever it says.
    pub(crate) fn regex(pattern: &str, ignores_case: bool) -> Result<Self, regex::Error> {
        let within = |bytes: usize| {
            let compiled = RegexBuilder::new(pattern).case_insensitive(ignores_case).size_limit(bytes).build()?;
            Ok(Self::Regex { compiled, ignores_case, is_large: bytes > SMALL_REGEX_BYTES })
        };
        within(SMALL_REGEX_BYTES).or_else(|_| within(SMALL_REGEX_BYTES * LARGE_REGEX_FACTOR))
    }

    pub(crate) fn holds(&self, value: &Value) -> bool {
        match self {
            Self::In(operands) => operands.binary_search(value).is_ok(),
            Self::NotIn(operands) => operands.binary_search(value).is_err(),
            Self::Compare(comparison, operand) => comparison.holds(value.cmp(operand)),
            Self::OnScale(scale, comparison, bound) => {
                scale.position(&value.text()).is_some_and(|position| comparison.holds(position.cmp(bound)))
            }
            Self::Contains(part) => value.text().contains(part.as_str()),
            Self::StartsWith(part) => value.text().starts_with(part.as_str()),
            Self::EndsWith(part) => value.text().ends_with(part.as_str()),
            Self::Regex { compiled, .. } => compiled.is_match(&value.text()),
        }
    }

    pub(crate) fn all_hold_for_count(operators: &[Self], count: usize) -> bool {
        let count = Value::Number(Number::from(count));
        operators.iter().all(|operator| operator.holds(&count))
    }
}
