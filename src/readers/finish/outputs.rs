//! The output type of each field: a scalar, an enum, a type, or an interface or union made for its ranges.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use itertools::Itertools;

use super::fields::Fields;
use super::publish::{PublishedTypes, TypeNames};
use crate::literal::{Scalar, Scale};
use crate::model::{Choice, ChoiceId, ChoiceKind, Enum, Generated, Leaf, Link, Range, Space, Style, Type, TypeId};
use crate::rdf::Term;
use crate::rdf::vocab::xsd;
use crate::readers::Context;
use crate::readers::draft::{Declaration, Draft, LeafRange, Ranges, Union};
use crate::readers::naming::{Kind, hashed, is_reserved_type, leaf_claims, object_claims};

/// What a field returns, before the enum, interface or union that it needs has a name.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Output {
    Leaf,
    /// An enum that no shape names.
    Enum(Vec<(String, Term)>),
    Type(TypeId),
    Node,
    Resource,
    Interface(Vec<TypeId>),
    Union {
        members: Vec<TypeId>,
        allows_literals: bool,
    },
}

pub(super) fn classify(ranges: &Ranges, selection: &PublishedTypes) -> Output {
    if !ranges.has_links() {
        return match &ranges.leaves[..] {
            [LeafRange { members, leaf_type: None, .. }] if !members.is_empty() => Output::Enum(members.clone()),
            _ => Output::Leaf,
        };
    }
    let allows_literals = ranges.leaves.iter().any(|range| !range.leaf.holds_iris);
    if ranges.any_node {
        let members = (0..selection.candidates.len()).map(TypeId).collect();
        return if allows_literals { Output::Union { members, allows_literals } } else { Output::Node };
    }
    let members = ranges.candidates.iter().filter_map(|&candidate| selection.id(candidate)).sorted().collect_vec();
    // An interface has no room for resources of other types. A range with no instances brings none, and
    // leaves the interface in place, so that an operation stays valid when the data grows.
    let has_others = ranges.unshaped
        || !ranges.leaves.is_empty()
        || ranges.candidates.iter().any(|&candidate| !selection.is_wanted[candidate]);
    match members[..] {
        [] if !allows_literals && ranges.candidates.is_empty() => Output::Node,
        [] if !allows_literals => Output::Resource,
        _ if ranges.union == Some(Union::OfShapes) => Output::Union { members, allows_literals },
        [only] if ranges.candidates.len() == 1 && !has_others => Output::Type(only),
        _ if has_others || ranges.union.is_some() => Output::Union { members, allows_literals },
        _ => Output::Interface(members),
    }
}

pub(super) struct Outputs {
    /// The range of each merged field.
    pub ranges: Vec<Range>,
    pub choices: Vec<Choice>,
}

impl Outputs {
    pub(super) fn build(
        context: &Context<'_>,
        draft: &Draft,
        selection: &PublishedTypes,
        types: &[Type],
        type_names: &TypeNames,
        fields: &Fields,
        field_names: &[String],
    ) -> Self {
        let signatures = || fields.merged.iter().map(|field| &field.signature);
        let outputs: Vec<Output> = signatures().map(|signature| classify(&signature.ranges, selection)).collect();
        let wanted_names: Vec<_> = (signatures().zip(field_names).zip(&outputs))
            .map(|((signature, name), output)| wanted_names(context, type_names, signature, name, output))
            .collect();
        let mut registry = OutputNames::new(context.namer.style(), types, type_names, &wanted_names, &outputs);
        let mut choices: Vec<Choice> = Vec::new();
        let mut choice_ids: HashMap<String, ChoiceId> = HashMap::default();
        let mut ranges = Vec::with_capacity(outputs.len());
        for ((signature, output), wanted_names) in signatures().zip(&outputs).zip(&wanted_names) {
            let name = registry.name(context, wanted_names, output, &signature.name.iri);
            let mut choice = |members: &[TypeId], kind| {
                let id = choice_ids.entry(name.clone()).or_insert_with(|| {
                    let possible = members.iter().flat_map(|member| &types[member.0].possible).sorted().dedup();
                    choices.push(Choice { name: name.clone(), possible: possible.copied().collect(), kind });
                    ChoiceId(choices.len() - 1)
                });
                Range::Link(Link::Choice(*id))
            };
            ranges.push(match output {
                Output::Leaf | Output::Enum(_) => {
                    Range::Leaf(leaf(context, &signature.ranges.leaves, &name, draft, type_names))
                }
                Output::Type(target) => Range::Link(Link::Type(*target)),
                Output::Node => Range::Link(Link::Node),
                Output::Resource => Range::Link(Link::Resource),
                Output::Interface(members) => {
                    choice(members, ChoiceKind::Interface { fields: Vec::new(), fallback: members[0] })
                }
                Output::Union { members, allows_literals } => {
                    choice(members, ChoiceKind::Union { allows_literals: *allows_literals })
                }
            });
        }
        Self { ranges, choices }
    }
}

