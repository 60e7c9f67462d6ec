//! The request pipeline: validate, plan, fetch, complete.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use apollo_compiler::ExecutableDocument;
use apollo_compiler::executable::Operation;
use itertools::Itertools;
use tokio::runtime::Handle;

use super::pace::{ATTEMPT, Pace};
use super::{Delivery, Format, Gateway, GatewayState, Outcome, Request, Response};
use crate::error::{Code, RequestError};
use crate::execute::{Context, Executor, Fetched, ServiceView};
use crate::graphql::is_deeper_than;
use crate::limits::{Deadline, Limits};
use crate::literal::Languages;
use crate::plan::{self, Guard, Inputs, Plan, Root, RootKind, Scope};
use crate::rdf::write::{self, Layout};
use crate::rdf::{Graphs, Term, TermSet};
use crate::response::{self, Completed, Shaping};
use crate::roles::Caller;
use crate::service::View;
use crate::sparql::Explanation;
use crate::write::Writer;

/// In bytes, for the most that `--max-depth` can allow.
const DEEP_STACK: usize = 64 << 20;
/// The deepest operation that runs on a runtime's own thread, which has 2 MiB of stack. A level can take 70 KB of
/// that, and twice as much in a debug build.
const SHALLOW_LEVELS: usize = if cfg!(debug_assertions) { 8 } else { 14 };
const LONGEST_LOGGED_NAME: usize = 100;

