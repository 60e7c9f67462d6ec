//! The IRIs of one wiki.

use percent_encoding::percent_encode_byte;

use super::NeoWikiProjection;
use super::schema::Property;
use crate::convert::absolute_iri;
use crate::error::Error;
use crate::rdf::vocab::{dcterms, rdfs, xsd};
use crate::rdf::{Prefixes, Term};

pub(super) struct Iris {
    /// With no final `/`.
    base: String,
    pub is_native: bool,
}

impl Iris {
    pub(super) fn new(base: &str, projection: NeoWikiProjection) -> Result<Self, Error> {
        absolute_iri("--base", base)?;
        if base.contains('#') {
            return Err(Error::new(format!("--base {base}: the wiki's address cannot hold `#`")));
        }
        Ok(Self { base: base.trim_end_matches('/').to_owned(), is_native: projection == NeoWikiProjection::Native })
    }

    /// A class or predicate of NeoWiki's own vocabulary. In the draft, that shares the namespace of Subjects.
    pub(super) fn vocabulary(&self, local: &str) -> String {
        self.mint(if self.is_native { "ontology" } else { "entity" }, local)
    }

    pub(super) fn subject(&self, id: &str) -> Term {
        Term::iri(self.mint("entity", id))
    }

    pub(super) fn page(&self, id: &str) -> Term {
        Term::iri(self.mint("page", id))
    }

    pub(super) fn graph(&self, page_id: &str) -> Term {
        Term::iri(self.mint(if self.is_native { "graph/native/page" } else { "page" }, page_id))
    }

    pub(super) fn relation(&self, id: &str) -> Term {
        Term::iri(self.mint("relation", id))
    }

    pub(super) fn schema(&self, name: &str) -> String {
        self.mint("schema", name)
    }

    pub(super) fn property(&self, name: &str) -> String {
        self.mint("prop", name)
    }

    /// In the native projection a link goes by its relation's name, and not by its property's.
    pub(super) fn predicate(&self, property: &Property) -> String {
        self.property(property.relation.as_ref().filter(|_| self.is_native).unwrap_or(&property.name))
    }

    /// The predicate that holds the labels of a select's options.
    pub(super) fn option_label(&self, property: &str) -> String {
        self.property(property).replace('#', "%23") + "#label"
    }

    pub(super) fn prefixes(&self) -> Prefixes {
        let own = [("nw", "entity"), ("nwp", "prop"), ("nws", "schema"), ("nwr", "relation"), ("nwpage", "page")];
        let own = own.into_iter().chain(self.is_native.then_some(("neo", "ontology")));
        let own: Vec<_> = own.map(|(prefix, folder)| (prefix, self.mint(folder, ""))).collect();
        let others = [("rdfs", rdfs::NS), ("xsd", xsd::NS), ("dcterms", dcterms::NS)];
        own.iter().map(|(prefix, namespace)| (*prefix, namespace.as_str())).chain(others).collect()
    }

    fn mint(&self, folder: &str, name: &str) -> String {
        let mut iri = format!("{}/{folder}/", self.base);
        for character in name.chars() {
            match character {
                ' ' => iri.push('_'),
                '#' | '?' | '[' | ']' if self.is_native => iri.push(character),
                _ if fits_a_path(character) => iri.push(character),
                _ => iri.extend(character.encode_utf8(&mut [0; 4]).bytes().map(percent_encode_byte)),
            }
        }
        iri
    }
}

/// A name as its IRI sees it: MediaWiki does not tell a space from `_`.
pub(super) fn normalised(name: &str) -> String {
    name.replace(' ', "_")
}

/// `ipchar` of RFC 3987, or `/`.
fn fits_a_path(character: char) -> bool {
    match u32::from(character) {
        ..0x80 => character.is_ascii_alphanumeric() || "-._~!$&'()*+,;=:@/".contains(character),
        0xA0..=0xD7FF | 0xF900..=0xFDCF | 0xFDF0..=0xFFEF => true,
        code @ (0x1_0000..=0xD_FFFF | 0xE_1000..=0xE_FFFF) => code & 0xFFFF < 0xFFFE,
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_readable_and_cannot_leave_its_iri() {
        let iris = Iris::new("https://w.example/", NeoWikiProjection::Draft).unwrap();
        assert_eq!(iris.property("Größe (m/s)"), "https://w.example/prop/Größe_(m/s)");
        assert_eq!(iris.property("5% #1? <\"{\\}>\n"), "https://w.example/prop/5%25_%231%3F_%3C%22%7B%5C%7D%3E%0A");
        for character in (0..=0x10_FFFF).step_by(7).chain(0..0x100).filter_map(char::from_u32) {
            assert!(oxiri::Iri::parse(iris.property(&character.to_string())).is_ok(), "{character:?}");
        }
    }
}
