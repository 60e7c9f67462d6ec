//! The types and fields that `--relay` and `--federation` add.

use apollo_compiler::schema::{Component, ComponentName, ExtendedType, FieldDefinition, UnionType};
use apollo_compiler::{Name, ty};

use super::definitions::{field, input, interface, list_of, object};
use super::outputs::scalar_type;
use super::{Describer, Part};
use crate::model::{Field, Generated};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ClientPart {
    RelayNode,
    Any,
    Entity,
    Service,
}

impl ClientPart {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::RelayNode => "Node",
            Self::Any => "_Any",
            Self::Entity => "_Entity",
            Self::Service => "_Service",
        }
    }
}

impl Describer<'_> {
    pub(super) fn client_part(&mut self, name: Name, part: ClientPart) -> ExtendedType {
        match part {
            ClientPart::RelayNode => interface(name, "What `node` can fetch again.", None, self.relay_id().collect()),
            ClientPart::Any => scalar_type(name, "An object with a `__typename` and one of that type's keys."),
            ClientPart::Entity => {
                let objects = self.model.type_ids().map(|id| Part::Of(id, Generated::Object));
                let members = objects.map(|part| ComponentName::from(self.name(part))).collect();
                UnionType { description: None, name, directives: Default::default(), members }.into()
            }
            ClientPart::Service => object(name, "", vec![field("sdl", ty!(String!), Vec::new(), "")]),
        }
    }

    pub(super) fn client_root_fields(&mut self) -> Vec<Component<FieldDefinition>> {
        let (model, mut fields) = (self.model, Vec::new());
        if model.clients.relay {
            let node = self.named(Part::Client(ClientPart::RelayNode));
            fields.push(field("node", node, vec![input("id", ty!(ID!), "")], "The same as `_node`."));
        }
        if model.clients.federation {
            let service = self.named(Part::Client(ClientPart::Service)).non_null();
            fields.push(field("_service", service, Vec::new(), "This gateway as a subgraph."));
        }
        // A union cannot be empty.
        if model.clients.federation && model.type_ids().next().is_some() {
            let wanted = input("representations", list_of(self.named(Part::Client(ClientPart::Any))).non_null(), "");
            let entities = self.named(Part::Client(ClientPart::Entity)).list().non_null();
            fields.push(field("_entities", entities, vec![wanted], "The resources with these keys, for a router."));
        }
        fields
    }

    pub(super) fn relay_id(&self) -> impl Iterator<Item = Component<FieldDefinition>> + use<> {
        self.model.clients.relay.then(|| field("id", ty!(ID!), Vec::new(), "The same as `_id`.")).into_iter()
    }

    /// Makes whatever has an `_id` implement `Node`.
    pub(super) fn implement_relay_node(&mut self, definition: &mut ExtendedType) {
        let interfaces = match definition {
            _ if !self.model.clients.relay => return,
            ExtendedType::Object(it) if it.fields.contains_key("_id") => &mut it.make_mut().implements_interfaces,
            ExtendedType::Interface(it) if it.fields.contains_key("_id") => &mut it.make_mut().implements_interfaces,
            _ => return,
        };
        interfaces.insert(self.name(Part::Client(ClientPart::RelayNode)).into());
    }

    pub(super) fn link_connection(&mut self, link: &Field) -> Option<Component<FieldDefinition>> {
        let (target, name) =
            (self.model.connected(link)?, self.model.derived_name(Generated::FieldConnection, &link.name));
        Some(self.connection_field(&name, target, &format!("Pages through `{}` with cursors.", link.name)))
    }
}
