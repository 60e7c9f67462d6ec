//! The words that the sources have for a class or a property: labels, comments, and the terms of a JSON-LD context.

use std::path::Path;

use itertools::Itertools;
use serde_json::{Map, Value};

use super::data::Data;
use crate::error::Error;
use crate::literal::{Languages, language_matches};
use crate::notices::Notices;
use crate::rdf::vocab::{dcterms, obo, owl, rdfs, schema, skos, wikibase};
use crate::rdf::{self, Graph, Term, TermMap};
use crate::readers::naming::is_latin;

pub(super) const LABELS: [&str; 4] = [rdfs::LABEL, skos::PREF_LABEL, schema::NAME, dcterms::TITLE];
pub(super) const COMMENTS: [&str; 4] = [rdfs::COMMENT, skos::DEFINITION, obo::DEFINITION, schema::DESCRIPTION];

/// Wikibase makes several predicates of each property. These lead to them, each with the words that tell it apart.
pub(super) const WIKIBASE_ROLES: [(&str, &str); 12] = [
    (wikibase::DIRECT_CLAIM, ""),
    (wikibase::DIRECT_CLAIM_NORMALIZED, "normalized"),
    (wikibase::CLAIM, "statement"),
    (wikibase::STATEMENT_PROPERTY, ""),
    (wikibase::STATEMENT_VALUE, "value"),
    (wikibase::STATEMENT_VALUE_NORMALIZED, "normalized"),
    (wikibase::QUALIFIER, "qualifier"),
    (wikibase::QUALIFIER_VALUE, "qualifier value"),
    (wikibase::QUALIFIER_VALUE_NORMALIZED, "qualifier normalized"),
    (wikibase::REFERENCE, ""),
    (wikibase::REFERENCE_VALUE, "value"),
    (wikibase::REFERENCE_VALUE_NORMALIZED, "normalized"),
];

/// A name takes no more words of a label.
const MOST_WORDS: usize = 8;
/// A description stands on every type that inherits its field, so a longer one keeps only its first sentences.
const LONGEST_DESCRIPTION: usize = 100;

pub(super) struct Labels<'a> {
    schema: &'a Graph,
    data: &'a Data,
    languages: Languages,
}

impl<'a> Labels<'a> {
    pub(super) fn new(schema: &'a Graph, data: &'a Data, languages: &[String]) -> Self {
        Self { schema, data, languages: Languages::new(&[], languages) }
    }

    /// The English label, else one in Latin letters, else any.
    pub(super) fn label(&self, term: &Term) -> Result<Option<String>, Error> {
        let (described, suffix) = self.described(term)?;
        let best = self.texts(&described, &LABELS)?.into_iter().min_by_key(|label| {
            (!language_matches("en", label), !is_latin(label.text()), label.language().map(str::to_owned))
        });
        Ok(best.map(|label| label.text().split_whitespace().take(MOST_WORDS).chain([suffix]).join(" ")))
    }

    /// The start of its comment, in the language of `--lang`.
    pub(super) fn description(&self, term: &Term) -> Result<Option<String>, Error> {
        let comments = self.texts(&self.described(term)?.0, &COMMENTS)?;
        Ok(comments.iter().min_by_key(|comment| self.languages.rank(comment)).map(|comment| opening(comment.text())))
    }

    /// If it is deprecated, the notes that say why.
    pub(super) fn deprecation(&self, term: &Term) -> Result<Option<Vec<Term>>, Error> {
        let is_deprecated =
            self.texts(term, &[owl::DEPRECATED])?.iter().any(|flag| matches!(flag.text(), "true" | "1"))
                || self.schema.has_type(term, owl::DEPRECATED_PROPERTY);
        is_deprecated.then(|| self.texts(term, &[skos::CHANGE_NOTE])).transpose()
    }

    /// The resource that holds the words for a term, and what to add to its label.
    fn described(&self, term: &Term) -> Result<(Term, &'static str), Error> {
        for (role, suffix) in WIKIBASE_ROLES {
            let in_data = self.data.matching([None, Some(&Term::iri(role)), Some(term)])?;
            if let Some(property) = self.schema.subjects(role, term).chain(in_data.iter().map(|[it, ..]| it)).min() {
                return Ok((property.clone(), suffix));
            }
        }
        Ok((term.clone(), ""))
    }

