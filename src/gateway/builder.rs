//! How a program describes the gateway that it wants.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::Gateway;
use crate::error::Error;
use crate::notices::Notices;
use crate::rdf::Input;
use crate::settings::{Settings, values};

/// Collects the sources and options of a [`Gateway`]. Each method is the command-line flag of the same name;
/// the flags that have no method here are set through [`config`](Self::config).
///
/// ```
/// let gateway = shapegate::Gateway::builder()
///     .schema_text("type Town { name: String! }")
///     .languages(["de", "en"])
///     .build()?;
/// assert!(gateway.sdl().contains("Town_by_id"));
/// # Ok::<(), shapegate::Error>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct GatewayBuilder {
    /// The first mistake is kept for `build` to return.
    settings: Result<Settings, Error>,
    notices: Notices,
}

impl Gateway {
    /// Starts to describe a gateway.
    pub fn builder() -> GatewayBuilder {
        GatewayBuilder { settings: Ok(Settings::default()), notices: Notices::default() }
    }

    /// What was renamed, widened or left out while the gateway was built, a line for each kind.
    pub fn notices(&self) -> &[String] {
        &self.0.notices
    }

    /// The schema in GraphQL's schema definition language.
    pub fn sdl(&self) -> String {
        self.0.schema.sdl()
    }
}

impl GatewayBuilder {
    /// Reads a TOML configuration file, whose keys are the long flags. It replaces what earlier calls set
    /// for the same keys, so call it first.
    pub fn config(mut self, file: impl Into<PathBuf>) -> Self {
        let read = |mut settings: Settings| settings.read_config(&file.into(), &self.notices).map(|()| settings);
        self.settings = self.settings.and_then(read);
        self
    }

    /// Adds a file or a folder of RDFS, OWL, SHACL or GraphQL SDL. With no schema, the data's own is used.
    pub fn schema(self, path: impl Into<PathBuf>) -> Self {
        self.set(|settings| settings.schema.push(Input::Path(path.into())))
    }

    /// Adds a schema that is in memory. Its content tells its syntax.
    pub fn schema_text(self, text: impl Into<String>) -> Self {
        self.set(|settings| settings.schema.push(text_input("schema", settings.schema.len(), text.into())))
    }

    /// Adds a file or a folder of RDF to load into memory.
    pub fn data(self, path: impl Into<PathBuf>) -> Self {
        self.set(|settings| settings.source.data.push(Input::Path(path.into())))
    }

    /// Adds RDF that is in memory. Its content tells its syntax.
    pub fn data_text(self, text: impl Into<String>) -> Self {
        self.set(|settings| settings.source.data.push(text_input("data", settings.source.data.len(), text.into())))
    }

    /// Reads a store on disk. With mutations, a missing or empty folder becomes one.
    pub fn store(self, folder: impl Into<PathBuf>) -> Self {
        self.set(|settings| settings.source.store = Some(folder.into()))
    }

    /// Reads a SPARQL 1.1 query service.
    pub fn endpoint(self, url: impl Into<String>) -> Self {
        self.set(|settings| settings.source.endpoint = Some(url.into()))
    }

    /// Sends mutations to this SPARQL 1.1 update service.
    pub fn update_endpoint(self, url: impl Into<String>) -> Self {
        self.set(|settings| settings.source.update_endpoint = Some(url.into()))
    }

    /// Adds to the graphs that are read. With none, all are.
    pub fn graph(self, iri: &str) -> Self {
        self.set_checked("graph", values::iri(iri), |settings, iri| settings.source.graphs.push(iri))
    }

    /// Sets what the relative IRIs of files resolve against, and the namespace of shapes made from SDL.
    pub fn base(self, iri: &str) -> Self {
        self.set_checked("base", values::iri(iri), |settings, iri| settings.read.base = Some(iri))
    }

    /// Adds a prefix for names and for `ID` inputs.
    pub fn prefix(self, prefix: &str, namespace: &str) -> Self {
        let checked = values::prefix(&format!("{prefix}={namespace}"));
        self.set_checked("prefix", checked, |settings, (prefix, namespace)| {
            settings.model.prefixes.push(prefix, namespace)
        })
    }

    /// Sets the preferred languages, the best first, as `--lang` does.
    pub fn languages(self, tags: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let checked = tags.into_iter().map(|tag| values::language(&tag.into())).collect();
        self.set_checked("languages", checked, |settings, tags| settings.model.languages = tags)
    }

    /// Adds the classes and properties that the data uses and the schema lacks.
    pub fn infer(self, on: bool) -> Self {
        self.set(|settings| settings.model.infer = on)
    }

    /// Adds `<field>_inverse` to the range of each link.
    pub fn inverse_fields(self, on: bool) -> Self {
        self.set(|settings| settings.model.inverse_fields = on)
    }

    /// Makes no single-valued field non-null, for data that breaks its shapes.
    pub fn nullable(self, on: bool) -> Self {
        self.set(|settings| settings.model.nullable = on)
    }

    /// Adds the `Mutation` type. Files are never rewritten: writes to them last as long as the gateway.
    pub fn mutations(self, on: bool) -> Self {
        self.set(|settings| settings.model.mutations = on)
    }

    /// Gives new resources that have no `_id` this IRI plus a UUID.
    pub fn id_base(self, iri: &str) -> Self {
        self.set_checked("id_base", values::iri(iri), |settings, iri| settings.id_base = Some(iri))
    }

    /// Adds the SPARQL that was run to each response, as `extensions.sparql`.
    pub fn explain(self, on: bool) -> Self {
        self.set(|settings| settings.explain = on)
    }

    /// Sets the longest that a request may take. The default is 30 seconds.
    pub fn timeout(self, allowed: Duration) -> Self {
        self.set(|settings| settings.limits.timeout = allowed)
    }

    /// Reads the files, opens the services and derives the schema.
    ///
    /// It blocks while it does, and needs no async runtime. Inside one that is already serving,
    /// call it through `tokio::task::spawn_blocking`.
    ///
    /// # Errors
    ///
    /// A file, a setting or a service cannot be used, or the schema has no class and no shape.
    pub fn build(self) -> Result<Gateway, Error> {
        let mut gateway = Gateway::open(&self.settings?, &self.notices)?;
        // Nothing has had the chance to clone it.
        if let Some(state) = Arc::get_mut(&mut gateway.0) {
            state.notices = self.notices.take();
        }
        Ok(gateway)
    }

    fn set(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        if let Ok(settings) = &mut self.settings {
            change(settings);
        }
        self
    }

    fn set_checked<T>(mut self, name: &str, value: Result<T, String>, change: impl FnOnce(&mut Settings, T)) -> Self {
        self.settings = self.settings.and_then(|mut settings| {
            change(&mut settings, value.map_err(|problem| Error::new(problem).at(name))?);
            Ok(settings)
        });
        self
    }
}

fn text_input(kind: &str, earlier: usize, text: String) -> Input {
    Input::Text { name: format!("{kind} text {}", earlier + 1), text: text.into() }
}
