//! The operation of an update that adds statements.

use spargebra::GraphUpdateOperation;
use spargebra::term::{BlankNode, GraphName, NamedOrBlankNode, QuadPattern};

use super::algebra::named;
use crate::rdf::{Quad, Term, TermMap};

/// `None` if there are no statements. Virtuoso takes no blank node in `INSERT DATA`, so such
/// statements go into a template that is filled once, which means the same.
pub(crate) fn insertion(quads: &[Quad]) -> Option<GraphUpdateOperation> {
    let mut labels: TermMap<BlankNode> = TermMap::default();
    let mut label = |term: &Term| {
        let next = labels.len();
        labels.entry(term.clone()).or_insert_with(|| BlankNode::new_unchecked(format!("b{next}"))).clone()
    };
    let data = quads.iter().map(|Quad { subject, predicate, object, graph }| spargebra::term::Quad {
        subject: if subject.is_blank() { label(subject).into() } else { NamedOrBlankNode::from(named(subject)) },
        predicate: named(predicate),
        object: object
            .map_atoms(&mut |atom| if atom.is_blank() { Term::blank(label(atom).as_str()) } else { atom.clone() })
            .as_oxrdf()
            .into_owned(),
        graph_name: graph.as_ref().map_or(GraphName::DefaultGraph, |graph| named(graph).into()),
    });
    let data: Vec<_> = data.collect();
    if labels.is_empty() {
        return (!data.is_empty()).then_some(GraphUpdateOperation::InsertData { data });
    }
    let insert = data.into_iter().map(|quad| QuadPattern {
        subject: quad.subject.into(),
        predicate: quad.predicate.into(),
        object: quad.object.into(),
        graph_name: quad.graph_name.into(),
    });
    let (delete, insert) = (Vec::new(), insert.collect());
    Some(GraphUpdateOperation::DeleteInsert { delete, insert, using: None, pattern: Box::default() })
}
