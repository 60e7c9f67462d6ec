//! A client for the SPARQL 1.1 Protocol that gives a whole result or an error, whatever the endpoint does.

mod blank_nodes;
mod clients;
mod complaint;
mod credentials;
mod exactness;
mod failure;
mod json;
mod paging;
mod probes;
mod results;
mod runtime;
mod sizes;
mod text;
mod transaction;
mod transport;
mod tsv;
mod turns;
mod updates;
mod upload;
mod xml;

use std::sync::Arc;
use std::time::Duration;

use spargebra::Query;
use spargebra::algebra::{GraphPattern, QueryDataset};
use tokio::sync::OnceCell;

pub(crate) use self::transaction::TransactionView;
pub(crate) use self::upload::Upload;
use blank_nodes::{NODE_ID, fresh_scope, lasting_scope};
pub(crate) use credentials::Credentials;
use exactness::Exactness;
use failure::{Backoff, Failure};
use paging::Select;
use results::Decoder;
use transport::{Kind, Transport};
use turns::Turns;

use crate::error::{Code, Error, RequestError};
use crate::limits::Deadline;
use crate::rdf::{Graphs, Term};
use crate::sparql::algebra::named;
use crate::sparql::{Ability, Dialect};
use crate::store::{MemoryBuilder, Rows};

/// The most that one result may take up, unzipped and over all its pages.
const MAX_RESULT_BYTES: usize = 512 << 20;
const DEFAULT_CONCURRENCY: usize = 16;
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

/// An endpoint as one request sees it. Clones share one pool of connections.
#[derive(Clone)]
pub(crate) struct Endpoint {
    graphs: Graphs,
    /// The dialect that the request's queries are built for. It never changes during a request.
    dialect: Option<Dialect>,
    /// The outcome of probing, which a request does once at most, however many queries it has.
    probing: Arc<OnceCell<Result<Dialect, RequestError>>>,
    exactness: Exactness,
    turns: Turns,
    transport: Arc<Transport>,
    shared: Arc<Shared>,
}

/// What holds for all requests.
#[derive(Default)]
struct Shared {
    service_id: String,
    lasting_scope: String,
    has_update_url: bool,
    dialect: OnceCell<Dialect>,
    sizes: sizes::Sizes,
    updates: updates::Habits,
}

/// The rows of one response.
struct Page {
    rows: Rows,
    /// Whether the endpoint stopped at its row cap, so that there may be more.
    capped: bool,
    bytes: usize,
    is_tsv: bool,
}

impl Endpoint {
    /// Sends nothing. It needs no Tokio runtime around it, and neither do the methods.
    pub(crate) fn new(options: EndpointOptions) -> Result<Self, Error> {
        let transport =
            Transport::new(&options).map_err(|error| error.at(format!("service {}", options.service_id)))?;
        let shared = Shared {
            lasting_scope: lasting_scope(&options.service_id),
            has_update_url: options.update_url.is_some(),
            service_id: options.service_id,
            ..Shared::default()
        };
        Ok(Self {
            graphs: Graphs::All,
            dialect: None,
            probing: Arc::default(),
            exactness: Exactness::Values,
            turns: Turns::new(options.concurrency.unwrap_or(DEFAULT_CONCURRENCY)),
            transport: Arc::new(transport),
            shared: Arc::new(shared),
        })
    }

    /// The same endpoint for another request, whose queries and deletions reach only these graphs.
    pub(crate) fn reading(&self, graphs: Graphs) -> Self {
        let dialect = self.shared.dialect.get().copied();
        Self { graphs, dialect, probing: Arc::default(), turns: self.turns.for_another_request(), ..self.clone() }
    }

    /// The standard is assumed of an endpoint that has not answered yet. See [`Self::select_as_planned`].
    pub(crate) fn dialect(&self) -> Dialect {
        self.dialect.unwrap_or(Dialect::STANDARD)
    }

    /// Probes the endpoint, unless that has been done. For any thread but an async worker.
    pub(crate) fn learn_dialect(&self, deadline: &Deadline) -> Result<Dialect, RequestError> {
        runtime::block_on(self.learnt(deadline))
    }

    /// Whether the request assumed the standard, and has since found an engine that departs from it.
    pub(crate) fn has_belied_assumption(&self) -> bool {
        let learnt = self.shared.dialect.get().filter(|_| self.dialect.is_none());
        learnt.is_some_and(|learnt| !learnt.can_stand_for(Dialect::STANDARD))
    }

    async fn learnt(&self, deadline: &Deadline) -> Result<Dialect, RequestError> {
        if let Some(&dialect) = self.shared.dialect.get() {
            return Ok(dialect);
        }
        // Requests that arrive together each probe, since none should wait out another's deadline.
        let probe = async || {
            let dialect = Box::pin(self.probe_dialect(deadline)).await.map_err(|failure| self.error(failure))?;
            Ok(*self.shared.dialect.get_or_init(async || dialect).await)
        };
        self.probing.get_or_init(probe).await.clone()
    }

    /// The endpoint's cap on the rows of a response, once a result has reached it. Queries under it are cheaper.
    pub(crate) fn row_cap(&self) -> Option<usize> {
        self.transport.row_cap()
    }

