//! Reads a page's file: its metadata, its Subjects and their statements.

use super::files::{entries, non_empty, note_unknown_keys, optional_text, required_text};
use super::values::{PropertyType, by_json_type};
use crate::convert::Within;
use crate::convert::json::Json;
use crate::error::Error;
use crate::notices::Notices;
use crate::rdf::Term;

#[derive(Default)]
pub(super) struct Page<'a> {
    pub id: Option<String>,
    pub name: Option<&'a str>,
    pub created: Option<Term>,
    pub modified: Option<Term>,
    pub last_editor: Option<&'a str>,
    pub categories: Vec<&'a str>,
    pub main_subject: Option<&'a str>,
    pub subjects: Vec<Subject<'a>>,
}

pub(super) struct Subject<'a> {
    pub id: &'a str,
    pub label: Option<&'a str>,
    pub schema: &'a str,
    pub statements: Vec<Statement<'a>>,
}

pub(super) struct Statement<'a> {
    pub property: &'a str,
    pub property_type: PropertyType,
    pub literals: Vec<Term>,
    pub relations: Vec<Relation<'a>>,
}

pub(super) struct Relation<'a> {
    pub id: &'a str,
    pub target: &'a str,
    pub properties: Vec<RelationProperty<'a>>,
}

pub(super) struct RelationProperty<'a> {
    pub name: &'a str,
    pub is_array: bool,
    pub literals: Vec<Term>,
}

const KEYS: [&str; 3] = ["mainSubject", "subjects", "page"];

impl<'a> Page<'a> {
    pub(super) fn read(file: &'a Json, notices: &Notices) -> Result<Self, Error> {
        let keys: Vec<&str> = entries(Some(file))?.map(|(key, _)| key.as_str()).collect();
        if !keys.is_empty() && !keys.iter().any(|key| KEYS.contains(key)) {
            let error = Error::new("this is not a NeoWiki page: it has no `subjects`");
            let hint =
                keys.contains(&"propertyDefinitions").then_some("it is a Schema, which `neowiki` takes with --schemas");
            return Err(hint.into_iter().fold(error, Error::hint));
        }
        note_unknown_keys(file, &KEYS, "a page's file", notices)?;
        let mut page = match file.get("page") {
            Some(metadata) => Self::of_metadata(metadata, notices).within("`page`")?,
            None => Self::default(),
        };
        for (id, subject) in entries(file.get("subjects")).within("`subjects`")? {
            page.subjects.push(Subject::read(id, subject, notices).within(format_args!("Subject `{id}`"))?);
        }
        page.main_subject = optional_text(file, "mainSubject")?;
        match page.main_subject {
            Some(id) if !page.subjects.iter().any(|subject| subject.id == id) => {
                Err(Error::new(format!("the `mainSubject` `{id}` is not one of the page's `subjects`")))
            }
            _ => Ok(page),
        }
    }

    fn of_metadata(metadata: &'a Json, notices: &Notices) -> Result<Self, Error> {
        let known = ["id", "name", "created", "modified", "lastEditor", "categories"];
        note_unknown_keys(metadata, &known, "`page`", notices)?;
        let id = metadata.get("id").map(|id| match id {
            Json::String(id) => non_empty(id).map(str::to_owned),
            Json::Number(_) => by_json_type(id).map(|number| number.text().to_owned()),
            _ => Err(id.is_not("a number or a string")),
        });
        let moment = |key: &str| {
            let moment = metadata.get(key).map(|value| literal(PropertyType::DateTime, value, key, notices));
            moment.transpose().within(format_args!("`{key}`"))
        };
        let categories = metadata.get("categories").map(Json::flattened).unwrap_or_default();
        Ok(Self {
            id: id.transpose().within("`id`")?,
            name: optional_text(metadata, "name")?,
            created: moment("created")?,
            modified: moment("modified")?,
            last_editor: optional_text(metadata, "lastEditor")?,
            categories: categories.into_iter().map(Json::text).collect::<Result<_, _>>().within("`categories`")?,
            ..Self::default()
        })
    }
}

impl<'a> Subject<'a> {
    fn read(id: &'a str, subject: &'a Json, notices: &Notices) -> Result<Self, Error> {
        note_unknown_keys(subject, &["label", "schema", "statements"], "a Subject", notices)?;
        let statements = entries(subject.get("statements")).within("`statements`")?.map(|(property, statement)| {
            Statement::read(property, statement, notices).within(format_args!("property `{property}`"))
        });
        Ok(Self {
            id: non_empty(id)?,
            label: optional_text(subject, "label")?,
            schema: required_text(subject, "schema")?,
            statements: statements.collect::<Result<_, _>>()?,
        })
    }
}

impl<'a> Statement<'a> {
    fn read(property: &'a str, statement: &'a Json, notices: &Notices) -> Result<Self, Error> {
        note_unknown_keys(statement, &["propertyType", "type", "value"], "a statement", notices)?;
        let is_old = statement.get("propertyType").is_none() && statement.get("type").is_some();
        let type_name = required_text(statement, if is_old { "type" } else { "propertyType" })?;
        let property_type = PropertyType::named(type_name);
        if property_type == PropertyType::Unknown {
            notices.add("values of unknown property types go by their JSON type", format!("{type_name} ({property})"));
        }
        let mut read = Self { property: non_empty(property)?, property_type, literals: vec![], relations: vec![] };
        for value in statement.get("value").map(Json::flattened).unwrap_or_default() {
            match property_type {
                PropertyType::Relation => read.relations.push(Relation::read(value, notices)?),
                _ => read.literals.push(literal(property_type, value, property, notices)?),
            }
        }
        Ok(read)
    }
}

impl<'a> Relation<'a> {
    fn read(relation: &'a Json, notices: &Notices) -> Result<Self, Error> {
        note_unknown_keys(relation, &["id", "target", "properties"], "a relation", notices)?;
        let properties = entries(relation.get("properties")).within("`properties`")?.map(|(name, value)| {
            let literals = value.flattened().into_iter().map(by_json_type).collect::<Result<_, _>>();
            Ok(RelationProperty {
                name: non_empty(name)?,
                is_array: matches!(value, Json::Array(_)),
                literals: literals.within(format_args!("`{name}`"))?,
            })
        });
        Ok(Self {
            id: required_text(relation, "id")?,
            target: required_text(relation, "target")?,
            properties: properties.collect::<Result<_, Error>>()?,
        })
    }
}

fn literal(property_type: PropertyType, value: &Json, property: &str, notices: &Notices) -> Result<Term, Error> {
    if let Some(literal) = property_type.literal(value)? {
        return Ok(literal);
    }
    notices.add("impossible dates are kept as plain text", format!("{value} ({property})"));
    by_json_type(value)
}
