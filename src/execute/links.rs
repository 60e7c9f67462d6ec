//! The values of a link for each parent, filtered, ordered and cut, and the objects that they are.

use super::ask::nameable;
use super::lists::{distinct, picked};
use super::{Executor, Linked, Lists, Outcome};
use crate::model::Cardinality;
use crate::plan::{Accepts, LinkEntry, Window};
use crate::rdf::Term;
use crate::sparql::Builder;

/// Each parent's page, and the literals that did not fit.
#[derive(Default)]
pub(super) struct Pages {
    lists: Lists<Term>,
    mismatched: foldhash::HashMap<usize, Vec<Term>>,
}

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
    pub(super) async fn pages(&self, parents: &[Term], link: &LinkEntry<'_>) -> Outcome<Pages> {
        let LinkEntry { traversal, listing, window, .. } = link;
        let Some(service) = self.sparql_service(&traversal.services) else {
            let query = |builder: &mut Builder<'_>| {
                let members = builder.linked(traversal, &listing.filter, false)?.of(&nameable(parents));
                let whole = Window::default();
                Some(builder.page(&members, listing, if parents.len() == 1 { window } else { &whole })?.query())
            };
            let work = self.pages_in_gateway(parents, link);
            return self.as_one_step(&traversal.services, query, |pages: &Pages| pages.lists.items.len(), work).await;
        };
        let pushed = self.push_links(service, parents, traversal, listing, window).await?;
        let left: Vec<usize> = (0..parents.len()).filter(|&place| pushed[place].is_none()).collect();
        let rest = self.pages_in_gateway(&picked(parents, &left), link).await?;
        let mut worked_out = rest.lists.iter();
        let lists = pushed
            .into_iter()
            .map(|page| page.unwrap_or_else(|| worked_out.next().unwrap_or_default().to_vec()))
            .collect();
        Ok(Pages { lists, mismatched: rest.mismatched.into_iter().map(|(row, terms)| (left[row], terms)).collect() })
    }

    async fn pages_in_gateway(&self, parents: &[Term], link: &LinkEntry<'_>) -> Outcome<Pages> {
        let values = self.values(parents, &link.traversal, link).await?;
        self.arrange(values, link).await
    }

    /// From all of each parent's values to its page.
    pub(super) async fn arrange(&self, mut lists: Lists<Term>, link: &LinkEntry<'_>) -> Outcome<Pages> {
        let listing = &link.listing;
        let mut mismatched = foldhash::HashMap::default();
        let wants_literals = listing.accepts == Accepts::Literals;
        if listing.accepts != Accepts::Anything && lists.items.iter().any(|term| term.is_literal() != wants_literals) {
            if !wants_literals {
                let literals =
                    lists.iter().map(|list| list.iter().filter(|term| term.is_literal()).cloned().collect::<Vec<_>>());
                mismatched.extend(literals.enumerate().filter(|(_, literals)| !literals.is_empty()));
            }
            lists.retain(&lists.items.iter().map(|term| term.is_literal() == wants_literals).collect::<Vec<_>>());
        }
        self.keep_matching(&mut lists, &listing.filter).await?;
        Ok(Pages { lists: self.keyed(lists, listing).await?.cut(listing, &link.window).lists, mismatched })
    }

    pub(super) async fn linked(&self, pages: Pages, link: &LinkEntry<'_>) -> Outcome<Linked> {
        let Pages { mut lists, mismatched } = pages;
        let mut rows_with_several = Vec::new();
        if link.cardinality == Cardinality::List {
            self.spend(lists.items.len())?;
        } else {
            rows_with_several.extend((0..lists.parents()).filter(|&row| lists.range(row).len() > 1));
            if !rows_with_several.is_empty() {
                lists = lists.iter().map(|list| list.first().cloned()).collect();
            }
        }
        let (nodes, places) = distinct(&lists.items);
        let objects = self.objects(nodes, &link.selection).await?;
        Ok(Linked { lists: Lists { items: places, ends: lists.ends }, objects, mismatched, rows_with_several })
    }
}
