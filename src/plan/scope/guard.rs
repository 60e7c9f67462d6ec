//! One caller's rules as conditions, and what they let it read.
//!
//! A resource must pass the tables of its most specific published types. So each table gives the condition "it does
//! not apply, or its rule holds", and the rest of this file only spares look-ups that cannot change the outcome.

use std::borrow::Cow;

use super::{Scope, Seen, Traversal};
use crate::error::{Code, RequestError};
use crate::model::{ChoiceKind, FieldId, Link, Source, TypeId};
use crate::plan::{Condition, Inputs, Planner, sorted};
use crate::rdf::Step;
use crate::roles::{Action, Caller, Extent, Role, Rule, Table, TableId};

pub(crate) struct Guard<'a> {
    pub caller: &'a Caller<'a>,
    /// Rules are planned against the whole model, and see all the data in the caller's graphs.
    unguarded: Inputs<'a>,
    /// By table.
    read_rules: Vec<Condition<'a>>,
}

impl<'a> Guard<'a> {
    pub(crate) fn new(caller: &'a Caller<'a>, unguarded: Inputs<'a>) -> Self {
        let mut guard = Self { caller, unguarded, read_rules: Vec::new() };
        guard.read_rules = (0..caller.role.tables.len()).map(|table| guard.rule(table, Action::Read)).collect();
        guard
    }

