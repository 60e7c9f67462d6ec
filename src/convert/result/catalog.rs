//! What the schema says about a response: the shape of each object, and the field of each key.

use apollo_compiler::Name;
use foldhash::HashMap;
use itertools::Itertools;

use crate::convert::json::{self, Entry};
use crate::convert::quoted;
use crate::error::Error;
use crate::model::{ChoiceKind, FieldId, Generated, Link, Model, Template, TypeId};
use crate::notices::Notices;
use crate::rdf::vocab::{graphql, sh};
use crate::rdf::{Graph, Term};
use crate::readers::root_field_types;

/// The keys that any object may have, whatever its shape.
pub(super) const META_KEYS: [&str; 4] = ["@id", "_id", "_type", "__typename"];
const CANDIDATES_SHOWN: usize = 6;

pub(super) struct Catalog<'a> {
    pub model: &'a Model,
    /// From `--type`.
    pub given: Vec<(&'a str, TypeId)>,
    roots: HashMap<Name, Vec<Name>>,
    /// By the index of the type.
    fields: Vec<HashMap<&'a str, FieldId>>,
    templated: HashMap<FieldId, Templated>,
}

/// A field with a template. The model keeps neither a link's template nor the shape behind a templated scalar,
/// since the gateway's own responses never need them; another server may send either an object or a scalar.
pub(super) struct Templated {
    pub template: Template,
    pub target: Option<TypeId>,
}

/// What is known of an object from where it stands.
#[derive(Clone)]
pub(super) enum Expected {
    Type(TypeId),
    OneOf(Vec<TypeId>),
    /// An interface over several ranges: its fields are known even where the object's type is not.
    Shared {
        possible: Vec<TypeId>,
        fields_of: TypeId,
    },
    /// Any resource, of a published type or not.
    Node,
    /// Nothing, under a root key.
    Unknown,
}

/// How an object is read.
#[derive(Clone, Copy)]
pub(super) enum Shape {
    Known(TypeId),
    /// It has this type's fields, but perhaps not its class.
    Like(TypeId),
    None,
}

impl Shape {
    pub(super) fn fields_of(self) -> Option<TypeId> {
        match self {
            Self::Known(owner) | Self::Like(owner) => Some(owner),
            Self::None => None,
        }
    }
}

/// What a root key holds.
pub(super) enum Root {
    Objects(Expected),
    /// The gateway's `T_connection`, whose `nodes` and `edges` hold the objects.
    Connection(TypeId),
    /// The gateway's `T_aggregate` or introspection, which describe no resource.
    Summary,
}

impl<'a> Catalog<'a> {
    pub(super) fn new(
        model: &'a Model,
        shapes: &Graph,
        documents: &[(String, String)],
        given: &'a [(String, String)],
    ) -> Result<Self, Error> {
        let given = given.iter().map(|(key, name)| match type_named(model, name) {
            Some(named) => Ok((key.as_str(), named)),
            None => Err(Error::new(format!("--type {key}={name}: the schema has no type `{name}`"))),
        });
        let by_name = |fields: &[FieldId]| {
            let published = fields.iter().map(|&field| (model[field].name.as_str(), field));
            let given = fields.iter().filter_map(|&field| Some((model[field].given_name.as_deref()?, field)));
            published.chain(given.filter(|(name, _)| !META_KEYS.contains(name))).collect()
        };
        Ok(Self {
            model,
            given: given.collect::<Result<_, _>>()?,
            roots: root_field_types(documents)?,
            fields: model.types.iter().map(|owner| by_name(&owner.fields)).collect(),
            templated: templated_fields(model, shapes),
        })
    }

    pub(super) fn field(&self, owner: TypeId, key: &str) -> Option<FieldId> {
        self.fields[owner.0].get(key).copied()
    }

    /// Whether a key would be a field if the object were known to be of a narrower type.
    pub(super) fn subtype_has(&self, shape: Shape, key: &str) -> bool {
        let (model, Shape::Known(owner)) = (self.model, shape) else { return false };
        let is_subtype = |id: TypeId| model[owner].extent.binary_search(&model[id].class).is_ok();
        model.type_ids().any(|id| is_subtype(id) && self.field(id, key).is_some())
    }

