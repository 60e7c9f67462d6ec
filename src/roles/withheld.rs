//! Which fields would show what a role must not see.

use super::role::Role;
use super::settings::RoleSettings;
use super::table::{Table, TableId};
use crate::error::Error;
use crate::model::{Constraint, Field, FieldId, Model, Source};
use crate::notices::Notices;
use crate::rdf::Step;
use crate::rdf::vocab::rdf;

/// The tables that keep a field's values from a role.
#[derive(Debug, Default)]
pub(crate) struct Withheld {
    /// The field is empty on a resource under one of these.
    pub subjects: Vec<TableId>,
    /// The field reads hidden statements backwards, so it leaves out the values under one of these.
    pub values: Vec<TableId>,
}

pub(super) fn fields(
    role: &Role,
    model: &Model,
    settings: &RoleSettings,
    notices: &Notices,
) -> Result<foldhash::HashMap<FieldId, Withheld>, Error> {
    let mut withheld: foldhash::HashMap<FieldId, Withheld> = Default::default();
    for (number, table) in role.tables.iter().enumerate() {
        let hidden = Table::steps(model, &table.hidden);
        if let Some(&id) =
            table.hidden.iter().find(|&&id| model[id].own_steps().iter().any(|step| step.predicate.is(rdf::TYPE)))
        {
            let listed = settings.tables.iter().flat_map(|table| &table.hide).find(|name| name.name == model[id].name);
            let message = format!(
                "`{}` reads rdf:type, which `_type` and `__typename` show too, so it cannot be hidden",
                model[id].name
            );
            return Err(listed.unwrap_or(&settings.id).error(message));
        }
        let mut own: Vec<FieldId> = table.types.iter().flat_map(|&id| &model[id].fields).copied().collect();
        own.sort_unstable();
        own.dedup();
        for (id, field) in (0..).map(FieldId).zip(&model.fields) {
            let is_unshown = sees_further(field) && own.binary_search(&id).is_ok() && !table.shown.contains(&id);
            if is_unshown && !table.hidden.contains(&id) && !table.denies(super::Action::Read) {
                let kind =
                    format!("fields that can see past the rules of `{}` are hidden, unless `show` lists them", role.id);
                notices.add(kind, &field.name);
            }
            let steps = if hidden.is_empty() { Vec::new() } else { field.own_steps() };
            if is_unshown || table.hidden.contains(&id) || steps.iter().any(|step| hidden.contains(step)) {
                withheld.entry(id).or_default().subjects.push(number);
            }
            if steps.iter().any(|step| hidden.contains(&&step.reversed())) {
                withheld.entry(id).or_default().values.push(number);
            }
        }
    }
    Ok(withheld)
}

impl Table {
    /// The statements that fields hold, as the ways to them from a resource.
    pub(crate) fn steps<'m>(model: &'m Model, fields: &[FieldId]) -> Vec<&'m Step> {
        fields.iter().flat_map(|&id| model[id].own_steps()).collect()
    }
}

/// Whether its values depend on more than the one statement that gives each.
fn sees_further(field: &Field) -> bool {
    let is_direct = match &field.source {
        Source::Path(path) | Source::List(path) => path.is_one_hop(),
        Source::OwnIri => true,
        Source::Computed(_) => false,
    };
    !is_direct || field.qualifier.as_ref().is_some_and(tests_statements)
}

fn tests_statements(constraint: &Constraint) -> bool {
    match constraint {
        Constraint::All(parts) | Constraint::Any(parts) => parts.iter().any(tests_statements),
        Constraint::Not(inner) => tests_statements(inner),
        Constraint::Term(_) => false,
        Constraint::Class(_) | Constraint::Count { .. } => true,
    }
}
