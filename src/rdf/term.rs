//! The RDF term that every layer passes around.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use oxrdf::BaseDirection;
use triomphe::{Arc, HeaderSlice};

use super::vocab::{rdf, xsd};

pub(crate) type TermMap<V> = foldhash::HashMap<Term, V>;
pub(crate) type TermSet = foldhash::HashSet<Term>;

/// An IRI, a blank node, a literal or a triple term. Cloning, hashing and testing equality are cheap at any length.
///
/// The order is that of lists of resources: IRIs by code points, then blank nodes, then literals by text,
/// tag and datatype, then triple terms. An IRI may be malformed, since files hold such IRIs and we keep them.
#[derive(Clone)]
pub(crate) struct Term(Arc<HeaderSlice<Header, str>>);

/// What a term is, in the order of lists.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TermKind {
    Iri,
    Blank,
    Literal,
    /// A statement that is spoken of, and not asserted. It can only be an object.
    Triple,
}

/// It shares one allocation with the text, so that reading a term costs one cache miss.
struct Header {
    hash: u32,
    number_hint: AtomicU32,
    form: Form,
}

#[derive(PartialEq, Eq, Hash)]
enum Form {
    Iri,
    Blank,
    Text,
    Typed(Term),
    /// The tag, in lower case, is held as a term's text.
    Tagged(Term),
    Directed(Term, BaseDirection),
    /// It is held twice, since Oxigraph's borrowed term refers to a triple of its own kind.
    Triple(Box<([Term; 3], oxrdf::Triple)>),
}

static HASHER: LazyLock<foldhash::fast::RandomState> = LazyLock::new(Default::default);

impl Term {
    /// How deep triple terms may stand inside each other. Whatever reads them holds to this, as all else recurses.
    pub(crate) const DEEPEST_TRIPLE: usize = 32;

    fn new(text: &str, form: Form) -> Self {
        let hash = (HASHER.hash_one((text, &form)) >> 32) as u32;
        Self(Arc::from_header_and_str(Header { hash, number_hint: AtomicU32::new(u32::MAX), form }, text))
    }

    /// The number that a dictionary last gave this copy of the term. It may be another dictionary's, so it must be
    /// checked. When it is right, it saves a search.
    pub(crate) fn number_hint(&self) -> u32 {
        self.0.header.number_hint.load(Relaxed)
    }

    pub(crate) fn set_number_hint(&self, number: u32) {
        self.0.header.number_hint.store(number, Relaxed);
    }

    pub(crate) fn iri(iri: impl AsRef<str>) -> Self {
        Self::new(iri.as_ref(), Form::Iri)
    }

    /// `label` comes without `_:`.
    pub(crate) fn blank(label: impl AsRef<str>) -> Self {
        Self::new(label.as_ref(), Form::Blank)
    }

    pub(crate) fn string(text: impl AsRef<str>) -> Self {
        Self::new(text.as_ref(), Form::Text)
    }

    /// `language` may end in a direction, as in `ar--rtl`.
    pub(crate) fn tagged(text: impl AsRef<str>, language: &str) -> Self {
        let language = language.to_ascii_lowercase();
        let form = match language.split_once("--") {
            Some((tag, "ltr")) => Form::Directed(Self::string(tag), BaseDirection::Ltr),
            Some((tag, "rtl")) => Form::Directed(Self::string(tag), BaseDirection::Rtl),
            _ => Form::Tagged(Self::string(language)),
        };
        Self::new(text.as_ref(), form)
    }

    /// `None` unless the parts are a resource, an IRI and any term.
    pub(crate) fn triple(parts: [Self; 3]) -> Option<Self> {
        let [subject, predicate, object] = parts.each_ref().map(|part| part.as_oxrdf().into_owned());
        let triple = oxrdf::Triple::from_terms(subject, predicate, object).ok()?;
        Some(Self::of_triple(parts, triple))
    }

    fn of_triple(parts: [Self; 3], triple: oxrdf::Triple) -> Self {
        Self::new(&format!("<<( {triple} )>>"), Form::Triple(Box::new((parts, triple))))
    }

    pub(crate) fn typed(text: impl AsRef<str>, datatype: Self) -> Self {
        let form = if datatype.text() == xsd::STRING { Form::Text } else { Form::Typed(datatype) };
        Self::new(text.as_ref(), form)
    }

    pub(crate) fn integer(number: impl fmt::Display) -> Self {
        Self::typed(number.to_string(), Self::iri(xsd::INTEGER))
    }

    pub(crate) fn boolean(value: bool) -> Self {
        Self::typed(value.to_string(), Self::iri(xsd::BOOLEAN))
    }

    /// The IRI, the blank node's label, the literal's lexical form, or the triple term as N-Triples writes it.
    pub(crate) fn text(&self) -> &str {
        &self.0.slice
    }

