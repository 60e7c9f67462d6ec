//! What a `graphql:Schema` publishes.

use crate::notices::Notices;
use crate::rdf::vocab::graphql;
use crate::rdf::{Graph, Term, TermSet};
use crate::readers::draft::Visibility;
use crate::readers::ontology::Hierarchy;

/// For each visibility, the predicates that list shapes, classes and namespaces. The more guarded come first.
const LISTINGS: [(Visibility, [&str; 3]); 3] = [
    (Visibility::Hidden, [graphql::PRIVATE_SHAPE, graphql::PRIVATE_CLASS, graphql::PRIVATE_NAMESPACE]),
    (Visibility::Protected, [graphql::PROTECTED_SHAPE, graphql::PROTECTED_CLASS, graphql::PROTECTED_NAMESPACE]),
    (Visibility::Public, [graphql::PUBLIC_SHAPE, graphql::PUBLIC_CLASS, graphql::PUBLIC_NAMESPACE]),
];

pub(super) struct Listings([Listing; 3]);

struct Listing {
    visibility: Visibility,
    shapes: TermSet,
    /// With their subclasses.
    classes: TermSet,
    namespaces: Vec<Term>,
}

impl Listings {
    pub(super) fn read(graph: &Graph, hierarchy: &Hierarchy, notices: &Notices) -> Self {
        // A mistyped private shape would leave the real one public.
        for (_, shape) in LISTINGS.iter().flat_map(|(_, [shapes, ..])| graph.pairs(shapes)) {
            if graph.about(shape).is_empty() {
                notices.add("the graphql:Schema lists shapes that are not described", shape.to_string());
            }
        }
        let children = hierarchy.parents.reversed();
        let listed = |predicate| graph.pairs(predicate).iter().map(|(_, listed)| listed);
        Self(LISTINGS.map(|(visibility, [shapes, classes, namespaces])| Listing {
            visibility,
            shapes: listed(shapes).cloned().collect(),
            classes: children.closure(listed(classes)),
            namespaces: listed(namespaces).cloned().collect(),
        }))
    }

    pub(super) fn is_private(&self, shape: &Term) -> bool {
        self.0[0].shapes.contains(shape)
    }

    /// Private always wins. Otherwise a listed shape beats a class, and a class a namespace.
    pub(super) fn of(&self, shape: &Term, class: &Term) -> Visibility {
        let named = if shape.is_iri() { shape } else { class };
        let closeness = |listing: &Listing| {
            let in_namespace = listing.namespaces.iter().any(|namespace| named.text().starts_with(namespace.text()));
            let in_class = listing.classes.contains(class) || listing.classes.contains(shape);
            let closeness = [listing.shapes.contains(shape), in_class, in_namespace].iter().position(|&holds| holds)?;
            Some((listing.visibility != Visibility::Hidden, closeness, listing.visibility))
        };
        let lists_nothing = |listing: &Listing| {
            listing.shapes.is_empty() && listing.classes.is_empty() && listing.namespaces.is_empty()
        };
        match self.0.iter().filter_map(closeness).min() {
            Some((_, _, visibility)) => visibility,
            None if self.0[1..].iter().all(lists_nothing) => Visibility::Public,
            None => Visibility::Hidden,
        }
    }
}
