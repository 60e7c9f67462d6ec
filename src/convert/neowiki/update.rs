//! The SPARQL update that replaces or deletes pages.

use spargebra::GraphUpdateOperation;
use spargebra::algebra::GraphTarget;
use spargebra::term::{NamedNode, Quad};

use crate::rdf::Term;

/// For each page a `DROP`, and an `INSERT DATA` unless it has no statements, as a deleted page has.
pub(super) fn update(pages: impl IntoIterator<Item = (Term, Vec<[Term; 3]>)>) -> String {
    // Pages have no blank nodes, and `Iris` has encoded whatever could end an IRI.
    let node = |iri: &Term| NamedNode::new_unchecked(iri.text());
    let mut operations = Vec::new();
    for (page, mut statements) in pages {
        operations
            .push(GraphUpdateOperation::Drop { silent: true, graph: GraphTarget::NamedNode(node(&page)) }.to_string());
        statements.sort_unstable();
        statements.dedup();
        let quads = statements.iter().map(|[subject, predicate, object]| Quad {
            subject: node(subject).into(),
            predicate: node(predicate),
            object: object.as_oxrdf().into_owned(),
            graph_name: node(&page).into(),
        });
        if !statements.is_empty() {
            operations.push(GraphUpdateOperation::InsertData { data: quads.collect() }.to_string());
        }
    }
    // `spargebra::Update` would end with a `;`, which the grammar allows and not every store does.
    operations.join(" ;\n") + "\n"
}
