//! The checks on a document that apollo-compiler does not make: `--no-introspection`, and those parts of the
//! specification's rules that apply inside lists and input objects.

use std::collections::{HashMap, HashSet};

use apollo_compiler::executable::{Field, Selection, SelectionSet, Type, Value, VariableDefinition};
use apollo_compiler::parser::SourceSpan;
use apollo_compiler::{ExecutableDocument, Name, Node};

use super::validate::{MOST_ERRORS, errors};
use super::{Schema, locate};
use crate::error::{Code, RequestError};

pub(super) fn check(schema: &Schema, document: &ExecutableDocument) -> Result<(), Vec<RequestError>> {
    let mut checker =
        Checker { schema, document, variables: HashMap::new(), list_sizes: Vec::new(), errors: Vec::new() };
    let mut list_sizes_by_key: HashMap<&Name, Vec<usize>> = HashMap::new();
    let mut lists_may_conflict = false;
    for operation in document.operations.iter() {
        checker.variables = operation.variables.iter().map(|variable| (&variable.name, &**variable)).collect();
        for variable in &operation.variables {
            variable.default_value.iter().for_each(|value| checker.value(value, &variable.ty));
        }
        for field in operation.all_fields(document) {
            checker.list_sizes.clear();
            checker.field(field);
            if !checker.list_sizes.is_empty() {
                let first = list_sizes_by_key.entry(field.response_key()).or_insert_with(|| checker.list_sizes.clone());
                lists_may_conflict |= *first != checker.list_sizes;
            }
        }
    }
    if checker.errors.is_empty() && lists_may_conflict {
        checker.errors = list_conflicts(schema, document);
    }
    if checker.errors.is_empty() { Ok(()) } else { Err(checker.errors) }
}

struct Checker<'a> {
    schema: &'a Schema,
    document: &'a ExecutableDocument,
    /// The variables of the operation that is being checked.
    variables: HashMap<&'a Name, &'a VariableDefinition>,
    /// The sizes of the lists in the arguments of the field that is being checked.
    list_sizes: Vec<usize>,
    errors: Vec<RequestError>,
}

impl Checker<'_> {
    fn field(&mut self, field: &Node<Field>) {
        let is_service = self.schema.model.clients.federation && field.selection_set.ty == "_Service";
        if self.schema.options.no_introspection && (is_service || matches!(field.name.as_str(), "__schema" | "__type"))
        {
            self.refuse(format!("`{}` is not available: introspection is turned off", field.name), field.location());
        }
        for argument in &field.arguments {
            if let Some(definition) = field.definition.argument_by_name(&argument.name) {
                self.value(&argument.value, &definition.ty);
            }
        }
    }

    fn value(&mut self, value: &Node<Value>, ty: &Type) {
        let input_object = self.schema.described.get_input_object(ty.inner_named_type());
        match (&**value, input_object) {
            (Value::Variable(name), _) => self.variable(name, ty, value.location()),
            (Value::List(items), _) if ty.is_list() => {
                self.list_sizes.push(items.len());
                items.iter().for_each(|item| self.value(item, ty.item_type()));
            }
            (Value::Object(fields), Some(input_object)) => {
                let mut seen = HashSet::new();
                for (name, field) in fields {
                    if !seen.insert(name) {
                        self.refuse(format!("the input field `{name}` is given more than once"), name.location());
                    } else if let Some(definition) = input_object.fields.get(name) {
                        self.value(field, &definition.ty);
                    }
                }
            }
            (Value::Object(_), _) if self.schema.is_representation(ty) => {}
            (Value::Enum(_), _) if self.schema.described.get_enum(ty.inner_named_type()).is_some() => {}
            // apollo-compiler lets a custom scalar take anything, but ours are all numbers, strings or booleans.
            (Value::List(_) | Value::Object(_) | Value::Enum(_), _) => {
                self.refuse(format!("expected a value of type `{ty}`"), value.location());
            }
            _ => {}
        }
    }

    /// The specification's `IsVariableUsageAllowed`.
    fn variable(&mut self, name: &Name, expected: &Type, place: Option<SourceSpan>) {
        let Some(variable) = self.variables.get(name) else { return };
        let has_default = variable.default_value.as_ref().is_some_and(|value| !value.is_null());
        let given = if has_default { (*variable.ty).clone().non_null() } else { (*variable.ty).clone() };
        if !given.is_assignable_to(expected) {
            self.refuse(
                format!("the variable `${name}` has the type `{}`, but `{expected}` is expected", variable.ty),
                place,
            );
        }
    }

    fn refuse(&mut self, message: String, place: Option<SourceSpan>) {
        if self.errors.len() < MOST_ERRORS {
            self.errors.push(
                RequestError::new(Code::ValidationFailed, message).located(locate(&self.document.sources, place)),
            );
        }
    }
}

/// Fields that merge must have equal arguments, and apollo-compiler compares lists only as far as the shorter goes.
/// So it is shown a copy in which `null` ends every list. Its complaints about those have no place, and are dropped.
fn list_conflicts(schema: &Schema, document: &ExecutableDocument) -> Vec<RequestError> {
    let mut copy = document.clone();
    for operation in copy.operations.anonymous.iter_mut().chain(copy.operations.named.values_mut()) {
        end_lists_in(&mut operation.make_mut().selection_set);
    }
    for fragment in copy.fragments.values_mut() {
        end_lists_in(&mut fragment.make_mut().selection_set);
    }
    let Err(invalid) = copy.validate(&schema.described) else { return Vec::new() };
    let located = errors(&invalid.errors, Code::ValidationFailed).filter(|error| !error.locations.is_empty());
    located.take(MOST_ERRORS).collect()
}

fn end_lists_in(selections: &mut SelectionSet) {
    for selection in &mut selections.selections {
        match selection {
            Selection::Field(field) => {
                let field = field.make_mut();
                field.arguments.iter_mut().for_each(|argument| end_lists(&mut argument.make_mut().value));
                end_lists_in(&mut field.selection_set);
            }
            Selection::InlineFragment(inline) => end_lists_in(&mut inline.make_mut().selection_set),
            Selection::FragmentSpread(_) => {}
        }
    }
}

fn end_lists(value: &mut Node<Value>) {
    match value.make_mut() {
        Value::List(items) => {
            items.iter_mut().for_each(end_lists);
            items.push(Node::new(Value::Null));
        }
        Value::Object(fields) => fields.iter_mut().for_each(|(_, field)| end_lists(field)),
        _ => {}
    }
}