    pub(crate) fn role(&self) -> &'a Role {
        self.caller.role
    }

    pub(crate) fn unguarded(&self) -> Scope<'a> {
        self.unguarded.scope
    }

    /// `deed` completes the sentence "the role may not …".
    pub(crate) fn forbidden(&self, deed: impl std::fmt::Display) -> RequestError {
        RequestError::new(
            Code::Forbidden,
            format!("the role `{}` may not {deed}, so nothing was written", self.role().id),
        )
    }

    /// A rule that the caller's claims do not fit is false as a whole.
    pub(crate) fn rule(&self, table: TableId, action: Action) -> Condition<'a> {
        let table = &self.role().tables[table];
        let Rule::Where(filter, place) = table.rule(action) else {
            return if table.denies(action) { Condition::NEVER } else { Condition::ALWAYS };
        };
        let filled = self.caller.roles.language.fill(filter, |name| self.caller.variable(name));
        let planned =
            filled.and_then(|filter| Planner::new(self.unguarded).strict_filter(table.link, &filter, "rule").ok());
        planned.unwrap_or_else(|| {
            tracing::debug!(rule = place, "a claim is missing or of the wrong type, so the rule is false");
            Condition::NEVER
        })
    }

    /// What an instance of the type must meet to be read, or with none an instance of any type.
    pub(super) fn on_instances(&self, target: Option<TypeId>) -> Condition<'a> {
        let Some(target) = target else {
            return both(self.role().restricting_tables().map(|table| self.passes(table)));
        };
        let tables = self.role().applicable_to(self.unguarded().model, target);
        let certain = tables.certain.iter().map(|&table| self.read_rules[table].clone());
        both(certain.chain(tables.near.iter().map(|&table| self.passes(table))).chain([self.passes_far_tables(target)]))
    }

    /// What any resource must meet to be read. One with no published type takes the tables of `returned_as`.
    pub(crate) fn on_resources(&self, returned_as: Option<TypeId>) -> Condition<'a> {
        let Some(target) = returned_as else { return either([not(self.is_published()), self.on_instances(None)]) };
        let tables = self.role().applicable_to(self.unguarded().model, target);
        let passes = |&table: &TableId| match self.role().tables_of(target).contains(&table) {
            true => either([self.read_rules[table].clone(), both([not(self.applies(table)), self.is_published()])]),
            false => self.passes(table),
        };
        both(tables.certain.iter().chain(&tables.near).map(passes).chain([self.passes_far_tables(target)]))
    }

    /// The type that a link gives a value which has no published one.
    pub(crate) fn returned_as(&self, link: Link) -> Option<TypeId> {
        match link {
            Link::Type(target) => Some(target),
            Link::Choice(choice) => match self.unguarded().model[choice].kind {
                ChoiceKind::Interface { fallback, .. } => Some(fallback),
                ChoiceKind::Union { .. } => None,
            },
            Link::Node | Link::Resource => None,
        }
    }

    pub(crate) fn is_published(&self) -> Condition<'a> {
        self.is_in(&self.role().published)
    }

    /// Empties a field on the resources whose tables hide it.
    pub(super) fn on_subjects(&self, mut traversal: Traversal<'a>, owners: &[TypeId], id: FieldId) -> Traversal<'a> {
        if let Some(withheld) = self.role().withheld.get(&id) {
            // A resource with no published type is returned as the most general of the owners.
            let model = self.unguarded().model;
            let is_general = |&owner: &TypeId| !owners.iter().any(|&other| model.is_strictly_below(owner, other));
            let general: Vec<TypeId> = owners.iter().copied().filter(is_general).collect();
            traversal.restrict(self.under_none_of(&withheld.subjects, &general));
        }
        traversal
    }

    /// Leaves a field its literals, and the resources that the caller reads.
    pub(super) fn on_values(&self, mut traversal: Traversal<'a>, id: FieldId) -> Traversal<'a> {
        let field = &self.unguarded().model[id];
        let returned_as = field.link().and_then(|link| self.returned_as(link));
        let hiding = self.role().withheld.get(&id).map_or(&[][..], |withheld| &withheld.values);
        let is_seen = both([self.on_resources(returned_as), self.under_none_of(hiding, returned_as.as_slice())]);
        match traversal.may_give_literals() {
            _ if field.source == Source::OwnIri => {}
            true => traversal.qualify(either([Condition::LITERAL, is_seen])),
            false => traversal.qualify(is_seen),
        }
        traversal
    }

    /// Leaves a step that is no field's the statements that the caller sees. `may_be_untyped` is as for classes.
    pub(super) fn on_step(
        &self,
        mut traversal: Traversal<'a>,
        step: &Step,
        owners: &[TypeId],
        may_be_untyped: bool,
    ) -> Traversal<'a> {
        let is_shown = may_be_untyped.then(|| self.is_published());
        traversal.restrict(both(is_shown.into_iter().chain([self.keeps_visible(step, owners)])));
        traversal.qualify(either([
            Condition::LITERAL,
            both([self.on_resources(None), self.keeps_visible(&step.reversed(), &[])]),
        ]));
        traversal
    }

    pub(super) fn seen(&self, owners: &[TypeId]) -> Seen<'a> {
        let model = self.unguarded().model;
        let steps = sorted(self.role().tables.iter().flat_map(|table| Table::steps(model, &table.hidden)));
        let hidden = steps
            .into_iter()
            .map(|step| (step.clone(), self.keeps_visible(step, if step.inverse { &[] } else { owners })));
        let is_published_class = Condition::OneOf(Cow::Borrowed(&self.role().published.classes));
        Seen {
            object: either([Condition::LITERAL, is_published_class, self.on_resources(None)]),
            hidden: hidden.collect(),
        }
    }

    /// What a resource must meet for no table to hide its statements along the step.
    fn keeps_visible(&self, step: &Step, returned_as: &[TypeId]) -> Condition<'a> {
        let (model, tables) = (self.unguarded().model, &self.role().tables);
        let hiding = (0..tables.len()).filter(|&table| Table::steps(model, &tables[table].hidden).contains(&step));
        self.under_none_of(&Vec::from_iter(hiding), returned_as)
    }

    /// `may_be_untyped` is for `_Resource`, which shows only the `_id` of a resource with no published type.
    pub(super) fn on_classes(&self, mut traversal: Traversal<'a>, may_be_untyped: bool) -> Traversal<'a> {
        let is_published_class = Condition::OneOf(Cow::Borrowed(&self.role().published.classes));
        traversal.qualify(either([is_published_class, Condition::LITERAL, self.on_resources(None)]));
        if may_be_untyped {
            traversal.restrict(self.is_published());
        }
        traversal
    }

    /// What a resource that the caller reads must meet for none of the tables to hide its statements.
    pub(super) fn under_none_of(&self, tables: &[TableId], returned_as: &[TypeId]) -> Condition<'a> {
        let role = self.role();
        let takes_one = returned_as.iter().flat_map(|&id| role.tables_of(id)).any(|table| tables.contains(table));
        let readable = tables.iter().filter(|&&table| !role.tables[table].denies(Action::Read));
        both(readable.map(|&table| not(self.applies(table))).chain(takes_one.then(|| self.is_published())))
    }

    fn passes(&self, table: TableId) -> Condition<'a> {
        either([not(self.applies(table)), self.read_rules[table].clone()])
    }

    fn passes_far_tables(&self, target: TypeId) -> Condition<'a> {
        let tables = self.role().applicable_to(self.unguarded().model, target);
        let each = both(tables.far.iter().map(|&table| self.passes(table)));
        if tables.far.len() > 1 { either([not(self.is_in(&tables.far_types)), each]) } else { each }
    }

    /// Whether one of a resource's most specific published types takes the table.
    fn applies(&self, table: TableId) -> Condition<'a> {
        let table = &self.role().tables[table];
        let overridden =
            table.overridden_types.iter().map(|(all, below)| both([self.is_in(all), not(self.is_in(below))]));
        either(overridden.chain([self.is_in(&table.whole_types)]))
    }

    fn is_in(&self, Extent { classes, targets }: &'a Extent) -> Condition<'a> {
        if classes.is_empty() && targets.is_empty() {
            return Condition::NEVER;
        }
        let services = self.unguarded().services_of(&[]);
        self.unguarded().instances_by(classes.into(), &Vec::from_iter(targets), services).membership()
    }
}

// These fold the constants that `true`, `false` and missing claims give, so that no query carries them.

fn both<'a>(parts: impl IntoIterator<Item = Condition<'a>>) -> Condition<'a> {
    let parts = Vec::from_iter(parts);
    if parts.iter().any(Condition::is_never) { Condition::NEVER } else { Condition::all(parts) }
}

fn either<'a>(parts: impl IntoIterator<Item = Condition<'a>>) -> Condition<'a> {
    let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_never()).collect();
    if parts.iter().any(Condition::is_always) { Condition::ALWAYS } else { Condition::any(parts) }
}

fn not(condition: Condition<'_>) -> Condition<'_> {
    match condition {
        _ if condition.is_always() => Condition::NEVER,
        _ if condition.is_never() => Condition::ALWAYS,
        _ => condition.negated(),
    }
}
