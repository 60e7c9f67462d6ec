//! The naive evaluator: the reading language as plain loops over a list of statements. It shares no code with the
//! gateway, and was written from the language's description alone.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, BTreeSet};

use bigdecimal::{BigDecimal, ToPrimitive};
use serde_json::{Map, Value, json};

use super::data::{MOST_BLANK_NODES, Quad, TYPE, Term};
use super::expected::Expected;
use super::operation::Selection;
use super::schema::{Count, Field, Path, Range, field_named, is_a, type_named};
use super::values::{self, Key, Scalar, expand, language_matches};

/// Each is a rank for every blank node.
const BLANK_ORDERS: [[usize; MOST_BLANK_NODES]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

pub struct Naive<'a> {
    pub quads: &'a [Quad],
    /// `--lang`
    pub default_languages: &'a [&'static str],
    /// `Accept-Language`
    pub accepted_languages: &'a [&'static str],
}

fn exactly(value: impl Into<Value>) -> Expected {
    Expected::Exactly(value.into())
}

fn is_resource(term: &Term) -> bool {
    !matches!(term, Term::Literal { .. })
}

fn id_key(node: &Term, blank_order: &[usize]) -> Key {
    if let Term::Blank(number) = node { Key::Blank(blank_order[*number]) } else { Key::Text(node.text().unwrap()) }
}

fn window<T>(items: Vec<T>, selection: &Selection) -> Vec<T> {
    let (offset, limit) = (selection.number("offset").unwrap_or(0), selection.number("limit").unwrap_or(usize::MAX));
    items.into_iter().skip(offset).take(limit).collect()
}

fn is_descending(selection: &Selection) -> bool {
    selection.arguments.get("order") == Some(&json!("DESC"))
}

/// In list order, each value once.
fn distinct(mut values: Vec<Scalar>) -> Vec<Scalar> {
    values.sort_by(|a, b| a.key.cmp(&b.key));
    values.dedup_by(|a, b| a.key == b.key);
    values
}

/// The values of the first entry that has any.
fn first_language(values: &[Scalar], entries: &[&str]) -> Option<Vec<Scalar>> {
    let of = |entry: &&str| values.iter().filter(|value| language_matches(entry, value.language)).cloned().collect();
    entries.iter().map(of).find(|found: &Vec<Scalar>| !found.is_empty())
}

