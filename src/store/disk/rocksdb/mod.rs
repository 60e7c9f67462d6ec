//! Formats 1 and 3: Oxigraph on RocksDB, read from the disk, so that the data need not fit in memory.

mod files;
mod load;
mod snapshot;
mod view;

use std::io;
use std::sync::{Arc, PoisonError, RwLock};

use arc_swap::ArcSwap;
pub(super) use load::load;
use snapshot::{Snapshot, as_quad};
use view::{DiskView, State};

use super::folder::Folder;
use super::{Export, QuadSink, Store, failed};
use crate::error::{Code, Error, RequestError};
use crate::rdf::{Graphs, Prefixes};
use crate::store::{Changes, Index};

pub(super) struct RocksDbStore {
    current: ArcSwap<State>,
    /// Written by whoever replaces `current`.
    turn: RwLock<()>,
    database: Arc<Database>,
}

/// The store is closed before the folder's lock is given up.
struct Database {
    store: oxigraph::store::Store,
    folder: Folder,
}

fn open_database(folder: &mut Folder) -> Result<oxigraph::store::Store, Error> {
    let store = oxigraph::store::Store::open(folder.database()).map_err(failed)?;
    folder.remove_leftovers();
    folder.complete()?;
    Ok(store)
}

impl RocksDbStore {
    pub(super) fn open(mut folder: Folder) -> Result<Self, Error> {
        let database = Arc::new(Database { store: open_database(&mut folder)?, folder });
        let current = ArcSwap::from_pointee(State::new(Snapshot::take(&database)?));
        Ok(Self { current, turn: RwLock::default(), database })
    }
}

impl Store for RocksDbStore {
    fn prefixes(&self) -> Result<Prefixes, Error> {
        self.database.folder.prefixes()
    }

    fn view(self: Arc<Self>, graphs: &Graphs) -> Arc<dyn Index> {
        Arc::new(DiskView { state: self.current.load_full(), store: self, graphs: graphs.clone() })
    }

    /// RocksDB writes even to open a database.
    fn allow_writes(&self) -> Result<(), Error> {
        Ok(())
    }

    fn commit(&self, changes: &Changes) -> Result<(), RequestError> {
        let Self { current, turn, database } = self;
        let _turn = turn.write().unwrap_or_else(PoisonError::into_inner);
        if changes.added.iter().any(|quad| quad.object.needs_rdf_12()) {
            database.folder.allow_rdf_12().map_err(request_error)?;
        }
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
}

impl Export for RocksDbStore {
    fn prefixes(&self) -> Result<Prefixes, Error> {
        self.database.folder.prefixes()
    }

    fn quads(&self, sink: QuadSink<'_>) -> io::Result<()> {
        let state = self.current.load_full();
        state
            .snapshot
            .quads([None; 3])
            .try_for_each(|quad| sink(quad.map_err(|error| io::Error::other(Error::from(error)))?))
    }
}

fn request_error(cause: impl std::fmt::Display) -> RequestError {
    RequestError::new(Code::ServiceFailed, failed(cause).to_string())
}
