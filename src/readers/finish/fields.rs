//! Merges the declarations of a field that meet on a type, since GraphQL ties a field to its interface.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use itertools::Itertools;

use super::publish::PublishedTypes;
use crate::error::Error;
use crate::literal::Scalar;
use crate::model::{Cardinality, Constraint, Description, Generated, Leaf, Source, Type};
use crate::rdf::{Step, TermSet};
use crate::readers::Context;
use crate::readers::draft::{Declaration, Draft, Placement, Ranges};
use crate::readers::naming::{Kind, Name};

pub(super) struct Fields {
    pub merged: Vec<MergedField>,
    /// For each type, its places in `merged`, sorted.
    pub on_types: Vec<Vec<usize>>,
    by_declaration: HashMap<usize, usize>,
}

pub(super) struct MergedField {
    /// The field's name, range and cardinality: those of its topmost declarations, widened to fit them all.
    pub signature: Declaration,
    /// For `--inverse-fields`, the field that this one reverses.
    pub inverse_of: Option<usize>,
}

impl Fields {
    /// `placed` holds each type's declarations. Those with the same name and source become one field.
    pub(super) fn merge(context: &Context<'_>, draft: &Draft, placed: Vec<Vec<usize>>) -> Result<Self, Error> {
        Self::merge_with(context, draft, placed, |group| signature(context, draft, group))
    }

    fn merge_with(
        context: &Context<'_>,
        draft: &Draft,
        placed: Vec<Vec<usize>>,
        signature: impl Fn(&[&Declaration]) -> Result<Declaration, Error>,
    ) -> Result<Self, Error> {
        let (mut merged, mut by_declaration) = (Vec::new(), HashMap::default());
        for group in group(context, draft, &placed) {
            by_declaration.extend(group.iter().map(|&declaration| (declaration, merged.len())));
            let declarations = group.iter().map(|&index| &draft.declarations[index]).collect_vec();
            merged.push(MergedField { signature: signature(&declarations)?, inverse_of: None });
        }
        let fields = |on_type: Vec<usize>| on_type.iter().map(|index| by_declaration[index]).sorted().dedup().collect();
        Ok(Self { merged, on_types: placed.into_iter().map(fields).collect(), by_declaration })
    }

    pub(super) fn of_declaration(&self, declaration: usize) -> Option<usize> {
        self.by_declaration.get(&declaration).copied()
    }

    /// Adds `<field>_inverse` to the ranges of each link, unless a shape already declares just that.
    pub(super) fn add_inverses(
        &mut self,
        context: &Context<'_>,
        draft: &mut Draft,
        selection: &PublishedTypes,
        types: &[Type],
    ) -> Result<(), Error> {
        let declared: HashSet<_> = (self.on_types.iter().enumerate())
            .flat_map(|(owner, fields)| fields.iter().map(move |&field| (owner, field)))
            .filter(|&(_, field)| self.merged[field].signature.step.as_ref().is_none_or(|step| step.inverse))
            .map(|(owner, field)| (owner, key(context, &self.merged[field].signature)))
            .collect();
        let mut placed = vec![Vec::new(); types.len()];
        let mut forwards = Vec::new();
        for (forward, MergedField { signature, .. }) in self.merged.iter().enumerate() {
            let Some(inverse) = inverse(context, signature) else { continue };
            let owners = inverse.owners.iter().filter_map(|&owner| selection.id(owner));
            for owner in owners.filter(|owner| !declared.contains(&(owner.0, key(context, &inverse)))) {
                types[owner.0].possible.iter().for_each(|lower| placed[lower.0].push(draft.declarations.len()));
            }
            forwards.push((draft.declarations.len(), forward));
            draft.declarations.push(inverse);
        }

        // Whatever links here is a value, so every declaration counts, and not only the topmost.
        let mut inverses = Self::merge_with(context, draft, placed, |group| Ok(widened(group).0))?;
        for (declaration, forward) in forwards {
            if let Some(inverse) = inverses.of_declaration(declaration) {
                inverses.merged[inverse].inverse_of.get_or_insert(forward);
            }
        }
        let offset = self.merged.len();
        for (on_type, added) in self.on_types.iter_mut().zip(inverses.on_types) {
            on_type.extend(added.into_iter().map(|inverse| inverse + offset));
        }
        self.merged.append(&mut inverses.merged);
        Ok(())
    }
}

fn inverse(context: &Context<'_>, forward: &Declaration) -> Option<Declaration> {
    let path = forward.source.whole_path()?;
    let name = Name {
        local: context.namer.style().name(Generated::FieldInverse, &forward.name.local),
        ..forward.name.clone()
    };
    let step = forward.step.as_ref().map(Step::reversed);
    let mut inverse = Declaration::new(name, Source::Path(path.reversed()), step);
    inverse.owners = forward.ranges.candidates.clone();
    inverse.ranges = match forward.placement {
        Placement::Owners => Ranges { candidates: forward.owners.clone(), ..Ranges::default() },
        Placement::Everywhere | Placement::Always => Ranges::any_node(),
    };
    Some(inverse)
}

