//! What a vocabulary says of single classes and properties, for `init`, which designs types of its own.

use std::rc::Rc;

use super::naming::Namer;
use super::ontology::{Ontology, Restriction, TermSets, holds_everything, restrictions};
use super::rdfs::{DomainsAndRanges, LINK_CLASSES};
use super::{Naming, ReaderOptions, SchemaSource, infer};
use crate::error::Error;
use crate::literal::Scalar;
use crate::rdf::vocab::{owl, swrl};
use crate::rdf::{Graph, Term, TermSet};

pub(crate) struct Vocabulary<'a> {
    pub graph: &'a Graph,
    ontology: Ontology,
    sides: DomainsAndRanges,
    namer: Namer,
}

impl<'a> Vocabulary<'a> {
    /// `in_data` are the data's own pairs of subclass and superclass, which count as the vocabulary's do.
    pub(crate) fn read(
        schema: &'a SchemaSource,
        in_data: &[(Term, Term)],
        options: &ReaderOptions,
    ) -> Result<Self, Error> {
        let graph = &schema.graph;
        let ontology = Ontology::read(graph, in_data, &ReaderOptions { infer: true, ..options.clone() })?;
        let namer = Namer::new(Naming::Camel, graph, &options.prefixes, &schema.prefixes);
        Ok(Self { graph, sides: DomainsAndRanges::complete(&ontology), ontology, namer })
    }

    pub(crate) fn classes(&self) -> impl Iterator<Item = &Term> {
        self.ontology.classes.iter().filter(|class| self.is_data_class(class))
    }

    pub(crate) fn properties(&self) -> impl Iterator<Item = &Term> {
        self.ontology.properties.all.iter()
    }

    /// Whether its instances are data: it is no datatype, and none of the classes with which a schema is written.
    pub(crate) fn is_data_class(&self, class: &Term) -> bool {
        class.is_iri()
            && !(self.is_datatype(class) || infer::is_of_schema_language(class) || class.text().starts_with(swrl::NS))
    }

    pub(crate) fn is_datatype(&self, term: &Term) -> bool {
        self.ontology.datatypes.contains(term)
    }

    pub(crate) fn scalar(&self, datatype: &Term) -> Scalar {
        self.ontology.datatypes.leaf(datatype).scalar
    }

    /// The class itself is among them only if it has equivalents.
    pub(crate) fn ancestors(&self, class: &Term) -> Result<Rc<TermSet>, Error> {
        self.ontology.hierarchy.ancestors(class)
    }

    /// Empty for a property that any resource may have.
    pub(crate) fn domains(&self, property: &Term) -> Vec<&Term> {
        let domains = side(&self.sides.domains, property);
        if domains.iter().any(|class| holds_everything(class)) { Vec::new() } else { domains }
    }

    /// The classes and datatypes that the values of a property have on the instances of some classes.
    /// What `owl:allValuesFrom` says of those classes comes first, then the property's range, then other restrictions.
    pub(crate) fn ranges(&self, property: &Term, classes: &[&Term]) -> Vec<Term> {
        let restrictions = self.restrictions(property, classes);
        let of_all = restrictions.iter().flat_map(|restriction| restriction.of_all_values.clone()).collect();
        let of_some = restrictions.iter().flat_map(|restriction| restriction.of_some_values.clone()).collect();
        let stated = side(&self.sides.ranges, property).into_iter().cloned().collect();
        let mut choices: [Vec<Term>; 3] = [of_all, stated, of_some];
        choices.iter_mut().for_each(|ranges| ranges.retain(|range| !holds_everything(range)));
        choices.into_iter().find(|ranges| !ranges.is_empty()).unwrap_or_default()
    }

    pub(crate) fn is_single(&self, property: &Term, classes: &[&Term]) -> bool {
        self.graph.has_type(property, owl::FUNCTIONAL_PROPERTY)
            || self.restrictions(property, classes).iter().any(|restriction| restriction.is_single)
    }

    /// Whether its values can only be resources.
    pub(crate) fn is_link(&self, property: &Term) -> bool {
        LINK_CLASSES.iter().any(|class| self.graph.has_type(property, class))
            || side(&self.sides.ranges, property).iter().any(|range| !self.is_datatype(range))
    }

    /// The prefix that stands for the namespace of an IRI in names.
    pub(crate) fn prefix<'t>(&'t self, iri: &'t Term) -> &'t str {
        self.namer.prefix(iri)
    }

    fn restrictions(&self, property: &Term, classes: &[&Term]) -> Vec<Restriction> {
        classes.iter().flat_map(|class| restrictions(self.graph, class, property)).collect()
    }
}

fn side<'s>(sides: &'s TermSets, property: &Term) -> Vec<&'s Term> {
    sides.get(property).into_iter().flatten().collect()
}
