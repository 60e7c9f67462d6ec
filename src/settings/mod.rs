//! Everything that flags, a configuration file or the builder can set, as plain data.

mod file;
mod roles;
mod types;
pub(crate) mod values;

use std::path::PathBuf;
use std::time::Duration;

use crate::endpoint::Credentials;
use crate::error::Error;
use crate::limits::Limits;
use crate::rdf::{Input, ReadOptions};
use crate::readers::ReaderOptions;
use crate::roles::{AuthSettings, Listed, RoleSettings};
use crate::store::Engine;
use crate::write::TypeSettings;

/// A field is named after its flag. A configuration file is read first, and flags are then set over it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Settings {
    /// The configuration files that were read.
    pub config: Vec<PathBuf>,
    pub schema: Vec<Input>,
    /// `--data`, `--store`, `--endpoint` and their companions. See [`Settings::all_services`].
    pub source: ServiceSettings,
    /// The `[[service]]` tables.
    pub services: Vec<ServiceSettings>,
    pub read: ReadOptions,
    pub mapping: Option<PathBuf>,
    /// Its `mapping` stays `None` here: building a gateway reads that file.
    pub model: ReaderOptions,
    pub id_base: Option<String>,
    pub big_numbers_as_strings: bool,
    pub explain: bool,
    pub no_index: bool,
    pub no_introspection: bool,
    pub limits: Limits,
    pub auth: Option<AuthSettings>,
    pub roles: Vec<RoleSettings>,
    /// The `[type.T]` tables.
    pub type_tables: Vec<TypeSettings>,
    pub serve: ServeSettings,
    pub command: CommandSettings,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct ServeSettings {
    pub bind: Option<String>,
    pub watch: bool,
    pub cors: Vec<String>,
    pub token_env: Option<String>,
    pub queries: Option<PathBuf>,
    pub queries_only: bool,
    pub allow_host: Vec<String>,
    pub max_requests: Option<usize>,
    pub max_subscriptions: Option<usize>,
    pub poll: Option<Duration>,
    pub client_timeout: Option<Duration>,
    pub log_level: Option<tracing::Level>,
    pub log_format: Option<LogFormat>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum LogFormat {
    Text,
    Json,
}

/// What a configuration file gives to the flags of `query`, `schema` and `validate`.
#[derive(Debug, Clone, Default)]
pub(crate) struct CommandSettings {
    /// A command that has no such format keeps its default, so that one file serves all commands.
    pub format: Option<String>,
    pub output: Option<PathBuf>,
    pub variables: Option<String>,
    pub operation: Option<String>,
    pub against: Option<PathBuf>,
    pub strict: bool,
    pub allow_warnings: bool,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct ServiceSettings {
    pub id: String,
    pub data: Vec<Input>,
    pub store: Option<PathBuf>,
    pub store_engine: Option<Engine>,
    pub endpoint: Option<String>,
    pub update_endpoint: Option<String>,
    pub graphs: Vec<String>,
    pub write_graph: Option<String>,
    pub credentials: Credentials,
    pub concurrency: Option<usize>,
    pub types: Vec<Listed>,
    pub fields: Vec<Listed>,
}

impl ServiceSettings {
    /// The first setting given that only an endpoint can use.
    fn endpoint_setting(&self) -> Option<&'static str> {
        let given = [
            ("update-endpoint", self.update_endpoint.is_some()),
            ("bearer-env", self.credentials.bearer_env.is_some()),
            ("basic-env", self.credentials.basic_env.is_some()),
            ("header-env", !self.credentials.header_env.is_empty()),
            ("user-agent", self.credentials.user_agent.is_some()),
            ("concurrency", self.concurrency.is_some()),
        ];
        given.into_iter().find_map(|(name, is_given)| is_given.then_some(name))
    }

    /// A service for each of `data`, `store` and `endpoint` that is set.
    fn split(&self) -> Vec<Self> {
        let named = |id: &str| Self { id: id.to_owned(), ..Self::default() };
        let mut services = Vec::new();
        if !self.data.is_empty() {
            services.push(Self { data: self.data.clone(), ..named("data") });
        }
        if self.store.is_some() {
            services.push(Self { store: self.store.clone(), ..named("store") });
        }
        if self.endpoint.is_some() {
            services.push(Self { id: "endpoint".to_owned(), data: Vec::new(), store: None, ..self.clone() });
        }
        services
    }
}

impl Settings {
    pub(crate) fn has_roles(&self) -> bool {
        self.auth.is_some() || !self.roles.is_empty()
    }

    /// The sources given outside `[[service]]` tables, then those tables. Each has exactly one of `data`, `store`
    /// and `endpoint`, and takes the outer `graph`, `write-graph` and `store-engine` unless it has its own.
    pub(crate) fn all_services(&self) -> Result<Vec<ServiceSettings>, Error> {
        if let (None, Some(flag)) = (&self.source.endpoint, self.source.endpoint_setting()) {
            return Err(Error::new(format!("--{flag} needs --endpoint")));
        }
        let mut services = self.source.split();
        if let Some(outer) = services.iter().find(|outer| self.services.iter().any(|table| table.id == outer.id)) {
            let id = &outer.id;
            return Err(Error::new(format!("--{id} gives a service with the id `{id}`, which a [[service]] has too"))
                .hint("give the [[service]] another id"));
        }
        services.extend(self.services.iter().cloned());
        for service in &mut services {
            if service.graphs.is_empty() {
                service.graphs.clone_from(&self.source.graphs);
            }
            service.store_engine = service.store_engine.or(self.source.store_engine);
            service.write_graph = service.write_graph.take().or_else(|| self.source.write_graph.clone());
        }
        Ok(services)
    }
}
