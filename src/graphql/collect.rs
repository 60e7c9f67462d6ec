//! The specification's `CollectFields`.

use apollo_compiler::ast::{DirectiveList, Value};
use apollo_compiler::executable::{Field, Selection, SelectionSet};
use apollo_compiler::parser::SourceSpan;
use apollo_compiler::{ExecutableDocument, Node};
use indexmap::IndexMap;

use super::JsonMap;

/// The fields that share a response key. Validation makes sure that they agree on name and arguments.
pub(crate) struct Merged<'a> {
    pub first: &'a Node<Field>,
    others: Vec<&'a Node<Field>>,
}

impl<'a> Merged<'a> {
    pub(crate) fn key(&self) -> &'a str {
        self.first.response_key()
    }

    pub(crate) fn name(&self) -> &'a str {
        &self.first.name
    }

    pub(crate) fn span(&self) -> Option<SourceSpan> {
        self.first.location()
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = &'a Node<Field>> {
        std::iter::once(self.first).chain(self.others.iter().copied())
    }

    pub(crate) fn selection_sets(&self) -> Vec<&'a SelectionSet> {
        self.fields().map(|field| &field.selection_set).collect()
    }

    /// Equal for the same places in the document.
    pub(crate) fn identity(&self) -> Vec<usize> {
        self.fields().map(|field| std::ptr::from_ref::<Field>(field).addr()).collect()
    }
}

/// `applies` is asked about the type condition of each fragment that is reached.
pub(crate) fn collect_fields<'a>(
    document: &'a ExecutableDocument,
    variables: &JsonMap,
    sets: &[&'a SelectionSet],
    applies: &mut dyn FnMut(&'a str) -> bool,
) -> Vec<Merged<'a>> {
    let mut pending: Vec<&'a Selection> = sets.iter().flat_map(|set| &set.selections).rev().collect();
    let mut merged = IndexMap::with_capacity_and_hasher(pending.len(), foldhash::fast::RandomState::default());
    let mut spread: foldhash::HashSet<&str> = foldhash::HashSet::default();
    while let Some(selection) = pending.pop() {
        let (condition, inner) = match selection {
            _ if !is_included(selection.directives(), variables) => continue,
            Selection::Field(field) => {
                let entry = merged
                    .entry(field.response_key().as_str())
                    .and_modify(|same: &mut Merged<'a>| same.others.push(field));
                entry.or_insert_with(|| Merged { first: field, others: Vec::new() });
                continue;
            }
            Selection::InlineFragment(inline) => (inline.type_condition.as_ref(), &inline.selection_set),
            Selection::FragmentSpread(named) => match document.fragments.get(&named.fragment_name) {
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

fn is_included(directives: &DirectiveList, variables: &JsonMap) -> bool {
    let flag = |name: &str| match directives.get(name)?.specified_argument_by_name("if")?.as_ref() {
        Value::Variable(variable) => variables.get(variable.as_str())?.as_bool(),
        literal => literal.to_bool(),
    };
    directives.is_empty() || (flag("skip") != Some(true) && flag("include") != Some(false))
}
