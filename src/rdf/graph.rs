//! A small graph to look things up in: a vocabulary, a shapes graph or a converter's input.

use super::vocab::rdf;
use super::{Step, Term, TermMap, TermSet};

/// Distinct triples. Every look-up gives its terms sorted, so only blank node labels can make
/// a result depend on how the file was written.
#[derive(Debug, Default, Clone)]
pub(crate) struct Graph {
    by_subject: TermMap<Vec<(Term, Term)>>,
    by_object: TermMap<Vec<(Term, Term)>>,
    by_predicate: TermMap<Vec<(Term, Term)>>,
}

impl FromIterator<[Term; 3]> for Graph {
    fn from_iter<I: IntoIterator<Item = [Term; 3]>>(triples: I) -> Self {
        let mut graph = Self::default();
        graph.extend(triples);
        graph
    }
}

impl Graph {
    /// It goes over the whole graph, so statements are best added many at a time.
    pub(crate) fn extend(&mut self, triples: impl IntoIterator<Item = [Term; 3]>) {
        for [subject, predicate, object] in triples {
            self.by_subject.entry(subject.clone()).or_default().push((predicate.clone(), object.clone()));
            self.by_object.entry(object.clone()).or_default().push((predicate.clone(), subject.clone()));
            self.by_predicate.entry(predicate).or_default().push((subject, object));
        }
        for index in [&mut self.by_subject, &mut self.by_object, &mut self.by_predicate] {
            for pairs in index.values_mut() {
                pairs.sort();
                pairs.dedup();
            }
        }
    }

    /// The terms one step away, sorted.
    pub(crate) fn along<'a>(&'a self, node: &Term, step: &Step) -> impl Iterator<Item = &'a Term> + use<'a> {
        paired_with(if step.inverse { &self.by_object } else { &self.by_subject }.get(node), step.predicate.text())
    }

    /// Each step that leads away from the node, forwards or backwards, with the term at its other end.
    pub(crate) fn links<'a>(&'a self, node: &Term) -> impl Iterator<Item = (Step, &'a Term)> + use<'a> {
        let sides = [(false, self.by_subject.get(node)), (true, self.by_object.get(node))];
        sides.into_iter().flat_map(|(inverse, pairs)| {
            pairs
                .into_iter()
                .flatten()
                .map(move |(predicate, term)| (Step { predicate: predicate.clone(), inverse }, term))
        })
    }

    pub(crate) fn objects<'a>(&'a self, subject: &Term, predicate: &str) -> impl Iterator<Item = &'a Term> + use<'a> {
        paired_with(self.by_subject.get(subject), predicate)
    }

    pub(crate) fn object(&self, subject: &Term, predicate: &str) -> Option<&Term> {
        self.objects(subject, predicate).next()
    }

    pub(crate) fn subjects<'a>(&'a self, predicate: &str, object: &Term) -> impl Iterator<Item = &'a Term> + use<'a> {
        paired_with(self.by_object.get(object), predicate)
    }

    /// The subjects that have this very class as an `rdf:type`.
    pub(crate) fn instances<'a>(&'a self, class: &str) -> impl Iterator<Item = &'a Term> + use<'a> {
        self.subjects(rdf::TYPE, &Term::iri(class))
    }

    pub(crate) fn has_type(&self, subject: &Term, class: &str) -> bool {
        self.objects(subject, rdf::TYPE).any(|asserted| asserted.is(class))
    }

    /// The subjects and objects of a predicate.
    pub(crate) fn pairs(&self, predicate: &str) -> &[(Term, Term)] {
        self.by_predicate.get(&Term::iri(predicate)).map_or(&[], Vec::as_slice)
    }

    /// The predicates and objects of a subject.
    pub(crate) fn about(&self, subject: &Term) -> &[(Term, Term)] {
        self.by_subject.get(subject).map_or(&[], Vec::as_slice)
    }

    /// In no particular order.
    pub(crate) fn triples(&self) -> impl Iterator<Item = [&Term; 3]> {
        self.by_subject
            .iter()
            .flat_map(|(subject, pairs)| pairs.iter().map(move |(predicate, object)| [subject, predicate, object]))
    }

    /// The members of an RDF list; `None` if `head` is no list, or one that is broken or cyclic.
    pub(crate) fn list(&self, head: &Term) -> Option<Vec<&Term>> {
        let mut members = Vec::new();
        let mut seen = TermSet::default();
        let mut cell = head;
        while !cell.is(rdf::NIL) {
            if !seen.insert(cell.clone()) {
                return None;
            }
            members.push(self.object(cell, rdf::FIRST)?);
            cell = self.object(cell, rdf::REST)?;
        }
        Some(members)
    }
}

/// The second terms of the sorted pairs that start with the predicate.
fn paired_with<'a>(pairs: Option<&'a Vec<(Term, Term)>>, predicate: &str) -> impl Iterator<Item = &'a Term> + use<'a> {
    let pairs = pairs.map_or(&[][..], Vec::as_slice);
    let start = pairs.partition_point(|(other, _)| other.text() < predicate);
    let length = pairs[start..].partition_point(|(other, _)| other.text() == predicate);
    pairs[start..start + length].iter().map(|(_, term)| term)
}
