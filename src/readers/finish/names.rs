//! Says which names each type and field brings into the schema, and has their clashes resolved.

use foldhash::HashSet;

use super::added::GIVEN_TO_CLIENTS;
use super::fields::Fields;
use super::outputs::{Output, classify, foreseen_name};
use super::publish::{PublishedTypes, TypeNames};
use crate::error::Error;
use crate::model::{Cardinality, Generated, Space};
use crate::notices::Notices;
use crate::readers::Context;
use crate::readers::draft::{Draft, Visibility};
use crate::readers::naming::{Claim, Claimant, Kind, Name, leaf_claims, object_claims, resolve};

pub(super) fn resolve_types(context: &Context<'_>, draft: &Draft) -> Result<TypeNames, Error> {
    let Context { namer, notices, .. } = context;
    let is_shown = |&index: &usize| draft.candidates[index].visibility != Visibility::Hidden;
    let shown: Vec<usize> = (0..draft.candidates.len()).filter(is_shown).collect();
    let wanted = shown.iter().map(|&index| &draft.candidates[index].name);
    let of_fields: HashSet<String> =
        draft.declarations.iter().filter_map(|field| foreseen_name(context, draft, field)).collect();
    let gives_way = |name: &Name| !name.is_given && of_fields.contains(&namer.first_choice(name, Kind::Type));
    let claimants: Vec<_> = (wanted.chain(draft.leaf_types.iter().map(|leaf_type| &leaf_type.name)))
        .map(|name| Claimant { name, inverse_of: None, gives_way: gives_way(name) })
        .collect();
    let claims = |index, name: &str| {
        if index < shown.len() { object_claims(namer.style(), name) } else { leaf_claims(namer.style(), name) }
    };
    let mut names = resolve(&claimants, &[(0..claimants.len()).collect()], Kind::Type, claims, namer, notices)?;
    give_way_to_clients(&mut names, |name| context.options.clients.demands_type(name), notices);
    let leaf_types = names.split_off(shown.len());
    let mut candidates: Vec<String> =
        draft.candidates.iter().map(|candidate| namer.first_choice(&candidate.name, Kind::Type)).collect();
    for (index, name) in shown.into_iter().zip(names) {
        candidates[index] = name;
    }
    Ok(TypeNames { candidates, leaf_types })
}

/// A name for each merged field.
pub(super) fn resolve_fields(
    context: &Context<'_>,
    fields: &Fields,
    selection: &PublishedTypes,
) -> Result<Vec<String>, Error> {
    let Context { namer, notices, .. } = context;
    let claimants: Vec<_> = fields
        .merged
        .iter()
        .map(|field| Claimant { name: &field.signature.name, inverse_of: field.inverse_of, gives_way: false })
        .collect();
    let claims = |index: usize, name: &str| {
        let signature = &fields.merged[index].signature;
        let mut claims = vec![Claim { space: Space::Fields, text: name.to_owned(), is_own: true }];
        if signature.cardinality == Cardinality::List
            && matches!(classify(&signature.ranges, selection), Output::Type(_))
        {
            let text = namer.style().name(Generated::FieldAggregate, name);
            claims.push(Claim { space: Space::Fields, text, is_own: false });
        }
        claims
    };
    let mut names = resolve(&claimants, &fields.on_types, Kind::Field, claims, namer, notices)?;
    give_way_to_clients(&mut names, |name| context.options.clients.demands_field(name), notices);
    Ok(names)
}

/// It comes after the clashes are resolved, so that the flags rename nothing else.
fn give_way_to_clients(names: &mut [String], is_demanded: impl Fn(&str) -> bool, notices: &Notices) {
    if !names.iter().any(|name| is_demanded(name)) {
        return;
    }
    let taken: HashSet<String> = names.iter().cloned().collect();
    for name in names.iter_mut().filter(|name| is_demanded(name)) {
        let wanted = name.clone();
        while taken.contains(name) {
            name.push('_');
        }
        notices.add(GIVEN_TO_CLIENTS, format!("{wanted} to {name}"));
    }
}
