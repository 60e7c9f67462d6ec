//! Property paths, as SHACL and SPARQL have them.

use super::Term;

/// One predicate, followed forwards or backwards.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Step {
    pub predicate: Term,
    pub inverse: bool,
}

impl Step {
    pub(crate) fn forward(predicate: Term) -> Self {
        Self { predicate, inverse: false }
    }

    pub(crate) fn backward(predicate: Term) -> Self {
        Self { predicate, inverse: true }
    }

    pub(crate) fn reversed(&self) -> Self {
        Self { predicate: self.predicate.clone(), inverse: !self.inverse }
    }
}

/// Invariant: a sequence or alternative is never empty. Inversion is pushed down to the steps.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Path {
    Step(Step),
    Sequence(Vec<Path>),
    Alternative(Vec<Path>),
    ZeroOrMore(Box<Path>),
    OneOrMore(Box<Path>),
    ZeroOrOne(Box<Path>),
}

impl Path {
    pub(crate) fn predicate(predicate: Term) -> Self {
        Self::Step(Step::forward(predicate))
    }

    pub(crate) fn reversed(&self) -> Self {
        match self {
            Self::Step(step) => Self::Step(step.reversed()),
            Self::Sequence(parts) => Self::Sequence(parts.iter().rev().map(Self::reversed).collect()),
            Self::Alternative(parts) => Self::Alternative(parts.iter().map(Self::reversed).collect()),
            Self::ZeroOrMore(path) => Self::ZeroOrMore(Box::new(path.reversed())),
            Self::OneOrMore(path) => Self::OneOrMore(Box::new(path.reversed())),
            Self::ZeroOrOne(path) => Self::ZeroOrOne(Box::new(path.reversed())),
        }
    }

    pub(crate) fn as_step(&self) -> Option<&Step> {
        match self {
            Self::Step(step) => Some(step),
            _ => None,
        }
    }
}
