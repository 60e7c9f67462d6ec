//! Finds out, before a write, whether the endpoint will show what is written.
//!
//! Without `--graph`, queries read the endpoint's own default dataset. That may be the stored default graph, the union
//! of the named graphs, or both, and no query can tell which of the last two it is. So where the data does not settle
//! it, one statement of our own is inserted, looked for and deleted, once in the life of the gateway.

use std::time::Duration;

use spargebra::algebra::GraphPattern;
use spargebra::term::{GraphName, GroundQuad};
use spargebra::{GraphUpdateOperation, Update};

use super::Connection;
use crate::endpoint::runtime::block_on;
use crate::error::{Code, RequestError};
use crate::limits::Deadline;
use crate::rdf::{Graphs, Quad, Term};
use crate::sparql::algebra::{exists, filter, hop, join, named, not, project, slice, triple, variable};
use crate::sparql::{Ability, insertion};

/// How many statements are looked at for one that lies in no named graph.
const SAMPLE: usize = 100;
/// The trial's insert and delete each have this long, so that a request that ends early leaves no statement behind.
const TRIAL_STEP: Duration = Duration::from_secs(10);

impl Connection {
    /// Whether statements in the stored default graph may be read, as far as is known without asking.
    pub(super) fn may_read_default_graph(&self) -> bool {
        self.endpoint.graphs == Graphs::All && self.endpoint.shared.updates.shown().get(&None) != Some(&false)
    }

    /// Settles [`Self::may_read_default_graph`], and refuses to insert where nothing would be read back.
    pub(super) fn check_destination(&self, inserts: bool) -> Result<(), RequestError> {
        if self.endpoint.graphs != Graphs::All {
            return Ok(());
        }
        let habits = &self.endpoint.shared.updates;
        let known = |graph: &Option<Term>| habits.shown().get(graph).copied();
        let shows_default = match known(&None) {
            Some(shows) => shows,
            None => self.has_statement_in_default_graph()? || self.shows_trial(None)?,
        };
        habits.shown().insert(None, shows_default);
        let advice = match &self.write_graph {
            _ if !inserts => return Ok(()),
            None if shows_default => return Ok(()),
            None => {
                "its default graph, where new statements go, so nothing was written: name a graph with --write-graph"
                    .into()
            }
            Some(graph) if known(&self.write_graph).is_some() || self.shows_trial(Some(graph))? => {
                habits.shown().insert(self.write_graph.clone(), true);
                return Ok(());
            }
            Some(graph) => format!("{graph}, where new statements go, so nothing was written: read it with --graph"),
        };
        Err(RequestError::new(Code::BadRequest, format!("the endpoint does not show {advice}")))
    }

    fn has_statement_in_default_graph(&self) -> Result<bool, RequestError> {
        if !self.dialect()?.has(Ability::NamedGraphs) {
            return Ok(true);
        }
        let [s, p, o, g] = ["s", "p", "o", "g"].map(variable);
        let statement = triple(&s, p.clone(), o.clone());
        let sample = slice(project(statement.clone(), vec![s.clone(), p, o]), 0, Some(SAMPLE));
        let is_named = exists(GraphPattern::Graph { name: g.into(), inner: statement.into() });
        // An engine that is weak at nesting may miss the named graph.
        Ok(self.dialect()?.has(Ability::Nesting)
            && !self.select(&[&s], filter(join(GraphPattern::default(), sample), not(is_named)), Some(1))?.is_empty())
    }

    /// An endpoint that has no default graph to write to does not show one either.
    fn shows_trial(&self, graph: Option<&Term>) -> Result<bool, RequestError> {
        let node = Term::iri(uuid::Uuid::new_v4().urn().to_string());
        self.deadline.check()?;
        let send = |operations| {
            let deadline = Deadline::traced(TRIAL_STEP, self.deadline.trace().clone());
            block_on(self.endpoint.send_update(&Update { base_iri: None, operations }, &deadline, ()))
        };
        let quad = Quad { subject: node.clone(), predicate: node.clone(), object: node.clone(), graph: graph.cloned() };
        let object = variable("o");
        let found = match send(Vec::from_iter(insertion(&[quad]))) {
            Ok(()) => {
                self.select(&[&object], hop(named(&node).into(), named(&node), false, object.clone().into()), Some(1))
            }
            Err(failure) if !failure.is_verdict() => Err(self.endpoint.update_error(failure)),
            Err(failure) if graph.is_none() && failure.mentions("graph") => return Ok(false),
            Err(failure) => return Err(self.endpoint.update_error(failure)),
        };
        let graph_name = graph.map_or(GraphName::DefaultGraph, |graph| named(graph).into());
        let data = vec![GroundQuad {
            subject: named(&node),
            predicate: named(&node),
            object: named(&node).into(),
            graph_name,
        }];
        // An insert whose outcome is unknown may have been applied, so this is sent after such a failure too.
        let deleted = send(vec![GraphUpdateOperation::DeleteData { data }]);
        let found = found?;
        deleted.map_err(|failure| self.endpoint.update_error(failure))?;
        Ok(!found.is_empty())
    }
}
