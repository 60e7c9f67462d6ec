//! Reads files as people save them.

use std::path::{Path, PathBuf};

use super::{Graph, Prefixes, Quad};
use crate::error::Error;
use crate::notices::Notices;

#[derive(Debug, Default, Clone)]
pub(crate) struct ReadOptions {
    pub base: Option<String>,
    /// Files that stand for remote JSON-LD contexts, by URL.
    pub contexts: Vec<(String, PathBuf)>,
    pub skip_bad_statements: bool,
}

/// Any text file, or standard input for `-`: unzipped, decoded and without a byte-order mark.
pub(crate) fn read_text(path: &Path, notices: &Notices) -> Result<String, Error> {
    todo!()
}

/// Hands the statements of files and folders to `sink` in batches, spelt as the files spell them.
pub(crate) fn read_quads(
    paths: &[PathBuf],
    options: &ReadOptions,
    notices: &Notices,
    sink: &mut dyn FnMut(Vec<Quad>) -> Result<(), Error>,
) -> Result<Prefixes, Error> {
    todo!()
}

/// All graphs of the files as one.
pub(crate) fn read_graph(
    paths: &[PathBuf],
    options: &ReadOptions,
    notices: &Notices,
) -> Result<(Graph, Prefixes), Error> {
    let mut triples = Vec::new();
    let prefixes = read_quads(paths, options, notices, &mut |quads| {
        triples.extend(quads.into_iter().map(|quad| [quad.subject, quad.predicate, quad.object]));
        Ok(())
    })?;
    Ok((triples.into_iter().collect(), prefixes))
}
