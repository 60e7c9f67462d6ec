//! The command line: a file for each command, and the exit statuses that they share.

mod caller;
mod check;
mod completions;
mod convert;
mod ending;
mod export;
mod export_xml;
mod init;
mod load;
mod output;
mod query;
mod schema;
mod serve;
mod sources;
mod validate;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  shapegate init dump.ttl && shapegate serve
  shapegate serve --schema shapes.ttl --data data/
  shapegate serve --schema vocabulary.ttl --endpoint https://example.org/sparql
  shapegate query --data data.ttl -e '{ ex_Person(limit: 3) { rdfs_label } }'
  shapegate schema --schema shapes.ttl -o schema.graphql
  shapegate validate --schema shapes.ttl --data data.ttl

Exit status:
  0  success
  1  the response has errors, the data breaks its shapes, or the schema breaks a client
  2  bad usage, or input that cannot be used";

/// A GraphQL gateway for RDF: a typed schema from RDFS, OWL or SHACL, over files or SPARQL endpoints.
#[derive(Parser)]
#[command(name = "shapegate", version, after_help = EXAMPLES, args_override_self = true)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Design an API for some data: write shapes to edit, a configuration and first operations
    Init(Box<init::Args>),
    /// Serve GraphQL over HTTP, with a playground
    Serve(Box<serve::Args>),
    /// Run one GraphQL operation and print its response
    Query(Box<query::Args>),
    /// Print the GraphQL schema
    Schema(Box<schema::Args>),
    /// Check that the schema breaks no client and no stored operation
    Check(Box<check::Args>),
    /// Check data against SHACL shapes
    Validate(Box<validate::Args>),
    /// Load RDF files into a store or an endpoint
    Load(Box<load::Args>),
    /// Print all statements of files, a store or an endpoint
    Export(Box<export::Args>),
    /// Convert Smithy models, NeoWiki pages and GraphQL responses
    Convert(Box<convert::Args>),
    /// Print a completion script for a shell
    Completions(completions::Args),
}

/// How a command ended that could use its input. An `Err` is exit status 2.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Status {
    Success = 0,
    /// The response has errors, the data breaks its shapes, or the schema breaks a client.
    Failure = 1,
}

/// The binary's entry point. It is no part of the library's interface.
#[doc(hidden)]
pub fn run_command_line() -> ExitCode {
    crate::rdf::show_progress();
    // Unless this signal is caught, a file that reaches `ulimit -f` ends the process instead of failing one write.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    let ended = match CommandLine::parse().command {
        Command::Init(args) => init::run(*args),
        Command::Serve(args) => serve::run(*args),
        Command::Query(args) => query::run(*args),
        Command::Schema(args) => schema::run(*args),
        Command::Check(args) => check::run(*args),
        Command::Validate(args) => validate::run(*args),
        Command::Load(args) => load::run(*args),
        Command::Export(args) => export::run(*args),
        Command::Convert(args) => convert::run(*args),
        Command::Completions(args) => completions::run(&args),
    };
    match ended {
        Ok(status) => ExitCode::from(status as u8),
        Err(error) => {
            output::say(format_args!("error: {error}"));
            ExitCode::from(2)
        }
    }
}
