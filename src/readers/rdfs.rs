//! RDFS and OWL to a draft: a candidate for each class and a declaration for each property.

use std::collections::{BTreeMap, BTreeSet};

use super::draft::{Candidate, Declaration, Draft, Placement, Ranges, Union};
use super::naming::Name;
use super::ontology::{Ontology, Relation, TermSets, holds_everything, insert};
use super::vocab::owl;
use super::{Context, infer};
use crate::error::Error;
use crate::model::{Cardinality, Source, Survey};
use crate::rdf::vocab::rdfs;
use crate::rdf::{Step, Term, TermMap, TermSet};

const ON_EVERY_TYPE: [&str; 2] = [rdfs::LABEL, rdfs::COMMENT];
/// The classes of properties whose values can only be resources.
const LINK_CLASSES: [&str; 3] = [owl::OBJECT_PROPERTY, owl::SYMMETRIC_PROPERTY, owl::TRANSITIVE_PROPERTY];

pub(super) fn read(context: &Context<'_>, survey: Option<&Survey>) -> Result<Draft, Error> {
    let Context { ontology, describer, .. } = context;
    let mut draft = Draft::default();
    let classes: BTreeSet<&Term> = ontology.classes.iter().chain(infer::classes(context, survey)).collect();
    for class in classes {
        draft.add_candidate(Candidate::new(Name::of(class), class, describer.describe(&[class])));
    }

    let observed = infer::properties(&draft, survey);
    let mut known = ontology.properties.all.clone();
    known.extend(ON_EVERY_TYPE.map(Term::iri));
    let properties: BTreeSet<&Term> = known.iter().chain(observed.keys()).collect();
    let sides = Sides::complete(ontology);
    let mut declarations = Vec::with_capacity(properties.len());
    for &property in &properties {
        let mut declaration = declare(context, &draft, &sides, property)?;
        if let Some(observed) = observed.get(property) {
            declaration.owners.extend(&observed.owners);
            if !known.contains(property) {
                declaration.placement = Placement::Owners;
                declaration.ranges = observed.ranges(context, |class| draft.candidates_of(class).first().copied())?;
            }
        }
        declarations.push(declaration);
    }
    let places = properties.iter().enumerate().map(|(place, &property)| (property.clone(), place)).collect();
    relate(ontology, &places, &mut declarations)?;
    draft.declarations = declarations;
    Ok(draft)
}

fn declare(context: &Context<'_>, draft: &Draft, sides: &Sides, property: &Term) -> Result<Declaration, Error> {
    let Context { graph, ontology, describer, .. } = context;
    let step = Step::forward(property.clone());
    let source = Source::Path(ontology.properties.path(&step)?);
    let mut declaration = Declaration::new(Name::of(property), source, Some(step));
    declaration.description = describer.describe(&[property]);
    if graph.has_type(property, owl::FUNCTIONAL_PROPERTY) {
        declaration.cardinality = Cardinality::Optional;
    }

    let domains = sides.domains.get(property).or_else(|| ontology.properties.restricted_by.get(property));
    declaration.owners = domains.into_iter().flatten().flat_map(|class| draft.candidates_of(class)).copied().collect();
    if ON_EVERY_TYPE.contains(&property.text()) {
        declaration.placement = Placement::Always;
    } else if domains.is_none_or(|domains| domains.iter().any(holds_everything)) {
        declaration.placement = Placement::Everywhere;
    }

    for range in sides.ranges.get(property).into_iter().flatten() {
        if ontology.datatypes.contains(range) {
            declaration.ranges.add(Ranges::of_leaf(ontology.datatypes.leaf(range)));
        } else {
            declaration.ranges.any_node |= holds_everything(range);
            declaration.ranges.candidates.extend(draft.candidates_of(range));
        }
    }
    if declaration.ranges.is_empty() && LINK_CLASSES.iter().any(|class| graph.has_type(property, class)) {
        declaration.ranges = Ranges::any_node();
    }
    Ok(declaration)
}

