//! Counts, statistics and facets.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use bigdecimal::{BigDecimal, ToPrimitive};
use serde_json::Value;

use super::lists::window;
use super::{Naive, distinct, exactly};
use crate::reading::data::Term;
use crate::reading::expected::Expected;
use crate::reading::operation::Selection;
use crate::reading::values::{self, Key, Scalar};

impl Naive<'_> {
    pub(super) fn aggregate(&self, nodes: &[Term], selections: &[Selection]) -> Expected {
        let aggregate = Expected::object(selections, |summary| match summary.name.as_str() {
            "count" => exactly(nodes.len()),
            "facet" => self.facet(nodes, summary),
            function => Expected::object(&summary.children, |field| self.summary(nodes, function, &field.name)),
        });
        aggregate.warned("VALUE_MISMATCH", false, true)
    }

    fn summary(&self, nodes: &[Term], function: &str, name: &str) -> Expected {
        let values: Vec<Scalar> = nodes.iter().flat_map(|node| distinct(self.scalars(node, name))).collect();
        let numbers =
            values.iter().filter_map(|value| if let Key::Number(number) = &value.key { Some(number) } else { None });
        let sum: BigDecimal = numbers.sum();
        let sorted = distinct(values.clone());
        match function {
            _ if values.is_empty() => exactly(()),
            "min" => exactly(sorted[0].json.clone()),
            "max" => exactly(sorted[sorted.len() - 1].json.clone()),
            "sum" => exactly(values::number(&sum)),
            _ => Expected::Near(sum.to_f64().unwrap() / values.len() as f64),
        }
    }

    fn facet(&self, nodes: &[Term], selection: &Selection) -> Expected {
        let name = selection.arguments["field"].as_str().unwrap();
        let mut groups: BTreeMap<Key, (Value, Vec<Term>)> = BTreeMap::new();
        for node in nodes {
            for value in distinct(self.scalars(node, name)) {
                groups.entry(value.key).or_insert((value.json, Vec::new())).1.push(node.clone());
            }
        }
        let mut groups: Vec<(Value, Vec<Term>)> = groups.into_values().collect();
        groups.sort_by_key(|(_, members)| Reverse(members.len()));
        let group = |(value, members): (Value, Vec<Term>)| {
            Expected::object(&selection.children, |part| match (part.name.as_str(), &value) {
                ("value", Value::Number(number)) => Expected::Numeral(number.to_string().parse().unwrap()),
                ("value", Value::Bool(flag)) => exactly(flag.to_string()),
                ("value", text) => exactly(text.clone()),
                ("count", _) => exactly(members.len()),
                _ => self.aggregate(&members, &part.children),
            })
        };
        Expected::List(window(groups, selection).into_iter().map(group).collect())
    }
}
