//! Which types have `<field>_statements` for which fields.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::fields::Fields;
use super::publish::PublishedTypes;
use crate::model::{Annotated, FieldId, Link, Model, TypeId};
use crate::readers::draft::Draft;

/// `ids` has the id of each merged field. All types that have one field share the type of its statements, as
/// their interfaces demand, and that is named after the most general of them.
pub(super) fn find(
    model: &Model,
    draft: &Draft,
    published: &PublishedTypes,
    fields: &Fields,
    ids: &[FieldId],
) -> Vec<Annotated> {
    let declared = draft.declarations.iter().enumerate().filter(|(_, declaration)| declaration.reifiers.is_some());
    let mut by_field: BTreeMap<usize, Vec<_>> = BTreeMap::new();
    for (place, declaration) in declared {
        if let Some(field) = fields.of_declaration(place) {
            by_field.entry(field).or_default().push(declaration);
        }
    }
    let mut all: Vec<Annotated> = Vec::new();
    for (field, declarations) in by_field {
        let declarers = declarations.iter().flat_map(|declaration| &declaration.owners);
        // An ancestor that is not published hands its declarations down all the same.
        let is_below = |owner: TypeId| {
            let is_above =
                |&declarer: &usize| published.id(declarer).is_none_or(|id| model[owner].implements.contains(&id));
            declarers.clone().any(is_above)
        };
        let owners = model
            .type_ids()
            .filter(|&owner| fields.on_types[owner.0].contains(&field) && is_below(owner))
            .collect_vec();
        let Some(&namesake) = owners.iter().min_by_key(|&&owner| model[owner].implements.len()) else { continue };
        let targets = declarations.iter().flat_map(|declaration| declaration.reifiers.iter().flatten());
        let targets = targets.filter_map(|&candidate| published.id(candidate)).unique().collect_vec();
        let general =
            targets.iter().find(|target| targets.iter().all(|&other| model[other].implements.contains(target)));
        let mut base = model.style.member(&model[namesake].name, &model[ids[field]].name);
        // `A_b` with `c` gives the same name as `A` with `b_c`.
        while all.iter().any(|earlier| earlier.base == base) {
            base.push('_');
        }
        all.push(Annotated {
            field: ids[field],
            owners,
            base,
            reifiers: general.map_or(Link::Node, |&target| Link::Type(target)),
        });
    }
    all
}