/// Gives each interface the fields that all its possible types have.
pub(super) fn share_fields(choices: &mut [Choice], types: &[Type]) {
    for Choice { possible, kind, .. } in choices {
        let ChoiceKind::Interface { fields, fallback } = kind else { continue };
        fields.clone_from(&types[fallback.0].fields);
        let mut covered: HashSet<TypeId> = HashSet::default();
        // A type has all the fields of its ancestors, so those that lie under a checked one need no check.
        for member in possible.iter().sorted_by_key(|member| types[member.0].implements.len()) {
            if !covered.contains(member) {
                let own: HashSet<_> = types[member.0].fields.iter().collect();
                fields.retain(|field| own.contains(field));
                covered.extend(&types[member.0].possible);
            }
        }
    }
}

/// `own_name` is the name to give an enum that no shape names.
fn leaf(context: &Context<'_>, ranges: &[LeafRange], own_name: &str, draft: &Draft, names: &TypeNames) -> Leaf {
    let [LeafRange { leaf, members, leaf_type }] = ranges else { return widest(ranges) };
    let named = leaf_type.map(|index| (names.leaf_types[index].clone(), draft.leaf_types[index].description.clone()));
    if members.is_empty() {
        return Leaf { custom: named, ..leaf.clone() };
    }
    let (name, description) = named.unwrap_or_else(|| (own_name.to_owned(), Default::default()));
    let shape = leaf_type.map(|index| &draft.leaf_types[index].name.iri);
    let deprecation = |term| context.describer.deprecation_of_member(shape, term);
    let deprecated = members.iter().filter_map(|(name, term)| Some((name.clone(), deprecation(term)?))).collect();
    Leaf {
        enumeration: Some(Arc::new(Enum { name, description, members: members.clone(), deprecated })),
        scale: None,
        ..leaf.clone()
    }
}

/// One leaf that can hold the values of all these ranges.
fn widest(ranges: &[LeafRange]) -> Leaf {
    let leaves = || ranges.iter().map(|range| &range.leaf);
    let members = ranges.iter().flat_map(|range| &range.members).map(|(_, term)| term);
    let scale = Scale::shared(leaves().map(|leaf| (leaf.scalar, leaf.scale)));
    let datatypes: Vec<&Term> = leaves().flat_map(|leaf| leaf.datatype.iter().chain(&leaf.mixed_datatypes)).collect();
    let is_mixed = scale.is_some()
        && !datatypes.iter().all_equal()
        && datatypes.iter().all(|datatype| datatype.text().starts_with(xsd::NS));
    Leaf {
        mixed_datatypes: datatypes.into_iter().filter(|_| is_mixed).sorted().dedup().cloned().collect(),
        datatype: leaves().map(|leaf| leaf.datatype.clone()).all_equal_value().unwrap_or_default(),
        template: leaves().map(|leaf| leaf.template.clone()).all_equal_value().unwrap_or_default(),
        holds_iris: leaves().map(|leaf| leaf.holds_iris).all_equal_value().unwrap_or_default(),
        allowed: members.chain(leaves().flat_map(|leaf| &leaf.allowed)).sorted().dedup().cloned().collect(),
        scale,
        ..Leaf::plain(Scalar::widest(leaves().map(|leaf| leaf.scalar)))
    }
}

/// The name that a declaration's enum, interface or union takes if all is published and nothing clashes.
pub(super) fn foreseen_name(context: &Context<'_>, draft: &Draft, field: &Declaration) -> Option<String> {
    let (namer, ranges) = (&context.namer, &field.ranges);
    let name = namer.first_choice(&field.name, Kind::Field);
    let member = || {
        let owners = field.owners.iter().map(|&owner| namer.first_choice(&draft.candidates[owner].name, Kind::Type));
        Some(namer.style().member(&owners.min()?, &name))
    };
    let is_mixed = !ranges.leaves.is_empty() || ranges.unshaped && !ranges.candidates.is_empty();
    match &ranges.leaves[..] {
        [LeafRange { members, leaf_type: None, .. }] if !ranges.has_links() && !members.is_empty() => member(),
        _ if !ranges.has_links() => None,
        _ if ranges.union == Some(Union::OfShapes) => Some(namer.style().name(Generated::Output, &member()?)),
        _ if is_mixed || ranges.union.is_some() => Some(namer.style().name(Generated::Output, &name)),
        _ => (ranges.candidates.len() > 1).then(|| namer.style().name(Generated::OutputType, &name)),
    }
}

