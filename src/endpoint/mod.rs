//! A client for the SPARQL 1.1 Protocol that gives a whole result or an error, whatever the endpoint does.

mod blank_nodes;
mod clients;
mod credentials;
mod failure;
mod json;
mod paging;
mod results;
mod runtime;
mod text;
mod transaction;
mod transport;
mod tsv;
mod upload;
mod virtuoso;
mod xml;

use std::sync::Arc;
use std::time::Duration;

use spargebra::Query;
use spargebra::algebra::{GraphPattern, QueryDataset};
use spargebra::term::Literal;

pub(crate) use self::transaction::TransactionView;
pub(crate) use self::upload::Upload;
use blank_nodes::{NODE_ID, fresh_scope, lasting_scope};
pub(crate) use credentials::Credentials;
use failure::{Backoff, Failure};
use paging::Select;
use results::Decoder;
use transport::{Kind, Transport};
use virtuoso::Exactness;

use crate::error::{Code, Error, RequestError};
use crate::limits::Deadline;
use crate::rdf::{Graphs, Term};
use crate::sparql::algebra::{bind, named, project, variable};
use crate::store::{MemoryBuilder, Rows};

/// The most that one result may take up, unzipped and over all its pages.
const MAX_RESULT_BYTES: usize = 512 << 20;
const PROBE_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Default)]
pub(crate) struct EndpointOptions {
    pub service_id: String,
    pub url: String,
    pub update_url: Option<String>,
    pub credentials: Credentials,
    /// The most queries under way at once.
    pub concurrency: Option<usize>,
}

/// Clones share one pool of connections.
#[derive(Clone)]
pub(crate) struct Endpoint {
    service_id: Arc<str>,
    graphs: Graphs,
    lasting_scope: Arc<str>,
    exactness: Exactness,
    has_update_url: bool,
    transport: Arc<Transport>,
}

/// The rows of one response.
struct Page {
    rows: Rows,
    /// Whether the endpoint stopped at its row cap, so that there may be more.
    capped: bool,
    bytes: usize,
}

impl Endpoint {
    /// Sends nothing. It needs no Tokio runtime around it, and neither do the methods.
    pub(crate) fn new(options: EndpointOptions) -> Result<Self, Error> {
        let transport =
            Transport::new(&options).map_err(|error| error.at(format!("service {}", options.service_id)))?;
        Ok(Self {
            lasting_scope: lasting_scope(&options.service_id).into(),
            exactness: Exactness::Values,
            has_update_url: options.update_url.is_some(),
            service_id: options.service_id.into(),
            graphs: Graphs::All,
            transport: Arc::new(transport),
        })
    }

    /// The same endpoint, whose queries and deletions reach only these graphs.
    pub(crate) fn reading(&self, graphs: Graphs) -> Self {
        Self { graphs, ..self.clone() }
    }

    /// Whether a response so far has come from Virtuoso.
    pub(crate) fn is_virtuoso(&self) -> bool {
        self.transport.is_virtuoso()
    }

    /// The endpoint's cap on the rows of a response, once a result has reached it. Queries under it are cheaper.
    pub(crate) fn row_cap(&self) -> Option<usize> {
        self.transport.row_cap()
    }

    /// All rows of a `SELECT`, or an error: never a cut result. Dropping the future cancels the query.
    pub(crate) async fn select(&self, query: &Query, deadline: &Deadline) -> Result<Rows, RequestError> {
        self.exact_rows(query, deadline).await.map_err(|failure| self.error(failure))
    }

    /// The IRI that stands in a query for a blank node, if the endpoint keeps its labels.
    pub(crate) fn name_of(&self, node: &Term) -> Option<Term> {
        let label = node.text().strip_prefix(&*self.lasting_scope).filter(|_| node.is_blank())?;
        Some(Term::iri(format!("{NODE_ID}{label}")))
    }

    /// As [`Self::select`], for any thread but an async worker.
    pub(crate) fn select_blocking(&self, query: &Query, deadline: &Deadline) -> Result<Rows, RequestError> {
        runtime::block_on(self.select(query, deadline))
    }

    /// Sends an update once. It cannot be called back, so at the deadline the call returns but the exchange goes on,
    /// and keeps a clone of `held` until it ends.
    pub(crate) fn update_blocking(
        &self,
        update: &spargebra::Update,
        deadline: &Deadline,
        held: impl Clone + Send + 'static,
    ) -> Result<(), RequestError> {
        runtime::block_on(self.send_update(update, deadline, held)).map_err(|failure| {
            let may_be_misdirected = failure.is_refusal() && !self.has_update_url;
            let mut error = self.error_of(Kind::Update, failure);
            if may_be_misdirected {
                error.message.push_str("; if it takes updates at another URL, give that as --update-endpoint");
            }
            error
        })
    }

    /// Whether the endpoint answers a query right now. It neither waits its turn nor tries again.
    pub(crate) async fn probe(&self) -> Result<(), RequestError> {
        let up = variable("up");
        let pattern = project(bind(GraphPattern::default(), Literal::from(1).into(), &up), vec![up.clone()]);
        let form = text::query_form(pattern, None).map_err(|failure| self.error(failure))?;
        let mut decoder = Decoder::new(&[up], fresh_scope());
        match self.attempt(Kind::Probe, form, &mut decoder, MAX_RESULT_BYTES, &Deadline::after(PROBE_TIMEOUT)).await {
            Ok(_) => Ok(()),
            Err(Failure::Stopped(_)) => Err(self.error(Failure::lasting(format!("no answer in {PROBE_TIMEOUT:?}")))),
            Err(failure) => Err(self.error(failure)),
        }
    }

