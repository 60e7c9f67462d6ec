//! `--max-depth` and `--max-fields`, for a document as it would be with its fragments expanded.
//!
//! Each fragment is measured once, so the work is linear in the text however large the expansion.

use std::collections::HashMap;

use apollo_compiler::ast::{Argument, Definition, DirectiveList, Document, Selection, Value};
use apollo_compiler::parser::SourceSpan;
use apollo_compiler::{ExecutableDocument, Name, Node, executable};

use super::{JsonMap, locate};
use crate::error::{Code, RequestError};
use crate::limits::Limits;

/// The most that `--max-depth` can allow. It keeps every recursive walk within a thread's stack.
pub(crate) const DEEPEST: usize = 120;
/// How many fragments may lie within each other, for the same reason.
const DEEPEST_FRAGMENTS: usize = 100;
/// Enough for the deepest selections, fragments and input value together.
pub(super) const PARSER_RECURSION: usize = 3 * DEEPEST + DEEPEST_FRAGMENTS;
/// The bytes that a selection counts for, beside its arguments and directives.
const SELECTION_WEIGHT: usize = 16;
/// Validation looks through an operation's variables at each use of one.
const VARIABLE_COMPARISONS: usize = 100_000_000;

pub(super) fn max_depth(limits: &Limits) -> usize {
    limits.max_depth.min(DEEPEST)
}

/// `what` is the subject of the sentence, with its verb.
pub(super) fn too_deep(what: &str, limits: &Limits) -> RequestError {
    let allows = if limits.max_depth > DEEPEST { "can allow" } else { "allows" };
    let message = format!("{what} nested deeper than the {} levels that --max-depth {allows}", max_depth(limits));
    RequestError::new(Code::LimitExceeded, message)
}

/// The bytes of input that a request may come to once fragments and variables stand wherever they are used.
fn max_weight(limits: &Limits, own_bytes: usize) -> usize {
    let for_selections = limits.max_fields.saturating_mul(8 * SELECTION_WEIGHT);
    limits.max_body.max(own_bytes).saturating_mul(4).saturating_add(for_selections)
}

fn too_heavy() -> RequestError {
    let message =
        "with its fragments and variables expanded, the request is larger than --max-body and --max-fields allow";
    RequestError::new(Code::LimitExceeded, message)
}

#[derive(Clone, Copy, Default)]
struct Nesting {
    fields: usize,
    fragments: usize,
}

#[derive(Clone, Copy, Default)]
struct Size {
    depth: Nesting,
    fields: usize,
    /// In bytes.
    weight: usize,
    variable_uses: usize,
}

impl Size {
    fn add(&mut self, other: Self) {
        self.depth.fields = self.depth.fields.max(other.depth.fields);
        self.depth.fragments = self.depth.fragments.max(other.depth.fragments);
        self.fields = self.fields.saturating_add(other.fields);
        self.weight = self.weight.saturating_add(other.weight);
        self.variable_uses = self.variable_uses.saturating_add(other.variable_uses);
    }
}

enum Fragment<'d> {
    Unmeasured(&'d [Selection], &'d DirectiveList),
    UnderWay,
    Measured(Size),
}

struct Measurer<'d> {
    document: &'d Document,
    limits: &'d Limits,
    fragments: HashMap<&'d Name, Fragment<'d>>,
}

