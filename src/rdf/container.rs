//! The members of an `rdf:Seq`, `rdf:Bag` or `rdf:Alt`, which a path that ends in `rdfs:member` reads.
//!
//! No fixed set of predicates leads to them, so one step stands for all of `rdf:_1`, `rdf:_2`… Its predicate is
//! `rdf:_`, which RDF does not define. Whatever follows a step must ask [`Step::is_any_number`].

use super::vocab::{rdf, rdfs};
use super::{Path, Step, Term};

/// The `n` of `rdf:_n`.
pub(crate) fn member_number(predicate: &Term) -> Option<u64> {
    predicate.text().strip_prefix(rdf::NUMBERED)?.parse().ok()
}

pub(crate) fn is_container_class(class: &Term) -> bool {
    [rdf::SEQ, rdf::BAG, rdf::ALT].iter().any(|container| class.is(container))
}

impl Step {
    pub(crate) fn numbered(number: usize) -> Self {
        Self::forward(Term::iri(format!("{}{number}", rdf::NUMBERED)))
    }

    /// Whether a statement with this predicate lies along it.
    pub(crate) fn follows(&self, predicate: &Term) -> bool {
        self.predicate == *predicate || self.is_any_number() && member_number(predicate).is_some()
    }

    pub(crate) fn any_number() -> Self {
        Self::forward(Term::iri(rdf::NUMBERED))
    }

    pub(crate) fn is_any_number(&self) -> bool {
        self.predicate.is(rdf::NUMBERED)
    }
}

impl Path {
    /// From a container to its members: the numbered ones, and those that `rdfs:member` itself states.
    pub(crate) fn members() -> Self {
        Self::Alternative(vec![Self::predicate(Term::iri(rdfs::MEMBER)), Self::Step(Step::any_number())])
    }

    /// The same path, with [`Path::members`] in place of a final `rdfs:member`.
    pub(crate) fn reading_containers(mut self) -> Self {
        let last = match &mut self {
            Self::Sequence(parts) => parts.last_mut(),
            only => Some(only),
        };
        if let Some(last) =
            last.filter(|it| it.as_step().is_some_and(|it| !it.inverse && it.predicate.is(rdfs::MEMBER)))
        {
            *last = Self::members();
        }
        self
    }

    /// If it ends in [`Path::members`], the parts before that.
    pub(crate) fn to_container(&self) -> Option<&[Self]> {
        let parts = if let Self::Sequence(parts) = self { &parts[..] } else { std::slice::from_ref(self) };
        match parts.split_last()? {
            (Self::Alternative(last), before) if last.last()?.as_step()?.is_any_number() => Some(before),
            _ => None,
        }
    }

    /// The one step to the containers whose members it reads.
    pub(crate) fn step_to_container(&self) -> Option<&Step> {
        let [only] = self.to_container()? else { return None };
        only.as_step().filter(|step| !step.inverse)
    }

    /// Whether it reads the members of the resource that it starts from.
    pub(crate) fn is_to_own_members(&self) -> bool {
        self.to_container().is_some_and(<[Self]>::is_empty)
    }
}
