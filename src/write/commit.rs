//! The one place where changes become the data that everyone reads.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::draft::DraftService;
use super::turn::{Turn, Turnstile};
use crate::error::{Code, RequestError};
use crate::limits::Deadline;
use crate::notices::Notices;
use crate::rdf::{Quad, Term};
use crate::service::Service;
use crate::store::Changes;

/// It outlives reloads, since the last transactions of a replaced gateway may still be under way.
#[derive(Default)]
pub(super) struct CommitPoint {
    pub turnstile: Arc<Turnstile>,
    /// How many commits there have been.
    version: AtomicU64,
}

impl CommitPoint {
    /// A dry run goes as far as it can, so that it fails where the real one would.
    pub(super) fn commit(
        &self,
        target: &DraftService<'_>,
        changes: &Changes,
        is_dry_run: bool,
        turn: &Arc<Turn>,
        deadline: &Deadline,
    ) -> Result<(), RequestError> {
        deadline.check()?;
        let update = target.remote.as_ref().map(|remote| remote.update(changes)).transpose()?;
        match target.remote.as_ref().zip(update) {
            _ if is_dry_run => return Ok(()),
            Some((remote, update)) => remote.send(&update, Arc::clone(turn))?,
            None => target.service.commit(changes)?,
        }
        self.publish(target.service, changes);
        Ok(())
    }

    /// Invariant: the caller holds the turn, so versions are published in the order of their commits.
    fn publish(&self, service: &Service, changes: &Changes) {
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
