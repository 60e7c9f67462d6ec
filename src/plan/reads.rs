//! What each part of a plan will read of a resource.
//!
//! An endpoint's blank nodes cannot be named in a later query, so whatever finds them must also fetch all that
//! will be read of them. This tells it what that is.

use std::rc::Rc;

use super::{
    Condition, Derived, EntryKind, Facet, FacetPart, Hits, LinkEntry, Listing, Repetition, Search, Selection, SortBy,
    SortKey, Summary, SummaryPart, Traversal,
};
use crate::rdf::Path;

/// Takes each way to values, with what is read of those values in turn.
pub(super) type Visitor<'v> = dyn FnMut(&Traversal<'_>, &dyn Reads) + 'v;

pub(crate) trait Reads {
    fn reads(&self, visit: &mut Visitor<'_>);
}

/// Reads values, and then something of each.
pub(crate) struct Then<'r, 'a>(pub &'r Traversal<'a>, pub &'r dyn Reads);

impl Reads for Then<'_, '_> {
    fn reads(&self, visit: &mut Visitor<'_>) {
        match self.0.restriction() {
            Some((subjects, open)) => (subjects, Then(&open, self.1)).reads(visit),
            None => match self.0.derived() {
                None => visit(self.0, &(self.0.qualifier.as_deref(), self.1)),
                Some(Derived::FirstOf(groups)) => {
                    groups.iter().flatten().for_each(|each| Then(each, self.1).reads(visit))
                }
                Some(Derived::Repeated(repetition)) => {
                    Then(&repetition.first, &Onward(repetition, self.1)).reads(visit)
                }
                Some(Derived::Graphs(seen)) => {
                    visit(self.0, &());
                    let hidden = seen.iter().flat_map(|seen| &seen.hidden);
                    hidden.filter(|(step, _)| !step.inverse).for_each(|(_, of_subject)| of_subject.reads(visit));
                }
            },
        }
    }
}

/// Reads something of a resource that a repetition has reached, and of all that lie further on.
pub(crate) struct Onward<'r, 'a>(pub &'r Repetition<'a>, pub &'r dyn Reads);

impl Reads for Onward<'_, '_> {
    fn reads(&self, visit: &mut Visitor<'_>) {
        let Self(Repetition { onward, .. }, below) = self;
        let of_each = (*below, Then(onward, &()));
        of_each.reads(visit);
        if let Some(step) = onward.outline() {
            visit(&onward.detour(Path::OneOrMore(Box::new(step))), &of_each);
        }
    }
}

impl Reads for Search<'_> {
    fn reads(&self, visit: &mut Visitor<'_>) {
        self.fields.iter().for_each(|(_, values)| Then(values, &()).reads(visit));
    }
}

impl Reads for Hits<'_> {
    fn reads(&self, visit: &mut Visitor<'_>) {
        (Then(&self.classes, &()), &self.selections).reads(visit);
        self.types.iter().for_each(|(instances, search)| (instances.membership(), search).reads(visit));
    }
}

/// What is left of a facet once some of its links have been followed.
impl Reads for (&[(bool, Traversal<'_>)], &Facet<'_>) {
    fn reads(&self, visit: &mut Visitor<'_>) {
        let Some(((_, link), rest)) = self.0.split_first() else {
            return Then(&self.1.traversal, &self.1.nodes()).reads(visit);
        };
        Then(link, &(rest, self.1)).reads(visit);
    }
}

impl Reads for () {
    fn reads(&self, _: &mut Visitor<'_>) {}
}

impl<A: Reads, B: Reads> Reads for (A, B) {
    fn reads(&self, visit: &mut Visitor<'_>) {
        self.0.reads(visit);
        self.1.reads(visit);
    }
}

impl<T: Reads + ?Sized> Reads for &T {
    fn reads(&self, visit: &mut Visitor<'_>) {
        (**self).reads(visit);
    }
}

impl<T: Reads> Reads for Rc<T> {
    fn reads(&self, visit: &mut Visitor<'_>) {
        (**self).reads(visit);
    }
}

impl<T: Reads> Reads for Option<T> {
    fn reads(&self, visit: &mut Visitor<'_>) {
        self.iter().for_each(|each| each.reads(visit));
    }
}

impl<T: Reads> Reads for Vec<T> {
    fn reads(&self, visit: &mut Visitor<'_>) {
        self.iter().for_each(|each| each.reads(visit));
    }
}

impl Reads for Condition<'_> {
    fn reads(&self, visit: &mut Visitor<'_>) {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.reads(visit),
            Self::Not(inner) => inner.reads(visit),
            Self::Has(traversal, matching) | Self::Count(traversal, matching, _) => {
                Then(traversal, &**matching).reads(visit)
            }
            Self::Search(search) => search.reads(visit),
            Self::OneOf(_) | Self::Kind(_) | Self::Term(_) | Self::Value(_) => {}
        }
    }
}

/// What is left of a sort key once some of its links have been followed.
impl Reads for (&[Traversal<'_>], &SortBy<'_>) {
    fn reads(&self, visit: &mut Visitor<'_>) {
        match (self.0.split_first(), self.1) {
            (Some((link, rest)), by) => Then(link, &(rest, by)).reads(visit),
            (None, SortBy::Leaf(traversal, _) | SortBy::Collated(traversal, ..) | SortBy::Size(traversal, _)) => {
                Then(traversal, &()).reads(visit)
            }
            (None, SortBy::Id) => {}
        }
    }
}

impl Reads for SortKey<'_> {
    fn reads(&self, visit: &mut Visitor<'_>) {
        (self.via.as_slice(), &self.by).reads(visit);
    }
}

impl Reads for Listing<'_> {
    fn reads(&self, visit: &mut Visitor<'_>) {
        (&self.filter, &self.keys).reads(visit);
    }
}

/// What is read of a link's values.
impl Reads for LinkEntry<'_> {
    fn reads(&self, visit: &mut Visitor<'_>) {
        (&self.listing, &self.selection).reads(visit);
    }
}

impl Reads for Summary<'_> {
    fn reads(&self, visit: &mut Visitor<'_>) {
        self.measured.iter().for_each(|measured| Then(&measured.traversal, &()).reads(visit));
        for (_, part) in &self.parts {
            let SummaryPart::Facet(facet) = part else { continue };
            (facet.via.as_slice(), &**facet).reads(visit);
            for (_, part) in &facet.parts {
                if let FacetPart::Aggregate(inner) = part {
                    inner.reads(visit);
                }
            }
        }
    }
}

impl Reads for Selection<'_> {
    fn reads(&self, visit: &mut Visitor<'_>) {
        self.types.iter().for_each(|types| Then(types, &()).reads(visit));
        self.by_target.iter().for_each(|(_, condition)| condition.reads(visit));
        for entry in &self.entries {
            match &entry.kind {
                EntryKind::Leaf(leaf) => Then(&leaf.traversal, &()).reads(visit),
                EntryKind::Link(link) => Then(&link.traversal, link).reads(visit),
                EntryKind::Statements(statements) => statements.reads(visit),
                EntryKind::Connection(link) => {
                    Then(&link.traversal, &(&link.connection.listing, &link.connection.selections)).reads(visit)
                }
                EntryKind::Aggregate { traversal, filter, summary } => Then(traversal, &(filter, summary)).reads(visit),
                _ => {}
            }
        }
    }
}
