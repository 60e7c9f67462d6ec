//! Labels, graphs, and links followed to any depth.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::lists::{BLANK_ORDERS, id_key, window};
use super::statements::first_language;
use super::{Naive, distinct, exactly};
use crate::reading::data::Term;
use crate::reading::expected::Expected;
use crate::reading::operation::Selection;
use crate::reading::schema::{EX, FIELDS, Field, Path, Range, is_a};
use crate::reading::values::{self, Scalar};

impl Naive<'_> {
    pub(super) fn label_rank(&self, field: Field) -> Option<usize> {
        match field.path {
            Path::Own => self.label_predicates.iter().position(|predicate| *predicate == field.name),
            Path::Qualified(own) if field.range.is_string() => {
                self.label_predicates.iter().position(|other| *other == own)
            }
            Path::Label(rank, _) if self.label_predicates.is_empty() => Some(rank),
            _ => None,
        }
    }

    /// The values that a node's `_label` chooses from, where it is reached as `range`.
    pub(super) fn labels(&self, node: &Term, range: Range) -> Vec<Scalar> {
        let has = |field: &&Field| match range {
            Range::Link(target) if is_a(target, field.owner) => true,
            _ => range.possible().into_iter().any(|own| is_a(own, field.owner) && self.instances(own).contains(node)),
        };
        let published = FIELDS.iter().filter(has).filter(|_| self.label_predicates.is_empty());
        let mut ranked: BTreeMap<usize, BTreeSet<Term>> =
            published.filter_map(|&field| Some((self.label_rank(field)?, self.terms(node, field)))).collect();
        ranked.extend(self.label_predicates.iter().map(|predicate| self.objects(node, predicate)).enumerate());
        let read = |terms: BTreeSet<Term>| terms.iter().filter_map(|term| values::read(Range::String, term)).collect();
        ranked.into_values().map(read).find(|values: &Vec<Scalar>| !values.is_empty()).unwrap_or_default()
    }

    pub(super) fn label(&self, node: &Term, range: Range, selection: &Selection) -> Expected {
        let all = self.labels(node, range);
        let chosen = match selection.arguments.get("lang").and_then(Value::as_array) {
            Some(tags) => {
                first_language(&all, &Vec::from_iter(tags.iter().filter_map(Value::as_str))).unwrap_or_default()
            }
            None => self.preferred(&all),
        };
        exactly(distinct(chosen).first().map(|value| value.json.clone()))
    }

    pub(super) fn graphs(&self, node: &Term) -> Expected {
        let about = self.quads.iter().filter(|quad| quad.subject == *node && quad.graph != 0);
        let names: BTreeSet<String> = about.map(|quad| format!("{EX}graph{}", quad.graph)).collect();
        exactly(Vec::from_iter(names))
    }

    /// The resources one or more steps away, each with its least number of steps.
    pub(super) fn distances(&self, start: &Term, field: Field) -> BTreeMap<Term, usize> {
        let (mut distances, mut level) = (BTreeMap::new(), self.links(start, field));
        for distance in 1.. {
            level.retain(|node| !distances.contains_key(node));
            if level.is_empty() {
                break;
            }
            distances.extend(level.iter().map(|node| (node.clone(), distance)));
            level = level.iter().flat_map(|node| self.links(node, field)).collect();
        }
        distances
    }

    pub(super) fn transitive(&self, start: &Term, field: Field, selection: &Selection) -> Expected {
        let mut distances = self.distances(start, field);
        distances.retain(|_, distance| *distance <= selection.number("maxDepth").unwrap_or(usize::MAX));
        let kept = self.filtered(distances.keys().cloned().collect(), field.range, selection);
        let page = |blank_order: &[usize; 3]| {
            let mut nodes = kept.clone();
            nodes.sort_by_key(|node| (distances[node], id_key(node, blank_order)));
            window(nodes, selection)
        };
        let pages: BTreeSet<Vec<Term>> = BLANK_ORDERS.iter().map(page).collect();
        let shown =
            |page: &Vec<Term>| page.iter().map(|node| self.object(node, field.range, &selection.children)).collect();
        Expected::AnyOf(pages.iter().map(shown).map(Expected::List).collect()).warned("VALUE_MISMATCH", false, true)
    }
}
