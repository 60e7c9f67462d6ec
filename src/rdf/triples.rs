//! Gathers statements, and labels their blank nodes so that the same input gives the same bytes.

use super::Term;
use super::vocab::rdf;

#[derive(Default)]
pub(crate) struct Triples {
    pub statements: Vec<[Term; 3]>,
    /// Predicates, classes and datatypes recur, and so are allocated once.
    vocabulary: foldhash::HashMap<Box<str>, Term>,
    blank_nodes: usize,
    label_prefix: &'static str,
}

impl Triples {
    /// For statements that will join those of files, whose blank nodes must stay apart from these.
    pub(crate) fn with_label_prefix(label_prefix: &'static str) -> Self {
        Self { label_prefix, ..Self::default() }
    }

    /// Output is sorted by label, so a letter for the number of digits keeps the nodes in the order of the input.
    pub(crate) fn blank(&mut self) -> Term {
        self.blank_nodes += 1;
        let letter = ('a'..='z').nth(self.blank_nodes.ilog10() as usize).unwrap_or('z');
        Term::blank(format!("{}{letter}{}", self.label_prefix, self.blank_nodes))
    }

    /// A blank node with one statement.
    pub(crate) fn blank_with(&mut self, predicate: &str, object: Term) -> Term {
        let node = self.blank();
        self.add(&node, predicate, object);
        node
    }

    pub(crate) fn iri(&mut self, iri: &str) -> Term {
        if let Some(term) = self.vocabulary.get(iri) {
            return term.clone();
        }
        self.vocabulary.entry(iri.into()).or_insert(Term::iri(iri)).clone()
    }

    pub(crate) fn typed(&mut self, text: impl AsRef<str>, datatype: &str) -> Term {
        Term::typed(text, self.iri(datatype))
    }

    pub(crate) fn add(&mut self, subject: &Term, predicate: &str, object: Term) {
        let predicate = self.iri(predicate);
        self.statements.push([subject.clone(), predicate, object]);
    }

    pub(crate) fn add_iri(&mut self, subject: &Term, predicate: &str, iri: &str) {
        let object = self.iri(iri);
        self.add(subject, predicate, object);
    }

    pub(crate) fn add_list(&mut self, subject: &Term, predicate: &str, members: Vec<Term>) {
        let list = self.list(members);
        self.add(subject, predicate, list);
    }

    /// The head of a new RDF list.
    pub(crate) fn list(&mut self, members: Vec<Term>) -> Term {
        let mut cells: Vec<Term> = members.iter().map(|_| self.blank()).collect();
        cells.push(self.iri(rdf::NIL));
        for (pair, member) in cells.windows(2).zip(members) {
            self.add(&pair[0], rdf::FIRST, member);
            self.add(&pair[0], rdf::REST, pair[1].clone());
        }
        cells.swap_remove(0)
    }
}
