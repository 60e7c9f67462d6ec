//! First operations for the types with the most data. Each part of one is tried on the data before it is kept.

use std::cmp::Reverse;

use foldhash::HashMap;
use heck::ToKebabCase;
use itertools::Itertools;
use serde_json::Value;

use super::Design;
use super::census::Mark;
use super::names::Names;
use crate::model::{Field, Generated, Link, Model, Type};
use crate::rdf::Term;

const TYPES_SHOWN: usize = 5;
const LEAVES_SHOWN: usize = 6;
const LINKS_SHOWN: usize = 3;
const FIELDS_TRIED: usize = 12;
/// The fields that say what a resource is called, the best first.
const NAMING_FIELDS: [&str; 4] = ["prefLabel", "label", "name", "title"];

/// How much the data uses each type and property.
pub(crate) struct Popularity {
    /// By the name of a type: whether `--type-property` gives it, and how many fields its own instances have filled.
    types: HashMap<String, (bool, usize)>,
    /// By the name of a type and a predicate, the number of its instances that have it.
    fields: HashMap<(String, Term), usize>,
}

impl Popularity {
    pub(super) fn of(Design { types, census, .. }: &Design<'_>, names: &Names) -> Self {
        let mut popularity = Self { types: HashMap::default(), fields: HashMap::default() };
        for (published, name) in types.all.iter().zip(&names.types) {
            let is_by_value = published.marks.iter().any(|mark| matches!(mark, Mark::Value(_)));
            let usages = published.own_groups.iter().flat_map(|&group| census.groups[group].usage.values());
            let filled = census.size(&published.own_groups) + usages.map(|usage| usage.holders).sum::<usize>();
            popularity.types.insert(name.clone(), (is_by_value, filled));
            for (property, usage) in published.own_groups.iter().flat_map(|&group| &census.groups[group].usage) {
                *popularity.fields.entry((name.clone(), property.predicate.clone())).or_default() += usage.holders;
            }
        }
        popularity
    }

    /// The fields of a type, with those that name a resource first, then the most used.
    fn ranked<'m>(&self, model: &'m Model, owner: &Type) -> Vec<&'m Field> {
        let rank = |field: &&Field| {
            let path = field.source.whole_path();
            let first = path.as_ref().and_then(|path| Some(path.steps().first()?.predicate.clone()));
            let holders = first.and_then(|predicate| self.fields.get(&(owner.name.clone(), predicate)));
            let naming = NAMING_FIELDS.iter().position(|name| *name == field.name && field.leaf().is_some());
            (naming.unwrap_or(NAMING_FIELDS.len()), Reverse(holders))
        };
        let fields = owner.fields.iter().map(|&field| &model[field]);
        fields.filter(|field| field.description.deprecation.is_none()).sorted_by_cached_key(rank).collect()
    }
}

/// Pairs of a file's name and an operation. `ask` gives the `data` of a response with no error and no warning.
pub(crate) fn examples(
    model: &Model,
    popularity: &Popularity,
    ask: &dyn Fn(&str) -> Option<Value>,
) -> Vec<(String, String)> {
    let rank = |owner: &Type| popularity.types.get(&owner.name).copied().unwrap_or_default();
    let has_data = model.types.iter().any(|owner| rank(owner).1 > 0);
    let listed = model.types.iter().filter(|owner| owner.has_root_fields && (rank(owner).1 > 0 || !has_data));
    // With no data to go by, the broadest types come first.
    let shown =
        listed.sorted_by_key(|owner| Reverse((rank(owner), owner.possible.len()))).take(TYPES_SHOWN).collect_vec();
    let author = Author { model, popularity, ask, has_data };
    let counts = shown
        .iter()
        .map(|owner| format!("  {} {{ count }}\n", model.style.name(Generated::RootAggregate, &owner.name)));
    let overview = format!("# How many there are of the main types.\nquery Overview {{\n{}}}\n", counts.format(""));
    let lists = shown.iter().map(|owner| (format!("list-{}", owner.name.to_kebab_case()), author.list(owner)));
    let all = [("overview".to_owned(), overview)].into_iter().chain(lists);
    all.filter(|(_, operation)| ask(operation).is_some()).map(|(name, text)| (name + ".graphql", text)).collect()
}

struct Author<'a> {
    model: &'a Model,
    popularity: &'a Popularity,
    ask: &'a dyn Fn(&str) -> Option<Value>,
    has_data: bool,
}

impl Author<'_> {
    fn list(&self, owner: &Type) -> String {
        let root = format!("{}(limit: 10)", self.model.style.name(Generated::RootList, &owner.name));
        let shown = |selection: &String| {
            (self.ask)(&format!("{{ {root} {{ shown: {selection} }} }}"))
                .filter(|data| !self.has_data || has_value(data))
        };
        let shows_something = |selection: &String| shown(selection).is_some();
        let (leaves, links): (Vec<&Field>, Vec<&Field>) =
            self.popularity.ranked(self.model, owner).into_iter().partition(|field| field.leaf().is_some());
        let leaves = leaves.into_iter().take(FIELDS_TRIED).map(called).filter_map(|it| Some((shown(&it)?, it)));
        // Some data gives each name under several properties.
        let leaves = leaves.unique_by(|(data, leaf)| if self.has_data { data.to_string() } else { leaf.clone() });
        let leaves = leaves.map(|(_, leaf)| leaf).take(LEAVES_SHOWN);
        let links = links.into_iter().take(FIELDS_TRIED).filter_map(|field| {
            self.beneath(field)
                .into_iter()
                .map(|inner| format!("{} {{ {inner} }}", called(field)))
                .find(shows_something)
        });
        let lines = leaves.chain(links.take(LINKS_SHOWN)).map(|selection| format!("    {selection}\n")).join("");
        format!("# The first ten of {0}.\nquery List{0} {{\n  {root} {{\n    _id\n{lines}  }}\n}}\n", owner.name)
    }

    /// What to select of a link's values, the most telling first.
    fn beneath(&self, field: &Field) -> Vec<String> {
        match field.link() {
            Some(Link::Type(target)) => {
                let leaves = self.popularity.ranked(self.model, &self.model[target]).into_iter();
                let leaves = leaves.filter(|inner| inner.leaf().is_some()).take(2).map(called);
                leaves.chain(["_id".to_owned()]).collect()
            }
            Some(Link::Choice(_)) => vec!["__typename ... on _Node { _id }".to_owned()],
            _ => vec!["_id".to_owned()],
        }
    }
}

fn called(field: &Field) -> String {
    if field.is_list() { format!("{}(limit: 3)", field.name) } else { field.name.clone() }
}

fn has_value(data: &Value) -> bool {
    match data {
        Value::Null => false,
        Value::Array(items) => items.iter().any(has_value),
        Value::Object(entries) => entries.values().any(has_value),
        _ => true,
    }
}
