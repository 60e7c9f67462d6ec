//! `shapegate serve`

use std::io::{self, Write};
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::Status;
use super::sources::{LimitArgs, SourceArgs, one_of, set_list, set_option};
use crate::error::Error;
use crate::gateway::{Gateway, watched_paths};
use crate::notices::Notices;
use crate::roles::ANONYMOUS;
use crate::server::{self, Access, Capacity, Documents, Edition, Listener, Server, Watched};
use crate::settings::{LogFormat, ServeSettings, Settings, values};

const DEFAULT_BIND: &str = "127.0.0.1:4000";

const EXAMPLES: &str = "\
Examples:
  shapegate serve --schema shapes.ttl --data data/ --watch --queries queries/
  shapegate serve --schema vocabulary.ttl --endpoint https://example.org/sparql --explain
  shapegate serve --config gateway.toml --bind 0.0.0.0:4000 --token-env API_TOKEN --cors https://app.example.org

Routes: /graphql, / (the playground), /schema.graphql, /health, /ready, /metrics";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// RDF files or folders, as for --data
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Where to listen; port 0 picks a free one [default: 127.0.0.1:4000]
    #[arg(long, value_name = "HOST:PORT")]
    bind: Option<String>,
    /// Reload when a file changes
    #[arg(long)]
    watch: bool,
    /// Add the SPARQL that answered it to each response
    #[arg(long)]
    explain: bool,
    /// Let pages from this origin, or * for any, call the server. Repeatable
    #[arg(long, value_name = "ORIGIN")]
    cors: Vec<String>,
    /// Require the value of this environment variable as a bearer token
    #[arg(long, value_name = "NAME")]
    token_env: Option<String>,
    /// A folder of operations: the playground's examples, and persisted documents
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    queries: Option<PathBuf>,
    /// Refuse every operation that is not in --queries
    #[arg(long)]
    queries_only: bool,
    /// Refuse introspection, and hide /schema.graphql
    #[arg(long)]
    no_introspection: bool,
    /// Accept this Host header, as behind a reverse proxy. Repeatable
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,
    /// How often subscriptions ask endpoints again [default: 2]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    poll: Option<Duration>,
    /// How much to log; debug adds each request [default: info]
    #[arg(long, value_name = "LEVEL", value_parser = one_of(&values::LOG_LEVELS), ignore_case = true)]
    log_level: Option<Level>,
    /// How to write the log on standard error [default: text]
    #[arg(long, value_name = "FORMAT", value_parser = one_of(&values::LOG_FORMATS), ignore_case = true)]
    log_format: Option<LogFormat>,
    #[command(flatten)]
    sources: SourceArgs,
    #[command(flatten)]
    limits: LimitArgs,
    /// The most operations that run at once; past it, requests wait briefly or get status 503 [default: 128]
    #[arg(long, value_name = "N", value_parser = values::count, help_heading = "Limits")]
    max_requests: Option<usize>,
    /// The most subscriptions that are open at once [default: 10000]
    #[arg(long, value_name = "N", value_parser = values::count, help_heading = "Limits")]
    max_subscriptions: Option<usize>,
    /// The longest that a client may idle, or stall in sending or reading [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, help_heading = "Limits")]
    client_timeout: Option<Duration>,
}

impl Args {
    /// Reads the configuration file afresh.
    fn settings(&self) -> Result<Settings, Error> {
        let mut settings = self.sources.with_data(&self.paths).settings()?;
        self.limits.apply(&mut settings);
        settings.explain |= self.explain;
        settings.no_introspection |= self.no_introspection;
        let serve = &mut settings.serve;
        serve.watch |= self.watch;
        serve.queries_only |= self.queries_only;
        set_option(&mut serve.bind, &self.bind);
        set_option(&mut serve.token_env, &self.token_env);
        set_option(&mut serve.queries, &self.queries);
        set_option(&mut serve.log_level, &self.log_level);
        set_option(&mut serve.log_format, &self.log_format);
        set_option(&mut serve.max_requests, &self.max_requests);
        set_option(&mut serve.max_subscriptions, &self.max_subscriptions);
        set_option(&mut serve.poll, &self.poll);
        set_option(&mut serve.client_timeout, &self.client_timeout);
        set_list(&mut serve.cors, &self.cors);
        set_list(&mut serve.allow_host, &self.allow_host);
        Ok(settings)
    }
}

pub(super) fn run(args: Args) -> Result<Status, Error> {
    let settings = args.settings()?;
    let serve = &settings.serve;
    start_log(serve);
    let address = address(serve.bind.as_deref().unwrap_or(DEFAULT_BIND))?;
    let loopback = address.ip().to_canonical().is_loopback();
    let access = Access::new(serve.token_env.as_deref(), &serve.cors, &serve.allow_host, loopback)?;
    let cannot_listen =
        |error| Error::new(format!("cannot listen on {address}: {error}")).hint("--bind sets the address");
    // Before the data is loaded, so that a port that is taken costs no wait.
    let socket = server::reserve(address).map_err(cannot_listen)?;

    let watched = if serve.watch { Watched::new(paths(&settings)) } else { Watched::default() };
    let server = Server::new(edition(&settings, &access, None)?, access.clone(), Capacity::of(serve));
    // The data is loaded, and keeps the huge pages that speed up its look-ups. Each request thread would
    // take several more and use little of them. If this fails, that memory is all that is lost.
    #[cfg(target_os = "linux")]
    let _ = rustix::thread::disable_transparent_huge_pages(true);
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build().map_err(cannot_start)?;
    let listener = runtime.block_on(async { Listener::new(socket) }).map_err(cannot_listen)?;
    start_reloading(args, settings, access, watched, server.clone())?;

    // A closed standard output is no reason to stop serving.
    let _ = writeln!(io::stdout(), "listening on http://{}", listener.address().map_err(cannot_listen)?);
    runtime.block_on(listener.serve(server));
    // Work that is left has no client any more.
    runtime.shutdown_background();
    Ok(Status::Success)
}