    /// All rows of a `SELECT`, or an error: never a cut result. Dropping the future cancels the query.
    pub(crate) async fn select(&self, query: &Query, deadline: &Deadline) -> Result<Rows, RequestError> {
        self.exact_rows(query, deadline).await.map_err(|failure| self.error(failure))
    }

    /// As [`Self::select`], for a query that was built for [`Self::dialect`]. It fails if that proves too hopeful.
    pub(crate) async fn select_as_planned(&self, query: &Query, deadline: &Deadline) -> Result<Rows, RequestError> {
        if self.dialect.is_none() && !self.graphs.is_empty() {
            self.learnt(deadline).await?;
            if self.has_belied_assumption() {
                return Err(self.error(Failure::lasting("it has only just come up; send the request again")));
            }
        }
        self.select(query, deadline).await
    }

    /// The IRI that stands in a query for a blank node, if the endpoint keeps its labels.
    pub(crate) fn name_of(&self, node: &Term) -> Option<Term> {
        let label = node.text().strip_prefix(&self.shared.lasting_scope).filter(|_| node.is_blank())?;
        Some(Term::iri(format!("{NODE_ID}{label}")))
    }

    /// As [`Self::select`], for any thread but an async worker.
    pub(crate) fn select_blocking(&self, query: &Query, deadline: &Deadline) -> Result<Rows, RequestError> {
        runtime::block_on(self.select(query, deadline))
    }

    /// Whether the endpoint answers a query right now. It neither waits its turn nor tries again.
    pub(crate) async fn probe(&self) -> Result<(), RequestError> {
        let deadline = Deadline::after(PROBE_TIMEOUT);
        let ask = async {
            let pattern = probes::parsed(probes::SIGN_OF_LIFE)?;
            let mut decoder = Decoder::new(&Select::of(&pattern).variables, fresh_scope());
            self.attempt(Kind::Readiness, text::query_form(pattern, None)?, &mut decoder, MAX_RESULT_BYTES, &deadline)
                .await
        };
        match ask.await {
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
        let dialect = self.learnt(deadline).await.map_err(Failure::Stopped)?;
        let mut rows = self.all_rows(pattern, dialect, deadline).await?;
        let inexact = self.exactness.columns(&rows, dialect);
        if !inexact.is_empty() {
            rows = self.all_rows(&self.exactness.with_texts(&Select::of(pattern), &inexact), dialect, deadline).await?;
            self.exactness.restore(&mut rows, &inexact);
        }
        if !dialect.has(Ability::FourDigitYears) {
            exactness::pad_years(&mut rows);
        }
        Ok(rows)
    }

    async fn all_rows(&self, pattern: &GraphPattern, dialect: Dialect, deadline: &Deadline) -> Result<Rows, Failure> {
        let select = Select::of(pattern);
        let scope =
            if dialect.has(Ability::BlankNodeNames) { self.shared.lasting_scope.clone() } else { fresh_scope() };
        let mut decoder = Decoder::new(&select.variables, scope);
        let mut kind = if dialect.has(Ability::Tsv) { Kind::TsvQuery } else { Kind::Query };
        let mut room = MAX_RESULT_BYTES;
        let mut read = async |pattern: GraphPattern| {
            let (form, mut backoff) = (text::query_form(pattern, self.dataset())?, Backoff::default());
            let page = loop {
                match self.attempt(kind, form.clone(), &mut decoder, room, deadline).await {
                    Ok(page) => break page,
                    Err(failure) => self.pause(&mut backoff, failure, deadline).await?,
                }
                // JSON shows its own end, whatever a proxy does to the response.
                kind = Kind::Query;
            };
            room = room.saturating_sub(page.bytes);
            Ok::<Page, Failure>(page)
        };
        let cap = match read(pattern.clone()).await {
            Ok(page) if !page.capped || select.is_filled_by(page.rows.len()) => return Ok(page.rows),
            Ok(page) => page.rows.len(),
            Err(failure) if failure.is_sort_limit() => paging::SORT_LIMIT,
            Err(failure) => return Err(failure),
        };
        let mut pager = select.pager(cap, dialect);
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
        let exchange = self.transport.clone().post(self.turns.clone(), kind, form, room, deadline.trace().clone());
        let reply = runtime::run(deadline, exchange).await??;
        let is_tsv = results::is_tsv(&reply.body);
        if is_tsv && !reply.is_framed {
            return Err(Failure::Broken("its tab-separated results have no length or chunks to show their end".into()));
        }
        let rows = decoder.rows(&reply.body)?;
        let capped = reply.row_cap.is_some_and(|cap| rows.len() >= cap.max(1));
        Ok(Page { rows, capped, bytes: reply.body.len(), is_tsv })
    }

    /// Waits until it is time to try again, or gives the failure back.
    async fn pause(&self, backoff: &mut Backoff, failure: Failure, deadline: &Deadline) -> Result<(), Failure> {
        let Some(delay) = backoff.next(&failure).filter(|&delay| delay < deadline.remaining()) else {
            return Err(failure);
        };
        tracing::debug!(service = self.shared.service_id, ?delay, cause = self.error(failure).message, "trying again");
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
        let cause = complaint::shorten(&self.transport.redact(&failure.to_string()));
        let message =
            format!("service {} ({}) failed: {cause}", self.shared.service_id, self.transport.authority(kind));
        let mut error = RequestError::new(Code::ServiceFailed, message);
        error.details.push(("service", self.shared.service_id.as_str().into()));
        error
    }
}
