//! `_entities` and `_service`, which a federation's router asks for.

use std::rc::Rc;

use indexmap::IndexMap;
use serde_json::{Value as Json, json};

use super::arguments::{given, items};
use super::{Accepts, Concrete, Condition, Instances, Listing, Planned, Planner, STEPS_A_FIELD, Selection, Traversal};
use crate::graphql::{JsonMap, Merged};
use crate::literal::Scalar;
use crate::model::{Leaf, Link, TypeId};
use crate::rdf::Term;

/// The schema may be large, so one operation cannot ask for it more often than this.
const MOST_SDL_COPIES: usize = 8;

pub(crate) struct Entities<'a> {
    pub groups: Vec<EntityGroup<'a>>,
    /// For each representation, its place in `groups` and its key. `None` if it can match nothing.
    pub wanted: Vec<Option<(usize, Term)>>,
}

/// The representations that ask for one type by one key, and so are fetched together.
pub(crate) struct EntityGroup<'a> {
    pub instances: Instances<'a>,
    pub listing: Listing<'a>,
    /// `None` for `_id`. A wanted key is then the resource, and otherwise the field's value as a string.
    pub key: Option<(Traversal<'a>, &'a Leaf)>,
    pub selection: Rc<Selection<'a>>,
}

/// A type, and the name of its key field unless that is `_id`.
type Keyed<'a> = (TypeId, Option<&'a str>);

impl<'a> Planner<'a> {
    /// The response keys of `_service`, and the text of each.
    pub(super) fn service(&mut self, field: &Merged<'a>) -> Planned<Vec<(&'a str, &'a str)>> {
        let mut texts = Vec::new();
        for part in self.subfields(field)? {
            if part.name() == "sdl" {
                self.spend(self.inputs.limits.max_fields.saturating_mul(STEPS_A_FIELD) / (MOST_SDL_COPIES + 1))?;
            }
            texts.push((part.key(), if part.name() == "sdl" { self.inputs.schema.subgraph_sdl() } else { "_Service" }));
        }
        Ok(texts)
    }

    pub(super) fn entities(&mut self, field: &Merged<'a>) -> Planned<Entities<'a>> {
        let arguments = self.arguments(field)?;
        let mut keys: IndexMap<Keyed<'a>, Vec<Term>> = IndexMap::new();
        let mut wanted = Vec::new();
        for (index, representation) in arguments.get("representations").into_iter().flat_map(items).enumerate() {
            let at = &format!("representations[{index}]");
            wanted.push(self.representation(self.object(representation, at)?, at)?.map(|(keyed, key)| {
                let group = keys.entry(keyed);
                let place = group.index();
                group.or_default().push(key.clone());
                (place, key)
            }));
        }
        let groups = keys.into_iter().map(|(keyed, keys)| self.entity_group(field, keyed, keys));
        Ok(Entities { groups: groups.collect::<Planned<_>>()?, wanted })
    }

    /// A type that is unknown may be one that the caller's role cannot read. Like a key that is no IRI,
    /// it names nothing, and does not fail the others.
    fn representation(&mut self, representation: &JsonMap, at: &str) -> Planned<Option<(Keyed<'a>, Term)>> {
        let model = self.model;
        let type_name = representation.get("__typename").and_then(Json::as_str);
        let type_name = type_name.ok_or_else(|| self.bad(at, "it needs a `__typename`"))?;
        let Some(owner) = model.type_named(type_name).filter(|&id| model[id].has_root_fields) else { return Ok(None) };
        if let Some(id) = given(representation, "_id") {
            return Ok(self.id(id, at).ok().map(|term| ((owner, None), term)));
        }
        let keyed = model.key_fields(owner).find_map(|field| Some((field, given(representation, &field.name)?)));
        let (field, key) = keyed.ok_or_else(|| self.bad(at, format_args!("it has no key of `{type_name}`")))?;
        let text = match field.leaf().is_some_and(|leaf| leaf.holds_iris && leaf.template.is_none()) {
            true => self.id(key, at).ok().map(|term| term.text().to_owned()),
            false => Scalar::Id.input(key).ok().map(|value| value.text().into_owned()),
        };
        Ok(text.map(|text| ((owner, Some(field.name.as_str())), Term::string(text))))
    }

    fn entity_group(
        &mut self,
        field: &Merged<'a>,
        (owner, key): Keyed<'a>,
        keys: Vec<Term>,
    ) -> Planned<EntityGroup<'a>> {
        let (filter, key) = match key {
            None => (Condition::one_of(keys), None),
            Some(name) => {
                let filter = json!({ name: { "in": Vec::from_iter(keys.iter().map(Term::text)) } });
                let (definition, traversal) = self.field_of(owner, name)?;
                let filter = self.filter(Link::Type(owner), &JsonMap::from_iter([("where".to_owned(), filter)]))?;
                (filter, definition.leaf().map(|leaf| (traversal, leaf)))
            }
        };
        // A router merges the answer into an object of the type that it asked for, whatever else the resource is.
        let selection = self.select_on(field, &[Concrete::Type(owner)], Concrete::Type(owner))?;
        let listing = Listing { filter, ..Listing::everything(Accepts::Resources) };
        Ok(EntityGroup { instances: self.scope.instances(owner), listing, key, selection })
    }
}
