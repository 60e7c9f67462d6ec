//! Loads statements into an endpoint, as SPARQL updates of a size that engines take.

use indexmap::IndexSet;
use spargebra::algebra::GraphTarget;
use spargebra::{GraphUpdateOperation, Update};

use super::blank_nodes::cluster;
use crate::error::Error;
use crate::rdf::{Graph, Quad, Term, TermMap};
use crate::sparql::algebra::named;
use crate::sparql::{ends_iri, insertion};
use crate::store::Load;

/// Virtuoso compiles an update into a program, and refuses a long one.
const STATEMENTS_PER_UPDATE: usize = 500;
const TEXT_PER_UPDATE: usize = 500_000;

/// A whole load, checked and cut into updates before anything is sent.
pub(crate) struct Upload {
    dropped: IndexSet<Term>,
    parts: Vec<Vec<Quad>>,
}

impl Upload {
    pub(crate) fn new(load: &Load, quads: Vec<Quad>) -> Result<Self, Error> {
        quads.iter().try_for_each(check_writable)?;
        let replaced = quads.iter().filter(|_| load.replace_graphs).filter_map(|quad| quad.graph.as_ref());
        let dropped = load.drop_graphs.iter().chain(replaced).cloned().collect();
        Ok(Self { dropped, parts: cut(quads) })
    }

    /// Each update with the number of its statements. A graph is dropped by the update that starts to fill it again.
    pub(crate) fn updates(self) -> impl Iterator<Item = (Update, usize)> {
        let Self { mut dropped, mut parts } = self;
        let filled: IndexSet<&Term> = parts.iter().flatten().filter_map(|quad| quad.graph.as_ref()).collect();
        let mut only_dropped: Vec<Term> = dropped.iter().filter(|graph| !filled.contains(graph)).cloned().collect();
        if parts.is_empty() {
            parts.push(Vec::new());
        }
        parts.into_iter().map(move |part| {
            let replaced = part.iter().filter_map(|quad| dropped.swap_take(quad.graph.as_ref()?));
            let drops = only_dropped
                .drain(..)
                .chain(replaced)
                .map(|graph| GraphUpdateOperation::Drop { silent: true, graph: GraphTarget::NamedNode(named(&graph)) });
            let operations = drops.chain(insertion(&part)).collect();
            (Update { base_iri: None, operations }, part.len())
        })
    }
}

fn check_writable(quad: &Quad) -> Result<(), Error> {
    if quad.graph.as_ref().is_some_and(|graph| !graph.is_iri()) {
        return Err(Error::new("a graph is named by a blank node, which SPARQL cannot write; nothing was sent"));
    }
    let terms = [&quad.subject, &quad.predicate].into_iter().chain(quad.object.atoms()).chain(&quad.graph);
    let mut iris = terms.filter_map(|term| if term.is_iri() { Some(term.text()) } else { term.datatype() });
    match iris.find(|iri| iri.bytes().any(ends_iri)) {
        Some(iri) => Err(Error::new(format!("SPARQL has no way to write the malformed IRI {iri:?}; nothing was sent"))),
        None => Ok(()),
    }
}

/// A blank node's label means something only within one update, so the statements
/// that blank nodes tie together stay in one part, however long that makes it.
fn cut(quads: Vec<Quad>) -> Vec<Vec<Quad>> {
    fn blank_nodes(quad: &Quad) -> impl Iterator<Item = &Term> {
        [&quad.subject].into_iter().chain(quad.object.atoms()).filter(|term| term.is_blank())
    }
    let ties = quads.iter().flat_map(|quad| {
        let pairs = blank_nodes(quad).zip(blank_nodes(quad).skip(1));
        pairs.map(|(one, other)| [one, &quad.predicate, other].map(Term::clone))
    });
    let graph: Graph = ties.collect();
    let mut numbers = TermMap::default();
    let mut cluster_of = |quad: &Quad| {
        let node = blank_nodes(quad).next()?;
        if !numbers.contains_key(node) {
            let number = numbers.len();
            numbers.extend(cluster(&graph, node).into_iter().map(|member| (member, number)));
        }
        numbers.get(node).copied()
    };
    let mut grouped: Vec<(Option<usize>, Quad)> = quads.into_iter().map(|quad| (cluster_of(&quad), quad)).collect();
    grouped.sort_by_key(|&(group, _)| group);

    let (mut parts, mut part, mut text, mut previous) = (Vec::new(), Vec::new(), 0, None);
    for (group, quad) in grouped {
        let is_full = part.len() >= STATEMENTS_PER_UPDATE || text >= TEXT_PER_UPDATE;
        if is_full && (group.is_none() || group != previous) {
            parts.push(std::mem::take(&mut part));
            text = 0;
        }
        text += quad.subject.text().len() + quad.predicate.text().len() + quad.object.text().len();
        previous = group;
        part.push(quad);
    }
    parts.extend((!part.is_empty()).then_some(part));
    parts
}
