//! Format 2: SQLite keeps the statements, and the memory index serves them.

mod database;
mod read;
mod receipt;
mod terms;
#[cfg(test)]
mod tests;
mod write;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

pub(super) use read::Reader;
use write::Writer;

use super::folder::Folder;
use super::{Store, failed};
use crate::error::{Code, Error, RequestError};
use crate::rdf::{Graphs, Prefixes, Quad, TermSet};
use crate::store::{Changes, Index, Load, MemoryBuilder, MemoryStore, Statements};

pub(super) struct SqliteStore {
    /// Invariant: it holds what the database holds, and learns of a commit only once that is on the disk.
    memory: MemoryStore,
    prefixes: Prefixes,
    writer: Mutex<Option<Writer>>,
    /// It comes last, so that the database is closed before the lock is given up.
    folder: Folder,
}

impl SqliteStore {
    pub(super) fn open(mut folder: Folder, is_writable: bool) -> Result<Self, Error> {
        let mut writer = is_writable.then(|| Writer::open(&mut folder)).transpose()?;
        let mut builder = MemoryBuilder::new();
        let prefixes = read_all(&folder, writer.as_mut(), |quads| builder.extend(quads))?;
        Ok(Self { memory: builder.finish(), prefixes, writer: Mutex::new(writer), folder })
    }

    fn writer(&self) -> MutexGuard<'_, Option<Writer>> {
        self.writer.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Reading checks the content. A writer relies on the rest of the file too, which it checks meanwhile.
fn read_all(folder: &Folder, writer: Option<&mut Writer>, mut sink: impl FnMut(Vec<Quad>)) -> Result<Prefixes, Error> {
    let reader = Reader::open(&folder.path)?;
    thread::scope(|scope| {
        let checking = thread::Builder::new().spawn_scoped(scope, || writer.map_or(Ok(()), |writer| writer.check()));
        let checking = checking.map_err(failed)?;
        reader.batches(
            |quads| {
                sink(quads);
                Ok(())
            },
            |error| error,
        )?;
        checking.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        Ok(reader.prefixes.clone())
    })
}

impl Store for SqliteStore {
    fn prefixes(&self) -> Result<Prefixes, Error> {
        Ok(self.prefixes.clone())
    }

    fn view(self: Arc<Self>, graphs: &Graphs) -> Arc<dyn Index> {
        self.memory.view(graphs)
    }

    fn allow_writes(&self) -> Result<(), Error> {
        let mut writer = self.writer();
        if writer.is_none() {
            let opened = Writer::open_existing(&self.folder.path)?;
            opened.check()?;
            *writer = Some(opened);
        }
        Ok(())
    }

    fn commit(&self, changes: &Changes) -> Result<(), RequestError> {
        let mut guard = self.writer();
        let writer =
            guard.as_mut().ok_or_else(|| RequestError::new(Code::Internal, "the store is open for reading"))?;
        let saved = writer.transact(|edit| {
            changes.removed.iter().try_for_each(|quad| edit.remove(quad))?;
            changes.added.iter().try_for_each(|quad| edit.add(quad))
        });
        if let Err(error) = saved {
            tracing::error!("{}: {error}", self.folder.path.display());
            return Err(RequestError::new(Code::ServiceFailed, format!("nothing was written, since {error}")));
        }
        self.memory.commit(changes)
    }
}

/// One transaction. An error of the store names its folder, and one of `statements` is passed on as it is.
pub(super) fn load(folder: &mut Folder, load: &Load, statements: Statements<'_>) -> Result<(), Error> {
    let path = folder.path.clone();
    let place = |error: Error| error.at(path.display());
    let mut writer = Writer::open(folder).map_err(place)?;
    // What is loaded into a damaged store could never be read.
    read_all(folder, Some(&mut writer), drop).map_err(place)?;
    let mut is_files_fault = false;
    let loaded = writer.transact(|edit| {
        let mut dropped = TermSet::from_iter(load.drop_graphs.iter().cloned());
        dropped.iter().try_for_each(|graph| edit.drop_graph(graph))?;
        let mut has_failed = false;
        let prefixes = statements(&mut |quads| {
            let added = quads.iter().try_for_each(|quad| {
                if let Some(graph) = &quad.graph
                    && load.replace_graphs
                    && dropped.insert(graph.clone())
                {
                    edit.drop_graph(graph)?;
                }
                edit.add(quad)
            });
            added.inspect_err(|_| has_failed = true)
        });
        is_files_fault = prefixes.is_err() && !has_failed;
        edit.add_prefixes(&prefixes?)
    });
    loaded.map_err(|error| if is_files_fault { error } else { place(error) })
}
