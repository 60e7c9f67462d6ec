//! A page to the statements of its named graph.

use super::iris::Iris;
use super::page::{Page, Relation, Statement, Subject};
use super::schema::{Schema, Schemas};
use super::values::PropertyType;
use crate::notices::Notices;
use crate::rdf::vocab::{dcterms, rdf, rdfs};
use crate::rdf::{Term, Triples};

pub(super) struct Wiki<'a> {
    pub iris: &'a Iris,
    pub schemas: &'a Schemas,
    pub notices: &'a Notices,
}

impl Wiki<'_> {
    /// `name` is what the page is called if its metadata does not say.
    pub(super) fn page(&self, iri: &Term, name: Option<&str>, page: &Page<'_>) -> Triples {
        let mut triples = Triples::default();
        let own = |local| self.iris.vocabulary(local);
        let (name, editor) = (page.name.or(name).map(Term::string), page.last_editor.map(Term::string));
        triples.add_iri(iri, rdf::TYPE, &own("Page"));
        for (predicate, objects) in [
            (own("pageName"), Vec::from_iter(name)),
            (dcterms::CREATED.to_owned(), Vec::from_iter(page.created.clone())),
            (dcterms::MODIFIED.to_owned(), Vec::from_iter(page.modified.clone())),
            (own("lastEditor"), Vec::from_iter(editor)),
            (own("category"), page.categories.iter().copied().map(Term::string).collect()),
            (own("mainSubject"), Vec::from_iter(page.main_subject.map(|id| self.iris.subject(id)))),
            (own("hasSubject"), page.subjects.iter().map(|subject| self.iris.subject(subject.id)).collect()),
        ] {
            for object in objects {
                triples.add(iri, &predicate, object);
            }
        }
        for subject in &page.subjects {
            self.subject(subject, &mut triples);
        }
        triples
    }

    fn subject(&self, subject: &Subject<'_>, triples: &mut Triples) {
        let iri = self.iris.subject(subject.id);
        triples.add_iri(&iri, rdf::TYPE, &self.iris.schema(subject.schema));
        if let Some(label) = subject.label {
            triples.add(&iri, rdfs::LABEL, Term::string(label));
        }
        let schema = self.schemas.get(subject.schema);
        if schema.is_none() && !self.schemas.is_empty() {
            let kind = "--schemas lacks these Schemas, so their Subjects get no relation names or option labels";
            self.notices.add(kind, subject.schema);
        }
        for statement in &subject.statements {
            let property = schema.and_then(|schema| schema.property(statement.property));
            let predicate = match property.filter(|_| statement.property_type == PropertyType::Relation) {
                Some(property) => self.iris.predicate(property),
                None => self.iris.property(statement.property),
            };
            if self.iris.is_native && property.is_none() && !statement.relations.is_empty() {
                let kind =
                    "--schemas gives no relation name for these properties, so their links go by the property's own";
                self.notices.add(kind, statement.property);
            }
            for literal in &statement.literals {
                let is_url = self.iris.is_native && statement.property_type == PropertyType::Url;
                let is_iri = is_url && oxiri::Iri::parse(literal.text()).is_ok();
                triples.add(&iri, &predicate, if is_iri { Term::iri(literal.text()) } else { literal.clone() });
            }
            for relation in &statement.relations {
                self.relation(&iri, &predicate, relation, triples);
            }
            if let Some(schema) = schema {
                self.additions(&iri, statement, schema, triples);
            }
        }
    }

    fn relation(&self, source: &Term, predicate: &str, relation: &Relation<'_>, triples: &mut Triples) {
        let own = |local| self.iris.vocabulary(local);
        let (node, target) = (self.iris.relation(relation.id), self.iris.subject(relation.target));
        triples.add(source, predicate, target.clone());
        triples.add_iri(&node, rdf::TYPE, &own("Relation"));
        triples.add(&node, &own("source"), source.clone());
        triples.add(&node, &own("target"), target);
        triples.add_iri(&node, &own("relationType"), predicate);
        for property in &relation.properties {
            for literal in &property.literals {
                triples.add(&node, &self.iris.property(property.name), literal.clone());
            }
        }
    }

    /// What only the Schema knows: a relation's own name, and the labels of options.
    fn additions(&self, subject: &Term, statement: &Statement<'_>, schema: &Schema, triples: &mut Triples) {
        let Some(property) = schema.property(statement.property) else { return };
        // Under the name of another property, the link would become a value of that property.
        if let Some(name) =
            property.relation.as_ref().filter(|name| !self.iris.is_native && schema.property(name).is_none())
        {
            for relation in &statement.relations {
                triples.add(subject, &self.iris.property(name), self.iris.subject(relation.target));
            }
        }
        if statement.property_type != PropertyType::Select {
            return;
        }
        for chosen in &statement.literals {
            match property.options.iter().find(|(id, _)| id == chosen.text()) {
                Some((_, label)) => {
                    triples.add(subject, &self.iris.option_label(&property.name), Term::string(label.as_str()));
                }
                None => self.notices.add(
                    "options that their Schema does not list get no label",
                    format!("{} ({} of {})", chosen.text(), property.name, schema.name),
                ),
            }
        }
    }
}
