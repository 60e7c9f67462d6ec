//! Walks a response once, and makes both its triples and the JSON-LD that means them.

use std::fmt::Write;

use super::catalog::{Catalog, Expected, META_KEYS, Root, Shape};
use super::context::{Coercion, Context, Meaning, is_definable};
use super::scalars::{Scalars, boxed_literal, coercion};
use crate::convert::json::{self, Entry, Json};
use crate::error::Error;
use crate::model::{ChoiceKind, FieldId, Link, Source, Template, TypeId};
use crate::notices::Notices;
use crate::rdf::vocab::{rdf, xsd};
use crate::rdf::{Step, Term, Triples};

const INCLUDED: Meaning = Meaning::Holder("@included");

/// Invariant: `response` is an object whose `data` is an object.
pub(super) fn response(
    response: &Json,
    catalog: &Catalog<'_>,
    base: Option<&str>,
    notices: &Notices,
) -> Result<(Json, Triples), Error> {
    let mut walk = Walk {
        catalog,
        scalars: Scalars { base, notices },
        notices,
        triples: Triples::default(),
        context: Context::default(),
        blank_nodes: foldhash::HashMap::default(),
        keys_seen: foldhash::HashSet::default(),
        place: String::new(),
    };
    let keys = response.entries()?.iter().map(|(key, value)| match key.as_str() {
        "data" => (key.as_str(), value, Meaning::Holder("@graph"), Some(())),
        _ => (key.as_str(), value, Meaning::Nothing, None),
    });
    // An error leaves `place` where it happened.
    let entries = walk.keys(keys.collect(), |walk, _, data, ()| walk.roots(data));
    let mut entries = entries.map_err(|error| error.at(format_args!("`{}`", walk.place)))?;
    for (key, _) in response.entries()?.iter().filter(|(key, _)| !["data", "errors"].contains(&key.as_str())) {
        notices.add("keys that describe no resource are left out", key);
    }
    for (key, _) in catalog.given.iter().filter(|(key, _)| !walk.keys_seen.contains(key)) {
        notices.add("--type names keys under which the response has no object", *key);
    }
    entries.insert(0, walk.context.into_entry());
    Ok((Json::Object(entries), walk.triples))
}

struct Walk<'a> {
    catalog: &'a Catalog<'a>,
    scalars: Scalars<'a>,
    notices: &'a Notices,
    triples: Triples,
    context: Context,
    /// By the label in their `_id`.
    blank_nodes: foldhash::HashMap<&'a str, Term>,
    /// The keys that held an object.
    keys_seen: foldhash::HashSet<&'a str>,
    /// The keys and indexes that lead to the current value.
    place: String,
}

/// A key, its value, its meaning, and what is needed to convert the value; `None` keeps it as it is.
type Key<'a, T> = (&'a str, &'a Json, Meaning, Option<T>);

/// A key of an object that gives triples.
struct Property<'a> {
    field: FieldId,
    step: &'a Step,
    coercion: Coercion,
    /// What its objects are, if it can hold any.
    expected: Option<Expected>,
}

impl<'a> Walk<'a> {
    /// The entries of an object, led by its own context if it needs one.
    fn keys<T>(
        &mut self,
        mut keys: Vec<Key<'a, T>>,
        mut convert: impl FnMut(&mut Self, &'a str, &'a Json, T) -> Result<Json, Error>,
    ) -> Result<Vec<Entry>, Error> {
        keys.retain(|(key, ..)| is_definable(key));
        let mut entries = Vec::with_capacity(keys.len() + 2);
        entries.extend(self.context.enter(keys.iter().map(|(key, _, meaning, _)| (*key, meaning.clone()))));
        let length = self.place.len();
        for (key, value, _, how) in keys {
            self.place.extend([if length == 0 { "" } else { "." }, key]);
            let value = match how {
                Some(how) => convert(self, key, value, how)?,
                None => value.clone(),
            };
            entries.push((key.to_owned(), value));
            self.place.truncate(length);
        }
        self.context.leave();
        Ok(entries)
    }

    /// Converts a value, or the items of lists to any depth. Nulls stay.
    fn each(
        &mut self,
        value: &'a Json,
        convert: &mut dyn FnMut(&mut Self, &'a Json) -> Result<Json, Error>,
    ) -> Result<Json, Error> {
        let Json::Array(items) = value else {
            return if *value == Json::Null { Ok(Json::Null) } else { convert(self, value) };
        };
        let length = self.place.len();
        let mut converted = Vec::with_capacity(items.len());
        for (index, item) in items.iter().enumerate() {
            let _ = write!(self.place, "[{index}]");
            converted.push(self.each(item, convert)?);
            self.place.truncate(length);
        }
        Ok(Json::Array(converted))
    }

    /// A key that only holds objects, if `how` is given and its value is objects; any other is left out.
    fn holder<T>(&self, key: &'a str, value: &'a Json, how: Option<T>) -> Key<'a, T> {
        let items = value.flattened();
        if !items.is_empty() {
            if how.is_some() && is_definable(key) && items.iter().all(|item| matches!(item, Json::Object(_))) {
                return (key, value, INCLUDED, how);
            } else if key != "__typename" {
                self.notices.add("keys that describe no resource are left out", key);
            }
        }
        (key, value, Meaning::Nothing, None)
    }

