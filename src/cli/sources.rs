//! The flags that several commands share, and how they are set over a configuration file.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::ValueHint;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::output;
use crate::endpoint::Credentials;
use crate::error::Error;
use crate::rdf::{Input, Prefixes, ReadOptions};
use crate::readers::{Mode, Naming, Publish};
use crate::settings::{ServiceSettings, Settings, values};
use crate::store::Engine;

/// What a command reads if it is given no source.
pub(super) const DEFAULT_CONFIG: &str = "shapegate.toml";

/// SOURCES: where the schema and the data come from, and how they become GraphQL.
#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Sources", about = None, long_about = None)]
pub(super) struct SourceArgs {
    /// RDFS, OWL, SHACL or GraphQL SDL: a file or a folder. Repeatable. Default: what the data says and uses
    #[arg(long, value_name = "PATH")]
    schema: Vec<PathBuf>,
    /// RDF to load into memory: a file or a folder. Repeatable
    #[arg(long, value_name = "PATH")]
    data: Vec<PathBuf>,
    /// A store on disk, as `shapegate load` makes it
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    store: Option<PathBuf>,
    /// The engine of a new store. Default: sqlite, or rocksdb in a build with that feature
    #[arg(long, value_name = "ENGINE", value_parser = one_of(&values::ENGINES), ignore_case = true)]
    store_engine: Option<Engine>,
    /// A SPARQL 1.1 query service
    #[arg(long, value_name = "URL", value_hint = ValueHint::Url)]
    endpoint: Option<String>,
    /// Where that service takes updates
    #[arg(long, value_name = "URL", value_hint = ValueHint::Url)]
    update_endpoint: Option<String>,
    #[command(flatten)]
    credentials: CredentialArgs,
    /// The most queries under way at the endpoint at once
    #[arg(long, value_name = "N", value_parser = values::count)]
    concurrency: Option<usize>,
    /// Read only this graph. Repeatable. Default: all graphs, or an endpoint's own default
    #[arg(long, value_name = "IRI", value_parser = values::iri)]
    graph: Vec<String>,
    /// A TOML file of flags and [[service]] tables. A flag beats the file. Default, with no other source: shapegate.toml
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Read files and stores through SPARQL alone, as an endpoint is read
    #[arg(long)]
    no_index: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    writing: WritingArgs,
    #[command(flatten)]
    clients: ClientArgs,
}