    pub(super) fn templated(&self, field: FieldId) -> Option<&Templated> {
        self.templated.get(&field)
    }

    fn given(&self, key: &str) -> Option<TypeId> {
        self.given.iter().rev().find(|(other, _)| *other == key).map(|&(_, given)| given)
    }

    pub(super) fn root(&self, key: &str) -> Root {
        let model = self.model;
        let generating = |kind| {
            let names = |owner: TypeId| model[owner].given_name.iter().chain([&model[owner].name]);
            model.type_ids().find(|&owner| names(owner).any(|name| model.style.name(kind, name) == key))
        };
        let declared = self.roots.get(key).into_iter().flatten().filter_map(|name| type_named(model, name));
        let declared: Vec<TypeId> = declared.collect();
        if declared.is_empty()
            && let Some(owner) = generating(Generated::RootConnection)
        {
            return Root::Connection(self.given(key).unwrap_or(owner));
        }
        let named = || {
            [Generated::RootList, Generated::RootById, Generated::Insert, Generated::Upsert, Generated::Update]
                .into_iter()
                .find_map(generating)
        };
        Root::Objects(match (self.given(key), &declared[..]) {
            (Some(only), _) | (None, &[only]) => Expected::Type(only),
            (None, []) => match named() {
                Some(owner) => Expected::Type(owner),
                None if key == "_node" => Expected::Node,
                None if key.starts_with("__") || generating(Generated::RootAggregate).is_some() => {
                    return Root::Summary;
                }
                None => Expected::Unknown,
            },
            (None, _) => Expected::OneOf(declared),
        })
    }

    /// What the objects under a field are; `None` if it holds only scalars.
    pub(super) fn under(&self, owner: TypeId, field: FieldId, key: &str) -> Option<Expected> {
        let Some(link) = self.model[field].link() else {
            return self.templated(field)?.target.map(Expected::Type);
        };
        let ancestors = self.model[owner].implements.iter().map(|&upper| &self.model[upper]);
        let narrowing = ancestors.filter_map(|upper| Some((upper.implements.len(), upper.narrowed.get(&field)?)));
        match (narrowing.max().map(|(_, targets)| &targets[..]), self.given(key)) {
            (Some(&[only]), _) | (Some(_), Some(only)) => return Some(Expected::Type(only)),
            (Some(several), None) => {
                let possible = several.iter().flat_map(|&target| &self.model[target].possible).copied();
                return Some(Expected::OneOf(possible.sorted().dedup().collect()));
            }
            (None, _) => {}
        }
        Some(match (link, self.given(key)) {
            (Link::Type(target), _) | (_, Some(target)) => Expected::Type(target),
            (Link::Node | Link::Resource, None) => Expected::Node,
            (Link::Choice(choice), None) => {
                let possible = self.model[choice].possible.clone();
                match self.model[choice].kind {
                    ChoiceKind::Interface { fallback, .. } => Expected::Shared { possible, fields_of: fallback },
                    ChoiceKind::Union { .. } => Expected::OneOf(possible),
                }
            }
        })
    }