/// The names that a field's enum, interface or union may take, the best first; none if it needs no name.
fn wanted_names(
    context: &Context<'_>,
    names: &TypeNames,
    field: &Declaration,
    name: &str,
    output: &Output,
) -> Vec<String> {
    let style = context.namer.style();
    let prefixed = context.namer.prefixed(&field.name, Kind::Field);
    let owner = field.owners.iter().map(|&owner| &names.candidates[owner]).min();
    let member = |name: &str| owner.map_or_else(|| name.to_owned(), |owner| style.member(owner, name));
    let (generated, bases) = match output {
        Output::Enum(_) => return vec![member(name), member(&prefixed)],
        Output::Union { .. } if field.ranges.union == Some(Union::OfShapes) => {
            (Generated::Output, vec![member(name), member(&prefixed)])
        }
        Output::Union { .. } => (Generated::Output, vec![name.to_owned(), prefixed.clone(), member(name)]),
        Output::Interface(_) => (Generated::OutputType, vec![name.to_owned(), prefixed.clone(), member(name)]),
        _ => return Vec::new(),
    };
    bases.iter().map(|base| style.name(generated, base)).collect()
}

/// Hands out the names that are made from fields. Types were named first, and left the best ones free if they could.
struct OutputNames<'a> {
    style: Style,
    /// The names in use, each with the output that it stands for if other fields with that output may share it.
    taken: HashMap<String, Option<&'a Output>>,
    /// The names that several different outputs want. None of them gets such a name.
    contested: HashSet<&'a str>,
}

impl<'a> OutputNames<'a> {
    fn new(
        style: Style,
        types: &[Type],
        names: &TypeNames,
        wanted_names: &'a [Vec<String>],
        outputs: &'a [Output],
    ) -> Self {
        let of_objects = types.iter().flat_map(|published| object_claims(style, &published.name));
        let claims = of_objects.chain(names.leaf_types.iter().flat_map(|name| leaf_claims(style, name)));
        let taken = claims.filter(|claim| claim.space == Space::Types).map(|claim| (claim.text, None)).collect();
        let wishes =
            wanted_names.iter().zip(outputs).flat_map(|(names, output)| names.iter().map(move |name| (name, output)));
        let contested = wishes.unique().map(|(name, _)| name.as_str()).duplicates().collect();
        Self { style, taken, contested }
    }

    /// The name is empty for an output that needs none.
    fn name(&mut self, context: &Context<'_>, wanted_names: &[String], output: &'a Output, iri: &Term) -> String {
        let (Some(best), Some(prefixed)) = (wanted_names.first(), wanted_names.get(1)) else { return String::new() };
        let last_resort = hashed(prefixed.trim_start_matches(|first: char| !first.is_ascii_alphabetic()), iri);
        let numbered = (2_usize..).map(|number| format!("{last_resort}_{number}"));
        let uncontested = wanted_names.iter().filter(|wish| !self.contested.contains(wish.as_str())).cloned();
        let mut choices = uncontested.chain([last_resort.clone()]).chain(numbered);
        let name = choices.find(|name| self.is_free(name, output)).unwrap_or_default();
        if name != *best {
            context.notices.add("renamed types whose names clash", format!("{best} to {name}"));
        }
        self.taken.extend(self.claims(&name, output));
        name
    }

    fn is_free(&self, name: &str, output: &'a Output) -> bool {
        let is_untaken = |(claim, _): &(String, _)| !is_reserved_type(claim) && !self.taken.contains_key(claim);
        self.taken.get(name) == Some(&Some(output)) || self.claims(name, output).iter().all(is_untaken)
    }

    fn claims(&self, name: &str, output: &'a Output) -> Vec<(String, Option<&'a Output>)> {
        let filter = matches!(output, Output::Enum(_)).then(|| (self.style.name(Generated::Filter, name), None));
        filter.into_iter().chain([(name.to_owned(), Some(output))]).collect()
    }
}
