//! Answers `__schema` and `__type` from the description, writing JSON as it goes.
//!
//! apollo-compiler's executor builds the answer as a tree, which for a big vocabulary takes gigabytes, and it cannot
//! be stopped at a size.

use std::collections::BTreeMap;

use apollo_compiler::collections::HashMap;
use apollo_compiler::executable::{Field, Operation, SelectionSet};
use apollo_compiler::schema::{
    DirectiveDefinition, EnumValueDefinition, ExtendedType, FieldDefinition, Implementers, InputValueDefinition, Type,
};
use apollo_compiler::{ExecutableDocument, Name, Node};

use super::{JsonMap, Schema, collect_fields};
use crate::error::{Code, RequestError};
use crate::limits::Deadline;

/// The bytes that any answer may take, however small the schema.
const LEAST_BUDGET: usize = 8_000_000;
/// More than the standard query takes for a type, field, argument or member, its name and description aside.
const BYTES_PER_ELEMENT: usize = 500;
const BYTES_A_CHECK: usize = 64 << 10;

/// What introspection has to know of the schema as a whole.
pub(super) struct Overview {
    implementers: HashMap<Name, Implementers>,
    /// The bytes past which an answer must be repeating itself.
    budget: usize,
}

impl Overview {
    fn new(schema: &apollo_compiler::Schema) -> Self {
        let element = |name: &Name, about: Option<&Node<str>>| {
            BYTES_PER_ELEMENT + 2 * name.len() + 2 * about.map_or(0, |text| text.len())
        };
        let input = |input: &InputValueDefinition| element(&input.name, input.description.as_ref());
        let field = |field: &FieldDefinition| {
            element(&field.name, field.description.as_ref()) + field.arguments.iter().map(|it| input(it)).sum::<usize>()
        };
        let members = |definition: &ExtendedType| -> usize {
            match definition {
                ExtendedType::Object(object) => {
                    let fields: usize = object.fields.values().map(|it| field(it)).sum();
                    fields + object.implements_interfaces.len() * BYTES_PER_ELEMENT
                }
                ExtendedType::Interface(interface) => interface.fields.values().map(|it| field(it)).sum(),
                ExtendedType::InputObject(object) => object.fields.values().map(|it| input(it)).sum(),
                ExtendedType::Union(union) => union.members.len() * BYTES_PER_ELEMENT,
                ExtendedType::Enum(enumeration) => enumeration.values.len() * BYTES_PER_ELEMENT,
                ExtendedType::Scalar(_) => 0,
            }
        };
        let whole: usize = schema.types.values().map(|it| element(it.name(), it.description()) + members(it)).sum();
        Self { implementers: schema.implementers_map(), budget: LEAST_BUDGET + whole }
    }
}

