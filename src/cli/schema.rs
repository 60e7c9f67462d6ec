//! `shapegate schema`

use std::path::PathBuf;

use super::sources::{self, SourceArgs};
use super::{Status, output};
use crate::error::Error;
use crate::gateway::Gateway;
use crate::readers;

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
    let gateway = output::with_notices(|notices| Gateway::open(&settings, notices))?;
    let text = match sources::format(args.format, &settings) {
        Format::Sdl => gateway.0.schema.sdl(),
        Format::Introspection => gateway.0.schema.introspection(),
        Format::Hgql => gateway.0.schema.hgql(),
        Format::Shacl => readers::model_to_shapes(&gateway.0.model, settings.read.base.as_deref())?,
    };
    output::write(args.output.or(settings.command.output).as_deref(), text.as_bytes())?;
    // The process ends here, which frees a big dataset much faster than dropping it term by term.
    std::mem::forget(gateway);
    Ok(Status::Success)
}
