//! Sorts and cuts lists in the gateway.

use std::cmp::Ordering;

use futures_util::future::{FutureExt, LocalBoxFuture, try_join_all};

use super::blank_nodes::{as_in_cursor, compare_with_cursor, places_in_lists};
use super::lists::{distinct, picked};
use super::{Executor, Lists, Outcome};
use crate::literal::Value;
use crate::model::Leaf;
use crate::plan::{Bound, Direction, Listing, Position, SortBy, Traversal, Window};
use crate::rdf::Term;

type Keys = Vec<Option<Value>>;

/// Lists of resources with their sort keys. [`Pages::cut`] makes each list a page.
#[derive(Default)]
pub(super) struct Pages {
    pub lists: Lists<Term>,
    /// For each sort key, a value for each item.
    pub columns: Vec<Keys>,
    /// By list, the literals that stood where a resource must.
    pub mismatched: foldhash::HashMap<usize, Vec<Term>>,
    /// By item, what stands in cursors for an endpoint's blank node in the list of a link.
    pub stand_ins: foldhash::HashMap<usize, Term>,
}

impl From<Lists<Term>> for Pages {
    fn from(lists: Lists<Term>) -> Self {
        Self { lists, ..Self::default() }
    }
}

impl Pages {
    /// Adds one of the lists of `other`, which has the same sort keys.
    pub(super) fn push(&mut self, other: &Self, list: usize) {
        let moved = other.lists.range(list).zip(self.lists.items.len()..);
        self.stand_ins.extend(moved.filter_map(|(from, to)| Some((to, other.stand_ins.get(&from)?.clone()))));
        self.lists.push(other.lists.get(list).iter().cloned());
        self.columns.resize(other.columns.len(), Keys::new());
        for (own, theirs) in self.columns.iter_mut().zip(&other.columns) {
            own.extend_from_slice(&theirs[other.lists.range(list)]);
        }
    }

    pub(super) fn position(&self, item: usize) -> Position {
        Position {
            keys: self.columns.iter().map(|column| column[item].clone()).collect(),
            id: as_in_cursor(self.id(item)),
        }
    }

    /// What is compared with a cursor's `_id`.
    fn id(&self, item: usize) -> &Term {
        self.stand_ins.get(&item).unwrap_or(&self.lists.items[item])
    }

    /// Sorts each list and keeps its window. Invariant: each comes in its own order, which breaks ties.
    pub(super) fn cut(self, listing: &Listing<'_>, window: &Window) -> Self {
        let is_descending = listing.direction == Direction::Descending;
        let is_reversed = is_descending != window.from_end;
        let is_whole = window.bounds.is_empty() && window.offset == 0 && window.limit.is_none();
        if is_whole && self.columns.is_empty() && !is_reversed {
            return self;
        }
        let compare = |&a: &usize, &b: &usize| {
            let mut by_keys = listing
                .keys
                .iter()
                .zip(&self.columns)
                .map(|(key, column)| compare_keys(&column[a], &column[b], key.descending));
            let ordering =
                by_keys.find(|ordering| ordering.is_ne()).unwrap_or_else(|| directed(a.cmp(&b), is_descending));
            directed(ordering, window.from_end)
        };
        let (mut kept, mut items) = (Lists::default(), Vec::new());
        for range in self.lists.ranges() {
            items.clear();
            let keys = |item: usize| self.columns.iter().map(move |column| &column[item]);
            items.extend(range.filter(|&item| is_within(self.id(item), keys(item), listing, window)));
            let wanted = window.range(items.len());
            if self.columns.is_empty() {
                if is_reversed {
                    items.reverse();
                }
            } else {
                if wanted.end < items.len() {
                    items.select_nth_unstable_by(wanted.end, compare);
                }
                items[..wanted.end].sort_unstable_by(compare);
            }
            kept.push(items[wanted].iter().copied());
        }
        let columns = self.columns.iter().map(|column| picked(column, &kept.items)).collect();
        let moved = kept.items.iter().enumerate();
        let stand_ins = moved.filter_map(|(to, from)| Some((to, self.stand_ins.get(from)?.clone()))).collect();
        let lists = Lists { items: picked(&self.lists.items, &kept.items), ends: kept.ends };
        Self { lists, columns, stand_ins, ..self }
    }
}

/// Whether a node with these sort keys lies between the window's cursors.
pub(super) fn is_within<'k>(
    node: &Term,
    keys: impl IntoIterator<Item = &'k Option<Value>> + Clone,
    listing: &Listing<'_>,
    window: &Window,
) -> bool {
    window.bounds.iter().all(|Bound { keep, position }| {
        let keys = listing.keys.iter().zip(keys.clone()).zip(&position.keys);
        let mut by_keys = keys.map(|((key, value), limit)| compare_keys(value, limit, key.descending));
        let by_id = || directed(compare_with_cursor(node, &position.id), listing.direction == Direction::Descending);
        keep.holds(by_keys.find(|ordering| ordering.is_ne()).unwrap_or_else(by_id))
    })
}

pub(super) fn directed(ordering: Ordering, is_reversed: bool) -> Ordering {
    if is_reversed { ordering.reverse() } else { ordering }
}

fn compare_keys(a: &Option<Value>, b: &Option<Value>, descending: bool) -> Ordering {
    match (a, b) {
        (Some(a), Some(b)) => directed(a.cmp(b), descending),
        _ => a.is_none().cmp(&b.is_none()),
    }
}

fn first(values: impl Iterator<Item = Value>, descending: bool) -> Option<Value> {
    if descending { values.max() } else { values.min() }
}

