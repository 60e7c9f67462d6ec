//! Writes the configuration file, which names the new shapes and the same data.

use std::fmt::Write;
use std::path::{Component, Path, PathBuf};

use itertools::Itertools;

use super::{QUERIES_FOLDER, SHAPES_FILE};
use crate::rdf::{Input, files_in, is_read_in_folder};
use crate::settings::{ServiceSettings, Settings};

/// The text of the file. `folder` is where it will lie, and exists.
pub(crate) fn config(settings: &Settings, folder: &Path) -> String {
    let mut file = ConfigFile { text: String::new(), folder };
    file.text.push_str("# Commands that are run in this folder read this file. Its keys are the long flags.\n");
    file.string("schema", Some(SHAPES_FILE));
    file.service(&settings.source);
    file.string("queries", Some(QUERIES_FOLDER));
    file.string("naming", Some("camel"));
    // What the shapes say is the API, whatever the data comes to use.
    file.string("publish", Some("all"));
    let (model, read) = (&settings.model, &settings.read);
    for (key, is_on) in [
        ("one-language", true),
        ("edit-hints", true),
        ("mutations", model.mutations),
        ("inverse-fields", model.inverse_fields),
        ("provenance", model.provenance),
        ("relay", model.clients.relay),
        ("federation", model.clients.federation),
        ("subscriptions", model.clients.subscriptions),
        ("nullable", model.nullable),
        ("big-numbers-as-strings", settings.big_numbers_as_strings),
        ("skip-bad-statements", read.skip_bad_statements),
    ] {
        file.line(key, is_on.then(|| "true".to_owned()));
    }
    file.string("base", read.base.as_deref());
    file.string("id-base", settings.id_base.as_deref());
    file.list("types", model.types.iter().cloned());
    file.list("label", model.label.iter().cloned());
    file.list("lang", model.languages.iter().cloned());
    file.list("prefix", model.prefixes.iter().map(|(prefix, namespace)| format!("{prefix}={namespace}")));
    file.list("context", read.contexts.iter().map(|(url, path)| format!("{url}={}", relative(path, folder))));
    for service in &settings.services {
        file.text.push_str("\n[[service]]\n");
        file.string("id", Some(&service.id));
        file.service(service);
    }
    file.text
}

struct ConfigFile<'a> {
    text: String,
    folder: &'a Path,
}

impl ConfigFile<'_> {
    fn line(&mut self, key: &str, value: Option<String>) {
        if let Some(value) = value {
            let _ = writeln!(self.text, "{key} = {value}");
        }
    }

    fn string(&mut self, key: &str, value: Option<&str>) {
        self.line(key, value.map(quoted));
    }

    fn list(&mut self, key: &str, items: impl Iterator<Item = String>) {
        let items = items.map(|item| quoted(&item)).join(", ");
        self.line(key, (!items.is_empty()).then(|| format!("[{items}]")));
    }

    fn service(&mut self, service: &ServiceSettings) {
        let folder = self.folder;
        let data = service.data.iter().filter_map(Input::path).flat_map(|path| apart_from(folder, path));
        self.list("data", data.map(|path| relative(&path, folder)));
        self.string("store", service.store.as_ref().map(|path| relative(path, folder)).as_deref());
        self.string("endpoint", service.endpoint.as_deref());
        self.string("update-endpoint", service.update_endpoint.as_deref());
        self.list("graph", service.graphs.iter().cloned());
        self.string("write-graph", service.write_graph.as_deref());
        self.string("bearer-env", service.credentials.bearer_env.as_deref());
        self.string("basic-env", service.credentials.basic_env.as_deref());
        self.list(
            "header-env",
            service.credentials.header_env.iter().map(|(header, variable)| format!("{header}={variable}")),
        );
        self.string("user-agent", service.credentials.user_agent.as_deref());
        self.line("concurrency", service.concurrency.map(|count| count.to_string()));
        self.list("types", service.types.iter().map(|listed| listed.name.clone()));
        self.list("fields", service.fields.iter().map(|listed| listed.name.clone()));
    }
}

/// The paths that hold the same data as `data`, but not what is about to be written into `folder`. A folder that holds
/// both is named part by part, or the new shapes would be served as data.
fn apart_from(folder: &Path, data: &Path) -> Vec<PathBuf> {
    if !resolved(folder).starts_with(resolved(data)) {
        return vec![data.to_owned()];
    }
    let files = files_in(data).unwrap_or_default().into_iter().filter(|file| is_read_in_folder(file));
    let parts = files.filter_map(|file| Some(data.join(file.strip_prefix(data).ok()?.iter().next()?)));
    parts.dedup().flat_map(|part| apart_from(folder, &part)).collect()
}

fn resolved(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// TOML reads a string of JSON as it stands.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// The path as seen from `folder`. One that was given from the root, and lies outside the folder, stays as it is.
fn relative(path: &Path, folder: &Path) -> String {
    // The last part keeps its name if it is a link, since its ending may tell the syntax.
    let parent = path.parent().map(|parent| resolved(&Path::new(".").join(parent)));
    let target = parent.zip(path.file_name()).map_or_else(|| resolved(path), |(parent, name)| parent.join(name));
    let start = resolved(folder);
    let shared = target.components().zip(start.components()).take_while(|(one, other)| one == other).count();
    if shared == 0 || path.is_absolute() && !target.starts_with(&start) {
        return target.display().to_string();
    }
    let up = start.components().skip(shared).map(|_| Component::ParentDir);
    let way: PathBuf = up.chain(target.components().skip(shared)).collect();
    if way.as_os_str().is_empty() { ".".to_owned() } else { way.display().to_string() }
}
