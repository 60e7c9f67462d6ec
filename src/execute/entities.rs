//! `_entities`: the resources that a federation's router asks for by their keys.

use futures_util::future::try_join_all;

use super::collection::{Collection, Origin};
use super::{Executor, Fetched, Objects, Outcome};
use crate::plan::{Entities, EntityGroup, Then, Window};
use crate::rdf::Term;

type PlacesByKey = foldhash::HashMap<Term, usize>;

impl Executor<'_> {
    pub(super) async fn entities(&self, Entities { groups, wanted }: &Entities<'_>) -> Outcome<Fetched> {
        self.spend(wanted.len())?;
        let found = try_join_all(groups.iter().map(|group| self.entity_group(group))).await?;
        let row = |(group, key): &(usize, Term)| Some((*group, *found[*group].0.get(key)?));
        let rows = wanted.iter().map(|wanted| wanted.as_ref().and_then(row)).collect();
        Ok(Fetched::Entities { rows, groups: found.into_iter().map(|(_, objects)| objects).collect() })
    }

    async fn entity_group(&self, group: &EntityGroup<'_>) -> Outcome<(PlacesByKey, Objects)> {
        let EntityGroup { instances, listing, key, selection } = group;
        let (whole, below) = (Window::default(), (selection, key.as_ref().map(|(traversal, _)| Then(traversal, &()))));
        let nodes =
            self.pages(Collection::new(Origin::Instances(instances), listing, &whole, &below)).await?.lists.items;
        let mut places = PlacesByKey::default();
        match key {
            None => places.extend(nodes.iter().cloned().zip(0..)),
            // Of several resources with one key, the first by `_id` is given.
            Some((traversal, leaf)) => {
                for (place, terms) in self.values(&nodes, traversal, &()).await?.iter().enumerate() {
                    for value in terms.iter().filter_map(|term| leaf.read(term)) {
                        places.entry(Term::string(value.text())).or_insert(place);
                    }
                }
            }
        }
        Ok((places, self.objects(nodes, selection).await?))
    }
}
