//! A shapes graph that is being written.

use crate::model::Description;
use crate::rdf::vocab::{DEFAULT_BASE, graphql, owl, rdf, rdfs, sh, skos, xsd};
use crate::rdf::write::{self, Layout};
use crate::rdf::{Prefixes, Term, TermSet, Triples};

/// The IRIs that shapes have been given.
#[derive(Default)]
pub(super) struct ShapeIris(TermSet);

impl ShapeIris {
    /// The IRI, numbered if it was minted before: `A_b` and `c` give the same name as `A` and `b_c`.
    pub(super) fn mint(&mut self, iri: &str) -> Term {
        let mut minted = Term::iri(iri);
        let mut number = 1;
        while !self.0.insert(minted.clone()) {
            number += 1;
            minted = Term::iri(format!("{iri}-{number}"));
        }
        minted
    }
}

/// Writes a shape's class, name and description.
pub(super) fn declare(out: &mut Triples, shape: &Term, class: &str, name: &str, description: &Description) {
    out.add_iri(shape, rdf::TYPE, class);
    out.add(shape, graphql::NAME, Term::string(name));
    let predicates =
        if class == sh::PROPERTY_SHAPE { [sh::NAME, sh::DESCRIPTION] } else { [rdfs::LABEL, rdfs::COMMENT] };
    for (predicate, text) in predicates.into_iter().zip([&description.label, &description.comment]) {
        if let Some(text) = text {
            out.add(shape, predicate, Term::string(text.as_str()));
        }
    }
    if let Some(reason) = &description.deprecation {
        deprecate(out, shape, reason);
    }
}

/// `shape` is that of the enum.
pub(super) fn deprecate_member(out: &mut Triples, shape: &Term, member: Term, reason: &str) {
    let note = out.blank_with(rdf::VALUE, member);
    deprecate(out, &note, reason);
    out.add(shape, rdfs::MEMBER, note);
}

fn deprecate(out: &mut Triples, subject: &Term, reason: &str) {
    out.add(subject, owl::DEPRECATED, Term::boolean(true));
    if !reason.is_empty() {
        out.add(subject, skos::CHANGE_NOTE, Term::string(reason));
    }
}

/// A shapes graph in Turtle, with the empty prefix for `base`.
pub(crate) fn shapes_as_turtle(
    triples: impl IntoIterator<Item = [Term; 3]>,
    base: Option<&str>,
    known: &Prefixes,
) -> String {
    let own = [("graphql", graphql::NS), ("rdf", rdf::NS), ("rdfs", rdfs::NS), ("sh", sh::NS), ("xsd", xsd::NS)];
    let prefixes = own.into_iter().chain([("", base.unwrap_or(DEFAULT_BASE))]).chain(known.iter()).collect();
    write::triples(triples, Layout::Pretty, &prefixes)
}
