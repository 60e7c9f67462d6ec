//! Random operations that use the whole reading language.

mod browsing;

use std::cell::Cell;

use serde_json::{Map, Value, json};

use super::data::{DATES, DURATIONS, INTEGERS, MOMENTS, TEXTS, TIMES, random_iri};
use super::operation::{OMITTED, Selection};
use super::random::Random;
use super::schema::{ANNOTATED, Count, EX, Field, LEVELS, Range, TYPES, field_named, fields_of, is_a};

const EQUALITY: [&str; 4] = ["eq", "neq", "in", "notIn"];
const ORDER: [&str; 4] = ["gt", "gte", "lt", "lte"];
const TEXTUAL: [&str; 4] = ["contains", "startsWith", "endsWith", "regex"];
const LANGUAGE_RANGES: [&str; 7] = ["de", "en", "en-GB", "fr", "es", "", "*"];

pub struct Generator<'a> {
    random: &'a Random,
    /// Without blank nodes a facet of links has one right answer.
    has_blank_nodes: bool,
    asks_for_graphs: bool,
    asks_for_statements: bool,
    /// Whether it lists and counts what a `<field>_transitive` reaches, and does not only filter by it.
    counts_walks: bool,
    aliases: Cell<usize>,
}

impl<'a> Generator<'a> {
    pub fn new(random: &'a Random, has_blank_nodes: bool) -> Self {
        Self {
            random,
            has_blank_nodes,
            asks_for_graphs: false,
            asks_for_statements: false,
            counts_walks: false,
            aliases: Cell::new(0),
        }
    }

    pub fn operation(&self) -> Vec<Selection> {
        self.random.several(1..=2, || self.aliased(self.root()))
    }

