//! The schema as a subgraph of Apollo Federation 2, which is what `_service` gives.

use apollo_compiler::ast::{Argument, Directive, Value};
use apollo_compiler::schema::{ExtendedType, ObjectType};
use apollo_compiler::{Name, Node, name};

use super::Schema;
use crate::model::{Model, Space, TypeId};

const LINK: &str =
    r#"extend schema @link(url: "https://specs.apollo.dev/federation/v2.0", import: ["@key", "@shareable"])"#;

impl Schema {
    pub(crate) fn subgraph_sdl(&self) -> &str {
        self.subgraph.get_or_init(|| {
            let (model, mut schema) = (&*self.model, (*self.described).clone());
            leave_out_own_parts(model, &mut schema);
            let common: Vec<Name> =
                schema.get_interface("_Node").iter().flat_map(|it| it.fields.keys()).cloned().collect();
            for (name, definition) in schema.types.iter_mut().filter(|(_, definition)| !definition.is_built_in()) {
                let ExtendedType::Object(object) = definition else { continue };
                match model.type_named(name) {
                    Some(id) => mark_entity(model, id, object.make_mut(), &common),
                    None if ["Query", "Mutation", "Subscription"].contains(&name.as_str()) => {}
                    None => object.make_mut().directives.push(shareable()),
                }
            }
            format!("{LINK}\n\n{schema}")
        })
    }
}

/// Leaves out what ranges over this gateway's types under a name that every gateway has, and what a router adds itself.
fn leave_out_own_parts(model: &Model, schema: &mut apollo_compiler::Schema) {
    let added = |space, name| model.fixed_name(space, name);
    let root_fields =
        [added(Space::Queries, "_search"), added(Space::Queries, "_viewer"), "_node", "_service", "_entities"];
    let is_left_out = |name: &Name| root_fields.contains(&name.as_str()) || (model.clients.relay && name == "node");
    let roots = schema.schema_definition.make_mut();
    for root in [&mut roots.query, &mut roots.subscription] {
        let Some(name) = root.as_ref().map(|root| root.name.clone()) else { continue };
        let Some(ExtendedType::Object(object)) = schema.types.get_mut(&name) else { continue };
        object.make_mut().fields.retain(|name, _| !is_left_out(name));
        if object.fields.is_empty() {
            schema.types.shift_remove(&name);
            *root = None;
        }
    }
    if let Some(ExtendedType::InputObject(conditions)) = schema.types.get_mut("_Node_where") {
        conditions.make_mut().fields.shift_remove(added(Space::Fields, "_as"));
    }
    for name in [added(Space::Types, "_As"), added(Space::Types, "_Hit"), "_Any", "_Entity", "_Service"] {
        schema.types.shift_remove(name);
    }
}

/// A type without root fields is only reached by links, so a router is told not to ask for it, and other
/// gateways may have it too.
fn mark_entity(model: &Model, id: TypeId, object: &mut ObjectType, common_fields: &[Name]) {
    let is_resolvable = model[id].has_root_fields;
    for key in std::iter::once("_id").chain(model.key_fields(id).map(|field| field.name.as_str())) {
        let unresolvable = (!is_resolvable).then(|| (name!("resolvable"), false.into()));
        object
            .directives
            .push(directive(name!("key"), [(name!("fields"), key.into())].into_iter().chain(unresolvable)));
    }
    if !is_resolvable {
        return object.directives.push(shareable());
    }
    for field in object.fields.values_mut().filter(|field| field.name != "_id" && common_fields.contains(&field.name)) {
        field.make_mut().directives.push(shareable());
    }
}

fn shareable() -> Directive {
    directive(name!("shareable"), [])
}

fn directive(name: Name, arguments: impl IntoIterator<Item = (Name, Value)>) -> Directive {
    let arguments = arguments.into_iter().map(|(name, value)| Node::new(Argument { name, value: Node::new(value) }));
    Directive { name, arguments: arguments.collect() }
}
