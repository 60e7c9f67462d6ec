//! The parts of random operations that search and browse.

use serde_json::{Value, json};

use super::{Generator, LANGUAGE_RANGES};
use crate::reading::operation::Selection;
use crate::reading::schema::{Count, Field, Range, TYPES, fields_of};
use crate::reading::setup::{PROVENANCE, Place, Setup};

const SEARCHES: [&str; 16] = [
    "ann",
    "a",
    "HAN",
    "emile",
    "É",
    "b ann",
    "ann hanna b",
    "hanna an",
    "an hanna",
    "mass",
    "ian",
    "9 5",
    "都",
    "19",
    "*",
    "b b",
];

/// `peers` is left out: where a literal stands under both its predicates, a path leads on from that literal.
pub(super) fn is_transitive(field: Field) -> bool {
    ["friend", "knows", "circle", "people", "sociable"].contains(&field.name)
}

impl Generator<'_> {
    /// An endpoint's blank node has no graphs or annotations, and a walk may count it once for each resource that leads to it.
    pub fn for_setup(self, setup: &Setup) -> Self {
        let knows_blank_nodes = !self.has_blank_nodes
            || setup.services.iter().all(|place| matches!(place, Place::Embedded | Place::Stored));
        Self {
            asks_for_graphs: knows_blank_nodes && setup.flags.contains(&PROVENANCE),
            asks_for_statements: knows_blank_nodes
                && !setup.services.iter().any(|place| matches!(place, Place::Virtuoso | Place::Jena)),
            counts_walks: knows_blank_nodes,
            ..self
        }
    }

    pub(super) fn label_and_graphs(&self) -> Vec<Selection> {
        let label = self.maybe(4, || self.aliased(Selection::leaf("_label").with("lang", self.languages(3))));
        label.into_iter().chain(self.asks_for_graphs.then(|| Selection::leaf("_graphs"))).collect()
    }

    fn languages(&self, odds: usize) -> Option<Vec<&'static str>> {
        self.maybe(odds, || self.random.several(1..=2, || self.random.pick(&LANGUAGE_RANGES)))
    }

    /// Some of the `String` fields, in any order.
    fn searched_fields(&self, owner: &str) -> Vec<&'static str> {
        let mut names = Vec::new();
        for field in fields_of(owner).into_iter().filter(|field| field.range.is_string() && self.random.one_in(3)) {
            names.insert(self.random.below(names.len() + 1), field.name);
        }
        names
    }

    /// `T_search`, or `_search` for `None`.
    pub(super) fn search(&self, owner: Option<&'static str>) -> Selection {
        let node = Selection::field("node", self.selections(owner.map_or(Range::Node, Range::Link), 1));
        let parts = [node].into_iter().chain(["field", "text", "language"].map(Selection::leaf)).collect();
        let search = Selection::field(format!("{}_search", owner.unwrap_or_default()), parts)
            .with("text", Some(self.random.pick(&SEARCHES)))
            .with("lang", self.languages(5))
            .with("limit", self.maybe(3, || self.random.below(4)))
            .with("offset", self.maybe(5, || self.random.below(3)));
        match owner {
            Some(owner) => search
                .with("fields", self.maybe(3, || self.searched_fields(owner)))
                .with("where", self.maybe(4, || self.filter(Range::Link(owner), 1))),
            None => search.with("types", self.maybe(2, || self.random.several(0..=2, || self.random.pick(&TYPES).0))),
        }
    }

    pub(super) fn transitive(&self, field: Field, target: &'static str, depth: usize) -> Selection {
        if self.random.one_in(4) {
            return self.aggregate(format!("{}_transitive_aggregate", field.name), target);
        }
        Selection::field(format!("{}_transitive", field.name), self.selections(field.range, depth))
            .with("maxDepth", self.maybe(3, || self.random.below(4)))
            .with("where", self.maybe(3, || self.filter(field.range, 1)))
            .with("limit", self.maybe(3, || self.random.below(4)))
            .with("offset", self.maybe(5, || self.random.below(3)))
    }

    pub(super) fn browsing_condition(&self, range: Range, depth: usize) -> (String, Value) {
        let onward = |owner| Vec::from_iter(fields_of(owner).into_iter().filter(|&field| is_transitive(field)));
        match (self.random.below(4), range) {
            (0, _) => ("_label".to_owned(), self.comparison(Range::String)),
            (1, Range::Link(owner)) if !onward(owner).is_empty() => {
                let field = self.random.pick(&onward(owner));
                let mut filter = self.link(field, depth);
                filter.as_object_mut().unwrap().retain(|name, _| self.counts_walks || name != "_count");
                (format!("{}_transitive", field.name), filter)
            }
            (_, Range::Link(owner)) => {
                let search = Selection::leaf("_search")
                    .with("text", Some(self.random.pick(&SEARCHES)))
                    .with("fields", self.maybe(3, || self.searched_fields(owner)))
                    .with("lang", self.languages(5));
                (search.name, search.arguments.into())
            }
            _ => {
                let owner = self.random.pick(&TYPES).0;
                let filter = if depth == 0 { json!({}) } else { self.filter(Range::Link(owner), depth - 1) };
                ("_as".to_owned(), json!({ owner: filter }))
            }
        }
    }

    pub(super) fn facet(&self, mut owner: &'static str, inner: Option<Selection>) -> Selection {
        // Blank nodes have no order, so where they may be, no facet is of links or goes through a single one.
        let mut path = Vec::new();
        while path.len() < 2 && self.random.one_in(2) {
            let link =
                self.random.pick(&Vec::from_iter(fields_of(owner).into_iter().filter(|field| field.range.is_link())));
            if let (Range::Link(target), true) = (link.range, link.count == Count::List || !self.has_blank_nodes) {
                path.push(link.name);
                owner = target;
            }
        }
        let is_groupable = |range: Range| !range.is_link() || (!self.has_blank_nodes && range != Range::Mixed);
        let fields = fields_of(owner).into_iter().map(|field| (field.name, field.range));
        let fields = fields.filter(|&(_, range)| is_groupable(range)).chain([("_type", Range::Id); 2]);
        let (name, range) = self.random.pick(&Vec::from_iter(fields));
        path.push(name);
        let has_node = (range.is_link() || range == Range::Id) && self.random.one_in(2);
        let node =
            has_node.then(|| Selection::field("node", ["__typename", "_id", "_label"].map(Selection::leaf).to_vec()));
        let has_periods =
            range == Range::Period || matches!(range, Range::Date | Range::DateTime) && self.random.one_in(2);
        Selection::field(
            "facet",
            ["value", "count"].map(Selection::leaf).into_iter().chain(node).chain(inner).collect(),
        )
        .with("field", Some(path.join(".")))
        .with("limit", self.maybe(3, || self.random.below(3)))
        .with("by", has_periods.then(|| self.random.pick(&["YEAR", "MONTH", "DAY"])))
        .with(
            "step",
            self.maybe(2, || self.random.pick(&[json!(10), json!(0.25), json!(2)])).filter(|_| range.is_number()),
        )
    }
}
