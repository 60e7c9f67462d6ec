//! Opens what the settings name: the schema's files, and the services that hold the data.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::PathBuf;
use std::sync::Arc;

use crate::endpoint::{Endpoint, EndpointOptions};
use crate::error::Error;
use crate::limits::Deadline;
use crate::notices::Notices;
use crate::rdf::{self, Graph, Graphs, Input, Prefixes, Quad, ReadOptions, Stamp, Term};
use crate::readers::SchemaSource;
use crate::service::{Backend, Service};
use crate::settings::{ServiceSettings, Settings};
use crate::store::{DiskStore, MemoryBuilder};

impl SchemaSource {
    /// What stands in for `--schema`: the schema statements in the data.
    pub(crate) fn of_data(sources: &[DataSource], settings: &Settings, notices: &Notices) -> Result<Self, Error> {
        let (mapping, _) = rdf::read_graph(settings.mapping.as_slice(), &settings.read, notices)?;
        let mapped: Vec<Term> = mapping.pairs(rdf::vocab::rdf::TYPE).iter().map(|(term, _)| term.clone()).collect();
        let mut graphs = Vec::new();
        for source in sources {
            let statements = source.service.schema_statements(&mapped, &source.deadline(settings));
            graphs.push(
                statements.map_err(|error| Error::from(error).hint("with --schema, the data is not asked for one"))?,
            );
        }
        let graph = graphs.iter().flat_map(Graph::triples).map(|triple| triple.map(Term::clone)).collect();
        Ok(Self { graph, prefixes: DataSource::prefixes(sources), documents: Vec::new(), is_all_sdl: false })
    }
}

/// How the literals of `--data` are kept.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Literals {
    /// As a store would keep them.
    Stored,
    /// As the files spell them, for `validate`.
    Verbatim,
}

/// An open service, and what it was opened from.
#[derive(Clone)]
pub(crate) struct DataSource {
    pub service: Arc<Service>,
    pub settings: ServiceSettings,
    prefixes: Prefixes,
    options: ReadOptions,
    /// Taken under `--watch`, before the files were read, so that a change while they were being read counts as one.
    stamp: Stamp,
    /// Of the files' statements, where there may be writes to keep.
    digest: Option<Digest>,
}

/// The same for the same statements, in any order.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Digest(u64);

impl Digest {
    fn add(&mut self, quads: &[Quad]) {
        let hasher = BuildHasherDefault::<DefaultHasher>::default();
        self.0 = quads.iter().map(|quad| hasher.hash_one(quad)).fold(self.0, u64::wrapping_add);
    }
}

impl DataSource {
    /// Opens every service, but for those of `earlier` whose settings and statements are unchanged: they are kept,
    /// with their writes. Only reading a folder tells which of its files count, so after any change there it is read.
    pub(crate) fn open_all(
        settings: &Settings,
        literals: Literals,
        earlier: &[Self],
        notices: &Notices,
    ) -> Result<Vec<Self>, Error> {
        let options = &settings.read;
        let open = |wanted: ServiceSettings| {
            let stamp = if settings.serve.watch { Stamp::of(&files(&wanted.data, options)) } else { Stamp::default() };
            let same = earlier.iter().find(|source| source.serves(&wanted));
            let is_untouched =
                |source: &&Self| wanted.data.is_empty() || (source.options == *options && source.stamp == stamp);
            if let Some(source) = same.filter(is_untouched) {
                return Ok(Self { settings: wanted, ..source.clone() });
            }
            let (service, prefixes, digest) =
                open_service(&wanted, options, literals, settings.model.mutations, notices)?;
            let kept = same.filter(|source| digest.is_some() && source.digest == digest);
            let service = kept.map_or_else(|| Arc::new(service), |source| Arc::clone(&source.service));
            Ok(Self { service, settings: wanted, prefixes, options: options.clone(), stamp, digest })
        };
        settings.all_services()?.into_iter().map(open).collect()
    }

    /// A service with no statements, for a gateway that was given only a schema.
    pub(super) fn empty(settings: &Settings) -> Self {
        let wanted = ServiceSettings { id: "data".to_owned(), ..settings.source.clone() };
        Self {
            service: Arc::new(service(&wanted, Backend::Memory(MemoryBuilder::new().finish()))),
            settings: wanted,
            prefixes: Prefixes::default(),
            options: settings.read.clone(),
            stamp: Stamp::default(),
            digest: None,
        }
    }

    fn serves(&self, wanted: &ServiceSettings) -> bool {
        let unrouted =
            |settings: &ServiceSettings| ServiceSettings { types: Vec::new(), fields: Vec::new(), ..settings.clone() };
        unrouted(&self.settings) == unrouted(wanted)
    }

    pub(crate) fn prefixes(sources: &[Self]) -> Prefixes {
        sources.iter().fold(Prefixes::default(), |mut all, source| {
            all.extend(&source.prefixes);
            all
        })
    }

