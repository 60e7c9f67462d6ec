//! Reads the files of Schemas: property definitions and their constraints.

use std::collections::BTreeMap;

use super::files::{self, entries, non_empty, note_unknown_keys, optional_text, required_text};
use super::iris::normalised;
use super::values::PropertyType;
use crate::convert::json::Json;
use crate::convert::{Input, Within};
use crate::error::Error;
use crate::notices::Notices;
use crate::rdf::Term;
use crate::rdf::vocab::xsd;

/// By normalised name.
pub(super) struct Schemas(BTreeMap<String, Schema>);

pub(super) struct Schema {
    pub name: String,
    pub description: Option<String>,
    pub properties: Vec<Property>,
}

pub(super) struct Property {
    pub name: String,
    pub description: Option<String>,
    pub type_name: String,
    pub property_type: PropertyType,
    pub is_multiple: bool,
    pub relation: Option<String>,
    pub target_schema: Option<String>,
    /// The ID and the label of each.
    pub options: Vec<(String, String)>,
    pub constraints: Vec<(Constraint, Severity)>,
    /// The keys that neither the data nor the shapes have a place for.
    pub other_keys: Vec<String>,
}

pub(super) enum Constraint {
    Required,
    OneOfOptions,
    /// The local name of a SHACL parameter, and its value.
    Bound(&'static str, Term),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Severity {
    Warning,
    Error,
}

impl Schemas {
    pub(super) fn read(inputs: &[Input], notices: &Notices) -> Result<Self, Error> {
        let mut schemas = BTreeMap::new();
        for input in files::expand(inputs, notices)? {
            let unnamed = || Error::new("a Schema is named after its file, so it must come from one");
            let name = files::stem(&input).ok_or_else(unnamed).within(input.name())?.replace('_', " ");
            let schema = Schema::read(name.clone(), &input.json(notices)?, notices).within(input.name())?;
            if schemas.insert(normalised(&name), schema).is_some() {
                return Err(Error::new(format!("the Schema `{name}` is given twice")).at(input.name()));
            }
        }
        Ok(Self(schemas))
    }

    pub(super) fn get(&self, name: &str) -> Option<&Schema> {
        self.0.get(&normalised(name))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Schema> {
        self.0.values()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Schema {
    fn read(name: String, file: &Json, notices: &Notices) -> Result<Self, Error> {
        let definitions = file
            .get("propertyDefinitions")
            .ok_or_else(|| Error::new("this is not a NeoWiki Schema: it has no `propertyDefinitions`"))?;
        note_unknown_keys(file, &["description", "propertyDefinitions"], "a Schema", notices)?;
        let properties = entries(Some(definitions)).within("`propertyDefinitions`")?.map(|(name, definition)| {
            Property::read(name, definition, notices).within(format_args!("property `{name}`"))
        });
        Ok(Self { name, description: filled(file, "description")?, properties: properties.collect::<Result<_, _>>()? })
    }

    pub(super) fn property(&self, name: &str) -> Option<&Property> {
        let spaced = |byte| if byte == b'_' { b' ' } else { byte };
        self.properties.iter().find(|property| property.name.bytes().map(spaced).eq(name.bytes().map(spaced)))
    }
}

impl Property {
    fn read(name: &str, definition: &Json, notices: &Notices) -> Result<Self, Error> {
        let keys = entries(Some(definition))?;
        let type_name = required_text(definition, "type")?;
        let mut property = Self {
            name: non_empty(name)?.to_owned(),
            description: filled(definition, "description")?,
            type_name: type_name.to_owned(),
            property_type: PropertyType::named(type_name),
            is_multiple: definition.get("multiple").map_or(Ok(false), flag).within("`multiple`")?,
            relation: filled(definition, "relation")?,
            target_schema: filled(definition, "targetSchema")?,
            options: Vec::new(),
            constraints: Vec::new(),
            other_keys: Vec::new(),
        };
        for (key, value) in keys {
            property.constrain(key, value, notices).within(format_args!("`{key}`"))?;
        }
        Ok(property)
    }

    fn constrain(&mut self, key: &str, written: &Json, notices: &Notices) -> Result<(), Error> {
        use PropertyType::{Date, DateTime, Number, Select, Text, Url};
        // A constraint is its bare value, or `{"value": …, "severity": …}`, where a flag needs no value.
        let value = match written {
            Json::Object(_) => written.get("value").unwrap_or(&Json::Boolean(true)),
            _ => written,
        };
        let bound = |parameter, property_type: PropertyType| {
            let limit = property_type.literal(value)?.ok_or_else(|| value.is_not("a date that exists"))?;
            Ok::<_, Error>(Some(Constraint::Bound(parameter, limit)))
        };
        let length = |parameter| {
            let is_count = |limit: &Term| limit.datatype() == Some(xsd::INTEGER) && !limit.text().starts_with('-');
            let limit = Number.literal(value)?.filter(is_count).ok_or_else(|| value.is_not("a whole number"))?;
            Ok::<_, Error>(Some(Constraint::Bound(parameter, limit)))
        };
        let constraint = match (key, self.property_type) {
            // The values of a predicate are a set, so `uniqueItems` always holds.
            ("type" | "description" | "multiple" | "relation" | "targetSchema" | "uniqueItems", _) => None,
            ("required", _) => flag(value)?.then_some(Constraint::Required),
            ("minimum", Number | Date | DateTime) => bound("minInclusive", self.property_type)?,
            ("maximum", Number | Date | DateTime) => bound("maxInclusive", self.property_type)?,
            ("minLength", Text | Url) => length("minLength")?,
            ("maxLength", Text | Url) => length("maxLength")?,
            ("options", Select) => {
                self.options = value.items()?.iter().map(|item| option(item, notices)).collect::<Result<_, _>>()?;
                (!self.options.is_empty()).then_some(Constraint::OneOfOptions)
            }
            _ => {
                self.other_keys.push(key.to_owned());
                None
            }
        };
        if let Some(constraint) = constraint {
            self.constraints.push((constraint, severity(written)?));
        }
        Ok(())
    }
}

fn severity(constraint: &Json) -> Result<Severity, Error> {
    match optional_text(constraint, "severity")? {
        None | Some("warning") => Ok(Severity::Warning),
        Some("error") => Ok(Severity::Error),
        Some(other) => Err(Error::new(format!("unknown severity `{other}`; it is `warning` or `error`"))),
    }
}

fn option(option: &Json, notices: &Notices) -> Result<(String, String), Error> {
    note_unknown_keys(option, &["id", "label"], "an option", notices)?;
    Ok((required_text(option, "id")?.to_owned(), required_text(option, "label")?.to_owned()))
}

fn flag(value: &Json) -> Result<bool, Error> {
    match value {
        Json::Boolean(flag) => Ok(*flag),
        _ => Err(value.is_not("true or false")),
    }
}

/// NeoWiki saves a text that was never filled in as `""`.
fn filled(object: &Json, key: &str) -> Result<Option<String>, Error> {
    Ok(optional_text(object, key)?.filter(|text| !text.is_empty()).map(str::to_owned))
}
