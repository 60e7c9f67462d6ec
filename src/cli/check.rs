//! `shapegate check`

use std::mem::ManuallyDrop;
use std::path::PathBuf;

use indexmap::IndexSet;

use super::sources::{LimitArgs, SourceArgs, set_option};
use super::{Status, output};
use crate::error::Error;
use crate::gateway::Gateway;
use crate::graphql::{BrokenManifest, StoredDocument};
use crate::notices::Notices;
use crate::settings::Settings;

const EXAMPLES: &str = "\
Examples:
  shapegate check --schema shapes.ttl --against schema.graphql
  shapegate check --config gateway.toml --queries app/queries/";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// An older schema, as `shapegate schema` printed it, whose clients must go on working
    #[arg(long, value_name = "FILE")]
    against: Option<PathBuf>,
    /// A folder of operations and manifests that must fit the schema
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    queries: Option<PathBuf>,
    /// Check the schema of this role of the configuration
    #[arg(long, value_name = "ID")]
    role: Option<String>,
    #[command(flatten)]
    sources: SourceArgs,
    #[command(flatten)]
    limits: LimitArgs,
}

pub(super) fn run(args: Args) -> Result<Status, Error> {
    let mut settings = args.sources.settings()?;
    args.limits.apply(&mut settings);
    set_option(&mut settings.command.against, &args.against);
    set_option(&mut settings.serve.queries, &args.queries);
    let role = super::caller::role_number(args.role.as_deref(), &settings)?;
    let causes = output::with_notices(|notices| causes(&settings, role, notices))?;
    let lines: String = causes.iter().flat_map(|cause| [cause, "\n"]).collect();
    output::write(None, lines.as_bytes())?;
    Ok(if causes.is_empty() { Status::Success } else { Status::Failure })
}

/// Each once, though a shared fragment is part of many documents.
fn causes(settings: &Settings, role: Option<usize>, notices: &Notices) -> Result<IndexSet<String>, Error> {
    // These come first: a slip in their paths should not wait for the data to load.
    let against = settings.command.against.as_deref();
    let old = against.map(|file| crate::rdf::read_text(file, notices)).transpose()?;
    let read = |folder| StoredDocument::read_all(folder, BrokenManifest::Refuse, notices);
    let documents = settings.serve.queries.as_deref().map(read).transpose()?;
    // The process ends soon, which frees a big dataset much faster than dropping it term by term.
    let gateway = ManuallyDrop::new(Gateway::open(settings, notices)?);
    let schema = gateway.0.schema_of(role);

    let mut causes = IndexSet::new();
    if let Some((file, sdl)) = against.zip(old) {
        causes.extend(schema.breaking_changes(&sdl, &file.display().to_string())?);
    }
    let faults = documents.iter().flatten().flat_map(|document| document.faults(schema, &settings.limits));
    causes.extend(faults.map(|(place, message)| format!("{place}: {message}")));
    Ok(causes)
}
