//! `shapegate validate`

use super::Status;
use crate::error::Error;

#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args) -> Result<Status, Error> {
    todo!()
}
