//! The range of a leaf field: from stored terms to what a response shows, and from inputs to the terms to store.

use std::sync::Arc;

use super::{Description, InvalidId, Template};
use crate::literal::{Scalar, Scale, Value};
use crate::rdf::Term;
use crate::rdf::vocab::{rdf, rdfs, schema_org_local, xsd};

/// The range of a field whose values are scalars or members of an enum.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Leaf {
    /// `String` for an enum.
    pub scalar: Scalar,
    /// For a `String` that is sorted and compared by value, as years are.
    pub scale: Option<Scale>,
    /// The name and description of the `graphql:ScalarType` that the schema shows in place of `scalar`.
    pub custom: Option<(String, Description)>,
    pub enumeration: Option<Arc<Enum>>,
    /// The one datatype that the schema declares, which written values take.
    pub datatype: Option<Term>,
    /// The XSD datatypes of a field that mixes years, dates and the like. A written value takes the first that fits it.
    pub mixed_datatypes: Vec<Term>,
    /// Whether written values are IRIs, as under `sh:nodeKind sh:IRI`.
    pub holds_iris: bool,
    /// From `graphql:isIDField`, under `--federation` only.
    pub is_key: bool,
    /// The members of an `sh:in` that gave no enum. A written value that is the text of one becomes that term.
    pub allowed: Vec<Term>,
    /// Turns stored IRIs into short values and back. The first of the pair is the variable that holds the value.
    pub template: Option<(String, Template)>,
}

impl Leaf {
    pub(crate) fn plain(scalar: Scalar) -> Self {
        Self { scalar, ..Self::default() }
    }

    pub(crate) fn type_name(&self) -> &str {
        match (&self.enumeration, &self.custom) {
            (Some(enumeration), _) => &enumeration.name,
            (None, Some((name, _))) => name,
            (None, None) => self.scalar.name(),
        }
    }

    /// Whether it holds text, and so takes `lang`.
    pub(crate) fn is_text(&self) -> bool {
        self.scalar == Scalar::String && self.enumeration.is_none()
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Enum {
    pub name: String,
    pub description: Description,
    /// Each member's name, and the term that stands for it in data, with any template already applied.
    pub members: Vec<(String, Term)>,
    /// The names of the deprecated members, each with its reason, which may be empty.
    pub deprecated: Vec<(String, String)>,
}

impl Leaf {
    /// What a response shows for a stored term; `None` if the field's type cannot hold it.
    pub(crate) fn read(&self, term: &Term) -> Option<Value> {
        if let Some(enumeration) = &self.enumeration {
            let (name, _) = enumeration.members.iter().find(|(_, member)| member.text() == term.text())?;
            return Some(Value::Text(Term::string(name.as_str())));
        }
        match &self.template {
            Some((variable, template)) if term.is_iri() => {
                self.scalar.read(&Term::string(template.extract(term.text(), variable)?))
            }
            _ if self.scale.is_some() => Scale::shown(term),
            _ => self.scalar.read(term),
        }
    }

    /// The text that [`Leaf::read`] would give, if it is the term's own.
    pub(crate) fn read_verbatim<'t>(&self, term: &'t Term) -> Option<&'t str> {
        let is_verbatim = self.enumeration.is_none() && self.template.is_none() && self.scale.is_none();
        (is_verbatim && matches!(self.scalar, Scalar::String | Scalar::Id) && !term.is_blank()).then(|| term.text())
    }

    /// What `orderBy` goes by, for a value that was read.
    pub(crate) fn sort_key(&self, value: Value) -> Value {
        match self.scale {
            Some(scale) => scale.sort_key(&value),
            None => value,
        }
    }

    /// Whether [`Self::read`] can give a value for an IRI.
    pub(crate) fn may_read_iris(&self) -> bool {
        self.enumeration.is_some() || self.template.is_some() || matches!(self.scalar, Scalar::String | Scalar::Id)
    }

    /// The term to store for an input, going by the field's type alone. `as_iri` is what its text means as an `ID`.
    /// `language` tags it if the field allows tags.
    pub(crate) fn term(
        &self,
        value: &Value,
        as_iri: &Result<Term, InvalidId>,
        language: Option<&str>,
    ) -> Result<Term, String> {
        let text = value.text();
        if let Some(enumeration) = &self.enumeration {
            let member = enumeration.members.iter().find(|(name, _)| *name == text);
            return member
                .map(|(_, term)| term.clone())
                .ok_or_else(|| format!("{text:?} is no member of {}", enumeration.name));
        }
        if let Some((variable, template)) = &self.template {
            let iri = template.fill(|name| (name == variable).then(|| text.to_string()));
            return iri.map(Term::iri).ok_or_else(|| format!("the template {template} needs more than this one value"));
        }
        if let Some(member) = self.allowed.iter().find(|member| member.text() == text) {
            return Ok(member.clone());
        }
        if self.holds_iris {
            return as_iri.clone().map_err(|invalid| invalid.to_string());
        }
        match (language.filter(|tag| !tag.is_empty()), self.datatype.as_ref().map(Term::text)) {
            (Some(tag), _) if self.allows_tags() => Ok(Term::tagged(text, tag)),
            (_, Some(rdf::LANG_STRING | rdf::DIR_LANG_STRING)) => {
                Err("this field holds tagged text, so it needs the argument `lang`".to_owned())
            }
            (_, Some(datatype)) if !stands_for_any_datatype(datatype) => Ok(Term::typed(text, Term::iri(datatype))),
            _ => Ok(Term::typed(text, Term::iri(self.scalar.datatype()))),
        }
    }

    /// Whether written text may take a language tag.
    pub(crate) fn allows_tags(&self) -> bool {
        let takes_tags = |datatype: &Term| {
            matches!(datatype.text(), rdf::LANG_STRING | rdf::DIR_LANG_STRING)
                || stands_for_any_datatype(datatype.text())
        };
        self.is_text() && self.template.is_none() && !self.holds_iris && self.datatype.as_ref().is_none_or(takes_tags)
    }
}

/// Ranges that name a kind of literal, and that no literal has as its datatype.
fn stands_for_any_datatype(range: &str) -> bool {
    range == rdfs::LITERAL
        || range.strip_prefix(rdf::NS) == Some("PlainLiteral")
        || range.strip_prefix(xsd::NS) == Some("anySimpleType")
        || schema_org_local(range).is_some()
}