fn key(context: &Context<'_>, declaration: &Declaration) -> (String, Source) {
    (context.namer.first_choice(&declaration.name, Kind::Field), declaration.source.clone())
}

/// The placed declarations, in groups that must be one field. Groups and their members keep the draft's order.
fn group(context: &Context<'_>, draft: &Draft, placed: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut numbers = HashMap::default();
    let mut number = |declaration: &Declaration| {
        let next = numbers.len();
        // Equivalent properties read the same values, and may have the same local name too.
        *numbers.entry((key(context, declaration), declaration.step.clone())).or_insert(next)
    };
    let keys: Vec<usize> = draft.declarations.iter().map(&mut number).collect();

    let mut leaders: Vec<usize> = (0..keys.len()).collect();
    let mut is_placed = vec![false; keys.len()];
    let mut last_seen: Vec<Option<(usize, usize)>> = vec![None; keys.len()];
    for (owner, declarations) in placed.iter().enumerate() {
        for &declaration in declarations {
            is_placed[declaration] = true;
            if let Some((_, other)) =
                last_seen[keys[declaration]].replace((owner, declaration)).filter(|seen| seen.0 == owner)
            {
                let (one, other) = (leader(&mut leaders, declaration), leader(&mut leaders, other));
                leaders[one.max(other)] = one.min(other);
            }
        }
    }
    let mut groups: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for declaration in (0..keys.len()).filter(|&declaration| is_placed[declaration]) {
        groups.entry(leader(&mut leaders, declaration)).or_default().push(declaration);
    }
    groups.into_values().collect()
}

fn leader(leaders: &mut [usize], mut member: usize) -> usize {
    while leaders[member] != member {
        leaders[member] = leaders[leaders[member]];
        member = leaders[member];
    }
    member
}

/// `group` is not empty.
fn signature(context: &Context<'_>, draft: &Draft, group: &[&Declaration]) -> Result<Declaration, Error> {
    let topmost = topmost(context, draft, group)?;
    let (mut signature, differed) = widened(&topmost);
    // What only some of the field's types compute is computed for their instances only.
    let is_everywhere = |queries: &_| topmost.iter().all(|declaration| declaration.computed.contains(queries));
    let computed = group.iter().flat_map(|declaration| &declaration.computed);
    let computed =
        computed.map(|each| if is_everywhere(each) { each.clone() } else { [each[1].clone(), each[1].clone()] });
    signature.computed = computed.sorted().dedup().collect();
    if differed {
        let name = context.namer.first_choice(&signature.name, Kind::Field);
        context.notices.add("widened fields whose declarations differ and share a subtype", name);
    }
    if let Some(given) = group.iter().find(|declaration| declaration.name.is_given) {
        signature.name = given.name.clone();
    }
    signature.order = signature.order.or_else(|| group.iter().find_map(|declaration| declaration.order));
    if context.options.nullable {
        signature.cardinality = signature.cardinality.max(Cardinality::Optional);
    }
    Ok(signature)
}

/// The declarations that do not repeat one of an ancestor. If each does, as in a cycle of classes, it gives them all.
fn topmost<'a>(context: &Context<'_>, draft: &Draft, group: &[&'a Declaration]) -> Result<Vec<&'a Declaration>, Error> {
    if group.len() == 1 {
        return Ok(group.to_vec());
    }
    let classes = |declaration: &'a Declaration| declaration.owners.iter().map(|&owner| &draft.candidates[owner].class);
    let owners: TermSet = group.iter().flat_map(|declaration| classes(declaration)).cloned().collect();
    let mut topmost = Vec::new();
    for &declaration in group {
        for class in classes(declaration) {
            if !context.ontology.hierarchy.is_below_any(class, &owners)? {
                topmost.push(declaration);
                break;
            }
        }
    }
    Ok(if topmost.is_empty() { group.to_vec() } else { topmost })
}

/// The first declaration with room for the values of all the others, and whether they differed.
fn widened(group: &[&Declaration]) -> (Declaration, bool) {
    let (mut signature, mut differed) = (group[0].clone(), false);
    for other in &group[1..] {
        differed |= (signature.cardinality, &signature.ranges, &signature.qualifier)
            != (other.cardinality, &other.ranges, &other.qualifier);
        signature.owners.extend(&other.owners);
        signature.cardinality = signature.cardinality.max(other.cardinality);
        if signature.ranges.is_empty() != other.ranges.is_empty() {
            signature.ranges.add(Ranges::of_leaf(Leaf::plain(Scalar::String)));
        }
        signature.ranges.add(other.ranges.clone());
        signature.qualifier = match (signature.qualifier.take(), other.qualifier.clone()) {
            (Some(one), Some(other)) if one == other => Some(one),
            (Some(Constraint::Any(several)), Some(other)) => Some(Constraint::Any([several, vec![other]].concat())),
            (Some(one), Some(other)) => Some(Constraint::Any(vec![one, other])),
            _ => None,
        };
        if signature.description == Description::default() {
            signature.description = other.description.clone();
        }
    }
    (signature, differed)
}
