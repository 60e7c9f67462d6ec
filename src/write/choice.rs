//! Which resources an update or a delete is for. All are chosen before any is changed.

use itertools::Itertools;
use tokio::runtime::Handle;

use super::transaction::Transaction;
use crate::error::{Code, RequestError};
use crate::execute::{Executor, ServiceView};
use crate::plan::{Choosing, Chosen, Condition, Instances};
use crate::rdf::Term;

impl Transaction<'_> {
    /// Sorted. `must_exist` is for an update, which has a resource to return.
    pub(super) fn choose(&self, chosen: &Chosen<'_>, must_exist: bool) -> Result<Vec<Term>, RequestError> {
        let (named, precondition) = match &chosen.by {
            Choosing::Where(filter) => return self.members(&chosen.instances, filter),
            Choosing::Id { nodes, precondition } => {
                (nodes.iter().cloned().sorted().dedup().collect_vec(), precondition)
            }
        };
        let meeting = |nodes: &[Term], condition: &Condition<'_>| {
            self.read(async |executor| executor.those_matching(nodes.to_vec(), condition).await)
        };
        let first_missing = |found: &[Term]| named.iter().find(|node| found.binary_search(node).is_err());
        let instances = meeting(&named, &chosen.instances.membership())?;
        if let Some(node) = first_missing(&instances).filter(|_| must_exist) {
            let message = format!("{node} is not of the type {}", self.scope.model[chosen.target].name);
            return Err(RequestError::new(Code::NotFound, message));
        }
        if let Some(precondition) = precondition
            && let Some(node) = first_missing(&meeting(&instances, precondition)?)
        {
            return Err(RequestError::new(
                Code::Conflict,
                format!("{node} does not meet `if`, so nothing was written"),
            ));
        }
        Ok(instances)
    }

    fn members(&self, instances: &Instances<'_>, filter: &Condition<'_>) -> Result<Vec<Term>, RequestError> {
        // Until something is written, endpoints can filter by themselves, and need not send a whole class.
        if self.draft.parts.iter().all(|part| part.remote.is_some() && !part.is_touched) {
            let views = self.draft.parts.iter().map(|part| ServiceView {
                id: &part.service.id,
                view: part.service.view(self.scope.graphs),
                prefers_sparql: false,
            });
            let executor = Executor::new(self.context, views.collect());
            let members = Handle::current().block_on(executor.all_members(instances, filter))?;
            // The draft has labels of its own for blank nodes.
            if !members.iter().any(Term::is_blank) {
                return Ok(members);
            }
        }
        self.read(async |executor| executor.all_members(instances, filter).await)
    }
}
