//! Lets a shape's query join literals by value, in a transaction on an endpoint.
//!
//! A write spells a literal as its field asks, say as an `xsd:int`, while the endpoint may have respelt those that it
//! holds. A join goes by terms, and would take the two for different values.

use std::cell::RefCell;

use itertools::Itertools;

use crate::literal::as_stored;
use crate::rdf::{Term, TermMap};
use crate::store::{Pattern, TripleSource, Triples};

/// For each literal as our stores would spell it, the other spellings that were met.
#[derive(Default)]
pub(super) struct Spellings(RefCell<TermMap<Vec<Term>>>);

impl Spellings {
    /// Gives the stored spelling.
    pub(super) fn note(&self, term: &Term) -> Term {
        let stored = as_stored(term.clone());
        if stored != *term {
            let mut known = self.0.borrow_mut();
            let others = known.entry(stored.clone()).or_default();
            others.extend((!others.contains(term)).then(|| term.clone()));
        }
        stored
    }
}

pub(super) struct ByValue<'a> {
    pub data: &'a dyn TripleSource,
    pub spellings: &'a Spellings,
}

impl TripleSource for ByValue<'_> {
    fn matching(&self, [subject, predicate, object]: Pattern<'_>) -> Triples<'_> {
        let Some(literal) = object.filter(|object| object.is_literal()) else {
            let found = self.data.matching([subject, predicate, object]);
            return Box::new(
                found.map_ok(|[subject, predicate, object]| [subject, predicate, self.spellings.note(&object)]),
            );
        };
        let stored = self.spellings.note(literal);
        let others = self.spellings.0.borrow().get(&stored).cloned().unwrap_or_default();
        let found: Vec<Triples<'_>> = match subject {
            Some(_) => vec![self.data.matching([subject, predicate, None])],
            None => {
                others.iter().chain([&stored]).map(|each| self.data.matching([None, predicate, Some(each)])).collect()
            }
        };
        let (literal, mut seen) = (literal.clone(), foldhash::HashSet::default());
        Box::new(found.into_iter().flatten().filter_map_ok(move |[subject, predicate, object]| {
            let is_new_match = as_stored(object) == stored && seen.insert((subject.clone(), predicate.clone()));
            is_new_match.then(|| [subject, predicate, literal.clone()])
        }))
    }

    fn spelling(&self, term: Term) -> Term {
        self.spellings.note(&term)
    }
}
