//! Keeps the writes of a role with `graph` to its `write-graph`.

use super::draft::DraftService;
use super::journal::{Holders, statement};
use super::transaction::Transaction;
use crate::endpoint::TransactionView;
use crate::error::{Code, RequestError};
use crate::rdf::{Graphs, Term};
use crate::service::View;
use crate::store::{Changes, Index};

pub(super) fn outside_own_graph() -> RequestError {
    RequestError::new(
        Code::Forbidden,
        "this write would change a graph other than the role's own, so nothing was written",
    )
}

impl Transaction<'_> {
    /// An endpoint does not show which graph a statement is in, so the graphs that are only read are asked for each.
    /// A draft of embedded data refuses such a removal by itself.
    pub(super) fn check_remote_graphs(&self, part: &DraftService<'_>, changes: &Changes) -> Result<(), RequestError> {
        let (Graphs::Only(read), true) = (self.scope.graphs, part.is_confined && part.remote.is_some()) else {
            return Ok(());
        };
        let others =
            Graphs::Only(read.iter().filter(|&graph| Some(graph) != part.write_graph.as_ref()).cloned().collect());
        let View::Endpoint(endpoint) = part.service.view(&others) else { return Ok(()) };
        if part.service.graphs.intersection(&others).is_empty() {
            return Ok(());
        }
        // Another result labels its blank nodes anew, so any blank node in the same place counts as this one.
        let blank =
            changes.removed.iter().chain(&changes.added).map(|quad| &quad.subject).filter(|node| node.is_blank());
        let holders = Holders::of(blank, std::slice::from_ref(&part.before))?;
        let elsewhere = TransactionView::new(endpoint, None, self.draft.deadline, None);
        let suspects = changes.removed.iter().map(statement).chain(holders.links);
        for [subject, predicate, object] in suspects.filter(|[subject, ..]| !subject.is_blank()) {
            let is_same = |other: &Term| *other == object || (other.is_blank() && object.is_blank());
            let wanted = Some(&object).filter(|object| !object.is_blank());
            if elsewhere.quads(Some(&subject), Some(&predicate), wanted)?.iter().any(|quad| is_same(&quad.object)) {
                return Err(outside_own_graph());
            }
        }
        Ok(())
    }
}