impl Naive<'_> {
    pub fn answer(&self, operation: &[Selection]) -> Expected {
        Expected::object(operation, |root| {
            let by_id = |range: Range| {
                let id = expand(root.arguments["_id"].as_str().unwrap());
                let mut instances = range.possible().into_iter().flat_map(|owner| self.instances(owner));
                let found = instances.find(|node| node.text().as_ref() == Some(&id));
                found.map_or(exactly(()), |node| self.object(&node, range, &root.children).nullable())
            };
            if root.name == "_node" {
                return by_id(Range::Node);
            }
            let (owner, suffix) = root.name.split_once('_').unwrap_or((&root.name, ""));
            let owner = type_named(owner);
            match suffix {
                "by_id" => by_id(Range::Link(owner)),
                "aggregate" => self.aggregate(&self.filtered(self.instances(owner), root), &root.children),
                "connection" => self.connection(owner, root),
                _ => self.list(self.instances(owner), Range::Link(owner), root, Expected::nullable),
            }
        })
    }

    // Statements

    fn objects(&self, subject: &Term, predicate: &str) -> BTreeSet<Term> {
        let found = self.quads.iter().filter(|quad| quad.subject == *subject && quad.predicate == predicate);
        found.map(|quad| quad.object.clone()).collect()
    }

    fn subjects(&self, predicate: &str, object: &Term) -> BTreeSet<Term> {
        let found = self.quads.iter().filter(|quad| quad.object == *object && quad.predicate == predicate);
        found.map(|quad| quad.subject.clone()).collect()
    }

    pub fn instances(&self, owner: &'static str) -> BTreeSet<Term> {
        Range::Link(owner).possible().into_iter().flat_map(|class| self.subjects(TYPE, &Term::iri(class))).collect()
    }

    fn terms(&self, node: &Term, field: Field) -> BTreeSet<Term> {
        let onward =
            |from: &BTreeSet<Term>, predicate| from.iter().flat_map(|node| self.objects(node, predicate)).collect();
        match field.path {
            Path::Own => self.objects(node, field.name),
            Path::Inverse(predicate) => self.subjects(predicate, node),
            Path::Sequence(first, second) => onward(&self.objects(node, first), second),
            Path::Either(first, second) => &self.objects(node, first) | &self.objects(node, second),
            Path::Implied(lower, inverse) => {
                &(&self.objects(node, field.name) | &self.objects(node, lower)) | &self.subjects(inverse, node)
            }
            Path::Qualified(predicate) => {
                let conforming = field.range.possible().into_iter().flat_map(|owner| self.instances(owner)).collect();
                &self.objects(node, predicate) & &conforming
            }
            Path::OneOrMore(predicate) => {
                let mut reached = self.objects(node, predicate);
                loop {
                    let further: BTreeSet<Term> = onward(&reached, predicate);
                    if further.is_subset(&reached) {
                        return reached;
                    }
                    reached.extend(further);
                }
            }
        }
    }

    fn links(&self, node: &Term, field: Field) -> BTreeSet<Term> {
        self.terms(node, field).into_iter().filter(|term| is_resource(term) || field.range == Range::Mixed).collect()
    }

    /// The values that fit, in every language. Links and `_type` give their IRIs.
    fn scalars(&self, node: &Term, name: &str) -> Vec<Scalar> {
        let (range, terms) = match name {
            "_type" => (Range::Id, self.objects(node, TYPE)),
            _ if field_named(name).range.is_link() => (Range::Id, self.links(node, field_named(name))),
            _ => (field_named(name).range, self.terms(node, field_named(name))),
        };
        terms.iter().filter_map(|term| values::read(range, term)).collect()
    }

    /// The values in the language that a single value takes when nothing asks for one.
    fn preferred(&self, values: &[Scalar]) -> Vec<Scalar> {
        let accepted = self.accepted_languages.iter().flat_map(|tag| [*tag, tag.split('-').next().unwrap()]);
        let entries: Vec<&str> = accepted.chain(self.default_languages.iter().copied()).chain(["", "en"]).collect();
        let least = values.iter().map(|value| value.language).min();
        first_language(values, &entries)
            .unwrap_or_else(|| values.iter().filter(|value| Some(value.language) == least).cloned().collect())
    }

    // Objects

    fn typename(&self, node: &Term, range: Range, selections: &[Selection]) -> &'static str {
        let mut own = range.possible();
        own.retain(|owner| self.instances(owner).contains(node));
        let most_specific = own.iter().filter(|upper| !own.iter().any(|lower| lower != *upper && is_a(lower, upper)));
        let names = |name: String| selections.iter().any(|selection| selection.is_fragment() && selection.name == name);
        let names_an_interface = |owner: &str| {
            let interfaces = selections.iter().filter(|selection| selection.is_fragment());
            interfaces.filter_map(|fragment| fragment.name.strip_suffix("_Interface")).any(|upper| is_a(owner, upper))
        };
        let best = most_specific.min_by_key(|owner| (!names(owner.to_string()), !names_an_interface(owner), **owner));
        best.copied().unwrap_or(if let Range::Link(target) = range { target } else { "_Resource" })
    }

    fn object(&self, node: &Term, range: Range, selections: &[Selection]) -> Expected {
        let typename = if is_resource(node) { self.typename(node, range, selections) } else { "_Literal" };
        let applies = |condition: &str| match condition.strip_suffix("_Interface") {
            Some(upper) => is_a(typename, upper),
            None => condition == "_Node" && is_resource(node) || condition == typename,
        };
        let collected = selections.iter().flat_map(|selection| match selection.is_fragment() {
            true if applies(&selection.name) => selection.children.clone(),
            true => Vec::new(),
            false => vec![selection.clone()],
        });
        Expected::object(&collected.collect::<Vec<_>>(), |selection| match selection.name.as_str() {
            "__typename" => exactly(typename),
            "_id" => node.text().map_or(Expected::BlankId, exactly),
            "_type" => {
                exactly(distinct(self.scalars(node, "_type")).into_iter().map(|class| class.json).collect::<Value>())
            }
            "value" => exactly(node.text()),
            "_literals" => self.literals(node, selection),
            name => match name.strip_suffix("_aggregate") {
                Some(link) => {
                    self.aggregate(&self.filtered(self.links(node, field_named(link)), selection), &selection.children)
                }
                None if field_named(name).range.is_link() => self.link(node, field_named(name), selection),
                None => self.leaf(node, field_named(name), selection),
            },
        })
    }

    fn literals(&self, node: &Term, selection: &Selection) -> Expected {
        let terms = self.terms(node, field_named(selection.arguments["field"].as_str().unwrap()));
        let literal = |term: &Term| {
            Expected::object(&selection.children, |part| match (part.name.as_str(), term.language()) {
                ("value", _) => exactly(term.text()),
                (_, "") => exactly(()),
                // RDF does not tell the case of a tag.
                (_, tag) => Expected::AnyOf(vec![exactly(tag), exactly(tag.to_lowercase())]),
            })
        };
        Expected::List(terms.iter().filter(|term| !is_resource(term)).map(literal).collect())
    }

    fn leaf(&self, node: &Term, field: Field, selection: &Selection) -> Expected {
        let all = self.scalars(node, field.name);
        let asked: Option<Vec<&str>> = selection
            .arguments
            .get("lang")
            .map(|tags| tags.as_array().unwrap().iter().map(|tag| tag.as_str().unwrap()).collect());
        let chosen = match (asked.map(|tags| first_language(&all, &tags)), field.count) {
            _ if field.range != Range::String => all.clone(),
            (Some(Some(found)), _) => found,
            (Some(None), Count::Optional | Count::List) => Vec::new(),
            (None, Count::List) => first_language(&all, self.default_languages).unwrap_or_else(|| all.clone()),
            _ => self.preferred(&all),
        };
        let has_rivals = |values: &[Scalar]| {
            values.iter().any(|a| values.iter().any(|b| a.key != b.key && a.language == b.language))
        };
        let (must_warn, may_warn) = (has_rivals(&chosen), has_rivals(&all) || distinct(chosen.clone()).len() > 1);
        let mut values: Vec<Value> = distinct(chosen).into_iter().map(|value| value.json).collect();
        let value = match (field.count, values.first()) {
            (Count::List, _) => {
                if is_descending(selection) {
                    values.reverse();
                }
                exactly(window(values, selection))
            }
            (Count::Required, None) => Expected::Missing,
            (_, first) => exactly(first.cloned()).warned("TOO_MANY_VALUES", must_warn, may_warn),
        };
        let has_misfit = all.len() < self.terms(node, field).len();
        value.warned("VALUE_MISMATCH", has_misfit && selection.arguments.is_empty(), has_misfit)
    }

    fn link(&self, node: &Term, field: Field, selection: &Selection) -> Expected {
        let links = self.links(node, field);
        let (count, has_misfit) = (links.len(), links.len() < self.terms(node, field).len());
        let value = match links.first() {
            _ if field.count == Count::List => self.list(links, field.range, selection, |item| item),
            None => exactly(()),
            Some(first) => {
                let candidates = links.iter().filter(|link| *link == first || first.is_blank());
                let objects = candidates.map(|link| self.object(link, field.range, &selection.children));
                Expected::AnyOf(objects.collect()).nullable().warned("TOO_MANY_VALUES", count > 1, false)
            }
        };
        value.warned("VALUE_MISMATCH", has_misfit && selection.arguments.is_empty(), has_misfit)
    }

    // Lists

    fn list(
        &self,
        nodes: BTreeSet<Term>,
        range: Range,
        selection: &Selection,
        item: fn(Expected) -> Expected,
    ) -> Expected {
        let pages: BTreeSet<Vec<Term>> =
            self.orders(nodes, selection).into_iter().map(|order| window(order, selection)).collect();
        let page =
            |page: &Vec<Term>| page.iter().map(|node| item(self.object(node, range, &selection.children))).collect();
        Expected::AnyOf(pages.iter().map(page).map(Expected::List).collect())
    }

    /// Every right order of the nodes that the selection's arguments keep.
    pub fn orders(&self, nodes: BTreeSet<Term>, selection: &Selection) -> BTreeSet<Vec<Term>> {
        let nodes = self.filtered(nodes, selection);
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
                    .map(|entry| self.compare(a, b, entry, ranks(entry)))
                    .fold(Ordering::Equal, Ordering::then)
            });
            nodes
        };
        let has_blank_nodes = self.quads.iter().any(|quad| quad.subject.is_blank() || quad.object.is_blank());
        let blank_orders = BLANK_ORDERS.iter().take(if has_blank_nodes { BLANK_ORDERS.len() } else { 1 });
        // Blank nodes have no order among themselves, so as the sort keys of other nodes they may also all tie.
        blank_orders.flat_map(|order| [sorted(order, order), sorted(order, &[0; MOST_BLANK_NODES])]).collect()
    }

    fn compare(&self, a: &Term, b: &Term, entry: &Value, blank_order: &[usize]) -> Ordering {
        let descends = entry.to_string().contains("DESC");
        let first = |node| {
            let keys = self.sort_keys(node, entry, blank_order).into_iter();
            if descends { keys.max() } else { keys.min() }
        };
        match (first(a), first(b)) {
            (Some(a), Some(b)) if descends => b.cmp(&a),
            (Some(a), Some(b)) => a.cmp(&b),
            (a, b) => a.is_none().cmp(&b.is_none()),
        }
    }

    /// All that a node is sorted by.
    pub fn describe_place(&self, node: &Term, selection: &Selection) -> String {
        let entries = selection.arguments.get("orderBy").into_iter().flat_map(|entries| entries.as_array().unwrap());
        format!("{:?}", entries.map(|entry| self.sort_keys(node, entry, &BLANK_ORDERS[0])).collect::<Vec<_>>())
    }

    fn sort_keys(&self, node: &Term, entry: &Value, blank_order: &[usize]) -> Vec<Key> {
        let (name, inner) = entry.as_object().unwrap().iter().next().unwrap();
        if name == "_id" {
            return vec![id_key(node, blank_order)];
        }
        let field = field_named(name);
        match field.range {
            Range::Link(_) if field.count == Count::List => {
                vec![Key::Number((self.links(node, field).len() as u64).into())]
            }
            Range::Link(_) => {
                self.links(node, field).iter().flat_map(|link| self.sort_keys(link, inner, blank_order)).collect()
            }
            Range::String => self.preferred(&self.scalars(node, name)).into_iter().map(|value| value.key).collect(),
            _ => self.scalars(node, name).into_iter().map(|value| value.key).collect(),
        }
    }

    fn connection(&self, owner: &'static str, selection: &Selection) -> Expected {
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
        Expected::AnyOf(self.orders(self.instances(owner), selection).iter().map(connection).collect())
    }

    // Filters

    fn filtered(&self, nodes: BTreeSet<Term>, selection: &Selection) -> Vec<Term> {
        let is_listed = |node: &Term, ids: &Value| {
            ids.as_array().unwrap().iter().any(|id| Some(expand(id.as_str().unwrap())) == node.text())
        };
        let keeps = |node: &Term| {
            selection.arguments.get("_id").is_none_or(|ids| is_listed(node, ids))
                && selection.arguments.get("where").and_then(|filter| self.holds(node, filter)) != Some(false)
        };
        nodes.into_iter().filter(keeps).collect()
    }

    /// `None` if the filter has no operator, and so is dropped.
    fn holds(&self, node: &Term, filter: &Value) -> Option<bool> {
        let conditions = filter.as_object().unwrap().iter().filter_map(|(name, condition)| {
            let operands = || condition.as_array().unwrap().iter().filter_map(|operand| self.holds(node, operand));
            let operators = || condition.as_object().unwrap();
            match name.as_str() {
                "_count" => None,
                "_not" => self.holds(node, condition).map(|holds| !holds),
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
                _ if field_named(name).range.is_link() => self.link_holds(node, field_named(name), operators()),
                _ => values::condition(field_named(name).range, &self.scalars(node, name), operators()),
            }
        });
        conditions.reduce(|a, b| a && b)
    }

    fn link_holds(&self, node: &Term, field: Field, condition: &Map<String, Value>) -> Option<bool> {
        let rest = Value::Object(condition.clone());
        let meeting = self.links(node, field).iter().filter(|link| self.holds(link, &rest) != Some(false)).count();
        let count = Vec::from_iter(values::read(Range::Int, &Term::typed(meeting, "int")));
        let counted = condition
            .get("_count")
            .and_then(|bounds| values::condition(Range::Int, &count, bounds.as_object().unwrap()));
        // Whether a filter is dropped does not depend on the node that it is tried on.
        let has_operators = condition.is_empty() || self.holds(node, &rest).is_some();
        counted.or(has_operators.then_some(meeting > 0))
    }

    // Aggregates

    fn aggregate(&self, nodes: &[Term], selections: &[Selection]) -> Expected {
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
