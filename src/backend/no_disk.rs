//! What stands for the store on disk in a build without the feature `rocksdb`.

use std::path::Path;
use std::sync::Arc;

use super::{Changes, Index};
use crate::error::{Error, RequestError};
use crate::rdf::{Prefixes, Term};

/// It has no values: opening one always fails.
pub(crate) enum DiskStore {}

impl DiskStore {
    pub(crate) fn open(folder: &Path, _create: bool) -> Result<Self, Error> {
        Err(Error::new("this shapegate was built without the store on disk, which --store needs")
            .at(folder.display())
            .hint("install clang and libclang (Debian: clang libclang-dev), then build with `cargo install --locked --path . --features rocksdb`"))
    }

    pub(crate) fn prefixes(&self) -> Result<Prefixes, Error> {
        match *self {}
    }

    pub(crate) fn view(&self, _graphs: &[Term]) -> Arc<dyn Index> {
        match *self {}
    }

    pub(crate) fn commit(&self, _changes: &Changes) -> Result<(), RequestError> {
        match *self {}
    }
}
