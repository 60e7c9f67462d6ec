//! The one place where changes become the data that everyone reads.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::backlog::{Backlog, Commit};
use super::draft::DraftService;
use super::turn::{Turn, Turnstile};
use crate::error::{Code, RequestError};
use crate::limits::Deadline;
use crate::notices::Notices;
use crate::rdf::{Graphs, Quad, Term};
use crate::service::{Service, View};
use crate::store::{Changes, Overlay, Watchers};

/// Each transaction lays the unsaved statements over the data anew. Past this many, it is quicker to wait for the disk.
const MOST_UNSAVED_STATEMENTS: usize = 1000;

/// It outlives reloads, since the last transactions of a replaced gateway may still be under way.
#[derive(Default)]
pub(super) struct CommitPoint {
    turnstile: Arc<Turnstile>,
    backlog: Backlog,
    /// How many commits there have been.
    version: AtomicU64,
    pub watchers: Arc<Watchers>,
}

/// The commits that a transaction builds on and that were not yet on the disk when it began, and at last its own.
///
/// Dropping it waits for them, so that not even a refusal tells of a write that readers cannot see yet.
pub(super) struct Unsaved<'a> {
    commit_point: &'a CommitPoint,
    commits: Vec<Arc<Commit>>,
}

impl Unsaved<'_> {
    /// A service as a transaction must read it: as these commits leave it.
    pub(super) fn view(&self, service: &Service, graphs: &Graphs) -> Result<View, RequestError> {
        let mut commits = self.commits.iter().filter(|commit| commit.service.store() == service.store()).peekable();
        match service.view(graphs) {
            // Some may have been saved by now, but making their changes again in order does no harm.
            View::Index(saved) if commits.peek().is_some() => {
                let mut overlay = Overlay::new(saved, &service.graphs.intersection(graphs));
                commits.try_for_each(|commit| overlay.apply(&commit.changes))?;
                Ok(View::Index(Arc::new(overlay)))
            }
            view => Ok(view),
        }
    }

    /// Blocks until all are on the disk and published. No deadline cuts that short, since the outcome must be told.
    pub(super) fn wait(&self) -> Result<(), RequestError> {
        let Some(last) = self.commits.last() else { return Ok(()) };
        self.commit_point.backlog.wait(last, |service, changes| {
            service.commit(changes)?;
            self.commit_point.publish(service, changes);
            Ok(())
        })
    }
}

impl Drop for Unsaved<'_> {
    fn drop(&mut self) {
        let _ = self.wait();
    }
}

impl CommitPoint {
    /// Blocks until no other transaction is under way.
    pub(super) fn begin(&self, deadline: &Deadline) -> Result<(Arc<Turn>, Unsaved<'_>), RequestError> {
        let turn = self.turnstile.wait(deadline)?;
        let (commits, has_failed) = self.backlog.inspect();
        if has_failed {
            turn.conforming().clear();
        }
        Ok((Arc::new(turn), Unsaved { commit_point: self, commits }))
    }

    /// A commit to a store on disk only joins `unsaved`, for which the caller waits once it has given up its turn.
    /// A dry run goes as far as it can, so that it fails where the real one would.
    pub(super) fn commit(
        &self,
        target: &DraftService<'_>,
        changes: Changes,
        is_dry_run: bool,
        turn: &Arc<Turn>,
        unsaved: &mut Unsaved<'_>,
        deadline: &Deadline,
    ) -> Result<(), RequestError> {
        deadline.check()?;
        if is_dry_run {
            return target.remote.as_ref().map_or(Ok(()), |remote| remote.rehearse(&changes));
        }
        if target.service.store().is_some() {
            let commit = self.backlog.push(unsaved.commits.last(), Arc::clone(target.service), changes)?;
            unsaved.commits.push(commit);
            let sizes = unsaved.commits.iter().map(|commit| commit.changes.removed.len() + commit.changes.added.len());
            return if sizes.sum::<usize>() > MOST_UNSAVED_STATEMENTS { unsaved.wait() } else { Ok(()) };
        }
        unsaved.wait()?;
        match &target.remote {
            Some(remote) => remote.send(&changes, Arc::clone(turn))?,
            None => target.service.commit(&changes)?,
        }
        self.publish(target.service, &changes);
        Ok(())
    }

    /// Invariant: it is called for one version at a time, in order, and only once a store on disk has that version.
    fn publish(&self, service: &Service, changes: &Changes) {
        self.watchers.wake(changes);
        let version = self.version.fetch_add(1, Ordering::SeqCst) + 1;
        tracing::debug!(
            version,
            service = service.id,
            added = changes.added.len(),
            removed = changes.removed.len(),
            "committed"
        );
    }
}

/// The shapes are checked as if all new statements were read. Where they are not, only adding or only removing
/// is still safe; but a removal must not pass on the strength of a value that will never be seen.
pub(super) fn check_replacements_are_read(service: &Service, changes: &Changes) -> Result<(), RequestError> {
    let is_read = |quad: &Quad| service.reads(quad.graph.as_ref().or(service.write_graph.as_ref()));
    if changes.removed.is_empty() || changes.added.iter().all(is_read) {
        return Ok(());
    }
    let consequence = "this write would remove values and hide those that replace them, and nothing was written";
    Err(RequestError::new(Code::BadRequest, unread_graph(service, consequence)))
}

/// Says where a service's new statements would be written and then never read.
pub(crate) fn notice_unread_graph(service: &Service, notices: &Notices) {
    if !service.reads(service.write_graph.as_ref()) {
        notices.say(unread_graph(service, "queries will not show them, and a write that replaces values is refused"));
    }
}

fn unread_graph(service: &Service, consequence: &str) -> String {
    let graph = service.write_graph.as_ref().map_or_else(|| "the default graph".to_owned(), Term::to_string);
    format!(
        "new statements go to {graph}, which is not read, so {consequence}: \
         give --write-graph one of the graphs that --graph names"
    )
}
