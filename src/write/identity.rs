//! What an input's resource is called: by its `_id`, by a template, or by a new UUID.

use serde_json::Value as Json;
use uuid::Uuid;

use super::Transaction;
use super::fields::items;
use crate::error::RequestError;
use crate::graphql::JsonMap;
use crate::model::{Field, Source, Template, TypeId, resolve_id};
use crate::rdf::Term;

pub(super) const ID: &str = "_id";

pub(super) fn minted(base: &str) -> String {
    format!("{base}{}", Uuid::new_v4())
}

/// Its label is like no other, in this run or an earlier one.
pub(super) fn fresh_blank() -> Term {
    Term::blank(format!("n{}", Uuid::new_v4().simple()))
}

/// A resource as `_id` shows it, or a literal's text.
pub(super) fn id_text(term: &Term) -> String {
    if term.is_blank() { term.to_string() } else { term.text().to_owned() }
}

/// An `ID` may be given as a number.
pub(super) fn text_of(input: &Json) -> String {
    input.as_str().map_or_else(|| input.to_string(), str::to_owned)
}

/// A member of an input object, unless it is null.
pub(super) fn given<'j>(input: &'j JsonMap, name: &str) -> Option<&'j Json> {
    input.get(name).filter(|value| !value.is_null())
}

impl Transaction<'_> {
    /// The resource that an `ID` names. A blank node or a malformed IRI has to be in the data.
    pub(super) fn resource(&self, id: &Json) -> Result<Term, RequestError> {
        resolve_id(&text_of(id), &self.model.prefixes).or_else(|invalid| {
            let term = Some(&invalid.term);
            let is_known = |subject, object| self.draft.quads(subject, object).is_ok_and(|quads| !quads.is_empty());
            if is_known(term, None) || is_known(None, term) {
                return Ok(invalid.term);
            }
            Err(RequestError::bad_argument(if invalid.term.is_blank() {
                let advice = match self.draft.has_endpoint() {
                    true => "those of an endpoint cannot be named",
                    false => "`_id` cannot make a new one, so give an IRI",
                };
                format!("the data has no blank node {}; {advice}", invalid.given)
            } else {
                invalid.to_string()
            }))
        })
    }

    /// The resource that an input names by its `_id`, or by the values that a template needs.
    pub(super) fn named(&self, target: TypeId, input: &JsonMap) -> Result<Option<Term>, RequestError> {
        if let Some(id) = given(input, ID) {
            return self.resource(id).map(Some);
        }
        for template in self.templates(target) {
            let Some(iri) = template.fill(|name| self.variable(target, input, name)) else { continue };
            if let Err(error) = oxiri::Iri::parse(iri.as_str()) {
                let message = format!("the template {template} gives {iri:?}, which is not a valid IRI: {error}");
                return Err(RequestError::bad_argument(message));
            }
            return Ok(Some(Term::iri(iri)));
        }
        Ok(None)
    }

    pub(super) fn fresh_iri(&self) -> Option<Term> {
        self.writer.id_base.as_deref().map(minted).map(Term::iri)
    }

    pub(super) fn nameless(&self, target: TypeId, input: &JsonMap) -> RequestError {
        let missing = self.templates(target).next().map(|template| {
            let missing = template.variables().filter(|name| self.variable(target, input, name).is_none());
            format!(" or one value of `{}` for the template {template},", missing.collect::<Vec<_>>().join("` and `"))
        });
        RequestError::bad_argument(format!(
            "the new {} has no IRI: give it an `_id`,{} or start with --id-base",
            self.model[target].name,
            missing.unwrap_or_default()
        ))
    }

    /// The type's own, then those of the fields that show parts of the IRI.
    fn templates(&self, target: TypeId) -> impl Iterator<Item = &Template> {
        let fields = self.model[target].fields.iter().map(|&field| &self.model[field]);
        let own_iri = fields.filter(|field| field.source == Source::OwnIri);
        let templates = own_iri.filter_map(|field| Some(&field.leaf()?.template.as_ref()?.1));
        self.model[target].template.iter().chain(templates)
    }

    /// The text that a template takes for a field, if the input gives that exactly one value.
    fn variable(&self, target: TypeId, input: &JsonMap, name: &str) -> Option<String> {
        let field = &self.model[self.model.field_named(&self.model[target].fields, name)?];
        let [value] = items(given(input, name)?) else { return None };
        match field.leaf() {
            // A value that is not valid fails with a better message once it is written.
            Some(leaf) => {
                Some(leaf.scalar.input(value).map_or_else(|_| text_of(value), |read| read.text().into_owned()))
            }
            None => self.resource(given(value.as_object()?, ID)?).ok().map(|link| link.text().to_owned()),
        }
    }
}

/// A field that shows part of the IRI is not stored, so all that an input can do is agree with it.
pub(super) fn check_own_iri(node: &Term, field: &Field, input: &Json) -> Result<(), RequestError> {
    let Some(leaf) = field.leaf() else { return Ok(()) };
    match items(input).iter().find(|value| leaf.scalar.input(value).ok() != leaf.read(node)) {
        Some(value) => Err(RequestError::bad_argument(format!(
            "`{}` is read from the IRI {node}, which cannot change, so it cannot be {value}",
            field.name
        ))),
        None => Ok(()),
    }
}
