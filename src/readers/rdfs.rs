//! RDFS and OWL to a draft: a candidate for each class and a declaration for each property.

use std::collections::{BTreeMap, BTreeSet};

use super::draft::{Candidate, Declaration, Draft, Placement, Ranges, Union};
use super::naming::Name;
use super::ontology::{Ontology, Relation, TermSets, holds_everything, insert};
use super::{Context, infer};
use crate::error::Error;
use crate::model::{Cardinality, Source, Survey};
use crate::rdf::vocab::{graphql, owl, rdfs};
use crate::rdf::{Step, Term, TermMap, TermSet};

const ON_EVERY_TYPE: [&str; 2] = [rdfs::LABEL, rdfs::COMMENT];
/// The classes of properties whose values can only be resources.
pub(super) const LINK_CLASSES: [&str; 3] = [owl::OBJECT_PROPERTY, owl::SYMMETRIC_PROPERTY, owl::TRANSITIVE_PROPERTY];

pub(super) fn read(context: &Context<'_>, survey: Option<&Survey>) -> Result<Draft, Error> {
    let Context { ontology, describer, .. } = context;
    let mut draft = Draft::default();
    let classes: BTreeSet<&Term> = ontology.classes.iter().chain(infer::classes(context, survey)).collect();
    for class in classes {
        draft.add_candidate(Candidate::new(name(context, class), class, describer.describe(&[class])));
    }

    let observed = infer::properties(&draft, survey);
    let mut known = ontology.properties.all.clone();
    known.extend(ON_EVERY_TYPE.map(Term::iri));
    let properties: BTreeSet<&Term> = known.iter().chain(observed.keys()).collect();
    let sides = DomainsAndRanges::complete(ontology);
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

fn name(context: &Context<'_>, term: &Term) -> Name {
    let given = context.graph.objects(term, graphql::NAME).filter(|name| name.is_literal()).map(Term::text);
    given.filter(|name| !name.is_empty()).min().map_or_else(|| Name::of(term), |name| Name::given(name, term))
}

fn declare(
    context: &Context<'_>,
    draft: &Draft,
    sides: &DomainsAndRanges,
    property: &Term,
) -> Result<Declaration, Error> {
    let Context { graph, ontology, describer, .. } = context;
    let step = Step::forward(property.clone());
    let source = Source::Path(ontology.properties.path(&step)?);
    let mut declaration = Declaration::new(name(context, property), source, Some(step));
    declaration.description = describer.describe(&[property]);
    if graph.has_type(property, owl::FUNCTIONAL_PROPERTY) {
        declaration.cardinality = Cardinality::Optional;
    }

    let domains = sides.domains.get(property);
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
pub(super) struct DomainsAndRanges {
    pub domains: TermSets,
    pub ranges: TermSets,
}

impl DomainsAndRanges {
    /// Takes a missing side from the inverse, else from super-properties and equivalents, and a domain then from
    /// restrictions. Where two inverses could each inherit a side, the range is inherited and the domain follows it.
    pub(super) fn complete(ontology: &Ontology) -> Self {
        let properties = &ontology.properties;
        let (mut domains, mut ranges) = (properties.domains.clone(), properties.ranges.clone());
        let mut pending: TermSet = properties.all.iter().cloned().collect();
        while !pending.is_empty() {
            let inverses = |done: Vec<Term>| -> TermSet {
                done.iter().filter_map(|property| properties.inverses.get(property)).flatten().cloned().collect()
            };
            pending.extend(inverses(spread(ontology, &mut ranges, &domains, pending.clone())));
            pending = inverses(spread(ontology, &mut domains, &ranges, pending));
        }
        for (property, classes) in &properties.restricted_by {
            domains.entry(property.clone()).or_insert_with(|| classes.clone());
        }
        spread(ontology, &mut domains, &ranges, properties.all.iter().cloned().collect());
        Self { domains, ranges }
    }
}

/// Fills in one side of the `pending` properties and those below them, and returns the ones that it filled.
/// It spreads a step each round, and a round reads only what earlier ones found, so the nearest win whatever the order.
fn spread(ontology: &Ontology, side: &mut TermSets, opposite: &TermSets, mut pending: TermSet) -> Vec<Term> {
    let properties = &ontology.properties;
    let mut filled = Vec::new();
    while !pending.is_empty() {
        let mut found: TermSets = TermMap::default();
        for property in pending.iter().filter(|property| !side.contains_key(*property)) {
            let inverses = properties.inverses.get(property).into_iter().flatten();
            let across = inverses.filter_map(|inverse| opposite.get(inverse)).flatten();
            let mut classes: Vec<&Term> = across.filter(|class| !ontology.datatypes.contains(class)).collect();
            if classes.is_empty() {
                classes.extend(properties.above.next(property).iter().filter_map(|above| side.get(above)).flatten());
            }
            classes.into_iter().for_each(|class| insert(&mut found, property, class));
        }
        pending = found.keys().flat_map(|done| properties.below.next(done)).cloned().collect();
        filled.extend(found.keys().cloned());
        side.extend(found);
    }
    filled
}
