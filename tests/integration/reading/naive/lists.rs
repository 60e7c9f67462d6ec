//! Order, windows and connections.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use icu_collator::Collator;
use icu_locale::Locale;
use serde_json::{Value, json};

use super::statements::first_language;
use super::{Naive, exactly, is_resource};
use crate::reading::data::{MOST_BLANK_NODES, Term};
use crate::reading::expected::Expected;
use crate::reading::operation::Selection;
use crate::reading::schema::{Count, Range, field_named};
use crate::reading::values::{Key, Scalar};

/// Each is a rank for every blank node.
pub(super) const BLANK_ORDERS: [[usize; MOST_BLANK_NODES]; 6] =
    [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

pub(super) fn id_key(node: &Term, blank_order: &[usize]) -> Key {
    if let Term::Blank(number) = node { Key::Blank(blank_order[*number]) } else { Key::Text(node.text().unwrap()) }
}

pub(super) fn window<T>(items: Vec<T>, selection: &Selection) -> Vec<T> {
    let (offset, limit) = (selection.number("offset").unwrap_or(0), selection.number("limit").unwrap_or(usize::MAX));
    items.into_iter().skip(offset).take(limit).collect()
}

pub(super) fn is_descending(selection: &Selection) -> bool {
    selection.arguments.get("order") == Some(&json!("DESC"))
}

impl Naive<'_> {
    pub(super) fn list(
        &self,
        nodes: BTreeSet<Term>,
        range: Range,
        selection: &Selection,
        item: fn(Expected) -> Expected,
    ) -> Expected {
        let pages: BTreeSet<Vec<Term>> =
            self.orders(nodes, range, selection).into_iter().map(|order| window(order, selection)).collect();
        let page =
            |page: &Vec<Term>| page.iter().map(|node| item(self.object(node, range, &selection.children))).collect();
        Expected::AnyOf(pages.iter().map(page).map(Expected::List).collect())
    }

    /// Every right order of the nodes that the selection's arguments keep.
    pub fn orders(&self, nodes: BTreeSet<Term>, range: Range, selection: &Selection) -> BTreeSet<Vec<Term>> {
        let nodes = self.filtered(nodes, range, selection);
        let entries = selection.arguments.get("orderBy").map_or(&[][..], |entries| entries.as_array().unwrap());
        let sorted = |blank_order: &[usize], of_links: &[usize]| {
            let mut nodes = nodes.clone();
            nodes.sort_by_key(|node| (!is_resource(node), id_key(node, blank_order)));
            if entries.is_empty() && is_descending(selection) {
                nodes.reverse();
            }
            let ranks = |entry: &Value| if entry.get("_id").is_some() { blank_order } else { of_links };
            nodes.sort_by(|a, b| {
                entries
                    .iter()
                    .map(|entry| self.compare([a, b], range, entry, ranks(entry)))
                    .fold(Ordering::Equal, Ordering::then)
            });
            nodes
        };
        let has_blank_nodes = self.quads.iter().any(|quad| quad.subject.is_blank() || quad.object.is_blank());
        let blank_orders = BLANK_ORDERS.iter().take(if has_blank_nodes { BLANK_ORDERS.len() } else { 1 });
        // Blank nodes have no order among themselves, so as the sort keys of other nodes they may also all tie.
        blank_orders.flat_map(|order| [sorted(order, order), sorted(order, &[0; MOST_BLANK_NODES])]).collect()
    }

    fn compare(&self, [a, b]: [&Term; 2], range: Range, entry: &Value, blank_order: &[usize]) -> Ordering {
        let descends = entry.to_string().contains("DESC");
        let first = |node| {
            let keys = self.sort_keys(node, range, entry, blank_order).into_iter();
            if descends { keys.max() } else { keys.min() }
        };
        match (first(a), first(b)) {
            (Some(a), Some(b)) if descends => b.cmp(&a),
            (Some(a), Some(b)) => a.cmp(&b),
            (a, b) => a.is_none().cmp(&b.is_none()),
        }
    }

    /// All that a node is sorted by.
    pub fn describe_place(&self, node: &Term, range: Range, selection: &Selection) -> String {
        let entries = selection.arguments.get("orderBy").into_iter().flat_map(|entries| entries.as_array().unwrap());
        format!("{:?}", entries.map(|entry| self.sort_keys(node, range, entry, &BLANK_ORDERS[0])).collect::<Vec<_>>())
    }

    fn sort_keys(&self, node: &Term, range: Range, entry: &Value, blank_order: &[usize]) -> Vec<Key> {
        let (name, inner) = entry.as_object().unwrap().iter().next().unwrap();
        match name.as_str() {
            "_id" => return vec![id_key(node, blank_order)],
            "_label" => return self.text_keys(&self.labels(node, range), entry),
            "_locale" => return Vec::new(),
            _ => {}
        }
        let field = field_named(name.trim_end_matches("_by"));
        match field.range {
            Range::Link(_) if field.count == Count::List && field.name == name => {
                vec![Key::Number((self.links(node, field).len() as u64).into())]
            }
            Range::Link(_) => self
                .links(node, field)
                .iter()
                .flat_map(|link| self.sort_keys(link, field.range, inner, blank_order))
                .collect(),
            Range::String => self.text_keys(&self.scalars(node, name), entry),
            _ => self.scalars(node, name).into_iter().map(|value| value.key).collect(),
        }
    }

    fn text_keys(&self, values: &[Scalar], entry: &Value) -> Vec<Key> {
        let Some(locale) = ["de", "fr", "sv"].into_iter().find(|locale| entry["_locale"] == *locale) else {
            return self.preferred(values).into_iter().map(|value| value.key).collect();
        };
        let collator = Collator::try_new(locale.parse::<Locale>().unwrap().into(), Default::default()).unwrap();
        let key = |value: Scalar| {
            let (text, mut bytes) = (value.json.as_str().unwrap(), Vec::new());
            collator.write_sort_key_to(text, &mut bytes).unwrap();
            Key::Text(bytes.into_iter().map(char::from).chain(['\0']).chain(text.chars()).collect())
        };
        first_language(values, &[locale]).unwrap_or_else(|| self.preferred(values)).into_iter().map(key).collect()
    }

    pub(super) fn connection(&self, owner: &'static str, selection: &Selection) -> Expected {
        let connection = |order: &Vec<Term>| {
            let (first, last) =
                (selection.number("first").unwrap_or(usize::MAX), selection.number("last").unwrap_or(usize::MAX));
            let page = &order[..first.min(order.len())];
            let page = &page[page.len().saturating_sub(last)..];
            let object = |node: &Term, of: &Selection| self.object(node, Range::Link(owner), &of.children).nullable();
            Expected::object(&selection.children, |part| match part.name.as_str() {
                "totalCount" => exactly(order.len()),
                "nodes" => Expected::List(page.iter().map(|node| object(node, part)).collect()),
                "edges" => Expected::List(
                    page.iter().map(|node| Expected::object(&part.children, |of| object(node, of))).collect(),
                ),
                _ => Expected::object(&part.children, |flag| {
                    exactly(order.len() > if flag.name == "hasNextPage" { first } else { last })
                }),
            })
        };
        Expected::AnyOf(
            self.orders(self.instances(owner), Range::Link(owner), selection).iter().map(connection).collect(),
        )
    }
}
