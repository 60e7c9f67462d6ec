//! What the schema offers to particular kinds of client.

use super::{Cardinality, Field, Model, TypeId};

/// The flags of the same names.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Clients {
    pub relay: bool,
    pub federation: bool,
    pub subscriptions: bool,
}

impl Clients {
    /// The types that these clients know by name. A user's type gives way to them.
    pub(crate) fn demands_type(self, name: &str) -> bool {
        (self.relay && name == "Node")
            || (self.federation && ["_Any", "_Entity", "_Service", "_entities", "_service"].contains(&name))
    }

    pub(crate) fn demands_field(self, name: &str) -> bool {
        self.relay && name == "id"
    }
}

impl Model {
    /// The type that the sibling `<field>_connection` pages through, where there is one.
    pub(crate) fn connected(&self, field: &Field) -> Option<TypeId> {
        field.aggregated().filter(|_| self.clients.relay)
    }

    /// The fields other than `_id` by which a federation's router may ask for an instance.
    pub(crate) fn key_fields(&self, owner: TypeId) -> impl Iterator<Item = &Field> {
        let fields = self[owner].fields.iter().map(|&id| &self[id]);
        fields.filter(|field| field.cardinality == Cardinality::Required && field.leaf().is_some_and(|it| it.is_key))
    }

    /// Whether the type is here only so that links can refer to what another subgraph holds.
    pub(crate) fn is_reference(&self, id: TypeId) -> bool {
        self.clients.federation && !self[id].has_root_fields && self[id].fields.is_empty()
    }
}
