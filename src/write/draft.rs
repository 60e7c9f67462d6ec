//! The data as a transaction sees it: every service, with the writes so far laid over it.

use std::sync::Arc;

use super::commit::Unsaved;
use super::journal::{Journal, statement};
use super::tenant::outside_own_graph;
use crate::endpoint::TransactionView;
use crate::error::{Code, RequestError};
use crate::execute::Context;
use crate::limits::Deadline;
use crate::literal::as_stored;
use crate::plan::Scope;
use crate::rdf::{Graphs, Quad, Step, Term};
use crate::service::{Service, View};
use crate::store::{Changes, ClassScan, Index, Overlay};
use crate::validate::DataGraph;

pub(super) struct Draft<'a> {
    pub parts: Vec<DraftService<'a>>,
    pub deadline: &'a Deadline,
    /// Blank nodes that have lost a link, and may have no other.
    pub released: Vec<Term>,
    /// Kept for the mutation under way, if any rule goes by what it changes.
    pub journal: Option<Journal>,
    /// A deleted resource that several services spoke of, so that no split of the request would help.
    deleted_across: Option<Term>,
}

/// One service's share of a draft.
pub(super) struct DraftService<'a> {
    pub service: &'a Arc<Service>,
    pub now: Overlay,
    pub is_touched: bool,
    pub before: Arc<dyn Index>,
    /// The caller's own, else the service's.
    pub write_graph: Option<Term>,
    /// Whether no other graph may change.
    pub is_confined: bool,
    pub remote: Option<Arc<TransactionView>>,
}

