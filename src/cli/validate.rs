//! `shapegate validate`

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use super::sources::{self, SourceArgs, one_of};
use super::{Status, ending, output};
use crate::error::Error;
use crate::gateway::{self, DataSource, Literals};
use crate::literal::Matching;
use crate::notices::Notices;
use crate::rdf::Graphs;
use crate::readers;
use crate::settings::{Settings, values};
use crate::validate::{self, Report, Validator};

const EXAMPLES: &str = "\
Examples:
  shapegate validate --schema shapes.ttl --data data.ttl
  shapegate validate --data shapes-and-data.ttl
  shapegate validate --schema shapes/ --endpoint http://localhost:7878/query --format turtle -o report.ttl";

type Format = (fn(&Report, &mut dyn Write) -> io::Result<()>, ending::FileSyntax);

const FORMATS: [(&str, Format); 2] =
    [("text", (Report::write_text, ending::TEXT)), ("turtle", (Report::write_turtle, ending::TURTLE))];

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// What to print: text to read, or a SHACL validation report [default: text]
    #[arg(long, ignore_case = true, value_parser = one_of(&FORMATS))]
    format: Option<Format>,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The longest that one query of a shape, or to an endpoint, may take [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    timeout: Option<Duration>,
    /// Exit with status 2 if a constraint could not be checked
    #[arg(long)]
    strict: bool,
    /// Exit with status 1 only for results of the severity Violation
    #[arg(long)]
    allow_warnings: bool,
    #[command(flatten)]
    sources: SourceArgs,
}

pub(super) fn run(args: Args) -> Result<Status, Error> {
    let mut settings = args.sources.settings()?;
    settings.limits.timeout = args.timeout.unwrap_or(settings.limits.timeout);
    let (validator, data) = output::with_notices(|notices| open(&settings, notices))?;
    validator.check_queries()?;
    let views = data.iter().map(|source| source.service.view(&Graphs::All)).collect();
    let report = output::with_notices(|notices| Ok(validator.validate(views, settings.limits.timeout, notices)?))?;
    let (write, syntax) = sources::format(args.format, &FORMATS, &settings);
    let file = args.output.or(settings.command.output);
    output::notices(ending::mismatch(file.as_deref(), syntax));
    output::stream(file.as_deref(), |output| write(&report, output))?;
    // The process ends here, which frees a big dataset much faster than dropping it term by term.
    std::mem::forget(data);
    if let Some(caveat) = report.caveat().filter(|_| args.strict || settings.command.strict) {
        return Err(Error::new(format!("{caveat}, which --strict does not allow")));
    }
    let allows_warnings = args.allow_warnings || settings.command.allow_warnings;
    let fails = if allows_warnings { report.has_violation() } else { !report.results.is_empty() };
    Ok(if fails { Status::Failure } else { Status::Success })
}

fn open(settings: &Settings, notices: &Notices) -> Result<(Validator, Vec<DataSource>), Error> {
    let (schema, data) = gateway::open_sources(settings, Literals::Verbatim, &[], notices)?;
    if data.is_empty() {
        return Err(Error::new("there is no data to validate").hint("give --data, --store, --endpoint or --config"));
    }
    readers::notice_misspelt_standards_in(&schema.graph, notices);
    readers::notice_rules(&schema.graph, notices);
    if !validate::has_shape_or_class(&schema.graph) {
        let place = if settings.schema.is_empty() { "the data" } else { "the schema" };
        return Err(Error::new(format!("{place} has no class or shape")).hint("give SHACL shapes with --schema"));
    }
    let is_all_files = data.iter().all(|source| !source.settings.data.is_empty());
    let matching = if is_all_files { Matching::ByTerm } else { Matching::ByValue };
    Ok((Validator::new(&schema.graph, matching, &[], notices), data))
}
