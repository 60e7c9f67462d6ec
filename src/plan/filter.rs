//! The argument `where` as a condition.
//!
//! Throughout, `at` is the path to the value, for error messages.

use std::borrow::Cow;

use serde_json::Value as Json;

use super::arguments::{ONLY_OMITTED, given, items};
use super::condition::fold_case;
use super::{Condition, Operator, Planned, Planner, Traversal, ValueTest, sorted, unknown_field};
use crate::error::RequestError;
use crate::graphql::JsonMap;
use crate::literal::{Comparison, Scalar, Value};
use crate::model::{Field, Leaf, Link, Range};
use crate::rdf::Term;

/// Compiling a regular expression costs about as much as planning this many fields.
const STEPS_A_REGEX: usize = 2_000;

/// `None` is a condition that is dropped, because omitted variables left it no operator.
pub(super) type Filter<'a> = Option<Condition<'a>>;

impl<'a> Planner<'a> {
    /// The arguments `_id` and `where` of a list of `link`.
    pub(super) fn filter(&mut self, link: Link, arguments: &JsonMap) -> Planned<Condition<'a>> {
        let mut parts = Vec::new();
        if let Some(ids) = given(arguments, "_id") {
            parts.push(Condition::one_of(self.ids(ids, "_id")?));
        }
        if let Some(filter) = given(arguments, "where") {
            parts.extend(self.resource(link, self.object(filter, "where")?, "where", false)?);
        }
        Ok(Condition::all(parts))
    }

    /// A filter that decides what may be read or written. No part of it is dropped: one that says nothing is an error.
    pub(super) fn strict_filter(&mut self, link: Link, filter: &Json, at: &str) -> Planned<Condition<'a>> {
        let was_strict = std::mem::replace(&mut self.is_strict, true);
        let planned = self.object(filter, at).and_then(|filter| self.resource(link, filter, at, false));
        let planned = planned.and_then(|planned| self.unless_dropped(planned, at));
        self.is_strict = was_strict;
        Ok(planned?.unwrap_or(Condition::NEVER))
    }

    pub(super) fn unless_dropped(&self, filter: Filter<'a>, at: &str) -> Planned<Filter<'a>> {
        match filter {
            None if self.is_strict => Err(self.bad(at, "it sets no condition; `{_id: {exists: true}}` means all")),
            filter => Ok(filter),
        }
    }

    pub(super) fn object<'j>(&self, input: &'j Json, at: &str) -> Planned<&'j JsonMap> {
        input.as_object().ok_or_else(|| self.null(at))
    }

    fn null(&self, at: &str) -> RequestError {
        self.bad(at, "null is not an operand; leave it out, or ask for missing values with `exists: false` or `_not`")
    }

    /// A `T_where` or `_Node_where`. Only one that stands directly under a link may have a `_count`.
    pub(super) fn resource(&mut self, link: Link, filter: &JsonMap, at: &str, under_link: bool) -> Planned<Filter<'a>> {
        let mut parts = Vec::new();
        for (name, input) in filter.iter().filter(|(name, _)| *name != ONLY_OMITTED) {
            self.spend(1)?;
            let at = &format!("{at}.{name}");
            if input.is_null() {
                return Err(self.null(at));
            }
            let part = match name.as_str() {
                "_and" | "_or" => self.junction(link, items(input), at, name == "_and")?,
                "_not" => self.resource(link, self.object(input, at)?, at, false)?.map(Condition::negated),
                "_count" if under_link => continue,
                "_count" => return Err(self.bad(at, "`_count` counts a link's values, so it goes directly under one")),
                "_id" => self.existential(None, input, at, |test| test)?,
                "_type" => {
                    let types = self.scope.classes_of(link);
                    self.existential(None, input, at, |test| Condition::has(types, test))?
                }
                "_value" => {
                    let text = Some(Cow::Owned(Leaf::plain(Scalar::String)));
                    self.existential(text, input, at, |test| Condition::all(vec![Condition::LITERAL, test]))?
                }
                _ => self.field(link, name, input, at)?,
            };
            parts.extend(self.unless_dropped(part, at)?);
        }
        Ok((!parts.is_empty()).then(|| Condition::all(parts)))
    }

    fn junction(&mut self, link: Link, filters: &[Json], at: &str, is_and: bool) -> Planned<Filter<'a>> {
        let mut parts = Vec::new();
        for (index, filter) in filters.iter().enumerate() {
            let at = &format!("{at}[{index}]");
            let part = self.resource(link, self.object(filter, at)?, at, false)?;
            parts.extend(self.unless_dropped(part, at)?);
        }
        let is_dropped = parts.is_empty() && (self.is_strict || !filters.is_empty());
        Ok((!is_dropped).then(|| if is_and { Condition::all(parts) } else { Condition::any(parts) }))
    }

    fn field(&mut self, link: Link, name: &str, input: &Json, at: &str) -> Planned<Filter<'a>> {
        let own = if let Link::Type(owner) = link { self.scope.field_to_compare(owner, name) } else { None };
        match own {
            Some((field, traversal)) => self.field_condition(field, traversal, input, at),
            None => self.browsing_condition(link, name, input, at),
        }
    }

    /// `traversal` leads to values of the field's range.
    pub(super) fn field_condition(
        &mut self,
        field: &'a Field,
        traversal: Traversal<'a>,
        input: &Json,
        at: &str,
    ) -> Planned<Filter<'a>> {
        match &field.range {
            Range::Leaf(leaf) => {
                self.existential(Some(Cow::Borrowed(leaf)), input, at, |test| Condition::has(traversal, test))
            }
            Range::Link(target) => self.link(traversal, *target, self.object(input, at)?, at),
        }
    }

    fn link(&mut self, traversal: Traversal<'a>, target: Link, filter: &JsonMap, at: &str) -> Planned<Filter<'a>> {
        let rest = self.resource(target, filter, at, true)?;
        let has_rest = rest.is_some() || filter.is_empty();
        let matching = Condition::all(std::iter::once(self.fits_link(&traversal, target)).chain(rest).collect());
        if let Some(count) = filter.get("_count") {
            let at = &format!("{at}._count");
            let count = self.object(count, at)?;
            let operators = self.operators(&Leaf::plain(Scalar::Int), count, at, false)?;
            match (operators.is_empty(), self.exists(count, at)?) {
                (true, None) => drop(self.unless_dropped(None, at)?),
                (true, Some(exists)) => return Ok(Some(holds_if(exists, Condition::has(traversal, matching)))),
                (false, exists) => {
                    let counted = Condition::Count(traversal, Box::new(matching), operators);
                    return Ok(Some(holds_if(exists.unwrap_or(true), counted)));
                }
            }
        }
        Ok(has_rest.then(|| Condition::has(traversal, matching)))
    }

    /// What a term must be to count as a value of a link.
    pub(super) fn fits_link(&self, traversal: &Traversal<'a>, target: Link) -> Condition<'a> {
        if traversal.may_give_literals() && !self.allows_literals(target) {
            Condition::RESOURCE
        } else {
            Condition::ALWAYS
        }
    }

    /// An object of operators on the values of `leaf`, or without one on identities. `some_value` turns what one
    /// value must meet into a condition on the resource.
    fn existential(
        &mut self,
        leaf: Option<Cow<'a, Leaf>>,
        input: &Json,
        at: &str,
        some_value: impl FnOnce(Condition<'a>) -> Condition<'a>,
    ) -> Planned<Filter<'a>> {
        let filter = self.object(input, at)?;
        let exists = self.exists(filter, at)?;
        let (test, has_operators) = match leaf {
            Some(leaf) => self.value(leaf, filter, at)?,
            None => self.identity(filter, at)?,
        };
        let says_something = has_operators || exists.is_some();
        self.unless_dropped(says_something.then(|| holds_if(exists.unwrap_or(true), some_value(test))), at)
    }

    fn exists(&self, filter: &JsonMap, at: &str) -> Planned<Option<bool>> {
        let Some(exists) = filter.get("exists") else { return Ok(None) };
        exists.as_bool().map(Some).ok_or_else(|| self.null(&format!("{at}.exists")))
    }

    /// The operators of `_id` and `_type`, and whether there were any.
    fn identity(&mut self, filter: &JsonMap, at: &str) -> Planned<(Condition<'a>, bool)> {
        let mut parts = Vec::new();
        let mut names_some = false;
        for (name, operand) in filter {
            let is_wanted = match name.as_str() {
                "eq" | "in" => true,
                "neq" | "notIn" => false,
                _ => continue,
            };
            let at = &format!("{at}.{name}");
            if operand.is_null() {
                return Err(self.null(at));
            }
            names_some |= is_wanted;
            parts.push(holds_if(is_wanted, Condition::one_of(self.ids(operand, at)?)));
        }
        let has_operators = !parts.is_empty();
        if !names_some {
            parts.push(Condition::RESOURCE);
        }
        Ok((Condition::all(parts), has_operators))
    }

    /// The operators of a leaf, and whether there were any.
    fn value(&mut self, leaf: Cow<'a, Leaf>, filter: &JsonMap, at: &str) -> Planned<(Condition<'a>, bool)> {
        let ignore_case = filter.get("ignoreCase") == Some(&Json::Bool(true));
        let language = filter.get("lang").and_then(Json::as_str).map(str::to_owned);
        let operators = self.operators(&leaf, filter, at, ignore_case)?;
        let mut as_number = None;
        if let Some(input) = filter.get("asNumber") {
            let number = Cow::Owned(Leaf { template: leaf.template.clone(), ..Leaf::plain(Scalar::Decimal) });
            as_number = self.existential(Some(number), input, &format!("{at}.asNumber"), |test| test)?;
        }
        let has_operators = !operators.is_empty() || as_number.is_some();
        let test = Condition::Value(ValueTest { leaf, language, ignore_case, operators });
        Ok((Condition::all(std::iter::once(test).chain(as_number).collect()), has_operators))
    }

    fn operators(&mut self, leaf: &Leaf, filter: &JsonMap, at: &str, fold: bool) -> Planned<Vec<Operator>> {
        let mut operators = Vec::new();
        for (name, operand) in filter {
            if matches!(name.as_str(), "exists" | "ignoreCase" | "lang" | "asNumber" | ONLY_OMITTED) {
                continue;
            }
            let at = &format!("{at}.{name}");
            let operands = self.operands(leaf, operand, at, fold && name != "regex")?;
            let compared = |comparison, bound: &Value| {
                let on_scale = leaf.scale.zip(operand.as_str()).and_then(|(scale, text)| {
                    scale.bound(comparison, text).map(|(comparison, bound)| Operator::OnScale(scale, comparison, bound))
                });
                on_scale.unwrap_or_else(|| Operator::Compare(comparison, bound.clone()))
            };
            operators.push(match (name.as_str(), operands.as_slice()) {
                ("eq" | "in", _) => Operator::In(operands),
                ("neq" | "notIn", _) => Operator::NotIn(operands),
                ("gt", [bound]) => compared(Comparison::Greater, bound),
                ("gte", [bound]) => compared(Comparison::GreaterOrEqual, bound),
                ("lt", [bound]) => compared(Comparison::Less, bound),
                ("lte", [bound]) => compared(Comparison::LessOrEqual, bound),
                ("contains", [part]) => Operator::Contains(part.text().into_owned()),
                ("startsWith", [part]) => Operator::StartsWith(part.text().into_owned()),
                ("endsWith", [part]) => Operator::EndsWith(part.text().into_owned()),
                ("regex", [pattern]) => {
                    self.spend(STEPS_A_REGEX)?;
                    let regex = Operator::regex(&pattern.text(), fold)
                        .map_err(|error| self.bad(at, format_args!("not a usable regular expression: {error}")))?;
                    if let Operator::Regex { is_large: true, .. } = regex {
                        self.spend(STEPS_A_REGEX * super::condition::LARGE_REGEX_FACTOR)?;
                    }
                    regex
                }
                _ => return Err(unknown_field(name)),
            });
        }
        Ok(operators)
    }

    /// Sorted and distinct.
    fn operands(&mut self, leaf: &Leaf, input: &Json, at: &str, fold: bool) -> Planned<Vec<Value>> {
        if input.is_null() {
            return Err(self.null(at));
        }
        let is_id = leaf.scalar == Scalar::Id && leaf.template.is_none();
        if is_id && leaf.holds_iris {
            return Ok(sorted(self.ids(input, at)?.into_iter().map(Value::Text)));
        }
        self.spend(items(input).len())?;
        let mut operands = Vec::new();
        for item in items(input) {
            let value = leaf.scalar.input(item).map_err(|problem| self.bad(at, problem))?;
            // An ID field of plain text may hold IRIs all the same.
            let expanded = is_id.then(|| self.model.prefixes.expand(&value.text())).flatten();
            operands.extend(expanded.map(|iri| Value::Text(Term::iri(iri))));
            operands.push(if fold { fold_case(&value) } else { value });
        }
        Ok(sorted(operands))
    }
}

fn holds_if(is_wanted: bool, condition: Condition<'_>) -> Condition<'_> {
    if is_wanted { condition } else { condition.negated() }
}