    pub fn root_type(&self) -> &'static str {
        self.random.pick(&["Agent", "Agent", "Agent", "Person", "Person", "Student", "Org", "Tool"])
    }

    fn maybe<T>(&self, odds: usize, make: impl FnOnce() -> T) -> Option<T> {
        self.random.one_in(odds).then(make)
    }

    /// Gives a field a key of its own, so that no two have to merge.
    fn aliased(&self, selection: Selection) -> Selection {
        self.aliases.set(self.aliases.get() + 1);
        Selection { key: format!("k{}", self.aliases.get()), ..selection }
    }

    fn root(&self) -> Selection {
        let owner = self.root_type();
        let range = Range::Link(owner);
        match self.random.below(15) {
            0 => Selection::field(format!("{owner}_by_id"), self.selections(range, 2)).with("_id", Some(self.id())),
            1 => Selection::field("_node", self.selections(Range::Node, 2)).with("_id", Some(self.id())),
            2 | 3 => self.aggregate(format!("{owner}_aggregate"), owner),
            4 | 5 => self.connection(owner),
            6 | 7 => self.search(Some(owner)),
            8 => self.search(None),
            _ => self.list(owner, range, 2, 1),
        }
    }

    fn connection(&self, owner: &'static str) -> Selection {
        let nodes = self.selections(Range::Link(owner), 1);
        let nodes = match self.random.one_in(2) {
            true => Selection::field("nodes", nodes),
            false => Selection::field("edges", vec![Selection::field("node", nodes)]),
        };
        let (end, flag) = self.random.pick(&[("first", "hasNextPage"), ("last", "hasPreviousPage")]);
        let children =
            vec![Selection::leaf("totalCount"), nodes, Selection::field("pageInfo", vec![Selection::leaf(flag)])];
        Selection::field(format!("{owner}_connection"), children)
            .with(end, Some(self.random.below(5)))
            .with("where", self.maybe(2, || self.filter(Range::Link(owner), 2)))
            .with("orderBy", self.maybe(2, || self.order_by(owner)))
    }

    /// A list of resources. It has a filter one time in `filter_odds`, and otherwise more to select.
    fn list(&self, name: &str, range: Range, depth: usize, filter_odds: usize) -> Selection {
        let is_filtered = self.random.one_in(filter_odds + 1);
        let list = Selection::field(name, self.selections(range, depth - usize::from(is_filtered && depth > 1)))
            .with("_id", self.maybe(8, || self.random.several(0..=5, || self.id())))
            .with("where", is_filtered.then(|| self.filter(range, 2)));
        self.windowed(match range {
            Range::Link(owner) => list.with("orderBy", self.maybe(3, || self.order_by(owner))),
            _ => list,
        })
    }

    fn windowed(&self, list: Selection) -> Selection {
        list.with("order", self.maybe(4, || self.random.pick(&["ASC", "DESC", "DESC"])))
            .with("limit", self.maybe(3, || self.random.pick(&[0, 1, 1, 2, 2, 3, 50])))
            .with("offset", self.maybe(5, || self.random.below(3)))
    }

    fn selections(&self, range: Range, depth: usize) -> Vec<Selection> {
        let mut selections = Vec::from_iter(self.maybe(2, || Selection::leaf("__typename")));
        let mut identity = vec![Selection::leaf(self.random.pick(&["_id", "_id", "_id", "_type"]))];
        identity.extend(self.label_and_graphs());
        match range {
            Range::Link(owner) => selections.extend(identity.into_iter().chain(self.fields(owner, depth))),
            Range::Node => selections.extend(identity),
            _ => selections.push(Selection::fragment("_Node", identity)),
        }
        if range == Range::Mixed {
            selections.push(Selection::fragment("_Literal", vec![Selection::leaf("value")]));
        }
        for _ in 0..self.random.pick(&[0, 0, 1, 2]) {
            let owner = self.random.pick(&range.possible());
            let condition = if self.random.one_in(3) { format!("{owner}_Interface") } else { owner.to_owned() };
            selections.push(Selection::fragment(condition, self.fields(owner, depth.saturating_sub(1))));
        }
        selections
    }

    fn fields(&self, owner: &str, depth: usize) -> Vec<Selection> {
        let fields: Vec<Field> =
            fields_of(owner).into_iter().filter(|field| depth > 0 || !field.range.is_link()).collect();
        let mut selections = self.random.several(1..=3, || self.aliased(self.field(self.random.pick(&fields), depth)));
        if self.asks_for_statements && depth > 0 && is_a(owner, "Agent") {
            selections.extend(self.maybe(3, || self.aliased(self.statements())));
        }
        selections
    }

    fn statements(&self) -> Selection {
        let field = field_named(self.random.pick(&ANNOTATED));
        let of_value = if field.range.is_link() { self.selections(field.range, 0) } else { Vec::new() };
        let annotations = Selection::field("annotations", self.selections(Range::Link("Tool"), 0));
        Selection::field(format!("{}_statements", field.name), vec![Selection::field("value", of_value), annotations])
    }

    fn field(&self, field: Field, depth: usize) -> Selection {
        let lang = self.maybe(2, || self.random.several(1..=2, || self.random.pick(&LANGUAGE_RANGES)));
        let leaf = Selection::leaf(field.name).with("lang", lang.filter(|_| field.range == Range::String));
        match (field.range, field.count) {
            (Range::Link(target), _)
                if self.counts_walks && browsing::is_transitive(field) && self.random.one_in(3) =>
            {
                self.transitive(field, target, depth - 1)
            }
            (Range::Link(target), Count::List) if self.random.one_in(4) => {
                self.aggregate(format!("{}_aggregate", field.name), target)
            }
            (range, Count::List) if range.is_link() => self.list(field.name, range, depth - 1, 2),
            (range, _) if range.is_link() => Selection::field(field.name, self.selections(range, depth - 1)),
            _ if self.random.one_in(15) => {
                let parts = ["value", "language"].map(Selection::leaf).to_vec();
                Selection::field("_literals", parts)
                    .with("field", Some(if field.owner == "Tool" { "code" } else { "tags" }))
            }
            (_, Count::List) => self.windowed(leaf),
            _ => leaf,
        }
    }

    fn aggregate(&self, name: String, owner: &'static str) -> Selection {
        Selection::field(name, self.summaries(owner, 1))
            .with("where", self.maybe(3, || self.filter(Range::Link(owner), 1)))
    }

    fn summaries(&self, owner: &'static str, depth: usize) -> Vec<Selection> {
        let names = |wanted: &dyn Fn(Range) -> bool| -> Vec<&str> {
            fields_of(owner).into_iter().filter(|field| wanted(field.range)).map(|field| field.name).collect()
        };
        let over = |function, names: Vec<&str>| {
            Selection::field(
                function,
                self.random.several(1..=2, || self.aliased(Selection::leaf(self.random.pick(&names)))),
            )
        };
        let summary = || match self.random.pick(&["count", "min", "max", "sum", "avg", "facet", "facet"]) {
            function @ ("min" | "max") => over(function, names(&Range::is_ordered)),
            function @ ("sum" | "avg") => over(function, names(&Range::is_number)),
            "facet" if depth > 0 => {
                let inner = self.maybe(2, || Selection::field("aggregate", self.summaries(owner, depth - 1)));
                self.facet(owner, inner)
            }
            _ => Selection::leaf("count"),
        };
        self.random.several(1..=3, || self.aliased(summary()))
    }

    pub fn order_by(&self, owner: &str) -> Value {
        self.random.several(1..=2, || self.sort_key(owner, 2)).into()
    }

    fn sort_key(&self, owner: &str, depth: usize) -> Value {
        let direction = self.random.pick(&["ASC", "DESC"]);
        let field = self.random.pick(&fields_of(owner));
        let locale = self.maybe(3, || self.random.pick(&["de", "fr", "sv"]));
        match (field.range, field.count) {
            _ if self.random.one_in(10) => json!({ "_label": direction, "_locale": locale }),
            (Range::String, _) => json!({ field.name: direction, "_locale": locale }),
            (Range::Link(target), Count::List) if depth > 0 && self.random.one_in(2) => {
                json!({ format!("{}_by", field.name): self.sort_key(target, depth - 1) })
            }
            (Range::Link(_), Count::List) => json!({ field.name: { "_count": direction } }),
            (Range::Link(target), _) if depth > 0 => json!({ field.name: self.sort_key(target, depth - 1) }),
            (range, _) if range.is_link() => json!({ "_id": direction }),
            _ => json!({ field.name: direction }),
        }
    }

    fn id(&self) -> Value {
        let iri = random_iri(self.random).text().unwrap();
        if self.random.one_in(3) { iri.replace(EX, "ex:") } else { iri }.into()
    }

    pub fn filter(&self, range: Range, depth: usize) -> Value {
        let count = self.random.pick(&[1, 1, 1, 2]);
        Value::Object(self.random.several(count..=count, || self.condition(range, depth)).into_iter().collect())
    }

    fn condition(&self, range: Range, depth: usize) -> (String, Value) {
        if self.random.one_in(5) {
            return self.browsing_condition(range, depth);
        }
        let (key, condition) = match (self.random.below(16), range) {
            (0 | 1, Range::Link(_)) if depth > 0 => ("_not", self.filter(range, depth - 1)),
            (2, Range::Link(_)) if depth > 0 => {
                ("_and", self.random.several(1..=2, || self.filter(range, depth - 1)).into())
            }
            (3 | 4, Range::Link(_)) if depth > 0 => {
                ("_or", self.random.several(0..=3, || self.filter(range, depth - 1)).into())
            }
            (7.., Range::Link(owner)) => {
                let field = self.random.pick(&fields_of(owner));
                (field.name, if field.range.is_link() { self.link(field, depth) } else { self.comparison(field.range) })
            }
            (8.., Range::Mixed) => ("_value", self.comparison(Range::String)),
            (number, _) if number % 2 == 0 => ("_id", self.comparison(Range::Id)),
            _ => ("_type", self.operators(&EQUALITY, || self.class()).into()),
        };
        (key.to_owned(), condition)
    }

    fn class(&self) -> Value {
        let classes: Vec<&str> = TYPES.iter().map(|(name, _)| *name).filter(|name| is_a(name, "Agent")).collect();
        format!("ex:{}", self.random.pick(&[&classes[..], &["Tool", "Unpublished"]].concat())).into()
    }

    fn link(&self, field: Field, depth: usize) -> Value {
        let is_bare = depth == 0 || self.random.one_in(5);
        let mut filter = if is_bare { json!({}) } else { self.filter(field.range, depth - 1) };
        if self.random.one_in(3) && matches!(field.range, Range::Link(_)) {
            let mut operators = self.operators(&[EQUALITY, ORDER].concat(), || self.random.below(4).into());
            operators.shift_remove("exists");
            filter["_count"] = operators.into();
        }
        filter
    }

    fn comparison(&self, range: Range) -> Value {
        let ordered = [EQUALITY, ORDER].concat();
        let of = |operators: &[&str], operands: Value| {
            self.operators(operators, || self.random.pick(operands.as_array().unwrap()))
        };
        let numbers = json!([-3, 0.3, 0.5, 1.5, 2.5, 9.5, 10]);
        let moments = [&MOMENTS[..], &["2020-01-01T07:30:00", "2020-01-01T10:00:00+01:00"]].concat();
        let mut operators = match range {
            _ if self.random.one_in(25) => return json!({}),
            Range::Int if self.random.one_in(6) => of(&ORDER, json!([7, OMITTED])),
            Range::Integer => of(&ordered, json!(INTEGERS)),
            Range::Time => of(&ordered, json!(TIMES)),
            Range::Duration => of(&ordered, json!([&DURATIONS[..], &["PT24H"]].concat())),
            Range::Period => {
                of(&ordered, json!(["-500", "-31", "0079", "800", "1900", "1900-05", "1900-05-17", "18xx"]))
            }
            Range::Slug => of(&[EQUALITY, ORDER, TEXTUAL].concat(), json!(["ann", "a b", "a", "site"])),
            Range::Int => of(&ordered, json!([-3, 0, 7, 8, 9, 10])),
            Range::Decimal | Range::Float => of(&ordered, numbers),
            Range::Date => of(&ordered, json!(DATES)),
            Range::DateTime => of(&ordered, json!(moments)),
            Range::Boolean => of(&EQUALITY, json!([true, false])),
            Range::Level => of(&EQUALITY, json!(LEVELS)),
            Range::Id => self.operators(&EQUALITY, || self.id()),
            _ if self.random.one_in(8) => {
                let mut operators = of(&ordered, numbers);
                operators.retain(|operator, _| operator != "exists");
                Map::from_iter([("asNumber".to_owned(), operators.into())])
            }
            _ => of(
                &[EQUALITY, ORDER, TEXTUAL, TEXTUAL].concat(),
                json!([&TEXTS[..], &["a", "nn", "A", "\\", "\""]].concat()),
            ),
        };
        if let Some(pattern) = operators.get_mut("regex") {
            *pattern = self.random.pick(&["^a", "n+a?$", "^.$", "[\"{]", "\\\\", "^[A-Z]|\\d", "^é", "\\."]).into();
        }
        if range == Range::String && operators.values().any(|operand| *operand != json!({})) {
            operators.extend(self.maybe(3, || ("ignoreCase".to_owned(), true.into())));
            operators.extend(self.maybe(4, || ("lang".to_owned(), self.random.pick(&LANGUAGE_RANGES).into())));
        }
        operators.into()
    }

    fn operators(&self, names: &[&str], operand: impl Fn() -> Value) -> Map<String, Value> {
        let operator = || match self.random.pick(names) {
            _ if self.random.one_in(7) => ("exists".to_owned(), self.random.one_in(3).into()),
            name @ ("in" | "notIn") => (name.to_owned(), self.random.several(0..=4, &operand).into()),
            name => (name.to_owned(), operand()),
        };
        let count = self.random.pick(&[1, 1, 2]);
        self.random.several(count..=count, operator).into_iter().collect()
    }
}
