//! For each list of a connection, a page and what lies on either side of it.

use futures_util::future::{try_join_all, try_join4};

use super::collection::{Collection, Origin};
use super::lists::{distinct, picked};
use super::{ConnectionPage, Executor, FetchedConnection, Lists, Outcome};
use crate::literal::Comparison;
use crate::plan::{Bound, Connection, Part, Position, Window};

impl Executor<'_> {
    pub(super) async fn connection(
        &self,
        origin: Origin<'_>,
        connection: &Connection<'_>,
    ) -> Outcome<FetchedConnection> {
        let Connection { after, before, first, last, .. } = connection;
        let totals = async {
            match connection.selects(|part| matches!(part, Part::TotalCount)) {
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
        let collection = Collection::new(origin, &connection.listing, &window, selections);
        let found = self.pages(Collection { for_cursors: true, ..collection }).await?;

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
        let collection = Collection::new(origin, &connection.listing, &window, &());
        let found = Box::pin(self.pages(Collection { for_cursors: true, ..collection })).await?;
        Ok(found.lists.iter().map(|list| !list.is_empty()).collect())
    }
}
