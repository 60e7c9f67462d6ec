//! Statements grouped by one of their terms, as compressed sparse rows.

use std::cmp::Ordering;
use std::ops::Range;

use super::dictionary::{Id, id_of};

pub(super) const DEFAULT_GRAPH: Id = Id::MAX;

/// A statement: the term that it is grouped by, its two other terms, and its graph.
pub(super) type Entry = [Id; 4];

/// Invariant: each row is sorted by the first of its pairs, and then in the order of terms by the second,
/// so the graphs of one triple are neighbours.
pub(super) struct Adjacency {
    /// Where the row of each key starts, and at last where they all end.
    starts: Vec<u32>,
    pairs: Vec<[Id; 2]>,
    /// Beside `pairs`; empty if all is in the default graph.
    graphs: Vec<Id>,
}

impl Adjacency {
    /// A counting sort: within a row, entries keep the order in which they come.
    pub(super) fn new(entries: impl Iterator<Item = Entry> + Clone) -> Self {
        let mut starts: Vec<u32> = vec![0];
        let mut has_graphs = false;
        entries.clone().for_each(|[key, _, _, graph]| {
            if starts.len() <= key as usize + 1 {
                starts.resize(key as usize + 2, 0);
            }
            starts[key as usize + 1] += 1;
            has_graphs |= graph != DEFAULT_GRAPH;
        });
        starts.shrink_to_fit();
        // Each slot first holds where the row before it starts, and moves to that row's end as the row fills.
        let mut total = 0;
        for slot in &mut starts {
            total += std::mem::replace(slot, id_of(total)) as usize;
        }
        let mut pairs = vec![[0; 2]; total];
        let mut graphs = vec![0; if has_graphs { total } else { 0 }];
        entries.for_each(|[key, first, second, graph]| {
            let next = &mut starts[key as usize + 1];
            pairs[*next as usize] = [first, second];
            if has_graphs {
                graphs[*next as usize] = graph;
            }
            *next += 1;
        });
        Self { starts, pairs, graphs }
    }

    /// Sorts each row and drops repeated statements.
    pub(super) fn sort_rows(&mut self, compare: impl Fn(Id, Id) -> Ordering) {
        let mut row = Vec::new();
        let mut kept = 0;
        for key in 0..self.keys() {
            row.clear();
            row.extend(self.row(key).map(|position| (self.pairs[position], self.graph(position))));
            row.sort_unstable_by(|([a, b], g), ([c, d], h)| a.cmp(c).then_with(|| compare(*b, *d)).then(g.cmp(h)));
            row.dedup();
            self.starts[key as usize] = id_of(kept);
            for &(pair, graph) in &row {
                self.pairs[kept] = pair;
                if let Some(slot) = self.graphs.get_mut(kept) {
                    *slot = graph;
                }
                kept += 1;
            }
        }
        let end = self.keys() as usize;
        self.starts[end] = id_of(kept);
        self.pairs.truncate(kept);
        self.graphs.truncate(kept);
    }

    pub(super) fn len(&self) -> usize {
        self.pairs.len()
    }

    /// One more than the greatest key.
    pub(super) fn keys(&self) -> Id {
        id_of(self.starts.len() - 1)
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = Entry> + Clone {
        (0..self.keys()).flat_map(move |key| {
            self.row(key).map(move |position| {
                let [first, second] = self.pairs[position];
                [key, first, second, self.graph(position)]
            })
        })
    }

    pub(super) fn row(&self, key: Id) -> Range<usize> {
        match self.starts.get(key as usize..key as usize + 2) {
            Some(&[start, end]) => start as usize..end as usize,
            _ => 0..0,
        }
    }

    /// The part of a row whose pairs start with `first`.
    pub(super) fn run(&self, key: Id, first: Id) -> Range<usize> {
        self.narrow(self.row(key), |[other, _]| other.cmp(&first))
    }

    /// The part of a range that `compare` finds equal to what it seeks.
    pub(super) fn narrow(&self, range: Range<usize>, compare: impl Fn([Id; 2]) -> Ordering) -> Range<usize> {
        let start = range.start + self.pairs[range.clone()].partition_point(|&pair| compare(pair).is_lt());
        start..start + self.pairs[start..range.end].partition_point(|&pair| compare(pair).is_eq())
    }

    pub(super) fn pair(&self, position: usize) -> [Id; 2] {
        self.pairs[position]
    }

    pub(super) fn graph(&self, position: usize) -> Id {
        self.graphs.get(position).copied().unwrap_or(DEFAULT_GRAPH)
    }
}
