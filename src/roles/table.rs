//! One `[role.allow.Type]`: its rules, and the resources that they are for.

use super::settings::{Listed, TableSettings};
use crate::error::Error;
use crate::graphql::{RuleFilter, RuleLanguage};
use crate::model::{FieldId, Link, Model, Target, TypeId};
use crate::rdf::Term;

/// The table for types that have no other.
const NODE: &str = "_Node";

/// A place in `Role::tables`.
pub(crate) type TableId = usize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Action {
    Read,
    Insert,
    Update,
    Delete,
}

#[derive(Debug, Clone, Default)]
pub(crate) enum Rule {
    #[default]
    Never,
    Always,
    /// With its place in the configuration.
    Where(RuleFilter, String),
}

#[derive(Debug)]
pub(crate) struct Table {
    /// The type whose `where` the rules are written in.
    pub link: Link,
    /// By [`Action`].
    pub rules: [Rule; 4],
    /// The types that take this table. Sorted.
    pub types: Vec<TypeId>,
    pub hidden: Vec<FieldId>,
    pub fixed: Vec<FieldId>,
    pub shown: Vec<FieldId>,
    /// The instances of the types that take it together with all their subtypes.
    pub whole_types: Extent,
    /// For each other type that takes it: the instances, and those of them that have a more specific type.
    pub overridden_types: Vec<(Extent, Extent)>,
}

/// All the ways to be an instance of some types.
#[derive(Debug, Default)]
pub(crate) struct Extent {
    /// Sorted.
    pub classes: Vec<Term>,
    pub targets: Vec<Target>,
}

impl Action {
    pub(crate) const ALL: [Self; 4] = [Self::Read, Self::Insert, Self::Update, Self::Delete];

    pub(crate) fn name(self) -> &'static str {
        ["read", "insert", "update", "delete"][self as usize]
    }
}

impl Extent {
    pub(super) fn of(model: &Model, types: impl IntoIterator<Item = TypeId>) -> Self {
        let mut extent = Self::default();
        for id in types {
            extent.classes.extend_from_slice(&model[id].extent);
            extent.targets.extend_from_slice(&model[id].targets);
        }
        extent.classes.sort_unstable();
        extent.classes.dedup();
        extent.targets.sort_unstable();
        extent.targets.dedup();
        extent
    }
}

impl Table {
    /// It allows nothing.
    pub(super) fn denial(model: &Model, link: Link, types: Vec<TypeId>) -> Self {
        let is_whole = |&id: &TypeId| subtypes(model, id).all(|subtype| types.binary_search(&subtype).is_ok());
        let (whole, overridden): (Vec<TypeId>, Vec<TypeId>) = types.iter().copied().partition(is_whole);
        let overridden =
            overridden.into_iter().map(|id| (Extent::of(model, [id]), Extent::of(model, subtypes(model, id))));
        Self {
            link,
            rules: Default::default(),
            hidden: Vec::new(),
            fixed: Vec::new(),
            shown: Vec::new(),
            whole_types: Extent::of(model, whole),
            overridden_types: overridden.collect(),
            types,
        }
    }

    pub(super) fn new(
        settings: &TableSettings,
        types: Vec<TypeId>,
        model: &Model,
        language: &RuleLanguage,
    ) -> Result<Self, Error> {
        let TableSettings { type_name, read, write, insert, update, delete, hide, fixed, show } = settings;
        let link = link(model, type_name)?;
        let rule = |text: Option<&Listed>| text.map_or(Ok(Rule::Never), |text| rule(text, link, language));
        // It is checked even where the other three leave it nothing to stand for.
        rule(write.as_ref())?;
        let or_write = |text: &Option<Listed>| rule(text.as_ref().or(write.as_ref()));
        let fields = |names: &[Listed]| fields(model, type_name, &types, names);
        let (hidden, shown) = (fields(hide)?, fields(show)?);
        if let Some(both) = show.iter().find(|name| hide.contains(name)) {
            return Err(both.error(format!("`{}` is under both `hide` and `show`", both.name)));
        }
        let (rules, fixed) =
            ([rule(read.as_ref())?, or_write(insert)?, or_write(update)?, or_write(delete)?], fields(fixed)?);
        Ok(Self { rules, hidden, fixed, shown, ..Self::denial(model, link, types) })
    }

    pub(crate) fn rule(&self, action: Action) -> &Rule {
        &self.rules[action as usize]
    }

    pub(crate) fn denies(&self, action: Action) -> bool {
        matches!(self.rule(action), Rule::Never)
    }

    pub(crate) fn shows_every_resource(&self) -> bool {
        matches!(self.rule(Action::Read), Rule::Always)
    }
}

/// What a table's name stands for.
pub(super) fn link(model: &Model, name: &Listed) -> Result<Link, Error> {
    if name.name == NODE { Ok(Link::Node) } else { name.type_in(model).map(Link::Type) }
}

fn subtypes(model: &Model, id: TypeId) -> impl Iterator<Item = TypeId> {
    model[id].possible.iter().copied().filter(move |&other| model.is_strictly_below(other, id))
}

fn rule(text: &Listed, link: Link, language: &RuleLanguage) -> Result<Rule, Error> {
    Ok(match text.name.trim() {
        "true" => Rule::Always,
        "false" => Rule::Never,
        filter => Rule::Where(language.parse(filter, link).map_err(|problem| text.error(problem))?, text.place.clone()),
    })
}

/// The fields of these names, on any of the types that take a table.
fn fields(model: &Model, table: &Listed, types: &[TypeId], names: &[Listed]) -> Result<Vec<FieldId>, Error> {
    let all = || types.iter().flat_map(|&id| &model[id].fields).copied();
    let mut found = Vec::new();
    for name in names {
        let before = found.len();
        found.extend(all().filter(|&id| model[id].name == name.name));
        if found.len() == before {
            let message = format!("no type that takes the table of `{}` has a field `{}`", table.name, name.name);
            return Err(name.unknown(message, all().map(|id| model[id].name.as_str())));
        }
    }
    found.sort_unstable();
    found.dedup();
    Ok(found)
}
