//! Settles the generated names that came after release 1. Each gives way to the older names, with a trailing `_`.
//!
//! A feature that adds a name to the schema claims it in [`settle`]. The order of the claims must not change, since
//! of two added names that clash, the earlier keeps its spelling.

use foldhash::HashSet;

use crate::model::{Field, Generated, Leaf, Model, Respelled, Space, Type};
use crate::notices::Notices;
use crate::readers::Context;
use crate::readers::naming::{leaf_claims, object_claims};

pub(super) const GIVEN_TO_CLIENTS: &str = "renamed what has a name that --relay or --federation needs";

pub(super) fn settle(context: &Context<'_>, model: &Model) -> Respelled {
    let mut names = Names::of(model, context.notices);
    for name in ["_Hit", "_Search", "_As", "_Period"] {
        names.fixed(Space::Types, name);
    }
    for name in ["_label", "_search", "_as", "_locale"] {
        names.fixed(Space::Fields, name);
    }
    names.fixed(Space::Queries, "_search");
    if model.has_provenance {
        names.fixed(Space::Fields, "_graphs");
    }
    for published in model.types.iter().filter(|published| published.has_root_fields) {
        names.derived(Space::Types, Generated::Hit, &published.name);
        names.derived(Space::Queries, Generated::RootSearch, &published.name);
    }
    for field in &model.fields {
        if field.aggregated().is_some() {
            names.sibling(Generated::FieldSortThrough, field);
        }
        if model.onward_field(field).is_some() {
            names.sibling(Generated::FieldTransitive, field);
            names.sibling(Generated::FieldTransitiveAggregate, field);
        }
    }
    for annotated in &model.annotated {
        names.sibling(Generated::FieldStatements, &model[annotated.field]);
        names.derived(Space::Types, Generated::Statement, &annotated.base);
    }
    if model.clients.relay {
        names.leave_node_to_relay();
        let connected = model.fields.iter().filter(|field| model.connected(field).is_some());
        connected.for_each(|field| names.sibling(Generated::FieldConnection, field));
    }
    if context.options.has_roles {
        names.fixed(Space::Queries, "_viewer");
    }
    for published in model.types.iter().filter(|published| published.has_root_fields && context.options.mutations) {
        names.derived(Space::Mutations, Generated::UpdateMany, &published.name);
        names.derived(Space::Mutations, Generated::DeleteMany, &published.name);
    }
    names.respelled
}

struct Names<'n> {
    model: &'n Model,
    notices: &'n Notices,
    /// For `Space::Fields`, the names that any type has.
    taken: HashSet<(Space, String)>,
    respelled: Respelled,
}

impl<'n> Names<'n> {
    /// Starts with the names of release 1.
    fn of(model: &'n Model, notices: &'n Notices) -> Self {
        let is_declared = |leaf: &&Leaf| leaf.enumeration.is_some() || leaf.custom.is_some();
        let leaves = model.fields.iter().filter_map(Field::leaf).filter(is_declared);
        let claims = (model.types.iter().flat_map(|published| object_claims(model.style, &published.name)))
            .chain(leaves.flat_map(|leaf| leaf_claims(model.style, leaf.type_name())))
            .map(|claim| (claim.space, claim.text));
        let choices = model.choices.iter().map(|choice| (Space::Types, choice.name.clone()));
        let fields = model.fields.iter().flat_map(|field| names_of(model, field)).map(|name| (Space::Fields, name));
        Self { model, notices, taken: claims.chain(choices).chain(fields).collect(), respelled: Respelled::default() }
    }

    /// A name that derives from nothing. [`Model::fixed_name`] gives its spelling.
    fn fixed(&mut self, space: Space, wanted: &'static str) {
        if let Some(name) = self.claim(space, wanted) {
            self.respelled.fixed.insert((space, wanted), name);
        }
    }

    /// A type or a root field whose name derives from `base`. [`Model::derived_name`] gives its spelling.
    fn derived(&mut self, space: Space, kind: Generated, base: &str) {
        if let Some(name) = self.claim(space, &self.model.style.name(kind, base)) {
            self.respelled.derived.entry(kind).or_default().insert(base.to_owned(), name);
        }
    }

    /// A field that stands beside `field`. It has one spelling on all types, as their interfaces demand.
    fn sibling(&mut self, kind: Generated, field: &Field) {
        let model = self.model;
        let has = |owner: &Type, name: &str| {
            owner.fields.iter().any(|&id| names_of(model, &model[id]).any(|own| own == name))
        };
        let is_taken = |name: &str| {
            self.taken.contains(&(Space::Fields, name.to_owned()))
                && model.types.iter().any(|owner| has(owner, &field.name) && has(owner, name))
        };
        if let Some(name) = respell(&model.style.name(kind, &field.name), is_taken, self.notices) {
            self.respelled.derived.entry(kind).or_default().insert(field.name.clone(), name);
        }
    }

    /// Relay's `Query.node` is the one added name that does not give way.
    fn leave_node_to_relay(&mut self) {
        let model = self.model;
        let is_node = |published: &&Type| model.style.name(Generated::RootList, &published.name) == "node";
        if let Some(published) = model.types.iter().filter(|published| published.has_root_fields).find(is_node) {
            let is_taken = |name: &str| self.taken.contains(&(Space::Queries, name.to_owned()));
            let name = respell("node", is_taken, &Notices::default()).unwrap_or_default();
            self.notices.add(GIVEN_TO_CLIENTS, format!("node to {name}"));
            self.respelled.derived.entry(Generated::RootList).or_default().insert(published.name.clone(), name);
        }
    }

    fn claim(&mut self, space: Space, wanted: &str) -> Option<String> {
        let respelled = respell(wanted, |name| self.taken.contains(&(space, name.to_owned())), self.notices);
        self.taken.insert((space, respelled.as_deref().unwrap_or(wanted).to_owned()));
        respelled
    }
}

/// The names that a field took up in release 1.
fn names_of(model: &Model, field: &Field) -> impl Iterator<Item = String> + use<> {
    let aggregate = field.aggregated().map(|_| model.style.name(Generated::FieldAggregate, &field.name));
    std::iter::once(field.name.clone()).chain(aggregate)
}

/// `None` if the name is free as it is.
fn respell(wanted: &str, is_taken: impl Fn(&str) -> bool, notices: &Notices) -> Option<String> {
    let mut name = wanted.to_owned();
    while is_taken(&name) {
        name.push('_');
    }
    (name != wanted).then_some(name).inspect(|name| {
        notices.add("renamed generated names that the schema already uses", format!("{wanted} to {name}"));
    })
}
