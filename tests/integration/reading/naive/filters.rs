//! The arguments `_id` and `where`.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

use super::lists::{BLANK_ORDERS, id_key};
use super::{Naive, is_resource};
use crate::reading::data::Term;
use crate::reading::operation::Selection;
use crate::reading::schema::{Field, Range, field_named, type_named};
use crate::reading::values::{self, Scalar, expand};

impl Naive<'_> {
    pub(super) fn filtered(&self, nodes: BTreeSet<Term>, range: Range, selection: &Selection) -> Vec<Term> {
        let is_listed = |node: &Term, ids: &Value| {
            ids.as_array().unwrap().iter().any(|id| Some(expand(id.as_str().unwrap())) == node.text())
        };
        let keeps = |node: &Term| {
            selection.arguments.get("_id").is_none_or(|ids| is_listed(node, ids))
                && selection.arguments.get("where").and_then(|filter| self.holds(node, range, filter)) != Some(false)
        };
        nodes.into_iter().filter(keeps).collect()
    }

    /// `None` if the filter has no operator, and so is dropped.
    fn holds(&self, node: &Term, range: Range, filter: &Value) -> Option<bool> {
        let conditions = filter.as_object().unwrap().iter().filter_map(|(name, condition)| {
            let operands =
                || condition.as_array().unwrap().iter().filter_map(|operand| self.holds(node, range, operand));
            let operators = || condition.as_object().unwrap();
            match name.as_str() {
                "_count" => None,
                "_not" => self.holds(node, range, condition).map(|holds| !holds),
                "_and" => operands().reduce(|a, b| a && b),
                "_or" if *condition == json!([]) => Some(false),
                "_or" => operands().reduce(|a, b| a || b),
                "_id" => {
                    let id = Scalar { key: id_key(node, &BLANK_ORDERS[0]), json: Value::Null, language: "" };
                    values::condition(Range::Id, &Vec::from_iter(is_resource(node).then_some(id)), operators())
                }
                "_value" => {
                    let text = values::read(Range::String, node).filter(|_| !is_resource(node));
                    values::condition(Range::String, &Vec::from_iter(text), operators())
                }
                "_type" => values::condition(Range::Id, &self.scalars(node, name), operators()),
                "_label" => values::condition(Range::String, &self.labels(node, range), operators()),
                "_search" => {
                    self.matches_search(node, if let Range::Link(owner) = range { owner } else { "" }, operators())
                }
                "_as" => {
                    let is_one = |(name, filter): (&String, &Value)| {
                        let owner = type_named(name);
                        self.instances(owner).contains(node)
                            && self.holds(node, Range::Link(owner), filter) != Some(false)
                    };
                    operators().iter().map(is_one).reduce(|a, b| a && b)
                }
                _ if name.ends_with("_transitive") => {
                    let field = field_named(name.trim_end_matches("_transitive"));
                    self.link_holds(node, field, self.distances(node, field).into_keys().collect(), operators())
                }
                _ if field_named(name).range.is_link() => {
                    self.link_holds(node, field_named(name), self.links(node, field_named(name)), operators())
                }
                _ => values::condition(field_named(name).range, &self.scalars(node, name), operators()),
            }
        });
        conditions.reduce(|a, b| a && b)
    }

    fn link_holds(
        &self,
        node: &Term,
        field: Field,
        links: BTreeSet<Term>,
        condition: &Map<String, Value>,
    ) -> Option<bool> {
        let rest = Value::Object(condition.clone());
        let meeting = links.iter().filter(|link| self.holds(link, field.range, &rest) != Some(false)).count();
        let count = Vec::from_iter(values::read(Range::Int, &Term::typed(meeting, "int")));
        let counted = condition
            .get("_count")
            .and_then(|bounds| values::condition(Range::Int, &count, bounds.as_object().unwrap()));
        // Whether a filter is dropped does not depend on the node that it is tried on.
        let has_operators = condition.is_empty() || self.holds(node, field.range, &rest).is_some();
        counted.or(has_operators.then_some(meeting > 0))
    }
}