    fn texts(&self, term: &Term, predicates: &[&str]) -> Result<Vec<Term>, Error> {
        let mut texts = Vec::new();
        for predicate in predicates.iter().filter(|_| term.is_iri()) {
            texts.extend(self.schema.objects(term, predicate).cloned().chain(self.data.objects(term, predicate)?));
        }
        texts.retain(|text| text.is_literal() && !text.text().trim().is_empty());
        Ok(texts)
    }
}

/// The first paragraph on one line, cut after a sentence if it is long.
fn opening(text: &str) -> String {
    let paragraph = text.trim().split("\n\n").flat_map(|part| part.split("\\n")).next().unwrap_or_default();
    let line = paragraph.split_whitespace().join(" ");
    let starts_sentence = |end: &usize| line[end + 1..].starts_with(char::is_uppercase);
    let ends = line.match_indices(". ").map(|(stop, _)| stop + 1).filter(starts_sentence).chain([line.len()]);
    let end = ends.reduce(|kept, end| if end <= LONGEST_DESCRIPTION { end } else { kept });
    line[..end.unwrap_or_default()].to_owned()
}

/// The term that a JSON-LD context has for each IRI. Of several, the first counts, and scoped contexts come last.
pub(super) fn context_terms(file: &Path, notices: &Notices) -> Result<TermMap<String>, Error> {
    let refusal = |reason: String| {
        Error::new(reason)
            .at(file.display())
            .hint("--names-from takes `local`, `label`, or a file with a JSON-LD context")
    };
    if !file.exists() {
        return Err(refusal("there is no such file".to_owned()));
    }
    let document: Value = serde_json::from_str(&rdf::read_text(file, notices)?)
        .map_err(|error| refusal(format!("not valid JSON: {error}")))?;
    let outer = definitions(document.get("@context").unwrap_or(&document));
    let scoped = outer.values().filter_map(|definition| definition.get("@context")).flat_map(definitions).collect_vec();
    let mut terms = TermMap::default();
    for (term, definition) in outer.iter().chain(scoped.iter().map(|(term, definition)| (term, definition))) {
        let is_name = !term.starts_with('@') && !term.contains(':') && definition.get("@reverse").is_none();
        let written = id(definition).or(definition.is_object().then_some(term.as_str()));
        if let Some(iri) = written.filter(|_| is_name).and_then(|written| expanded(written, &outer)) {
            terms.entry(Term::iri(iri)).or_insert_with(|| term.clone());
        }
    }
    if terms.is_empty() { Err(refusal("it defines no term".to_owned())) } else { Ok(terms) }
}

/// The entries of a context, or of a list of them. Remote contexts are not fetched.
fn definitions(context: &Value) -> Map<String, Value> {
    match context {
        Value::Object(entries) => entries.clone(),
        Value::Array(parts) => parts.iter().flat_map(definitions).collect(),
        _ => Map::new(),
    }
}

fn id(definition: &Value) -> Option<&str> {
    definition.get("@id").unwrap_or(definition).as_str()
}

fn expanded(written: &str, context: &Map<String, Value>) -> Option<String> {
    let defined = |term: &str| context.get(term).and_then(id);
    let written = defined(written).filter(|_| !written.contains(':')).unwrap_or(written);
    match written.split_once(':') {
        _ if written.starts_with('@') => None,
        Some((prefix, local)) => Some(defined(prefix).map_or_else(|| written.to_owned(), |it| format!("{it}{local}"))),
        None => Some(format!("{}{written}", defined("@vocab")?)),
    }
}

#[cfg(test)]
mod tests {
    use super::opening;

    #[test]
    fn a_long_comment_is_cut_after_a_sentence() {
        assert_eq!(opening(" A kiln,\n  e.g. for pots.\n\nSee also"), "A kiln, e.g. for pots.");
        assert_eq!(opening(&format!("One. Two. {}.", "Long ".repeat(50))), "One. Two.");
    }
}
