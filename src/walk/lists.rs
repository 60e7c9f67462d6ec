//! A list for each of many parents, in one allocation.

use std::ops::Range;

use crate::rdf::{Term, TermMap};

#[derive(Debug, Clone)]
pub(crate) struct Lists<T> {
    pub items: Vec<T>,
    /// Where each parent's items end.
    pub ends: Vec<usize>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { items: Vec::new(), ends: Vec::new() }
    }
}

impl<T, L: IntoIterator<Item = T>> FromIterator<L> for Lists<T> {
    fn from_iter<I: IntoIterator<Item = L>>(lists: I) -> Self {
        let mut all = Self::default();
        lists.into_iter().for_each(|list| all.push(list));
        all
    }
}

impl<T> Lists<T> {
    pub(crate) fn empty(parents: usize) -> Self {
        Self { items: Vec::new(), ends: vec![0; parents] }
    }

    pub(crate) fn single(items: Vec<T>) -> Self {
        Self { ends: vec![items.len()], items }
    }

    pub(crate) fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.ends.push(self.items.len());
    }

    pub(crate) fn parents(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn range(&self, parent: usize) -> Range<usize> {
        parent.checked_sub(1).map_or(0, |previous| self.ends[previous])..self.ends[parent]
    }

    pub(crate) fn get(&self, parent: usize) -> &[T] {
        &self.items[self.range(parent)]
    }

    pub(crate) fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        (0..self.parents()).map(|parent| self.range(parent))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &[T]> {
        self.ranges().map(|range| &self.items[range])
    }

    /// `keep` has a flag for each item.
    pub(crate) fn retain(&mut self, keep: &[bool]) {
        let (mut start, mut kept) = (0, 0);
        for end in &mut self.ends {
            kept += keep[start..*end].iter().filter(|&&is_kept| is_kept).count();
            start = std::mem::replace(end, kept);
        }
        let mut flags = keep.iter();
        self.items.retain(|_| flags.next() == Some(&true));
    }
}

impl Lists<Term> {
    /// Adds a parent's list, sorted and distinct, and leaves `list` empty.
    pub(crate) fn push_set(&mut self, list: &mut Vec<Term>) {
        list.sort_unstable();
        list.dedup();
        self.push(list.drain(..));
    }

    /// One list of all the terms, sorted and distinct as each of these lists is.
    pub(crate) fn merged(mut self) -> Self {
        if self.parents() == 1 {
            return self;
        }
        self.items.sort_unstable();
        self.items.dedup();
        Self::single(self.items)
    }

    /// From pairs of a parent and a value, in any order and with repeats.
    pub(crate) fn from_pairs(parents: usize, mut pairs: Vec<(usize, Term)>) -> Self {
        pairs.sort_unstable();
        pairs.dedup();
        let ends = (0..parents).map(|parent| pairs.partition_point(|(other, _)| *other <= parent)).collect();
        Self { items: pairs.into_iter().map(|(_, value)| value).collect(), ends }
    }

    /// Each value with its parent's place in a longer list. `places` has one for each parent.
    pub(crate) fn pairs(&self, places: &[usize]) -> Vec<(usize, Term)> {
        let parents = places.iter().zip(self.ranges()).flat_map(|(&place, range)| range.map(move |_| place));
        parents.zip(self.items.iter().cloned()).collect()
    }

    /// Each parent's values in any of `parts`, which are all sorted and distinct.
    pub(crate) fn united(parents: usize, mut parts: Vec<Self>) -> Self {
        parts.retain(|part| !part.items.is_empty());
        if parts.len() <= 1 {
            return parts.pop().unwrap_or_else(|| Self::empty(parents));
        }
        let (mut united, mut list) = (Self::default(), Vec::new());
        for parent in 0..parents {
            list.extend(parts.iter().flat_map(|part| part.get(parent)).cloned());
            united.push_set(&mut list);
        }
        united
    }
}

/// The distinct terms, and the place of each given term among them. A resource that many parents reach
/// is then fetched once.
pub(crate) fn distinct(terms: &[Term]) -> (Vec<Term>, Vec<usize>) {
    if terms.len() <= 1 {
        return (terms.to_vec(), vec![0; terms.len()]);
    }
    let mut known: foldhash::HashMap<&Term, usize> = foldhash::HashMap::default();
    known.reserve(terms.len().min(1 << 12));
    let mut nodes = Vec::with_capacity(terms.len().min(1 << 12));
    let place = |term| {
        *known.entry(term).or_insert_with(|| {
            nodes.push(Term::clone(term));
            nodes.len() - 1
        })
    };
    let places = terms.iter().map(place).collect();
    (nodes, places)
}

/// The place of each of some distinct terms.
pub(crate) fn places(terms: &[Term]) -> TermMap<usize> {
    terms.iter().cloned().zip(0..).collect()
}

pub(crate) fn picked<T: Clone>(items: &[T], places: &[usize]) -> Vec<T> {
    places.iter().map(|&place| items[place].clone()).collect()
}
