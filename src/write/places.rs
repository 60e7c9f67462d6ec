//! Where in a request each resource and value was given, so that a form can put a violation beside its box.

use std::sync::Arc;

use serde_json::Value as Json;

use super::journal::State;
use crate::error::RequestError;
use crate::literal::value_key;
use crate::model::{FieldId, Model, TypeId};
use crate::plan::{Edit, ResourceEdit};
use crate::rdf::{Step, Term, TermMap};
use crate::store::{Index, RDF_TYPE};
use crate::validate::ValidationResult;

#[derive(Default)]
pub(super) struct Places {
    /// Each mutation's place among the request's root fields, and the data as it found it.
    mutations: Vec<(usize, Vec<Arc<dyn Index>>)>,
    inputs: TermMap<Vec<InputObject>>,
}

/// One input object, as it was applied to one resource.
pub(super) struct InputObject {
    root: usize,
    pub owner: TypeId,
    at: String,
    /// Whether a field that it leaves out could have been given in it.
    takes_any_field: bool,
    steps: Vec<(FieldId, Option<Step>)>,
    /// The values that it wrote, and their own places.
    values: Vec<(FieldId, Term, String)>,
}

impl Places {
    pub(super) fn begin(&mut self, root: usize, found: &State) {
        self.mutations.push((root, found.to_vec()));
    }

    /// With several mutations, which of them reached some data may be a secret.
    pub(super) fn only_root(&self) -> Option<usize> {
        (self.mutations.len() == 1).then(|| self.current())
    }

    fn current(&self) -> usize {
        self.mutations.last().map_or(0, |(root, _)| *root)
    }

    pub(super) fn add_object(&mut self, model: &Model, node: &Term, edit: Edit, content: &ResourceEdit<'_>) {
        let object = InputObject {
            root: self.current(),
            owner: content.owner,
            at: content.at.clone(),
            takes_any_field: edit == Edit::Set || !matches!(content.at.as_str(), "add" | "remove"),
            steps: content.fields.iter().map(|field| (field.id, model[field.id].step.clone())).collect(),
            values: Vec::new(),
        };
        self.inputs.entry(node.clone()).or_default().push(object);
    }

    /// Only an item of a list has a place apart from its field's.
    pub(super) fn add_value(&mut self, node: &Term, field: FieldId, value: &Term, at: &str) {
        let objects = self.inputs.get_mut(node).into_iter().flatten().filter(|_| at.ends_with(']'));
        if let Some(object) = objects.filter(|object| at.starts_with(&object.at)).last() {
            object.values.push((field, value_key(value), at.to_owned()));
        }
    }

    /// Whether an input of the request describes the resource.
    pub(super) fn describes(&self, node: &Term) -> bool {
        self.inputs.contains_key(node)
    }

    /// Whether the mutation under way gave the resource a field along this step, if only as null.
    pub(super) fn names(&self, node: &Term, step: &Step) -> bool {
        self.objects(node, self.current()).flat_map(|object| &object.steps).any(|(_, own)| own.as_ref() == Some(step))
    }

    pub(super) fn objects(&self, node: &Term, root: usize) -> impl DoubleEndedIterator<Item = &InputObject> {
        self.inputs.get(node).into_iter().flatten().filter(move |object| object.root == root)
    }

    /// The root field of the mutation that caused a result. It is the last that gave the value, else that changed the
    /// focus node's values along the path, else any statement of the value, the focus node's classes or the focus node.
    pub(super) fn cause(
        &self,
        model: &Model,
        ValidationResult { focus, path, value, .. }: &ValidationResult,
        now: &State,
    ) -> Result<usize, RequestError> {
        if let Some(root) = self.only_root() {
            return Ok(root);
        }
        let first_step = path.as_ref().and_then(|path| path.steps().first().copied());
        let is_on_path = |field: FieldId| first_step.is_some_and(|step| model[field].own_steps().contains(&step));
        let (objects, key) = (|| self.inputs.get(focus).into_iter().flatten().rev(), value.as_ref().map(value_key));
        let is_the_value =
            |(field, item, _): &(FieldId, Term, String)| is_on_path(*field) && Some(item) == key.as_ref();
        let gave_value = objects().find(|object| object.values.iter().any(is_the_value));
        // A change to a list or a container may leave the statements of its holder as they are.
        let is_indirect = path.as_ref().is_some_and(|path| path.as_step().is_none());
        let gave_field = || objects().find(|object| is_indirect && object.steps.iter().any(|(id, _)| is_on_path(*id)));
        if let Some(object) = gave_value.or_else(gave_field) {
            return Ok(object.root);
        }

        let along = first_step.map(|step| match step.inverse {
            true => [None, Some(&step.predicate), Some(focus)],
            false => [Some(focus), Some(&step.predicate), None],
        });
        let of_value = value.as_ref().filter(|value| value.is_resource()).map(|value| [Some(value), None, None]);
        // A required value that no mutation gave is missing since the resource got its type.
        let classes = (path.is_some() && value.is_none()).then(|| [Some(focus), Some(&*RDF_TYPE), None]);
        let of_focus = focus.is_resource().then_some([Some(focus), None, None]);
        for [subject, predicate, object] in [along, of_value, classes, of_focus].into_iter().flatten() {
            let matches = |state: &State| {
                state.iter().map(|index| index.quads(subject, predicate, object)).collect::<Result<Vec<_>, _>>()
            };
            let latest = matches(now)?;
            for (root, found) in self.mutations.iter().rev() {
                if matches(found)? != latest {
                    return Ok(*root);
                }
            }
        }
        Ok(self.current())
    }

    /// The place of a field of the resource in one mutation's arguments, or with no field that of the resource.
    pub(super) fn input_path(
        &self,
        model: &Model,
        root: usize,
        node: &Term,
        field: Option<FieldId>,
        value: Option<&Term>,
    ) -> Option<Json> {
        let objects = || self.objects(node, root).rev();
        let Some(field) = field else { return objects().next().map(|object| segments(&object.at)) };
        let value = value.map(value_key);
        let mut items = objects().flat_map(|object| &object.values);
        if let Some((.., at)) = items.find(|(own, item, _)| *own == field && Some(item) == value.as_ref()) {
            return Some(segments(at));
        }
        let could_name = |object: &&InputObject| {
            object.takes_any_field && model[field].storage().is_some() && model[object.owner].fields.contains(&field)
        };
        let object = objects().find(|object| object.names(field)).or_else(|| objects().find(could_name))?;
        Some(segments(&format!("{}.{}", object.at, model[field].name)))
    }
}

impl InputObject {
    pub(super) fn names(&self, field: FieldId) -> bool {
        self.steps.iter().any(|(own, _)| *own == field)
    }
}

/// `input.checklist[1].text` as `["input", "checklist", 1, "text"]`. No GraphQL name starts with a digit.
fn segments(at: &str) -> Json {
    let parts = at.split(['.', '[', ']']).filter(|part| !part.is_empty());
    parts.map(|part| part.parse::<u64>().map_or_else(|_| Json::from(part), Json::from)).collect()
}
