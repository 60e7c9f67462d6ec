//! The published types, without their fields yet: what each implements, and what its instances are.

use itertools::Itertools;

use super::publish::{PublishedTypes, TypeNames};
use crate::error::Error;
use crate::model::{Type, TypeId};
use crate::rdf::{Term, TermMap, TermSet};
use crate::readers::Context;
use crate::readers::draft::{Candidate, Draft, Visibility};
use crate::readers::ontology::Hierarchy;

pub(super) fn build(
    context: &Context<'_>,
    draft: &Draft,
    selection: &PublishedTypes,
    names: &TypeNames,
) -> Result<Vec<Type>, Error> {
    let hierarchy = &context.ontology.hierarchy;
    // All lineages come first: they are the cheapest way to find that a hierarchy is too deep.
    for &index in &selection.candidates {
        hierarchy.ancestors(&draft.candidates[index].class)?;
    }
    let mut types = Vec::with_capacity(selection.candidates.len());
    for &index in &selection.candidates {
        let candidate = &draft.candidates[index];
        let lineage = draft.lineage(index, hierarchy)?;
        let implements = lineage.iter().filter_map(|&upper| selection.id(upper)).sorted().collect();
        // An ancestor that is not published has no type of its own to guard the fields that it hands down.
        let guards = lineage.iter().filter(|&&upper| upper == index || selection.id(upper).is_none());
        let shapes = guards.flat_map(|&upper| draft.candidates[upper].shapes.iter().cloned()).collect();
        let lineage = || lineage.iter().map(|&upper| &draft.candidates[upper]);
        let template = match &candidate.template {
            Some(own) => Some(own.clone()),
            None => nearest(lineage().filter(|upper| upper.template.is_some()), hierarchy)?
                .and_then(|upper| upper.template.clone()),
        };
        let extent = hierarchy.narrower.from(&candidate.class)?;
        let with_targets =
            extent.iter().flat_map(|class| draft.candidates_of(class)).map(|&lower| &draft.candidates[lower]);
        let below = with_targets.filter(|lower| lower.class != candidate.class);
        let targets = below.chain([candidate]).flat_map(|lower| &lower.targets).sorted().dedup().cloned().collect();
        types.push(Type {
            name: names.candidates[index].clone(),
            given_name: candidate.name.given_unless(&names.candidates[index]),
            class: candidate.class.clone(),
            description: candidate.description.clone(),
            own_classes: vec![candidate.class.clone()],
            extent,
            targets,
            marks: candidate.marks.clone(),
            implements,
            possible: Vec::new(),
            same_as: Vec::new(),
            fields: Vec::new(),
            implied_by: Default::default(),
            narrowed: Default::default(),
            template,
            shows_id: lineage().any(|upper| upper.shows_id || upper.template.is_some()),
            has_root_fields: candidate.visibility == Visibility::Public && !candidate.is_nested,
            is_hidden: false,
            shapes,
        });
    }
    relate(&mut types);
    adopt_unpublished_classes(&mut types, hierarchy)?;
    Ok(types)
}

/// Of some ancestors, the one with the most ancestors of its own.
fn nearest<'a>(
    ancestors: impl Iterator<Item = &'a Candidate>,
    hierarchy: &Hierarchy,
) -> Result<Option<&'a Candidate>, Error> {
    let depths: Result<Vec<_>, Error> =
        ancestors.map(|upper| Ok((hierarchy.ancestors(&upper.class)?.len(), upper))).collect();
    Ok(depths?.into_iter().min_by_key(|&(depth, _)| std::cmp::Reverse(depth)).map(|(_, upper)| upper))
}

fn relate(types: &mut [Type]) {
    for lower in 0..types.len() {
        for upper in types[lower].implements.clone() {
            types[upper.0].possible.push(TypeId(lower));
            let (one, other) = (&types[lower], &types[upper.0]);
            // Types that only implement each other do not share their instances.
            let are_equivalent = upper.0 != lower
                && other.implements.binary_search(&TypeId(lower)).is_ok()
                && one.extent.binary_search(&other.class).is_ok()
                && other.extent.binary_search(&one.class).is_ok();
            if are_equivalent {
                types[lower].same_as.push(upper);
            }
        }
    }
}

/// Instances of a class with no type appear as its nearest published ancestors.
fn adopt_unpublished_classes(types: &mut [Type], hierarchy: &Hierarchy) -> Result<(), Error> {
    let published: TermSet = types.iter().map(|published| published.class.clone()).collect();
    let mut adopters: TermMap<Vec<usize>> = TermMap::default();
    for (index, adopter) in types.iter().enumerate() {
        for class in hierarchy.narrower.beyond_while(&adopter.class, |class| !published.contains(class))? {
            adopters.entry(class).or_default().push(index);
        }
    }
    for (class, indexes) in adopters {
        let includes = |upper: usize, lower: usize| types[upper].extent.binary_search(&types[lower].class).is_ok();
        let is_nearest =
            |&&upper: &&usize| !indexes.iter().any(|&lower| includes(upper, lower) && !includes(lower, upper));
        let nearest: Vec<usize> = indexes.iter().filter(is_nearest).copied().collect();
        for index in nearest {
            types[index].own_classes.push(Term::clone(&class));
        }
    }
    for published in types {
        published.own_classes.sort_unstable();
    }
    Ok(())
}
