//! The names of types, and the generated names that each of them takes up as well.

use crate::model::{Generated, Style};
use crate::readers::naming::{Claim, Space};

/// Settled before `--types` and `--publish` apply, so that a type keeps its name whatever else is published.
pub(super) struct TypeNames {
    pub candidates: Vec<String>,
    pub leaf_types: Vec<String>,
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
        // A custom scalar's filter. It would start with the reserved `__` if the name started with `_`, so such a name gives way.
        Claim { space: Space::Types, text: format!("_{name}_filter"), is_own: false },
    ]
}
