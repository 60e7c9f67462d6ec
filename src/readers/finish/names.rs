//! Says which names each type and field brings into the schema, and has their clashes resolved.

use foldhash::HashSet;

use super::fields::Fields;
use super::outputs::{Output, classify, foreseen_name};
use super::publish::Selection;
use crate::error::Error;
use crate::model::{Cardinality, Generated, Style};
use crate::readers::Context;
use crate::readers::draft::{Draft, Visibility};
use crate::readers::naming::{Claim, Claimant, Kind, Name, Space, resolve};

/// Settled before `--types` and `--publish` apply, so that a type keeps its name whatever else is published.
pub(super) struct TypeNames {
    pub candidates: Vec<String>,
    pub leaf_types: Vec<String>,
}

impl TypeNames {
    pub(super) fn resolve(context: &Context<'_>, draft: &Draft) -> Result<Self, Error> {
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
        let leaf_types = names.split_off(shown.len());
        let mut candidates: Vec<String> =
            draft.candidates.iter().map(|candidate| namer.first_choice(&candidate.name, Kind::Type)).collect();
        for (index, name) in shown.into_iter().zip(names) {
            candidates[index] = name;
        }
        Ok(Self { candidates, leaf_types })
    }
}

/// Mutations count even where they are off, so that turning them on renames nothing.
pub(super) fn object_claims(style: Style, name: &str) -> Vec<Claim> {
    let spaces = [
        (Space::Types, &Generated::TYPES[..]),
        (Space::Queries, &Generated::QUERIES[..]),
        (Space::Mutations, &Generated::MUTATIONS[..]),
    ];
    let generated = spaces.into_iter().flat_map(|(space, all)| {
        all.iter().map(move |&generated| {
            let text = style.name(generated, name);
            Claim { space, is_own: text == name, text }
        })
    });
    generated.chain([Claim { space: Space::Types, text: name.to_owned(), is_own: true }]).collect()
}

pub(super) fn leaf_claims(style: Style, name: &str) -> Vec<Claim> {
    vec![
        Claim { space: Space::Types, text: name.to_owned(), is_own: true },
        Claim { space: Space::Types, text: style.name(Generated::Filter, name), is_own: false },
        // That of a custom scalar. For a name that starts with `_` it would be reserved, so such a name gives way.
        Claim { space: Space::Types, text: format!("_{name}_filter"), is_own: false },
    ]
}

/// A name for each merged field.
pub(super) fn resolve_fields(
    context: &Context<'_>,
    fields: &Fields,
    selection: &Selection,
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
    resolve(&claimants, &fields.on_types, Kind::Field, claims, namer, notices)
}
