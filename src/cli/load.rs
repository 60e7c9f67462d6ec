//! `shapegate load`

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::{ArgGroup, ValueHint};
use indicatif::{HumanCount, ProgressBar, ProgressStyle};

use super::sources::{CredentialArgs, DEFAULT_CONFIG, ReadArgs, one_of, set_option};
use super::{Status, output};
use crate::endpoint::{Endpoint, EndpointOptions, Upload};
use crate::error::Error;
use crate::limits::Deadline;
use crate::notices::Notices;
use crate::rdf::{self, Prefixes, Quad, ReadOptions, Term, TermMap};
use crate::settings::{ServiceSettings, Settings, values};
use crate::store::{DiskStore, Engine, Load};

const TIME_BETWEEN_LOGGED_LINES: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
#[command(group(ArgGroup::new("target").args(["store", "endpoint"])))]
pub(super) struct Args {
    /// RDF files or folders, or - for standard input
    #[arg(value_name = "FILE", required_unless_present = "drop_graph")]
    files: Vec<PathBuf>,
    /// The store on disk to load into. It is made if the folder is missing or empty
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    #[arg(conflicts_with_all = ["update_endpoint", "bearer_env", "basic_env", "header_env", "timeout"])]
    store: Option<PathBuf>,
    /// The engine of a new store. Default: sqlite, or rocksdb in a build with that feature
    #[arg(long, value_name = "ENGINE", value_parser = one_of(&values::ENGINES), ignore_case = true)]
    #[arg(conflicts_with = "endpoint")]
    store_engine: Option<Engine>,
    /// The SPARQL 1.1 service to load into
    #[arg(long, value_name = "URL", value_hint = ValueHint::Url)]
    endpoint: Option<String>,
    /// A TOML file that names the store or the service. Default, with neither flag: shapegate.toml
    #[arg(long, value_name = "FILE", conflicts_with = "target")]
    config: Option<PathBuf>,
    /// Where that service takes updates
    #[arg(long, value_name = "URL", value_hint = ValueHint::Url)]
    update_endpoint: Option<String>,
    #[command(flatten)]
    credentials: CredentialArgs,
    /// The longest that the service may take over one update [default: 300]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    timeout: Option<Duration>,
    /// First empty each named graph that the files have statements in, and --write-graph
    #[arg(long)]
    replace_graphs: bool,
    /// First remove this graph. Repeatable
    #[arg(long, value_name = "IRI", value_parser = values::iri)]
    drop_graph: Vec<String>,
    /// The graph that takes the statements that name none. Default: the default graph
    #[arg(long, value_name = "IRI", value_parser = values::iri)]
    write_graph: Option<String>,
    #[command(flatten)]
    read: ReadArgs,
}

/// Where the statements go, and how the files are read.
struct Target {
    /// It has a store or an endpoint.
    service: ServiceSettings,
    read: ReadOptions,
}

impl Target {
    fn of(args: &Args, notices: &Notices) -> Result<Self, Error> {
        let mut target = if args.store.is_some() || args.endpoint.is_some() {
            let service =
                ServiceSettings { store: args.store.clone(), endpoint: args.endpoint.clone(), ..Default::default() };
            Self { service, read: ReadOptions::default() }
        } else {
            let file = args.config.as_deref().or(Some(Path::new(DEFAULT_CONFIG)).filter(|file| file.exists()));
            let file = file.ok_or_else(|| {
                Error::new("there is nothing to load into").hint("give --store, --endpoint or --config")
            })?;
            Self::configured(file, notices)?
        };
        // That graph holds what mutations wrote, so it is never emptied unless the command names it.
        if let (Some(graph), None, true) = (&target.service.write_graph, &args.write_graph, args.replace_graphs) {
            return Err(Error::new(format!("--replace-graphs would empty <{graph}>, the configuration's write-graph"))
                .hint("name the graph to replace with --write-graph, or give --store or --endpoint"));
        }
        set_option(&mut target.service.store_engine, &args.store_engine);
        set_option(&mut target.service.update_endpoint, &args.update_endpoint);
        set_option(&mut target.service.write_graph, &args.write_graph);
        args.credentials.apply(&mut target.service.credentials);
        args.read.apply(&mut target.read);
        Ok(target)
    }

    fn configured(file: &Path, notices: &Notices) -> Result<Self, Error> {
        let mut settings = Settings::default();
        settings.read_config(file, notices)?;
        let mut services = settings.all_services()?;
        services.retain(|service| service.store.is_some() || service.endpoint.is_some());
        match <[ServiceSettings; 1]>::try_from(services) {
            Ok([service]) => Ok(Self { service, read: settings.read }),
            Err(services) => {
                let named = if services.is_empty() { "no store or endpoint" } else { "several stores or endpoints" };
                Err(Error::new(format!("it names {named} to load into"))
                    .at(file.display())
                    .hint("give --store or --endpoint"))
            }
        }
    }
}