    fn roots(&mut self, data: &'a Json) -> Result<Json, Error> {
        let keys = data.entries()?.iter().map(|(key, value)| {
            self.holder(key, value, Some(self.catalog.root(key)).filter(|root| !matches!(root, Root::Summary)))
        });
        let entries = self.keys(keys.collect(), |walk, key, value, root| {
            walk.keys_seen.insert(key);
            walk.each(value, &mut |walk, object| match &root {
                Root::Objects(expected) => Ok(walk.object(object.entries()?, key, expected, None)?.1),
                Root::Connection(owner) => walk.connection(object, *owner),
                Root::Summary => Ok(object.clone()),
            })
        });
        entries.map(Json::Object)
    }

    /// A connection, or one of its edges.
    fn connection(&mut self, connection: &'a Json, owner: TypeId) -> Result<Json, Error> {
        let keys = connection.entries()?.iter().map(|(key, value)| {
            self.holder(key, value, ["edges", "nodes", "node"].contains(&key.as_str()).then_some(()))
        });
        let entries = self.keys(keys.collect(), |walk, key, value, ()| {
            walk.each(value, &mut |walk, object| match key {
                "edges" => walk.connection(object, owner),
                _ => Ok(walk.object(object.entries()?, key, &Expected::Type(owner), None)?.1),
            })
        });
        entries.map(Json::Object)
    }

