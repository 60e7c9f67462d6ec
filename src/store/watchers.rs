//! Tells each subscription when a commit touches what it has read.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use futures_util::FutureExt;
use tokio::sync::Notify;

use super::Changes;
use crate::rdf::Term;

/// The hash of a subject, a predicate and an object, any of which may be open. A collision costs a needless run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Pattern(u64);

impl Pattern {
    /// An object that is no resource counts as open, since a store may spell it otherwise than a write does.
    pub(super) fn of(subject: Option<&Term>, predicate: Option<&Term>, object: Option<&Term>) -> Self {
        let object = object.filter(|term| term.is_resource());
        Self(foldhash::quality::FixedState::default().hash_one((subject, predicate, object)))
    }
}

#[derive(Default)]
pub(crate) struct Watchers(Mutex<State>);

#[derive(Default)]
struct State {
    /// By pattern, and then by the address of the signal.
    signals: BTreeMap<(Pattern, usize), Arc<Notify>>,
    commits: u64,
}

impl Watchers {
    /// Invariant: readers can see the changes already.
    pub(crate) fn wake(&self, changes: &Changes) {
        let mut state = self.lock();
        state.commits += 1;
        if state.signals.is_empty() {
            return;
        }
        let mut touched = foldhash::HashSet::default();
        for quad in changes.removed.iter().chain(&changes.added) {
            let [subjects, predicates, objects] =
                [&quad.subject, &quad.predicate, &quad.object].map(|it| [Some(it), None]);
            touched.extend(itertools::iproduct!(subjects, predicates, objects).map(|(s, p, o)| Pattern::of(s, p, o)));
        }
        for pattern in touched {
            state.signals.range((pattern, 0)..=(pattern, usize::MAX)).for_each(|(_, signal)| signal.notify_one());
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One subscription's interest in the commits.
pub(crate) struct Watcher {
    watchers: Arc<Watchers>,
    signal: Arc<Notify>,
    patterns: Vec<Pattern>,
    /// How many commits there had been when its last run began.
    commits: u64,
}

impl Watcher {
    pub(crate) fn new(watchers: Arc<Watchers>) -> Self {
        Self { watchers, signal: Arc::default(), patterns: Vec::new(), commits: 0 }
    }

    /// Forgets the commits so far, which the run will see.
    pub(crate) fn begin_run(&mut self) {
        self.signal.notified().now_or_never();
        self.commits = self.watchers.lock().commits;
    }

    /// `patterns` are sorted. A commit during the run was matched against the old ones only, so if they differ it
    /// counts as touching the new.
    pub(crate) fn end_run(&mut self, patterns: Vec<Pattern>) {
        if patterns == self.patterns {
            return;
        }
        let (mut state, address) = (self.watchers.lock(), Arc::as_ptr(&self.signal).addr());
        for &pattern in &self.patterns {
            state.signals.remove(&(pattern, address));
        }
        state.signals.extend(patterns.iter().map(|&pattern| ((pattern, address), Arc::clone(&self.signal))));
        if state.commits != self.commits {
            self.signal.notify_one();
        }
        self.patterns = patterns;
    }

    pub(crate) async fn touched(&self) {
        self.signal.notified().await;
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.end_run(Vec::new());
    }
}

#[test]
fn a_commit_during_a_run_is_not_missed() {
    let (watchers, term) = (Arc::<Watchers>::default(), Term::iri("http://example.org/a"));
    let mut watcher = Watcher::new(Arc::clone(&watchers));
    let quad = crate::rdf::Quad { subject: term.clone(), predicate: term.clone(), object: term.clone(), graph: None };
    let changes = Changes { added: vec![quad], removed: Vec::new() };
    // The first time, the pattern is new to the watcher.
    for _ in 0..2 {
        watcher.begin_run();
        watchers.wake(&changes);
        watcher.end_run(vec![Pattern::of(Some(&term), None, None)]);
        assert!(watcher.touched().now_or_never().is_some());
        assert!(watcher.touched().now_or_never().is_none());
    }
    drop(watcher);
    assert!(watchers.lock().signals.is_empty());
}
