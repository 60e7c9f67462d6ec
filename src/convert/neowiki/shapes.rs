//! Schemas to the SHACL shapes through which the gateway serves converted pages.

use std::collections::{BTreeMap, BTreeSet};

use heck::{ToLowerCamelCase, ToUpperCamelCase};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::iris::{Iris, normalised};
use super::page::Page;
use super::schema::{Constraint, Property, Schema, Schemas, Severity};
use super::values::PropertyType;
use crate::literal::Scalar;
use crate::notices::Notices;
use crate::rdf::vocab::{dcterms, graphql, rdf, rdfs, sh, xsd};
use crate::rdf::{Term, Triples};

const BUILT_IN_TYPES: [&str; 7] = ["Subject", "Page", "Relation", "Query", "Mutation", "Subscription", "PageInfo"];
const SUBJECT_FIELDS: [&str; 3] = ["label", "page", "relations"];
const RELATION_FIELDS: [&str; 3] = ["relationType", "source", "target"];

/// The properties that the relations on some pages have, by normalised name.
#[derive(Default)]
pub(super) struct RelationProperties(BTreeMap<String, Usage>);

#[derive(Default)]
struct Usage {
    datatypes: BTreeSet<String>,
    is_list: bool,
}

impl RelationProperties {
    pub(super) fn observe(&mut self, page: &Page<'_>) {
        let statements = page.subjects.iter().flat_map(|subject| &subject.statements);
        for property in statements.flat_map(|statement| &statement.relations).flat_map(|to| &to.properties) {
            let usage = self.0.entry(normalised(property.name)).or_default();
            usage.is_list |= property.is_array;
            usage.datatypes.extend(property.literals.iter().filter_map(Term::datatype).map(str::to_owned));
        }
    }
}

pub(super) fn shapes(schemas: &Schemas, relations: &RelationProperties, iris: &Iris, notices: &Notices) -> Triples {
    let mut writer = Writer { triples: Triples::default(), order: 0, iris, schemas, notices };
    writer.subject_shape();
    writer.page_shape();
    writer.relation_shape(relations);
    let mut names = Names::after(BUILT_IN_TYPES.into_iter().chain(Scalar::names()), notices);
    for schema in schemas.iter() {
        let name = names.claim(&schema.name, legal(&schema.name, str::to_upper_camel_case, "Schema"));
        writer.schema_shape(schema, &name);
    }
    writer.triples
}

/// A GraphQL name in the given case; `fallback` if the name has no Latin letter or digit.
fn legal(name: &str, case: fn(&str) -> String, fallback: &str) -> String {
    let plain = name.nfkd().filter(|&character| !is_combining_mark(character));
    let words: String = plain.map(|character| if character.is_ascii() { character } else { ' ' }).collect();
    match case(&words) {
        name if name.is_empty() => fallback.to_owned(),
        name if name.starts_with(|first: char| first.is_ascii_digit()) => format!("_{name}"),
        name => name,
    }
}

fn field_name(property: &str) -> String {
    legal(property, str::to_lower_camel_case, "property")
}

/// The names of one scope, and how often each was wanted.
struct Names<'a> {
    wanted: BTreeMap<String, usize>,
    notices: &'a Notices,
}

impl<'a> Names<'a> {
    fn after(built_in: impl IntoIterator<Item = &'static str>, notices: &'a Notices) -> Self {
        Self { wanted: built_in.into_iter().map(|name| (name.to_owned(), 1)).collect(), notices }
    }

    /// A name in camel case has no `_` inside it, so a numbered one is never wanted itself.
    fn claim(&mut self, original: &str, name: String) -> String {
        let count = self.wanted.entry(name.clone()).or_default();
        *count += 1;
        if *count == 1 {
            return name;
        }
        let numbered = format!("{name}_{count}");
        self.notices.add("names that are taken get a number", format!("{original} is {numbered}"));
        numbered
    }
}

/// A parameter of a property shape: its local name in SHACL, and its value.
type Parameter = (&'static str, Term);

fn single() -> Parameter {
    ("maxCount", Term::integer(1))
}

fn iri(parameter: &'static str, iri: &str) -> Parameter {
    (parameter, Term::iri(iri))
}

struct Writer<'a> {
    triples: Triples,
    /// The `sh:order` of the last field.
    order: usize,
    iris: &'a Iris,
    schemas: &'a Schemas,
    notices: &'a Notices,
}