impl Executor<'_> {
    /// From all the members of one list, sorted by `_id`, to its page.
    pub(super) async fn page_of_members(
        &self,
        members: Vec<Term>,
        listing: &Listing<'_>,
        window: &Window,
    ) -> Outcome<Pages> {
        let contenders = self.contenders(members, listing, window).await?;
        Ok(self.keyed_root(contenders, listing).await?.cut(listing, window))
    }

    /// Drops the nodes that the first of several sort keys puts outside the window, so that their other keys are not read.
    async fn contenders(&self, nodes: Vec<Term>, listing: &Listing<'_>, window: &Window) -> Outcome<Vec<Term>> {
        let (Some(wanted), [key, _, ..]) = (window.end(), &listing.keys[..]) else { return Ok(nodes) };
        // A contender's first key is read twice, which pays only where most nodes drop out.
        if wanted >= nodes.len() / 4 {
            return Ok(nodes);
        }
        let column = self.keys(&nodes, &key.via, &key.by, key.descending).await?;
        let against = |value: &Option<Value>, bound: &Bound| {
            bound.position.keys.first().map_or(Ordering::Equal, |limit| compare_keys(value, limit, key.descending))
        };
        let is_inside = |value: &Option<Value>, if_tied: bool| {
            window.bounds.iter().all(|bound| match against(value, bound) {
                Ordering::Equal => if_tied,
                ordering => bound.keep.holds(ordering),
            })
        };
        let compare =
            |a: &Option<Value>, b: &Option<Value>| directed(compare_keys(a, b, key.descending), window.from_end);
        let mut certain: Vec<&Option<Value>> = column.iter().filter(|value| is_inside(value, false)).collect();
        let cutoff = (wanted < certain.len()).then(|| *certain.select_nth_unstable_by(wanted, |a, b| compare(a, b)).1);
        let contends = |value| is_inside(value, true) && cutoff.is_none_or(|cutoff| compare(value, cutoff).is_le());
        Ok(nodes.into_iter().zip(&column).filter_map(|(node, value)| contends(value).then_some(node)).collect())
    }

    /// Reads the sort keys of one list, whose items are distinct.
    pub(super) async fn keyed_root(&self, nodes: Vec<Term>, listing: &Listing<'_>) -> Outcome<Pages> {
        let columns = self.columns(&nodes, listing).await?;
        Ok(Pages { columns, ..Lists::single(nodes).into() })
    }

    pub(super) async fn keyed(&self, lists: Lists<Term>, listing: &Listing<'_>) -> Outcome<Pages> {
        let stand_ins = places_in_lists(&lists);
        if listing.keys.is_empty() {
            return Ok(Pages { stand_ins, ..lists.into() });
        }
        let (nodes, places) = distinct(&lists.items);
        let columns = self.columns(&nodes, listing).await?.iter().map(|column| picked(column, &places)).collect();
        Ok(Pages { columns, stand_ins, ..lists.into() })
    }

    async fn columns(&self, nodes: &[Term], listing: &Listing<'_>) -> Outcome<Vec<Keys>> {
        try_join_all(listing.keys.iter().map(|key| self.keys(nodes, &key.via, &key.by, key.descending))).await
    }

    fn keys<'k>(
        &'k self,
        nodes: &'k [Term],
        via: &'k [Traversal<'k>],
        by: &'k SortBy<'k>,
        descending: bool,
    ) -> LocalBoxFuture<'k, Outcome<Keys>> {
        async move {
            if let Some((link, rest)) = via.split_first() {
                let linked = self.values(nodes, link, &(rest, by)).await?;
                let (targets, places) = distinct(&linked.items);
                let keys = self.keys(&targets, rest, by, descending).await?;
                let reached = |range: std::ops::Range<usize>| {
                    places[range]
                        .iter()
                        .filter(|&&place| !targets[place].is_literal())
                        .filter_map(|&place| keys[place].clone())
                };
                return Ok(linked.ranges().map(|range| first(reached(range), descending)).collect());
            }
            Ok(match by {
                SortBy::Id => nodes.iter().map(|node| Some(id_key(node))).collect(),
                SortBy::Leaf(traversal, leaf) => {
                    let mut keys = Keys::with_capacity(nodes.len());
                    for some in nodes.chunks(self.nodes_at_once(traversal)) {
                        let lists = self.values(some, traversal, &()).await?;
                        keys.extend(lists.iter().map(|terms| self.leaf_key(terms, leaf, descending)));
                    }
                    keys
                }
                SortBy::Collated(traversal, leaf, alphabet) => {
                    let languages = self.context.languages.preferring(&alphabet.language);
                    let collated = |value: Value| {
                        let text = value.text();
                        Value::Collated(alphabet.sort_key(&text), Term::string(text))
                    };
                    let mut keys = Keys::with_capacity(nodes.len());
                    for terms in self.values(nodes, traversal, &()).await?.iter() {
                        self.context.deadline.check()?;
                        keys.push(first(languages.best(terms, |term| leaf.read(term)).map(collated), descending));
                    }
                    keys
                }
                SortBy::Size(traversal, counted) => {
                    let counts = self.counts(nodes, traversal, counted).await?;
                    counts.into_iter().map(|count| Some(Value::Number(count.into()))).collect()
                }
            })
        }
        .boxed_local()
    }

    /// Text sorts in the language that a single value would take.
    fn leaf_key(&self, terms: &[Term], leaf: &Leaf, descending: bool) -> Option<Value> {
        let key = |term: &Term| Some(leaf.sort_key(leaf.read(term)?));
        if terms.len() == 1 || !leaf.is_text() {
            return first(terms.iter().filter_map(key), descending);
        }
        first(self.context.languages.best(terms, key), descending)
    }
}

fn id_key(node: &Term) -> Value {
    let key =
        if node.is_blank() { SortBy::BLANK_MARK.to_owned() } else { format!("{}{}", SortBy::IRI_MARK, node.text()) };
    Value::Text(Term::string(key))
}
