//! A page of a connection, and what lies on either side of it.

use futures_util::future::{try_join_all, try_join3};

use super::{Executor, FetchedConnection, Outcome};
use crate::literal::Comparison;
use crate::plan::{Bound, Connection, Part, Position, Window};

impl Executor<'_> {
    pub(super) async fn connection(&self, connection: &Connection<'_>) -> Outcome<FetchedConnection> {
        let Connection { after, before, first, last, .. } = connection;
        let total = async {
            match connection.selects(|part| matches!(part, Part::TotalCount)) {
                true => self.count_instances(&connection.instances, &connection.listing.filter).await,
                false => Ok(0),
            }
        };
        // The specification answers these from the page where it is cut on that side, and else from the cursor.
        let asks_previous = last.is_none() && connection.selects(|part| matches!(part, Part::HasPreviousPage));
        let asks_next = first.is_none() && connection.selects(|part| matches!(part, Part::HasNextPage));
        let sides = try_join_all([
            self.has_any(connection, Comparison::LessOrEqual, after.as_ref().filter(|_| asks_previous)),
            self.has_any(connection, Comparison::GreaterOrEqual, before.as_ref().filter(|_| asks_next)),
        ]);
        let (mut page, total_count, sides) = try_join3(self.edges(connection), total, sides).await?;
        page.total_count = total_count;
        page.has_previous_page |= sides[0];
        page.has_next_page |= sides[1];
        Ok(page)
    }

    async fn edges(&self, connection: &Connection<'_>) -> Outcome<FetchedConnection> {
        let Connection { instances, listing, after, before, first, last, selections, .. } = connection;
        if !connection.selects(|part| !matches!(part, Part::TotalCount | Part::TypeName(_))) {
            return Ok(FetchedConnection::default());
        }
        let bounds = [(Comparison::Greater, after), (Comparison::Less, before)];
        let bounds = bounds
            .into_iter()
            .filter_map(|(keep, position)| Some(Bound { keep, position: position.clone()? }))
            .collect();
        // One more than is shown tells whether there is another page.
        let window = Window {
            bounds,
            from_end: first.is_none() && last.is_some(),
            offset: 0,
            limit: first.max(last).map(|most| most + 1),
        };
        let page = self.instances(instances, listing, &window, selections, true).await?;

        let found = page.lists.items.len();
        let mut items: Vec<usize> = (0..found).collect();
        if window.from_end {
            items.reverse();
        }
        items.truncate(first.unwrap_or(usize::MAX));
        items.drain(..items.len().saturating_sub(last.unwrap_or(usize::MAX)));
        self.spend(items.len())?;
        let nodes = super::lists::picked(&page.lists.items, &items);
        let shows_cursors =
            connection.selects(|part| matches!(part, Part::Cursor | Part::StartCursor | Part::EndCursor));
        let cursor =
            |&item: &usize| if shows_cursors { connection.cursors.encode(&page.position(item)) } else { String::new() };
        Ok(FetchedConnection {
            total_count: 0,
            cursors: items.iter().map(cursor).collect(),
            has_next_page: first.is_some_and(|first| found > first),
            has_previous_page: last.is_some_and(|last| found > last),
            objects: try_join_all(selections.iter().map(|selection| self.objects(nodes.clone(), selection))).await?,
        })
    }

    async fn has_any(
        &self,
        connection: &Connection<'_>,
        keep: Comparison,
        position: Option<&Position>,
    ) -> Outcome<bool> {
        let Some(position) = position.cloned() else { return Ok(false) };
        // Such a record is the first of all, or the last.
        let from_end = keep == Comparison::GreaterOrEqual;
        let window = Window { bounds: vec![Bound { keep, position }], from_end, offset: 0, limit: Some(1) };
        Ok(!self
            .instances(&connection.instances, &connection.listing, &window, &(), true)
            .await?
            .lists
            .items
            .is_empty())
    }
}