/// Joins the ranges of equivalent properties, and puts each super-property wherever its sub-properties are.
fn relate(ontology: &Ontology, places: &BTreeMap<Term, usize>, declarations: &mut [Declaration]) -> Result<(), Error> {
    let properties = &ontology.properties;
    let places_of = |terms: &[Term]| terms.iter().filter_map(|term| places.get(term).copied()).collect::<Vec<_>>();
    let mut sharing: Relation = properties.shared_ranges.pairs().collect();
    let stated: Vec<_> = declarations.iter().map(|stated| (stated.owners.clone(), stated.placement)).collect();
    for (property, &place) in places {
        let equivalents = properties.equivalents(property)?;
        if let Some(first) = equivalents.first() {
            sharing.add_both_ways(property, first);
        }
        let mut lower = properties.below.from(property)?;
        lower.retain(|other| other != property && equivalents.binary_search(other).is_err());
        let declaration = &mut declarations[place];
        declaration.equivalents = places_of(&equivalents);
        declaration.implied_by = places_of(&lower);
        for (owners, placement) in declaration.implied_by.iter().map(|&lower| &stated[lower]) {
            declaration.owners.extend(owners);
            if *placement != Placement::Owners && declaration.placement == Placement::Owners {
                declaration.placement = Placement::Everywhere;
            }
        }
    }

    let mut done = TermSet::default();
    for property in places.keys().filter(|property| !sharing.next(property).is_empty()) {
        if !done.contains(property) {
            let group = sharing.from(property)?;
            share_ranges(&places_of(&group), declarations);
            done.extend(group);
        }
    }
    Ok(())
}

fn share_ranges(group: &[usize], declarations: &mut [Declaration]) {
    let stated = || group.iter().map(|&place| &declarations[place].ranges).filter(|ranges| !ranges.is_empty());
    let mut shared: Ranges = stated().cloned().collect();
    if stated().any(|ranges| ranges.candidates != shared.candidates) {
        shared.union = Some(Union::OfEquivalents);
    }
    for &place in group {
        declarations[place].ranges = shared.clone();
    }
}

/// The domains and ranges of the properties.
struct Sides {
    domains: TermSets,
    ranges: TermSets,
}

impl Sides {
    /// Takes a missing side from the inverse, else from super-properties and equivalents. It spreads a step each
    /// round, and a round reads only what earlier ones found, so the nearest win whatever the order.
    fn complete(ontology: &Ontology) -> Self {
        let properties = &ontology.properties;
        let inverses = |property: &Term| properties.inverses.get(property).into_iter().flatten();
        let borrow = |property: &Term, same: &TermSets, opposite: &TermSets| {
            let across = inverses(property).filter_map(|inverse| opposite.get(inverse)).flatten();
            let mut found: Vec<Term> = across.filter(|class| !ontology.datatypes.contains(class)).cloned().collect();
            if found.is_empty() {
                found.extend(
                    properties.above.next(property).iter().filter_map(|above| same.get(above)).flatten().cloned(),
                );
            }
            found
        };
        let mut sides = Self { domains: properties.domains.clone(), ranges: properties.ranges.clone() };
        let mut pending: TermSet = properties.all.iter().cloned().collect();
        while !pending.is_empty() {
            let mut found = Self { domains: TermMap::default(), ranges: TermMap::default() };
            for property in pending.drain() {
                for (same, opposite, new) in [
                    (&sides.domains, &sides.ranges, &mut found.domains),
                    (&sides.ranges, &sides.domains, &mut found.ranges),
                ] {
                    if !same.contains_key(&property) {
                        borrow(&property, same, opposite).iter().for_each(|class| insert(new, &property, class));
                    }
                }
            }
            let completed = found.domains.keys().chain(found.ranges.keys());
            pending = completed.flat_map(|done| inverses(done).chain(properties.below.next(done))).cloned().collect();
            sides.domains.extend(found.domains);
            sides.ranges.extend(found.ranges);
        }
        sides
    }
}
