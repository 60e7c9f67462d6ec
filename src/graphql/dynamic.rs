//! The description as the types of an async-graphql dynamic schema.

use apollo_compiler::schema::{self, ExtendedType, FieldDefinition, InputValueDefinition};
use async_graphql::dynamic::{
    Directive, Enum, EnumItem, Field, FieldFuture, InputObject, InputValue, Interface, InterfaceField, Object,
    ResolverContext, Scalar, SchemaBuilder, Type, TypeRef, Union,
};

use super::Schema;
use super::introspection::deprecation;

/// async-graphql's builders have the same methods but no trait in common.
macro_rules! described {
    ($builder:expr, $definition:expr) => {
        match &$definition.description {
            Some(description) => $builder.description(description.as_str()),
            None => $builder,
        }
    };
}

macro_rules! deprecated {
    ($builder:expr, $definition:expr) => {
        match deprecation(&$definition.directives) {
            Some(reason) => described!($builder, $definition).deprecation(Some(reason)),
            None => described!($builder, $definition),
        }
    };
}

impl Schema {
    /// Its resolvers fail: the caller adds an extension that answers whole requests.
    pub(crate) fn dynamic_types(&self) -> SchemaBuilder {
        let mutation = self.described.schema_definition.mutation.as_ref().map(|name| name.as_str());
        let mut builder = async_graphql::dynamic::Schema::build("Query", mutation, None);
        if self.options.no_introspection {
            builder = builder.disable_introspection();
        }
        let own = self.described.types.values().filter(|it| !it.is_built_in() && it.name() != "Subscription");
        own.map(named_type).fold(builder, SchemaBuilder::register)
    }
}

fn named_type(definition: &ExtendedType) -> Type {
    let name = definition.name().as_str();
    match definition {
        ExtendedType::Scalar(scalar) => described!(Scalar::new(name), scalar).into(),
        ExtendedType::Object(object) => {
            let built = described!(Object::new(name), object);
            let built = object.implements_interfaces.iter().map(|it| it.as_str()).fold(built, Object::implement);
            let built = object.directives.iter().map(|it| directive(it)).fold(built, Object::directive);
            object.fields.values().map(|it| object_field(it)).fold(built, Object::field).into()
        }
        ExtendedType::Interface(interface) => {
            let built = described!(Interface::new(name), interface);
            let built = interface.implements_interfaces.iter().map(|it| it.as_str()).fold(built, Interface::implement);
            interface.fields.values().map(|it| interface_field(it)).fold(built, Interface::field).into()
        }
        ExtendedType::Union(union) => {
            let members = union.members.iter().map(|member| member.as_str());
            members.fold(described!(Union::new(name), union), Union::possible_type).into()
        }
        ExtendedType::Enum(enumeration) => {
            let members = enumeration.values.values().map(|it| deprecated!(EnumItem::new(it.value.as_str()), it));
            described!(Enum::new(name), enumeration).items(members).into()
        }
        ExtendedType::InputObject(object) => {
            let fields = object.fields.values().map(|it| input(it));
            fields.fold(described!(InputObject::new(name), object), InputObject::field).into()
        }
    }
}

fn object_field(field: &FieldDefinition) -> Field {
    let built = deprecated!(Field::new(field.name.as_str(), reference(&field.ty), unresolved), field);
    let built = field
        .directives
        .iter()
        .filter(|it| it.name != "deprecated")
        .map(|it| directive(it))
        .fold(built, Field::directive);
    field.arguments.iter().map(|it| input(it)).fold(built, Field::argument)
}

fn unresolved(_: ResolverContext<'_>) -> FieldFuture<'_> {
    FieldFuture::new(async { Err::<Option<async_graphql::Value>, _>("the gateway answers whole requests only".into()) })
}

fn interface_field(field: &FieldDefinition) -> InterfaceField {
    let built = deprecated!(InterfaceField::new(field.name.as_str(), reference(&field.ty)), field);
    field.arguments.iter().map(|it| input(it)).fold(built, InterfaceField::argument)
}

fn input(input: &InputValueDefinition) -> InputValue {
    let built = described!(InputValue::new(input.name.as_str(), reference(&input.ty)), input);
    // Our only defaults are whole numbers.
    input.default_value.iter().filter_map(|value| value.to_i32()).fold(built, InputValue::default_value)
}

fn reference(ty: &schema::Type) -> TypeRef {
    let nullable = match ty.is_list() {
        true => TypeRef::List(reference(ty.item_type()).into()),
        false => TypeRef::named(ty.inner_named_type().as_str()),
    };
    if ty.is_non_null() { TypeRef::NonNull(nullable.into()) } else { nullable }
}

fn directive(applied: &schema::Directive) -> Directive {
    let built = Directive::new(applied.name.as_str());
    applied.arguments.iter().fold(built, |built, it| built.argument(it.name.as_str(), strings(&it.value)))
}

/// Our directives take a string or a list of them.
fn strings(value: &schema::Value) -> async_graphql::Value {
    match value.as_list() {
        Some(items) => items.iter().map(|item| strings(item)).collect(),
        None => value.as_str().map(Into::into).unwrap_or_default(),
    }
}