#[derive(Clone, clap::Args)]
pub(super) struct CredentialArgs {
    /// The environment variable that holds the endpoint's bearer token
    #[arg(long, value_name = "NAME")]
    bearer_env: Option<String>,
    /// The environment variable that holds USER:PASSWORD for the endpoint
    #[arg(long, value_name = "NAME")]
    basic_env: Option<String>,
    /// Send the endpoint this header, with the value of that environment variable. Repeatable
    #[arg(long, value_name = "HEADER=NAME", value_parser = values::header)]
    header_env: Vec<(String, String)>,
    /// The User-Agent that the endpoint is sent. Public ones ask for a contact in it
    #[arg(long, value_name = "TEXT")]
    user_agent: Option<String>,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Files")]
pub(super) struct ReadArgs {
    /// What relative IRIs resolve against. Default: the file's own URL
    #[arg(long, value_name = "IRI", value_parser = values::iri)]
    base: Option<String>,
    /// The file that stands for a remote JSON-LD context. Repeatable
    #[arg(long, value_name = "URL=FILE", value_parser = values::context)]
    context: Vec<(String, PathBuf)>,
    /// Load what can be read of a file with syntax errors
    #[arg(long)]
    skip_bad_statements: bool,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Schema")]
struct ModelArgs {
    /// Add the classes and properties that the data uses and the schema lacks
    #[arg(long)]
    infer: bool,
    /// How to read the schema. Default: shacl if there is any node shape
    #[arg(long, value_parser = one_of(&values::MODES), ignore_case = true)]
    mode: Option<Mode>,
    /// RDF in the hgqls: vocabulary that says which predicates mean what
    #[arg(long, value_name = "FILE")]
    mapping: Option<PathBuf>,
    /// How IRIs become names. Default: prefixed for RDFS and OWL, local for SHACL
    #[arg(long, value_parser = one_of(&values::NAMINGS), ignore_case = true)]
    naming: Option<Naming>,
    /// A prefix for names and for ID inputs. Repeatable
    #[arg(long, value_name = "PREFIX=IRI", value_parser = values::prefix)]
    prefix: Vec<(String, String)>,
    /// Publish only these types; a + after a name adds its subtypes
    #[arg(long, value_name = "A,B+", value_delimiter = ',')]
    types: Vec<String>,
    /// Publish all of the schema, or what the data uses. Default: auto, which is all unless the schema is huge
    #[arg(long, value_parser = one_of(&values::PUBLISHING), ignore_case = true)]
    publish: Option<Publish>,
    /// Add <field>_inverse to the range of each link
    #[arg(long)]
    inverse_fields: bool,
    /// Make a field with sh:uniqueLang single-valued, in the reader's language
    #[arg(long)]
    one_language: bool,
    /// Make no single-valued field non-null, for data that breaks its shapes
    #[arg(long)]
    nullable: bool,
    /// The preferred languages, the best first
    #[arg(long, value_name = "TAGS", value_delimiter = ',', value_parser = values::language)]
    lang: Vec<String>,
    /// The property that _label reads, of any resource. Repeatable, the best first. Default: the published label fields
    #[arg(long, value_name = "IRI", value_parser = values::iri)]
    label: Vec<String>,
    /// Add _graphs to every resource, and @graph to queries
    #[arg(long)]
    provenance: bool,
    /// Give Integer and Decimal as JSON strings, since JavaScript rounds long numbers
    #[arg(long)]
    big_numbers_as_strings: bool,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Writing")]
struct WritingArgs {
    /// Add insert, upsert, update and delete to the schema
    #[arg(long)]
    mutations: bool,
    /// Let writes follow the shapes' sh:defaultValue and dash:readOnly
    #[arg(long)]
    edit_hints: bool,
    /// New resources with no _id get this IRI plus a UUID
    #[arg(long, value_name = "IRI", value_parser = values::iri)]
    id_base: Option<String>,
    /// The graph that takes new statements. Default: the default graph
    #[arg(long, value_name = "IRI", value_parser = values::iri)]
    write_graph: Option<String>,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Clients")]
struct ClientArgs {
    /// Add what Relay needs: the interface Node, the field node, and <field>_connection
    #[arg(long)]
    relay: bool,
    /// Be a subgraph of Apollo Federation 2
    #[arg(long)]
    federation: bool,
    /// Add the type Subscription, which makes any query live
    #[arg(long)]
    subscriptions: bool,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Limits")]
pub(super) struct LimitArgs {
    /// The largest request, such as 500kB [default: 2MB]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    max_body: Option<usize>,
    /// The deepest nesting of selections and of input values [default: 32]
    #[arg(long, value_name = "N", value_parser = values::count)]
    max_depth: Option<usize>,
    /// The most fields in an operation, with its fragments expanded [default: 10000]
    #[arg(long, value_name = "N", value_parser = values::count)]
    max_fields: Option<usize>,
    /// The most values in a response [default: 2000000]
    #[arg(long, value_name = "N", value_parser = values::count)]
    max_values: Option<usize>,
    /// The longest that a request may take [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    timeout: Option<Duration>,
}

impl SourceArgs {
    /// The configuration file, read afresh, with these flags set over it.
    pub(super) fn settings(&self) -> Result<Settings, Error> {
        let mut settings = Settings::default();
        if let Some(path) = self.config_file() {
            output::with_notices(|notices| settings.read_config(path, notices))?;
        }
        set_list(&mut settings.schema, &Input::paths(&self.schema));
        self.set_source(&mut settings.source);
        // These flags beat the file's services too.
        for service in settings.services.iter_mut().chain([&mut settings.source]) {
            set_list(&mut service.graphs, &self.graph);
            set_option(&mut service.store_engine, &self.store_engine);
            set_option(&mut service.write_graph, &self.writing.write_graph);
        }
        self.read.apply(&mut settings.read);
        self.model.apply(&mut settings);
        settings.no_index |= self.no_index;
        settings.model.clients.relay |= self.clients.relay;
        settings.model.clients.federation |= self.clients.federation;
        settings.model.clients.subscriptions |= self.clients.subscriptions;
        settings.model.mutations |= self.writing.mutations;
        settings.model.edit_hints |= self.writing.edit_hints;
        set_option(&mut settings.id_base, &self.writing.id_base);
        Ok(settings)
    }

    /// Adds bare paths to `--data`.
    pub(super) fn with_data(&self, paths: &[PathBuf]) -> Self {
        Self { data: [&self.data, paths].concat(), ..self.clone() }
    }

