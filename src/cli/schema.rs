//! `shapegate schema`

use std::mem::ManuallyDrop;
use std::path::PathBuf;

use super::sources::{self, SourceArgs};
use super::{Status, output};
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

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// What to print [default: sdl]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    sources: SourceArgs,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Sdl,
    Introspection,
    Shacl,
    Hgql,
}

pub(super) fn run(args: Args) -> Result<Status, Error> {
    let mut settings = args.sources.settings()?;
    // That setting guards a server; this command is for whoever runs it.
    settings.no_introspection = false;
    let text = output::with_notices(|notices| match sources::format(args.format, &settings) {
        Format::Sdl => print(Schema::sdl, &settings, notices),
        Format::Introspection => print(Schema::introspection, &settings, notices),
        Format::Hgql => print(Schema::hgql, &settings, notices),
        Format::Shacl => shapes(&settings, notices),
    })?;
    output::write(args.output.or(settings.command.output).as_deref(), text.as_bytes())?;
    Ok(Status::Success)
}

fn print(dump: fn(&Schema) -> String, settings: &Settings, notices: &Notices) -> Result<String, Error> {
    // The process ends soon, which frees a big dataset much faster than dropping it term by term.
    let gateway = ManuallyDrop::new(Gateway::open(settings, notices)?);
    Ok(dump(&gateway.0.schema))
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
