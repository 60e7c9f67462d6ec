//! One level of the response: the types of some resources, and then their fields.

use std::rc::Rc;

use futures_util::future::{FutureExt, LocalBoxFuture, join, join_all, try_join_all};

use super::collection::{Collection, Origin};
use super::links::is_plain;
use super::lists::picked;
use super::values::FieldToRead;
use super::{Column, Content, Executor, Lists, Objects, Outcome, contained};
use crate::model::TypeId;
use crate::plan::{Concrete, EntryKind, LeafEntry, Selection};
use crate::rdf::Term;

/// Entries that the same nodes have.
struct EntryGroup {
    /// Places among the nodes; `None` for all of them.
    nodes: Option<Vec<usize>>,
    entries: Vec<usize>,
}

impl Executor<'_> {
    /// Invariant: `nodes` are distinct.
    pub(super) fn objects<'o>(
        &'o self,
        nodes: Vec<Term>,
        selection: &'o Selection<'o>,
    ) -> LocalBoxFuture<'o, Outcome<Objects>> {
        async move {
            let types = match &selection.types {
                Some(traversal) => Some(self.values(&nodes, traversal, &()).await?),
                None => None,
            };
            let possible = self.resolve_types(&nodes, types.as_ref(), selection).await?;
            let variant_of = |node: usize| selection.possible[possible[node]].variant;
            self.spend((0..nodes.len()).map(|node| selection.variants[variant_of(node)].entries.len()).sum())?;

            let groups = groups(&nodes, selection, variant_of);
            let contents = self.each(&groups, async |group| {
                let subset = group.nodes.as_ref().map(|places| picked(&nodes, places));
                self.contents_looking_ahead(subset.as_deref().unwrap_or(&nodes), selection, &group.entries).await
            });
            let mut columns: Vec<Column> =
                selection.entries.iter().map(|_| Column { rows: None, content: Content::Nothing }).collect();
            for (group, contents) in groups.iter().zip(contents.await?) {
                let rows: Option<Rc<[usize]>> = group.nodes.as_ref().map(|places| {
                    let mut rows = vec![0; nodes.len()];
                    places.iter().enumerate().for_each(|(row, &node)| rows[node] = row);
                    rows.into()
                });
                contents
                    .into_iter()
                    .for_each(|(entry, content)| columns[entry] = Column { rows: rows.clone(), content });
            }
            Ok(Objects { nodes, possible, types, columns })
        }
        .boxed_local()
    }

    /// Works on all the items at once, or in turn where nothing can wait.
    async fn each<I, T>(&self, items: &[I], work: impl AsyncFn(&I) -> Outcome<T>) -> Outcome<Vec<T>> {
        if self.only_index().is_none() {
            return try_join_all(items.iter().map(|item| work(item))).await;
        }
        let mut results = Vec::with_capacity(items.len());
        for item in items {
            results.push(work(item).await?);
        }
        Ok(results)
    }

    /// Fetches some entries for nodes that all have them.
    ///
    /// It is boxed outside any `async` function, since a debug build keeps several copies of an unboxed future in the
    /// frame of each that awaits it, and those frames recur at every level of a request.
    pub(super) fn contents<'o>(
        &'o self,
        nodes: &'o [Term],
        selection: &'o Selection<'o>,
        entries: &'o [usize],
    ) -> LocalBoxFuture<'o, Outcome<Vec<(usize, Content)>>> {
        self.fetch_contents(nodes, selection, entries).boxed_local()
    }

    async fn fetch_contents(
        &self,
        nodes: &[Term],
        selection: &Selection<'_>,
        entries: &[usize],
    ) -> Outcome<Vec<(usize, Content)>> {
        let kind = |entry: usize| &selection.entries[entry].kind;
        // For each field to read, `served` has the entries that show its values.
        let (mut to_read, mut served, mut alone) =
            (Vec::<FieldToRead<'_>>::new(), Vec::<Vec<usize>>::new(), Vec::new());
        for &entry in entries {
            match kind(entry) {
                EntryKind::Leaf(leaf)
                    if self.needed_of_list(leaf).is_none() && self.cutting_service(leaf).is_none() =>
                {
                    // Aliases of one field share its values.
                    let is_same = |others: &&mut Vec<usize>| matches!(kind(others[0]), EntryKind::Leaf(other) if std::ptr::eq(other.field, leaf.field));
                    if let Some(others) = served.iter_mut().find(is_same) {
                        others.push(entry);
                        continue;
                    }
                    to_read.push((&leaf.traversal, &()));
                    served.push(vec![entry]);
                }
                EntryKind::Link(link) if is_plain(link) && to_read.len() < MAX_SHARED => {
                    to_read.push((&link.traversal, link));
                    served.push(vec![entry]);
                }
                _ => alone.push(entry),
            }
        }

        let finish = async |entry: usize, lists: Outcome<Lists<Term>>| match kind(entry) {
            EntryKind::Link(link) => self.linked(self.arrange(lists?, &link.listing, &link.window).await?, link).await,
            _ => Ok(Content::Terms(Rc::new(lists?))),
        };
        let one =
            async |&entry: &usize| Ok((entry, contained(self.content(nodes, kind(entry)).await, Content::Failed)?));
        let (shared, separate) = if self.only_index().is_some() {
            let mut shared = Vec::with_capacity(served.len());
            for (entries, (traversal, below)) in served.iter().zip(&to_read) {
                shared.push(finish(entries[0], self.values(nodes, traversal, *below).await).await);
            }
            (shared, self.each(&alone, one).await)
        } else {
            let shared = async {
                let answers = if to_read.is_empty() { Vec::new() } else { self.values_of_each(nodes, &to_read).await };
                join_all(served.iter().zip(answers).map(|(entries, lists)| finish(entries[0], lists))).await
            };
            Box::pin(join(shared, self.each(&alone, one))).await
        };
        let mut contents = separate?;
        for (entries, content) in served.iter().zip(shared) {
            let content = contained(content, Content::Failed)?;
            contents.extend(entries.iter().map(|&entry| (entry, content.clone())));
        }
        Ok(contents)
    }

    async fn content(&self, nodes: &[Term], kind: &EntryKind<'_>) -> Outcome<Content> {
        self.spend(0)?;
        Ok(match kind {
            EntryKind::Leaf(leaf) => {
                if let Some((service, values)) = self.cutting_service(leaf) {
                    return Ok(Content::Terms(Rc::new(
                        Box::pin(self.leaf_pages(service, &values, nodes, leaf)).await?,
                    )));
                }
                let (needed, fits) = (self.needed_of_list(leaf), |term: &Term| leaf.leaf.read(term).is_some());
                Content::Terms(Rc::new(self.first_values(nodes, &leaf.traversal, &(), needed, fits).await?))
            }
            EntryKind::Link(link) => {
                let origin = Origin::Link(nodes, &link.traversal);
                let collection = Collection::new(origin, &link.listing, &link.window, &link.selection);
                let pages = self.pages(Collection { shown: Some(&link.selection), ..collection }).await?;
                self.linked(pages, link).await?
            }
            EntryKind::Statements(entry) => Box::pin(self.statements(nodes, entry)).await?,
            EntryKind::Connection(link) => {
                let fetched = Box::pin(self.connection(Origin::Link(nodes, &link.traversal), &link.connection));
                Content::Connection(Rc::new(fetched.await?))
            }
            EntryKind::Aggregate { traversal, filter, summary } => {
                Content::Computed(Box::pin(self.aggregate(Origin::Link(nodes, traversal), filter, summary)).await?)
            }
            _ => Content::Nothing,
        })
    }

    /// How many values fill a leaf's window, if they are the first of an RDF list whatever comes after them.
    fn needed_of_list(&self, leaf: &LeafEntry<'_>) -> Option<usize> {
        let asks_for_languages = !leaf.languages.is_empty() || !self.context.languages.lists.is_empty();
        let is_read_from_start = !(leaf.descending || leaf.leaf.is_text() && asks_for_languages);
        leaf.window.end().filter(|_| leaf.traversal.is_ordered() && leaf.field.is_list() && is_read_from_start)
    }

    /// Each node's place among the selection's possible types.
    async fn resolve_types(
        &self,
        nodes: &[Term],
        types: Option<&Lists<Term>>,
        selection: &Selection<'_>,
    ) -> Outcome<Vec<usize>> {
        let mut possible = vec![selection.fallback; nodes.len()];
        if let Some(types) = types.filter(|_| selection.possible.len() > 1) {
            let targeted =
                try_join_all(selection.by_target.iter().map(|(_, target)| self.matching(nodes, target))).await?;
            let mut known: foldhash::HashMap<(&[Term], Vec<usize>), usize> = foldhash::HashMap::default();
            for (node, classes) in types.iter().enumerate() {
                let by_target = selection.by_target.iter().zip(&targeted).filter(|(_, flags)| flags[node]);
                let evidence = (classes, by_target.map(|((place, _), _)| *place).collect());
                possible[node] = *known
                    .entry(evidence)
                    .or_insert_with_key(|(classes, targeted)| self.most_specific(classes, targeted, selection));
            }
        }
        if let Some(literal) = selection.possible.iter().rposition(|each| each.concrete == Concrete::Literal) {
            (0..nodes.len()).filter(|&node| nodes[node].is_literal()).for_each(|node| possible[node] = literal);
        }
        Ok(possible)
    }

    fn most_specific(&self, classes: &[Term], targeted: &[usize], selection: &Selection<'_>) -> usize {
        let model = self.context.model;
        let typed = || {
            selection.possible.iter().enumerate().filter_map(|(place, each)| Some((place, each.concrete.type_id()?)))
        };
        let asserts = |known: &[Term]| classes.iter().any(|class| known.contains(class));
        let mut candidates: Vec<(usize, TypeId)> =
            typed().filter(|(place, id)| targeted.contains(place) || asserts(&model[*id].own_classes)).collect();
        if candidates.is_empty() {
            candidates.extend(typed().filter(|(_, id)| asserts(&model[*id].extent)));
        }
        let all = candidates.clone();
        candidates.retain(|(_, id)| !all.iter().any(|(_, other)| model.is_strictly_below(*other, *id)));
        let preference = |place: usize| selection.possible[place].preference;
        // An equivalent of an asserted class stands in for it only where a fragment names that type.
        let named_equivalents = typed().filter(|&(place, id)| {
            let is_equivalent =
                |(_, own): &(usize, TypeId)| model[id].implements.contains(own) && model[*own].implements.contains(&id);
            preference(place) == 0 && candidates.iter().any(is_equivalent) && asserts(&model[id].extent)
        });
        let places = candidates.iter().copied().chain(named_equivalents).map(|(place, _)| place);
        places.min_by_key(|&place| preference(place)).unwrap_or(selection.fallback)
    }
}

