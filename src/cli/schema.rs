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

type Format = (fn(&Settings, Option<usize>, &Notices) -> Result<String, Error>, ending::FileSyntax);

const FORMATS: [(&str, Format); 5] = [
    ("sdl", (|settings, role, notices| print(Schema::sdl, settings, role, notices), ending::GRAPHQL)),
    ("introspection", (|settings, role, notices| print(Schema::introspection, settings, role, notices), ending::JSON)),
    ("shacl", (shapes, ending::TURTLE)),
    ("hgql", (|settings, role, notices| print(Schema::hgql, settings, role, notices), ending::GRAPHQL)),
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
    /// Print the schema of this role of the configuration
    #[arg(long, value_name = "ID")]
    role: Option<String>,
    #[command(flatten)]
    sources: SourceArgs,
}

pub(super) fn run(args: Args) -> Result<Status, Error> {
    let mut settings = args.sources.settings()?;
    // That setting guards a server; this command is for whoever runs it.
    settings.no_introspection = false;
    let (produce, syntax) = sources::format(args.format, &FORMATS, &settings);
    let role = super::caller::role_number(args.role.as_deref(), &settings)?;
    let text = output::with_notices(|notices| produce(&settings, role, notices))?;
    let file = args.output.or(settings.command.output);
    output::notices(ending::mismatch(file.as_deref(), syntax));
    output::write(file.as_deref(), text.as_bytes())?;
    Ok(Status::Success)
}

fn print(
    dump: fn(&Schema) -> String,
    settings: &Settings,
    role: Option<usize>,
    notices: &Notices,
) -> Result<String, Error> {
    // The process ends soon, which frees a big dataset much faster than dropping it term by term.
    let gateway = ManuallyDrop::new(Gateway::open(settings, notices)?);
    Ok(dump(gateway.0.schema_of(role)))
}

fn subgraph(settings: &Settings, role: Option<usize>, notices: &Notices) -> Result<String, Error> {
    if !settings.model.clients.federation {
        return Err(Error::new("--format subgraph needs --federation"));
    }
    print(|schema| schema.subgraph_sdl().to_owned(), settings, role, notices)
}

/// The shapes of SDL say more than the model keeps, such as the names of unions, so they are printed as they are.
fn shapes(settings: &Settings, role: Option<usize>, notices: &Notices) -> Result<String, Error> {
    if role.is_some() {
        return Err(Error::new("--role does not go with --format shacl, since all roles share the shapes"));
    }
    let (schema, data) = gateway::open_sources(settings, Literals::Stored, &[], notices)?;
    let model = gateway::read_model(&schema, &data, settings, notices)?;
    let base = settings.read.base.as_deref();
    Ok(if schema.is_all_sdl && settings.model.publishes_as_written() {
        readers::shapes_as_turtle(schema.graph.triples().map(|triple| triple.map(Term::clone)), base, &model.prefixes)
    } else {
        readers::model_to_shapes(&model, base)
    })
}
