//! `shapegate completions`

use clap::CommandFactory;

use super::{CommandLine, Status, output};
use crate::error::Error;

const EXAMPLES: &str = "\
Examples:
  shapegate completions bash > ~/.local/share/bash-completion/completions/shapegate
  shapegate completions fish > ~/.config/fish/completions/shapegate.fish";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The shell that will run the script
    shell: clap_complete::Shell,
}

pub(super) fn run(args: &Args) -> Result<Status, Error> {
    // The generator panics where it cannot write, so it never gets standard output itself.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut CommandLine::command(), "shapegate", &mut script);
    output::write(None, &script)?;
    Ok(Status::Success)
}
