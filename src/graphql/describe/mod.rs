//! Describes a model's types as an apollo-compiler schema.
//!
//! A generated type is defined when something refers to it, so the schema holds all that it needs and no more.
//! A field is defined once and shared by the types that have it.

mod browsing;
mod clients;
mod definitions;
mod directives;
mod inputs;
mod mutations;
mod outputs;
mod roots;
mod statements;

use std::collections::{BTreeMap, HashMap};

use apollo_compiler::schema::{Component, ExtendedType, FieldDefinition, InputValueDefinition, Type};
use apollo_compiler::{Name, Node, Schema, ty};

use self::clients::ClientPart;
use self::definitions::{field, input};
use super::SchemaOptions;
use crate::literal::Scalar;
use crate::model::{ChoiceId, ChoiceKind, FieldId, Generated, Leaf, Link, Model, Space, TypeId};

/// A named type of the schema. They are printed in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part<'m> {
    Query,
    Mutation,
    Subscription,
    /// `Generated::Object`, `Generated::Hit`, or one of `Generated::TYPES`.
    Of(TypeId, Generated),
    Choice(ChoiceId),
    /// By its place among the model's annotated fields.
    Statement(usize),
    Leaf(LeafType<'m>),
    Filter(LeafType<'m>),
    Node,
    Resource,
    Literal,
    PageInfo,
    Order,
    CountOrderBy,
    NodeWhere,
    ValueWhere,
    NodeInput,
    Hit,
    Search,
    As,
    Period,
    Client(ClientPart),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum LeafType<'m> {
    /// An enum or a `graphql:ScalarType`, by name.
    Declared(&'m str),
    Scalar(Scalar),
}

struct Describer<'m> {
    model: &'m Model,
    options: &'m SchemaOptions,
    /// Every part that something has referred to.
    names: BTreeMap<Part<'m>, Name>,
    undefined: Vec<Part<'m>>,
    declared: HashMap<&'m str, &'m Leaf>,
    /// The `_OutputType` interfaces that each type implements.
    choices: HashMap<TypeId, Vec<ChoiceId>>,
    outputs: HashMap<(Generated, FieldId), Vec<Component<FieldDefinition>>>,
    inputs: HashMap<(Generated, FieldId), Vec<Node<InputValueDefinition>>>,
    node_fields: Vec<Component<FieldDefinition>>,
}

pub(super) fn describe(model: &Model, options: &SchemaOptions) -> Schema {
    let mut describer = Describer::new(model, options);
    let mut schema = Schema::new();
    let roots = schema.schema_definition.make_mut();
    roots.query = Some(describer.name(Part::Query).into());
    let is_written = |id| Generated::MUTATIONS.into_iter().any(|kind| options.has_mutation(id, kind));
    if model.type_ids().any(|id| model[id].has_root_fields && is_written(id)) {
        roots.mutation = Some(describer.name(Part::Mutation).into());
    }
    roots.subscription = model.clients.subscriptions.then(|| describer.name(Part::Subscription).into());
    for id in model.type_ids() {
        describer.name(Part::Of(id, Generated::Object));
    }

    let mut defined = BTreeMap::new();
    while let Some(part) = describer.undefined.pop() {
        let Some(mut definition) = describer.define(part) else { continue };
        describer.implement_relay_node(&mut definition);
        defined.insert(part, definition);
    }
    // The specification leaves out a built-in scalar that nothing uses.
    for scalar in [Scalar::Int, Scalar::Float] {
        if !describer.names.contains_key(&Part::Leaf(LeafType::Scalar(scalar))) {
            schema.types.shift_remove(scalar.name());
        }
    }
    schema.types.extend(defined.into_values().map(|definition| (definition.name().clone(), definition)));
    directives::define(&mut schema, model, options);
    extend_introspection(&mut schema);
    schema
}

/// Only the `where` types of these links and all that they refer to, and which type each link has.
pub(super) fn filters(model: &Model, links: &[Link]) -> (Schema, foldhash::HashMap<Link, Type>) {
    let options = SchemaOptions::default();
    let (mut describer, mut schema) = (Describer::new(model, &options), Schema::new());
    let types = links.iter().map(|&link| (link, describer.link_conditions(link))).collect();
    while let Some(part) = describer.undefined.pop() {
        schema.types.extend(describer.define(part).map(|definition| (definition.name().clone(), definition)));
    }
    (schema, types)
}

/// Adds what newer specifications have and apollo-compiler lacks, since graphql-js has options that ask for it.
fn extend_introspection(schema: &mut Schema) {
    let mut add = |type_name: &str, field: Component<FieldDefinition>| {
        if let Some(ExtendedType::Object(meta)) = schema.types.get_mut(type_name) {
            meta.make_mut().fields.insert(field.name.clone(), field);
        }
    };
    add("__Type", field("isOneOf", ty!(Boolean), Vec::new(), ""));
    add("__Directive", field("isDeprecated", ty!(Boolean!), Vec::new(), ""));
    add("__Directive", field("deprecationReason", ty!(String), Vec::new(), ""));
    let mut include_deprecated = input("includeDeprecated", ty!(Boolean), "");
    include_deprecated.make_mut().default_value = Some(Node::new(false.into()));
    add("__Schema", field("directives", ty!([__Directive!]!), vec![include_deprecated], ""));
}

impl<'m> Describer<'m> {
    fn new(model: &'m Model, options: &'m SchemaOptions) -> Self {
        let mut choices: HashMap<TypeId, Vec<ChoiceId>> = HashMap::new();
        for (index, choice) in model.choices.iter().enumerate() {
            if matches!(choice.kind, ChoiceKind::Interface { .. }) {
                choice.possible.iter().for_each(|&member| choices.entry(member).or_default().push(ChoiceId(index)));
            }
        }
        let mut describer = Self {
            model,
            options,
            names: BTreeMap::new(),
            undefined: Vec::new(),
            declared: HashMap::new(),
            choices,
            outputs: HashMap::new(),
            inputs: HashMap::new(),
            node_fields: Vec::new(),
        };
        describer.node_fields = [describer.define_node_fields(), describer.browsing_node_fields()].concat();
        describer.node_fields.extend(describer.relay_id());
        describer
    }

    /// Refers to a part, which puts it into the schema.
    fn name(&mut self, part: Part<'m>) -> Name {
        if let Some(name) = self.names.get(&part) {
            return name.clone();
        }
        let name = Name::new_unchecked(&self.spell(part));
        self.names.insert(part, name.clone());
        self.undefined.push(part);
        name
    }

    fn named(&mut self, part: Part<'m>) -> Type {
        Type::Named(self.name(part))
    }

    fn scalar(&mut self, scalar: Scalar) -> Type {
        self.named(Part::Leaf(LeafType::Scalar(scalar)))
    }

    fn leaf_type(&mut self, leaf: &'m Leaf) -> LeafType<'m> {
        if leaf.enumeration.is_none() && leaf.custom.is_none() {
            return LeafType::Scalar(leaf.scalar);
        }
        self.declared.entry(leaf.type_name()).or_insert(leaf);
        LeafType::Declared(leaf.type_name())
    }

    fn leaf(&mut self, leaf: &'m Leaf) -> Type {
        let leaf_type = self.leaf_type(leaf);
        self.named(Part::Leaf(leaf_type))
    }

    /// `Out(T)`
    fn output(&mut self, target: TypeId) -> Type {
        let kind = if self.model[target].possible.len() > 1 { Generated::Interface } else { Generated::Object };
        self.named(Part::Of(target, kind))
    }

    fn spell(&self, part: Part<'m>) -> String {
        let fixed = match part {
            // Composition would otherwise cut the owner's inputs and aggregates down to what a reference has.
            Part::Of(id, kind) if kind > Generated::Interface && self.model.is_reference(id) => {
                return self.model.style.name(kind, &format!("_{}_Ref", self.model[id].name));
            }
            Part::Of(id, kind) => return self.model.derived_name(kind, &self.model[id].name),
            Part::Filter(LeafType::Declared(name)) if self.declared[name].enumeration.is_some() => {
                return self.model.style.name(Generated::Filter, name);
            }
            Part::Filter(leaf) => return format!("_{}_filter", self.spell(Part::Leaf(leaf))),
            Part::Statement(place) => return self.model.statement_type_name(&self.model.annotated[place]),
            Part::Choice(id) => &self.model[id].name,
            Part::Leaf(LeafType::Declared(name)) => name,
            Part::Leaf(LeafType::Scalar(scalar)) => scalar.name(),
            Part::Query => "Query",
            Part::Mutation => "Mutation",
            Part::Subscription => "Subscription",
            Part::Client(part) => part.name(),
            Part::Node => "_Node",
            Part::Resource => "_Resource",
            Part::Literal => "_Literal",
            Part::PageInfo => "PageInfo",
            Part::Order => "_Order",
            Part::CountOrderBy => "_Count_orderBy",
            Part::NodeWhere => "_Node_where",
            Part::ValueWhere => "_Value_where",
            Part::NodeInput => "_Node_input",
            Part::Hit => self.model.fixed_name(Space::Types, "_Hit"),
            Part::Search => self.model.fixed_name(Space::Types, "_Search"),
            Part::As => self.model.fixed_name(Space::Types, "_As"),
            Part::Period => self.model.fixed_name(Space::Types, "_Period"),
        };
        fixed.to_owned()
    }

    /// `None` for a scalar that GraphQL itself defines.
    fn define(&mut self, part: Part<'m>) -> Option<ExtendedType> {
        let name = self.name(part);
        Some(match part {
            Part::Query | Part::Subscription => self.query(name),
            Part::Client(part) => self.client_part(name, part),
            Part::Mutation => self.mutation(name),
            Part::Of(id, Generated::Object) => self.object(name, id),
            Part::Of(id, Generated::Interface) => self.interface(name, id),
            Part::Of(id, Generated::Where) => self.conditions(name, id),
            Part::Of(id, Generated::OrderBy) => self.order_by(name, id),
            Part::Of(id, Generated::Input) => self.input(name, id),
            Part::Of(id, Generated::Connection) => self.connection(name, id),
            Part::Of(id, Generated::Edge) => self.edge(name, id),
            Part::Of(id, Generated::Aggregate) => self.aggregate(name, id),
            Part::Of(id, kind @ (Generated::MinMax | Generated::Sum | Generated::Avg)) => {
                self.statistic(name, id, kind)
            }
            Part::Of(id, Generated::Facet) => self.facet(name, id),
            Part::Of(id, Generated::Hit) => self.hit(name, Some(id)),
            Part::Of(_, kind) => unreachable!("{kind:?} is no type that derives from a type"),
            Part::Statement(place) => self.statement(name, place),
            Part::Choice(id) => self.choice(name, id),
            Part::Leaf(LeafType::Declared(declared)) => outputs::declared_leaf(name, self.declared[declared]),
            Part::Leaf(LeafType::Scalar(scalar)) => outputs::scalar(name, scalar)?,
            Part::Filter(leaf) => self.filter(name, leaf),
            Part::Node => self.node(name),
            Part::Resource => self.resource(name),
            Part::Literal => outputs::literal(name),
            Part::PageInfo => roots::page_info(name),
            Part::Order => inputs::order(name),
            Part::CountOrderBy => self.count_order_by(name),
            Part::NodeWhere => self.node_conditions(name),
            Part::ValueWhere => self.filter(name, LeafType::Scalar(Scalar::String)),
            Part::NodeInput => self.node_input(name),
            Part::Hit => self.hit(name, None),
            Part::Search => browsing::search(name),
            Part::As => self.as_type(name),
            Part::Period => browsing::period(name),
        })
    }
}
