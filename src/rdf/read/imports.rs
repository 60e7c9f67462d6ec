//! Notices the `owl:imports` that no file answers.

use std::collections::BTreeSet;

use crate::notices::Notices;
use crate::rdf::Quad;
use crate::rdf::vocab::{owl, rdf, rdfs};

const ONTOLOGY: &str = "http://www.w3.org/2002/07/owl#Ontology";
const VERSION_IRI: &str = "http://www.w3.org/2002/07/owl#versionIRI";

#[derive(Default)]
pub(super) struct Imports {
    wanted: BTreeSet<String>,
    /// Ontologies, their versions and the URLs of files, each as [`key`] gives it.
    given: BTreeSet<String>,
}

impl Imports {
    pub(super) fn see_file(&mut self, url: &str) {
        self.given.insert(key(url).to_owned());
    }

    pub(super) fn see(&mut self, quads: &[Quad]) {
        for Quad { subject, predicate, object, .. } in quads {
            match predicate.text() {
                owl::IMPORTS if object.is_iri() => self.wanted.insert(object.text().to_owned()),
                VERSION_IRI => self.given.insert(key(object.text()).to_owned()),
                rdf::TYPE if object.is(ONTOLOGY) => self.given.insert(key(subject.text()).to_owned()),
                _ => false,
            };
        }
    }

    pub(super) fn notify(&self, notices: &Notices) {
        self.given.iter().for_each(|document| notices.mark_read(document));
        let is_built_in = |iri: &str| [rdf::NS, rdfs::NS, owl::NS].iter().any(|namespace| key(namespace) == key(iri));
        for iri in self.wanted.iter().filter(|iri| !notices.was_read(key(iri)) && !is_built_in(iri)) {
            notices
                .add("nothing is fetched, so give these owl:imports as files if they are needed", format!("<{iri}>"));
        }
    }
}

/// People name one ontology with and without its final `#` or `/`, and by either scheme.
fn key(iri: &str) -> &str {
    iri.trim_end_matches(['#', '/']).trim_start_matches("http://").trim_start_matches("https://")
}
