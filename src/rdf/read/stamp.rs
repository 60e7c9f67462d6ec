//! Tells whether files have changed, without reading them through.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::inputs::{files_in, identity};
use super::sniff::{Content, Suffix, sniff};
use super::statements::blank_length;
use super::text::Text;

const BYTES_SNIFFED: u64 = 16 << 10;

/// The names, sizes and times of some files. It changes when one of them is written, added or removed.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Stamp(Vec<(PathBuf, u64, Option<SystemTime>)>);

impl Stamp {
    /// A folder means those of its files that may be read, so that a log which grows beside them is no change.
    pub(crate) fn of(paths: &[PathBuf]) -> Self {
        let files = paths.iter().flat_map(|path| {
            files_in(path).unwrap_or_default().into_iter().filter(move |file| file == path || may_be_read(file))
        });
        let stamps = files.filter_map(|file| {
            let metadata = fs::metadata(&file).ok()?;
            Some((identity(&file), metadata.len(), metadata.modified().ok()))
        });
        Self(stamps.collect())
    }

    /// A file that is empty now, and was not `before`.
    pub(crate) fn emptied_since(&self, before: &Self) -> Option<&Path> {
        let had_content = |file: &PathBuf| before.0.iter().any(|(other, size, _)| other == file && *size > 0);
        self.0.iter().find(|(file, size, _)| *size == 0 && had_content(file)).map(|(file, ..)| file.as_path())
    }
}

/// Whether reading its folder would load this file. True in doubt.
fn may_be_read(file: &Path) -> bool {
    match Suffix::of(&file.to_string_lossy()) {
        Suffix::NoRdf => false,
        Suffix::Unknown => {
            let Ok(start) = File::open(file).and_then(|file| Text::open(file.take(BYTES_SNIFFED))) else { return true };
            let start = start.rest();
            blank_length(start) == start.len()
                || !matches!(sniff(start, Suffix::Unknown, true), Content::Other(_) | Content::OtherXml)
        }
        _ => true,
    }
}
