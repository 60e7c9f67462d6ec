//! The RDF term that every layer passes around.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::LazyLock;

use triomphe::{Arc, HeaderSlice};

use super::vocab::{rdf, xsd};

pub(crate) type TermMap<V> = foldhash::HashMap<Term, V>;
pub(crate) type TermSet = foldhash::HashSet<Term>;

/// An IRI, a blank node or a literal. Cloning, hashing and testing equality are cheap whatever its length.
///
/// The order is that of lists of resources: IRIs by code points, then blank nodes, then literals by text,
/// tag and datatype. An IRI may be malformed, since files hold such IRIs and we keep them.
#[derive(Clone)]
pub(crate) struct Term(Arc<HeaderSlice<Header, str>>);

/// What a term is, in the order of lists.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TermKind {
    Iri,
    Blank,
    Literal,
}

/// It shares one allocation with the text, so that reading a term costs one cache miss.
struct Header {
    hash: u64,
    form: Form,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Form {
    Iri,
    Blank,
    Text,
    Typed(Term),
    /// The tag, in lower case, is held as a term's text.
    Tagged(Term),
}

static HASHER: LazyLock<foldhash::fast::RandomState> = LazyLock::new(Default::default);

impl Term {
    fn new(text: &str, form: Form) -> Self {
        Self(Arc::from_header_and_str(Header { hash: HASHER.hash_one((text, &form)), form }, text))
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

    pub(crate) fn tagged(text: impl AsRef<str>, language: &str) -> Self {
        Self::new(text.as_ref(), Form::Tagged(Self::string(language.to_ascii_lowercase())))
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

    /// The IRI, the blank node's label or the literal's lexical form.
    pub(crate) fn text(&self) -> &str {
        &self.0.slice
    }

    /// As `_id` shows it: a blank node's label comes after `_:`.
    pub(crate) fn id(&self) -> std::borrow::Cow<'_, str> {
        if self.is_blank() { format!("_:{}", self.text()).into() } else { self.text().into() }
    }

    pub(crate) fn kind(&self) -> TermKind {
        match self.0.header.form {
            Form::Iri => TermKind::Iri,
            Form::Blank => TermKind::Blank,
            Form::Text | Form::Typed(_) | Form::Tagged(_) => TermKind::Literal,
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

    /// Whether this is the given IRI.
    pub(crate) fn is(&self, iri: &str) -> bool {
        self.is_iri() && self.text() == iri
    }

    pub(crate) fn language(&self) -> Option<&str> {
        match &self.0.header.form {
            Form::Tagged(tag) => Some(tag.text()),
            _ => None,
        }
    }

    /// `None` unless this is a literal.
    pub(crate) fn datatype(&self) -> Option<&str> {
        match &self.0.header.form {
            Form::Iri | Form::Blank => None,
            Form::Text => Some(xsd::STRING),
            Form::Typed(datatype) => Some(datatype.text()),
            Form::Tagged(_) => Some(rdf::LANG_STRING),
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
        }
    }
}

impl From<oxrdf::TermRef<'_>> for Term {
    fn from(term: oxrdf::TermRef<'_>) -> Self {
        match term {
            oxrdf::TermRef::NamedNode(node) => Self::iri(node.as_str()),
            oxrdf::TermRef::BlankNode(node) => Self::blank(node.as_str()),
            oxrdf::TermRef::Literal(literal) => match literal.language() {
                Some(language) => Self::tagged(literal.value(), language),
                None if literal.datatype().as_str() == xsd::STRING => Self::string(literal.value()),
                None => Self::typed(literal.value(), Self::iri(literal.datatype().as_str())),
            },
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
        state.write_u64(self.0.header.hash);
    }
}

impl Ord for Term {
    fn cmp(&self, other: &Self) -> Ordering {
        if Arc::ptr_eq(&self.0, &other.0) {
            return Ordering::Equal;
        }
        (self.kind(), self.text())
            .cmp(&(other.kind(), other.text()))
            .then_with(|| (self.language(), self.datatype()).cmp(&(other.language(), other.datatype())))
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