    /// The shape of an object that stands under `key`.
    pub(super) fn shape(
        &self,
        object: &[Entry],
        key: &str,
        expected: &Expected,
        notices: &Notices,
    ) -> Result<Shape, Error> {
        if let Some(name) = json::find(object, "__typename") {
            let name = name.text().map_err(|error| error.at("`__typename`"))?;
            return match (type_named(self.model, name), expected) {
                (Some(named), _) => Ok(Shape::Known(named)),
                (None, _) if name == "_Resource" => Ok(Shape::None),
                (None, &Expected::Type(declared)) => {
                    let instance = format!("{name} as {}", self.model[declared].name);
                    notices.add("types that the schema lacks are read as the type of their field", instance);
                    Ok(Shape::Known(declared))
                }
                (None, _) => Err(Error::new(format!("the schema has no type `{name}`, which is its `__typename`"))
                    .hint(format_args!("add it to the schema, or read it as another with --type {key}=TYPE"))),
            };
        }
        let keys = || object.iter().map(|(key, _)| key.as_str()).filter(|key| !META_KEYS.contains(key));
        let mut candidates = match expected {
            Expected::Type(declared) => return Ok(Shape::Known(*declared)),
            Expected::OneOf(possible) if possible.len() == 1 => return Ok(Shape::Known(possible[0])),
            Expected::OneOf(possible) | Expected::Shared { possible, .. } => possible.clone(),
            Expected::Node | Expected::Unknown => self.model.type_ids().collect(),
        };
        candidates.retain(|&candidate| keys().all(|key| self.field(candidate, key).is_some()));
        let is_bare = keys().next().is_none() && ["@id", "_id"].iter().any(|id| json::find(object, id).is_some());
        let unclear = match (expected, &candidates[..]) {
            (Expected::Node, _) if keys().all(|key| key == "_literals") => Shape::None,
            (_, &[only]) => return Ok(Shape::Known(only)),
            (&Expected::Shared { fields_of, .. }, _) => Shape::Like(candidates.first().copied().unwrap_or(fields_of)),
            (Expected::OneOf(_), _) if is_bare => Shape::None,
            _ => return Err(self.unclear(key, &candidates, &keys().collect::<Vec<_>>())),
        };
        if json::find(object, "_type").is_none() {
            notices.add("objects get no class where only a `__typename` could tell it", key);
        }
        Ok(unclear)
    }

    fn unclear(&self, key: &str, candidates: &[TypeId], keys: &[&str]) -> Error {
        let names: Vec<&str> =
            candidates.iter().take(CANDIDATES_SHOWN).map(|&id| self.model[id].name.as_str()).collect();
        let reason = match candidates.len() {
            0 => format!("no type has all of the keys {}", quoted(keys)),
            count if count > names.len() => format!("its keys fit {} and {} more", quoted(&names), count - names.len()),
            _ => format!("its keys fit each of {}", quoted(&names)),
        };
        Error::new(format!("the type of the object under `{key}` is unclear: {reason}"))
            .hint(format_args!("name it with --type {key}=TYPE, or ask the server for `__typename`"))
    }
}

/// A server uses the names that the schema gives; the gateway, where those clash with its own, others.
fn type_named(model: &Model, name: &str) -> Option<TypeId> {
    model.type_named(name).or_else(|| model.type_ids().find(|&id| model[id].given_name.as_deref() == Some(name)))
}

fn templated_fields(model: &Model, shapes: &Graph) -> HashMap<FieldId, Templated> {
    let of_shape = |shape: &Term| model.type_ids().find(|&id| model[id].shapes.contains(shape));
    let of_class = |class: &Term| model.type_ids().find(|&id| model[id].class == *class);
    let mut templated = HashMap::default();
    for (property, text) in shapes.pairs(graphql::URI_TEMPLATE) {
        // A template that does not parse has already been refused, or belongs to no published shape.
        let Ok(template) = Template::parse(text.text()) else { continue };
        let target = (shapes.objects(property, sh::CLASS).find_map(of_class))
            .or_else(|| shapes.objects(property, sh::NODE).find_map(of_shape));
        let is_its_field = |&field: &FieldId| match shapes.object(property, graphql::NAME) {
            Some(name) => model[field].given_name.as_ref().unwrap_or(&model[field].name) == name.text(),
            None => {
                let predicate = shapes.object(property, sh::PATH).unwrap_or(property);
                model[field].step.as_ref().is_some_and(|step| step.predicate == *predicate && !step.inverse)
            }
        };
        let holders: Vec<&Term> = shapes.subjects(sh::PROPERTY, property).collect();
        for owner in model.types.iter().filter(|owner| owner.shapes.iter().any(|shape| holders.contains(&shape))) {
            for field in owner.fields.iter().copied().filter(is_its_field) {
                templated.insert(field, Templated { template: template.clone(), target });
            }
        }
    }
    templated
}
