//! Counts and statistics.

use bigdecimal::{BigDecimal, ToPrimitive};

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
}