/// Shared values are all held at once before any counts against `--max-values`, so thousands of aliases of a link
/// must not all share.
const MAX_SHARED: usize = 64;

/// Sorts the entries that need data by the nodes that have them.
fn groups(nodes: &[Term], selection: &Selection<'_>, variant_of: impl Fn(usize) -> usize) -> Vec<EntryGroup> {
    let mut is_present = vec![false; selection.variants.len()];
    (0..nodes.len()).for_each(|node| is_present[variant_of(node)] = true);
    let present: Vec<usize> = (0..is_present.len()).filter(|&variant| is_present[variant]).collect();
    let mut having: Vec<Vec<usize>> = vec![Vec::new(); selection.entries.len()];
    let mut groups = Vec::new();
    for &variant in &present {
        let definition = &selection.variants[variant];
        definition.entries.iter().for_each(|&entry| having[entry].push(variant));
        if !definition.template_entries.is_empty() {
            let blank: Vec<usize> =
                (0..nodes.len()).filter(|&node| variant_of(node) == variant && nodes[node].is_blank()).collect();
            if !blank.is_empty() {
                groups.push(EntryGroup { nodes: Some(blank), entries: definition.template_entries.clone() });
            }
        }
    }
    let mut by_variants: indexmap::IndexMap<&[usize], Vec<usize>, foldhash::fast::RandomState> = Default::default();
    for (entry, variants) in having.iter().enumerate().filter(|(_, variants)| !variants.is_empty()) {
        if matches!(
            selection.entries[entry].kind,
            EntryKind::Leaf(_)
                | EntryKind::Link(_)
                | EntryKind::Connection(_)
                | EntryKind::Statements(_)
                | EntryKind::Aggregate { .. }
        ) {
            by_variants.entry(variants).or_default().push(entry);
        }
    }
    groups.extend(by_variants.into_iter().map(|(variants, entries)| {
        let some = || (0..nodes.len()).filter(|&node| variants.binary_search(&variant_of(node)).is_ok()).collect();
        EntryGroup { nodes: (variants.len() < present.len()).then(some), entries }
    }));
    groups
}
