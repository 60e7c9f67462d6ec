//! Short ways to write apollo-compiler's definitions. An empty description stands for none.

use apollo_compiler::schema::{
    Component, ComponentName, Directive, EnumType, EnumValueDefinition, ExtendedType, FieldDefinition, InputObjectType,
    InputValueDefinition, InterfaceType, ObjectType, Type,
};
use apollo_compiler::{Name, Node};

pub(super) fn description(text: &str) -> Option<Node<str>> {
    (!text.is_empty()).then(|| text.into())
}

/// `[X!]`
pub(super) fn list_of(item: Type) -> Type {
    item.non_null().list()
}

pub(super) fn field(
    name: &str,
    ty: Type,
    arguments: Vec<Node<InputValueDefinition>>,
    about: &str,
) -> Component<FieldDefinition> {
    let name = Name::new_unchecked(name);
    FieldDefinition { description: description(about), name, arguments, ty, directives: Default::default() }.into()
}

/// An argument, or a field of an input object.
pub(super) fn input(name: &str, ty: Type, about: &str) -> Node<InputValueDefinition> {
    Node::new(InputValueDefinition {
        description: description(about),
        name: Name::new_unchecked(name),
        ty: ty.into(),
        default_value: None,
        directives: Default::default(),
    })
}

pub(super) fn object(name: Name, about: &str, fields: Vec<Component<FieldDefinition>>) -> ExtendedType {
    implementing_object(name, about, Vec::new(), Vec::new(), fields)
}

pub(super) fn implementing_object(
    name: Name,
    about: &str,
    interfaces: Vec<Name>,
    directives: Vec<Node<Directive>>,
    fields: Vec<Component<FieldDefinition>>,
) -> ExtendedType {
    ExtendedType::from(ObjectType {
        description: description(about),
        name,
        implements_interfaces: interfaces.into_iter().map(ComponentName::from).collect(),
        directives: directives.into_iter().collect(),
        fields: fields.into_iter().map(|field| (field.name.clone(), field)).collect(),
    })
}

pub(super) fn interface(
    name: Name,
    about: &str,
    parent: Option<Name>,
    fields: Vec<Component<FieldDefinition>>,
) -> ExtendedType {
    ExtendedType::from(InterfaceType {
        description: description(about),
        name,
        implements_interfaces: parent.into_iter().map(ComponentName::from).collect(),
        directives: Default::default(),
        fields: fields.into_iter().map(|field| (field.name.clone(), field)).collect(),
    })
}

pub(super) fn input_object(name: Name, about: &str, fields: Vec<Node<InputValueDefinition>>) -> ExtendedType {
    ExtendedType::from(InputObjectType {
        description: description(about),
        name,
        directives: Default::default(),
        fields: fields.into_iter().map(|field| (field.name.clone(), field.into())).collect(),
    })
}

/// Each member is a name and a description.
pub(super) fn enumeration<'a>(
    name: Name,
    about: &str,
    members: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> ExtendedType {
    let values = members.into_iter().map(|(member, about)| {
        let value = Name::new_unchecked(member);
        let definition = EnumValueDefinition {
            description: description(about),
            value: value.clone(),
            directives: Default::default(),
        };
        (value, definition.into())
    });
    EnumType { description: description(about), name, directives: Default::default(), values: values.collect() }.into()
}