/// Stops a request's work when its caller has gone.
struct CancelOnDrop(Deadline);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Gateway {
    /// Answers a request, on one of Tokio's blocking threads. Dropping the future stops the work. A query over data in
    /// memory that has proved quick is first tried on the caller's thread, for at most a few milliseconds.
    ///
    /// # Panics
    ///
    /// Outside a Tokio runtime.
    pub async fn execute(&self, request: Request) -> Response {
        let pace = self.0.paces.of(&request);
        if let Some(response) = pace.and_then(|pace| self.0.answer_in_place(&request, pace)) {
            return response;
        }
        let guard = CancelOnDrop(Deadline::traced(self.0.settings.limits.timeout, request.trace.clone()));
        let (state, deadline) = (self.0.clone(), guard.0.clone());
        let answered = tokio::task::spawn_blocking(move || {
            let start = Instant::now();
            let answered = state.answer_with_stack(&request, &deadline);
            let took = (answered.is_ok() && !deadline.is_long()).then(|| start.elapsed());
            pace.into_iter().for_each(|pace| state.paces.note_run(pace, took));
            answered
        });
        let answered = answered.await.unwrap_or_else(|_| Err(vec![internal("the request ended unexpectedly")]));
        let response = answered.unwrap_or_else(Response::refused);
        if guard.0.is_shed() { Response { outcome: Outcome::Shed, ..response } } else { response }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stack {
    OfRuntime,
    Deep,
}

/// The values of the root fields, and the JSON that they make.
type Answer = (Vec<Fetched>, Completed);

impl GatewayState {
    /// `None` if the request needs a thread of its own.
    fn answer_in_place(&self, request: &Request, pace: Pace) -> Option<Response> {
        let limits = &self.settings.limits;
        if !self.paces.is_quick(pace) || limits.max_depth > Limits::default().max_depth {
            return None;
        }
        let deadline = Deadline::hurried(ATTEMPT.min(limits.timeout));
        let answered = catch_unwind(AssertUnwindSafe(|| self.answer(request, &deadline, Stack::OfRuntime))).ok();
        let finished = answered.filter(|_| !deadline.is_long());
        if finished.is_none() {
            self.paces.note_failed_attempt(pace);
        }
        Some(finished?.unwrap_or_else(Response::refused))
    }

    /// A runtime's threads have room to parse and validate a request of the default depth only.
    fn answer_with_stack(&self, request: &Request, deadline: &Deadline) -> Result<Response, Vec<RequestError>> {
        if self.settings.limits.max_depth <= Limits::default().max_depth {
            return self.answer(request, deadline, Stack::OfRuntime);
        }
        self.answer_on_deep_stack(request, deadline)
    }

    fn answer_on_deep_stack(&self, request: &Request, deadline: &Deadline) -> Result<Response, Vec<RequestError>> {
        let runtime = Handle::current();
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(DEEP_STACK).spawn_scoped(scope, || {
                let _entered = runtime.enter();
                self.answer(request, deadline, Stack::Deep)
            });
            let thread = thread.map_err(|error| vec![internal(&format!("no thread for the request: {error}"))])?;
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    /// The errors are those that refuse a request before its execution starts.
    fn answer(&self, request: &Request, deadline: &Deadline, stack: Stack) -> Result<Response, Vec<RequestError>> {
        let caller = self.caller(&request.identity)?;
        let role_number = caller.as_ref().map(|caller| caller.role_number);
        if !self.has_schema_of(role_number) {
            deadline.before_long_work()?;
        }
        let schema = self.schema_of(role_number);
        let document = schema.validate(&request.query, &self.settings.limits)?;
        let operation = operation(&document, request)?;
        if stack == Stack::OfRuntime && is_deeper_than(SHALLOW_LEVELS, &document, operation, &request.variables) {
            deadline.before_long_work()?;
            return self.answer_on_deep_stack(request, deadline);
        }
        let response =
            self.run(request, caller.as_ref(), &document, operation, deadline).unwrap_or_else(Response::refused);
        // A client chooses the name, which could otherwise fill the log.
        let name = operation.name.as_ref().map(|name| name[..name.len().min(LONGEST_LOGGED_NAME)].to_owned());
        Ok(Response { operation: name, ..response })
    }

    fn run(
        &self,
        request: &Request,
        caller: Option<&Caller<'_>>,
        document: &ExecutableDocument,
        operation: &Operation,
        deadline: &Deadline,
    ) -> Result<Response, Vec<RequestError>> {
        let (model, settings) = (&**caller.map_or(&self.model, |caller| &caller.role.model), &self.settings);
        let schema = self.schema_of(caller.map(|caller| caller.role_number));
        let limits = &settings.limits;
        let footprint = match (&request.delivery, operation.is_subscription()) {
            (Delivery::Live(footprint), true) => Some(footprint),
            (Delivery::Any, _) | (Delivery::Once, false) => None,
            (Delivery::Live(_), false) | (Delivery::Once, true) => {
                let message =
                    "a subscription needs a WebSocket with graphql-transport-ws, or `Accept: text/event-stream`";
                let refusal = Response::refused(vec![RequestError::new(Code::BadRequest, message)]);
                return Ok(Response { outcome: Outcome::OtherDelivery, ..refusal });
            }
        };
        if operation.is_mutation() && request.read_only {
            let refusal = RequestError::new(Code::BadRequest, "a mutation needs a POST with a JSON body");
            return Ok(Response { outcome: Outcome::MutationNotAllowed, ..Response::refused(vec![refusal]) });
        }
        self.declare_work(operation, deadline)?;
        let variables = schema.coerce_variables(document, operation, &request.variables, limits)?;
        let languages = &Languages::new(&request.languages, &settings.model.languages);
        // An explanation has times in it, which would make each answer of a subscription differ from the last.
        let explained = (settings.explain && caller.is_none() && footprint.is_none()).then(Explanation::default);
        let context = Context { model, limits, deadline, languages, explained, values: Cell::new(0), footprint };
        let readable = caller.map_or(&Graphs::All, |caller| &caller.graphs);
        let graphs = &readable.intersection(&plan::named_graphs(model, operation, &variables)?);
        let mut unguarded = self.inputs(readable, document, &variables);
        if graphs != readable && caller.is_some_and(|caller| !caller.role.reads_everything) {
            unguarded.scope.first_service = self.services.len();
        }
        let guard = caller.map(|caller| Guard::new(caller, unguarded));
        let scope = Scope { model, graphs, first_service: 0, guard: guard.as_ref(), ..unguarded.scope };
        let inputs = Inputs { scope, schema, always_types: request.format != Format::Json, ..unguarded };
        let mut held_ids = TermSet::default();
        let roots = match self.plan(inputs, operation, &context, &mut held_ids) {
            Ok(roots) => roots,
            Err(error) => return Ok(respond(Completed::failed(vec![error]), None, None)),
        };
        let introspected = match roots.iter().any(|root| matches!(root.kind, RootKind::Introspection)) {
            true => schema.introspect(document, operation, &variables, deadline)?,
            false => BTreeMap::new(),
        };

        let shaping = Shaping {
            model,
            languages,
            limits,
            deadline,
            big_numbers_as_strings: settings.big_numbers_as_strings,
            sources: &document.sources,
            introspected: &introspected,
        };
        let answer = match &self.writer {
            Some(writer) if operation.is_mutation() => {
                self.mutate(writer, scope, &roots, operation.directives.has("dryRun"), &context, &shaping)
            }
            _ => self.read(scope, &roots, &context, &shaping).map_err(|error| vec![error]),
        };
        let (fetched, mut completed) = answer.unwrap_or_else(|errors| (Vec::new(), Completed::failed(errors)));
        let rdf = self.as_rdf(request.format, &shaping, &roots, &fetched, &mut completed);
        Ok(respond(completed, rdf, context.explained.map(Explanation::into_entries)))
    }

    /// Only a query over data in memory may be tried in place, and only one that waits for no endpoint takes turns.
    fn declare_work(&self, operation: &Operation, deadline: &Deadline) -> Result<(), RequestError> {
        let views = || self.services.iter().map(|service| service.view(&Graphs::All));
        if !operation.is_mutation() && views().all(|view| matches!(view, View::Index(_))) {
            deadline.take_turns();
        }
        let is_in_memory = views().all(|view| matches!(view, View::Index(index) if index.has_shortcuts()));
        if operation.is_mutation() || !is_in_memory { deadline.before_long_work() } else { Ok(()) }
    }

    /// What some `ID`s mean depends on the data. If the planner has guessed wrongly, it plans again with `held_ids`.
    fn plan<'a>(
        &self,
        inputs: Inputs<'a>,
        operation: &'a Operation,
        context: &Context<'_>,
        held_ids: &'a mut TermSet,
    ) -> Result<Vec<Root<'a>>, RequestError> {
        let Plan { roots, guesses } = plan::build(inputs, operation)?;
        if guesses.is_empty() {
            return Ok(roots);
        }
        let terms: Vec<Term> = guesses.iter().map(|(term, _)| term.clone()).collect();
        let executor = self.executor(inputs.scope, context);
        *held_ids = pollster::block_on(executor.held(&terms))?;
        if let Some(guard) = inputs.scope.reading_guard() {
            let is_readable = guard.on_resources(None);
            let readable = executor.those_matching(held_ids.drain().collect(), &is_readable);
            held_ids.extend(pollster::block_on(readable)?);
        }
        if guesses.iter().all(|(term, is_held)| held_ids.contains(term) == *is_held) {
            return Ok(roots);
        }
        Ok(plan::build(Inputs { held_ids: Some(held_ids), ..inputs }, operation)?.roots)
    }

    fn read(
        &self,
        scope: Scope<'_>,
        roots: &[Root<'_>],
        context: &Context<'_>,
        shaping: &Shaping<'_>,
    ) -> Result<Answer, RequestError> {
        let executor = self.executor(scope, context);
        let mut fetched = pollster::block_on(executor.roots(roots))?;
        if executor.has_misjudged_an_engine() {
            context.values.set(0);
            fetched = pollster::block_on(self.executor(scope, context).roots(roots))?;
        }
        let completed = response::complete(shaping, roots, &fetched);
        Ok((fetched, completed))
    }

    /// Each field is read as the writes so far leave the data. The response is whole before anything is committed,
    /// so that one without `data` never hides a commit.
    fn mutate(
        &self,
        writer: &Writer,
        scope: Scope<'_>,
        roots: &[Root<'_>],
        is_dry_run: bool,
        context: &Context<'_>,
        shaping: &Shaping<'_>,
    ) -> Result<Answer, Vec<RequestError>> {
        let mut transaction = writer.begin(scope, &self.services, context)?;
        let locate = |root: usize, error: RequestError| {
            let location = crate::graphql::locate(shaping.sources, roots[root].span);
            RequestError { path: vec![roots[root].key.into()], ..error.located(location) }
        };
        let fetched = roots.iter().enumerate().map(|(place, root)| {
            let outcome = match &root.kind {
                RootKind::Mutation(mutation, selection) => transaction.apply(place, mutation, selection),
                RootKind::Refused(error) => Err(error.clone()),
                _ => Ok(Fetched::Nothing),
            };
            outcome.map_err(|error| locate(place, error))
        });
        let fetched = fetched.collect::<Result<Vec<_>, _>>()?;
        let mut completed = response::complete(shaping, roots, &fetched);
        completed.warnings.extend(transaction.finish(is_dry_run || !completed.has_data, &locate)?);
        Ok((fetched, completed))
    }

    fn executor<'e>(&'e self, scope: Scope<'_>, context: &'e Context<'e>) -> Executor<'e> {
        let for_rules = Some(scope.unguarded()).filter(|unguarded| unguarded.first_service > 0);
        let graphs = std::iter::once(scope).chain(for_rules).map(|scope| scope.graphs);
        let views = graphs.cartesian_product(&self.services).map(|(graphs, service)| ServiceView {
            id: &service.id,
            view: context.footprint.into_iter().fold(service.view(graphs), View::noting),
            prefers_sparql: self.settings.no_index,
        });
        Executor::new(context, views.collect())
    }

    /// The body in an RDF format, if one is asked for and there is data to give.
    fn as_rdf(
        &self,
        format: Format,
        shaping: &Shaping<'_>,
        roots: &[Root<'_>],
        fetched: &[Fetched],
        completed: &mut Completed,
    ) -> Option<(Format, Vec<u8>)> {
        if format == Format::Json || !completed.has_data {
            return None;
        }
        let (resources, warnings) = response::resources(shaping, roots, fetched);
        completed.warnings.extend(warnings);
        let written = |layout| write::triples(response::triples(&resources), layout, &self.model.prefixes).into_bytes();
        let body = match format {
            Format::Turtle => written(Layout::Pretty),
            Format::NTriples => written(Layout::Lines),
            _ => response::json_ld(&resources),
        };
        Some((format, body))
    }
}

fn operation<'d>(document: &'d ExecutableDocument, request: &Request) -> Result<&'d Operation, RequestError> {
    let name = request.operation_name.as_deref().filter(|name| !name.is_empty());
    document.operations.get(name).map(|operation| &**operation).map_err(|_| {
        let names: Vec<&str> = document.operations.named.keys().map(|name| name.as_str()).collect();
        let problem = match name {
            Some(name) => format!("the document has no operation named {name:?}"),
            None => "the document does not have just one operation, so the request must name one".to_owned(),
        };
        let choices = if names.is_empty() { String::new() } else { format!("; it has {}", names.join(", ")) };
        RequestError::new(Code::BadRequest, problem + &choices)
    })
}

fn respond(
    mut completed: Completed,
    rdf: Option<(Format, Vec<u8>)>,
    explained: Option<Vec<serde_json::Value>>,
) -> Response {
    let (format, body) =
        rdf.unwrap_or_else(|| (Format::Json, response::envelope(&mut completed, explained.as_deref())));
    let Completed { errors, warnings, .. } = completed;
    Response {
        body,
        format,
        errors,
        warnings,
        explained: explained.unwrap_or_default(),
        outcome: Outcome::Executed,
        operation: None,
    }
}

fn internal(message: &str) -> RequestError {
    RequestError::new(Code::Internal, message)
}