impl Schema {
    /// The whole response to the standard introspection query.
    pub(crate) fn introspection(&self) -> String {
        let document = ExecutableDocument::parse(&self.described, include_str!("introspection.graphql"), "standard");
        let document = document.unwrap_or_else(|invalid| invalid.partial);
        let answers = document
            .operations
            .iter()
            .flat_map(|it| self.introspect_within(None, &document, it, &JsonMap::new(), &Deadline::never()));
        answers.flatten().map(|(key, json)| format!(r#"{{"data":{{"{key}":{json}}}}}"#)).collect()
    }

    /// The JSON text of the operation's `__schema` and `__type` fields, by response key.
    pub(crate) fn introspect(
        &self,
        document: &ExecutableDocument,
        operation: &Operation,
        variables: &JsonMap,
        deadline: &Deadline,
    ) -> Result<BTreeMap<String, String>, RequestError> {
        deadline.before_long_work()?;
        self.introspect_within(Some(self.overview().budget), document, operation, variables, deadline)
    }

    fn overview(&self) -> &Overview {
        self.overview.get_or_init(|| Overview::new(&self.described))
    }

    fn introspect_within(
        &self,
        budget: Option<usize>,
        document: &ExecutableDocument,
        operation: &Operation,
        variables: &JsonMap,
        deadline: &Deadline,
    ) -> Result<BTreeMap<String, String>, RequestError> {
        let mut answers = BTreeMap::new();
        let (implementers, budget) = (&self.overview().implementers, budget.unwrap_or(usize::MAX));
        let mut writer = AnswerWriter {
            schema: &self.described,
            implementers,
            json: Vec::new(),
            budget,
            deadline,
            taken: 0,
            checked: 0,
        };
        for AskedField { key, field, below, .. } in collect(document, &[&operation.selection_set], variables) {
            let root = match field.name.as_str() {
                "__schema" => Some(Meta::Schema),
                "__type" => {
                    let arguments = self.coerce_arguments(field, variables)?;
                    arguments.get("name").and_then(|name| name.as_str()).and_then(|name| writer.named(name))
                }
                _ => continue,
            };
            writer.nullable(root, &below).map_err(|Stopped| {
                if let Err(error) = deadline.check() {
                    return error;
                }
                let message = "the introspection query asks for more than the whole schema; ask for each type once";
                RequestError::new(Code::LimitExceeded, message)
                    .located(super::locate(&document.sources, field.name.location()))
            })?;
            answers.insert(key.to_owned(), writer.take());
        }
        Ok(answers)
    }
}

/// A response key, with the fields that share it merged.
struct AskedField<'d> {
    key: &'d str,
    field: &'d Field,
    below: Vec<AskedField<'d>>,
    includes_deprecated: bool,
}

/// `Query` and the introspection types are objects that implement nothing, so every valid fragment applies.
fn collect<'d>(
    document: &'d ExecutableDocument,
    sets: &[&'d SelectionSet],
    variables: &JsonMap,
) -> Vec<AskedField<'d>> {
    let asked = collect_fields(document, variables, sets, &mut |_| true).into_iter().map(|merged| {
        let is_meta = merged.first.selection_set.ty.starts_with("__");
        let below = if is_meta { collect(document, &merged.selection_sets(), variables) } else { Vec::new() };
        let includes_deprecated = merged.first.specified_argument_by_name("includeDeprecated").is_some_and(|given| {
            let variable = given.as_variable().and_then(|name| variables.get(name.as_str())?.as_bool());
            given.to_bool().or(variable) == Some(true)
        });
        AskedField { key: merged.key(), field: merged.first, below, includes_deprecated }
    });
    asked.collect()
}