/// Also refuses fragment cycles, which have no size.
pub(super) fn check(document: &Document, text_length: usize, limits: &Limits) -> Result<(), RequestError> {
    let definitions = || document.definitions.iter();
    // Of two fragments with one name, validation reads the first.
    let fragments = definitions().rev().filter_map(Definition::as_fragment_definition);
    let fragments = fragments.map(|it| (&it.name, Fragment::Unmeasured(&it.selection_set, &it.directives))).collect();
    let mut measurer = Measurer { document, limits, fragments };

    let mut all_operations = Size::default();
    let mut comparisons: usize = 0;
    for operation in definitions().filter_map(Definition::as_operation_definition) {
        let mut size = measurer.selections(&operation.selection_set, Nesting::default())?;
        size.add(measurer.inputs(&[], &operation.directives)?);
        for variable in &operation.variables {
            size.add(measurer.inputs(&[], &variable.directives)?);
            variable.default_value.iter().try_for_each(|value| measurer.value(value, 0, &mut size))?;
        }
        if size.fields > limits.max_fields {
            let message = format!(
                "with its fragments expanded, the operation has more than the {} fields that --max-fields allows",
                limits.max_fields
            );
            return Err(measurer.at(RequestError::new(Code::LimitExceeded, message), operation.location()));
        }
        comparisons = comparisons.saturating_add(size.variable_uses.saturating_mul(operation.variables.len()));
        all_operations.add(size);
    }
    if all_operations.weight > max_weight(limits, text_length) || comparisons > VARIABLE_COMPARISONS {
        return Err(too_heavy());
    }
    for fragment in definitions().filter_map(Definition::as_fragment_definition) {
        measurer.fragment(&fragment.name, Nesting::default())?;
    }
    Ok(())
}

impl<'d> Measurer<'d> {
    /// `above` is the nesting around the selections.
    fn selections(&mut self, selections: &'d [Selection], above: Nesting) -> Result<Size, RequestError> {
        let mut total = Size::default();
        for selection in selections {
            let within_field = Nesting { fields: above.fields + 1, ..above };
            let within_fragment = Nesting { fragments: above.fragments + 1, ..above };
            let size = match selection {
                Selection::Field(field) => {
                    self.check_nesting(within_field, field.location())?;
                    let mut size = self.selections(&field.selection_set, within_field)?;
                    size.depth.fields += 1;
                    size.add(Size { fields: 1, ..self.inputs(&field.arguments, &field.directives)? });
                    size
                }
                Selection::InlineFragment(inline) => {
                    self.check_nesting(within_fragment, inline.location())?;
                    let mut size = self.selections(&inline.selection_set, within_fragment)?;
                    size.depth.fragments += 1;
                    size.add(self.inputs(&[], &inline.directives)?);
                    size
                }
                Selection::FragmentSpread(spread) => {
                    self.check_nesting(within_fragment, spread.location())?;
                    let mut size = self.fragment(&spread.fragment_name, within_fragment)?;
                    size.depth.fragments += 1;
                    let Nesting { fields, fragments } = size.depth;
                    let deepest = Nesting { fields: above.fields + fields, fragments: above.fragments + fragments };
                    self.check_nesting(deepest, spread.location())?;
                    size.add(self.inputs(&[], &spread.directives)?);
                    size
                }
            };
            total.add(size);
        }
        Ok(total)
    }

    fn fragment(&mut self, name: &'d Name, above: Nesting) -> Result<Size, RequestError> {
        match self.fragments.get(name) {
            // Validation will say that it is missing.
            None => Ok(Size::default()),
            Some(Fragment::Measured(size)) => Ok(*size),
            Some(Fragment::UnderWay) => {
                let error = RequestError::new(Code::ValidationFailed, format!("the fragment `{name}` spreads itself"));
                Err(self.at(error, name.location()))
            }
            Some(&Fragment::Unmeasured(selections, directives)) => {
                self.fragments.insert(name, Fragment::UnderWay);
                let mut size = self.selections(selections, above)?;
                size.add(self.inputs(&[], directives)?);
                self.fragments.insert(name, Fragment::Measured(size));
                Ok(size)
            }
        }
    }

    fn check_nesting(&self, nesting: Nesting, place: Option<SourceSpan>) -> Result<(), RequestError> {
        if nesting.fields > max_depth(self.limits) {
            return Err(self.at(too_deep("the selections are", self.limits), place));
        }
        if nesting.fragments > DEEPEST_FRAGMENTS {
            let message = format!("fragments are nested over {DEEPEST_FRAGMENTS} deep, which no --max-depth allows");
            return Err(self.at(RequestError::new(Code::LimitExceeded, message), place));
        }
        Ok(())
    }

