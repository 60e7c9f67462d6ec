//! Facets: by a field, through links, and in bins.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use bigdecimal::{BigDecimal, RoundingMode};
use serde_json::Value;

use super::lists::window;
use super::{Naive, distinct, exactly};
use crate::reading::data::Term;
use crate::reading::expected::Expected;
use crate::reading::operation::Selection;
use crate::reading::schema::{Count, EX, Range, field_named};
use crate::reading::values::{self, Key, Scalar};

/// Every day on which a date or a moment of these tests falls in UTC.
const DAYS: [&str; 5] = ["1999-12-31", "2019-12-31", "2020-01-01", "2020-02-29", "2020-03-01"];

/// The value that stands for the bin of `value`, which is itself if the facet has no bins.
fn bin(value: Scalar, range: Range, facet: &Selection) -> Option<Scalar> {
    if let (Some(step), Key::Number(number)) = (facet.arguments.get("step"), &value.key) {
        let step: BigDecimal = step.to_string().parse().unwrap();
        let bound = (number / &step).with_scale_round(0, RoundingMode::Floor) * step;
        return values::read(Range::Decimal, &Term::typed(bound, "decimal"));
    }
    let Some(period) = facet.arguments.get("by") else { return Some(value) };
    let start = |day: &&str| values::read(Range::Date, &Term::typed(day, "date")).unwrap().key;
    let day = match value.key {
        Key::Number(_) if range == Range::Period => format!("{}-01-01", value.json.as_str()?),
        Key::Number(_) => DAYS.into_iter().rfind(|day| start(day) <= value.key)?.to_owned(),
        _ => return None,
    };
    let parts = ["YEAR", "MONTH", "DAY"].iter().position(|name| period == name)? + 1;
    let name: Vec<&str> = day.split('-').take(parts + usize::from(day.starts_with('-'))).collect();
    values::read(Range::Period, &Term::typed(name.join("-"), "string"))
}

impl Naive<'_> {
    pub(super) fn facet(&self, nodes: &[Term], selection: &Selection) -> Expected {
        let path: Vec<&str> = selection.arguments["field"].as_str().unwrap().split('.').collect();
        let (&name, links) = path.split_last().unwrap();
        let range = if name == "_type" { Range::Id } else { field_named(name).range };
        let mut groups: BTreeMap<Key, (Value, Vec<Term>)> = BTreeMap::new();
        for node in nodes {
            let holders = links.iter().fold(BTreeSet::from([node.clone()]), |from, link| {
                let most = if field_named(link).count == Count::List { usize::MAX } else { 1 };
                from.iter().flat_map(|node| self.links(node, field_named(link)).into_iter().take(most)).collect()
            });
            let values = holders.iter().flat_map(|holder| self.shown_values(holder, name));
            for value in distinct(values.filter_map(|value| bin(value, range, selection)).collect()) {
                groups.entry(value.key).or_insert((value.json, Vec::new())).1.push(node.clone());
            }
        }
        let mut groups: Vec<(Value, Vec<Term>)> = groups.into_values().collect();
        if !["by", "step"].iter().any(|bins| selection.arguments.contains_key(*bins)) {
            groups.sort_by_key(|(_, members)| Reverse(members.len()));
        }
        let group = |(value, members): (Value, Vec<Term>)| {
            Expected::object(&selection.children, |part| match (part.name.as_str(), &value) {
                ("value", Value::Number(number)) => Expected::Numeral(number.to_string().parse().unwrap()),
                ("value", Value::Bool(flag)) => exactly(flag.to_string()),
                ("value", text) => exactly(text.clone()),
                ("count", _) => exactly(members.len()),
                ("node", _) => match value.as_str().and_then(|iri| iri.strip_prefix(EX)) {
                    Some(local) => self
                        .object(&Term::iri(local), if range.is_link() { range } else { Range::Node }, &part.children)
                        .nullable(),
                    None => exactly(()),
                },
                _ => self.aggregate(&members, &part.children),
            })
        };
        Expected::List(window(groups, selection).into_iter().map(group).collect())
    }

    /// All values of a list, and of a single-valued field the one that it shows.
    fn shown_values(&self, node: &Term, name: &str) -> Vec<Scalar> {
        let all = self.scalars(node, name);
        if name == "_type" || field_named(name).count == Count::List {
            return all;
        }
        let chosen = if field_named(name).range == Range::String { self.preferred(&all) } else { all };
        distinct(chosen).into_iter().take(1).collect()
    }
}
