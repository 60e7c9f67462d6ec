//! Which type declares which field, and how many values the field takes.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::census::Census;
use super::kept::KeptShapes;
use super::ranges::{Alternative, RangeFinder};
use super::types::Types;
use super::usage::{Holding, Property, Usage};
use crate::notices::Notices;
use crate::rdf::Term;
use crate::rdf::vocab::{rdf, rdfs, xsd};
use crate::readers::{MANY_FIELDS, Vocabulary};

pub(super) struct Field {
    /// The type that declares it. Its subtypes inherit it.
    pub owner: usize,
    pub property: Property,
    pub count: Count,
    pub range: Vec<Alternative>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Count {
    One,
    OnePerLanguage,
    Many,
}

type Owners = BTreeMap<Property, BTreeSet<usize>>;

pub(super) fn choose(
    census: &Census,
    vocabulary: &Vocabulary<'_>,
    kept: &KeptShapes,
    types: &Types,
    notices: &Notices,
) -> Vec<Field> {
    let has_data = !census.groups.is_empty();
    let owners = if has_data { by_use(census, kept, types) } else { by_domain(vocabulary, kept, types, notices) };
    let finder = RangeFinder { vocabulary, types };
    let mut fields = Vec::new();
    for (property, mut owners) in owners {
        owners.retain(|&owner| !kept.settles(&types.classes(owner), &property.predicate));
        for relatives in with_common_subtypes(&types.topmost(&owners), types) {
            let extent = relatives.iter().flat_map(|&owner| &types.all[owner].extent).copied().collect();
            let classes = relatives.iter().flat_map(|&owner| types.classes(owner)).collect_vec();
            let (count, range) = if has_data {
                let usage = census.usage(&extent, &property);
                (count(&property, &usage), finder.of_values(&usage, &vocabulary.ranges(&property.predicate, &classes)))
            } else if property.holding != Holding::Objects {
                (Count::Many, Vec::new())
            } else {
                let is_single = |&owner: &usize| vocabulary.is_single(&property.predicate, &types.classes(owner));
                let count = if relatives.iter().all(is_single) { Count::One } else { Count::Many };
                (count, finder.declared(&property.predicate, &classes))
            };
            let field = |&owner: &usize| Field { owner, property: property.clone(), count, range: range.clone() };
            fields.extend(relatives.iter().map(field));
        }
    }
    fields
}

/// A type needs the properties of its own instances, and takes over those that most of its subtypes have.
fn by_use(census: &Census, kept: &KeptShapes, types: &Types) -> Owners {
    let used =
        |id: usize| types.all[id].own_groups.iter().flat_map(|&group| census.groups[group].usage.keys()).unique();
    let mut owners = Owners::new();
    for (id, published) in types.all.iter().enumerate() {
        let voters = published.family.iter().copied().filter(|&lower| !types.all[lower].own_groups.is_empty());
        let (voter_count, votes) = (voters.clone().count(), voters.flat_map(used).counts());
        // A field of a supertype would override what a kept shape says of a subtype.
        let below = published.family.iter().filter_map(|&lower| types.all[lower].class()).collect_vec();
        let common = votes.into_iter().filter(|&(property, votes)| {
            votes > 1 && 2 * votes > voter_count && !kept.settles(&below, &property.predicate)
        });
        for property in used(id).chain(common.map(|(property, _)| property)) {
            owners.entry(property.clone()).or_default().insert(id);
        }
    }
    owners
}

/// A property with no domain goes on every type, as it does when the vocabulary itself is served.
fn by_domain(vocabulary: &Vocabulary<'_>, kept: &KeptShapes, types: &Types, notices: &Notices) -> Owners {
    let every_type: BTreeSet<usize> = (0..types.all.len()).collect();
    let roots: BTreeSet<usize> = types.topmost(&every_type).into_iter().collect();
    let (mut anywhere, placed): (Vec<&Term>, Vec<&Term>) =
        vocabulary.properties().partition(|property| vocabulary.domains(property).is_empty());
    if anywhere.len() * types.all.len() > MOST_FIELDS_WITHOUT_DOMAIN {
        for property in anywhere.drain(..) {
            notices.add("left out properties with no domain, which would be on every type", property.to_string());
        }
    } else if anywhere.len() * types.all.len() > MANY_FIELDS {
        notices.say(format!(
            "{} properties have no domain, so they are on every type and the schema is big; \
             with data, init publishes only those in use",
            anywhere.len()
        ));
    }
    let label = kept.is_empty().then(|| Term::iri(rdfs::LABEL));
    let of_domains = |property| vocabulary.domains(property).into_iter().filter_map(|it| types.of_class(it)).collect();
    let declared = |predicate: &Term| {
        let ranges = vocabulary.ranges(predicate, &vocabulary.domains(predicate));
        let holding = ranges.iter().map(Holding::of_class).all_equal_value().ok().flatten();
        Property { predicate: predicate.clone(), holding: holding.unwrap_or(Holding::Objects) }
    };
    let placed = placed.into_iter().map(|property| (declared(property), of_domains(property)));
    placed.chain(anywhere.into_iter().chain(&label).map(|property| (declared(property), roots.clone()))).collect()
}

/// A user who asks for a whole vocabulary gets more of these than a server would publish by itself.
const MOST_FIELDS_WITHOUT_DOMAIN: usize = 5 * MANY_FIELDS;

/// Splits types into sets that must agree on a field, since GraphQL ties it to every interface that a subtype has.
fn with_common_subtypes(owners: &[usize], types: &Types) -> Vec<Vec<usize>> {
    let mut sets: Vec<Vec<usize>> = Vec::new();
    for &owner in owners {
        let meets = |&other: &usize| !types.all[owner].family.is_disjoint(&types.all[other].family);
        let joined = sets.extract_if(.., |set| set.iter().any(meets)).flatten().chain([owner]).collect();
        sets.push(joined);
    }
    sets
}

fn count(property: &Property, usage: &Usage) -> Count {
    let is_tagged = |datatype: &Term| datatype.is(rdf::LANG_STRING) || datatype.is(rdf::DIR_LANG_STRING);
    let is_text = usage.resources() == 0 && usage.datatypes.keys().all(|it| is_tagged(it) || it.is(xsd::STRING));
    let has_tags = usage.datatypes.keys().any(is_tagged);
    if property.holding != Holding::Objects || property.predicate.is(rdfs::MEMBER) {
        Count::Many
    } else if is_text && has_tags && usage.most_per_language == 1 {
        Count::OnePerLanguage
    } else if usage.most == 1 {
        Count::One
    } else {
        Count::Many
    }
}