    fn inputs(&self, arguments: &[Node<Argument>], directives: &DirectiveList) -> Result<Size, RequestError> {
        let mut size = Size { weight: SELECTION_WEIGHT * (1 + directives.len()), ..Size::default() };
        for argument in arguments.iter().chain(directives.iter().flat_map(|directive| &directive.arguments)) {
            size.weight += argument.location().map_or(0, |span| span.node_len());
            self.value(&argument.value, 0, &mut size)?;
        }
        Ok(size)
    }

    /// An object is a level. A list is one only directly inside another, as `[x]` and `x` mean the same.
    fn value(&self, value: &Node<Value>, above: usize, size: &mut Size) -> Result<(), RequestError> {
        if above + usize::from(value.as_object().is_some()) > max_depth(self.limits) {
            return Err(self.at(too_deep("an input value is", self.limits), value.location()));
        }
        match &**value {
            Value::Object(fields) => fields.iter().try_for_each(|(_, field)| self.value(field, above + 1, size)),
            Value::List(items) => {
                items.iter().try_for_each(|item| self.value(item, above + usize::from(item.as_list().is_some()), size))
            }
            other => {
                size.variable_uses += usize::from(other.as_variable().is_some());
                Ok(())
            }
        }
    }

    fn at(&self, error: RequestError, place: Option<SourceSpan>) -> RequestError {
        error.located(locate(&self.document.sources, place))
    }
}

/// Whether a variable's value has more than `levels` levels, counted as in a literal.
pub(super) fn is_deeper(value: &serde_json::Value, levels: usize) -> bool {
    let below = |inner| levels == 0 || is_deeper(inner, levels - 1);
    match value {
        serde_json::Value::Object(fields) => levels == 0 || fields.values().any(below),
        serde_json::Value::Array(items) => {
            items.iter().any(|item| if item.is_array() { below(item) } else { is_deeper(item, levels) })
        }
        _ => false,
    }
}

/// A variable is copied to each place that uses it, so a large one must not be used too often.
pub(super) fn check_variables(
    document: &ExecutableDocument,
    operation: &executable::Operation,
    variables: &JsonMap,
    limits: &Limits,
) -> Result<(), RequestError> {
    if variables.is_empty() {
        return Ok(());
    }
    let weights: HashMap<&str, usize> = variables.iter().map(|(name, value)| (name.as_str(), weight(value))).collect();
    let mut total: usize = 0;
    // This walk does expand fragments, which `check` has found to be affordable.
    let mut pending: Vec<&executable::SelectionSet> = vec![&operation.selection_set];
    while let Some(set) = pending.pop() {
        for selection in &set.selections {
            pending.extend(match selection {
                executable::Selection::Field(field) => {
                    let uses = field.arguments.iter().map(|argument| weight_of_uses(&argument.value, &weights));
                    total = uses.fold(total, usize::saturating_add);
                    Some(&field.selection_set)
                }
                executable::Selection::InlineFragment(inline) => Some(&inline.selection_set),
                executable::Selection::FragmentSpread(spread) => {
                    spread.fragment_def(document).map(|fragment| &fragment.selection_set)
                }
            });
        }
    }
    if total > max_weight(limits, weights.values().sum()) { Err(too_heavy()) } else { Ok(()) }
}

fn weight_of_uses(literal: &Value, weights: &HashMap<&str, usize>) -> usize {
    match literal {
        Value::Variable(name) => weights.get(name.as_str()).copied().unwrap_or_default(),
        Value::List(items) => items.iter().map(|item| weight_of_uses(item, weights)).fold(0, usize::saturating_add),
        Value::Object(fields) => {
            fields.iter().map(|(_, it)| weight_of_uses(it, weights)).fold(0, usize::saturating_add)
        }
        _ => 0,
    }
}

/// About the bytes of its JSON.
fn weight(value: &serde_json::Value) -> usize {
    4 + match value {
        serde_json::Value::String(text) => text.len(),
        serde_json::Value::Number(number) => number.as_str().len(),
        serde_json::Value::Array(items) => items.iter().map(weight).sum(),
        serde_json::Value::Object(fields) => fields.iter().map(|(name, field)| name.len() + weight(field)).sum(),
        serde_json::Value::Null | serde_json::Value::Bool(_) => 0,
    }
}
