//! One role: which tables each type takes, and what follows from that for every caller alike.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use super::caller::IriTemplate;
use super::settings::RoleSettings;
use super::table::{self, Action, Extent, Table, TableId};
use super::visible;
use super::withheld::{self, Withheld};
use crate::error::Error;
use crate::graphql::RuleLanguage;
use crate::model::{FieldId, Generated, Link, Model, TypeId};
use crate::notices::Notices;

pub(crate) struct Role {
    pub id: String,
    /// The last is that of `_Node`, or one that denies all if the role has none.
    pub tables: Vec<Table>,
    /// By type. A resource of that type must pass them all.
    tables_by_type: Vec<Vec<TableId>>,
    /// The instances of any published type.
    pub published: Extent,
    pub withheld: foldhash::HashMap<FieldId, Withheld>,
    /// Then reading needs no guard.
    pub reads_everything: bool,
    /// What the role's schema is made from. Its types and fields have the places that they have in the whole model.
    pub model: Arc<Model>,
    pub(super) graphs: Option<Vec<IriTemplate>>,
    pub(super) write_graph: Option<IriTemplate>,
    /// By type.
    applicable: Vec<OnceLock<Applicable>>,
}

/// The tables that can keep an instance of one type from being read, by how likely they are to apply to it.
#[derive(Debug, Default)]
pub(crate) struct Applicable {
    /// The type and all its subtypes take these.
    pub certain: Vec<TableId>,
    /// Only some of them do.
    pub near: Vec<TableId>,
    /// These apply to a resource that has an unrelated type as well.
    pub far: Vec<TableId>,
    /// One look at a resource's classes tells whether any of the far ones can apply.
    pub far_types: Extent,
}

impl Role {
    pub(super) fn new(
        settings: &RoleSettings,
        model: &Arc<Model>,
        language: &RuleLanguage,
        notices: &Notices,
    ) -> Result<Self, Error> {
        let (mut own, mut of_node) = (Vec::new(), None);
        for table in &settings.tables {
            match table::link(model, &table.type_name)? {
                Link::Type(id) => own.push((id, table)),
                _ => of_node = Some(table),
            }
        }
        let owners: Vec<TypeId> = own.iter().map(|(id, _)| *id).collect();
        let tables_by_type: Vec<_> = model.type_ids().map(|id| tables_taken(model, id, &owners)).collect();
        let takers = |table: TableId| model.type_ids().filter(|id| tables_by_type[id.0].contains(&table)).collect();
        let given = own.iter().map(|(_, table)| Some(*table)).chain([of_node]).enumerate();
        let tables = given.map(|(number, table)| match table {
            Some(table) => Table::new(table, takers(number), model, language),
            None => Ok(Table::denial(model, Link::Node, takers(number))),
        });
        let tables = tables.collect::<Result<Vec<_>, _>>()?;

        let graphs = settings.graphs.as_ref().map(|graphs| graphs.iter().map(IriTemplate::parse).collect());
        let mut role = Self {
            id: settings.id.name.clone(),
            reads_everything: tables.iter().all(|table| table.shows_every_resource() && table.hidden.is_empty()),
            tables,
            tables_by_type,
            published: Extent::of(model, model.type_ids()),
            withheld: Default::default(),
            model: Arc::clone(model),
            graphs: graphs.transpose()?,
            write_graph: settings.write_graph.as_ref().map(IriTemplate::parse).transpose()?,
            applicable: model.type_ids().map(|_| OnceLock::new()).collect(),
        };
        if !role.reads_everything {
            role.withheld = withheld::fields(&role, model, settings, notices)?;
            role.model = Arc::new(visible::model(&role, model));
        }
        role.check_writes(settings, notices)?;
        Ok(role)
    }

    fn check_writes(&self, settings: &RoleSettings, notices: &Notices) -> Result<(), Error> {
        let writes = |table: &&Table| Action::ALL[1..].iter().any(|&action| !table.denies(action));
        for table in self.tables.iter().filter(writes) {
            if let Link::Type(id) = table.link
                && self.model[id].is_hidden
            {
                let kind = "a role's schema lacks a type that it cannot read, and so its mutations too";
                notices.add(kind, format!("{} for `{}`", self.model[id].name, self.id));
            }
        }
        match (&settings.graphs, &settings.write_graph) {
            (Some(_), None) if self.tables.iter().any(|table| writes(&table)) => {
                let message = format!("the role `{}` has `graph` and may write, so it needs `write-graph`", self.id);
                Err(settings.id.error(message))
            }
            (Some(graphs), Some(written)) if !graphs.contains(written) => {
                Err(written
                    .error("`write-graph` must be one of the role's `graph`s, or it could not read what it writes"))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn tables_of(&self, id: TypeId) -> &[TableId] {
        &self.tables_by_type[id.0]
    }

    /// The table for a resource with no published type.
    pub(crate) fn node_table(&self) -> TableId {
        self.tables.len() - 1
    }

    /// Whether no resource of exactly this type passes.
    pub(super) fn denies(&self, id: TypeId, action: Action) -> bool {
        self.tables_of(id).iter().any(|&table| self.tables[table].denies(action))
    }

    /// The mutations that its schema lacks.
    pub(crate) fn denied_mutations(&self) -> BTreeSet<(TypeId, Generated)> {
        let mut denied = BTreeSet::new();
        for id in self.model.type_ids() {
            let on_all = |action| self.model[id].possible.iter().all(|&each| self.denies(each, action));
            let (insert, update) = (self.denies(id, Action::Insert), on_all(Action::Update));
            let kinds = [
                (Generated::Insert, insert),
                (Generated::Upsert, insert && update),
                (Generated::Update, update),
                (Generated::Delete, on_all(Action::Delete)),
            ];
            denied.extend(kinds.into_iter().filter(|(_, is_denied)| *is_denied).map(|(kind, _)| (id, kind)));
        }
        denied
    }

    /// `model` is the whole one.
    pub(crate) fn applicable_to(&self, model: &Model, id: TypeId) -> &Applicable {
        self.applicable[id.0].get_or_init(|| {
            let mut found = Applicable::default();
            for table in self.restricting_tables() {
                let takers = model[id].possible.iter().filter(|&&each| self.tables_of(each).contains(&table)).count();
                match takers {
                    0 => found.far.push(table),
                    _ if takers == model[id].possible.len() => found.certain.push(table),
                    _ => found.near.push(table),
                }
            }
            found.far_types = Extent::of(model, found.far.iter().flat_map(|&far| &self.tables[far].types).copied());
            found
        })
    }

    /// Those that some type takes, and that not every resource passes for reading.
    pub(crate) fn restricting_tables(&self) -> impl Iterator<Item = TableId> {
        let restricts = |table: &Table| !table.shows_every_resource() && !table.types.is_empty();
        (0..self.tables.len()).filter(move |&table| restricts(&self.tables[table]))
    }
}

/// A type's own table, else those of its nearest ancestors, else the one after all that `owners` have.
fn tables_taken(model: &Model, id: TypeId, owners: &[TypeId]) -> Vec<TableId> {
    let table_of = |owner: TypeId| owners.iter().position(|&other| other == owner);
    if let Some(own) = table_of(id) {
        return vec![own];
    }
    let above: Vec<TypeId> = model[id].implements.iter().copied().filter(|&each| table_of(each).is_some()).collect();
    let tables: Vec<TableId> = model.most_specific(&above).into_iter().filter_map(table_of).collect();
    if tables.is_empty() { vec![owners.len()] } else { tables }
}
