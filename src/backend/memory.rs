//! The store behind `--data`.

use std::sync::Arc;

use super::{Changes, Index};
use crate::rdf::{Quad, Term};

pub(crate) struct MemoryBuilder {}

impl MemoryBuilder {
    /// Literals are rewritten as Oxigraph's stores rewrite them, so that all backends answer alike.
    pub(crate) fn new() -> Self {
        todo!()
    }

    /// Literals stay as the files spell them, for `validate --data`.
    pub(crate) fn verbatim() -> Self {
        todo!()
    }

    pub(crate) fn extend(&mut self, quads: Vec<Quad>) {
        todo!()
    }

    pub(crate) fn finish(self) -> MemoryStore {
        todo!()
    }
}

pub(crate) struct MemoryStore {}

impl MemoryStore {
    pub(crate) fn view(&self, graphs: &[Term]) -> Arc<dyn Index> {
        todo!()
    }

    /// Views taken later see all of the changes, and earlier ones none.
    pub(crate) fn commit(&self, changes: &Changes) {
        todo!()
    }
}
