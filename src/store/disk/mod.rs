//! The store behind `--store`: a folder, and in it the database of one of two engines.

mod folder;
#[cfg(feature = "rocksdb")]
mod rocksdb;
mod sqlite;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};

pub(crate) use folder::Engine;
use folder::Folder;

use super::{Changes, Index, Load, Statements};
use crate::error::{Error, RequestError};
use crate::rdf::{Graphs, Prefixes, Quad};

/// A folder can be opened only once, but two services may read different graphs of it, and a reloaded gateway
/// opens it while the old one still serves.
static OPEN: Mutex<Vec<(PathBuf, Weak<dyn Store>)>> = Mutex::new(Vec::new());

type QuadSink<'a> = &'a mut dyn FnMut(Quad) -> io::Result<()>;

/// An engine's open store. [`DiskStore`] says what each method promises.
trait Store: Send + Sync {
    fn prefixes(&self) -> Result<Prefixes, Error>;

    fn view(self: Arc<Self>, graphs: &Graphs) -> Arc<dyn Index>;

    /// Fails if no commit could succeed.
    fn allow_writes(&self) -> Result<(), Error>;

    fn commit(&self, changes: &Changes) -> Result<(), RequestError>;
}

/// One committed state of an engine's store.
trait Export {
    fn prefixes(&self) -> Result<Prefixes, Error>;

    fn quads(&self, sink: QuadSink<'_>) -> io::Result<()>;
}

/// A store that this process alone holds.
pub(crate) struct DiskStore(Arc<dyn Store>);

impl DiskStore {
    /// `writing` is given if there will be commits. A missing or empty folder then becomes a store of that engine.
    /// Any other folder that is refused stays untouched.
    pub(crate) fn open(path: &Path, writing: Option<Engine>) -> Result<Self, Error> {
        let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
        open.retain(|(_, store)| store.strong_count() > 0);
        let known =
            path.canonicalize().ok().and_then(|path| open.iter().find(|(other, _)| *other == path)?.1.upgrade());
        let place = |error: Error| error.at(path.display());
        if let Some(store) = known {
            writing.map_or(Ok(()), |_| store.allow_writes()).map_err(place)?;
            return Ok(Self(store));
        }
        let folder = Folder::open(path, writing).map_err(place)?;
        let store: Arc<dyn Store> = match folder.engine {
            Engine::Sqlite => Arc::new(sqlite::SqliteStore::open(folder, writing.is_some()).map_err(place)?),
            #[cfg(feature = "rocksdb")]
            Engine::RocksDb => Arc::new(rocksdb::RocksDbStore::open(folder).map_err(place)?),
            #[cfg(not(feature = "rocksdb"))]
            Engine::RocksDb => unreachable!("this build opens no such folder"),
        };
        open.extend(path.canonicalize().map(|path| (path, Arc::downgrade(&store))));
        Ok(Self(store))
    }

    /// Makes a store of that engine if there is none. After an error the store is as it was, and a new one is gone again.
    pub(crate) fn load(path: &Path, engine: Engine, load: &Load, statements: Statements<'_>) -> Result<(), Error> {
        let mut folder = Folder::open(path, Some(engine)).map_err(|error| error.at(path.display()))?;
        let loaded = match folder.engine {
            Engine::Sqlite => sqlite::load(&mut folder, load, statements),
            #[cfg(feature = "rocksdb")]
            Engine::RocksDb => rocksdb::load(&mut folder, load, statements),
            #[cfg(not(feature = "rocksdb"))]
            Engine::RocksDb => unreachable!("this build opens no such folder"),
        };
        if loaded.is_err() {
            // The first error is the one to report.
            let _ = folder.remove_if_new();
        }
        loaded
    }

    /// The prefixes of the files that were loaded.
    pub(crate) fn prefixes(&self) -> Result<Prefixes, Error> {
        self.0.prefixes()
    }

    pub(crate) fn view(&self, graphs: &Graphs) -> Arc<dyn Index> {
        Arc::clone(&self.0).view(graphs)
    }

    /// Once it returns, the changes are on the disk. Views taken later see all of them, and earlier ones none.
    pub(crate) fn commit(&self, changes: &Changes) -> Result<(), RequestError> {
        self.0.commit(changes)
    }
}

impl PartialEq for DiskStore {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// One committed state of a store, to be written out. With SQLite, another process may hold the store meanwhile.
pub(crate) struct StoreExport(Box<dyn Export>);

impl StoreExport {
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        let open = || -> Result<Box<dyn Export>, Error> {
            match folder::engine_of(path)? {
                Engine::Sqlite => Ok(Box::new(sqlite::Reader::open(path)?)),
                #[cfg(feature = "rocksdb")]
                Engine::RocksDb => Ok(Box::new(rocksdb::RocksDbStore::open(Folder::open(path, None)?)?)),
                #[cfg(not(feature = "rocksdb"))]
                Engine::RocksDb => unreachable!("this build opens no such folder"),
            }
        };
        open().map(Self).map_err(|error| error.at(path.display()))
    }

    pub(crate) fn prefixes(&self) -> Result<Prefixes, Error> {
        self.0.prefixes()
    }

    /// Hands over every statement. A failure of the store comes as an [`Error`] inside the [`io::Error`].
    pub(crate) fn quads(&self, sink: QuadSink<'_>) -> io::Result<()> {
        self.0.quads(sink)
    }
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the store failed: {cause}"))
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the store is damaged: {cause}")).hint("load a backup into a new folder")
}
