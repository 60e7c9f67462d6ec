//! A SPARQL 1.1 endpoint inside the test process, on loopback, that misbehaves when it is told to.
//!
//! It reads the union of its graphs, and labels blank nodes afresh in each response, as the protocol allows.

use std::collections::{HashMap, VecDeque};
use std::io::{self, Write};
use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::JoinHandle;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::{BlankNode, Term};
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;
use tokio::sync::oneshot;

type Failure = Box<dyn std::error::Error + Send + Sync>;

/// What to do in place of a plain answer.
#[derive(Debug, Clone)]
pub enum Fault {
    /// A status, headers and a body.
    Reply(u16, Vec<(&'static str, String)>, String),
    /// The right answer, with one more header.
    Header(&'static str, &'static str),
    /// Half of the right answer, and then a closed connection.
    Truncated,
    /// No answer, until the client goes away.
    Hang,
}

impl Fault {
    pub fn status(status: u16) -> Self {
        Self::Reply(status, Vec::new(), String::new())
    }

    pub fn page(status: u16, media_type: &str, body: &str) -> Self {
        Self::Reply(status, vec![("content-type", media_type.into())], body.into())
    }
}

/// How the endpoint answers, and what it has seen.
#[derive(Default)]
pub struct Script {
    /// One for each of the next requests.
    pub faults: VecDeque<Fault>,
    /// For every request once `faults` is used up.
    pub lasting_fault: Option<Fault>,
    /// Cuts results as Virtuoso does: with status 200 and `X-SPARQL-MaxRows`.
    pub row_cap: Option<usize>,
    /// Takes IRIs like `nodeID://b1` for blank nodes, as Virtuoso does. Set it before the gateway starts.
    pub virtuoso: bool,
    pub xml: bool,
    pub gzip: bool,
    pub requests: Vec<Seen>,
    /// Requests under [`Fault::Hang`] whose client is still there.
    pub hanging: usize,
}

#[derive(Debug, Clone)]
pub struct Seen {
    pub target: String,
    pub headers: HeaderMap,
    /// The query or the update.
    pub text: String,
    pub is_update: bool,
}

struct Shared {
    store: Store,
    script: Mutex<Script>,
}

/// Stops when it is dropped.
pub struct Endpoint {
    address: SocketAddr,
    shared: Arc<Shared>,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Endpoint {
    pub fn empty() -> Self {
        let shared = Arc::new(Shared { store: Store::new().unwrap(), script: Mutex::default() });
        let mut endpoint = Self { address: ([127, 0, 0, 1], 0).into(), shared, running: None };
        endpoint.resume();
        endpoint
    }

    /// `text` is Turtle or TriG, with its own prefixes.
    pub fn with_turtle(text: &str) -> Self {
        let endpoint = Self::empty();
        endpoint.load(RdfFormat::TriG, text.as_bytes());
        endpoint
    }

    /// Adds a file, in the syntax that its ending names.
    pub fn load_file(&self, path: &Path) {
        let format = path.extension().and_then(|ending| RdfFormat::from_extension(ending.to_str()?));
        self.load(format.expect("an RDF file"), &std::fs::read(path).unwrap());
    }

    fn load(&self, format: RdfFormat, content: &[u8]) {
        self.store().load_from_slice(RdfParser::from_format(format).rename_blank_nodes(), content).unwrap();
    }

    /// Takes both queries and updates.
    pub fn url(&self) -> String {
        format!("http://{}/sparql", self.address)
    }

    pub fn store(&self) -> &Store {
        &self.shared.store
    }

    pub fn script(&self) -> MutexGuard<'_, Script> {
        self.shared.script.lock().unwrap()
    }

    /// Forgets the requests so far, and returns them.
    pub fn take_requests(&self) -> Vec<Seen> {
        std::mem::take(&mut self.script().requests)
    }

    /// Closes the port and every connection.
    pub fn stop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            thread.join().unwrap();
        }
    }

    /// Listens again, on the same port.
    pub fn resume(&mut self) {
        let listener = TcpListener::bind(self.address).unwrap();
        listener.set_nonblocking(true).unwrap();
        self.address = listener.local_addr().unwrap();
        let app = axum::Router::new()
            .fallback(handle)
            .layer(axum::extract::DefaultBodyLimit::disable())
            .with_state(self.shared.clone());
        let (stop, stopped) = oneshot::channel();
        let thread = std::thread::spawn(move || {
            // Unoptimised, the SPARQL parser and evaluator need deep stacks.
            let mut runtime = tokio::runtime::Builder::new_current_thread();
            runtime.thread_stack_size(64 << 20).enable_all().build().unwrap().block_on(async {
                let listener = tokio::net::TcpListener::from_std(listener).unwrap();
                tokio::select! {
                    _ = axum::serve(listener, app) => {}
                    _ = stopped => {}
                }
            });
        });
        self.running = Some((stop, thread));
    }
}

