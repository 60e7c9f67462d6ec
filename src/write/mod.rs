//! Mutations: one request is one transaction, checked against the shapes.

use crate::backend::{Service, View};
use crate::error::{Error, RequestError};
use crate::graphql::JsonMap;
use crate::limits::Deadline;
use crate::model::{Generated, Model, Routes, TypeId};
use crate::notices::Notices;
use crate::rdf::{Graph, Term};

/// What a gateway keeps for writing.
pub(crate) struct Writer {}

pub(crate) struct Transaction<'a>(&'a Writer);

/// What a mutation's field answers with.
pub(crate) enum Written {
    Resources(Vec<Term>),
    Count(usize),
}

impl Writer {
    pub(crate) fn new(
        shapes: &Graph,
        model: &Model,
        id_base: Option<String>,
        notices: &Notices,
    ) -> Result<Self, Error> {
        todo!()
    }

    /// Blocks until no other transaction is under way.
    pub(crate) fn begin<'a>(
        &'a self,
        model: &'a Model,
        services: &'a [std::sync::Arc<Service>],
        routes: &'a Routes,
        deadline: &'a Deadline,
    ) -> Result<Transaction<'a>, RequestError> {
        todo!()
    }
}

impl Transaction<'_> {
    /// `kind` is one of `Generated::MUTATIONS`, and `arguments` are coerced.
    pub(crate) fn apply(
        &mut self,
        kind: Generated,
        target: TypeId,
        arguments: &JsonMap,
    ) -> Result<Written, RequestError> {
        todo!()
    }

    /// A view of each service that shows the writes so far.
    pub(crate) fn views(&self) -> Result<Vec<View>, RequestError> {
        todo!()
    }

    /// Checks the shapes and, unless it is a dry run, commits. Dropping a transaction commits nothing.
    pub(crate) fn finish(self, dry_run: bool) -> Result<(), Vec<RequestError>> {
        todo!()
    }
}