    /// `template` is that of the field under which it stands.
    fn object(
        &mut self,
        object: &'a [Entry],
        key: &'a str,
        expected: &Expected,
        template: Option<&Template>,
    ) -> Result<(Term, Json), Error> {
        self.keys_seen.insert(key);
        let shape = self.catalog.shape(object, key, expected, self.notices)?;
        let identity = self.identity(object, key, shape, template)?;
        let node = identity.clone().unwrap_or_else(|| self.triples.blank());
        let classes = self.classes(object, shape);
        for class in &classes {
            self.triples.add(&node, rdf::TYPE, class.clone());
        }

        let has_typename = json::find(object, "__typename").is_some();
        let keys = object.iter().map(|(key, value)| {
            let property = self.property(shape, has_typename, key, value);
            let meaning = |it: &Property<'_>| Meaning::Property(it.step.clone(), it.coercion.clone());
            (key.as_str(), value, property.as_ref().map_or(Meaning::Nothing, meaning), property)
        });
        let mut entries = self.keys(keys.collect(), |walk, key, value, property| {
            walk.each(value, &mut |walk, value| walk.value(&node, object, key, value, &property))
        })?;

        let id =
            identity.map(|node| Json::String(if node.is_blank() { node.to_string() } else { node.text().to_owned() }));
        let class = match &classes[..] {
            [] => None,
            [only] => Some(Json::string(only.text())),
            several => Some(Json::Array(several.iter().map(|class| Json::string(class.text())).collect())),
        };
        let keywords =
            [("@id", id), ("@type", class)].into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?)));
        let after_context = usize::from(entries.first().is_some_and(|(key, _)| key == "@context"));
        entries.splice(after_context..after_context, keywords);
        Ok((node, Json::Object(entries)))
    }

    /// The object's IRI, or a blank node that other objects may be too; `None` if nothing identifies it.
    fn identity(
        &mut self,
        object: &'a [Entry],
        key: &str,
        shape: Shape,
        template: Option<&Template>,
    ) -> Result<Option<Term>, Error> {
        let mut label = None;
        for name in ["@id", "_id"] {
            let Some(id) = json::find(object, name) else { continue };
            match (id.scalar_text(), name) {
                (Some(text), _) if text.starts_with("_:") => label = Some(text),
                (_, "@id") => return self.scalars.resolved(id.text()?).map(Some).map_err(|error| error.at("`@id`")),
                (text, _) => match text.and_then(|text| self.scalars.absolute(text)) {
                    Some(iri) => return Ok(Some(iri)),
                    None => self.notices.add("an `_id` that is not an IRI is left out, under these keys", key),
                },
            }
        }

        let model = self.catalog.model;
        let owner = shape.fields_of().map(|owner| &model[owner]);
        let own_iri_fields = owner.into_iter().flat_map(|owner| &owner.fields).map(|&field| &model[field]);
        let of_fields = own_iri_fields.filter(|field| field.source == Source::OwnIri);
        let of_fields = of_fields.filter_map(|field| field.leaf()?.template.as_ref()).map(|(_, template)| template);
        let mut unfilled = None;
        for template in template.into_iter().chain(owner.and_then(|owner| owner.template.as_ref())).chain(of_fields) {
            match self.scalars.of_object(template, object)? {
                Some(iri) => return Ok(Some(iri)),
                None => unfilled = Some(template),
            }
        }
        if let Some(template) = unfilled {
            self.notices.add("objects whose values fill no template are blank nodes", format!("{key} ({template})"));
        }
        Ok(label.map(|label| self.blank_nodes.entry(label).or_insert_with(|| self.triples.blank()).clone()))
    }

    /// The classes in its `_type`, and that of its shape unless one of them implies it.
    fn classes(&self, object: &[Entry], shape: Shape) -> Vec<Term> {
        let asserted = json::find(object, "_type").map(Json::flattened).unwrap_or_default();
        let mut classes: Vec<Term> =
            asserted.into_iter().filter_map(|class| self.scalars.absolute(class.text().ok()?)).collect();
        if let Shape::Known(owner) = shape {
            let owner = &self.catalog.model[owner];
            if !classes.iter().any(|class| *class == owner.class || owner.extent.binary_search(class).is_ok()) {
                classes.push(owner.class.clone());
            }
        }
        classes
    }

    /// `None` for a key that gives no triple; a notice says so where something is lost.
    fn property(&self, shape: Shape, has_typename: bool, key: &str, value: &Json) -> Option<Property<'a>> {
        let model = self.catalog.model;
        let leave_out = |kind: &str| {
            let owner = shape.fields_of().map_or("_Node", |owner| &model[owner].name);
            if !value.flattened().is_empty() {
                self.notices.add(kind, format!("{owner}.{key}"));
            }
            None
        };
        let Some((owner, id)) = shape.fields_of().and_then(|owner| Some((owner, self.catalog.field(owner, key)?)))
        else {
            return if META_KEYS.contains(&key) {
                None
            } else if !has_typename && self.catalog.subtype_has(shape, key) {
                leave_out("keys that only a subtype has are left out; select `__typename` in the query to keep them")
            } else {
                leave_out("keys that are no field are left out")
            };
        };
        let field = &model[id];
        let coercion = field.leaf().map_or(Coercion::Iri, coercion);
        match (&field.source, &field.step) {
            (Source::OwnIri, _) => None,
            (Source::List(_), _) | (_, None) => leave_out("fields whose path is not one predicate are left out"),
            (_, Some(step)) if step.inverse && coercion != Coercion::Iri => {
                leave_out("literals under an inverse path cannot be subjects, and are left out")
            }
            (_, Some(step)) => {
                Some(Property { field: id, step, coercion, expected: self.catalog.under(owner, id, key) })
            }
        }
    }

    /// One value of a field of `node`, whose entries are `siblings`.
    fn value(
        &mut self,
        node: &Term,
        siblings: &[Entry],
        key: &'a str,
        value: &'a Json,
        property: &Property<'_>,
    ) -> Result<Json, Error> {
        let (catalog, field) = (self.catalog, &self.catalog.model[property.field]);
        let template = catalog.templated(property.field).map(|templated| &templated.template);
        let allows_literals = matches!(field.link(), Some(Link::Choice(choice))
            if matches!(catalog.model[choice].kind, ChoiceKind::Union { allows_literals: true }));
        let spelt = |term: Term| {
            let json = property.coercion.spell(&term, value);
            (term, json)
        };
        let (term, json) = match (value, &property.expected, field.leaf()) {
            (Json::Object(object), Some(expected), _) => match boxed_literal(object).filter(|_| allows_literals) {
                Some(literal) => spelt(literal),
                None => self.object(object, key, expected, template)?,
            },
            (_, _, Some(leaf)) => spelt(self.scalars.term(leaf, value, siblings)?),
            (_, _, None) => spelt(self.reference(value, key, template, siblings)?),
        };
        let datatype = field.leaf().and_then(|leaf| leaf.datatype.as_ref());
        if datatype.is_some_and(|datatype| datatype.is(rdf::LANG_STRING)) && term.datatype() == Some(xsd::STRING) {
            let kind = "a response does not tell a text's language, so these rdf:langString fields get plain strings";
            self.notices.add(kind, key);
        }
        match property.step {
            Step { inverse: true, .. } if term.is_literal() => {
                return Err(value.is_not("a resource, as the path is inverse"));
            }
            Step { inverse: true, predicate } => self.triples.add(&term, predicate.text(), node.clone()),
            Step { inverse: false, predicate } => self.triples.add(node, predicate.text(), term),
        }
        Ok(json)
    }

    /// A scalar where the schema has a link: an IRI, or the value of the field's template.
    fn reference(
        &self,
        value: &Json,
        key: &str,
        template: Option<&Template>,
        siblings: &[Entry],
    ) -> Result<Term, Error> {
        let text = value.scalar_text().unwrap_or_default();
        match template {
            Some(template) => self.scalars.by_template(template, key, text, siblings),
            None => self.scalars.absolute(text).ok_or_else(|| value.is_not("an object or an IRI")),
        }
    }
}
