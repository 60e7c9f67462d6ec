//! `--infer`: the classes and properties that the data uses.

use std::collections::{BTreeMap, BTreeSet};

use super::Context;
use super::draft::{Draft, Ranges};
use super::ontology::holds_everything;
use crate::error::Error;
use crate::literal::Scalar;
use crate::model::{Leaf, PropertyUsage, Survey};
use crate::rdf::vocab::{graphql, owl, rdf, rdfs, sh};
use crate::rdf::{Term, TermSet};

/// The classes with instances, but not those with which a schema is written.
pub(super) fn classes<'a>(context: &'a Context<'_>, survey: Option<&'a Survey>) -> impl Iterator<Item = &'a Term> {
    let is_usable = |class: &&Term| class.is_iri() && !context.ontology.datatypes.contains(class);
    survey.into_iter().flat_map(Survey::keys).filter(is_usable).filter(|class| !is_of_schema_language(class))
}

pub(super) fn is_of_schema_language(class: &Term) -> bool {
    holds_everything(class)
        || [rdfs::NS, owl::NS, graphql::NS].iter().any(|namespace| class.text().starts_with(namespace))
        || [rdf::PROPERTY, sh::NODE_SHAPE, sh::PROPERTY_SHAPE].contains(&class.text())
}

/// One predicate, over all the classes that use it.
#[derive(Default)]
pub(super) struct Observed {
    pub owners: BTreeSet<usize>,
    values: PropertyUsage,
}

/// By predicate, how the instances of the draft's candidates use it.
pub(super) fn properties(draft: &Draft, survey: Option<&Survey>) -> BTreeMap<Term, Observed> {
    let mut observed: BTreeMap<Term, Observed> = BTreeMap::new();
    for (class, usage) in survey.into_iter().flatten().filter(|(class, _)| !draft.candidates_of(class).is_empty()) {
        for (predicate, values) in &usage.outgoing {
            let entry = observed.entry(predicate.clone()).or_default();
            entry.owners.extend(draft.candidates_of(class));
            entry.values.datatypes.extend(values.datatypes.iter().cloned());
            entry.values.classes.extend(values.classes.iter().cloned());
            entry.values.has_untyped_resources |= values.has_untyped_resources;
        }
    }
    observed
}

impl Observed {
    /// The datatypes and the topmost classes of the values. `candidate_of` picks the type for a class.
    pub(super) fn ranges(
        &self,
        context: &Context<'_>,
        candidate_of: impl Fn(&Term) -> Option<usize>,
    ) -> Result<Ranges, Error> {
        let PropertyUsage { datatypes, classes, has_untyped_resources } = &self.values;
        let mut ranges: Ranges =
            datatypes.iter().map(|datatype| Ranges::of_leaf(context.ontology.datatypes.leaf(datatype))).collect();
        for range in ranges.leaves.iter_mut().filter(|range| range.leaf.scalar == Scalar::String) {
            // The text seen so far may be all tagged or all untagged, but later text need not be.
            range.leaf.datatype.take_if(|datatype| {
                datatype.is(rdf::LANG_STRING)
                    || datatype.is(rdf::DIR_LANG_STRING)
                    || datatype.is(Scalar::String.datatype())
            });
        }
        let typed: TermSet = classes.iter().filter(|class| candidate_of(class).is_some()).cloned().collect();
        for class in classes.iter().filter(|class| typed.contains(class)) {
            if !context.ontology.hierarchy.is_below_any(class, &typed)? {
                ranges.candidates.extend(candidate_of(class));
            }
        }
        if typed.is_empty() && (*has_untyped_resources || !classes.is_empty()) {
            // Beside literals, an IRI about which nothing is known is best shown as its text.
            ranges.add(if datatypes.is_empty() {
                Ranges::any_node()
            } else {
                Ranges::of_leaf(Leaf::plain(Scalar::String))
            });
        }
        Ok(ranges)
    }
}
