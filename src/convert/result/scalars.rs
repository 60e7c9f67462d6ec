//! A response's scalars as terms, and its identifiers as IRIs.

use itertools::Itertools;
use percent_encoding::percent_encode_byte;

use super::context::Coercion;
use crate::convert::json::{self, Entry, Json};
use crate::convert::quoted;
use crate::error::Error;
use crate::literal::{Scalar, is_valid_lexical_form, overflows_float};
use crate::model::{Id, Leaf, Template};
use crate::notices::Notices;
use crate::rdf::vocab::{rdf, xsd};
use crate::rdf::{Prefixes, Term};
use crate::sparql::ends_iri;

pub(super) struct Scalars<'a> {
    /// What relative templates and `@id`s resolve against.
    pub base: Option<&'a str>,
    pub notices: &'a Notices,
}

impl Scalars<'_> {
    /// `None` if the text has no scheme.
    pub(super) fn absolute(&self, text: &str) -> Option<Term> {
        let (scheme, _) = text.split_once(':')?;
        oxiri::Iri::parse(format!("{scheme}:")).ok()?;
        if oxiri::Iri::parse(text).is_ok() {
            return Some(Term::iri(text));
        }
        self.notices.add("malformed IRIs are kept, with what would end an IRI percent-encoded", text);
        let mut iri = String::new();
        for character in text.chars() {
            match u8::try_from(character) {
                Ok(byte) if ends_iri(byte) => iri.push_str(percent_encode_byte(byte)),
                _ => iri.push(character),
            }
        }
        Some(Term::iri(iri))
    }

    pub(super) fn resolved(&self, text: &str) -> Result<Term, Error> {
        let against_base = || Some(Term::iri(oxiri::Iri::parse(self.base?).ok()?.resolve(text).ok()?.into_inner()));
        let iri = self.absolute(text).or_else(against_base);
        iri.ok_or_else(|| Error::new(format!("{text:?} is not a full IRI, and no --base makes it one")))
    }

    /// The IRI that an object's values give a template; `None` if they lack one of its variables.
    pub(super) fn of_object(&self, template: &Template, object: &[Entry]) -> Result<Option<Term>, Error> {
        template.fill(|name| variable(object, name)).map(|iri| self.resolved(&iri)).transpose()
    }

    /// The IRI of a scalar. The variables that are not `own` are the keys beside it.
    pub(super) fn by_template(
        &self,
        template: &Template,
        own: &str,
        text: &str,
        siblings: &[Entry],
    ) -> Result<Term, Error> {
        let is_only = template.variables().count() == 1;
        let value = |name: &str| {
            if is_only || name == own || name == "this" { Some(text.to_owned()) } else { variable(siblings, name) }
        };
        let unfilled = || Error::new(format!("the template {template} needs a key that the object lacks"));
        self.resolved(&template.fill(value).ok_or_else(unfilled)?)
    }

    pub(super) fn term(&self, leaf: &Leaf, value: &Json, siblings: &[Entry]) -> Result<Term, Error> {
        let Some(text) = value.scalar_text() else {
            // A server's own scalar, such as `JSON`, may be of any form.
            let is_opaque =
                leaf.custom.is_some() || leaf.datatype.as_ref().is_some_and(|datatype| datatype.is(rdf::JSON));
            return match leaf.is_text() && is_opaque {
                true => self.term(leaf, &Json::String(value.to_string()), siblings),
                false => Err(value.is_not(&format!("a value of {}", leaf.type_name()))),
            };
        };
        if let Some(enumeration) = &leaf.enumeration {
            let members = || enumeration.members.iter();
            let named = members().find(|(name, _)| name == text).map(|(_, term)| term);
            return named.or_else(|| member(members().map(|(_, term)| term), text)).cloned().ok_or_else(|| {
                let names: Vec<&str> = members().map(|(name, _)| name.as_str()).collect();
                value.is_not(&format!("one of {}", quoted(&names)))
            });
        }
        match (&leaf.template, member(leaf.allowed.iter(), text)) {
            (Some((own, template)), _) => self.by_template(template, own, text, siblings),
            (None, Some(member)) => Ok(member.clone()),
            _ if leaf.holds_iris => self.absolute(text).ok_or_else(|| value.is_not("an IRI")),
            _ => literal(leaf, value, text),
        }
    }
}

