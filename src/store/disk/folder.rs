//! A store's folder: the file that says what it is, its lock, and its prefixes.
//!
//! Format 1 has `shapegate-store.toml`, Oxigraph 0.5's RocksDB files in `oxigraph/`, and perhaps `prefixes.json`.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::error::Error;
use crate::rdf::Prefixes;

const FORMAT: u64 = 1;
const MARKER: &str = "shapegate-store.toml";
/// The marker's name until the database beside it is complete.
const DRAFT_MARKER: &str = "shapegate-store.toml.new";
const DATABASE: &str = "oxigraph";
const PREFIXES: &str = "prefixes.json";
const DRAFT_PREFIXES: &str = "prefixes.json.new";

/// Later formats may add keys.
#[derive(Deserialize)]
struct Marker {
    format: u64,
}

/// A folder that this process alone holds, until it is dropped or the process ends.
pub(super) struct Folder {
    path: PathBuf,
    /// The marker.
    _lock: File,
    origin: Origin,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    Store,
    EmptyFolder,
    Nothing,
}

impl Folder {
    /// Writes nothing unless it makes a new store. `open_database` is given the place of the database.
    pub(super) fn open<T>(
        path: &Path,
        create: bool,
        open_database: impl FnOnce(&Path) -> Result<T, Error>,
    ) -> Result<(Self, T), Error> {
        let origin = origin(path)?;
        let lock = match origin {
            Origin::Store => {
                check_format(path)?;
                lock(File::open(path.join(MARKER)))?
            }
            _ if create => {
                fs::create_dir_all(path).map_err(failed)?;
                lock(File::options().write(true).create(true).truncate(false).open(path.join(DRAFT_MARKER)))?
            }
            _ => {
                let advice = "`shapegate load --store DIR FILE...` makes one, and so does --mutations";
                return Err(Error::new("there is no store here").hint(advice));
            }
        };
        let database = open_database(&path.join(DATABASE))?;
        remove_old_info_logs(&path.join(DATABASE));
        if origin != Origin::Store {
            let text = format!("# This folder is a shapegate store. Do not edit its files.\nformat = {FORMAT}\n");
            put_in_place(&lock, text.as_bytes(), path, DRAFT_MARKER, MARKER).map_err(failed)?;
        }
        Ok((Self { path: path.to_owned(), _lock: lock, origin }, database))
    }

    /// Leaves things as `open` found them, if that made the store. The database must be closed.
    pub(super) fn remove_if_new(self) -> Result<(), Error> {
        if self.origin != Origin::Store {
            fs::rename(self.path.join(MARKER), self.path.join(DRAFT_MARKER)).map_err(failed)?;
            fs::remove_dir_all(self.path.join(DATABASE)).map_err(failed)?;
            let _ = fs::remove_file(self.path.join(PREFIXES));
            fs::remove_file(self.path.join(DRAFT_MARKER)).map_err(failed)?;
        }
        if self.origin == Origin::Nothing {
            fs::remove_dir(&self.path).map_err(failed)?;
        }
        Ok(())
    }

    pub(super) fn prefixes(&self) -> Result<Prefixes, Error> {
        let path = self.path.join(PREFIXES);
        let pairs: Vec<(String, String)> = match fs::read(&path) {
            Ok(json) => serde_json::from_slice(&json).map_err(|error| failed(error).at(path.display()))?,
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            Err(error) => return Err(failed(error).at(path.display())),
        };
        Ok(pairs.into_iter().collect())
    }

    /// Earlier declarations stay ahead, so that an ID that worked keeps its meaning.
    pub(super) fn add_prefixes(&self, more: &Prefixes) -> Result<(), Error> {
        let mut prefixes = self.prefixes()?;
        prefixes.extend(more);
        let json = serde_json::to_vec(&prefixes.iter().collect::<Vec<_>>()).map_err(failed)?;
        let draft = File::create(self.path.join(DRAFT_PREFIXES)).map_err(failed)?;
        put_in_place(&draft, &json, &self.path, DRAFT_PREFIXES, PREFIXES).map_err(failed)
    }

