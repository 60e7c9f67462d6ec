//! Runs a plan level by level, in batches, within budgets. It only fetches: `response` gives the values their shape.
//!
//! Every step can be worked out in the gateway from one primitive, the values along a path (`values`). That is how
//! an index is read, and how several services are joined. Where one SPARQL service holds all that a step reads,
//! the step is handed to it whole (`pushdown`), and the gateway's own way remains the fallback. `way` makes that choice.

mod aggregate;
mod ahead;
mod ask;
mod blank_nodes;
mod collection;
mod computed;
mod connection;
mod containers;
mod derived;
mod entities;
mod explain;
mod fetched;
mod filter;
mod indexed;
mod instances;
mod leaf_pages;
mod links;
mod objects;
mod order;
mod pushdown;
mod repeat;
mod rounds;
mod search;
mod selectors;
mod sizes;
#[cfg(test)]
#[path = "../../tests/plans/mod.rs"]
mod snapshots;
mod statements;
#[cfg(test)]
mod tests;
mod values;
mod walk;
mod way;

use std::cell::{Cell, RefCell};
use std::pin::pin;
use std::sync::Arc;
use std::time::Instant;

use futures_util::future::{Either, join_all, maybe_done, select};
use spargebra::Query;

pub(crate) use blank_nodes::without_passing_labels;
pub(crate) use fetched::{Column, Computed, ConnectionPage, Content, Fetched, FetchedConnection, Linked, Objects};
pub(crate) use statements::FetchedStatements;

use self::collection::{Collection, Origin};
use crate::endpoint::Endpoint;
use crate::error::{Code, RequestError};
use crate::limits::{Deadline, Limits};
use crate::literal::Languages;
use crate::model::{Id, Model};
use crate::plan::{Condition, Instances, Listing, Root, RootKind, Selection, Window};
use crate::rdf::{Term, TermSet};
use crate::service::View;
use crate::sparql::{Ability, BATCH, Dialect, Explanation, QueryBuilder, can_name, mentioned};
use crate::store::{Footprint, Index, Rows};
use crate::walk::lists;
pub(crate) use crate::walk::lists::Lists;

type Outcome<T> = Result<T, RequestError>;

/// How many terms are worked through between two looks at the clock.
const CHUNK: usize = 8_192;

/// A service as this request reads it.
pub(crate) struct ServiceView<'e> {
    pub id: &'e str,
    pub view: View,
    /// Whether an index is read through SPARQL all the same.
    pub prefers_sparql: bool,
}

impl ServiceView<'_> {
    fn index(&self) -> Option<&dyn Index> {
        match &self.view {
            View::Index(index) => Some(&**index),
            View::Endpoint(_) => None,
        }
    }

    /// The endpoint, if a query can name its blank nodes.
    fn naming_blank_nodes(&self) -> Option<&Endpoint> {
        match &self.view {
            View::Endpoint(endpoint) if endpoint.dialect().has(Ability::BlankNodeNames) => Some(endpoint),
            _ => None,
        }
    }

    /// Whether a blank node that it gave can be asked about later.
    fn keeps_blank_nodes(&self) -> bool {
        self.index().is_some() || self.naming_blank_nodes().is_some()
    }

    /// The IRI by which a query can name one of its blank nodes.
    fn name_of(&self, node: &Term) -> Option<Term> {
        self.naming_blank_nodes()?.name_of(node)
    }

    /// How many parents to ask at once for the values of `paths` paths. A result that reaches an endpoint's
    /// row cap is computed again for each of its pages, so with a value for each path this stays under it.
    fn batch(&self, paths: usize) -> usize {
        self.row_cap().map_or(BATCH, |cap| (cap / (paths + 1)).clamp(BATCH / 10, BATCH))
    }

    fn row_cap(&self) -> Option<usize> {
        let View::Endpoint(endpoint) = &self.view else { return None };
        endpoint.row_cap()
    }

    /// The index, if it is to be read by look-ups.
    fn direct(&self) -> Option<&dyn Index> {
        self.index().filter(|_| !self.prefers_sparql)
    }
}

/// What holds for all of one request.
pub(crate) struct Context<'e> {
    pub model: &'e Model,
    pub limits: &'e Limits,
    pub deadline: &'e Deadline,
    pub languages: &'e Languages,
    /// Collects the entries of `extensions.sparql`, if it is asked for.
    pub explained: Option<Explanation>,
    /// The values fetched so far, which the response will hold at the least.
    pub values: Cell<usize>,
    /// Where the run of a subscription notes what it reads.
    pub footprint: Option<&'e Arc<Footprint>>,
}

pub(crate) struct Executor<'e> {
    context: &'e Context<'e>,
    views: Vec<ServiceView<'e>>,
    blank_nodes: RefCell<blank_nodes::BlankNodeResults>,
    ahead: RefCell<ahead::FetchedAhead>,
    /// Set while the look-ups of a step are explained as one query.
    is_within_step: Cell<bool>,
}

impl<'e> Executor<'e> {
    pub(crate) fn new(context: &'e Context<'e>, views: Vec<ServiceView<'e>>) -> Self {
        Self {
            context,
            views,
            blank_nodes: RefCell::default(),
            ahead: RefCell::default(),
            is_within_step: Cell::new(false),
        }
    }

