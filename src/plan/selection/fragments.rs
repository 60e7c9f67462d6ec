//! The types that a link may return, and which of them a selection's fragments tell apart.

use std::borrow::Cow;

use apollo_compiler::ast::Value;
use apollo_compiler::executable::SelectionSet;

use crate::model::{ChoiceId, ChoiceKind, FieldId, Generated, Link, Model, TypeId};
use crate::plan::{Planned, Planner, sorted};

/// An object type.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Concrete {
    Type(TypeId),
    Resource,
    Literal,
}

impl Concrete {
    pub(crate) fn type_id(self) -> Option<TypeId> {
        match self {
            Self::Type(id) => Some(id),
            Self::Resource | Self::Literal => None,
        }
    }

    pub(crate) fn name(self, model: &Model) -> &str {
        match self {
            Self::Type(id) => &model[id].name,
            Self::Resource => "_Resource",
            Self::Literal => "_Literal",
        }
    }
}

/// What follows `on` in a fragment.
#[derive(Clone, Copy)]
enum TypeCondition {
    Object(Concrete),
    Interface(TypeId),
    Choice(ChoiceId),
    Node,
    /// `_Entity`
    AnyPublished,
}

impl TypeCondition {
    fn named(model: &Model, name: &str) -> Option<Self> {
        let interface = || model.type_named(model.style.base(Generated::Interface, name)?);
        let choice = || model.choices.iter().position(|choice| choice.name == name).map(ChoiceId);
        match name {
            "_Node" => Some(Self::Node),
            "Node" if model.clients.relay => Some(Self::Node),
            "_Entity" if model.clients.federation => Some(Self::AnyPublished),
            "_Resource" => Some(Self::Object(Concrete::Resource)),
            "_Literal" => Some(Self::Object(Concrete::Literal)),
            _ => (model.type_named(name).map(|id| Self::Object(Concrete::Type(id))))
                .or_else(|| interface().map(Self::Interface))
                .or_else(|| choice().map(Self::Choice)),
        }
    }

    fn applies(self, model: &Model, concrete: Concrete) -> bool {
        match (self, concrete) {
            (Self::Object(object), _) => object == concrete,
            (Self::AnyPublished, _) => concrete.type_id().is_some(),
            (Self::Node, _) => concrete != Concrete::Literal,
            (Self::Interface(interface), Concrete::Type(id)) => model[id].implements.binary_search(&interface).is_ok(),
            (Self::Interface(_), _) => false,
            (Self::Choice(choice), Concrete::Type(id)) => model[choice].possible.binary_search(&id).is_ok(),
            (Self::Choice(choice), _) => match model[choice].kind {
                ChoiceKind::Union { allows_literals } => allows_literals || concrete == Concrete::Resource,
                ChoiceKind::Interface { .. } => false,
            },
        }
    }
}

/// What in a selection can make one type's objects differ from another's.
pub(super) struct Distinctions<'a> {
    conditions: Vec<(&'a str, TypeCondition)>,
    /// The fields that `_literals` names.
    literal_fields: Vec<&'a str>,
}

/// Types with equal signatures share a variant.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Signature {
    is_literal: bool,
    shows_id: bool,
    templated: Option<TypeId>,
    conditions: Vec<bool>,
    literal_fields: Vec<Option<FieldId>>,
}

impl Distinctions<'_> {
    pub(super) fn applies(&self, model: &Model, name: &str, concrete: Concrete) -> bool {
        self.conditions.iter().any(|(known, on)| *known == name && on.applies(model, concrete))
    }

    pub(super) fn signature(&self, model: &Model, concrete: Concrete) -> Signature {
        let id = concrete.type_id();
        let own_field = |name: &&str| model.field_named(&model[id?].fields, name);
        Signature {
            is_literal: concrete == Concrete::Literal,
            shows_id: id.is_some_and(|id| model[id].shows_id),
            templated: id.filter(|&id| model[id].template.is_some()),
            conditions: self.conditions.iter().map(|(_, on)| on.applies(model, concrete)).collect(),
            literal_fields: self.literal_fields.iter().map(own_field).collect(),
        }
    }

    /// A type that a fragment names comes first, then one whose interface it names, then one that inherits that.
    pub(super) fn preference(&self, model: &Model, concrete: Concrete) -> u8 {
        let ranks = self.conditions.iter().filter(|(_, on)| on.applies(model, concrete)).map(|(_, on)| match *on {
            TypeCondition::Object(_) => 0,
            TypeCondition::Interface(id) if Concrete::Type(id) == concrete => 1,
            TypeCondition::Interface(_) => 2,
            TypeCondition::Choice(_) | TypeCondition::Node | TypeCondition::AnyPublished => 3,
        });
        ranks.min().unwrap_or(3)
    }
}

impl<'a> Planner<'a> {
    pub(super) fn distinctions(&mut self, sets: &[&'a SelectionSet]) -> Planned<Distinctions<'a>> {
        let mut conditions: Vec<(&'a str, TypeCondition)> = Vec::new();
        let fields = self.fields(sets, &mut |name| {
            if conditions.iter().all(|(known, _)| *known != name) {
                conditions.extend(TypeCondition::named(self.model, name).map(|on| (name, on)));
            }
            true
        });
        self.spend(conditions.len())?;
        let asked = fields.iter().flat_map(|merged| merged.fields()).filter(|field| field.name == "_literals");
        let named = asked.filter_map(|field| match field.specified_argument_by_name("field")?.as_ref() {
            Value::Variable(variable) => self.inputs.variables.get(variable.as_str())?.as_str(),
            literal => literal.as_str(),
        });
        Ok(Distinctions { conditions, literal_fields: sorted(named) })
    }

    /// The types that `link` may return, by name, and the one for a resource that has none of them.
    pub(in crate::plan) fn possible(&self, link: Option<Link>) -> (Vec<Concrete>, Concrete) {
        let Some(link) = link else { return (vec![Concrete::Literal], Concrete::Literal) };
        let fallback = match link {
            Link::Type(id) => Concrete::Type(id),
            Link::Choice(id) => match self.model[id].kind {
                ChoiceKind::Interface { fallback, .. } => Concrete::Type(fallback),
                ChoiceKind::Union { .. } => Concrete::Resource,
            },
            Link::Node | Link::Resource => Concrete::Resource,
        };
        let mut possible: Vec<Concrete> = self.possible_types(link).iter().copied().map(Concrete::Type).collect();
        possible.extend((fallback == Concrete::Resource).then_some(Concrete::Resource));
        possible.extend(self.allows_literals(link).then_some(Concrete::Literal));
        (possible, fallback)
    }

    pub(in crate::plan) fn possible_types(&self, link: Link) -> Cow<'a, [TypeId]> {
        match link {
            Link::Type(id) => Cow::Borrowed(&self.model[id].possible),
            Link::Choice(id) => Cow::Borrowed(&self.model[id].possible),
            Link::Node => self.model.type_ids().collect(),
            Link::Resource => Cow::Borrowed(&[]),
        }
    }

    pub(in crate::plan) fn allows_literals(&self, link: Link) -> bool {
        matches!(link, Link::Choice(id) if matches!(self.model[id].kind, ChoiceKind::Union { allows_literals: true }))
    }
}