    /// Oxigraph hands RocksDB's write-ahead log to the operating system, which is enough for a killed process.
    /// Forcing it to the disk also covers a power cut.
    pub(super) fn sync_log(&self) -> io::Result<()> {
        let database = self.path.join(DATABASE);
        for entry in fs::read_dir(&database)? {
            let path = entry?.path();
            if path.extension().is_some_and(|ending| ending == "log") {
                match File::options().append(true).open(path) {
                    Ok(log) => log.sync_data()?,
                    // RocksDB removes a log once all that it held is safe in tables.
                    Err(error) if error.kind() == ErrorKind::NotFound => {}
                    Err(error) => return Err(error),
                }
            }
        }
        sync_folder(&database)
    }
}

fn origin(path: &Path) -> Result<Origin, Error> {
    let names: Vec<_> = match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| Ok(entry?.file_name())).collect::<io::Result<_>>().map_err(failed)?,
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Origin::Nothing),
        Err(error) if error.kind() == ErrorKind::NotADirectory => {
            return Err(Error::new("this is a file, and a store is a folder").hint("to read an RDF file, use --data"));
        }
        Err(error) => return Err(failed(error)),
    };
    let has = |wanted: &str| names.iter().any(|name| name == wanted);
    if has(MARKER) {
        Ok(Origin::Store)
    } else if has(DRAFT_MARKER) || names.iter().all(|name| name == "lost+found") {
        Ok(Origin::EmptyFolder)
    } else {
        let advice = if has("CURRENT") {
            "if it is Oxigraph's, write it out with `oxigraph dump` and `shapegate load` that into a new folder"
        } else {
            "a new store needs a new or empty folder; to read RDF files, use --data"
        };
        Err(Error::new(format!("this folder is not a shapegate store: it has no {MARKER}")).hint(advice))
    }
}

fn check_format(path: &Path) -> Result<(), Error> {
    let text = fs::read(path.join(MARKER)).map_err(failed)?;
    match toml::from_slice(&text) {
        Ok(Marker { format: FORMAT }) if path.join(DATABASE).join("CURRENT").is_file() => Ok(()),
        Ok(Marker { format: FORMAT }) => {
            Err(Error::new(format!("the store is damaged: its database, in {DATABASE}/, is missing"))
                .hint("load a backup into a new folder"))
        }
        Ok(Marker { format }) if format > FORMAT => {
            let message = format!(
                "the store has format {format}, which is newer than the format {FORMAT} that this shapegate reads"
            );
            Err(Error::new(message).hint("upgrade shapegate, or export the store with the release that wrote it"))
        }
        _ => Err(Error::new(format!("this folder is not a shapegate store: its {MARKER} names no format"))),
    }
}

/// RocksDB sets its diagnostics aside at each opening, and would keep a thousand such files.
fn remove_old_info_logs(database: &Path) {
    for entry in fs::read_dir(database).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with("LOG.old.") {
            let _ = fs::remove_file(entry.path());
        }
    }
}

fn lock(marker: io::Result<File>) -> Result<File, Error> {
    let marker = marker.map_err(failed)?;
    match marker.try_lock() {
        Ok(()) => Ok(marker),
        Err(TryLockError::WouldBlock) => Err(Error::new("the store is in use by another process")
            .hint("only one process at a time can open a store: stop the other, such as a running `shapegate serve`")),
        Err(TryLockError::Error(error)) => Err(failed(error)),
    }
}

/// Fills an open draft and renames it, so that a crash leaves the old file or the new one.
fn put_in_place(mut file: &File, content: &[u8], folder: &Path, draft: &str, name: &str) -> io::Result<()> {
    file.set_len(0)?;
    file.write_all(content)?;
    file.sync_all()?;
    fs::rename(folder.join(draft), folder.join(name))?;
    sync_folder(folder)
}

fn sync_folder(folder: &Path) -> io::Result<()> {
    // Elsewhere a folder cannot be opened as a file.
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

pub(super) fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the store failed: {cause}"))
}
