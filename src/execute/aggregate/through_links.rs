//! The parts of a facet that lie beyond its own resources: the links that lead to its values, and its groups' resources.

use std::rc::Rc;

use crate::execute::lists::distinct;
use crate::execute::{Computed, Executor, Lists, Outcome};
use crate::literal::Value;
use crate::model::Leaf;
use crate::plan::{Facet, Selection};
use crate::rdf::Term;

impl Executor<'_> {
    /// For each set of resources, those that the facet's links lead to from any of them.
    pub(super) async fn facet_owners(&self, mut sets: Lists<Term>, facet: &Facet<'_>) -> Outcome<Lists<Term>> {
        for (followed, (is_list, link)) in facet.via.iter().enumerate() {
            let (nodes, places) = distinct(&sets.items);
            let linked = self.values(&nodes, link, &(&facet.via[followed + 1..], facet)).await?;
            // A single link leads where it shows.
            let most = if *is_list { usize::MAX } else { 1 };
            let shown = |&place: &usize| linked.get(place).iter().filter(|term| !term.is_literal()).take(most).cloned();
            let (mut next, mut set) = (Lists::default(), Vec::new());
            for range in sets.ranges() {
                set.extend(places[range].iter().flat_map(shown));
                self.check_room(&next, set.len())?;
                next.push_set(&mut set);
            }
            sets = next;
        }
        Ok(sets)
    }

    /// The `node` of each group. `number` is the selection's place among those of the outermost summary.
    pub(super) async fn group_nodes(
        &self,
        groups: &[(Value, usize)],
        facet: &Facet<'_>,
        (number, selection): (usize, &Selection<'_>),
    ) -> Outcome<Vec<Computed>> {
        let resources: Vec<Option<Term>> = groups.iter().map(|(value, _)| resource_of(value, facet)).collect();
        let (nodes, places) = distinct(&resources.iter().flatten().cloned().collect::<Vec<_>>());
        let (objects, mut places) = (Rc::new(self.objects(nodes, selection).await?), places.into_iter());
        let node = |place| Computed::Node { selection: number, objects: objects.clone(), place };
        let nodes = resources.into_iter().map(|resource| resource.and_then(|_| places.next()).map(node));
        Ok(nodes.map(|node| node.map_or(Computed::Null, |node| Computed::Nullable(Box::new(node)))).collect())
    }
}

/// The resource that a group's value stands for.
fn resource_of(value: &Value, facet: &Facet<'_>) -> Option<Term> {
    let term = match (value, facet.leaf) {
        (_, Some(Leaf { enumeration: Some(enumeration), .. })) => {
            enumeration.members.iter().find(|(name, _)| *name == value.text())?.1.clone()
        }
        (_, Some(Leaf { template: Some((variable, template)), .. })) => {
            Term::iri(template.fill(|name| (name == variable).then(|| value.text().into_owned()))?)
        }
        (Value::Text(term), Some(_)) => term.clone(),
        (Value::Text(term), None) => match term.text().strip_prefix("_:") {
            Some(label) => Term::blank(label),
            None if facet.mixes_kinds => term.clone(),
            None => Term::iri(term.text()),
        },
        _ => return None,
    };
    (!term.is_literal()).then_some(term)
}
