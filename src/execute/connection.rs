//! For each list of a connection, a page and what lies on either side of it.

use futures_util::future::{try_join_all, try_join4};

use super::blank_nodes::lasting_part;
use super::collection::{Collection, Origin};
use super::lists::{distinct, picked};
use super::order::Pages;
use super::{ConnectionPage, Executor, FetchedConnection, Lists, Outcome};
use crate::literal::{Comparison, Value};
use crate::plan::{Bound, Connection, Part, Position, Reads, Window};
use crate::rdf::Term;

impl Executor<'_> {
    pub(super) async fn connection(
        &self,
        origin: Origin<'_>,
        connection: &Connection<'_>,
    ) -> Outcome<FetchedConnection> {
        let Connection { after, before, first, last, .. } = connection;
        let totals = async {
            match connection.selects(|part| matches!(part, Part::TotalCount)) {
                // An aggregate counts a repeated member once.
                true if connection.is_by_index => Ok(self
                    .members(origin, connection, &Window::default(), &())
                    .await?
                    .lists
                    .iter()
                    .map(<[_]>::len)
                    .collect()),
                true => self.count(origin, &connection.listing.filter).await,
                false => Ok(vec![0; origin.lists()]),
            }
        };
        // The specification answers these from the page where it is cut on that side, and else from the cursor.
        let asks_previous = last.is_none() && connection.selects(|part| matches!(part, Part::HasPreviousPage));
        let asks_next = first.is_none() && connection.selects(|part| matches!(part, Part::HasNextPage));
        let earlier =
            self.has_any(origin, connection, Comparison::LessOrEqual, after.as_ref().filter(|_| asks_previous));
        let later = self.has_any(origin, connection, Comparison::GreaterOrEqual, before.as_ref().filter(|_| asks_next));
        let (mut fetched, totals, earlier, later) =
            try_join4(self.edges(origin, connection), totals, earlier, later).await?;
        for (list, page) in fetched.pages.iter_mut().enumerate() {
            page.total_count = totals[list];
            page.has_previous_page |= earlier[list];
            page.has_next_page |= later[list];
        }
        Ok(fetched)
    }

    async fn edges(&self, origin: Origin<'_>, connection: &Connection<'_>) -> Outcome<FetchedConnection> {
        let Connection { after, before, first, last, selections, .. } = connection;
        if !connection.selects(|part| !matches!(part, Part::TotalCount | Part::TypeName(_))) {
            let pages = vec![ConnectionPage::default(); origin.lists()];
            return Ok(FetchedConnection { pages, objects: Vec::new() });
        }
        let bounds = [(Comparison::Greater, after), (Comparison::Less, before)].into_iter();
        let bounds = bounds.filter_map(|(keep, position)| Some(Bound { keep, position: position.clone()? })).collect();
        // One more than is shown tells whether there is another page.
        let limit = first.max(last).map(|most| most + 1);
        let window = Window { bounds, from_end: first.is_none() && last.is_some(), offset: 0, limit };
        let found = self.members(origin, connection, &window, selections).await?;

        let shown = found.lists.ranges().map(|range| {
            let mut items: Vec<usize> = range.collect();
            if window.from_end {
                items.reverse();
            }
            items.truncate(first.unwrap_or(usize::MAX));
            items.split_off(items.len().saturating_sub(last.unwrap_or(usize::MAX)))
        });
        let shown: Lists<usize> = shown.collect();
        self.spend(shown.items.len())?;
        let (nodes, places) = distinct(&picked(&found.lists.items, &shown.items));
        let shows_cursors =
            connection.selects(|part| matches!(part, Part::Cursor | Part::StartCursor | Part::EndCursor));
        let cursor = |&item: &usize| {
            if shows_cursors { connection.cursors.encode(&found.position(item)) } else { String::new() }
        };
        let page = |list: usize| ConnectionPage {
            total_count: 0,
            places: places[shown.range(list)].to_vec(),
            cursors: shown.get(list).iter().map(cursor).collect(),
            has_next_page: first.is_some_and(|first| found.lists.range(list).len() > first),
            has_previous_page: last.is_some_and(|last| found.lists.range(list).len() > last),
        };
        let objects = try_join_all(selections.iter().map(|selection| self.objects(nodes.clone(), selection))).await?;
        Ok(FetchedConnection { pages: (0..origin.lists()).map(page).collect(), objects })
    }

    /// For each list, whether it has a member that stands in this relation to the position.
    async fn has_any(
        &self,
        origin: Origin<'_>,
        connection: &Connection<'_>,
        keep: Comparison,
        position: Option<&Position>,
    ) -> Outcome<Vec<bool>> {
        let Some(position) = position.cloned() else { return Ok(vec![false; origin.lists()]) };
        // If there is such a member, then the first of all is one, or the last.
        let from_end = keep == Comparison::GreaterOrEqual;
        let window = Window { bounds: vec![Bound { keep, position }], from_end, offset: 0, limit: Some(1) };
        let found = self.members(origin, connection, &window, &()).await?;
        Ok(found.lists.iter().map(|list| !list.is_empty()).collect())
    }

    async fn members(
        &self,
        origin: Origin<'_>,
        connection: &Connection<'_>,
        window: &Window,
        below: &dyn Reads,
    ) -> Outcome<Pages> {
        let whole = Window::default();
        let asked = if connection.is_by_index { &whole } else { window };
        let collection = Collection { for_cursors: true, ..Collection::new(origin, &connection.listing, asked, below) };
        let found = Box::pin(self.pages(collection)).await?;
        Ok(if connection.is_by_index { cut_by_index(&found.lists, window) } else { found })
    }
}

/// The window of each RDF list, with each member's index as its one key.
fn cut_by_index(lists: &Lists<Term>, window: &Window) -> Pages {
    let (mut pages, mut keys) = (Pages::default(), Vec::new());
    for list in lists.iter() {
        let bounds: Vec<_> = window.bounds.iter().map(|bound| (bound.keep, place_in(list, &bound.position))).collect();
        let is_within = |&index: &usize| bounds.iter().all(|(keep, place)| keep.holds((index, true).cmp(place)));
        let mut kept: Vec<usize> = (0..list.len()).filter(is_within).collect();
        if window.from_end {
            kept.reverse();
        }
        kept.truncate(window.limit.unwrap_or(usize::MAX));
        keys.extend(kept.iter().map(|index| Some(Value::Text(Term::string(index.to_string())))));
        pages.lists.push(picked(list, &kept));
    }
    Pages { columns: vec![keys], ..pages }
}

/// The list may have changed since the cursor was made. Its place is then the nearest index of the same member,
/// or if that has gone, just before the one that took its index. The flag is false for that.
fn place_in(list: &[Term], position: &Position) -> (usize, bool) {
    let index: usize = position.keys.iter().flatten().find_map(|key| key.text().parse().ok()).unwrap_or(usize::MAX);
    // An endpoint's blank node cannot be recognised in a later response, so its index is all that is known.
    if lasting_part(&position.id).is_some() {
        return (index, true);
    }
    let same = (0..list.len()).filter(|&other| list[other] == position.id);
    same.min_by_key(|other| other.abs_diff(index)).map_or((index, false), |nearest| (nearest, true))
}
