//! A store's folder: the file that says what it is, and its lock. Each engine keeps its files in a folder within.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::{damaged, failed};
use crate::error::Error;

const MARKER: &str = "shapegate-store.toml";
/// The marker's name until the database beside it is complete.
const DRAFT_MARKER: &str = "shapegate-store.toml.new";
/// Beside a database of RocksDB's.
pub(super) const PREFIXES: &str = "prefixes.json";

const ROCKSDB_FORMAT: u64 = 1;
const SQLITE_FORMAT: u64 = 2;
/// Format 1 with RDF 1.2 terms, which the first release would misread.
const ROCKSDB_FORMAT_WITH_RDF_12: u64 = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Engine {
    Sqlite,
    RocksDb,
}

impl Default for Engine {
    /// A build with RocksDB has always made such stores, and their data may not fit in memory.
    fn default() -> Self {
        if cfg!(feature = "rocksdb") { Self::RocksDb } else { Self::Sqlite }
    }
}

impl Engine {
    /// The folder of its files within a store.
    fn database(self, store: &Path) -> PathBuf {
        store.join(match self {
            Self::Sqlite => "sqlite",
            Self::RocksDb => "oxigraph",
        })
    }

    /// The file that each of its databases has.
    pub(super) fn main_file(self, store: &Path) -> PathBuf {
        self.database(store).join(match self {
            Self::Sqlite => "statements.db",
            Self::RocksDb => "CURRENT",
        })
    }

    fn is_built_in(self) -> bool {
        self == Self::Sqlite || cfg!(feature = "rocksdb")
    }
}

/// Later formats may add keys.
#[derive(Deserialize)]
struct Marker {
    format: u64,
}

/// A folder that this process alone holds, until it is dropped or the process ends.
pub(super) struct Folder {
    pub path: PathBuf,
    pub engine: Engine,
    /// It is also the lock.
    marker: File,
    origin: Origin,
    /// Whether the marker still has the name of a draft.
    is_draft: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    Store,
    EmptyFolder,
    Nothing,
}

impl Folder {
    /// Writes nothing unless it begins a new store, of the engine `new`. See [`Folder::complete`].
    pub(super) fn open(path: &Path, new: Option<Engine>) -> Result<Self, Error> {
        let origin = origin(path)?;
        let (engine, marker) = match new.filter(|_| origin != Origin::Store) {
            Some(engine) => (engine, begin_store(path, engine)?),
            None => (engine_of(path)?, lock(File::open(path.join(MARKER)))?),
        };
        Ok(Self { path: path.to_owned(), engine, marker, origin, is_draft: origin != Origin::Store })
    }

    /// Whether the engine has yet to make its database.
    pub(super) fn is_draft(&self) -> bool {
        self.is_draft
    }

    pub(super) fn database(&self) -> PathBuf {
        self.engine.database(&self.path)
    }

    /// Makes a new folder a store, once the engine has made its database.
    pub(super) fn complete(&mut self) -> Result<(), Error> {
        if self.is_draft {
            let text = marker_text(if self.engine == Engine::Sqlite { SQLITE_FORMAT } else { ROCKSDB_FORMAT });
            sync_folder(&self.database()).map_err(failed)?;
            put_in_place(&self.marker, text.as_bytes(), &self.path, DRAFT_MARKER, MARKER).map_err(failed)?;
            self.is_draft = false;
            // The folder's own name must last too, where we may read the folder above it.
            let _ = sync_folder(&self.path.join(".."));
        }
        Ok(())
    }

    /// To be called before an RDF 1.2 term is written to RocksDB.
    #[cfg(feature = "rocksdb")]
    pub(super) fn allow_rdf_12(&self) -> io::Result<()> {
        let (path, text) = (self.path.join(MARKER), marker_text(ROCKSDB_FORMAT_WITH_RDF_12));
        if fs::read(&path)? != text.as_bytes() {
            // In place, since a new file would not be the one that is locked. Only one byte differs.
            let mut marker = File::options().write(true).open(path)?;
            marker.write_all(text.as_bytes())?;
            marker.set_len(text.len() as u64)?;
            marker.sync_all()?;
        }
        Ok(())
    }

    /// Leaves things as `open` found them, if that began the store. The database must be closed.
    pub(super) fn remove_if_new(self) -> io::Result<()> {
        if self.origin != Origin::Store {
            if !self.is_draft {
                fs::rename(self.path.join(MARKER), self.path.join(DRAFT_MARKER))?;
            }
            remove_data(&self.path)?;
            fs::remove_file(self.path.join(DRAFT_MARKER))?;
        }
        if self.origin == Origin::Nothing {
            fs::remove_dir(&self.path)?;
        }
        Ok(())
    }
}

