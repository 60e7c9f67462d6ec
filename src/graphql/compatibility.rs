//! The changes from an older schema that can break its clients.

use apollo_compiler::ast::{DirectiveLocation, InputValueDefinition, Type};
use apollo_compiler::collections::{IndexMap, IndexSet};
use apollo_compiler::diagnostic::ToCliReport;
use apollo_compiler::schema::{Component, ComponentName, ExtendedType, FieldDefinition};
use apollo_compiler::{Name, Node};

use super::{Schema, locate};
use crate::error::Error;
use crate::model::{Generated, TypeId};

type Described = apollo_compiler::Schema;

impl Schema {
    /// A sentence for each. `file` is where the SDL of the older schema came from.
    pub(crate) fn breaking_changes(&self, old_sdl: &str, file: &str) -> Result<Vec<String>, Error> {
        let old = parse(old_sdl, file)?;
        let mut changes = Changes(self.first_subtypes(&old));
        for (name, before) in old.types.iter().filter(|(_, before)| !before.is_built_in()) {
            match self.described.types.get(name) {
                Some(now) => changes.in_type(before, now),
                None => changes.0.push(format!("the type `{name}` is gone")),
            }
        }
        changes.in_directives(&old, &self.described);
        Ok(changes.0)
    }

    /// A type that had subtypes already is not named again: its clients know to ask for its interface.
    fn first_subtypes(&self, old: &Described) -> Vec<String> {
        let (model, implementers) = (&self.model, old.implementers_map());
        let gained = model.type_ids().filter_map(|id| {
            let name = &model[id].name;
            let (subtypes, same): (Vec<TypeId>, Vec<TypeId>) =
                model[id].possible.iter().partition(|&&other| model.is_strictly_below(other, id));
            let subtype = &model[*subtypes.first()?].name;
            let interface = model.style.name(Generated::Interface, name);
            let is_same = |object: &Name| same.iter().any(|&other| model[other].name == object.as_str());
            implementers.get(interface.as_str())?.objects.iter().all(is_same).then(|| {
                format!(
                    "the type `{name}` has gained its first subtype, `{subtype}`, whose instances `... on {name}` \
                     does not match; `... on {interface}` does"
                )
            })
        });
        gained.collect()
    }
}

fn parse(sdl: &str, file: &str) -> Result<Described, Error> {
    let advice = "--against takes what `shapegate schema` printed as SDL";
    let schema = Described::parse(sdl, file).map_err(|invalid| {
        let first = invalid.errors.iter().next();
        let line = first.as_ref().and_then(|fault| locate(fault.sources, fault.error.location()));
        let place = line.map_or_else(|| file.to_owned(), |location| format!("{file}:{}", location.line));
        Error::new(first.map(|fault| fault.error.to_string()).unwrap_or_default()).at(place).hint(advice)
    })?;
    match schema.schema_definition.query {
        Some(_) => Ok(schema),
        None => Err(Error::new("it has no type `Query`").at(file).hint(advice)),
    }
}

struct Changes(Vec<String>);

impl Changes {
    fn in_type(&mut self, before: &ExtendedType, now: &ExtendedType) {
        use ExtendedType::{Enum, InputObject, Interface, Object, Scalar, Union};

        let name = before.name();
        match (before, now) {
            (Object(before), Object(now)) => {
                self.lost(name, "no longer implements", &before.implements_interfaces, &now.implements_interfaces);
                self.in_fields(name, &before.fields, &now.fields);
            }
            (Interface(before), Interface(now)) => {
                self.lost(name, "no longer implements", &before.implements_interfaces, &now.implements_interfaces);
                self.in_fields(name, &before.fields, &now.fields);
            }
            (Union(before), Union(now)) => self.lost(name, "has lost the member", &before.members, &now.members),
            (Enum(before), Enum(now)) => {
                let lost = before.values.keys().filter(|value| !now.values.contains_key(*value));
                self.0.extend(lost.map(|value| format!("the enum value `{name}.{value}` is gone")));
            }
            (InputObject(before), InputObject(now)) => {
                let [before, now] =
                    [before, now].map(|it| Vec::from_iter(it.fields.values().map(|it| it.node.clone())));
                self.in_inputs(&before, &now, |field| format!("the input field `{name}.{field}`"));
            }
            (Scalar(_), Scalar(_)) => {}
            _ => self.0.push(format!("the type `{name}` was {} and is now {}", kind(before), kind(now))),
        }
    }

    fn lost(&mut self, name: &Name, how: &str, before: &IndexSet<ComponentName>, now: &IndexSet<ComponentName>) {
        self.0.extend(before.difference(now).map(|other| format!("the type `{name}` {how} `{}`", other.name)));
    }

    fn in_fields(
        &mut self,
        owner: &Name,
        before: &IndexMap<Name, Component<FieldDefinition>>,
        now: &IndexMap<Name, Component<FieldDefinition>>,
    ) {
        for (name, before) in before {
            let Some(now) = now.get(name) else {
                self.0.push(format!("the field `{owner}.{name}` is gone"));
                continue;
            };
            if !now.ty.is_assignable_to(&before.ty) {
                self.0.push(format!("the field `{owner}.{name}` was `{}` and is now `{}`", before.ty, now.ty));
            }
            self.in_inputs(&before.arguments, &now.arguments, |it| format!("the argument `{owner}.{name}({it}:)`"));
        }
    }

    fn in_inputs(
        &mut self,
        before: &[Node<InputValueDefinition>],
        now: &[Node<InputValueDefinition>],
        subject: impl Fn(&Name) -> String,
    ) {
        let by_name: IndexMap<&Name, _> = now.iter().map(|input| (&input.name, input)).collect();
        for before in before {
            let problem = match by_name.get(&before.name) {
                None => "is gone".to_owned(),
                Some(now) if !Type::is_assignable_to(&before.ty, &now.ty) => {
                    format!("was `{}` and is now `{}`", before.ty, now.ty)
                }
                Some(now) if before.default_value != now.default_value => "has another default".to_owned(),
                Some(_) => continue,
            };
            self.0.push(format!("{} {problem}", subject(&before.name)));
        }
        let required = now.iter().filter(|now| now.is_required() && before.iter().all(|it| it.name != now.name));
        self.0.extend(required.map(|input| format!("{} is new and required", subject(&input.name))));
    }

    /// Only those that an operation can hold matter.
    fn in_directives(&mut self, before: &Described, now: &Described) {
        use DirectiveLocation::{Field, FragmentSpread, InlineFragment, Mutation, Query, Subscription};

        for (name, before) in before.directive_definitions.iter().filter(|(_, it)| !it.is_built_in()) {
            let in_operations = [Query, Mutation, Subscription, Field, FragmentSpread, InlineFragment];
            match now.directive_definitions.get(name) {
                _ if !before.locations.iter().any(|location| in_operations.contains(location)) => {}
                Some(now) => self.in_inputs(&before.arguments, &now.arguments, |it| format!("`@{name}({it}:)`")),
                None => self.0.push(format!("the directive `@{name}` is gone")),
            }
        }
    }
}

fn kind(definition: &ExtendedType) -> &'static str {
    match definition {
        ExtendedType::Scalar(_) => "a scalar",
        ExtendedType::Object(_) => "an object",
        ExtendedType::Interface(_) => "an interface",
        ExtendedType::Union(_) => "a union",
        ExtendedType::Enum(_) => "an enum",
        ExtendedType::InputObject(_) => "an input",
    }
}