/// The member of an `sh:in` that has this text, or the only one that has it as its local name.
fn member<'a>(members: impl Iterator<Item = &'a Term> + Clone, text: &str) -> Option<&'a Term> {
    let is_named = |member: &&Term| member.is_iri() && member.text().rsplit(['/', '#']).next() == Some(text);
    members.clone().find(|member| member.text() == text).or_else(|| members.filter(is_named).exactly_one().ok())
}

/// The one scalar under a key. The gateway sends a list for a field that has no `sh:maxCount`.
fn variable(object: &[Entry], name: &str) -> Option<String> {
    let only = json::find(object, name)?.flattened().into_iter().exactly_one().ok()?;
    only.scalar_text().filter(|text| !text.is_empty()).map(str::to_owned)
}

fn literal(leaf: &Leaf, value: &Json, text: &str) -> Result<Term, Error> {
    let typed = |datatype: &str| Term::typed(text, Term::iri(datatype));
    let is_untyped = leaf.datatype.is_none() && leaf.scalar == Scalar::String;
    match value {
        Json::Boolean(_) if is_untyped => return Ok(typed(xsd::BOOLEAN)),
        Json::Number(_) if is_untyped => {
            return Ok(typed(if json::is_integer(text) { xsd::INTEGER } else { xsd::DOUBLE }));
        }
        // Plain JSON does not say which language it is in.
        _ if leaf.datatype.as_ref().is_some_and(|datatype| datatype.is(rdf::LANG_STRING)) => {
            return Ok(Term::string(text));
        }
        _ => {}
    }
    let input = leaf.scalar.input(&text.into()).map_err(Error::new)?;
    let term = leaf.term(&input, &Id::parse(text, &Prefixes::default()).otherwise, None).map_err(Error::new)?;
    let datatype = term.datatype().unwrap_or_default();
    if overflows_float(&term) || !is_valid_lexical_form(term.text(), datatype) {
        return Err(match leaf.scalar.is_number() {
            true => Error::new(format!("{} is outside the range of <{datatype}>", term.text())),
            false => value.is_not(&format!("a value of <{datatype}>")),
        });
    }
    let is_spelt_well = leaf.scalar == Scalar::Float || leaf.scalar == Scalar::Decimal && !text.contains(['e', 'E']);
    Ok(if is_spelt_well && matches!(value, Json::Number(_)) { typed(datatype) } else { term })
}

/// The gateway's `_Literal`, in a union that allows literals.
pub(super) fn boxed_literal(object: &[Entry]) -> Option<Term> {
    let text = |key| json::find(object, key)?.text().ok();
    let is_literal = match text("__typename") {
        Some(name) => name == "_Literal",
        None => object.iter().all(|(key, _)| ["value", "language", "datatype"].contains(&key.as_str())),
    };
    let value = text("value").filter(|_| is_literal)?;
    let language = text("language").filter(|tag| oxrdf::Literal::new_language_tagged_literal("", *tag).is_ok());
    let datatype = text("datatype").filter(|iri| *iri != rdf::LANG_STRING && oxiri::Iri::parse(*iri).is_ok());
    Some(match language {
        Some(language) => Term::tagged(value, language),
        None => Term::typed(value, Term::iri(datatype.unwrap_or(xsd::STRING))),
    })
}

/// How most values of a leaf are best written in JSON-LD.
pub(super) fn coercion(leaf: &Leaf) -> Coercion {
    let first_member = leaf.enumeration.iter().flat_map(|listed| &listed.members).map(|(_, term)| term);
    let datatype = match first_member.chain(&leaf.allowed).next() {
        _ if leaf.template.is_some() || leaf.holds_iris => None,
        Some(member) => member.datatype(),
        None => match leaf.datatype.as_ref().map(Term::text) {
            Some(declared) if declared.starts_with(xsd::NS) || leaf.is_text() && !leaf.allows_tags() => Some(declared),
            _ => Some(leaf.scalar.datatype()),
        },
    };
    match datatype {
        None => Coercion::Iri,
        Some(xsd::STRING | rdf::LANG_STRING) => Coercion::Text,
        Some(datatype) => Coercion::Datatype(Term::iri(datatype)),
    }
}
