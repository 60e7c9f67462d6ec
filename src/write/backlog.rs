//! Commits that have passed their checks and wait for the disk. Those that wait together share one sync.
//!
//! The next transaction builds on them at once, but readers see them only when they are saved.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};

use indexmap::IndexMap;

use crate::error::{Code, RequestError};
use crate::rdf::Quad;
use crate::service::Service;
use crate::store::Changes;

#[derive(Default)]
pub(super) struct Backlog {
    queue: Mutex<Queue>,
    settled: Condvar,
}

#[derive(Default)]
struct Queue {
    /// Invariant: just those without an outcome, in the order of their turns.
    commits: VecDeque<Arc<Commit>>,
    is_saving: bool,
    has_failed: bool,
}

pub(super) struct Commit {
    pub service: Arc<Service>,
    pub changes: Changes,
    outcome: OnceLock<Result<(), RequestError>>,
}

impl Backlog {
    /// The commits that wait, and whether any has failed since the last call.
    pub(super) fn inspect(&self) -> (Vec<Arc<Commit>>, bool) {
        let mut queue = self.queue();
        (queue.commits.iter().cloned().collect(), std::mem::take(&mut queue.has_failed))
    }

    /// `after` is the last commit that these changes build on. If that has failed, so do they.
    pub(super) fn push(
        &self,
        after: Option<&Arc<Commit>>,
        service: Arc<Service>,
        changes: Changes,
    ) -> Result<Arc<Commit>, RequestError> {
        let mut queue = self.queue();
        after.and_then(|commit| commit.outcome.get().cloned()).transpose()?;
        let commit = Arc::new(Commit { service, changes, outcome: OnceLock::new() });
        queue.commits.push_back(Arc::clone(&commit));
        Ok(commit)
    }

    /// Blocks until the commit is saved or has failed. Whoever finds the disk idle saves all that waits, in one step.
    pub(super) fn wait(
        &self,
        commit: &Commit,
        save: impl Fn(&Service, &Changes) -> Result<(), RequestError>,
    ) -> Result<(), RequestError> {
        loop {
            let is_in_others_hands = |queue: &mut Queue| queue.is_saving && commit.outcome.get().is_none();
            let queue = self.settled.wait_while(self.queue(), is_in_others_hands);
            let mut queue = queue.unwrap_or_else(PoisonError::into_inner);
            if let Some(outcome) = commit.outcome.get() {
                return outcome.clone();
            }
            let service = Arc::clone(&queue.commits[0].service);
            let batch = queue.commits.iter().take_while(|commit| Arc::ptr_eq(&commit.service, &service));
            let batch: Vec<_> = batch.cloned().collect();
            queue.is_saving = true;
            drop(queue);

            // A panic must not leave the others waiting for ever.
            let outcome = catch_unwind(AssertUnwindSafe(|| match &batch[..] {
                [only] => save(&service, &only.changes),
                _ => save(&service, &net_changes(&batch)),
            }));
            let ended = |_| Err(RequestError::new(Code::Internal, "the commit ended unexpectedly"));
            self.settle(batch.len(), &outcome.unwrap_or_else(ended));
        }
    }

    /// A failure takes all later commits with it, since they were checked against the ones that failed.
    fn settle(&self, count: usize, outcome: &Result<(), RequestError>) {
        let mut queue = self.queue();
        let count = if outcome.is_ok() { count } else { queue.commits.len() };
        for commit in queue.commits.drain(..count) {
            commit.outcome.get_or_init(|| outcome.clone());
        }
        queue.has_failed |= outcome.is_err();
        queue.is_saving = false;
        drop(queue);
        self.settled.notify_all();
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What the commits do, one after another.
fn net_changes(commits: &[Arc<Commit>]) -> Changes {
    let mut is_present = IndexMap::<&Quad, bool, foldhash::fast::RandomState>::default();
    for Commit { changes, .. } in commits.iter().map(Arc::as_ref) {
        is_present.extend(changes.removed.iter().map(|quad| (quad, false)));
        is_present.extend(changes.added.iter().map(|quad| (quad, true)));
    }
    let mut net = Changes::default();
    for (quad, is_present) in is_present {
        if is_present { &mut net.added } else { &mut net.removed }.push(quad.clone());
    }
    net
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;
    use crate::rdf::{Graphs, Term};
    use crate::service::Backend;
    use crate::store::MemoryBuilder;

    fn service() -> Arc<Service> {
        let backend = Backend::Memory(MemoryBuilder::new().finish());
        Arc::new(Service { id: String::new(), backend, graphs: Graphs::All, write_graph: None })
    }

    fn quads(names: &str) -> Vec<Quad> {
        let quad = |term: Term| Quad { subject: term.clone(), predicate: term.clone(), object: term, graph: None };
        names.split_whitespace().map(Term::iri).map(quad).collect()
    }

    fn changes(removed: &str, added: &str) -> Changes {
        Changes { removed: quads(removed), added: quads(added) }
    }

    #[test]
    fn commits_that_wait_together_are_saved_as_one_for_each_service_in_order() {
        let (backlog, one, other) = (Backlog::default(), service(), service());
        let first = backlog.push(None, one.clone(), changes("a", "b c")).unwrap();
        let second = backlog.push(Some(&first), one, changes("b", "a")).unwrap();
        let third = backlog.push(Some(&second), other, changes("", "d")).unwrap();
        let saved = RefCell::new(Vec::new());
        for commit in [third, first, second] {
            let save = |_: &Service, changes: &Changes| {
                saved.borrow_mut().push((changes.removed.clone(), changes.added.clone()));
                Ok(())
            };
            backlog.wait(&commit, save).unwrap();
        }
        assert_eq!(saved.into_inner(), [(quads("b"), quads("a c")), (quads(""), quads("d"))]);
    }

    #[test]
    fn a_failure_takes_all_that_built_on_it_and_nothing_else() {
        let (backlog, service) = (Backlog::default(), service());
        let first = backlog.push(None, service.clone(), changes("", "a")).unwrap();
        let meanwhile = OnceLock::new();
        let fail = |_: &Service, _: &Changes| {
            meanwhile.get_or_init(|| backlog.push(Some(&first), service.clone(), changes("", "b")).unwrap());
            Err(RequestError::new(Code::ServiceFailed, "full"))
        };
        assert!(backlog.wait(&first, fail).is_err());
        assert_eq!(backlog.wait(meanwhile.get().unwrap(), |_, _| Ok(())).unwrap_err().message, "full");
        assert!(backlog.push(meanwhile.get(), service.clone(), changes("", "c")).is_err());

        let (waiting, has_failed) = backlog.inspect();
        assert!(waiting.is_empty() && has_failed);
        let fresh = backlog.push(None, service, changes("", "d")).unwrap();
        assert!(backlog.wait(&fresh, |_, _| Ok(())).is_ok());
    }
}