    /// As `_id` shows it: a blank node's label comes after `_:`.
    pub(crate) fn id(&self) -> Cow<'_, str> {
        if self.is_blank() { format!("_:{}", self.text()).into() } else { self.text().into() }
    }

    pub(crate) fn kind(&self) -> TermKind {
        match self.0.header.form {
            Form::Iri => TermKind::Iri,
            Form::Blank => TermKind::Blank,
            Form::Text | Form::Typed(_) | Form::Tagged(_) | Form::Directed(..) => TermKind::Literal,
            Form::Triple(_) => TermKind::Triple,
        }
    }

    pub(crate) fn is_iri(&self) -> bool {
        self.kind() == TermKind::Iri
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.kind() == TermKind::Blank
    }

    pub(crate) fn is_literal(&self) -> bool {
        self.kind() == TermKind::Literal
    }

    /// Whether it can be the subject of a statement.
    pub(crate) fn is_resource(&self) -> bool {
        matches!(self.kind(), TermKind::Iri | TermKind::Blank)
    }

    /// The subject, predicate and object of a triple term.
    pub(crate) fn as_triple(&self) -> Option<&[Self; 3]> {
        match &self.0.header.form {
            Form::Triple(triple) => Some(&triple.0),
            _ => None,
        }
    }

    /// The term itself, or of a triple term the IRIs, blank nodes and literals in it.
    pub(crate) fn atoms(&self) -> impl Iterator<Item = &Self> {
        let nested = std::iter::successors(Some(self), |term| Some(&term.as_triple()?[2]));
        nested.flat_map(|term| term.as_triple().map_or(std::slice::from_ref(term), |parts| &parts[..2]))
    }

    /// With each of its [`Self::atoms`] replaced. `replace` must keep each one's kind.
    pub(crate) fn map_atoms(&self, replace: &mut dyn FnMut(&Self) -> Self) -> Self {
        let Some(parts) = self.as_triple() else { return replace(self) };
        Self::triple(parts.each_ref().map(|part| part.map_atoms(replace))).unwrap_or_else(|| self.clone())
    }

    /// Whether this is the given IRI.
    pub(crate) fn is(&self, iri: &str) -> bool {
        self.is_iri() && self.text() == iri
    }

    pub(crate) fn language(&self) -> Option<&str> {
        match &self.0.header.form {
            Form::Tagged(tag) | Form::Directed(tag, _) => Some(tag.text()),
            _ => None,
        }
    }

    /// What [`Self::tagged`] takes: the language, and the direction if there is one.
    pub(crate) fn tag(&self) -> Option<Cow<'_, str>> {
        match &self.0.header.form {
            Form::Directed(tag, direction) => Some(format!("{}--{direction}", tag.text()).into()),
            _ => self.language().map(Cow::Borrowed),
        }
    }

    /// Whether RDF 1.1 lacks such a term: it is a triple term, or text with a direction.
    pub(crate) fn needs_rdf_12(&self) -> bool {
        matches!(self.0.header.form, Form::Directed(..) | Form::Triple(_))
    }

    /// `None` unless this is a literal.
    pub(crate) fn datatype(&self) -> Option<&str> {
        match &self.0.header.form {
            Form::Iri | Form::Blank | Form::Triple(_) => None,
            Form::Text => Some(xsd::STRING),
            Form::Typed(datatype) => Some(datatype.text()),
            Form::Tagged(_) => Some(rdf::LANG_STRING),
            Form::Directed(..) => Some(rdf::DIR_LANG_STRING),
        }
    }

    pub(crate) fn as_oxrdf(&self) -> oxrdf::TermRef<'_> {
        let text = self.text();
        match &self.0.header.form {
            Form::Iri => oxrdf::NamedNodeRef::new_unchecked(text).into(),
            Form::Blank => oxrdf::BlankNodeRef::new_unchecked(text).into(),
            Form::Text => oxrdf::LiteralRef::new_simple_literal(text).into(),
            Form::Typed(datatype) => {
                oxrdf::LiteralRef::new_typed_literal(text, oxrdf::NamedNodeRef::new_unchecked(datatype.text())).into()
            }
            Form::Tagged(tag) => oxrdf::LiteralRef::new_language_tagged_literal_unchecked(text, tag.text()).into(),
            Form::Directed(tag, direction) => {
                oxrdf::LiteralRef::new_directional_language_tagged_literal_unchecked(text, tag.text(), *direction)
                    .into()
            }
            Form::Triple(triple) => oxrdf::TermRef::Triple(&triple.1),
        }
    }
}

impl From<oxrdf::TermRef<'_>> for Term {
    fn from(term: oxrdf::TermRef<'_>) -> Self {
        match term {
            oxrdf::TermRef::NamedNode(node) => Self::iri(node.as_str()),
            oxrdf::TermRef::BlankNode(node) => Self::blank(node.as_str()),
            oxrdf::TermRef::Literal(literal) => match (literal.language(), literal.direction()) {
                (Some(language), Some(direction)) => Self::tagged(literal.value(), &format!("{language}--{direction}")),
                (Some(language), None) => Self::tagged(literal.value(), language),
                _ if literal.datatype().as_str() == xsd::STRING => Self::string(literal.value()),
                _ => Self::typed(literal.value(), Self::iri(literal.datatype().as_str())),
            },
            oxrdf::TermRef::Triple(triple) => {
                let parts = [(&triple.subject).into(), (&triple.predicate).into(), triple.object.as_ref()];
                Self::of_triple(parts.map(<Self as From<oxrdf::TermRef<'_>>>::from), triple.clone())
            }
        }
    }
}

impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || (self.0.header.hash == other.0.header.hash
                && self.0.slice == other.0.slice
                && self.0.header.form == other.0.header.form)
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u32(self.0.header.hash);
    }
}

impl Ord for Term {
    fn cmp(&self, other: &Self) -> Ordering {
        if Arc::ptr_eq(&self.0, &other.0) {
            return Ordering::Equal;
        }
        (self.kind(), self.text())
            .cmp(&(other.kind(), other.text()))
            .then_with(|| (self.tag(), self.datatype()).cmp(&(other.tag(), other.datatype())))
    }
}

impl PartialOrd for Term {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// As N-Triples writes it.
impl fmt::Display for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_oxrdf().fmt(formatter)
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// A statement, and the graph that holds it: `None` is the default graph.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Quad {
    pub subject: Term,
    pub predicate: Term,
    pub object: Term,
    pub graph: Option<Term>,
}