impl Drop for Endpoint {
    fn drop(&mut self) {
        self.stop();
    }
}

struct Hanging(Arc<Shared>);

impl Drop for Hanging {
    fn drop(&mut self) {
        self.0.script.lock().unwrap().hanging -= 1;
    }
}

async fn handle(State(shared): State<Arc<Shared>>, uri: Uri, headers: HeaderMap, body: Bytes) -> Response {
    let Some((key, text)) = form_urlencoded::parse(&body).find(|(key, _)| key == "query" || key == "update") else {
        return (StatusCode::BAD_REQUEST, "expected a form with a query or an update").into_response();
    };
    let seen = Seen { target: uri.to_string(), headers, text: text.into_owned(), is_update: key == "update" };
    let fault = {
        let mut script = shared.script.lock().unwrap();
        script.requests.push(seen.clone());
        script.faults.pop_front().or_else(|| script.lasting_fault.clone())
    };
    if let Some(Fault::Reply(status, headers, body)) = fault {
        let reply = headers.into_iter().fold(Response::builder(), |reply, (name, value)| reply.header(name, value));
        return reply.status(status).body(body.into()).unwrap();
    }
    if let Some(Fault::Hang) = fault {
        shared.script.lock().unwrap().hanging += 1;
        let _hanging = Hanging(shared);
        return std::future::pending().await;
    }
    let (mut headers, mut body) = match tokio::task::spawn_blocking(move || answer(&shared, &seen)).await.unwrap() {
        Ok(answer) => answer,
        Err(error) => return (StatusCode::BAD_REQUEST, error.to_string()).into_response(),
    };
    if let Some(Fault::Header(name, value)) = fault {
        headers.insert(name, value.parse().unwrap());
    }
    if let Some(Fault::Truncated) = fault {
        body.truncate(body.len() / 2);
        let end = async {
            tokio::time::sleep(Duration::from_millis(10)).await;
            Err(io::Error::other("cut"))
        };
        return (headers, Body::from_stream(stream::iter([Ok(body)]).chain(stream::once(end)))).into_response();
    }
    (headers, body).into_response()
}

fn answer(shared: &Shared, seen: &Seen) -> Result<(HeaderMap, Vec<u8>), Failure> {
    let mut headers = HeaderMap::new();
    if seen.is_update {
        let mut update = SparqlEvaluator::new().parse_update(&seen.text)?;
        for dataset in update.using_datasets_mut().filter(|dataset| dataset.is_default_dataset()) {
            dataset.set_default_graph_as_union();
        }
        update.on_store(&shared.store).execute()?;
        return Ok((headers, Vec::new()));
    }
    let Script { row_cap, virtuoso, xml, gzip, .. } = *shared.script.lock().unwrap();
    let text = match virtuoso {
        true => seen.text.replace("isBLANK(?node)", "STRSTARTS(STR(?node), \"nodeID:\")"),
        false => seen.text.clone(),
    };
    let mut query = SparqlEvaluator::new().parse_query(&text)?;
    if query.dataset().is_default_dataset() {
        query.dataset_mut().set_default_graph_as_union();
    }
    let QueryResults::Solutions(solutions) = query.on_store(&shared.store).execute()? else {
        return Err("only SELECT is served".into());
    };
    let format = if xml { QueryResultsFormat::Xml } else { QueryResultsFormat::Json };
    let mut writer = QueryResultsSerializer::from_format(format)
        .serialize_solutions_to_writer(Vec::new(), solutions.variables().to_vec())?;
    let mut labels = HashMap::new();
    let mut relabel = |term: &Term| match term {
        Term::BlankNode(node) if !virtuoso => {
            let next = labels.len();
            BlankNode::new_unchecked(format!("b{}", labels.entry(node.clone()).or_insert(next))).into()
        }
        _ => term.clone(),
    };
    let mut rows = 0;
    for solution in solutions.take(row_cap.unwrap_or(usize::MAX)) {
        let solution = solution?;
        let cells: Vec<_> = solution.iter().map(|(variable, term)| (variable, relabel(term))).collect();
        writer.serialize(cells.iter().map(|(variable, term)| (*variable, term)))?;
        rows += 1;
    }
    let mut body = writer.finish()?;
    headers.insert("content-type", format.media_type().parse()?);
    if row_cap == Some(rows) {
        headers.insert("x-sparql-maxrows", rows.into());
    }
    if gzip && seen.headers.get("accept-encoding").is_some_and(|value| value == "gzip") {
        let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        zipped.write_all(&body)?;
        body = zipped.finish()?;
        headers.insert("content-encoding", "gzip".parse()?);
    }
    Ok((headers, body))
}
