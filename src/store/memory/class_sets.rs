//! Each resource's classes, as one small number. Resources are many, but their sets of classes are few.

use indexmap::IndexMap;

use super::adjacency::Adjacency;
use super::dictionary::{Dictionary, Id, id_of};
use crate::store::RDF_TYPE;

/// Pairs of a class and a graph that states it.
type ClassSet = Box<[[Id; 2]]>;

pub(super) struct ClassSets {
    /// Each set with the number of resources that have it. The first is the empty one.
    sets: IndexMap<ClassSet, usize, foldhash::fast::RandomState>,
    /// By resource, the place of its set.
    places: Vec<u32>,
}

impl ClassSets {
    pub(super) fn new(dictionary: &Dictionary, by_predicate: &Adjacency) -> Self {
        let mut sets = IndexMap::default();
        sets.insert(ClassSet::default(), 0);
        let mut places = vec![0; dictionary.resources().len()];
        let mut positions = dictionary.id(&RDF_TYPE).map_or(0..0, |rdf_type| by_predicate.row(rdf_type)).peekable();
        let mut set = Vec::new();
        while let Some(position) = positions.next() {
            let [subject, class] = by_predicate.pair(position);
            set.push([class, by_predicate.graph(position)]);
            if positions.peek().is_none_or(|&next| by_predicate.pair(next)[0] != subject) {
                let place = sets.get_index_of(&set[..]).unwrap_or_else(|| sets.insert_full(set[..].into(), 0).0);
                sets[place] += 1;
                places.get_mut(subject as usize).into_iter().for_each(|slot| *slot = id_of(place));
                set.clear();
            }
        }
        Self { sets, places }
    }

    /// Sorted by class, in the order of terms.
    pub(super) fn of(&self, node: Id) -> &[[Id; 2]] {
        let place = self.places.get(node as usize).map_or(0, |&place| place as usize);
        self.sets.get_index(place).map_or(&[], |(set, _)| set)
    }

    /// The number of resources that have a class, in a graph, that passes the test.
    pub(super) fn count(&self, test: impl Fn([Id; 2]) -> bool) -> usize {
        self.sets.iter().filter(|(set, _)| set.iter().copied().any(&test)).map(|(_, resources)| resources).sum()
    }
}
