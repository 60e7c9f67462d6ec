//! A model as a GraphQL schema, its dumps, and the validation of operations against it.

use std::collections::BTreeMap;
use std::sync::Arc;

use apollo_compiler::ExecutableDocument;
use apollo_compiler::executable::Operation;
use apollo_compiler::validation::Valid;

use crate::error::RequestError;
use crate::limits::Limits;
use crate::model::{FieldId, Model, TypeId};

pub(crate) type JsonMap = serde_json::Map<String, serde_json::Value>;

#[derive(Debug, Clone, Default)]
pub(crate) struct SchemaOptions {
    pub mutations: bool,
    pub no_introspection: bool,
    /// For `@service`, with several services: the ids of those that are asked for a type or one of its fields.
    pub services: BTreeMap<(TypeId, Option<FieldId>), Vec<String>>,
}

pub(crate) struct Schema {}

impl Schema {
    pub(crate) fn new(model: &Arc<Model>, options: SchemaOptions) -> Self {
        todo!()
    }

    pub(crate) fn sdl(&self) -> String {
        todo!()
    }

    pub(crate) fn hgql(&self) -> String {
        todo!()
    }

    /// The whole response to the standard introspection query.
    pub(crate) fn introspection(&self) -> String {
        todo!()
    }

    /// Checks the limits on depth and fields, then parses and validates. Valid documents are cached by their text.
    pub(crate) fn validate(
        &self,
        text: &str,
        limits: &Limits,
    ) -> Result<Arc<Valid<ExecutableDocument>>, Vec<RequestError>> {
        todo!()
    }

    /// The specification's `CoerceVariableValues`. An omitted variable stays absent, a single value for a list
    /// is wrapped, and numbers keep every digit.
    pub(crate) fn coerce_variables(
        &self,
        operation: &Operation,
        given: &JsonMap,
        limits: &Limits,
    ) -> Result<JsonMap, RequestError> {
        todo!()
    }

    /// The specification's `CoerceArgumentValues`, with the same promises, at every depth of an input object.
    pub(crate) fn coerce_arguments(
        &self,
        field: &apollo_compiler::executable::Field,
        variables: &JsonMap,
    ) -> Result<JsonMap, RequestError> {
        todo!()
    }

    /// The JSON text of the operation's `__schema` and `__type` fields, by response key.
    pub(crate) fn introspect(
        &self,
        document: &Valid<ExecutableDocument>,
        operation: &Operation,
        variables: &JsonMap,
    ) -> Result<BTreeMap<String, String>, RequestError> {
        todo!()
    }
}