impl Writer<'_> {
    fn own(&self, local: &str) -> Term {
        Term::iri(self.iris.vocabulary(local))
    }

    /// No statement gives a Subject the class `Subject`, so a link to one names the shape and not the class.
    fn any_subject(&self) -> Parameter {
        ("node", self.own("Subject"))
    }

    fn subject_shape(&mut self) {
        let shape = self.node_shape(self.own("Subject"), "Subject", Some("Something that a page describes."));
        // This makes a Subject one even where its Schema was not given.
        self.triples.add(&shape, sh::TARGET_OBJECTS_OF, self.own("hasSubject"));
        let [label, page, relations] = SUBJECT_FIELDS;
        self.field(&shape, label, Term::iri(rdfs::LABEL), vec![iri("datatype", xsd::STRING), single()]);
        let path = self.inverse("hasSubject");
        self.field(&shape, page, path, vec![("class", self.own("Page")), single()]);
        let path = self.inverse("source");
        self.field(&shape, relations, path, vec![("class", self.own("Relation"))]);
    }

    fn page_shape(&mut self) {
        let shape = self.node_shape(self.own("Page"), "Page", Some("A page of the wiki."));
        let (text, moment) = (iri("datatype", xsd::STRING), iri("datatype", xsd::DATE_TIME));
        for (name, path, parameters) in [
            ("pageName", self.own("pageName"), vec![text.clone(), single()]),
            ("created", Term::iri(dcterms::CREATED), vec![moment.clone(), single()]),
            ("modified", Term::iri(dcterms::MODIFIED), vec![moment, single()]),
            ("lastEditor", self.own("lastEditor"), vec![text.clone(), single()]),
            ("categories", self.own("category"), vec![text]),
            ("mainSubject", self.own("mainSubject"), vec![self.any_subject(), single()]),
            ("subjects", self.own("hasSubject"), vec![self.any_subject()]),
        ] {
            self.field(&shape, name, path, parameters);
        }
    }

    fn relation_shape(&mut self, properties: &RelationProperties) {
        let description = "A link between two Subjects, with an ID and properties of its own.";
        let shape = self.node_shape(self.own("Relation"), "Relation", Some(description));
        let ranges = [iri("nodeKind", sh::IRI), self.any_subject(), self.any_subject()];
        for (name, range) in RELATION_FIELDS.into_iter().zip(ranges) {
            self.field(&shape, name, self.own(name), vec![range, single()]);
        }
        let mut names = Names::after(RELATION_FIELDS, self.notices);
        for (name, usage) in &properties.0 {
            let used: Vec<&str> = usage.datatypes.iter().map(String::as_str).collect();
            let numbers = PropertyType::Number.datatypes();
            let datatypes = match used[..] {
                [] => &[],
                _ if used.iter().all(|datatype| numbers.contains(datatype)) => numbers,
                [_] => &used[..],
                _ => &[],
            };
            let parameters = self.datatypes(datatypes).into_iter().chain((!usage.is_list).then(single)).collect();
            self.field(&shape, &names.claim(name, field_name(name)), Term::iri(self.iris.property(name)), parameters);
        }
    }

    fn schema_shape(&mut self, schema: &Schema, name: &str) {
        let shape = self.node_shape(Term::iri(self.iris.schema(&schema.name)), name, schema.description.as_deref());
        self.triples.add(&shape, rdfs::SUB_CLASS_OF, self.own("Subject"));
        self.order = SUBJECT_FIELDS.len();
        // Properties choose their names before the labels of selects do, which are only derived.
        let mut names = Names::after(SUBJECT_FIELDS, self.notices);
        let fields: Vec<String> =
            schema.properties.iter().map(|property| names.claim(&property.name, field_name(&property.name))).collect();
        for (property, field) in schema.properties.iter().zip(fields) {
            self.property(&shape, &field, property);
            if property.property_type == PropertyType::Select {
                let name = names.claim(&format!("the label of {}", property.name), format!("{field}Label"));
                let parameters = [iri("datatype", xsd::STRING)].into_iter().chain((!property.is_multiple).then(single));
                self.field(&shape, &name, Term::iri(self.iris.option_label(&property.name)), parameters.collect());
            }
        }
    }

    /// A property shape has one severity, so a property's warnings stand in a second shape of the same name.
    fn property(&mut self, shape: &Term, name: &str, property: &Property) {
        let mut errors = Vec::from_iter(match property.property_type {
            // A URL with no scheme is no IRI, and stays a literal.
            PropertyType::Url if self.iris.is_native => {
                let kinds = [(sh::NODE_KIND, sh::IRI), (sh::DATATYPE, xsd::ANY_URI)];
                let kinds = kinds.map(|(parameter, value)| self.triples.blank_with(parameter, Term::iri(value)));
                Some(("or", self.triples.list(kinds.into())))
            }
            other => self.datatypes(other.datatypes()),
        });
        let mut warnings = Vec::new();
        errors.extend((!property.is_multiple).then(single));
        errors.extend(property.description.as_deref().map(|text| ("description", Term::string(text))));
        match (property.property_type, property.target_schema.as_deref()) {
            // A target may be on a page that is not loaded, where its class cannot be seen.
            (PropertyType::Relation, Some(target)) if self.schemas.get(target).is_some() => {
                warnings.push(iri("class", &self.iris.schema(target)));
            }
            (PropertyType::Relation, target) => {
                errors.push(self.any_subject());
                if let Some(target) = target {
                    self.notices.add("links to Schemas that were not given lead to Subject", target);
                }
            }
            (PropertyType::Unknown, _) => {
                let instance = format!("{} ({})", property.type_name, property.name);
                self.notices.add("properties of unknown types are served as text", instance);
            }
            _ => {}
        }
        for (constraint, severity) in &property.constraints {
            let parameter = match constraint {
                Constraint::Required => ("minCount", Term::integer(1)),
                Constraint::Bound(parameter, limit) => (*parameter, limit.clone()),
                Constraint::OneOfOptions => {
                    let ids = property.options.iter().map(|(id, _)| Term::string(id.as_str()));
                    ("in", self.triples.list(ids.collect()))
                }
            };
            if *severity == Severity::Error { &mut errors } else { &mut warnings }.push(parameter);
        }
        for key in &property.other_keys {
            self.notices.add("these keys of a property's definition are left out", key);
        }

        let path = Term::iri(self.iris.predicate(property));
        self.field(shape, name, path.clone(), errors);
        if !warnings.is_empty() {
            warnings.push(iri("severity", sh::WARNING));
            self.property_shape(shape, name, path, warnings);
        }
    }

    fn node_shape(&mut self, class: Term, name: &str, description: Option<&str>) -> Term {
        self.order = 0;
        self.triples.add_iri(&class, rdf::TYPE, sh::NODE_SHAPE);
        self.triples.add_iri(&class, rdf::TYPE, rdfs::CLASS);
        self.triples.add(&class, sh::TARGET_CLASS, class.clone());
        self.triples.add(&class, graphql::NAME, Term::string(name));
        if let Some(description) = description {
            self.triples.add(&class, rdfs::COMMENT, Term::string(description));
        }
        class
    }

    fn field(&mut self, shape: &Term, name: &str, path: Term, mut parameters: Vec<Parameter>) {
        self.order += 1;
        parameters.push(("order", Term::integer(self.order)));
        self.property_shape(shape, name, path, parameters);
    }

    fn property_shape(&mut self, shape: &Term, name: &str, path: Term, parameters: Vec<Parameter>) {
        let node = self.triples.blank_with(sh::PATH, path);
        self.triples.add(shape, sh::PROPERTY, node.clone());
        self.triples.add(&node, graphql::NAME, Term::string(name));
        for (parameter, value) in parameters {
            self.triples.add(&node, &format!("{}{parameter}", sh::NS), value);
        }
    }

    fn inverse(&mut self, local: &str) -> Term {
        self.triples.blank_with(sh::INVERSE_PATH, self.own(local))
    }

    /// `sh:datatype` asks for that very datatype, so a number, which may have either of two, needs `sh:or`.
    fn datatypes(&mut self, datatypes: &[&str]) -> Option<Parameter> {
        match datatypes {
            [] => None,
            [only] => Some(iri("datatype", only)),
            several => {
                let alternatives =
                    several.iter().map(|datatype| self.triples.blank_with(sh::DATATYPE, Term::iri(datatype))).collect();
                Some(("or", self.triples.list(alternatives)))
            }
        }
    }
}