    fn config_file(&self) -> Option<&Path> {
        let has_source =
            !self.schema.is_empty() || !self.data.is_empty() || self.store.is_some() || self.endpoint.is_some();
        self.config.as_deref().or(Some(Path::new(DEFAULT_CONFIG)).filter(|file| !has_source && file.exists()))
    }

    fn set_source(&self, source: &mut ServiceSettings) {
        // A source on the command line replaces the file's, with what belongs to it: the file's token is never
        // sent to another endpoint, and updates never go to one while reads go to another.
        let is_the_files = self.endpoint == source.endpoint && self.data.is_empty() && self.store.is_none();
        if !is_the_files && (self.endpoint.is_some() || self.store.is_some() || !self.data.is_empty()) {
            *source = ServiceSettings {
                data: Input::paths(&self.data),
                store: self.store.clone(),
                endpoint: self.endpoint.clone(),
                graphs: std::mem::take(&mut source.graphs),
                write_graph: source.write_graph.take(),
                store_engine: source.store_engine,
                ..ServiceSettings::default()
            };
        }
        set_option(&mut source.update_endpoint, &self.update_endpoint);
        set_option(&mut source.concurrency, &self.concurrency);
        self.credentials.apply(&mut source.credentials);
    }
}

impl CredentialArgs {
    pub(super) fn apply(&self, credentials: &mut Credentials) {
        if self.bearer_env.is_some() || self.basic_env.is_some() {
            credentials.bearer_env.clone_from(&self.bearer_env);
            credentials.basic_env.clone_from(&self.basic_env);
        }
        set_list(&mut credentials.header_env, &self.header_env);
        set_option(&mut credentials.user_agent, &self.user_agent);
    }
}

impl ReadArgs {
    pub(super) fn apply(&self, options: &mut ReadOptions) {
        set_option(&mut options.base, &self.base);
        options.contexts.splice(0..0, self.context.iter().cloned());
        options.skip_bad_statements |= self.skip_bad_statements;
    }
}

impl ModelArgs {
    fn apply(&self, settings: &mut Settings) {
        set_option(&mut settings.mapping, &self.mapping);
        settings.big_numbers_as_strings |= self.big_numbers_as_strings;
        let model = &mut settings.model;
        model.infer |= self.infer;
        model.one_language |= self.one_language;
        model.inverse_fields |= self.inverse_fields;
        model.nullable |= self.nullable;
        set_option(&mut model.mode, &self.mode);
        set_option(&mut model.naming, &self.naming);
        model.publish = self.publish.unwrap_or(model.publish);
        let types: Vec<String> = self.types.iter().map(|name| name.trim().to_owned()).collect();
        set_list(&mut model.types, &types);
        set_list(&mut model.languages, &self.lang);
        set_list(&mut model.label, &self.label);
        model.provenance |= self.provenance;

        let mut prefixes = Prefixes::from_iter(self.prefix.iter().cloned());
        for (prefix, namespace) in model.prefixes.iter() {
            if !self.prefix.iter().any(|(name, iri)| name == prefix || iri == namespace) {
                prefixes.push(prefix, namespace);
            }
        }
        model.prefixes = prefixes;
    }
}

impl LimitArgs {
    pub(super) fn apply(&self, settings: &mut Settings) {
        let limits = &mut settings.limits;
        limits.max_body = self.max_body.unwrap_or(limits.max_body);
        limits.max_depth = self.max_depth.unwrap_or(limits.max_depth);
        limits.max_fields = self.max_fields.unwrap_or(limits.max_fields);
        limits.max_values = self.max_values.unwrap_or(limits.max_values);
        limits.timeout = self.timeout.unwrap_or(limits.timeout);
    }
}

/// A flag that was given beats the file.
pub(super) fn set_option<T: Clone>(setting: &mut Option<T>, flag: &Option<T>) {
    if flag.is_some() {
        setting.clone_from(flag);
    }
}

/// A repeatable flag that was given replaces the file's whole list.
pub(super) fn set_list<T: Clone>(setting: &mut Vec<T>, flag: &[T]) {
    if !flag.is_empty() {
        *setting = flag.to_vec();
    }
}

/// `--format`, else the file's `format` if this command has it, else the first of `formats`.
pub(super) fn format<F: Copy>(flag: Option<F>, formats: &[(&str, F)], settings: &Settings) -> F {
    flag.or_else(|| values::choice(formats, settings.command.format.as_deref()?).ok()).unwrap_or(formats[0].1)
}

pub(super) fn one_of<T: Copy + Send + Sync>(choices: &'static [(&'static str, T)]) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| name)).try_map(|name| values::choice(choices, &name))
}
