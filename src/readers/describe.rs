//! Labels and comments, in the language that a single value would take.

use crate::literal::Languages;
use crate::model::Description;
use crate::rdf::vocab::{rdfs, sh, skos};
use crate::rdf::{Graph, Term};

pub(super) struct Describer<'a> {
    graph: &'a Graph,
    languages: Languages,
}

impl<'a> Describer<'a> {
    pub(super) fn new(graph: &'a Graph, languages: &[String]) -> Self {
        Self { graph, languages: Languages::new(&[], languages) }
    }

    /// What the subjects, taken as one, say of themselves.
    pub(super) fn describe(&self, subjects: &[&Term]) -> Description {
        let first_of = |predicates: [&str; 3]| {
            predicates.into_iter().find_map(|predicate| {
                self.pick(subjects.iter().flat_map(|subject| self.graph.objects(subject, predicate)))
            })
        };
        Description {
            label: first_of([sh::NAME, rdfs::LABEL, skos::PREF_LABEL]),
            comment: first_of([sh::DESCRIPTION, rdfs::COMMENT, skos::DEFINITION]),
        }
    }

    /// What the shapes say, or else what the vocabulary says of their class or predicate.
    pub(super) fn describe_shapes(&self, shapes: &[&Term], term: Option<&Term>) -> Description {
        match (self.describe(shapes), term) {
            (Description { label: None, comment: None }, Some(term)) => self.describe(&[term]),
            (description, _) => description,
        }
    }

    pub(super) fn pick<'t>(&self, values: impl Iterator<Item = &'t Term>) -> Option<String> {
        let texts = values.filter(|value| value.is_literal() && !value.text().trim().is_empty());
        texts.min_by_key(|value| (self.languages.rank(value), value.text())).map(|value| value.text().trim().to_owned())
    }
}
