//! What a qualified shape asks of a value.

use crate::literal::Comparison;
use crate::rdf::vocab::rdf;
use crate::rdf::{Path, Term};

/// The constraints of SHACL Core, reduced to a few forms that both SPARQL and the index can test.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Constraint {
    All(Vec<Constraint>),
    Any(Vec<Constraint>),
    Not(Box<Constraint>),
    /// It has one of these asserted classes; subclasses are already expanded. Sorted.
    Class(Vec<Term>),
    OneOf(Vec<Term>),
    Datatype(Term),
    Kind {
        iri: bool,
        blank: bool,
        literal: bool,
    },
    Pattern {
        pattern: String,
        flags: String,
    },
    LanguageIn(Vec<String>),
    /// It stands in this relation to the literal.
    Compare(Comparison, Term),
    Length {
        min: u64,
        max: Option<u64>,
    },
    /// The number of its values along `path` that meet `matching` lies within the bounds.
    Count {
        path: Path,
        matching: Box<Constraint>,
        min: u64,
        max: Option<u64>,
    },
}

impl Constraint {
    /// Whether it leaves room for text with a language tag.
    pub(crate) fn admits_tags(&self) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(Self::admits_tags),
            Self::Any(parts) => parts.iter().any(Self::admits_tags),
            Self::Class(_) => false,
            Self::Datatype(datatype) => datatype.is(rdf::LANG_STRING),
            Self::Kind { literal, .. } => *literal,
            _ => true,
        }
    }
}
