//! An operation and its variables as a tree of steps. No I/O: every bad argument is found here, before any fetch.

mod arguments;
mod browsing;
mod chosen;
mod condition;
mod connection;
mod cursor;
mod facet;
mod federation;
mod filter;
mod ids;
mod listing;
mod mutation;
mod reads;
mod root;
mod scope;
mod search;
mod selection;
mod summary;

use std::rc::Rc;

use apollo_compiler::ExecutableDocument;
use apollo_compiler::executable::Operation;
use apollo_compiler::parser::SourceSpan;

pub(crate) use browsing::named_graphs;
pub(crate) use chosen::{Choosing, Chosen};
pub(crate) use condition::{Condition, Operator, Seed, ValueTest};
pub(crate) use connection::{Connection, ConnectionEntry, Part};
pub(crate) use cursor::Position;
pub(crate) use facet::{Bins, Facet, FacetPart};
pub(crate) use federation::{Entities, EntityGroup};
pub(crate) use listing::{Accepts, Bound, Direction, Listing, SortBy, SortKey, Window};
pub(crate) use mutation::{Creation, Edit, FieldEdit, Input, LeafInput, Mutation, Name, ResourceEdit};
pub(crate) use reads::{Onward, Reads, Then};
pub(crate) use root::{Root, RootKind};
pub(crate) use scope::{Derived, Guard, Instances, Reach, Repetition, Scope, Seen, Selector, Traversal};
pub(crate) use search::{HitPart, Hits, Search};
pub(crate) use selection::{
    Concrete, Entry, EntryKind, LeafEntry, LinkEntry, Possible, Selection, StatementPart, StatementValues,
    StatementsEntry, Variant,
};
pub(crate) use summary::{Function, Measured, Summary, SummaryPart};

use crate::error::{Code, RequestError};
use crate::graphql::{JsonMap, Schema, locate};
use crate::limits::Limits;
use crate::model::{Field, Link, Model, TypeId};
use crate::rdf::{Term, TermSet};

/// Fragments that overlap differently on each type, and a filter under many aliases, are planned many times
/// over, so a plan may hold this many steps for each field that `--max-fields` allows.
const STEPS_A_FIELD: usize = 100;

type Planned<T> = Result<T, RequestError>;

pub(crate) struct Plan<'a> {
    pub roots: Vec<Root<'a>>,
    /// The terms on which the meaning of an `ID` depends, each with whether the plan takes the data to hold it.
    pub guesses: Vec<(Term, bool)>,
}

/// All that a plan depends on.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    pub scope: Scope<'a>,
    pub schema: &'a Schema,
    pub limits: &'a Limits,
    pub document: &'a ExecutableDocument,
    pub variables: &'a JsonMap,
    /// An answer as RDF states each resource's classes, selected or not.
    pub always_types: bool,
    /// Those of an earlier plan's `guesses` that the data holds.
    pub held_ids: Option<&'a TermSet>,
}

struct Planner<'a> {
    inputs: Inputs<'a>,
    scope: Scope<'a>,
    model: &'a Model,
    /// By the addresses of the merged fields, so that a fragment is planned once however often it is spread.
    selections: foldhash::HashMap<(Vec<usize>, Option<Link>), Rc<Selection<'a>>>,
    guesses: Vec<(Term, bool)>,
    /// The field whose arguments are being read.
    span: Option<SourceSpan>,
    steps: usize,
    /// Set within a filter that guards something, where a dropped condition would widen it.
    is_strict: bool,
}

pub(crate) fn build<'a>(inputs: Inputs<'a>, operation: &'a Operation) -> Planned<Plan<'a>> {
    let mut planner = Planner::new(inputs);
    Ok(Plan { roots: planner.roots(operation)?, guesses: planner.guesses })
}

/// Finds what is wrong with a role's rule. `at` names it in the error.
pub(crate) fn check_rule(inputs: Inputs<'_>, link: Link, rule: &serde_json::Value, at: &str) -> Planned<()> {
    Planner::new(inputs).strict_filter(link, rule, at).map(drop)
}

impl<'a> Planner<'a> {
    fn new(inputs: Inputs<'a>) -> Self {
        let (scope, selections, guesses) = (inputs.scope, foldhash::HashMap::default(), Vec::new());
        Self { inputs, scope, model: scope.model, selections, guesses, span: None, steps: 0, is_strict: false }
    }

    /// A field that validation has found on the type, and the way to its values.
    fn field_of(&self, owner: TypeId, name: &str) -> Planned<(&'a Field, Traversal<'a>)> {
        self.scope.field_named(owner, name).ok_or_else(|| unknown_field(name))
    }

    fn spend(&mut self, steps: usize) -> Planned<()> {
        self.steps += steps;
        if self.steps > self.inputs.limits.max_fields.saturating_mul(STEPS_A_FIELD) {
            let message = "the operation has too many fields and conditions for --max-fields";
            return Err(RequestError::new(Code::LimitExceeded, message));
        }
        Ok(())
    }

    /// `argument` is the path to the bad value, such as `where.age.lt`.
    fn bad(&self, argument: &str, problem: impl std::fmt::Display) -> RequestError {
        RequestError::bad_argument(format!("argument `{argument}`: {problem}"))
            .located(locate(&self.inputs.document.sources, self.span))
    }
}

/// Validation lets no such field through, so this is a fault of ours.
fn unknown_field(name: &str) -> RequestError {
    RequestError::new(Code::Internal, format!("the schema has a field `{name}` that the model lacks"))
}

/// In order, and without repeats.
fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort_unstable();
    items.dedup();
    items
}