impl<'a> Draft<'a> {
    pub(super) fn new(
        services: &'a [Arc<Service>],
        scope: Scope<'_>,
        unsaved: &Unsaved<'_>,
        context: &Context<'a>,
    ) -> Result<Self, RequestError> {
        let part = |service: &'a Arc<Service>| {
            Ok(DraftService::new(service, unsaved.view(service, scope.graphs)?, scope, context))
        };
        let parts = services.iter().map(part).collect::<Result<_, RequestError>>()?;
        Ok(Self { parts, deadline: context.deadline, released: Vec::new(), journal: None, deleted_across: None })
    }

    pub(super) fn indexes(&self) -> Vec<Arc<dyn Index>> {
        self.parts.iter().map(|part| Arc::new(part.now.clone()) as Arc<dyn Index>).collect()
    }

    /// It does not show later writes.
    pub(super) fn data(&self) -> DataGraph<'a> {
        self.graph_of(self.indexes())
    }

    pub(super) fn data_before(&self) -> DataGraph<'a> {
        self.graph_of(self.parts.iter().map(|part| Arc::clone(&part.before)).collect())
    }

    fn graph_of(&self, indexes: Vec<Arc<dyn Index>>) -> DataGraph<'a> {
        DataGraph::new(indexes, self.deadline).fetching(self.has_endpoint())
    }

    fn has_endpoint(&self) -> bool {
        self.parts.iter().any(|part| part.remote.is_some())
    }

    /// The statements that match, in every service and graph.
    pub(super) fn quads(&self, subject: Option<&Term>, object: Option<&Term>) -> Result<Vec<Quad>, RequestError> {
        let found = self.parts.iter().map(|part| part.now.quads(subject, None, object));
        Ok(found.collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// Adds a statement to the graph that the service writes to, unless a graph that it reads has it already.
    pub(super) fn add(&mut self, service: usize, node: &Term, step: &Step, value: &Term) -> Result<(), RequestError> {
        self.deadline.check()?;
        let (subject, object) = if step.inverse { (value, node) } else { (node, value) };
        let part = &mut self.parts[service];
        // An endpoint rewrites literals as it likes. It does not show its graphs either: its update names them.
        let (object, graph) = match part.remote {
            Some(_) => (object.clone(), None),
            None => (as_stored(object.clone()), part.write_graph.clone()),
        };
        if part.is_confined && !part.service.reads(part.write_graph.as_ref()) {
            return Err(outside_own_graph());
        }
        let was_there = !part.now.quads(Some(subject), Some(&step.predicate), Some(&object))?.is_empty();
        if let Some(journal) = &mut self.journal {
            journal.record([subject, &step.predicate, &object].map(Term::clone), was_there, true);
        }
        if !was_there {
            part.is_touched = true;
            part.now.add(&Quad { subject: subject.clone(), predicate: step.predicate.clone(), object, graph })?;
        }
        Ok(())
    }

    pub(super) fn remove(&mut self, node: &Term, step: &Step, value: &Term) -> Result<(), RequestError> {
        let (subject, object) = if step.inverse { (value, node) } else { (node, value) };
        self.remove_all(Some(subject), Some(&step.predicate), Some(object))
    }

    /// Removes the statements that match from every service, and every graph that is read.
    pub(super) fn remove_all(
        &mut self,
        subject: Option<&Term>,
        predicate: Option<&Term>,
        object: Option<&Term>,
    ) -> Result<(), RequestError> {
        self.deadline.check()?;
        for part in &mut self.parts {
            for quad in part.now.quads(subject, predicate, object)? {
                if part.is_confined && part.remote.is_none() && quad.graph != part.write_graph {
                    return Err(outside_own_graph());
                }
                self.journal.iter_mut().for_each(|journal| journal.record(statement(&quad), true, false));
                part.is_touched = true;
                part.now.remove(&quad)?;
                if quad.object.is_blank() {
                    self.released.push(quad.object);
                }
            }
        }
        Ok(())
    }

    /// Removes a resource's statements and the links to it.
    pub(super) fn delete(&mut self, node: &Term) -> Result<(), RequestError> {
        let mut holders = 0;
        for part in self.parts.iter().filter(|_| self.parts.len() > 1) {
            holders += usize::from(part.now.mentions(node)?);
        }
        if holders > 1 {
            self.deleted_across = Some(node.clone());
        }
        self.remove_from_lists(node)?;
        self.remove_all(Some(node), None, None)?;
        self.remove_all(None, None, Some(node))
    }

    /// The one service that has changed, if any has.
    pub(super) fn changes(&self) -> Result<Option<(&DraftService<'a>, Changes)>, RequestError> {
        let all = self.parts.iter().map(|part| (part, part.now.changes()));
        let mut changed: Vec<_> = all.filter(|(_, changes)| changes.added.len() + changes.removed.len() > 0).collect();
        if changed.len() <= 1 {
            return Ok(changed.pop());
        }
        let ids: Vec<&str> = changed.iter().map(|(part, _)| part.service.id.as_str()).collect();
        let advice = match &self.deleted_across {
            Some(node) => format!(
                "before you delete {node}, remove the links to it and its values that lie in the other services, \
                 in requests of their own"
            ),
            None => "send a request for each service".to_owned(),
        };
        let message = format!(
            "this write spans the services `{}`, which cannot commit together, so nothing was written; {advice}",
            ids.join("` and `")
        );
        Err(RequestError { details: vec![("services", ids.into())], ..RequestError::new(Code::BadRequest, message) })
    }
}

impl<'a> DraftService<'a> {
    fn new(service: &'a Arc<Service>, view: View, scope: Scope<'_>, context: &Context<'_>) -> Self {
        let of_role = scope.guard.and_then(|guard| guard.caller.write_graph.clone());
        let is_confined = scope.guard.is_some_and(|guard| guard.caller.graphs != Graphs::All);
        let write_graph = of_role.or_else(|| service.write_graph.clone());
        let (before, remote): (Arc<dyn Index>, _) = match view {
            View::Index(index) => (index, None),
            View::Endpoint(endpoint) => {
                let remote = Arc::new(TransactionView::new(
                    endpoint,
                    write_graph.clone(),
                    context.deadline,
                    context.explained.clone(),
                ));
                (remote.clone(), Some(remote))
            }
        };
        // What is written has to be seen and checked, even if it goes to a graph that is not read.
        Self {
            service,
            now: Overlay::new(Arc::clone(&before), &Graphs::All),
            is_touched: false,
            before,
            write_graph,
            is_confined,
            remote,
        }
    }

    /// Whether it had any instance of the classes before the transaction.
    pub(super) fn has_instance(&self, classes: &[Term]) -> Result<bool, RequestError> {
        match &self.remote {
            Some(remote) => remote.has_instance(classes),
            None => Ok(!self.before.instances(&ClassScan { limit: 1, ..ClassScan::of(classes) })?.is_empty()),
        }
    }
}

/// Its label is like no other, in this run or an earlier one.
pub(super) fn fresh_blank() -> Term {
    Term::blank(format!("n{}", uuid::Uuid::new_v4().simple()))
}
