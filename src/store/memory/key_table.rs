//! The subjects of one predicate in a base, sorted by the keys of their values.

use std::ops::Range;
use std::sync::OnceLock;

use memchr::memmem::Finder;

use super::base::{Base, purge_freed_memory_soon};
use super::dictionary::{Id, id_of};
use crate::literal::Value;
use crate::rdf::Term;
use crate::store::keys::{KeyEntry, KeyRange, Keying, text_key};

pub(super) struct KeyTable {
    /// Sorted and distinct.
    pub keys: Vec<Value>,
    /// Where the subjects of each key start, and at last where they all end.
    starts: Vec<u32>,
    /// Those of one key are sorted and distinct.
    pub subjects: Vec<Id>,
    /// The subjects that have several values.
    pub with_several: Vec<Id>,
    /// The keys' texts, a line each, and where each ends. One search through that is far quicker than one in each.
    lines: OnceLock<(String, Vec<usize>)>,
}

impl KeyTable {
    pub(super) fn new(base: &Base, predicate: &Term, keying: Keying) -> Self {
        let Base { dictionary, by_predicate, .. } = base;
        let row = dictionary.id(predicate).map_or(0..0, |predicate| by_predicate.row(predicate));
        let mut pairs: Vec<[Id; 2]> = row.map(|position| by_predicate.pair(position)).collect();
        pairs.dedup();
        let with_several = pairs.chunk_by(|a, b| a[0] == b[0]).filter(|run| run.len() > 1).map(|run| run[0][0]);
        let mut table = Self {
            keys: Vec::new(),
            starts: vec![0],
            subjects: Vec::new(),
            with_several: with_several.collect(),
            lines: OnceLock::new(),
        };
        // Each object is read once, however many subjects have it.
        pairs.sort_unstable_by_key(|&[subject, object]| (object, subject));
        let runs = pairs.chunk_by(|a, b| a[1] == b[1]).map(|run| (dictionary.term(run[0][1]), run));
        match keying {
            Keying::Value(scalar) => {
                let mut read: Vec<_> = runs.filter_map(|(object, run)| Some((scalar.read(object)?, run))).collect();
                read.sort_unstable_by(|(a, _), (b, _)| a.cmp(b));
                table.subjects.reserve_exact(pairs.len());
                for spellings in read.chunk_by(|(a, _), (b, _)| a == b) {
                    table.push(spellings[0].0.clone(), spellings.iter().flat_map(|(_, run)| *run).map(|pair| pair[0]));
                }
            }
            Keying::Texts { split, .. } => {
                let mut by_text: foldhash::HashMap<Box<str>, Vec<Id>> = foldhash::HashMap::default();
                for (object, run) in runs {
                    let subjects = || run.iter().map(|pair| pair[0]);
                    split(object, &mut |text| match by_text.get_mut(text) {
                        Some(known) => known.extend(subjects()),
                        None => drop(by_text.insert(text.into(), subjects().collect())),
                    });
                }
                let mut by_text = Vec::from_iter(by_text);
                by_text.sort_unstable_by(|(a, _), (b, _)| a.cmp(b));
                // Growing these would leave as much again behind in the allocator.
                table.keys.reserve_exact(by_text.len());
                table.starts.reserve_exact(by_text.len());
                table.subjects.reserve_exact(by_text.iter().map(|(_, subjects)| subjects.len()).sum());
                by_text.into_iter().for_each(|(text, subjects)| table.push(text_key(&text), subjects.into_iter()));
            }
        }
        table.keys.shrink_to_fit();
        table.subjects.shrink_to_fit();
        purge_freed_memory_soon(table.subjects.len());
        table
    }

    fn push(&mut self, key: Value, subjects: impl Iterator<Item = Id>) {
        let mut subjects: Vec<Id> = subjects.collect();
        subjects.sort_unstable();
        subjects.dedup();
        self.subjects.extend(subjects);
        self.starts.push(id_of(self.subjects.len()));
        self.keys.push(key);
    }

    /// The positions in `subjects` of the key at this place.
    pub(super) fn of_key(&self, place: usize) -> Range<usize> {
        self.starts[place] as usize..self.starts[place + 1] as usize
    }

    /// The positions in `subjects` that lie in the range.
    pub(super) fn positions(&self, base: &Base, range: &KeyRange) -> Range<usize> {
        let position = |(key, subject): &KeyEntry| match self.keys.binary_search(key) {
            Ok(place) => {
                let subjects = &self.subjects[self.of_key(place)];
                self.of_key(place).start + subjects.partition_point(|&id| base.dictionary.term(id) < subject)
            }
            Err(next) => self.starts[next] as usize,
        };
        let start = range.start.as_ref().map_or(0, position);
        start..range.end.as_ref().map_or(self.subjects.len(), position).max(start)
    }

    /// The places of the keys at some positions.
    pub(super) fn keys_at(&self, positions: &Range<usize>) -> Range<usize> {
        let first = self.starts[1..].partition_point(|&end| end as usize <= positions.start);
        first..self.starts.partition_point(|&start| (start as usize) < positions.end)
    }

    /// The places of the keys that hold the text, and of a few that do not if it has a line break.
    pub(super) fn keys_containing<'t>(&'t self, text: &'t str) -> impl Iterator<Item = usize> {
        let (lines, ends) = self.lines.get_or_init(|| {
            let mut lines = String::with_capacity(self.keys.iter().map(|key| key.text().len() + 1).sum());
            let append = |key: &Value| {
                lines.extend([&*key.text(), "\n"]);
                lines.len()
            };
            let ends = self.keys.iter().map(append).collect();
            (lines, ends)
        });
        let (finder, mut from) = (Finder::new(text), 0);
        std::iter::from_fn(move || {
            let found = from + finder.find(&lines.as_bytes()[from..])?;
            let place = ends.partition_point(|&end| end <= found);
            from = *ends.get(place)?;
            Some(place)
        })
    }
}
