//! The named graphs of statements, which a transaction asks for only to show `_graphs`.

use std::slice;

use foldhash::HashMap;
use spargebra::algebra::GraphPattern;

use super::{TransactionView, any_statement, values};
use crate::error::RequestError;
use crate::rdf::{Quad, Step, Term};
use crate::sparql::Ability;
use crate::sparql::algebra::{join, variable};

impl TransactionView {
    /// Each of one subject's statements once for each named graph that holds it. One that the endpoint lacks is the
    /// transaction's own, and will go to the graph that is written.
    pub(super) fn place(&self, quads: Vec<Quad>) -> Result<Vec<Quad>, RequestError> {
        let Some(first) = quads.first() else { return Ok(quads) };
        let (mut stored, mut placed) = (self.graphs_of_statements(&first.subject)?, Vec::new());
        for quad in quads {
            let statement = [&quad.subject, &quad.predicate, &quad.object].map(Term::clone);
            let graphs = if !self.holds(&quad.subject, &Step::forward(quad.predicate.clone()), &quad.object)? {
                Vec::from_iter(self.connection.write_graph.clone())
            } else if statement.iter().any(Term::is_blank) {
                self.fetched().clusters.graphs(&statement).cloned().collect()
            } else {
                stored.remove(&statement).unwrap_or_default()
            };
            placed.extend(graphs.into_iter().map(|graph| Quad { graph: Some(graph), ..quad.clone() }));
        }
        Ok(placed)
    }

    /// A blank node's are known with its cluster, and are not asked for.
    fn graphs_of_statements(&self, subject: &Term) -> Result<HashMap<[Term; 3], Vec<Term>>, RequestError> {
        let mut graphs: HashMap<_, Vec<Term>> = HashMap::default();
        if subject.is_blank() || !self.connection.dialect()?.has(Ability::NamedGraphs) {
            return Ok(graphs);
        }
        let [s, p, o, g] = ["s", "p", "o", "g"].map(variable);
        let named = GraphPattern::Graph { name: g.clone().into(), inner: any_statement().into() };
        for row in self.connection.select(&[&g, &p, &o], join(values(&s, slice::from_ref(subject)), named), None)? {
            if let Ok([Some(graph), Some(predicate), Some(object)]) = <[_; 3]>::try_from(row) {
                graphs.entry([subject.clone(), predicate, object]).or_default().push(graph);
            }
        }
        Ok(graphs)
    }
}
