//! Indexes on values: each is built when it is first used, and then follows the commits.
//!
//! An index only proposes subjects, and its user tests them. So nothing is ever taken out of one, and all views of a
//! base share it, whatever their age and their graphs. What has gone stale goes when the base is replaced.

use std::ops::Bound;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use itertools::{Either, Itertools};

use super::base::Base;
use super::dictionary::Id;
use super::key_table::KeyTable;
use crate::error::RequestError;
use crate::limits::Deadline;
use crate::literal::{Comparison, Value};
use crate::rdf::{Quad, Term, TermMap};
use crate::store::keys::{KeyEntry, KeyRange, Keying};

/// Taking in more new statements than this is long work.
const FEW_STATEMENTS: usize = 256;

/// All the indexes of one base.
#[derive(Default)]
pub(super) struct KeyIndexes {
    /// By predicate, the subject and the object of each statement that a commit has added.
    added: Mutex<TermMap<Vec<[Term; 2]>>>,
    in_use: Mutex<foldhash::HashMap<(Term, &'static str), Arc<Slot>>>,
}

struct Slot {
    keying: Keying,
    table: OnceLock<Arc<KeyTable>>,
    /// How many of the added statements have been taken in, and their entries.
    recent: Mutex<(usize, Recent)>,
}

/// The entries that the table lacks. A clone is cheap.
#[derive(Clone, Default)]
struct Recent {
    entries: imbl::OrdSet<KeyEntry>,
    subjects: imbl::HashSet<Term>,
    with_several: imbl::HashSet<Term>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl KeyIndexes {
    /// Invariant: it is called before any view has the statements.
    pub(super) fn note(&self, quads: &[Quad]) {
        let mut added = lock(&self.added);
        for Quad { subject, predicate, object, .. } in quads {
            added.entry(predicate.clone()).or_default().push([subject.clone(), object.clone()]);
        }
    }

    pub(super) fn in_use(&self) -> Vec<(Term, Keying)> {
        lock(&self.in_use).iter().map(|((predicate, _), slot)| (predicate.clone(), slot.keying)).collect()
    }
}

/// The subjects of one predicate, by the keys of their values. It holds at least all that its view has.
pub(crate) struct KeyIndex {
    base: Arc<Base>,
    predicate: Option<Id>,
    keying: Keying,
    table: Arc<KeyTable>,
    recent: Recent,
}

impl KeyIndex {
    pub(super) fn of(
        base: &Arc<Base>,
        predicate: &Term,
        keying: Keying,
        deadline: &Deadline,
    ) -> Result<Self, RequestError> {
        let KeyIndexes { added, in_use } = &base.key_indexes;
        let empty = || Arc::new(Slot { keying, table: OnceLock::new(), recent: Mutex::default() });
        let slot = Arc::clone(lock(in_use).entry((predicate.clone(), keying.name())).or_insert_with(empty));
        if slot.table.get().is_none() {
            deadline.before_long_work()?;
        }
        let table = Arc::clone(slot.table.get_or_init(|| Arc::new(KeyTable::new(base, predicate, keying))));

        // No lock is held meanwhile, so a request that has much to take in keeps no other waiting.
        let (taken_in, recent) = lock(&slot.recent).clone();
        if lock(added).get(predicate).is_some_and(|all| all.len() - taken_in > FEW_STATEMENTS) {
            deadline.before_long_work()?;
        }
        let new = lock(added).get(predicate).map_or_else(Vec::new, |all| all[taken_in..].to_vec());
        let mut index =
            Self { base: Arc::clone(base), predicate: base.dictionary.id(predicate), keying, table, recent };
        new.iter().for_each(|[subject, object]| index.add(subject, object));
        let mut shared = lock(&slot.recent);
        if shared.0 < taken_in + new.len() {
            *shared = (taken_in + new.len(), index.recent.clone());
        }
        Ok(index)
    }

    /// Adds a statement to this copy alone.
    pub(in crate::store) fn add(&mut self, subject: &Term, object: &Term) {
        let Recent { entries, subjects, with_several } = &mut self.recent;
        self.keying.each_key(object, |key| drop(entries.insert((key, subject.clone()))));
        let ids = self.base.dictionary.id(subject).zip(self.predicate);
        let had_value =
            ids.is_some_and(|(subject, predicate)| !self.base.by_subject.run(subject, predicate).is_empty());
        if subjects.insert(subject.clone()).is_some() || had_value {
            with_several.insert(subject.clone());
        }
    }

    /// The subjects with a key in any of the ranges, sorted. `None` if those have more than `most` entries.
    pub(crate) fn subjects(&self, ranges: &[KeyRange], most: usize) -> Option<Vec<Term>> {
        let runs = ranges.iter().map(|range| &self.table.subjects[self.table.positions(&self.base, range)]);
        self.gathered(runs, ranges.iter().flat_map(|range| self.recent_in(range)).map(|(_, subject)| subject), most)
    }

