//! `shapegate init`

use std::fs;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::Value;

use super::sources::{DEFAULT_CONFIG, SourceArgs};
use super::{Status, output};
use crate::error::Error;
use crate::gateway::{Gateway, Request};
use crate::init::{self, Designed, InitOptions, NamesFrom, QUERIES_FOLDER, SHAPES_FILE};
use crate::rdf::Input;
use crate::settings::{Settings, values};

const EXAMPLES: &str = "\
Examples:
  shapegate init dump.ttl.gz
  shapegate init --schema vocabulary.owl --endpoint https://example.org/sparql --into api
  shapegate init wikidata.ttl --type-property wdt:P31";

const WRITTEN: [&str; 3] = [DEFAULT_CONFIG, SHAPES_FILE, QUERIES_FOLDER];

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// RDF files or folders, as for --data
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The folder to write into [default: the current one]
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    into: Option<PathBuf>,
    /// Take every name from local names, from labels, or from a JSON-LD context. Default: whichever reads well
    #[arg(long, value_name = "local|label|CONTEXT_FILE")]
    names_from: Option<PathBuf>,
    /// A property that says what a resource is, beside rdf:type
    #[arg(long, value_name = "IRI")]
    type_property: Option<String>,
    /// The longest that one query to an endpoint may take [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    timeout: Option<Duration>,
    #[command(flatten)]
    sources: SourceArgs,
}

pub(super) fn run(args: Args) -> Result<Status, Error> {
    let folder = args.into.unwrap_or_default();
    let paths = WRITTEN.map(|name| folder.join(name));
    let existing: Vec<_> =
        paths.iter().filter(|path| path.symlink_metadata().is_ok()).map(|it| it.display().to_string()).collect();
    if !existing.is_empty() {
        let verb = if existing.len() == 1 { "exists" } else { "exist" };
        return Err(Error::new(format!("{} already {verb}, and init overwrites nothing", existing.join(", ")))
            .hint("--into DIR writes to another folder"));
    }
    let mut settings = args.sources.with_data(&args.paths).settings()?;
    settings.limits.timeout = args.timeout.unwrap_or(settings.limits.timeout);
    if settings
        .all_services()?
        .iter()
        .flat_map(|service| &service.data)
        .filter_map(Input::path)
        .any(|it| it == Path::new("-"))
    {
        return Err(Error::new("the configuration cannot name standard input as its data").hint("save it in a file"));
    }
    let names_from = args.names_from.map(|given| match given.to_str() {
        Some("local") => NamesFrom::Local,
        Some("label") => NamesFrom::Label,
        _ => NamesFrom::Context(given),
    });
    let options = InitOptions { names_from, type_property: args.type_property };
    let designed = output::with_notices(|notices| init::design(&settings, &options, notices))?;

    // What is left of a failed run would stop the next one.
    let summary = write(&folder, &settings, &designed).inspect_err(|_| {
        paths.iter().for_each(|path| drop(fs::remove_file(path).or_else(|_| fs::remove_dir_all(path))));
    })?;
    output::notices(settings.config.iter().map(|file| {
        format!("the new configuration has the sources of {}, but not its limits, roles or rules", file.display())
    }));
    let [config, shapes, queries] = paths.each_ref().map(|path| path.display());
    let flag = if folder.as_os_str().is_empty() { String::new() } else { format!(" --config {config}") };
    output::say(format_args!("wrote {config}, {shapes} and {queries}/: {summary}\nnext: shapegate serve{flag}"));
    Ok(Status::Success)
}

/// Writes the files, and says what they hold. The examples are tried on a gateway that is built from the other two.
fn write(folder: &Path, settings: &Settings, designed: &Designed) -> Result<String, Error> {
    let (config, queries) = (folder.join(DEFAULT_CONFIG), folder.join(QUERIES_FOLDER));
    fs::create_dir_all(&queries)
        .map_err(|error| Error::new(format!("cannot make it: {error}")).at(queries.display()))?;
    output::write(Some(&config), init::config(settings, &Path::new(".").join(folder)).as_bytes())?;
    output::write(Some(&folder.join(SHAPES_FILE)), designed.shapes.as_bytes())?;

    let mut written = Settings { limits: settings.limits, ..Settings::default() };
    // The notices of reading the data have been shown, and `serve` shows those of the shapes.
    let unheard = Default::default();
    written.read_config(&config, &unheard)?;
    // The process ends soon, which frees a big dataset much faster than dropping it term by term.
    let gateway = ManuallyDrop::new(Gateway::open(&written, &unheard)?);
    let runtime = tokio::runtime::Runtime::new().map_err(|error| Error::new(format!("cannot start: {error}")))?;
    let ask = |operation: &str| {
        let response = runtime.block_on(gateway.execute(Request::new(operation)));
        let mut body: Value = serde_json::from_slice(response.body()).ok()?;
        (!response.has_errors() && body.pointer("/extensions/warnings").is_none()).then(|| body["data"].take())
    };
    let model = &gateway.0.model;
    let examples = init::examples(model, &designed.popularity, &ask);
    for (name, operation) in &examples {
        output::write(Some(&queries.join(name)), operation.as_bytes())?;
    }
    let counts = [(model.types.len(), "type"), (model.fields.len(), "field"), (examples.len(), "operation")];
    Ok(counts.map(|(count, noun)| format!("{count} {noun}{}", if count == 1 { "" } else { "s" })).join(", "))
}
