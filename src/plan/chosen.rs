//! Which resources an update or a delete is for: `_id` with `if`, or `where`.

use apollo_compiler::ast::Value;
use serde_json::Value as Json;

use super::arguments::items;
use super::{Condition, Instances, Planned, Planner};
use crate::graphql::{JsonMap, Merged};
use crate::model::{Generated, Link, TypeId};
use crate::rdf::Term;

#[derive(Debug)]
pub(crate) struct Chosen<'a> {
    pub target: TypeId,
    pub instances: Instances<'a>,
    pub by: Choosing<'a>,
}

#[derive(Debug)]
pub(crate) enum Choosing<'a> {
    Id { nodes: Vec<Term>, precondition: Option<Condition<'a>> },
    Where(Condition<'a>),
}

impl Chosen<'_> {
    pub(crate) fn named(&self) -> &[Term] {
        match &self.by {
            Choosing::Id { nodes, .. } => nodes,
            Choosing::Where(_) => &[],
        }
    }

    pub(crate) fn is_by_filter(&self) -> bool {
        matches!(self.by, Choosing::Where(_))
    }
}

impl<'a> Planner<'a> {
    pub(super) fn chosen(
        &mut self,
        kind: Generated,
        target: TypeId,
        field: &Merged<'a>,
        arguments: &JsonMap,
    ) -> Planned<Chosen<'a>> {
        let by = match kind.of_one() {
            Some(_) => {
                Choosing::Where(self.guarding_argument("where", target, field, arguments)?.unwrap_or(Condition::NEVER))
            }
            None => {
                // A blank node that is gone is no instance, and so deleting it again is no error.
                let node = |id: &Json| match id.as_str().and_then(|text| text.strip_prefix("_:")) {
                    Some(label) if kind == Generated::Delete => Ok(Term::blank(label)),
                    _ => self.id(id, "_id"),
                };
                let nodes = arguments.get("_id").into_iter().flat_map(items).map(node).collect::<Result<_, _>>()?;
                Choosing::Id { nodes, precondition: self.guarding_argument("if", target, field, arguments)? }
            }
        };
        Ok(Chosen { target, instances: self.scope.instances(target), by })
    }

    /// A query drops what is omitted or null, but here that would widen a write. `None` if it is not written at all.
    fn guarding_argument(
        &mut self,
        name: &str,
        target: TypeId,
        field: &Merged<'a>,
        arguments: &JsonMap,
    ) -> Planned<Option<Condition<'a>>> {
        let Some(written) = field.first.specified_argument_by_name(name) else { return Ok(None) };
        if let Some(variable) = omitted_variable(written, self.inputs.variables) {
            return Err(
                self.bad(name, format_args!("the variable `${variable}` is omitted, which would widen this write"))
            );
        }
        let filter = arguments.get(name).filter(|filter| !has_null(filter));
        let filter = filter.ok_or_else(|| self.bad(name, "it holds a null, which would widen this write"))?;
        self.strict_filter(Link::Type(target), filter, name).map(Some)
    }
}

fn omitted_variable<'v>(written: &'v Value, variables: &JsonMap) -> Option<&'v str> {
    match written {
        Value::Variable(name) => Some(name.as_str()).filter(|name| !variables.contains_key(*name)),
        Value::List(items) => items.iter().find_map(|item| omitted_variable(item, variables)),
        Value::Object(fields) => fields.iter().find_map(|(_, field)| omitted_variable(field, variables)),
        _ => None,
    }
}

fn has_null(filter: &Json) -> bool {
    match filter {
        Json::Array(items) => items.iter().any(has_null),
        Json::Object(fields) => fields.values().any(has_null),
        other => other.is_null(),
    }
}
