//! Fetches several levels of a selection in one query, and keeps the values until their steps ask for them.
//!
//! The steps run as they would without it. Whatever was not fetched ahead, they ask for themselves.

use foldhash::HashMap;
use futures_util::future::{try_join, try_join_all};

use super::collection::Collection;
use super::links::is_plain;
use super::order::Pages;
use super::pushdown::page_of;
use super::way::sparql_service;
use super::{Content, Executor, Lists, Outcome, contained};
use crate::model::Cardinality;
use crate::plan::{Condition, EntryKind, Selection, SortBy, SortKey, Traversal, Window};
use crate::rdf::{Term, TermMap};
use crate::sparql::{Ability, BATCH, Branch, Members, Relation, Tree, can_name};

/// A result with more rows is dropped, and its levels are fetched one by one, which brings no resource twice.
const MAX_ROWS: usize = 50_000;
const MAX_BRANCHES: usize = 48;
const MAX_DEPTH: usize = 8;
/// The gateway sorts a class itself for a page of at least `BIG_PAGE`, if the class has at most `SHARE` such pages.
/// Sending those rows costs an engine less than sorting them.
const BIG_PAGE: usize = 100;
const SHARE: usize = 100;

/// By service and relation, all the values of some parents, unsorted.
#[derive(Default)]
pub(super) struct FetchedAhead(HashMap<(usize, Relation), TermMap<Vec<Term>>>);

/// How far a tree may still grow at some place.
#[derive(Clone, Copy)]
struct Room {
    depth: usize,
    lists: usize,
    /// Whether there are several resources here.
    is_many: bool,
    /// Whether several ways may have led to one resource, whose lists would then come once for each.
    may_repeat: bool,
}

impl Room {
    fn at_start(parents: usize) -> Self {
        Self { depth: MAX_DEPTH, lists: if parents <= BATCH { 2 } else { 1 }, is_many: parents > 1, may_repeat: false }
    }

    fn after_link(self, is_single: bool) -> Option<Self> {
        let depth = self.depth.checked_sub(1)?;
        match is_single {
            true => Some(Self { depth, may_repeat: self.is_many, ..self }),
            false if self.may_repeat => None,
            false => Some(Self { depth, lists: self.lists.checked_sub(1)?, is_many: true, ..self }),
        }
    }
}

/// Chooses the branches of one tree.
struct Planter<'p, 'e> {
    executor: &'p Executor<'e>,
    service: usize,
    branches_left: usize,
}

impl Planter<'_, '_> {
    fn branch<'b>(
        &mut self,
        traversal: &'b Traversal<'b>,
        filter: Option<&'b Condition<'b>>,
        is_single: bool,
    ) -> Option<Branch<'b>> {
        let left = self.branches_left.checked_sub(1)?;
        let relation = self.executor.builder(self.service).relation(traversal, filter)?;
        self.branches_left = left;
        Some(Branch { relation, traversal, filter, is_single, below: Vec::new() })
    }

    fn of_entry<'b>(&mut self, kind: &'b EntryKind<'b>, room: Room) -> Option<Branch<'b>> {
        match kind {
            EntryKind::Leaf(entry) if entry.window.limit.is_none() => {
                let is_single = !entry.field.is_list() && !entry.leaf.allows_tags();
                (is_single || !room.may_repeat).then(|| self.branch(&entry.traversal, None, is_single))?
            }
            EntryKind::Link(link) if link.window.limit.is_none() => {
                let is_single = link.cardinality != Cardinality::List;
                let room = room.after_link(is_single)?;
                let mut branch =
                    self.branch(&link.traversal, (!is_plain(link)).then_some(&link.listing.filter), is_single)?;
                branch.below = self.of_members(&link.listing.keys, Some(&link.selection), room);
                Some(branch)
            }
            _ => None,
        }
    }

    /// The sort keys, the classes, and the entries that a member has whatever its type.
    fn of_members<'b>(
        &mut self,
        keys: &'b [SortKey<'b>],
        selection: Option<&'b Selection<'b>>,
        room: Room,
    ) -> Vec<Branch<'b>> {
        let mut branches = Vec::new();
        if let Some(selection) = selection {
            branches.extend(selection.types.as_ref().and_then(|types| self.branch(types, None, false)));
            let is_common = |entry: &&usize| selection.variants.iter().all(|variant| variant.entries.contains(entry));
            let entries = selection.variants.iter().take(1).flat_map(|variant| &variant.entries).take(MAX_BRANCHES);
            branches.extend(
                entries.filter(is_common).filter_map(|&entry| self.of_entry(&selection.entries[entry].kind, room)),
            );
        }
        for key in keys {
            if let ([], SortBy::Leaf(traversal, leaf)) = (&key.via[..], &key.by) {
                branches.extend(self.branch(traversal, None, keys.len() == 1 && !leaf.allows_tags()));
            }
        }
        without_repeats(branches)
    }
}

