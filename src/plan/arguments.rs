//! The fields of a selection, and their arguments.

use apollo_compiler::ast::Value;
use apollo_compiler::executable::SelectionSet;
use serde_json::Value as Json;

use super::{Planned, Planner};
use crate::graphql::{JsonMap, Merged, collect_fields, locate};

/// A key that marks an input object whose fields were all omitted variables. Such a filter is dropped,
/// whereas a link given as `{}` asks for a value. No GraphQL name is empty.
pub(super) const ONLY_OMITTED: &str = "";

impl<'a> Planner<'a> {
    /// `applies` is asked about the type condition of each fragment that is reached.
    pub(super) fn fields(
        &self,
        sets: &[&'a SelectionSet],
        applies: &mut dyn FnMut(&'a str) -> bool,
    ) -> Vec<Merged<'a>> {
        collect_fields(self.inputs.document, self.inputs.variables, sets, applies)
    }

    /// The fields selected on an object type that implements nothing, where every valid fragment applies.
    pub(super) fn subfields(&mut self, parent: &Merged<'a>) -> Planned<Vec<Merged<'a>>> {
        let fields = self.fields(&parent.selection_sets(), &mut |_| true);
        self.spend(fields.len())?;
        Ok(fields)
    }

    /// Coerces the arguments, and makes this field the place of the errors that follow.
    pub(super) fn arguments(&mut self, field: &Merged<'a>) -> Planned<JsonMap> {
        self.span = field.span();
        if field.first.arguments.is_empty() {
            return Ok(JsonMap::new());
        }
        let coerced = self.inputs.schema.coerce_arguments(field.first, self.inputs.variables);
        let mut arguments = coerced.map_err(|error| error.located(locate(&self.inputs.document.sources, self.span)))?;
        self.spend(arguments.values().map(size).sum())?;
        if let Some((written, filter)) = field.first.specified_argument_by_name("where").zip(arguments.get_mut("where"))
        {
            mark_only_omitted(written, filter);
        }
        if self.model.clients.relay && !self.inputs.schema.is_mutation_field(field.first) {
            arguments.get_mut("where").into_iter().for_each(omit_nulls);
        }
        Ok(arguments)
    }

    /// A `limit`, `offset`, `first` or `last`.
    pub(super) fn count_argument(&self, arguments: &JsonMap, name: &str) -> Planned<Option<usize>> {
        let Some(given) = given(arguments, name) else { return Ok(None) };
        let count = given.as_u64().and_then(|count| usize::try_from(count).ok());
        count.map(Some).ok_or_else(|| self.bad(name, format_args!("{given} is negative")))
    }
}

/// An argument or a member of an input object, unless it is null.
pub(super) fn given<'j>(input: &'j JsonMap, name: &str) -> Option<&'j Json> {
    input.get(name).filter(|value| !value.is_null())
}

/// GraphQL lets a single value stand for a list, and null for none.
pub(super) fn items(input: &Json) -> &[Json] {
    match input {
        Json::Null => &[],
        Json::Array(items) => items,
        single => std::slice::from_ref(single),
    }
}

/// In steps of a plan. A large variable is copied for each field that uses it.
fn size(input: &Json) -> usize {
    const BYTES_A_STEP: usize = 256;
    match input {
        Json::Array(items) => 1 + items.iter().map(size).sum::<usize>(),
        Json::Object(fields) => 1 + fields.values().map(size).sum::<usize>(),
        Json::String(text) => text.len() / BYTES_A_STEP,
        _ => 0,
    }
}

/// Relay sends null for an omitted variable.
fn omit_nulls(filter: &mut Json) {
    match filter {
        Json::Array(items) => items.iter_mut().for_each(omit_nulls),
        Json::Object(fields) if !fields.is_empty() => {
            fields.retain(|_, field| !field.is_null());
            fields.values_mut().for_each(omit_nulls);
            if fields.is_empty() {
                fields.insert(ONLY_OMITTED.to_owned(), Json::Bool(true));
            }
        }
        _ => {}
    }
}

fn mark_only_omitted(written: &Value, coerced: &mut Json) {
    match (written, coerced) {
        (Value::Object(fields), Json::Object(object)) if object.is_empty() && !fields.is_empty() => {
            object.insert(ONLY_OMITTED.to_owned(), Json::Bool(true));
        }
        (Value::Object(fields), Json::Object(object)) => {
            for (name, field) in fields {
                object.get_mut(name.as_str()).into_iter().for_each(|value| mark_only_omitted(field, value));
            }
        }
        (Value::List(items), Json::Array(values)) => {
            items.iter().zip(values).for_each(|(item, value)| mark_only_omitted(item, value));
        }
        (Value::Object(_), Json::Array(values)) => {
            values.iter_mut().for_each(|value| mark_only_omitted(written, value))
        }
        _ => {}
    }
}
