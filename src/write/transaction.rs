//! One request's writes, from its turn to its commit.

use std::sync::Arc;

use foldhash::HashSet;
use serde_json::Value as Json;
use tokio::runtime::Handle;

use super::commit::{CommitPoint, Unsaved, check_replacements_are_read};
use super::demands::Demands;
use super::draft::Draft;
use super::guards::guards;
use super::journal::{State, statement};
use super::places::Places;
use super::turn::Turn;
use super::type_rules::TypeRules;
use super::violations::Locate;
use crate::error::{Error, RequestError};
use crate::execute::{Context, Executor, ServiceView};
use crate::literal::Matching;
use crate::model::{FieldId, Model, TypeId};
use crate::notices::Notices;
use crate::plan::Scope;
use crate::rdf::{Graph, Graphs, Term, TermMap};
use crate::service::{Service, View};
use crate::store::Index;
use crate::store::Watchers;
use crate::validate::{Change, Conforming, Validator};

/// What a gateway keeps for writing.
pub(crate) struct Writer {
    pub(super) validator: Validator,
    /// The published types that each class gives a resource.
    pub(super) types_by_class: TermMap<Vec<TypeId>>,
    pub(super) id_base: Option<String>,
    pub(super) rules: TypeRules,
    commit_point: Arc<CommitPoint>,
}

pub(crate) struct WriterOptions {
    pub rules: TypeRules,
    pub id_base: Option<String>,
    pub edit_hints: bool,
}

pub(crate) struct Transaction<'a> {
    pub(super) writer: &'a Writer,
    pub(super) scope: Scope<'a>,
    pub(super) draft: Draft<'a>,
    /// Pairs of a type's shape and a resource that was written as that type.
    pub(super) written: HashSet<(Term, Term)>,
    /// The refusal of the first value that was written to a qualified field and does not conform.
    pub(super) unshown: Option<RequestError>,
    /// The data as the mutation under way found it.
    pub(super) found: Vec<Arc<dyn Index>>,
    pub(super) places: Places,
    /// The fields that the server has set, each with whether that was on insert.
    pub(super) stamped: HashSet<(Term, FieldId, bool)>,
    /// `$now`, which is one moment for the whole request.
    pub(super) now: Option<String>,
    pub(super) context: &'a Context<'a>,
    /// Shared with an update that is still on its way when the request ends.
    turn: Arc<Turn>,
    /// It is dropped after the turn, so that the next transaction runs while this one waits for the disk.
    unsaved: Unsaved<'a>,
}

impl Writer {
    /// It takes turns with the `earlier` writer that it replaces.
    pub(crate) fn new(
        shapes: &Graph,
        model: &Model,
        WriterOptions { mut rules, id_base, edit_hints }: WriterOptions,
        earlier: Option<&Self>,
        notices: &Notices,
    ) -> Result<Self, Error> {
        let gives_iris = |base: &&String| oxiri::Iri::parse(format!("{base}{}", uuid::Uuid::max())).is_ok();
        if let Some(base) = id_base.as_ref().filter(|base| !gives_iris(base)) {
            return Err(Error::new(format!("--id-base {base} gives no valid IRI when a UUID follows it"))
                .hint("end it with `/`, `#` or `:`"));
        }
        let validator = Validator::new(shapes, Matching::ByValue, &guards(model), notices);
        validator.notice_costly_queries(shapes, notices);
        rules.read_hints(shapes, validator.shapes(), model, edit_hints, notices);
        let commit_point = earlier.map(|earlier| Arc::clone(&earlier.commit_point)).unwrap_or_default();
        let mut types_by_class: TermMap<Vec<TypeId>> = TermMap::default();
        for id in model.type_ids() {
            model[id].extent.iter().for_each(|class| types_by_class.entry(class.clone()).or_default().push(id));
        }
        Ok(Self { validator, types_by_class, id_base, rules, commit_point })
    }