    /// A failed service costs the fields that needed it. Only a limit or the deadline fails the whole.
    pub(crate) async fn roots(&self, roots: &[Root<'_>]) -> Outcome<Vec<Fetched>> {
        let fetched = join_all(roots.iter().map(|root| self.root(root))).await;
        fetched.into_iter().map(|outcome| contained(outcome, Fetched::Failed)).collect()
    }

    /// The rarer kinds are boxed, since this future is as large as its largest branch and is copied for every request.
    async fn root(&self, root: &Root<'_>) -> Outcome<Fetched> {
        self.spend(1)?;
        match &root.kind {
            RootKind::Refused(error) => Err(error.clone()),
            RootKind::List { instances, listing, window, selection } => {
                let collection = Collection::new(Origin::Instances(instances), listing, window, selection);
                let page = self.pages(Collection { shown: Some(selection), ..collection }).await?;
                let members = page.lists.items;
                self.spend(members.len())?;
                Ok(Fetched::Resources {
                    rows: (0..members.len()).collect(),
                    objects: self.objects(members, selection).await?,
                })
            }
            RootKind::One { instances, listing, selection } => self.one(instances, listing, selection).await,
            RootKind::Connection(instances, connection) => {
                Ok(Fetched::Connection(Box::pin(self.connection(Origin::Instances(instances), connection)).await?))
            }
            RootKind::Aggregate { instances, filter, summary } => {
                let mut answers = Box::pin(self.aggregate(Origin::Instances(instances), filter, summary)).await?;
                Ok(Fetched::Computed(answers.pop().unwrap_or(Computed::Null)))
            }
            RootKind::Search(hits) => Ok(Fetched::Computed(Box::pin(self.hits(hits)).await?)),
            RootKind::Entities(entities) => Box::pin(self.entities(entities)).await,
            RootKind::TypeName(_) | RootKind::Introspection | RootKind::Service(_) | RootKind::Mutation(..) => {
                Ok(Fetched::Nothing)
            }
        }
    }

    /// An endpoint is asked for the fields while it is asked whether the resource is an instance, to save a round trip.
    async fn one(
        &self,
        instances: &Instances<'_>,
        listing: &Listing<'_>,
        selection: &Selection<'_>,
    ) -> Outcome<Fetched> {
        let window = Window::default();
        let found = self.pages(Collection::new(Origin::Instances(instances), listing, &window, selection));
        match &listing.filter {
            Condition::OneOf(ids) if ids.len() == 1 && self.views.iter().any(|view| view.index().is_none()) => {
                let mut fields = pin!(maybe_done(self.resources(ids.to_vec(), selection)));
                let page = match select(pin!(found), &mut fields).await {
                    Either::Left((page, _)) => page,
                    Either::Right(((), found)) => found.await,
                };
                if page?.lists.items.is_empty() {
                    return self.resources(Vec::new(), selection).await;
                }
                fields.as_mut().await;
                fields.take_output().unwrap_or(Ok(Fetched::Nothing))
            }
            _ => self.resources(found.await?.lists.items.into_iter().take(1).collect(), selection).await,
        }
    }

    /// The value of a root field that returns these resources.
    pub(crate) async fn resources(&self, nodes: Vec<Term>, selection: &Selection<'_>) -> Outcome<Fetched> {
        let (distinct, rows) = lists::distinct(&nodes);
        self.spend(rows.len())?;
        Ok(Fetched::Resources { rows, objects: self.objects(distinct, selection).await? })
    }

    /// Those of the terms that the data holds. An endpoint is asked only about IRIs that it may well have.
    pub(crate) async fn held(&self, terms: &[Term]) -> Outcome<TermSet> {
        let mut held = TermSet::default();
        for (service, view) in self.views.iter().enumerate() {
            for some in terms.chunks(BATCH) {
                self.context.deadline.check()?;
                if let Some(index) = view.index() {
                    for term in some {
                        held.extend(index.mentions(term)?.then(|| term.clone()));
                    }
                    continue;
                }
                let likely: Vec<Term> =
                    some.iter().filter(|term| Id::has_known_scheme(term) && can_name(term)).cloned().collect();
                if !likely.is_empty() {
                    held.extend(self.select(service, &mentioned(&likely)).await?.into_iter().flatten().flatten());
                }
            }
        }
        Ok(held)
    }

    fn spend(&self, values: usize) -> Outcome<()> {
        let Context { limits, deadline, values: spent, .. } = self.context;
        spent.set(spent.get().saturating_add(values));
        if spent.get() > limits.max_values {
            return Err(limits.too_many_values());
        }
        deadline.check_holding(spent.get())
    }

    /// Whether an endpoint answered for the first time, and turned out to need other queries than it was to be sent.
    pub(crate) fn has_misjudged_an_engine(&self) -> bool {
        self.views.iter().any(|it| matches!(&it.view, View::Endpoint(endpoint) if endpoint.has_belied_assumption()))
    }

    fn dialect(&self, service: usize) -> Dialect {
        self.views[service].view.dialect()
    }

    fn builder(&self, service: usize) -> QueryBuilder<'_> {
        QueryBuilder::new(service, self.context.languages, self.dialect(service))
    }

    async fn select(&self, service: usize, query: &Query) -> Outcome<Rows> {
        let start = Instant::now();
        let rows = match &self.views[service].view {
            View::Index(index) => index.select(query, self.context.deadline),
            View::Endpoint(endpoint) => endpoint.select_as_planned(query, self.context.deadline).await,
        };
        self.explain(service, || query.to_string(), rows.as_ref().map_or(0, Vec::len), start);
        rows
    }
}

/// Turns a service's failure or a bad argument into a value, so that it costs one field.
fn contained<T>(outcome: Outcome<T>, failed: fn(RequestError) -> T) -> Outcome<T> {
    match outcome {
        Err(error) if matches!(error.code, Code::ServiceFailed | Code::BadArgument) => Ok(failed(error)),
        other => other,
    }
}
