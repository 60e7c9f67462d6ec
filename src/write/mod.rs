//! Mutations: one request is one transaction, checked against the shapes.

mod draft;
mod fields;
mod guards;
mod identity;
mod lists;
mod mutations;
mod orphans;
mod placement;
mod turn;

use std::sync::Arc;

use foldhash::HashSet;
use serde_json::Value as Json;

use self::draft::Draft;
use self::turn::{Turn, Turnstile};
use crate::error::{Code, Error, RequestError};
use crate::graphql::JsonMap;
use crate::limits::Deadline;
use crate::literal::Matching;
use crate::model::{Generated, Model, Routes, TypeId};
use crate::notices::Notices;
use crate::rdf::{Graph, Term};
use crate::service::{Service, View};
use crate::validate::{Change, ValidationResult, Validator};

/// The most violations that one response lists.
const VIOLATIONS_SHOWN: usize = 100;

/// What a gateway keeps for writing.
pub(crate) struct Writer {
    validator: Validator,
    /// By type: the node shapes of the type and of its ancestors.
    shapes: Vec<Vec<Term>>,
    id_base: Option<String>,
    turnstile: Arc<Turnstile>,
}

pub(crate) struct Transaction<'a> {
    writer: &'a Writer,
    model: &'a Model,
    routes: &'a Routes,
    draft: Draft<'a>,
    /// Pairs of a type's shape and a resource that was written as that type.
    written: HashSet<(Term, Term)>,
    /// The refusal of the first value that was written to a qualified field and does not conform.
    unshown: Option<RequestError>,
    /// Shared with an update that is still on its way when the request ends.
    turn: Arc<Turn>,
}

/// What a mutation's field answers with.
pub(crate) enum Written {
    Resources(Vec<Term>),
    Count(usize),
}

impl Writer {
    pub(crate) fn new(
        shapes: &Graph,
        model: &Model,
        id_base: Option<String>,
        notices: &Notices,
    ) -> Result<Self, Error> {
        if let Some(base) = id_base.as_ref().filter(|base| oxiri::Iri::parse(identity::minted(base)).is_err()) {
            return Err(Error::new(format!("--id-base {base} gives no valid IRI when a UUID follows it"))
                .hint("end it with `/`, `#` or `:`"));
        }
        Ok(Self {
            validator: Validator::new(shapes, Matching::ByValue, &guards::guards(model), notices),
            shapes: model.type_ids().map(|id| guards::shapes_of(model, id)).collect(),
            id_base,
            turnstile: Arc::default(),
        })
    }

    /// Takes turns with the writer that it replaces, whose last transactions may still be under way.
    pub(crate) fn succeeding(self, earlier: Option<&Self>) -> Self {
        Self { turnstile: earlier.map_or(self.turnstile, |earlier| Arc::clone(&earlier.turnstile)), ..self }
    }

    /// Blocks until no other transaction is under way.
    pub(crate) fn begin<'a>(
        &'a self,
        model: &'a Model,
        services: &'a [Arc<Service>],
        routes: &'a Routes,
        deadline: &'a Deadline,
    ) -> Result<Transaction<'a>, RequestError> {
        // The views are taken only now, so that they show all that earlier transactions wrote.
        let turn = self.turnstile.wait(deadline)?;
        let draft = Draft::new(services, deadline)?;
        Ok(Transaction {
            writer: self,
            model,
            routes,
            draft,
            written: HashSet::default(),
            unshown: None,
            turn: Arc::new(turn),
        })
    }
}

impl Transaction<'_> {
    /// `kind` is one of `Generated::MUTATIONS`, and `arguments` are coerced.
    pub(crate) fn apply(
        &mut self,
        kind: Generated,
        target: TypeId,
        arguments: &JsonMap,
    ) -> Result<Written, RequestError> {
        let written = self.mutate(kind, target, arguments)?;
        self.draft.remove_orphans()?;
        Ok(written)
    }

    /// A view of each service that shows the writes so far.
    pub(crate) fn views(&self) -> Result<Vec<View>, RequestError> {
        Ok(self.draft.indexes().into_iter().map(View::Index).collect())
    }

    /// Checks the shapes and, unless it is a dry run, commits. Dropping a transaction commits nothing.
    pub(crate) fn finish(self, dry_run: bool) -> Result<(), Vec<RequestError>> {
        let all_shown = self.unshown.map_or(Ok(()), |refusal| Err(vec![refusal]));
        let Some((part, changes)) = self.draft.changes().map_err(|error| vec![error])? else { return all_shown };
        part.check_replacements_are_read(&changes).map_err(|error| vec![error])?;
        let quads = changes.removed.iter().chain(&changes.added);
        let change = Change {
            before: self.draft.data_before(),
            after: self.draft.data(),
            statements: quads.map(|quad| [&quad.subject, &quad.predicate, &quad.object].map(Term::clone)).collect(),
            written: &self.written,
        };
        let violations = self.writer.validator.added_violations(change).map_err(|error| vec![error])?;
        if !violations.is_empty() {
            return Err(refusals(&violations));
        }
        all_shown?;
        part.commit(&changes, dry_run, self.draft.deadline, &self.turn).map_err(|error| vec![error])
    }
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

fn refusals(violations: &[ValidationResult]) -> Vec<RequestError> {
    let mut errors: Vec<RequestError> = violations.iter().take(VIOLATIONS_SHOWN).map(refusal).collect();
    if let more @ 1.. = violations.len() - errors.len() {
        errors.push(RequestError::new(Code::ShaclViolation, format!("the write would add {more} more violations")));
    }
    errors
}

fn refusal(violation: &ValidationResult) -> RequestError {
    let message = format!("{} would break its shape: {}", violation.focus, violation.summary());
    let details = [
        ("focusNode", Some(identity::id_text(&violation.focus))),
        ("resultPath", violation.path_text()),
        ("constraint", Some(violation.component_iri())),
        ("value", violation.value.as_ref().map(identity::id_text)),
        ("sourceShape", violation.shape.is_iri().then(|| violation.shape.text().to_owned())),
    ];
    let details = details.into_iter().filter_map(|(key, text)| Some((key, Json::from(text?)))).collect();
    RequestError { details, ..RequestError::new(Code::ShaclViolation, message) }
}