    /// At least the subjects that have a key in each of the ranges, in any of the indexes, which are of one base.
    /// Sorted. `None` if they are more than `most`.
    pub(crate) fn subjects_in_each(indexes: &[Self], ranges: &[KeyRange], most: usize) -> Option<Vec<Term>> {
        let Some(first) = indexes.first() else { return Some(Vec::new()) };
        let runs =
            |range| indexes.iter().map(move |index| &index.table.subjects[index.table.positions(&index.base, range)]);
        let by_size = ranges.iter().sorted_by_cached_key(|range| runs(range).map(<[Id]>::len).sum::<usize>());
        // One bit for each resource. The rarest range comes first, and each later one keeps what it also has.
        let blocks = first.base.dictionary.resources().len().div_ceil(64);
        let (mut common, mut ids): (Option<Vec<u64>>, Vec<Id>) = (None, Vec::new());
        for range in by_size {
            let mut kept = vec![0_u64; blocks];
            ids.clear();
            for &id in runs(range).flatten() {
                let (block, bit) = (id as usize / 64, 1 << (id % 64));
                if common.as_ref().is_none_or(|common| common[block] & bit != 0) && kept[block] & bit == 0 {
                    kept[block] |= bit;
                    ids.push(id);
                }
            }
            common = Some(kept);
        }
        // A subject with a new statement may have its other words in the table.
        let recent = indexes.iter().flat_map(|index| ranges.iter().flat_map(|range| index.recent_in(range)));
        first.gathered(std::iter::once(&ids[..]), recent.map(|(_, subject)| subject), most)
    }

    /// As [`KeyIndex::subjects`], for the keys that hold a text. It searches all [`KeyIndex::distinct_keys`].
    pub(crate) fn subjects_containing(&self, text: &str, most: usize) -> Option<Vec<Term>> {
        let runs = self.table.keys_containing(text).map(|place| &self.table.subjects[self.table.of_key(place)]);
        let recent = self.recent.entries.iter().filter(|(key, _)| key.text().contains(text));
        self.gathered(runs, recent.map(|(_, subject)| subject), most)
    }

    /// At most.
    pub(crate) fn distinct_keys(&self) -> usize {
        self.table.keys.len() + self.recent.entries.len()
    }

    /// The same for the subjects that may have several values.
    pub(crate) fn subjects_with_several(&self, most: usize) -> Option<Vec<Term>> {
        self.gathered(std::iter::once(&self.table.with_several[..]), self.recent.with_several.iter(), most)
    }

    /// The entries in the range, by key and then by subject, each in a direction of its own.
    pub(crate) fn entries(
        &self,
        range: KeyRange,
        keys_descending: bool,
        subjects_descending: bool,
    ) -> impl Iterator<Item = (&Value, &Term)> {
        let (table, dictionary) = (&*self.table, &self.base.dictionary);
        let positions = table.positions(&self.base, &range);
        let from_table = directed(table.keys_at(&positions), keys_descending).flat_map(move |place| {
            let run = table.of_key(place);
            directed(run.start.max(positions.start)..run.end.min(positions.end), subjects_descending)
                .map(move |position| (&table.keys[place], dictionary.term(table.subjects[position])))
        });

        let (mut rest, onward) = (range, if keys_descending { Comparison::Less } else { Comparison::Greater });
        let recent_runs = std::iter::from_fn(move || {
            let (key, _) = directed(self.recent_in(&rest), keys_descending).next()?;
            let run = self.recent_in(&rest.clone().and(KeyRange::only(key.clone())));
            rest = rest.clone().and(KeyRange::compared(onward, key));
            Some(directed(run, subjects_descending).map(|(key, subject)| (key, subject)))
        });
        from_table.merge_by(recent_runs.flatten(), move |a, b| match a.0.cmp(b.0) {
            std::cmp::Ordering::Equal => (a.1 < b.1) != subjects_descending,
            ordering => ordering.is_lt() != keys_descending,
        })
    }

    fn recent_in<'i>(&'i self, range: &KeyRange) -> impl DoubleEndedIterator<Item = &'i KeyEntry> + use<'i> {
        let bounds = || {
            let start = range.start.clone().map_or(Bound::Unbounded, Bound::Included);
            (start, range.end.clone().map_or(Bound::Unbounded, Bound::Excluded))
        };
        let may_have_some = !self.recent.entries.is_empty() && !range.is_empty();
        may_have_some.then(|| self.recent.entries.range(bounds())).into_iter().flatten()
    }

    fn gathered<'i>(
        &self,
        runs: impl Iterator<Item = &'i [Id]>,
        recent: impl Iterator<Item = &'i Term>,
        most: usize,
    ) -> Option<Vec<Term>> {
        let (mut ids, mut room) = (Vec::new(), most);
        for run in runs {
            room = room.checked_sub(run.len())?;
            ids.extend_from_slice(run);
        }
        let recent: Vec<&Term> = recent.take(room.saturating_add(1)).collect();
        room.checked_sub(recent.len())?;
        ids.sort_unstable();
        ids.dedup();
        let mut subjects = Vec::new();
        self.base.dictionary.append_terms(&ids, &mut subjects);
        if !recent.is_empty() {
            subjects.extend(recent.into_iter().cloned());
            subjects.sort();
            subjects.dedup();
        }
        Some(subjects)
    }
}

fn directed<I: DoubleEndedIterator>(items: I, is_reversed: bool) -> impl Iterator<Item = I::Item> {
    if is_reversed { Either::Left(items.rev()) } else { Either::Right(items) }
}
