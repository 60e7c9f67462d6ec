//! Mutations: one request is one transaction, checked against the shapes.
//!
//! The planner gives typed edits. `resources`, `fields` and `lists` carry them out on a `draft`, reading through the
//! executor as a query does. `transaction` checks the draft's changes, and hands them to the `commit` point.

mod backlog;
mod commit;
mod demands;
mod draft;
mod fields;
mod guards;
mod lists;
mod orphans;
mod placement;
mod resources;
mod spelling;
mod transaction;
mod turn;
mod violations;

pub(crate) use commit::notice_unread_graph;
pub(crate) use transaction::Writer;
