//! What the data uses, for `--infer` and `--publish used`.

use std::collections::{BTreeMap, BTreeSet};

use crate::rdf::Term;

/// By asserted class, for each class that has an instance.
pub(crate) type Survey = BTreeMap<Term, ClassUsage>;

#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub(crate) struct ClassUsage {
    /// The predicates of its instances, `rdf:type` aside.
    pub outgoing: BTreeMap<Term, PropertyUsage>,
    /// The predicates that point at its instances.
    pub incoming: BTreeSet<Term>,
}

/// The values of one predicate on the instances of one class.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub(crate) struct PropertyUsage {
    pub datatypes: BTreeSet<Term>,
    pub classes: BTreeSet<Term>,
    pub has_untyped_resources: bool,
}

/// The classes with instances, and the predicates with statements.
#[derive(Debug, Default)]
pub(crate) struct TermsInUse {
    pub classes: crate::rdf::TermSet,
    pub predicates: crate::rdf::TermSet,
}
