//! One state of the database, read and compared in our own terms.

use std::sync::Arc;

use oxigraph::store::{Store, Transaction};
use oxrdf::{GraphName, GraphNameRef, NamedNodeRef, NamedOrBlankNodeRef, QuadRef, TermRef};

use super::{Database, request_error};
use crate::error::{Code, RequestError};
use crate::literal::as_stored;
use crate::rdf::{Quad, Term};

self_cell::self_cell!(
    /// Oxigraph offers a lasting snapshot only as a transaction, and this one never writes.
    pub(super) struct Snapshot {
        owner: Arc<Database>,
        #[not_covariant]
        dependent: Transaction,
    }
);

impl Snapshot {
    pub(super) fn take(database: &Arc<Database>) -> Result<Self, RequestError> {
        Self::try_new(Arc::clone(database), |database| Store::start_transaction(&database.store)).map_err(request_error)
    }

    /// The matches in all graphs: first those of the default graph, and then the named graphs of each triple together.
    /// With no term given, they come graph by graph.
    pub(super) fn quads(
        &self,
        pattern: [Option<&Term>; 3],
    ) -> impl Iterator<Item = Result<Quad, RequestError>> + use<'_> {
        let found = as_pattern(pattern).map(|(subject, predicate, object)| {
            self.with_dependent(|_, transaction| transaction.quads_for_pattern(subject, predicate, object, None))
        });
        let [subject, predicate, object] = pattern.map(Option::<&Term>::cloned);
        // Where a key ends in the byte 0xFF, as that of the number 255 does, Oxigraph 0.5 scans on past its matches.
        let matching = |given: &Option<Term>, found: TermRef<'_>| match given {
            Some(given) => (given.as_oxrdf() == found).then(|| given.clone()),
            None => Some(found.into()),
        };
        let as_match = move |quad: oxrdf::Quad| {
            Some(Quad {
                subject: matching(&subject, (&quad.subject).into())?,
                predicate: matching(&predicate, (&quad.predicate).into())?,
                object: matching(&object, quad.object.as_ref())?,
                graph: match quad.graph_name {
                    GraphName::NamedNode(node) => Some(Term::iri(node.into_string())),
                    GraphName::BlankNode(node) => Some(Term::blank(node.as_str())),
                    GraphName::DefaultGraph => None,
                },
            })
        };
        found.into_iter().flatten().filter_map(move |quad| quad.map(&as_match).map_err(request_error).transpose())
    }
}

type Pattern<'a> = (Option<NamedOrBlankNodeRef<'a>>, Option<NamedNodeRef<'a>>, Option<TermRef<'a>>);

/// `None` if nothing can match: a term is of the wrong kind for its place, or is spelt as no stored one is.
fn as_pattern([subject, predicate, object]: [Option<&Term>; 3]) -> Option<Pattern<'_>> {
    if object.is_some_and(|object| as_stored(object.clone()) != *object) {
        return None;
    }
    let subject = subject.map_or(Some(None), |subject| as_resource(subject).map(Some))?;
    let predicate = predicate.map_or(Some(None), |predicate| as_iri(predicate).map(Some))?;
    Some((subject, predicate, object.map(Term::as_oxrdf)))
}

pub(super) fn as_quad(quad: &Quad) -> Result<QuadRef<'_>, RequestError> {
    let graph =
        quad.graph.as_ref().map_or(Some(GraphNameRef::DefaultGraph), |graph| as_resource(graph).map(Into::into));
    match (as_resource(&quad.subject), as_iri(&quad.predicate), graph) {
        (Some(subject), Some(predicate), Some(graph)) => {
            Ok(QuadRef::new(subject, predicate, quad.object.as_oxrdf(), graph))
        }
        _ => {
            let Quad { subject, predicate, object, .. } = quad;
            Err(RequestError::new(
                Code::BadArgument,
                format!("RDF cannot hold the statement {subject} {predicate} {object}"),
            ))
        }
    }
}

pub(super) fn as_resource(term: &Term) -> Option<NamedOrBlankNodeRef<'_>> {
    match term.as_oxrdf() {
        TermRef::NamedNode(node) => Some(node.into()),
        TermRef::BlankNode(node) => Some(node.into()),
        TermRef::Literal(_) | TermRef::Triple(_) => None,
    }
}

fn as_iri(term: &Term) -> Option<NamedNodeRef<'_>> {
    term.is_iri().then(|| NamedNodeRef::new_unchecked(term.text()))
}
