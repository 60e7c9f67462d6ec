//! The part of a model that a role's schema has.

use foldhash::HashSet;

use super::Action;
use super::role::Role;
use crate::model::{Cardinality, ChoiceKind, FieldId, Link, Model, TypeId};

/// Types and fields keep their places, so that plans for the role and for its rules speak of the same things.
pub(super) fn model(role: &Role, whole: &Model) -> Model {
    let mut model = whole.clone();
    hide_types(role, whole, &mut model);

    // What is left of a type's fields, before interfaces ask for theirs.
    let is_shown = |owner: TypeId, id: FieldId| {
        let withheld = role.withheld.get(&id).map_or(&[][..], |withheld| &withheld.subjects);
        !role.tables_of(owner).iter().any(|table| withheld.contains(table)) && has_values(role, whole, &model, id)
    };
    let mut kept: Vec<HashSet<FieldId>> = vec![HashSet::default(); whole.types.len()];
    for owner in model.type_ids() {
        let shown: Vec<FieldId> = whole[owner].fields.iter().copied().filter(|&id| is_shown(owner, id)).collect();
        model[owner].possible.iter().for_each(|subtype| kept[subtype.0].extend(&shown));
    }
    let mut choices = model.choices.clone();
    for choice in &mut choices {
        if let ChoiceKind::Interface { fields, .. } = &mut choice.kind {
            fields.retain(|&id| choice.possible.iter().any(|&member| is_shown(member, id)));
            choice.possible.iter().for_each(|member| kept[member.0].extend(&*fields));
        }
    }
    let mut emptied = Vec::new();
    for owner in model.type_ids() {
        emptied.extend(kept[owner.0].iter().copied().filter(|&id| !is_shown(owner, id)));
    }

    model.choices = choices;
    let names: HashSet<&str> = kept.iter().flatten().map(|&id| whole[id].name.as_str()).collect();
    for (published, kept) in model.types.iter_mut().zip(&kept) {
        published.fields.retain(|id| kept.contains(id));
        published.implied_by.retain(|id, by| kept.contains(id) && by.iter().all(|name| names.contains(name.as_str())));
    }
    for (id, field) in (0..).map(FieldId).zip(&mut model.fields) {
        field.same_as.retain(|name| names.contains(name.as_str()));
        if field.cardinality == Cardinality::Required && (field.link().is_some() || emptied.contains(&id)) {
            field.cardinality = Cardinality::Optional;
        }
    }
    model
}

/// A type that cannot be read stays if one of its subtypes can.
fn hide_types(role: &Role, whole: &Model, model: &mut Model) {
    let is_hidden: Vec<bool> =
        whole.types.iter().map(|each| each.possible.iter().all(|&id| role.denies(id, Action::Read))).collect();
    let is_left = |id: &TypeId| !is_hidden[id.0];
    for (published, &is_hidden) in model.types.iter_mut().zip(&is_hidden) {
        published.is_hidden = is_hidden;
        published.has_root_fields &= !is_hidden;
        published.possible.retain(is_left);
        published.same_as.retain(is_left);
    }
    for choice in &mut model.choices {
        choice.possible.retain(is_left);
        if let ChoiceKind::Interface { fallback, .. } = &mut choice.kind
            && !is_left(fallback)
        {
            *fallback = choice.possible.first().copied().unwrap_or(*fallback);
        }
    }
}

/// False for a link whose every target is of a hidden type, or of one that hides the link's statements.
fn has_values(role: &Role, whole: &Model, model: &Model, id: FieldId) -> bool {
    let hiding = role.withheld.get(&id).map_or(&[][..], |withheld| &withheld.values);
    let any_shows = |targets: &[TypeId]| {
        targets.iter().any(|&target| !role.tables_of(target).iter().any(|table| hiding.contains(table)))
    };
    match model[id].link() {
        Some(Link::Type(target)) => any_shows(&model[target].possible),
        Some(Link::Choice(choice)) => {
            matches!(model[choice].kind, ChoiceKind::Union { allows_literals: true })
                || whole[choice].possible.is_empty()
                || any_shows(&model[choice].possible)
        }
        Some(Link::Node | Link::Resource) | None => true,
    }
}