pub(super) fn run(args: Args) -> Result<Status, Error> {
    let target = output::with_notices(|notices| Target::of(&args, notices))?;
    // The files stand for all of that graph, also when they have nothing to put in it.
    let replaced = args.write_graph.iter().filter(|_| args.replace_graphs && !args.files.is_empty());
    let drop_graphs = args.drop_graph.iter().chain(replaced).map(|graph| Term::iri(graph.as_str())).collect();
    let load = Load { replace_graphs: args.replace_graphs, drop_graphs };
    let started = Instant::now();
    let count = output::with_notices(|notices| match &target.service.store {
        Some(folder) => {
            let mut progress = Progress::new("read");
            DiskStore::load(folder, target.service.store_engine.unwrap_or_default(), &load, &mut |sink| {
                read(&args, &target, notices, &mut progress, sink)
            })?;
            Ok(progress.count)
        }
        None => upload(&args, &target, &load, notices),
    })?;
    let plural = if count == 1 { "" } else { "s" };
    output::say(format_args!(
        "loaded {} statement{plural} in {:.1} s",
        HumanCount(count),
        started.elapsed().as_secs_f64()
    ));
    Ok(Status::Success)
}

fn read(
    args: &Args,
    target: &Target,
    notices: &Notices,
    progress: &mut Progress,
    sink: &mut dyn FnMut(Vec<Quad>) -> Result<(), Error>,
) -> Result<Prefixes, Error> {
    let write_graph = target.service.write_graph.as_deref().map(Term::iri);
    let mut labels = FreshLabels::new();
    rdf::read_quads(&args.files, &target.read, notices, &mut |mut quads| {
        for quad in &mut quads {
            quad.graph = quad.graph.take().or_else(|| write_graph.clone());
            [&mut quad.subject, &mut quad.object]
                .into_iter()
                .chain(&mut quad.graph)
                .for_each(|term| labels.rename(term));
        }
        if args.replace_graphs && quads.iter().any(|quad| quad.graph.is_none()) {
            notices.say("--replace-graphs empties named graphs only, so the default graph is added to; --write-graph names a graph for such statements");
        }
        progress.add(quads.len());
        sink(quads)
    })
}

/// Reads everything before it sends anything, so that a syntax error changes nothing.
fn upload(args: &Args, target: &Target, load: &Load, notices: &Notices) -> Result<u64, Error> {
    let endpoint = Endpoint::new(EndpointOptions {
        service_id: "endpoint".to_owned(),
        url: target.service.endpoint.clone().unwrap_or_default(),
        update_url: target.service.update_endpoint.clone(),
        credentials: target.service.credentials.clone(),
        ..EndpointOptions::default()
    })?;
    let mut quads = Vec::new();
    read(args, target, notices, &mut Progress::new("read"), &mut |batch| {
        quads.extend(batch);
        Ok(())
    })?;
    let total = quads.len();

    let mut progress = Progress::new("sent");
    for (update, statements) in Upload::new(load, quads)?.updates() {
        let deadline = Deadline::after(args.timeout.unwrap_or(Duration::from_secs(300)));
        endpoint.update_blocking(&update, &deadline, ()).map_err(|error| {
            match (Error::from(error), progress.count) {
            (error, 0) => error,
            (error, sent) => error.hint(format_args!(
                "{sent} of the {total} statements were loaded before this; to start again, load with --replace-graphs"
            )),
        }
        })?;
        progress.add(statements);
    }
    Ok(progress.count)
}

/// Labels that no other load has used, in the order in which the nodes first occur.
struct FreshLabels {
    first: u128,
    given: TermMap<Term>,
}

impl FreshLabels {
    fn new() -> Self {
        // Oxigraph keeps a label of 32 hex digits as a number. A letter comes first, as RDF/XML requires.
        let first = (uuid::Uuid::new_v4().as_u128() | (0xA << 124)) & !u128::from(u32::MAX);
        Self { first, given: TermMap::default() }
    }

    fn rename(&mut self, term: &mut Term) {
        if term.as_triple().is_some() {
            *term = term.map_atoms(&mut |atom| {
                let mut atom = atom.clone();
                self.rename(&mut atom);
                atom
            });
        } else if term.is_blank() {
            let next = self.first.wrapping_add(self.given.len() as u128);
            *term = self.given.entry(term.clone()).or_insert_with(|| Term::blank(format!("{next:x}"))).clone();
        }
    }
}

/// A running count on a terminal, and an occasional line in a log.
struct Progress {
    verb: &'static str,
    count: u64,
    spinner: ProgressBar,
    last_logged: Instant,
}

impl Progress {
    fn new(verb: &'static str) -> Self {
        let spinner = ProgressBar::new_spinner().with_message(verb);
        if let Ok(style) = ProgressStyle::with_template("{spinner} {human_pos} statements {msg} ({elapsed})") {
            spinner.set_style(style);
        }
        spinner.enable_steady_tick(Duration::from_millis(200));
        Self { verb, count: 0, spinner, last_logged: Instant::now() }
    }

    fn add(&mut self, statements: usize) {
        self.count += statements as u64;
        self.spinner.set_position(self.count);
        if self.last_logged.elapsed() >= TIME_BETWEEN_LOGGED_LINES && !std::io::stderr().is_terminal() {
            output::say(format_args!("{} statements {}", HumanCount(self.count), self.verb));
            self.last_logged = Instant::now();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.spinner.finish_and_clear();
    }
}