/// A value of one of the introspection types.
#[derive(Clone, Copy)]
enum Meta<'s> {
    Schema,
    Named(&'s ExtendedType),
    /// A list of this.
    List(&'s Type),
    /// This type, which is non-null.
    NonNull(&'s Type),
    Field(&'s FieldDefinition),
    Input(&'s InputValueDefinition),
    Member(&'s EnumValueDefinition),
    Directive(&'s DirectiveDefinition),
}

/// The reason, if the directives hold `@deprecated`.
pub(super) fn deprecation(directives: &apollo_compiler::ast::DirectiveList) -> Option<&str> {
    let reason = directives.get("deprecated")?.specified_argument_by_name("reason");
    Some(reason.and_then(|reason| reason.as_str()).unwrap_or("No longer supported"))
}

/// The answer is over its budget, or the deadline has stopped it.
struct Stopped;

struct AnswerWriter<'s> {
    schema: &'s apollo_compiler::Schema,
    implementers: &'s HashMap<Name, Implementers>,
    json: Vec<u8>,
    budget: usize,
    deadline: &'s Deadline,
    /// The bytes of the earlier root fields.
    taken: usize,
    /// How many bytes there were when the deadline was last checked.
    checked: usize,
}

impl<'s> AnswerWriter<'s> {
    fn take(&mut self) -> String {
        self.taken += self.json.len();
        String::from_utf8(std::mem::take(&mut self.json)).unwrap_or_default()
    }

    fn named(&self, name: &str) -> Option<Meta<'s>> {
        self.schema.types.get(name).map(Meta::Named)
    }

    fn reference(&self, ty: &'s Type) -> Option<Meta<'s>> {
        if ty.is_non_null() { Some(Meta::NonNull(ty)) } else { self.without_non_null(ty) }
    }

    fn without_non_null(&self, ty: &'s Type) -> Option<Meta<'s>> {
        if ty.is_list() { Some(Meta::List(ty.item_type())) } else { self.named(ty.inner_named_type()) }
    }

    fn object(&mut self, object: Meta<'s>, asked: &[AskedField<'_>]) -> Result<(), Stopped> {
        self.json.push(b'{');
        for (index, field) in asked.iter().enumerate() {
            self.json.extend_from_slice(if index == 0 { b"\"" } else { b",\"" });
            self.json.extend_from_slice(field.key.as_bytes());
            self.json.extend_from_slice(b"\":");
            self.field(object, field)?;
            self.check()?;
        }
        self.json.push(b'}');
        self.check()
    }

    fn check(&mut self) -> Result<(), Stopped> {
        let bytes = self.taken + self.json.len();
        if bytes >= self.checked + BYTES_A_CHECK {
            self.checked = bytes;
            // The response will hold a copy.
            self.deadline.check_writing(0, 2 * bytes).map_err(|_| Stopped)?;
        }
        if bytes > self.budget { Err(Stopped) } else { Ok(()) }
    }

    fn field(&mut self, object: Meta<'s>, asked: &AskedField<'_>) -> Result<(), Stopped> {
        let (schema, name, below) = (self.schema, asked.field.name.as_str(), &asked.below[..]);
        let root =
            |name: &Option<_>| name.as_ref().and_then(|name: &apollo_compiler::schema::ComponentName| self.named(name));
        match (object, name) {
            (_, "__typename") => self.leaf(object.heading().0),
            (_, "name") => self.leaf(object.heading().1),
            (_, "description") => self.leaf(object.heading().2.map(Node::as_str)),
            (_, "kind") => self.leaf(object.kind()),
            (_, "isDeprecated") => self.leaf(object.deprecation().is_some()),
            (_, "deprecationReason") => self.leaf(object.deprecation()),
            // Nothing in our schemas is repeatable, and no input object is `@oneOf`.
            (_, "isRepeatable") | (Meta::Named(ExtendedType::InputObject(_)), "isOneOf") => self.leaf(false),
            (Meta::Schema, "types") => self.list(schema.types.values().map(Meta::Named), below),
            (Meta::Schema, "directives") => {
                self.list(schema.directive_definitions.values().map(|it| Meta::Directive(it)), below)
            }
            (Meta::Schema, "queryType") => self.nullable(root(&schema.schema_definition.query), below),
            (Meta::Schema, "mutationType") => self.nullable(root(&schema.schema_definition.mutation), below),
            (Meta::Schema, "subscriptionType") => self.nullable(root(&schema.schema_definition.subscription), below),
            (Meta::Named(definition), _) => self.members(definition, asked),
            (Meta::List(item), "ofType") => self.nullable(self.reference(item), below),
            (Meta::NonNull(ty), "ofType") => self.nullable(self.without_non_null(ty), below),
            (Meta::Field(field), "type") => self.nullable(self.reference(&field.ty), below),
            (Meta::Input(input), "type") => self.nullable(self.reference(&input.ty), below),
            (
                Meta::Field(FieldDefinition { arguments, .. }) | Meta::Directive(DirectiveDefinition { arguments, .. }),
                "args",
            ) => self.list(arguments.iter().map(|it| Meta::Input(it)), below),
            (Meta::Input(input), "defaultValue") => self.leaf(input.default_value.as_ref().map(Node::to_string)),
            (Meta::Directive(directive), "locations") => {
                self.leaf(directive.locations.iter().map(|location| location.name()).collect::<Vec<_>>())
            }
            _ => self.leaf(()),
        }
    }

    fn members(&mut self, definition: &'s ExtendedType, asked: &AskedField<'_>) -> Result<(), Stopped> {
        use ExtendedType::{Enum, InputObject, Interface, Object, Union};

        let below = &asked.below[..];
        let is_listed = |member: &Meta<'s>| asked.includes_deprecated || member.deprecation().is_none();
        match (definition, asked.field.name.as_str()) {
            (Object(object), "fields") => {
                self.list(object.fields.values().map(|it| Meta::Field(it)).filter(is_listed), below)
            }
            (Interface(interface), "fields") => {
                self.list(interface.fields.values().map(|it| Meta::Field(it)).filter(is_listed), below)
            }
            (Object(object), "interfaces") => self.types(object.implements_interfaces.iter().map(|it| &it.name), below),
            (Interface(interface), "interfaces") => {
                self.types(interface.implements_interfaces.iter().map(|it| &it.name), below)
            }
            (Interface(interface), "possibleTypes") => {
                self.types(self.implementers.get(&interface.name).into_iter().flat_map(|it| &it.objects), below)
            }
            (Union(union), "possibleTypes") => self.types(union.members.iter().map(|it| &it.name), below),
            (Enum(members), "enumValues") => {
                self.list(members.values.values().map(|it| Meta::Member(it)).filter(is_listed), below)
            }
            (InputObject(object), "inputFields") => self.list(object.fields.values().map(|it| Meta::Input(it)), below),
            _ => self.leaf(()),
        }
    }

    fn types(&mut self, names: impl Iterator<Item = &'s Name>, below: &[AskedField<'_>]) -> Result<(), Stopped> {
        let types = &self.schema.types;
        self.list(names.filter_map(|name| types.get(name)).map(Meta::Named), below)
    }

    fn list(&mut self, items: impl Iterator<Item = Meta<'s>>, below: &[AskedField<'_>]) -> Result<(), Stopped> {
        self.json.push(b'[');
        for (index, item) in items.enumerate() {
            if index > 0 {
                self.json.push(b',');
            }
            self.object(item, below)?;
        }
        self.json.push(b']');
        Ok(())
    }

    fn nullable(&mut self, object: Option<Meta<'s>>, below: &[AskedField<'_>]) -> Result<(), Stopped> {
        match object {
            Some(object) => self.object(object, below),
            None => self.leaf(()),
        }
    }

    fn leaf(&mut self, value: impl serde::Serialize) -> Result<(), Stopped> {
        // Strings, booleans and nulls cannot fail to be written to memory.
        serde_json::to_writer(&mut self.json, &value).map_err(|_| Stopped)
    }
}

impl<'s> Meta<'s> {
    fn deprecation(self) -> Option<&'s str> {
        match self {
            Self::Field(FieldDefinition { directives, .. }) | Self::Member(EnumValueDefinition { directives, .. }) => {
                deprecation(directives)
            }
            _ => None,
        }
    }

    /// Its `__typename`, `name` and `description`.
    fn heading(self) -> (&'static str, Option<&'s str>, Option<&'s Node<str>>) {
        match self {
            Self::Schema => ("__Schema", None, None),
            Self::Named(definition) => ("__Type", Some(definition.name()), definition.description()),
            Self::List(_) | Self::NonNull(_) => ("__Type", None, None),
            Self::Field(field) => ("__Field", Some(&field.name), field.description.as_ref()),
            Self::Input(input) => ("__InputValue", Some(&input.name), input.description.as_ref()),
            Self::Member(member) => ("__EnumValue", Some(&member.value), member.description.as_ref()),
            Self::Directive(directive) => ("__Directive", Some(&directive.name), directive.description.as_ref()),
        }
    }

    fn kind(self) -> Option<&'static str> {
        Some(match self {
            Self::Named(ExtendedType::Scalar(_)) => "SCALAR",
            Self::Named(ExtendedType::Object(_)) => "OBJECT",
            Self::Named(ExtendedType::Interface(_)) => "INTERFACE",
            Self::Named(ExtendedType::Union(_)) => "UNION",
            Self::Named(ExtendedType::Enum(_)) => "ENUM",
            Self::Named(ExtendedType::InputObject(_)) => "INPUT_OBJECT",
            Self::List(_) => "LIST",
            Self::NonNull(_) => "NON_NULL",
            _ => return None,
        })
    }
}