    pub(crate) fn watchers(&self) -> Arc<Watchers> {
        Arc::clone(&self.commit_point.watchers)
    }

    /// Blocks until no other transaction is under way.
    pub(crate) fn begin<'a>(
        &'a self,
        scope: Scope<'a>,
        services: &'a [Arc<Service>],
        context: &'a Context<'a>,
    ) -> Result<Transaction<'a>, RequestError> {
        // The views are taken only now, so that they show all that earlier transactions wrote.
        let (turn, unsaved) = self.commit_point.begin(context.deadline)?;
        let draft = Draft::new(services, scope, &unsaved, context)?;
        Ok(Transaction {
            writer: self,
            scope,
            draft,
            written: HashSet::default(),
            unshown: None,
            found: Vec::new(),
            places: Places::default(),
            stamped: HashSet::default(),
            now: None,
            context,
            turn,
            unsaved,
        })
    }
}

impl<'a> Transaction<'a> {
    pub(super) fn demands(&self, types: &[TypeId]) -> Demands<'a> {
        Demands::new(self.writer.validator.shapes(), self.scope.model, types)
    }

    /// Asks the executor about the data as the writes so far leave it.
    pub(super) fn read<T>(&self, ask: impl AsyncFnOnce(&Executor<'_>) -> T) -> T {
        self.read_in(&self.draft.indexes(), ask)
    }

    pub(super) fn read_in<T>(&self, state: &State, ask: impl AsyncFnOnce(&Executor<'_>) -> T) -> T {
        let views = self.draft.parts.iter().zip(state.iter().cloned()).map(|(part, index)| ServiceView {
            id: &part.service.id,
            view: View::Index(index),
            prefers_sparql: false,
        });
        Handle::current().block_on(ask(&Executor::new(self.context, views.collect())))
    }

    /// Checks the shapes and, unless it is a dry run, commits. Dropping a transaction commits nothing.
    /// It gives the entries of `extensions.warnings` for the results that are no violations.
    pub(crate) fn finish(mut self, is_dry_run: bool, locate: Locate<'_>) -> Result<Vec<Json>, Vec<RequestError>> {
        let outcome = self.check_and_commit(is_dry_run, locate);
        drop(self.turn);
        // Even an answer that changes nothing holds only if the writes that it saw are kept.
        self.unsaved.wait()?;
        outcome
    }

    fn check_and_commit(&mut self, is_dry_run: bool, locate: Locate<'_>) -> Result<Vec<Json>, Vec<RequestError>> {
        let all_shown = self.unshown.take().map_or(Ok(()), |refusal| Err(vec![refusal]));
        self.draft.remove_reifiers(self.scope.guard.map_or(self.scope.model, |guard| guard.unguarded().model))?;
        let Some((part, changes)) = self.draft.changes().map_err(|error| vec![error])? else {
            return all_shown.map(|()| Vec::new());
        };
        if !part.is_confined {
            check_replacements_are_read(part.service, &changes)?;
        }
        self.check_remote_graphs(part, &changes)?;
        // What is known to conform was found in all graphs. It is no help in some, and must not outlast a change there.
        let in_some_graphs = (*self.scope.graphs != Graphs::All).then(Conforming::default);
        in_some_graphs.iter().for_each(|_| self.turn.conforming().clear());
        let quads = changes.removed.iter().chain(&changes.added);
        let change = Change {
            before: self.draft.data_before(),
            after: self.draft.data(),
            statements: quads.map(statement).collect(),
            written: &self.written,
            conforming: in_some_graphs.as_ref().unwrap_or(self.turn.conforming()),
        };
        let warnings = self.report(self.writer.validator.added_violations(change)?, locate)?;
        all_shown?;
        self.writer.commit_point.commit(
            part,
            changes,
            is_dry_run,
            &self.turn,
            &mut self.unsaved,
            self.draft.deadline,
        )?;
        Ok(warnings)
    }
}