impl Drop for Folder {
    /// Closing the file would not be enough while a child process, which another thread is starting, has a copy of it.
    fn drop(&mut self) {
        let _ = self.marker.unlock();
    }
}

/// Gives the locked draft of the marker, in a folder with nothing else.
fn begin_store(path: &Path, engine: Engine) -> Result<File, Error> {
    if !engine.is_built_in() {
        let message =
            "--store-engine rocksdb needs the cargo feature `rocksdb`, and this shapegate was built without it";
        return Err(Error::new(message).hint("leave the flag out, or build with `--features rocksdb`"));
    }
    let unwritable = |error| Error::new(format!("cannot make a store here: {error}"));
    fs::create_dir_all(path).map_err(unwritable)?;
    let draft = File::options().write(true).create(true).truncate(false).open(path.join(DRAFT_MARKER));
    let draft = lock(Ok(draft.map_err(unwritable)?))?;
    // Another process may have made a store here since we looked.
    if path.join(MARKER).exists() {
        let _ = fs::remove_file(path.join(DRAFT_MARKER));
        return Err(in_use());
    }
    // A process that was killed may have left half a store.
    remove_data(path).map_err(unwritable)?;
    fs::create_dir(engine.database(path)).map_err(unwritable)?;
    Ok(draft)
}

fn remove_data(path: &Path) -> io::Result<()> {
    let databases = [Engine::Sqlite, Engine::RocksDb].map(|engine| fs::remove_dir_all(engine.database(path)));
    let mut removals = databases.into_iter().chain([fs::remove_file(path.join(PREFIXES))]);
    removals.try_for_each(|removal| {
        removal.or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
    })
}

fn marker_text(format: u64) -> String {
    format!("# This folder is a shapegate store. Do not edit its files.\nformat = {format}\n")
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

/// The engine of a store that this build can open. It takes no lock.
pub(super) fn engine_of(path: &Path) -> Result<Engine, Error> {
    if origin(path)? != Origin::Store {
        let advice = "`shapegate load --store DIR FILE...` makes one, and so does --mutations";
        return Err(Error::new("there is no store here").hint(advice));
    }
    let text = fs::read(path.join(MARKER)).map_err(failed)?;
    let (format, engine) = match toml::from_slice(&text).map_or(0, |Marker { format }| format) {
        0 => return Err(Error::new(format!("this folder is not a shapegate store: its {MARKER} names no format"))),
        format @ (ROCKSDB_FORMAT | ROCKSDB_FORMAT_WITH_RDF_12) => (format, Engine::RocksDb),
        format @ SQLITE_FORMAT => (format, Engine::Sqlite),
        format => {
            let message = format!("the store has format {format}, which is newer than those that this shapegate reads");
            return Err(
                Error::new(message).hint("upgrade shapegate, or export the store with the release that wrote it")
            );
        }
    };
    if !engine.is_built_in() {
        let message = format!(
            "the store has format {format}, which is RocksDB's, and this shapegate was built without the feature `rocksdb`"
        );
        return Err(Error::new(message)
            .hint("to go on using it, install clang and libclang, and run `cargo install --locked --path . --features rocksdb`")
            .hint(format_args!(
                "to move it, run `shapegate export --store {} -o all.trig` with such a build or the one that wrote it, \
                 and then `shapegate load --store NEW_DIR all.trig` with this one",
                path.display()
            )));
    }
    let main_file = engine.main_file(path);
    match main_file.try_exists().map_err(failed)? {
        true => Ok(engine),
        false => Err(damaged(format_args!("its database, {}, is missing", main_file.display()))),
    }
}

fn lock(marker: io::Result<File>) -> Result<File, Error> {
    let marker = marker.map_err(failed)?;
    match marker.try_lock() {
        Ok(()) => Ok(marker),
        Err(TryLockError::WouldBlock) => Err(in_use()),
        Err(TryLockError::Error(error)) => Err(failed(error)),
    }
}

fn in_use() -> Error {
    Error::new("the store is in use by another process")
        .hint("only one process at a time can open a store: stop the other, such as a running `shapegate serve`")
}

/// Fills an open draft and renames it, so that a crash leaves the old file or the new one.
pub(super) fn put_in_place(mut file: &File, content: &[u8], folder: &Path, draft: &str, name: &str) -> io::Result<()> {
    file.set_len(0)?;
    file.write_all(content)?;
    file.sync_all()?;
    fs::rename(folder.join(draft), folder.join(name))?;
    sync_folder(folder)
}

pub(super) fn sync_folder(folder: &Path) -> io::Result<()> {
    // Elsewhere a folder cannot be opened as a file.
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}
