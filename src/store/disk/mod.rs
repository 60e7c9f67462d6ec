//! The store behind `--store`: Oxigraph on RocksDB.

mod folder;
mod load;
mod snapshot;
mod view;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, RwLock, Weak};

use arc_swap::ArcSwap;
use folder::{Folder, failed};
use oxigraph::store::Store;
use snapshot::{Snapshot, as_quad};
use view::{DiskView, State};

use super::{Changes, Index};
use crate::error::{Code, Error, RequestError};
use crate::rdf::{Graphs, Prefixes, Quad};

/// A folder can be opened only once, but two services may read different graphs of it, and a reloaded gateway
/// opens it while the old one still serves.
static OPEN: Mutex<Vec<(PathBuf, Weak<Shared>)>> = Mutex::new(Vec::new());

pub(crate) struct DiskStore(Arc<Shared>);

struct Shared {
    current: ArcSwap<State>,
    /// Written by whoever replaces `current`.
    turn: RwLock<()>,
    database: Arc<Database>,
}

/// The store is closed before the folder's lock is given up.
struct Database {
    store: Store,
    folder: Folder,
}

impl Database {
    fn open(path: &Path, create: bool) -> Result<Self, Error> {
        let opened = Folder::open(path, create, |database| Store::open(database).map_err(failed));
        let (folder, store) = opened.map_err(|error| error.at(path.display()))?;
        Ok(Self { store, folder })
    }
}

impl DiskStore {
    /// With `create`, a missing or empty folder becomes an empty store. Any other folder that is refused stays untouched.
    pub(crate) fn open(folder: &Path, create: bool) -> Result<Self, Error> {
        let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
        open.retain(|(_, store)| store.strong_count() > 0);
        let known =
            folder.canonicalize().ok().and_then(|path| open.iter().find(|(other, _)| *other == path)?.1.upgrade());
        if let Some(shared) = known {
            return Ok(Self(shared));
        }
        let database = Arc::new(Database::open(folder, create)?);
        let current = ArcSwap::from_pointee(State::new(Snapshot::take(&database)?));
        let shared = Arc::new(Shared { current, turn: RwLock::default(), database });
        open.extend(folder.canonicalize().map(|path| (path, Arc::downgrade(&shared))));
        Ok(Self(shared))
    }

    /// The prefixes of the files that were loaded.
    pub(crate) fn prefixes(&self) -> Result<Prefixes, Error> {
        self.0.database.folder.prefixes()
    }

    pub(crate) fn view(&self, graphs: &Graphs) -> Arc<dyn Index> {
        Arc::new(DiskView { store: Arc::clone(&self.0), state: self.0.current.load_full(), graphs: graphs.clone() })
    }

    /// Once it returns, the changes are on the disk. Views taken later see all of them, and earlier ones none.
    pub(crate) fn commit(&self, changes: &Changes) -> Result<(), RequestError> {
        let Shared { current, turn, database } = &*self.0;
        let _turn = turn.write().unwrap_or_else(PoisonError::into_inner);
        let mut transaction = database.store.start_transaction().map_err(request_error)?;
        for quad in &changes.removed {
            transaction.remove(as_quad(quad)?);
        }
        for quad in &changes.added {
            transaction.insert(as_quad(quad)?);
        }
        transaction.commit().map_err(request_error)?;
        let synced = database.folder.sync_log();

        let state = State::new(Snapshot::take(database)?);
        // If this fails, the extents are only read again.
        let _ = state.inherit(&current.load(), changes);
        current.store(Arc::new(state));
        synced.map_err(|error| request_error(format!("the write was made, but may not outlast a power cut: {error}")))
    }

    /// Hands over every statement of one state.
    pub(crate) fn export(&self, sink: &mut dyn FnMut(Quad) -> io::Result<()>) -> io::Result<()> {
        let state = self.0.current.load_full();
        state
            .snapshot
            .quads([None; 3])
            .try_for_each(|quad| sink(quad.map_err(|error| io::Error::other(Error::from(error)))?))
    }
}

fn request_error(cause: impl std::fmt::Display) -> RequestError {
    RequestError::new(Code::ServiceFailed, failed(cause).to_string())
}
