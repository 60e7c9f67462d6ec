//! Gathers a converter's statements, and labels its blank nodes so that the same input gives the same bytes.

use crate::rdf::Term;
use crate::rdf::vocab::rdf;

#[derive(Default)]
pub(super) struct Triples {
    pub statements: Vec<[Term; 3]>,
    /// Predicates, classes and datatypes recur, and so are allocated once.
    vocabulary: foldhash::HashMap<Box<str>, Term>,
    blank_nodes: usize,
}

impl Triples {
    /// Output is sorted by label, so a letter for the number of digits keeps the nodes in the order of the input.
    pub(super) fn blank(&mut self) -> Term {
        self.blank_nodes += 1;
        let letter = ('a'..='z').nth(self.blank_nodes.ilog10() as usize).unwrap_or('z');
        Term::blank(format!("{letter}{}", self.blank_nodes))
    }

    pub(super) fn iri(&mut self, iri: &str) -> Term {
        if let Some(term) = self.vocabulary.get(iri) {
            return term.clone();
        }
        self.vocabulary.entry(iri.into()).or_insert(Term::iri(iri)).clone()
    }

    pub(super) fn typed(&mut self, text: impl AsRef<str>, datatype: &str) -> Term {
        Term::typed(text, self.iri(datatype))
    }

    pub(super) fn add(&mut self, subject: &Term, predicate: &str, object: Term) {
        let predicate = self.iri(predicate);
        self.statements.push([subject.clone(), predicate, object]);
    }

    pub(super) fn add_iri(&mut self, subject: &Term, predicate: &str, iri: &str) {
        let object = self.iri(iri);
        self.add(subject, predicate, object);
    }

    pub(super) fn add_typed(&mut self, subject: &Term, predicate: &str, text: impl AsRef<str>, datatype: &str) {
        let object = self.typed(text, datatype);
        self.add(subject, predicate, object);
    }

    /// The head of a new RDF list.
    pub(super) fn list(&mut self, members: Vec<Term>) -> Term {
        let mut cells: Vec<Term> = members.iter().map(|_| self.blank()).collect();
        cells.push(self.iri(rdf::NIL));
        for (pair, member) in cells.windows(2).zip(members) {
            self.add(&pair[0], rdf::FIRST, member);
            self.add(&pair[0], rdf::REST, pair[1].clone());
        }
        cells.swap_remove(0)
    }
}
