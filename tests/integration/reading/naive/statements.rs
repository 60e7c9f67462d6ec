//! A type's instances and a field's values.

use std::collections::BTreeSet;

use bigdecimal::BigDecimal;

use super::{Naive, is_resource};
use crate::reading::data::{TYPE, Term};
use crate::reading::schema::{Field, Path, Range, field_named, qualifier};
use crate::reading::values::{self, Scalar, language_matches};

/// The values of the first entry that has any.
pub(super) fn first_language(values: &[Scalar], entries: &[&str]) -> Option<Vec<Scalar>> {
    let of = |entry: &&str| values.iter().filter(|value| language_matches(entry, value.language)).cloned().collect();
    entries.iter().map(of).find(|found: &Vec<Scalar>| !found.is_empty())
}

impl Naive<'_> {
    pub(super) fn objects(&self, subject: &Term, predicate: &str) -> BTreeSet<Term> {
        let found = self.quads.iter().filter(|quad| quad.subject == *subject && quad.predicate == predicate);
        found.map(|quad| quad.object.clone()).collect()
    }

    pub(super) fn subjects(&self, predicate: &str, object: &Term) -> BTreeSet<Term> {
        let found = self.quads.iter().filter(|quad| quad.object == *object && quad.predicate == predicate);
        found.map(|quad| quad.subject.clone()).collect()
    }

    pub fn instances(&self, owner: &'static str) -> BTreeSet<Term> {
        Range::Link(owner).possible().into_iter().flat_map(|class| self.subjects(TYPE, &Term::iri(class))).collect()
    }

    pub(super) fn terms(&self, node: &Term, field: Field) -> BTreeSet<Term> {
        let mut terms = self.follow(node, field.name, field.path);
        if let Path::Qualified(_) = field.path {
            let shape = qualifier(field.name);
            terms.retain(|term| self.conforms(term, &shape));
        }
        terms
    }

    /// `own` is the predicate that [`Path::Own`] stands for.
    pub(super) fn follow(&self, node: &Term, own: &str, path: Path) -> BTreeSet<Term> {
        let onward =
            |from: &BTreeSet<Term>, predicate| from.iter().flat_map(|node| self.objects(node, predicate)).collect();
        match path {
            Path::Own => self.objects(node, own),
            Path::Inverse(predicate) => self.subjects(predicate, node),
            Path::Sequence(first, second) | Path::Computed(first, second) => onward(&self.objects(node, first), second),
            Path::Sum(first, second) => {
                let terms = self.objects(node, first).into_iter().flat_map(|holder| self.objects(&holder, second));
                let sum: Option<BigDecimal> = terms.map(|term| term.text()?.parse::<BigDecimal>().ok()).sum();
                [sum.map_or(Term::typed("NaN", "double"), |sum| Term::typed(sum.to_plain_string(), "decimal"))].into()
            }
            Path::CountOf(predicate) => [Term::typed(self.objects(node, predicate).len(), "integer")].into(),
            Path::Either(first, second) => &self.objects(node, first) | &self.objects(node, second),
            Path::Implied(lower, inverse) => {
                &(&self.objects(node, own) | &self.objects(node, lower)) | &self.subjects(inverse, node)
            }
            Path::Qualified(predicate) | Path::Label(_, predicate) => self.objects(node, predicate),
            Path::OneOrMore(predicate) => {
                let mut reached = self.objects(node, predicate);
                loop {
                    let further: BTreeSet<Term> = onward(&reached, predicate);
                    if further.is_subset(&reached) {
                        return reached;
                    }
                    reached.extend(further);
                }
            }
        }
    }

    pub(super) fn links(&self, node: &Term, field: Field) -> BTreeSet<Term> {
        self.terms(node, field).into_iter().filter(|term| is_resource(term) || field.range == Range::Mixed).collect()
    }

    /// The values that fit, in every language. Links and `_type` give their IRIs.
    pub(super) fn scalars(&self, node: &Term, name: &str) -> Vec<Scalar> {
        let (range, terms) = match name {
            "_type" => (Range::Id, self.objects(node, TYPE)),
            _ if field_named(name).range.is_link() => (Range::Id, self.links(node, field_named(name))),
            _ => (field_named(name).range, self.terms(node, field_named(name))),
        };
        terms.iter().filter_map(|term| values::read(range, term)).collect()
    }

    /// The values in the language that a single value takes when nothing asks for one.
    pub(super) fn preferred(&self, values: &[Scalar]) -> Vec<Scalar> {
        let tags = self.accepted_languages.iter().chain(self.default_languages);
        let entries: Vec<&str> =
            tags.flat_map(|tag| [*tag, tag.split('-').next().unwrap()]).chain(["", "en", "mul"]).collect();
        let least = values.iter().map(|value| value.language).min();
        first_language(values, &entries)
            .unwrap_or_else(|| values.iter().filter(|value| Some(value.language) == least).cloned().collect())
    }
}
