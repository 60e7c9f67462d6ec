//! What an index on values sorts by, and the stretches of it that can be asked for.

use super::{ABOVE_RESOURCES, LEAST_TERM};
use crate::literal::{Comparison, Scalar, Value};
use crate::rdf::Term;

/// Hands over each text under which a term is to be found.
pub(crate) type Split = fn(&Term, &mut dyn FnMut(&str));

/// How the object of a statement gives its keys.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Keying {
    /// Its value as this scalar, if it has one.
    Value(Scalar),
    /// Any number of texts. Invariant: one name always comes with the same function.
    Texts { name: &'static str, split: Split },
}

impl Keying {
    pub(crate) fn name(self) -> &'static str {
        match self {
            // An `ID` is read as any text is.
            Self::Value(Scalar::Id) => Scalar::String.name(),
            Self::Value(scalar) => scalar.name(),
            Self::Texts { name, .. } => name,
        }
    }

    pub(super) fn each_key(self, object: &Term, mut take: impl FnMut(Value)) {
        match self {
            Self::Value(scalar) => scalar.read(object).into_iter().for_each(take),
            Self::Texts { split, .. } => split(object, &mut |text| take(text_key(text))),
        }
    }
}

pub(super) fn text_key(text: &str) -> Value {
    Value::Text(Term::string(text))
}

/// A key and a subject. An index is sorted by these.
pub(super) type KeyEntry = (Value, Term);

/// The entries from `start` on and before `end`. The default is all of them.
#[derive(Debug, Clone, Default)]
pub(crate) struct KeyRange {
    pub(super) start: Option<KeyEntry>,
    pub(super) end: Option<KeyEntry>,
}

impl KeyRange {
    /// The keys that stand in this relation to `key`.
    pub(crate) fn compared(comparison: Comparison, key: &Value) -> Self {
        let at = |subject: &Term| Some((key.clone(), subject.clone()));
        match comparison {
            Comparison::Less => Self { start: None, end: at(&LEAST_TERM) },
            Comparison::LessOrEqual => Self { start: None, end: at(&ABOVE_RESOURCES) },
            Comparison::Greater => Self { start: at(&ABOVE_RESOURCES), end: None },
            Comparison::GreaterOrEqual => Self { start: at(&LEAST_TERM), end: None },
        }
    }

    pub(crate) fn only(key: Value) -> Self {
        Self { start: Some((key.clone(), LEAST_TERM.clone())), end: Some((key, ABOVE_RESOURCES.clone())) }
    }

    /// The entries of one key from `subject` on or, if `descending`, before it.
    pub(crate) fn resuming(key: &Value, subject: &Term, descending: bool) -> Self {
        let (whole, at) = (Self::only(key.clone()), Some((key.clone(), subject.clone())));
        if descending { Self { end: at, ..whole } } else { Self { start: at, ..whole } }
    }

    pub(crate) fn starting_with(prefix: &str) -> Self {
        let mut above = prefix.trim_end_matches(char::MAX).to_owned();
        let next = above.pop().and_then(|last| (last..=char::MAX).nth(1));
        let before = |text: &str| (text_key(text), LEAST_TERM.clone());
        Self { start: Some(before(prefix)), end: next.map(|next| before(&format!("{above}{next}"))) }
    }

    /// What lies in both.
    pub(crate) fn and(self, other: Self) -> Self {
        Self { start: self.start.max(other.start), end: self.end.into_iter().chain(other.end).min() }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.start.as_ref().zip(self.end.as_ref()).is_some_and(|(start, end)| start >= end)
    }
}
