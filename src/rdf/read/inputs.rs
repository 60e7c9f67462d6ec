//! What there is to read: files, the files of folders, and texts in memory.

use std::collections::HashSet;
use std::fs;
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use percent_encoding::{percent_decode_str, percent_encode_byte};

use crate::error::Error;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Input {
    /// A file, a folder, or `-` for standard input.
    Path(PathBuf),
    Text {
        name: String,
        text: Arc<str>,
    },
}

impl Input {
    pub(crate) fn paths(paths: &[PathBuf]) -> Vec<Self> {
        paths.iter().cloned().map(Self::Path).collect()
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        match self {
            Self::Path(path) => Some(path),
            Self::Text { .. } => None,
        }
    }

    /// How messages call it.
    pub(crate) fn name(&self) -> String {
        match self {
            Self::Path(path) if is_standard_input(path) => "standard input".to_owned(),
            Self::Path(path) => path.display().to_string(),
            Self::Text { name, .. } => name.clone(),
        }
    }
}

pub(super) fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

pub(super) fn unreadable(name: impl std::fmt::Display, error: &io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => Error::new("no such file or folder").at(name),
        _ => Error::new(format!("cannot read it: {error}")).at(name),
    }
}

pub(super) struct Found {
    pub input: Input,
    /// False for a file that was found in a folder.
    pub is_named: bool,
}

/// The inputs with each folder replaced by its files, and each file once.
pub(super) fn find(inputs: &[Input]) -> Result<Vec<Found>, Error> {
    let named: HashSet<PathBuf> = inputs.iter().filter_map(Input::path).map(identity).collect();
    let mut seen = HashSet::new();
    let mut found = Vec::new();
    for input in inputs {
        let files = match input.path() {
            None => {
                found.push(Found { input: input.clone(), is_named: true });
                continue;
            }
            Some(path) if is_standard_input(path) => vec![path.to_owned()],
            // A misspelt name is reported before any file is read.
            Some(path) => match fs::metadata(path).map_err(|error| unreadable(path.display(), &error))? {
                metadata if metadata.is_dir() => files_in(path)?,
                _ => vec![path.to_owned()],
            },
        };
        for file in files {
            let identity = identity(&file);
            let is_named = named.contains(&identity);
            if seen.insert(identity) {
                found.push(Found { input: Input::Path(file), is_named });
            }
        }
    }
    Ok(found)
}

/// The files in a folder, to any depth and sorted by path. Hidden files and folders, editors' backups and links
/// that lead nowhere are passed over, and a folder that links reach twice is read once.
pub(crate) fn files_in(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let mut files = Vec::new();
    let mut visited = HashSet::new();
    let mut waiting = vec![folder.to_owned()];
    while let Some(path) = waiting.pop() {
        if path.is_file() {
            files.push(path);
        } else if path.is_dir() && visited.insert(identity(&path)) {
            let entries = fs::read_dir(&path).and_then(Iterator::collect::<io::Result<Vec<_>>>);
            let entries = entries.map_err(|error| unreadable(path.display(), &error))?;
            let mut paths: Vec<PathBuf> =
                entries.iter().map(fs::DirEntry::path).filter(|path| !is_hidden(path)).collect();
            paths.sort_unstable_by(|a, b| b.cmp(a));
            waiting.extend(paths);
        }
    }
    Ok(files)
}

pub(super) fn is_hidden(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.starts_with(['.', '#'])
        || ["~", ".bak", ".orig", ".tmp"].iter().any(|ending| name.ends_with(ending))
        || name == "__macosx"
}

/// The same for all the names of one file.
pub(super) fn identity(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

/// Whether a path segment of an IRI may hold this ASCII character.
fn is_plain(byte: u8) -> bool {
    byte.is_ascii_graphic() && !br##""#%<>?[\]^`{|}"##.contains(&byte)
}

/// The `file:` URL of a path.
pub(super) fn url_of_path(path: &Path) -> String {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let spell =
        |&byte: &u8| if is_plain(byte) { char::from(byte).into() } else { percent_encode_byte(byte).to_owned() };
    let mut segments: Vec<String> = Vec::new();
    for component in path.components() {
        match component {
            Component::RootDir | Component::CurDir => {}
            Component::ParentDir => drop(segments.pop()),
            name => segments.push(name.as_os_str().as_encoded_bytes().iter().map(spell).collect::<String>()),
        }
    }
    format!("file:///{}", segments.join("/"))
}

/// The path that the path part of a URL spells.
pub(super) fn path_of_url(url_path: &str) -> PathBuf {
    percent_decode_str(url_path).decode_utf8_lossy().into_owned().into()
}
