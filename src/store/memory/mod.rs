//! The store behind `--data`: a compact base that never changes, and the commits since it was built laid over it.

mod adjacency;
mod base;
mod class_sets;
mod dictionary;
mod key_index;
mod key_table;
mod view;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arc_swap::ArcSwap;
use base::Base;
pub(crate) use base::MemoryBuilder;
pub(crate) use key_index::KeyIndex;
use view::BaseView;

use super::{Changes, Index, Overlay};
use crate::error::RequestError;
use crate::limits::Deadline;
use crate::rdf::{Graphs, Quad};

/// The overlay is folded into a new base once it is this part of the old one, so that
/// the cost of folding, spread over the writes, does not grow with the data.
const FOLDED_AT_ONE_IN: usize = 16;
const LEAST_FOLDED: usize = 4096;
/// A commit of this many times that size goes straight into a new base, which takes less time and memory.
const FOLDED_AT_ONCE: usize = 4;

pub(crate) struct MemoryStore(Arc<Shared>);

struct Shared {
    current: ArcSwap<State>,
    /// Held by whoever replaces `current`. While a new base is being built, it has the commits that the base will lack.
    missed: Mutex<Option<Vec<Changes>>>,
    is_written: AtomicBool,
}

#[derive(Clone)]
struct State {
    base: Arc<Base>,
    /// Over all graphs of `base`.
    overlay: Overlay,
    /// How many statements the commits have added. The indexes on values keep even those that have gone again.
    added: usize,
}

impl MemoryStore {
    fn new(base: Base) -> Self {
        Self(Arc::new(Shared {
            current: ArcSwap::from_pointee(State::new(base)),
            missed: Mutex::new(None),
            is_written: false.into(),
        }))
    }

    pub(crate) fn is_written(&self) -> bool {
        self.0.is_written.load(Ordering::Relaxed)
    }

    /// Never waits, and copies no data.
    pub(crate) fn view(&self, graphs: &Graphs) -> Arc<dyn Index> {
        let State { base, overlay, .. } = &**self.0.current.load();
        let base = Arc::new(BaseView::new(Arc::clone(base), graphs));
        if overlay.changed_triples() == 0 { base } else { Arc::new(overlay.narrowed(base, graphs)) }
    }

    /// Views taken later see all of the changes, and earlier ones none.
    pub(crate) fn commit(&self, changes: &Changes) -> Result<(), RequestError> {
        let is_due = {
            let mut missed = self.0.lock();
            let mut state = State::clone(&self.0.current.load());
            let changes = state.base.respelled(changes);
            let threshold = LEAST_FOLDED.max(state.base.by_subject.len() / FOLDED_AT_ONE_IN);
            if missed.is_none() && changes.removed.len() + changes.added.len() >= threshold * FOLDED_AT_ONCE {
                state = state.folded_with(&changes);
            } else {
                state.apply(&changes)?;
                missed.iter_mut().for_each(|missed| missed.push(Changes::clone(&changes)));
            }
            let is_due = state.overlay.changed_triples().max(state.added) >= threshold;
            self.0.current.store(Arc::new(state));
            self.0.is_written.store(true, Ordering::Relaxed);
            is_due
        };
        if is_due && let Some(fold) = self.begin_fold() {
            // Without a thread the overlay only stays as it is, and the next commit tries again.
            let _ = std::thread::Builder::new().name("fold".into()).spawn(move || fold.finish());
        }
        Ok(())
    }

    /// `None` if one is under way.
    pub(super) fn begin_fold(&self) -> Option<Fold> {
        let mut missed = self.0.lock();
        missed.is_none().then(|| {
            *missed = Some(Vec::new());
            Fold { store: Arc::clone(&self.0), from: self.0.current.load_full() }
        })
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Option<Vec<Changes>>> {
        self.missed.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn new(base: Base) -> Self {
        let base = Arc::new(base);
        Self {
            overlay: Overlay::new(Arc::new(BaseView::new(Arc::clone(&base), &Graphs::All)), &Graphs::All),
            base,
            added: 0,
        }
    }

    fn apply(&mut self, changes: &Changes) -> Result<(), RequestError> {
        self.base.key_indexes.note(&changes.added);
        self.added += changes.added.len();
        self.overlay.apply(changes)
    }

    /// A new base that holds the overlay's changes, and then the `later` ones.
    fn folded_with(&self, later: &Changes) -> Self {
        let Changes { removed, added } = self.overlay.changes();
        let mut builder = self.base.successor();
        let mut gone: foldhash::HashSet<&Quad> = later.removed.iter().collect();
        builder.extend(added.into_iter().filter(|quad| !gone.contains(quad)));
        gone.extend(&removed);
        builder.extend(self.base.quads().filter(|quad| !gone.contains(quad)));
        builder.extend(later.added.iter().cloned());
        drop(gone);
        Self::new(builder.into_base())
    }
}

/// The building of a new base, while reads and commits go on.
pub(super) struct Fold {
    store: Arc<Shared>,
    from: Arc<State>,
}

impl Fold {
    pub(super) fn finish(self) {
        let mut state = self.from.folded_with(&Changes::default());
        // Built here, the indexes that are in use keep no request waiting.
        for (predicate, keying) in self.from.base.key_indexes.in_use() {
            let _ = KeyIndex::of(&state.base, &predicate, keying, &Deadline::never());
        }
        let missed = self.store.lock();
        if missed.iter().flatten().all(|changes| state.apply(changes).is_ok()) {
            self.store.current.store(Arc::new(state));
        }
    }
}

impl Drop for Fold {
    fn drop(&mut self) {
        *self.store.lock() = None;
    }
}
