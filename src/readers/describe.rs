//! Labels and comments, in the language that a single value would take.

use crate::literal::Languages;
use crate::model::Description;
use crate::rdf::vocab::{owl, rdf, rdfs, sh, skos};
use crate::rdf::{Graph, Term};
use crate::shapes::ShapesGraph;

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
            deprecation: subjects.iter().filter_map(|subject| self.deprecation(subject)).max(),
        }
    }

    /// What the shapes say, or else what the vocabulary says of their class or predicate.
    pub(super) fn describe_shapes(&self, shapes: &[&Term], term: Option<&Term>) -> Description {
        let (own, of_term) = (self.describe(shapes), self.describe(term.as_slice()));
        let deprecation = own.deprecation.clone().max(of_term.deprecation.clone());
        Description { deprecation, ..if own.text().is_some() { own } else { of_term } }
    }

    /// A literal cannot be a subject, so a member of the enum's shape stands for it: see [`deprecate_member`].
    ///
    /// [`deprecate_member`]: super::shapes_graph::deprecate_member
    pub(super) fn deprecation_of_member(&self, shape: Option<&Term>, member: &Term) -> Option<String> {
        let notes = shape.into_iter().flat_map(|shape| self.graph.objects(shape, rdfs::MEMBER));
        let notes = notes.filter(|note| self.graph.object(note, rdf::VALUE) == Some(member));
        notes.chain([member]).filter_map(|subject| self.deprecation(subject)).max()
    }

    fn deprecation(&self, subject: &Term) -> Option<String> {
        let is_deprecated = ShapesGraph(self.graph).flag(subject, owl::DEPRECATED)
            || self.graph.has_type(subject, owl::DEPRECATED_PROPERTY);
        is_deprecated.then(|| self.pick(self.graph.objects(subject, skos::CHANGE_NOTE)).unwrap_or_default())
    }

    pub(super) fn pick<'t>(&self, values: impl Iterator<Item = &'t Term>) -> Option<String> {
        let texts = values.filter(|value| value.is_literal() && !value.text().trim().is_empty());
        texts.min_by_key(|value| (self.languages.rank(value), value.text())).map(|value| value.text().trim().to_owned())
    }
}