/// Aliases of a field, and a key that is also shown, are fetched once.
fn without_repeats(branches: Vec<Branch<'_>>) -> Vec<Branch<'_>> {
    let mut kept: Vec<Branch<'_>> = Vec::new();
    for branch in branches {
        if !branch.below.is_empty() || kept.iter().all(|other| other.relation != branch.relation) {
            kept.push(branch);
        }
    }
    kept
}

impl Executor<'_> {
    fn planter(&self, service: usize) -> Option<Planter<'_, '_>> {
        // Under a row cap, a long result is computed again for each of its pages.
        let is_able = self.dialect(service).has(Ability::Lateral) && self.views[service].row_cap().is_none();
        is_able.then_some(Planter { executor: self, service, branches_left: MAX_BRANCHES })
    }

    /// Each parent's values, sorted and distinct, if all of them were fetched ahead.
    pub(super) fn fetched_ahead(
        &self,
        service: usize,
        relation: impl FnOnce() -> Relation,
        parents: &[Term],
    ) -> Option<Lists<Term>> {
        let ahead = self.ahead.borrow();
        let known = (!ahead.0.is_empty()).then(|| ahead.0.get(&(service, relation())))??;
        let (mut lists, mut list) = (Lists::default(), Vec::new());
        for parent in parents {
            list.clone_from(known.get(parent)?);
            lists.push_set(&mut list);
        }
        Some(lists)
    }

    /// As [`Self::contents`]. The entries that a tree cannot hold do not wait for it.
    pub(super) async fn contents_looking_ahead(
        &self,
        nodes: &[Term],
        selection: &Selection<'_>,
        entries: &[usize],
    ) -> Outcome<Vec<(usize, Content)>> {
        let services = |&entry: &usize| match &selection.entries[entry].kind {
            EntryKind::Leaf(leaf) => Some(&*leaf.traversal.services),
            EntryKind::Link(link) => Some(&*link.traversal.services),
            _ => None,
        };
        let planter = entries
            .iter()
            .filter_map(services)
            .find_map(|services| self.planter(sparql_service(&self.views, services)?));
        let Some(mut planter) = planter else { return self.contents(nodes, selection, entries).await };
        let (service, room) = (planter.service, Room::at_start(nodes.len()));
        let (mut branches, mut in_tree, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for &entry in entries {
            match planter
                .of_entry(&selection.entries[entry].kind, room)
                .filter(|branch| self.lacks(service, branch, nodes))
            {
                Some(branch) => {
                    branches.push(branch);
                    in_tree.push(entry);
                }
                None => others.push(entry),
            }
        }
        if branches.is_empty() {
            return self.contents(nodes, selection, entries).await;
        }
        let with_tree = async {
            match contained(self.fetch_below(service, nodes, &without_repeats(branches)).await.map(|()| None), Some)? {
                None => self.contents(nodes, selection, &in_tree).await,
                Some(error) => Ok(in_tree.iter().map(|&entry| (entry, Content::Failed(error.clone()))).collect()),
            }
        };
        let (mut contents, rest) = Box::pin(try_join(with_tree, self.contents(nodes, selection, &others))).await?;
        contents.extend(rest);
        Ok(contents)
    }

    fn lacks(&self, service: usize, branch: &Branch<'_>, nodes: &[Term]) -> bool {
        let ahead = self.ahead.borrow();
        let known = ahead.0.get(&(service, branch.relation.clone()));
        nodes.iter().any(|node| node.is_iri() && !known.is_some_and(|known| known.contains_key(node)))
    }

    async fn fetch_below(&self, service: usize, nodes: &[Term], branches: &[Branch<'_>]) -> Outcome<()> {
        let named: Vec<Term> = nodes.iter().filter(|node| node.is_iri() && can_name(node)).cloned().collect();
        let fetch =
            async |parents: &[Term]| match self.builder(service).tree_of_parents(parents, branches, MAX_ROWS + 1) {
                Some(tree) => self.fetch_tree(service, tree, parents.first(), MAX_ROWS).await.map(drop),
                None => Ok(()),
            };
        try_join_all(named.chunks(BATCH).map(fetch)).await.map(drop)
    }

    /// A list of instances that the gateway sorts, with what it needs of them fetched in the same query. `None` if
    /// the engine should make the page.
    pub(super) async fn page_looking_ahead(
        &self,
        service: usize,
        members: &Members,
        class_size: impl Future<Output = Outcome<usize>>,
        collection: Collection<'_>,
    ) -> Outcome<Option<Pages>> {
        let Collection { listing, window, shown, .. } = collection;
        let planter = self.planter(service).filter(|_| !self.dialect(service).has_own_order(listing));
        let Some(mut planter) = planter else { return Ok(None) };
        let room = Room::at_start(usize::MAX);
        let (branches, most) = match window.end() {
            None if window.is_whole() => (planter.of_members(&listing.keys, shown, room), MAX_ROWS),
            Some(end) if window.limit >= Some(BIG_PAGE) && self.builder(service).orders(members, listing, window) => {
                let size = class_size.await?;
                if size >= super::sizes::MAX_CLASS_COUNT || size > end.saturating_mul(SHARE) {
                    return Ok(None);
                }
                (planter.of_members(&listing.keys[..listing.keys.len().min(1)], None, room), MAX_ROWS.max(2 * size))
            }
            _ => return Ok(None),
        };
        if branches.is_empty() && window.is_whole() {
            return Ok(None);
        }
        let Some(tree) = self.builder(service).tree_of_members(members, &branches, most + 1) else { return Ok(None) };
        let found = self.fetch_tree(service, tree, None, most).await?;
        let Some(mut nodes) = found.filter(|nodes| nodes.iter().all(Term::is_iri)) else { return Ok(None) };
        nodes.sort_unstable();
        nodes.dedup();
        self.page_of_members(nodes, listing, window).await.map(Some)
    }

    /// One parent's page in the order of `_id`, with what it shows fetched in the same query. `None` where the page
    /// must be made in the usual way: a literal needs a warning wherever it stands, and a blank node what lies beneath it.
    pub(super) async fn link_page_looking_ahead(
        &self,
        service: usize,
        parent: &Term,
        traversal: &Traversal<'_>,
        collection: Collection<'_>,
    ) -> Outcome<Option<Pages>> {
        let Collection { listing, window, shown, .. } = collection;
        let tree = || {
            let size = window.limit.filter(|&limit| limit <= BATCH && listing.keys.is_empty())?;
            (can_name(parent) && (window.offset == 0 || !traversal.may_give_literals())).then_some(())?;
            let branches = self.planter(service)?.of_members(&[], shown, Room::at_start(size));
            let mut builder = self.builder(service).redoing_blank_nodes(true);
            let members = builder.linked(traversal, &listing.filter, true).filter(|_| !branches.is_empty())?;
            let page = builder.page(&members.of(std::slice::from_ref(parent)), listing, window)?;
            builder.tree_of_page(page, &branches, MAX_ROWS + 1)
        };
        let Some(tree) = tree() else { return Ok(None) };
        let found = self.fetch_tree(service, tree, None, MAX_ROWS).await?;
        Ok(found.filter(|nodes| nodes.iter().all(Term::is_iri)).map(|nodes| {
            let members = nodes.into_iter().map(|node| (node, Vec::new())).collect();
            page_of(members, listing, &Window { offset: 0, ..window.clone() })
        }))
    }

    /// The resources that the rows start from, or `None` for more than `most` rows. `lone` fills an empty first cell.
    async fn fetch_tree(
        &self,
        service: usize,
        tree: Tree,
        lone: Option<&Term>,
        most: usize,
    ) -> Outcome<Option<Vec<Term>>> {
        let mut rows = self.select(service, &tree.query).await?;
        if rows.len() > most {
            return Ok(None);
        }
        rows.iter_mut().filter(|row| row[0].is_none()).for_each(|row| row[0] = lone.cloned());
        for (column, (relation, parent_column)) in (1..).zip(tree.cells) {
            let mut values: TermMap<Vec<Term>> = TermMap::default();
            for run in rows.chunk_by(|a, b| a[parent_column] == b[parent_column]) {
                // A blank node's label means nothing to a later step.
                if let Some(parent) = run[0][parent_column].as_ref().filter(|parent| parent.is_iri()) {
                    let list = values.entry(parent.clone()).or_default();
                    list.extend(run.iter().flat_map(|row| row[column].clone()));
                    list.dedup();
                }
            }
            self.ahead.borrow_mut().0.entry((service, relation)).or_default().extend(values);
        }
        Ok(Some(rows.into_iter().filter_map(|mut row| row[0].take()).collect()))
    }
}
