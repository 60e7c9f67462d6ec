//! Turns what the parsers give into terms: IRIs shared and checked, blank nodes scoped to their file.

use std::hash::BuildHasher;

use foldhash::HashMap;
use hashbrown::HashTable;
use oxiri::{Iri, IriRef};
use oxrdf::{BaseDirection, BlankNode, GraphName};

use super::Document;
use crate::rdf::{Quad, Term};

pub(super) struct Terms<'a> {
    document: &'a Document<'a>,
    /// The IRIs of the current batch. Most come again soon, and then cost no allocation and no check.
    iris: HashTable<(u64, Term)>,
    hasher: foldhash::fast::RandomState,
    /// Blank nodes by first appearance. `None` keeps the file's labels, as parallel parts of one file must.
    numbers: Option<HashMap<BlankNode, usize>>,
    /// How many blank nodes were numbered before those.
    forgotten: usize,
}

impl<'a> Terms<'a> {
    pub(super) fn numbering(document: &'a Document<'a>) -> Self {
        Self { numbers: Some(HashMap::default()), ..Self::keeping_labels(document) }
    }

    pub(super) fn keeping_labels(document: &'a Document<'a>) -> Self {
        Self { document, iris: HashTable::new(), hasher: Default::default(), numbers: None, forgotten: 0 }
    }

    /// Keeps memory flat. It also keeps two threads from counting references to the same terms.
    pub(super) fn end_batch(&mut self) {
        self.iris.clear();
    }

    /// From here on a label stands for another node, as the file holds several documents.
    pub(super) fn forget_labels(&mut self) {
        self.forgotten += self.numbers.as_mut().map_or(0, |numbers| std::mem::take(numbers).len());
    }

    pub(super) fn iri(&mut self, text: &str) -> Term {
        let hash = self.hasher.hash_one(text);
        if let Some((_, known)) = self.iris.find(hash, |(_, known)| known.text() == text) {
            return known.clone();
        }
        if !is_plain_url(text) && Iri::parse(text).is_err() {
            if !has_scheme(text) {
                let resolved = self.document.base.resolve_unchecked(text).into_inner();
                if IriRef::parse(resolved.as_str()).is_err() {
                    self.keep_malformed(&resolved);
                }
                return Term::iri(resolved);
            }
            if let Some(written) = self.before_resolving(text) {
                self.keep_malformed(written);
                return Term::iri(written);
            }
            self.keep_malformed(text);
        }
        let term = Term::iri(text);
        self.iris.insert_unique(hash, (hash, term.clone()), |(hash, _)| *hash);
        term
    }

    /// The parsers take an absolute IRI after a space for a relative one, and put the file's folder in front.
    fn before_resolving<'t>(&self, iri: &'t str) -> Option<&'t str> {
        let base = self.document.base.as_str();
        iri.strip_prefix(&base[..=base.rfind('/')?]).filter(|rest| rest.starts_with(' ') && has_scheme(rest))
    }

    fn keep_malformed(&self, iri: &str) {
        let file = self.document.name.rsplit(std::path::is_separator).next().unwrap_or_default();
        let instance = format!("<{:.200}> in {file}", iri.replace(char::is_control, " "));
        self.document.notices.add("malformed IRIs were kept as they are", instance);
    }

    /// `label` must be one that N-Triples allows.
    pub(super) fn labelled(&self, label: &str) -> Term {
        Term::blank([&self.document.tag, "_", label].concat())
    }

    fn blank(&mut self, node: BlankNode) -> Term {
        let Some(numbers) = &mut self.numbers else { return self.labelled(node.as_str()) };
        let next = self.forgotten + numbers.len() + 1;
        // The zeros make the order of labels that of the file.
        let label = format!("{:07}", numbers.entry(node).or_insert(next));
        self.labelled(&label)
    }

    fn tagged(&self, text: &str, tag: &str, direction: Option<BaseDirection>) -> Term {
        if direction.is_none() && is_language_tag(tag) {
            return Term::tagged(text, tag);
        }
        // XML and JSON can hold any text as a tag: `en_GB` is common, and an empty one means none.
        let mended = tag.trim().replace('_', "-");
        if is_language_tag(&mended) {
            return Term::tagged(
                text,
                &direction.map_or_else(|| mended.clone(), |direction| format!("{mended}--{direction}")),
            );
        }
        if !mended.is_empty() {
            let instance = format!("{tag:?} in {}", self.document.name);
            self.document.notices.add("text with a malformed language tag was kept without it", instance);
        }
        Term::string(text)
    }

    pub(super) fn quad(&mut self, quad: oxrdf::Quad) -> Quad {
        let graph = match quad.graph_name {
            GraphName::NamedNode(node) => Some(self.iri(node.as_str())),
            GraphName::BlankNode(node) => Some(self.blank(node)),
            GraphName::DefaultGraph => None,
        };
        let (subject, object) = (self.term(quad.subject.into()), self.term(quad.object));
        Quad { subject, predicate: self.iri(quad.predicate.as_str()), object, graph }
    }

    fn term(&mut self, term: oxrdf::Term) -> Term {
        match term {
            oxrdf::Term::NamedNode(node) => self.iri(node.as_str()),
            oxrdf::Term::BlankNode(node) => self.blank(node),
            oxrdf::Term::Literal(literal) => match literal.language() {
                Some(tag) => self.tagged(literal.value(), tag, literal.direction()),
                None => Term::typed(literal.value(), self.iri(literal.datatype().as_str())),
            },
            oxrdf::Term::Triple(triple) => {
                let parts = [triple.subject.into(), triple.predicate.into(), triple.object].map(|part| self.term(part));
                Term::triple(parts).expect("each part keeps its kind")
            }
        }
    }
}

pub(super) fn is_language_tag(tag: &str) -> bool {
    tag.starts_with(|c: char| c.is_ascii_alphabetic())
        && tag.split('-').all(|part| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_alphanumeric()))
}

pub(super) fn has_scheme(iri: &str) -> bool {
    iri.split_once(':').is_some_and(|(scheme, _)| {
        scheme.trim_start().bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.'))
    })
}

/// Whether an IRI is valid at a glance, as nearly all are. The full grammar takes ten times as long.
fn is_plain_url(iri: &str) -> bool {
    let is_plain = |part: &str| {
        part.bytes().fold(true, |all, byte| all & (byte.is_ascii_alphanumeric() | matches!(byte, b'-'..=b'/' | b'_')))
    };
    iri.strip_prefix("http://").or_else(|| iri.strip_prefix("https://")).is_some_and(|rest| {
        let (path, fragment) = rest.split_once('#').unwrap_or((rest, ""));
        is_plain(path) && is_plain(fragment)
    })
}