fn start_reloading(
    args: Args,
    first: Settings,
    access: Access,
    watched: Watched,
    server: Arc<Server>,
) -> Result<(), Error> {
    let rebuild = move |current: &Edition, watched: &mut Watched| {
        if !first.serve.watch {
            return edition(&first, &access, Some(current));
        }
        let mut settings = args.settings()?;
        watched.follow(paths(&settings));
        let fixed = |serve: &ServeSettings| ServeSettings { queries: None, queries_only: false, ..serve.clone() };
        if fixed(&settings.serve) != fixed(&first.serve) {
            tracing::warn!("changes to how the server listens, admits and logs take effect at its next start");
        }
        // Whatever the file says now, this server goes on watching, and a build that is told otherwise reads no file again.
        settings.serve.watch = true;
        edition(&settings, &access, Some(current))
    };
    // As much stack as the main thread, which built the first edition.
    let thread = std::thread::Builder::new().name("reload".into()).stack_size(8 << 20);
    thread.spawn(move || server::keep_fresh(&server, watched, rebuild)).map(drop).map_err(cannot_start)
}

fn edition(settings: &Settings, access: &Access, current: Option<&Edition>) -> Result<Edition, Error> {
    if settings.model.mutations && !access.is_private() && settings.auth.is_none() {
        let error = Error::new("--mutations off loopback would let anybody write");
        return Err(error.hint("add --token-env NAME, or [auth] and roles to the configuration"));
    }
    if let Some(role) = settings.roles.iter().find(|role| settings.auth.is_none() && role.id.name != ANONYMOUS) {
        let error =
            role.id.error(format!("no caller could have the role `{}`, since there is no [auth]", role.id.name));
        return Err(error.hint("add [auth] with an `issuer` and an `audience`"));
    }
    // A file that is being saved may be cut short, and must not open the gateway to everybody.
    if !settings.has_roles() && current.is_some_and(|current| current.gateway.0.callers.is_some()) {
        return Err(Error::new("the configuration has lost its roles").hint("to serve without them, start again"));
    }
    if settings.serve.queries_only && settings.serve.queries.is_none() {
        return Err(Error::new("--queries-only needs --queries DIR"));
    }
    let notices = Notices::default();
    let gateway =
        current.map_or_else(|| Gateway::open(settings, &notices), |old| old.gateway.reopen(settings, &notices));
    let edition = gateway.and_then(|gateway| {
        if let Some(verifier) = gateway.0.callers.as_ref().and_then(|callers| callers.verifier.as_ref()) {
            verifier.check_keys(&notices)?;
        }
        let documents = match (&settings.serve.queries, current.map(|current| &current.documents)) {
            (Some(_), Some(earlier)) if !settings.serve.watch => earlier.clone(),
            (Some(folder), earlier) => {
                Documents::read(folder, settings.serve.queries_only, earlier, &gateway, &notices)?
            }
            (None, _) => Documents::default(),
        };
        if let Some(earlier) = current {
            gateway.notice_dropped_writes(&earlier.gateway, &notices);
        }
        Ok(Edition::new(gateway, documents))
    });
    for notice in notices.take() {
        tracing::warn!("{notice}");
    }
    edition
}

fn paths(settings: &Settings) -> Vec<PathBuf> {
    watched_paths(settings).into_iter().chain(settings.serve.queries.clone()).collect()
}

/// Of a name's addresses it takes one of IPv4, which is what most clients try for `localhost`.
fn address(bind: &str) -> Result<SocketAddr, Error> {
    let unusable = |cause: &dyn std::fmt::Display| {
        Error::new(format!("--bind {bind}: {cause}")).hint(format!("write it as HOST:PORT, like {DEFAULT_BIND}"))
    };
    let addresses = bind.to_socket_addrs().map_err(|error| unusable(&error))?;
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| unusable(&"the name has no address"))
}

/// Only our own events: those of libraries may hold URLs and headers.
fn start_log(serve: &ServeSettings) {
    let ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), serve.log_level.unwrap_or(Level::INFO));
    let layer = tracing_subscriber::fmt::layer().with_writer(io::stderr).with_target(false).log_internal_errors(false);
    let layer = match serve.log_format {
        Some(LogFormat::Json) => layer.json().flatten_event(true).boxed(),
        _ => layer.boxed(),
    };
    tracing_subscriber::registry().with(layer).with(ours).init();
}

fn cannot_start(error: io::Error) -> Error {
    Error::new(format!("cannot start a thread: {error}"))
}
