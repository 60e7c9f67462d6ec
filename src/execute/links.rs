//! The values of a link for each parent, filtered, ordered and cut, and the objects that they are.

use std::rc::Rc;

use super::collection::Collection;
use super::lists::distinct;
use super::order::Pages;
use super::{Content, Executor, Linked, Lists, Outcome};
use crate::model::Cardinality;
use crate::plan::{Accepts, Direction, LinkEntry, Listing, Traversal, Window};
use crate::rdf::Term;

/// Whether a link shows all its values, so that it can share a query with its siblings.
pub(super) fn is_plain(link: &LinkEntry<'_>) -> bool {
    let LinkEntry { traversal, listing, window, .. } = link;
    listing.accepts == Accepts::Literals
        || (traversal.qualifier.is_none()
            && listing.filter.is_always()
            && listing.keys.is_empty()
            && window.limit.is_none())
}

impl Executor<'_> {
    pub(super) async fn follow_link(
        &self,
        parents: &[Term],
        traversal: &Traversal<'_>,
        collection: Collection<'_>,
    ) -> Outcome<Pages> {
        let Collection { listing, window, below, .. } = collection;
        let is_read_from_start = listing.accepts != Accepts::Literals
            && listing.filter.is_always()
            && listing.keys.is_empty()
            && listing.direction != Direction::Descending
            && window.bounds.is_empty()
            && !window.from_end;
        let needed = window.end().filter(|_| is_read_from_start);
        let lists = self.first_values(parents, traversal, &(listing, below), needed, Term::is_resource).await?;
        self.arrange(lists, listing, window).await
    }

    /// From all of each parent's values to its page.
    pub(super) async fn arrange(
        &self,
        mut lists: Lists<Term>,
        listing: &Listing<'_>,
        window: &Window,
    ) -> Outcome<Pages> {
        let mut mismatched = foldhash::HashMap::default();
        let wants_literals = listing.accepts == Accepts::Literals;
        let fits = if wants_literals { Term::is_literal } else { Term::is_resource };
        if listing.accepts != Accepts::Anything && !lists.items.iter().all(fits) {
            if !wants_literals {
                let literals =
                    lists.iter().map(|list| list.iter().filter(|term| !fits(term)).cloned().collect::<Vec<_>>());
                mismatched.extend(literals.enumerate().filter(|(_, literals)| !literals.is_empty()));
            }
            lists.retain(&lists.items.iter().map(fits).collect::<Vec<_>>());
        }
        self.keep_matching(&mut lists, &listing.filter).await?;
        Ok(Pages { mismatched, ..self.keyed(lists, listing).await?.cut(listing, window) })
    }

    pub(super) async fn linked(&self, pages: Pages, link: &LinkEntry<'_>) -> Outcome<Content> {
        let Pages { mut lists, mismatched, .. } = pages;
        let mut rows_with_several = Vec::new();
        if link.cardinality == Cardinality::List {
            self.spend(lists.items.len())?;
        } else {
            rows_with_several.extend((0..lists.parents()).filter(|&row| lists.range(row).len() > 1));
            if !rows_with_several.is_empty() {
                lists = lists.iter().map(|list| list.first().cloned()).collect();
            }
        }
        let (nodes, places) = if lists.parents() == 1 && !link.traversal.is_ordered() {
            let places = (0..lists.items.len()).collect();
            (lists.items, places)
        } else {
            distinct(&lists.items)
        };
        let objects = self.objects(nodes, &link.selection).await?;
        let lists = Lists { items: places, ends: lists.ends };
        Ok(Content::Links(Rc::new(Linked { lists, objects, mismatched, rows_with_several })))
    }
}
