//! How deep the work on a valid operation may recurse: through its fields, and from each through its arguments.

use apollo_compiler::ast::Value;
use apollo_compiler::executable::{Operation, Selection, SelectionSet};
use apollo_compiler::{ExecutableDocument, Name};
use serde_json::Value as Json;

use super::JsonMap;

/// It errs towards true, since the deepest variable counts as used at the deepest place.
pub(crate) fn is_deeper_than(
    levels: usize,
    document: &ExecutableDocument,
    operation: &Operation,
    variables: &JsonMap,
) -> bool {
    let defaults = operation.variables.iter().filter_map(|variable| variable.default_value.as_deref()).map(of_literal);
    let given = variables.values().map(|value| of_json(value, levels));
    let of_variables = defaults.chain(given).max().unwrap_or(0);
    of_selections(&operation.selection_set, document, &mut Default::default()) + of_variables > levels
}

fn of_selections<'d>(
    set: &'d SelectionSet,
    document: &'d ExecutableDocument,
    of_fragments: &mut foldhash::HashMap<&'d Name, usize>,
) -> usize {
    let mut deepest = 0;
    for selection in &set.selections {
        deepest = deepest.max(match selection {
            Selection::Field(field) => {
                let arguments = field.arguments.iter().map(|argument| of_literal(&argument.value));
                1 + arguments.fold(of_selections(&field.selection_set, document, of_fragments), usize::max)
            }
            Selection::InlineFragment(inline) => of_selections(&inline.selection_set, document, of_fragments),
            Selection::FragmentSpread(spread) => {
                let name = &spread.fragment_name;
                let known = of_fragments.get(name).copied();
                let depth = known.unwrap_or_else(|| {
                    let fragment = document.fragments.get(name);
                    fragment.map_or(0, |fragment| of_selections(&fragment.selection_set, document, of_fragments))
                });
                of_fragments.insert(name, depth);
                depth
            }
        });
    }
    deepest
}

fn of_literal(value: &Value) -> usize {
    match value {
        Value::Object(fields) => 1 + fields.iter().map(|(_, value)| of_literal(value)).max().unwrap_or(0),
        Value::List(items) => items.iter().map(|item| of_literal(item)).max().unwrap_or(0),
        _ => 0,
    }
}

/// Variables have not been measured yet, so it looks no deeper than `most`.
fn of_json(value: &Json, most: usize) -> usize {
    let below = |value: &Json| of_json(value, most - 1);
    match value {
        _ if most == 0 => 0,
        Json::Object(fields) => 1 + fields.values().map(below).max().unwrap_or(0),
        Json::Array(items) => 1 + items.iter().map(below).max().unwrap_or(0),
        _ => 0,
    }
}
