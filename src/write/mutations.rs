//! `insert`, `upsert`, `update` and `delete`.

use serde_json::Value as Json;

use super::fields::{Edit, items};
use super::identity::{ID, given};
use super::{Transaction, Written};
use crate::error::{Code, RequestError};
use crate::graphql::JsonMap;
use crate::model::{Generated, Target, TypeId, resolve_id};
use crate::rdf::vocab::rdf;
use crate::rdf::{Step, Term};

/// How a mutation's input is to be taken.
#[derive(Clone, Copy)]
pub(super) struct Manner<'m> {
    /// The argument `lang`, where the empty tag stands for untagged text.
    pub language: Option<&'m str>,
    /// Whether a resource that exists already is changed, rather than refused.
    pub upserts: bool,
    /// Whether the resource at hand is described inside a link.
    pub is_nested: bool,
}

impl Transaction<'_> {
    pub(super) fn mutate(
        &mut self,
        kind: Generated,
        target: TypeId,
        arguments: &JsonMap,
    ) -> Result<Written, RequestError> {
        let manner = Manner { language: language(arguments)?, upserts: kind == Generated::Upsert, is_nested: false };
        let listed = |name: &str| arguments.get(name).map_or(&[][..], items);
        self.expect_resources(arguments)?;
        match kind {
            Generated::Insert | Generated::Upsert => {
                let inputs = listed("input").iter().filter_map(Json::as_object);
                inputs.map(|input| self.insert(target, input, manner)).collect::<Result<_, _>>().map(Written::Resources)
            }
            Generated::Update => {
                let nodes = listed(ID).iter().map(|id| self.update(target, id, arguments, manner));
                nodes.collect::<Result<_, _>>().map(Written::Resources)
            }
            Generated::Delete => self.delete(target, listed(ID)).map(Written::Count),
            _ => Err(RequestError::new(Code::Internal, format!("{kind:?} is not a mutation"))),
        }
    }

    fn insert(&mut self, target: TypeId, input: &JsonMap, manner: Manner<'_>) -> Result<Term, RequestError> {
        let node = self.named(target, input)?.or_else(|| self.fresh_iri());
        let node = node.ok_or_else(|| self.nameless(target, input))?;
        self.create(&node, target, input, manner)?;
        Ok(node)
    }

    pub(super) fn create(
        &mut self,
        node: &Term,
        target: TypeId,
        input: &JsonMap,
        manner: Manner<'_>,
    ) -> Result<(), RequestError> {
        let created = &self.model[target];
        if !self.is_instance(node, target)? {
            let service = self.service_for(node, target, None)?;
            self.check_belongs(node, service)?;
            for class in self.classes_to_assert(target, manner) {
                self.draft.add(service, node, &Step::forward(Term::iri(rdf::TYPE)), &class)?;
            }
            return self.edit(node, target, input, Edit::Add, manner);
        }
        if manner.upserts {
            return self.edit(node, target, input, Edit::Set, manner);
        }
        let upsert = self.model.style.name(Generated::Upsert, &created.name);
        let message = format!(
            "{node} is already of the type {}; link to it with `_id` alone, or change it with `{upsert}`",
            created.name
        );
        Err(RequestError::new(Code::AlreadyExists, message))
    }

    fn classes_to_assert(&self, target: TypeId, manner: Manner<'_>) -> Vec<Term> {
        let (validator, shapes) = (&self.writer.validator, &self.writer.shapes[target.0]);
        // A link gives its value a type, so a nested resource can do without a class that its shape does not allow.
        if manner.is_nested && validator.forbids_classes(shapes) {
            return Vec::new();
        }
        [self.model[target].class.clone()].into_iter().chain(validator.required_classes(shapes)).collect()
    }

    fn update(
        &mut self,
        target: TypeId,
        id: &Json,
        arguments: &JsonMap,
        manner: Manner<'_>,
    ) -> Result<Term, RequestError> {
        let node = self.resource(id)?;
        if !self.is_instance(&node, target)? {
            let message = format!("{node} is not of the type {}", self.model[target].name);
            return Err(RequestError::new(Code::NotFound, message));
        }
        for (argument, edit) in [("set", Edit::Set), ("remove", Edit::Remove), ("add", Edit::Add)] {
            let Some(input) = arguments.get(argument).and_then(Json::as_object) else { continue };
            if given(input, ID).map(|id| self.resource(id)).transpose()?.is_some_and(|other| other != node) {
                return Err(RequestError::bad_argument(format!("`{argument}` cannot give {node} another `_id`")));
            }
            self.edit(&node, target, input, edit, manner)?;
        }
        Ok(node)
    }

    fn delete(&mut self, target: TypeId, ids: &[Json]) -> Result<usize, RequestError> {
        // All are chosen first: deleting one can take away the link that makes another an instance.
        let mut nodes = Vec::new();
        for id in ids {
            // A blank node that is gone is no instance, and so deleting it again is no error.
            let node = match id.as_str().and_then(|text| text.strip_prefix("_:")) {
                Some(label) => Term::blank(label),
                None => self.resource(id)?,
            };
            if self.is_instance(&node, target)? {
                nodes.push(node);
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        self.draft.data().prefetch_links_to(&nodes)?;
        nodes.iter().try_for_each(|node| self.draft.delete(node))?;
        Ok(nodes.len())
    }

    fn is_instance(&self, node: &Term, target: TypeId) -> Result<bool, RequestError> {
        let (data, wanted) = (self.draft.data(), &self.model[target]);
        if data.classes(node)?.iter().any(|class| wanted.extent.binary_search(class).is_ok()) {
            return Ok(true);
        }
        for other_way in &wanted.targets {
            let has = |step: Step| data.values(node, &step).map(|values| !values.is_empty());
            if match other_way {
                Target::Node(listed) => listed == node,
                Target::SubjectsOf(predicate) => has(Step::forward(predicate.clone()))?,
                Target::ObjectsOf(predicate) => has(Step::backward(predicate.clone()))?,
            } {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Lets an endpoint be asked about all the resources that the arguments name at once.
    fn expect_resources(&self, arguments: &JsonMap) -> Result<(), RequestError> {
        let mut ids = Vec::new();
        let mut pending = vec![arguments];
        while let Some(object) = pending.pop() {
            ids.extend(object.get(ID).map_or(&[][..], items).iter().filter_map(Json::as_str));
            pending.extend(object.values().flat_map(items).filter_map(Json::as_object));
        }
        let nodes: Vec<Term> = ids.into_iter().filter_map(|id| resolve_id(id, &self.model.prefixes).ok()).collect();
        self.draft.data().prefetch(&nodes)
    }
}

fn language(arguments: &JsonMap) -> Result<Option<&str>, RequestError> {
    match arguments.get("lang").and_then(Json::as_str) {
        Some(tag) if !tag.is_empty() && oxrdf::Literal::new_language_tagged_literal("", tag).is_err() => Err(
            RequestError::bad_argument(format!("`lang`: {tag:?} is not a language tag, such as \"de\" or \"en-GB\"")),
        ),
        tag => Ok(tag),
    }
}
