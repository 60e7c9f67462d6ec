//! Mutations: one request is one transaction, checked against the shapes.
//!
//! The planner gives typed edits. `resources`, `fields` and `lists` carry them out on a `draft`, reading through the
//! executor as a query does. `judge` holds each mutation to the caller's rules. `transaction` checks the draft's changes, and hands them to the `commit` point.

mod backlog;
mod cascade;
mod censor;
mod choice;
mod commit;
mod containers;
mod demands;
mod draft;
mod fields;
mod guards;
mod journal;
mod judge;
mod lists;
mod orphans;
mod placement;
mod places;
mod reifiers;
mod resources;
mod spelling;
mod stamps;
mod tenant;
mod transaction;
mod turn;
mod type_rules;
mod violations;

pub(crate) use commit::notice_unread_graph;
pub(crate) use transaction::{Writer, WriterOptions};
pub(crate) use type_rules::{TypeRules, TypeSettings};
