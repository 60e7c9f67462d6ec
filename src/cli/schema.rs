//! `shapegate schema`

use std::mem::ManuallyDrop;
use std::path::PathBuf;

use super::sources::{self, SourceArgs, one_of};
use super::{Status, ending, output};
use crate::error::Error;
use crate::gateway::{self, Gateway, Literals};
use crate::graphql::Schema;
use crate::notices::Notices;
use crate::rdf::Term;
use crate::readers;
use crate::settings::Settings;

const EXAMPLES: &str = "\
Examples:
  shapegate schema --schema shapes.ttl -o schema.graphql
  shapegate schema --data data.ttl --naming camel
  shapegate schema --schema api.graphql --format shacl --base https://example.org/ns/";

type Format = (fn(&Settings, &Notices) -> Result<String, Error>, ending::FileSyntax);

const FORMATS: [(&str, Format); 5] = [
    ("sdl", (|settings, notices| print(Schema::sdl, settings, notices), ending::GRAPHQL)),
    ("introspection", (|settings, notices| print(Schema::introspection, settings, notices), ending::JSON)),
    ("shacl", (shapes, ending::TURTLE)),
    ("hgql", (|settings, notices| print(Schema::hgql, settings, notices), ending::GRAPHQL)),
    ("subgraph", (subgraph, ending::GRAPHQL)),
];

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// What to print [default: sdl]
    #[arg(long, ignore_case = true, value_parser = one_of(&FORMATS))]
    format: Option<Format>,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    sources: SourceArgs,
}

pub(super) fn run(args: Args) -> Result<Status, Error> {
    let mut settings = args.sources.settings()?;
    // That setting guards a server; this command is for whoever runs it.
    settings.no_introspection = false;
    let (produce, syntax) = sources::format(args.format, &FORMATS, &settings);
    let text = output::with_notices(|notices| produce(&settings, notices))?;
    let file = args.output.or(settings.command.output);
    output::notices(ending::mismatch(file.as_deref(), syntax));
    output::write(file.as_deref(), text.as_bytes())?;
    Ok(Status::Success)
}

fn print(dump: fn(&Schema) -> String, settings: &Settings, notices: &Notices) -> Result<String, Error> {
    // The process ends soon, which frees a big dataset much faster than dropping it term by term.
    let gateway = ManuallyDrop::new(Gateway::open(settings, notices)?);
    Ok(dump(&gateway.0.schema))
}

fn subgraph(settings: &Settings, notices: &Notices) -> Result<String, Error> {
    if !settings.model.clients.federation {
        return Err(Error::new("--format subgraph needs --federation"));
    }
    print(|schema| schema.subgraph_sdl().to_owned(), settings, notices)
}

/// The shapes of SDL say more than the model keeps, such as the names of unions, so they are printed as they are.
fn shapes(settings: &Settings, notices: &Notices) -> Result<String, Error> {
    let (schema, data) = gateway::open_sources(settings, Literals::Stored, &[], notices)?;
    let model = gateway::read_model(&schema, &data, settings, notices)?;
    let base = settings.read.base.as_deref();
    Ok(if schema.is_all_sdl && settings.model.publishes_as_written() {
        readers::shapes_as_turtle(schema.graph.triples().map(|triple| triple.map(Term::clone)), base, &model.prefixes)
    } else {
        readers::model_to_shapes(&model, base)
    })
}
