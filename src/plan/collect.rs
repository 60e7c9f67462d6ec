//! The specification's `CollectFields`, and a field's arguments.

use apollo_compiler::Node;
use apollo_compiler::ast::{DirectiveList, Value};
use apollo_compiler::executable::{Field, Selection, SelectionSet};
use apollo_compiler::parser::SourceSpan;
use indexmap::IndexMap;
use serde_json::Value as Json;

use super::Planner;
use crate::error::RequestError;
use crate::graphql::{JsonMap, locate};

/// A key that marks an input object whose fields were all omitted variables. Such a filter is dropped,
/// whereas a link given as `{}` asks for a value. No GraphQL name is empty.
pub(super) const ONLY_OMITTED: &str = "";

/// The fields that share a response key. Validation makes sure that they agree on name and arguments.
pub(super) struct Merged<'a> {
    pub first: &'a Node<Field>,
    others: Vec<&'a Node<Field>>,
}

impl<'a> Merged<'a> {
    pub(super) fn key(&self) -> &'a str {
        self.first.response_key()
    }

    pub(super) fn name(&self) -> &'a str {
        &self.first.name
    }

    pub(super) fn span(&self) -> Option<SourceSpan> {
        self.first.location()
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = &'a Node<Field>> {
        std::iter::once(self.first).chain(self.others.iter().copied())
    }

    pub(super) fn selection_sets(&self) -> Vec<&'a SelectionSet> {
        self.fields().map(|field| &field.selection_set).collect()
    }

    /// Equal for the same places in the document.
    pub(super) fn identity(&self) -> Vec<usize> {
        self.fields().map(|field| std::ptr::from_ref::<Field>(field).addr()).collect()
    }
}

impl<'a> Planner<'a> {
    /// `applies` is asked about the type condition of each fragment that is reached.
    pub(super) fn collect(
        &self,
        sets: &[&'a SelectionSet],
        applies: &mut dyn FnMut(&'a str) -> bool,
    ) -> Vec<Merged<'a>> {
        let mut merged: IndexMap<&str, Merged<'a>, foldhash::fast::RandomState> = IndexMap::default();
        let mut spread: foldhash::HashSet<&str> = foldhash::HashSet::default();
        let mut pending: Vec<&'a Selection> = sets.iter().flat_map(|set| &set.selections).rev().collect();
        while let Some(selection) = pending.pop() {
            let (condition, inner) = match selection {
                _ if !self.is_included(selection.directives()) => continue,
                Selection::Field(field) => {
                    let entry = merged.entry(field.response_key().as_str()).and_modify(|same| same.others.push(field));
                    entry.or_insert_with(|| Merged { first: field, others: Vec::new() });
                    continue;
                }
                Selection::InlineFragment(inline) => (inline.type_condition.as_ref(), &inline.selection_set),
                Selection::FragmentSpread(named) => match self.inputs.document.fragments.get(&named.fragment_name) {
                    Some(fragment) if spread.insert(&named.fragment_name) => {
                        (Some(fragment.type_condition()), &fragment.selection_set)
                    }
                    _ => continue,
                },
            };
            if condition.is_none_or(|name| applies(name)) {
                pending.extend(inner.selections.iter().rev());
            }
        }
        merged.into_values().collect()
    }

    /// The fields selected on an object type that implements nothing, where every valid fragment applies.
    pub(super) fn subfields(&mut self, parent: &Merged<'a>) -> Result<Vec<Merged<'a>>, RequestError> {
        let fields = self.collect(&parent.selection_sets(), &mut |_| true);
        self.spend(fields.len())?;
        Ok(fields)
    }

    fn is_included(&self, directives: &DirectiveList) -> bool {
        let flag = |name: &str| match directives.get(name)?.specified_argument_by_name("if")?.as_ref() {
            Value::Variable(variable) => self.inputs.variables.get(variable.as_str())?.as_bool(),
            literal => literal.to_bool(),
        };
        directives.is_empty() || (flag("skip") != Some(true) && flag("include") != Some(false))
    }

    /// Coerces the arguments, and makes this field the place of the errors that follow.
    pub(super) fn arguments(&mut self, field: &Merged<'a>) -> Result<JsonMap, RequestError> {
        self.span = field.span();
        if field.first.arguments.is_empty() {
            return Ok(JsonMap::new());
        }
        let coerced = self.inputs.schema.coerce_arguments(field.first, self.inputs.variables);
        let mut arguments = coerced.map_err(|error| error.located(locate(&self.inputs.document.sources, self.span)))?;
        self.spend(arguments.values().map(size).sum())?;
        if let (Some(written), Some(filter)) =
            (field.first.specified_argument_by_name("where"), arguments.get_mut("where"))
        {
            mark_only_omitted(written, filter);
        }
        Ok(arguments)
    }

    /// A `limit`, `offset`, `first` or `last`.
    pub(super) fn count_argument(&self, arguments: &JsonMap, name: &str) -> Result<Option<usize>, RequestError> {
        let Some(given) = arguments.get(name).filter(|given| !given.is_null()) else { return Ok(None) };
        let count = given.as_u64().and_then(|count| usize::try_from(count).ok());
        count.map(Some).ok_or_else(|| self.bad(name, format_args!("{given} is negative")))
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
