//! The `@href`s of fields. A field is one with that of its interface, so an `@href` on either counts for both,
//! and so for the interface's other implementers.

use std::collections::{BTreeMap, BTreeSet};

use apollo_compiler::Name;

use super::definitions::{Definitions, Kind, href, resolved};
use crate::notices::Notices;

/// By the names of a type and its field, the IRIs that the field reads, sorted. Empty or absent where none is stated.
pub(super) type Predicates<'a> = BTreeMap<(&'a str, &'a str), Vec<String>>;

pub(super) fn settle<'a>(
    definitions: &'a Definitions,
    aliases: &'a BTreeMap<String, Name>,
    base: &str,
    notices: &Notices,
) -> Predicates<'a> {
    let mut relatives: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    let mut by_field: BTreeMap<&str, BTreeMap<&str, Option<String>>> = BTreeMap::new();
    for (name, definition) in &definitions.types {
        if !matches!(definition.kind, Kind::Object | Kind::Interface) || definitions.roots.contains(name.as_str()) {
            continue;
        }
        for interface in &definition.names {
            let parent = aliases.get(interface.as_str()).unwrap_or(interface);
            relatives.entry(name).or_default().push(parent);
            relatives.entry(parent).or_default().push(name);
        }
        for field in &definition.fields {
            let stated = href(&field.directives).or_else(|| definitions.context.get(&field.name).cloned());
            by_field.entry(&field.name).or_default().insert(name, stated.map(|iri| resolved(&iri, base, notices)));
        }
    }

    let mut predicates = Predicates::new();
    for (field, mut owners) in by_field.into_iter().filter(|(_, owners)| owners.values().any(Option::is_some)) {
        while let Some(first) = owners.pop_first() {
            // Only types that have the field tie it: all may implement `Node`, and each mean its own `name`.
            let (mut pending, mut tied, mut iris) = (vec![first], Vec::new(), BTreeSet::new());
            while let Some((owner, stated)) = pending.pop() {
                pending.extend(relatives.get(owner).into_iter().flatten().filter_map(|it| owners.remove_entry(it)));
                tied.push(owner);
                iris.extend(stated);
            }
            for owner in tied {
                if iris.len() > 1 {
                    let kind = "fields that share an interface but differ in @href read all of those predicates, \
                                and cannot be written or converted";
                    notices.add(kind, format!("{owner}.{field}"));
                }
                predicates.insert((owner, field), iris.iter().cloned().collect());
            }
        }
    }
    predicates
}
