//! Property paths, as SHACL and SPARQL have them.

use super::Term;
use super::vocab::rdf;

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

    /// Every step in it, in the order written.
    pub(crate) fn steps(&self) -> Vec<&Step> {
        match self {
            Self::Step(step) => vec![step],
            Self::Sequence(parts) | Self::Alternative(parts) => parts.iter().flat_map(Self::steps).collect(),
            Self::ZeroOrMore(path) | Self::OneOrMore(path) | Self::ZeroOrOne(path) => path.steps(),
        }
    }

    /// Whether each of its values lies one statement away, along a predicate that it names.
    pub(crate) fn is_one_hop(&self) -> bool {
        match self {
            Self::Step(step) => !step.is_any_number(),
            Self::Alternative(parts) => parts.iter().all(Self::is_one_hop),
            _ => false,
        }
    }

    /// Whether it leads from every term to that term itself.
    pub(crate) fn includes_start(&self) -> bool {
        match self {
            Self::Step(_) => false,
            Self::Sequence(parts) => parts.iter().all(Self::includes_start),
            Self::Alternative(parts) => parts.iter().any(Self::includes_start),
            Self::OneOrMore(path) => path.includes_start(),
            Self::ZeroOrMore(_) | Self::ZeroOrOne(_) => true,
        }
    }

    /// The path's one step, or the step to the RDF list whose members it reads.
    pub(crate) fn stored_step(&self) -> Option<&Step> {
        match (self, &self.steps()[..]) {
            (Self::Step(step), _) => Some(step),
            (Self::Sequence(_), [head, rest, first])
                if rest.predicate.is(rdf::REST) && first.predicate.is(rdf::FIRST) =>
            {
                Some(head)
            }
            _ => None,
        }
    }

    pub(crate) fn as_step(&self) -> Option<&Step> {
        match self {
            Self::Step(step) => Some(step),
            _ => None,
        }
    }
}
