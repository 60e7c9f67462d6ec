//! Builds a shapes graph, statement by statement.

use super::vocab::{graphql, sh};
use crate::model::Description;
use crate::rdf::vocab::{rdf, rdfs, xsd};
use crate::rdf::write::{self, Layout};
use crate::rdf::{Prefixes, Term, TermSet};

#[derive(Default)]
pub(super) struct Triples {
    pub all: Vec<[Term; 3]>,
    minted: TermSet,
    blank_count: usize,
}

impl Triples {
    pub(super) fn add(&mut self, subject: &Term, predicate: &str, object: Term) {
        self.all.push([subject.clone(), Term::iri(predicate), object]);
    }

    /// The IRI, numbered if it was minted before: `A_b` and `c` give the same name as `A` and `b_c`.
    pub(super) fn mint(&mut self, iri: &str) -> Term {
        let mut minted = Term::iri(iri);
        let mut number = 1;
        while !self.minted.insert(minted.clone()) {
            number += 1;
            minted = Term::iri(format!("{iri}-{number}"));
        }
        minted
    }

    pub(super) fn blank(&mut self) -> Term {
        self.blank_count += 1;
        Term::blank(format!("shape{:08}", self.blank_count))
    }

    /// A blank node with one statement.
    pub(super) fn blank_with(&mut self, predicate: &str, object: Term) -> Term {
        let node = self.blank();
        self.add(&node, predicate, object);
        node
    }

    pub(super) fn list(&mut self, members: Vec<Term>) -> Term {
        members.into_iter().rev().fold(Term::iri(rdf::NIL), |rest, member| {
            let cell = self.blank_with(rdf::FIRST, member);
            self.add(&cell, rdf::REST, rest);
            cell
        })
    }

    pub(super) fn add_list(&mut self, subject: &Term, predicate: &str, members: Vec<Term>) {
        let list = self.list(members);
        self.add(subject, predicate, list);
    }

    pub(super) fn declare(&mut self, shape: &Term, class: &str, name: &str, description: &Description) {
        self.add(shape, rdf::TYPE, Term::iri(class));
        self.add(shape, graphql::NAME, Term::string(name));
        let predicates =
            if class == sh::PROPERTY_SHAPE { [sh::NAME, sh::DESCRIPTION] } else { [rdfs::LABEL, rdfs::COMMENT] };
        for (predicate, text) in predicates.into_iter().zip([&description.label, &description.comment]) {
            if let Some(text) = text {
                self.add(shape, predicate, Term::string(text.as_str()));
            }
        }
    }
}

pub(super) fn integer(value: impl std::fmt::Display) -> Term {
    Term::typed(value.to_string(), Term::iri(xsd::INTEGER))
}

pub(super) fn truth() -> Term {
    Term::typed("true", Term::iri(xsd::BOOLEAN))
}

/// A shapes graph in Turtle, with the empty prefix for `base`.
pub(crate) fn shapes_as_turtle(
    triples: impl IntoIterator<Item = [Term; 3]>,
    base: Option<&str>,
    known: &Prefixes,
) -> String {
    let mut prefixes = Prefixes::default();
    let own = [("graphql", graphql::NS), ("rdf", rdf::NS), ("rdfs", rdfs::NS), ("sh", sh::NS), ("xsd", xsd::NS)];
    for (prefix, namespace) in own.into_iter().chain([("", base.unwrap_or(super::vocab::DEFAULT_BASE))]) {
        prefixes.push(prefix, namespace);
    }
    prefixes.extend(known);
    write::triples(triples, Layout::Pretty, &prefixes)
}