    pub(crate) fn is_remote(&self) -> bool {
        self.settings.endpoint.is_some()
    }

    /// For work at start-up. Local data takes as long as it takes, but an endpoint may never answer.
    pub(super) fn deadline(&self, settings: &Settings) -> Deadline {
        if self.is_remote() { Deadline::after(settings.limits.timeout) } else { Deadline::never() }
    }
}

fn open_service(
    settings: &ServiceSettings,
    options: &ReadOptions,
    literals: Literals,
    is_writable: bool,
    notices: &Notices,
) -> Result<(Service, Prefixes, Option<Digest>), Error> {
    let mut digest = None;
    let mut prefixes = Prefixes::default();
    let backend = if let Some(endpoint) = endpoint(settings)? {
        Backend::Endpoint(endpoint)
    } else if let Some(folder) = &settings.store {
        let store = DiskStore::open(folder, is_writable.then(|| settings.store_engine.unwrap_or_default()))?;
        prefixes = store.prefixes()?;
        Backend::Disk(store)
    } else {
        let mut builder = match literals {
            Literals::Stored => MemoryBuilder::new(),
            Literals::Verbatim => MemoryBuilder::verbatim(),
        };
        digest = is_writable.then(Digest::default);
        let mut unseen = UnseenGraphs::of(settings);
        let options = read_options(settings, options);
        prefixes = rdf::read_inputs(&settings.data, &options, notices, None, &mut |quads| {
            unseen.see(&quads);
            digest.iter_mut().for_each(|digest| digest.add(&quads));
            builder.extend(quads);
            Ok(())
        })?;
        unseen.notify(notices);
        Backend::Memory(builder.finish())
    };
    Ok((service(settings, backend), prefixes, digest))
}

/// The graphs of `--graph` that no statement has been in so far. The one that is written to may well be new.
pub(super) struct UnseenGraphs(Vec<Term>);

impl UnseenGraphs {
    pub(super) fn of(settings: &ServiceSettings) -> Self {
        let is_read_only = |graph: &Term| Some(graph.text()) != settings.write_graph.as_deref();
        Self(graphs(settings).into_iter().filter(is_read_only).collect())
    }

    pub(super) fn see(&mut self, quads: &[rdf::Quad]) {
        self.0.retain(|graph| !quads.iter().any(|quad| quad.graph.as_ref() == Some(graph)));
    }

    pub(super) fn notify(self, notices: &Notices) {
        for graph in self.0 {
            notices.add("--graph names a graph that the data does not have", graph.to_string());
        }
    }
}

pub(super) fn endpoint(settings: &ServiceSettings) -> Result<Option<Endpoint>, Error> {
    let Some(url) = &settings.endpoint else { return Ok(None) };
    Endpoint::new(EndpointOptions {
        service_id: settings.id.clone(),
        url: url.clone(),
        update_url: settings.update_endpoint.clone(),
        credentials: settings.credentials.clone(),
        concurrency: settings.concurrency,
    })
    .map(Some)
}

/// `--data` keeps the schema's scope, so that a file which is given as both has the same blank nodes in both.
pub(super) fn read_options(settings: &ServiceSettings, options: &ReadOptions) -> ReadOptions {
    ReadOptions { scope: if settings.id == "data" { String::new() } else { settings.id.clone() }, ..options.clone() }
}

/// Giving no `--graph` means all of them.
pub(super) fn graphs_read(settings: &ServiceSettings) -> Graphs {
    if settings.graphs.is_empty() { Graphs::All } else { Graphs::Only(graphs(settings).into()) }
}

fn service(settings: &ServiceSettings, backend: Backend) -> Service {
    Service {
        id: settings.id.clone(),
        backend,
        graphs: graphs_read(settings),
        write_graph: settings.write_graph.as_deref().map(Term::iri),
    }
}

fn graphs(settings: &ServiceSettings) -> Vec<Term> {
    settings.graphs.iter().map(|iri| Term::iri(iri.as_str())).collect()
}

fn files(inputs: &[Input], options: &ReadOptions) -> Vec<PathBuf> {
    let contexts = options.contexts.iter().map(|(_, file)| file.as_path());
    inputs.iter().filter_map(Input::path).chain(contexts).map(PathBuf::from).collect()
}

/// The files and folders that a gateway is built from. `--watch` compares their [`Stamp`]s.
pub(crate) fn watched_paths(settings: &Settings) -> Vec<PathBuf> {
    let mut paths = files(&settings.schema, &settings.read);
    for service in settings.services.iter().chain([&settings.source]) {
        paths.extend(service.data.iter().filter_map(Input::path).map(PathBuf::from));
    }
    paths.extend(settings.config.iter().chain(&settings.mapping).cloned());
    paths
}