    async fn exact_rows(&self, query: &Query, deadline: &Deadline) -> Result<Rows, Failure> {
        let Query::Select { pattern, .. } = query else {
            return Err(Failure::lasting("only a SELECT gives rows"));
        };
        if self.graphs.is_empty() {
            // SPARQL cannot ask for an empty dataset: a query with no `FROM` reads the endpoint's default.
            return MemoryBuilder::new().finish().view(&self.graphs).select(query, deadline).map_err(Failure::Stopped);
        }
        let rows = self.all_rows(pattern, deadline).await?;
        let inexact = if self.is_virtuoso() { self.exactness.columns(&rows) } else { Vec::new() };
        if inexact.is_empty() {
            return Ok(rows);
        }
        let mut rows = self.all_rows(&self.exactness.with_texts(&Select::of(pattern), &inexact), deadline).await?;
        self.exactness.restore(&mut rows, &inexact);
        Ok(rows)
    }

    async fn all_rows(&self, pattern: &GraphPattern, deadline: &Deadline) -> Result<Rows, Failure> {
        let select = Select::of(pattern);
        let scope = if self.is_virtuoso() { self.lasting_scope.to_string() } else { fresh_scope() };
        let mut decoder = Decoder::new(&select.variables, scope);
        let mut room = MAX_RESULT_BYTES;
        let mut read = async |pattern: GraphPattern| {
            let (form, mut backoff) = (text::query_form(pattern, self.dataset())?, Backoff::default());
            let page = loop {
                match self.attempt(Kind::Query, form.clone(), &mut decoder, room, deadline).await {
                    Ok(page) => break page,
                    Err(failure) => self.pause(&mut backoff, failure, deadline).await?,
                }
            };
            room = room.saturating_sub(page.bytes);
            Ok::<Page, Failure>(page)
        };
        let cap = match read(pattern.clone()).await {
            Ok(page) if !page.capped || select.is_filled_by(page.rows.len()) => return Ok(page.rows),
            Ok(page) => page.rows.len(),
            Err(failure) if failure.is_sort_limit() => paging::VIRTUOSO_SORT_LIMIT,
            Err(failure) => return Err(failure),
        };
        let mut pager = select.pager(cap, self.is_virtuoso());
        while let Some(pattern) = pager.next_query() {
            let page = read(pattern).await?;
            pager.take(page.rows, page.capped)?;
        }
        Ok(pager.into_rows())
    }

    /// The graphs are also the named ones, so that `GRAPH ?g` ranges over just them.
    fn dataset(&self) -> Option<QueryDataset> {
        let Graphs::Only(graphs) = &self.graphs else { return None };
        let default: Vec<_> = graphs.iter().map(named).collect();
        Some(QueryDataset { named: Some(default.clone()), default })
    }

    /// The body is parsed on the caller's thread, where it holds up no other query's I/O.
    async fn attempt(
        &self,
        kind: Kind,
        form: String,
        decoder: &mut Decoder,
        room: usize,
        deadline: &Deadline,
    ) -> Result<Page, Failure> {
        let reply =
            runtime::run(deadline, self.transport.clone().post(kind, form, room, deadline.trace().clone())).await??;
        let rows = decoder.rows(&reply.body)?;
        let capped = reply.row_cap.is_some_and(|cap| rows.len() >= cap.max(1));
        Ok(Page { rows, capped, bytes: reply.body.len() })
    }

    async fn send_update(
        &self,
        update: &spargebra::Update,
        deadline: &Deadline,
        held: impl Clone + Send + 'static,
    ) -> Result<(), Failure> {
        if update.operations.is_empty() {
            return Ok(());
        }
        let form = text::update_form(update)?;
        let mut backoff = Backoff::default();
        loop {
            let (exchange, held) = (self.transport.clone().post_update(form.clone(), deadline.clone()), held.clone());
            let sent = async move {
                let _held = held;
                exchange.await
            };
            match runtime::run_to_end(deadline, sent).await.and_then(|reply| reply) {
                Ok(reply) => return failure::check_update_reply(&reply.body),
                Err(failure @ Failure::Unreachable(_)) => self.pause(&mut backoff, failure, deadline).await?,
                Err(failure) => return Err(failure.of_update()),
            }
        }
    }

    /// Waits until it is time to try again, or gives the failure back.
    async fn pause(&self, backoff: &mut Backoff, failure: Failure, deadline: &Deadline) -> Result<(), Failure> {
        let Some(delay) = backoff.next(&failure).filter(|&delay| delay < deadline.remaining()) else {
            return Err(failure);
        };
        tracing::debug!(service = &*self.service_id, ?delay, cause = self.error(failure).message, "trying again");
        runtime::run(deadline, async move { tokio::time::sleep(delay).await }).await
    }

    fn error(&self, failure: Failure) -> RequestError {
        self.error_of(Kind::Query, failure)
    }

    /// Every failure leaves through here, and so none shows a secret that the endpoint has echoed.
    fn error_of(&self, kind: Kind, failure: Failure) -> RequestError {
        if let Failure::Stopped(error) = failure {
            return error;
        }
        let cause = failure::shorten(&self.transport.redact(&failure.to_string()));
        let message = format!("service {} ({}) failed: {cause}", self.service_id, self.transport.authority(kind));
        let mut error = RequestError::new(Code::ServiceFailed, message);
        error.details.push(("service", self.service_id.as_ref().into()));
        error
    }
}
