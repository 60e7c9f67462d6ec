//! The resource that an `ID` input names.

use crate::rdf::{Prefixes, Term};

const NO_IRI: &str = "is not a valid IRI; give a full IRI, or prefix:local with a known prefix";
const UNKNOWN_BLANK_NODE: &str = "is not a valid IRI, nor a blank node of embedded data; an endpoint's blank nodes \
    cannot be looked up, so reach it by a link";

/// An `ID` input that is no valid IRI. It names a resource all the same if the data holds this term.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{given:?} {}", if term.is_blank() { UNKNOWN_BLANK_NODE } else { NO_IRI })]
pub(crate) struct InvalidId {
    pub given: String,
    /// A blank node or a malformed IRI.
    pub term: Term,
}

/// The IRI that an `ID` input stands for: a full IRI, or `prefix:local`.
pub(crate) fn resolve_id(given: &str, prefixes: &Prefixes) -> Result<Term, InvalidId> {
    let term = match given.strip_prefix("_:") {
        Some(label) => Term::blank(label),
        None => prefixes.expand(given).map_or_else(|| Term::iri(given), Term::iri),
    };
    if term.is_iri() && oxiri::Iri::parse(term.text()).is_ok() {
        return Ok(term);
    }
    Err(InvalidId { given: given.to_owned(), term })
}
