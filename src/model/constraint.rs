//! What a qualified shape asks of a value.

use crate::literal::Matching;
use crate::rdf::{Path, Term};
use crate::shapes::{ShortForm, TermTest, Tester, Verdict};

/// A compiled shape with all that it refers to written out, in the few forms that a query plan has.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Constraint {
    All(Vec<Constraint>),
    Any(Vec<Constraint>),
    Not(Box<Constraint>),
    /// It has one of these asserted classes; subclasses are already expanded. Sorted.
    Class(Vec<Term>),
    Term(TermCheck),
    /// The number of its values along `path` that meet `matching` lies within the bounds.
    Count {
        path: Path,
        matching: Box<Constraint>,
        min: usize,
        max: Option<usize>,
    },
}

/// One of the validator's tests, with what a query needs to get a plain yes or no from it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct TermCheck {
    pub test: TermTest,
    pub short_form: Option<ShortForm>,
    /// The answer where the test has no outcome. It is the one that does not cost the field a value.
    pub when_unknown: bool,
}

impl TermCheck {
    pub(crate) fn holds(&self, term: &Term) -> bool {
        let tester =
            Tester { matching: Matching::ByValue, tells_values_apart: true, short_form: self.short_form.as_ref() };
        match tester.verdict(&self.test, term) {
            Verdict::Unknown => self.when_unknown,
            verdict => verdict == Verdict::Yes,
        }
    }
}

impl Constraint {
    pub(crate) fn constant(holds: bool) -> Self {
        if holds { Self::All(Vec::new()) } else { Self::Any(Vec::new()) }
    }

    pub(crate) fn all(parts: Vec<Self>) -> Self {
        let flat = parts.into_iter().flat_map(|part| if let Self::All(inner) = part { inner } else { vec![part] });
        Self::joined(flat.collect(), Self::All, Self::constant(false))
    }

    pub(crate) fn any(parts: Vec<Self>) -> Self {
        let flat = parts.into_iter().flat_map(|part| if let Self::Any(inner) = part { inner } else { vec![part] });
        Self::joined(flat.collect(), Self::Any, Self::constant(true))
    }

    /// The parts are sorted, since they come in the order of blank labels. One that is `decisive` stands for them all.
    fn joined(mut parts: Vec<Self>, join: fn(Vec<Self>) -> Self, decisive: Self) -> Self {
        parts.sort_unstable();
        parts.dedup();
        if parts.contains(&decisive) { decisive } else { <[_; 1]>::try_from(parts).map_or_else(join, |[only]| only) }
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            Self::All(parts) if parts.is_empty() => Self::constant(false),
            Self::Any(parts) if parts.is_empty() => Self::constant(true),
            other => Self::Not(Box::new(other)),
        }
    }
}
