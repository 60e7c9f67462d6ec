//! What stands for the store on disk in a build without the feature `rocksdb`.

use std::io;
use std::path::Path;
use std::sync::Arc;

use super::{Changes, Index, Load, Statements};
use crate::error::{Error, RequestError};
use crate::rdf::{Graphs, Prefixes, Quad};

/// Opening one always fails, so no value of this type exists.
pub(crate) enum DiskStore {}

impl DiskStore {
    pub(crate) fn open(folder: &Path, _create: bool) -> Result<Self, Error> {
        Err(unavailable(folder))
    }

    pub(crate) fn load(folder: &Path, _load: &Load, _statements: Statements<'_>) -> Result<(), Error> {
        Err(unavailable(folder))
    }

    pub(crate) fn export(&self, _sink: &mut dyn FnMut(Quad) -> io::Result<()>) -> io::Result<()> {
        match *self {}
    }

    pub(crate) fn prefixes(&self) -> Result<Prefixes, Error> {
        match *self {}
    }

    pub(crate) fn view(&self, _graphs: &Graphs) -> Arc<dyn Index> {
        match *self {}
    }

    pub(crate) fn commit(&self, _changes: &Changes) -> Result<(), RequestError> {
        match *self {}
    }
}

fn unavailable(folder: &Path) -> Error {
    Error::new("--store needs the cargo feature `rocksdb`, and this shapegate was built without it")
        .at(folder.display())
        .hint("install clang and libclang (on Debian, `clang` and `libclang-dev`), then run `cargo install --locked --path . --features rocksdb`")
}
