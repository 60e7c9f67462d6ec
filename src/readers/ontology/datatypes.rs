//! Tells datatypes from classes, and gives each its scalar.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::relation::Relation;
use super::statements::Statements;
use super::{expressions, holds_everything};
use crate::literal::{Scalar, Scale};
use crate::model::Leaf;
use crate::rdf::vocab::{owl, rdf, rdfs, schema_org, schema_org_local, xsd};
use crate::rdf::{Graph, Term, TermMap, TermSet};

/// How many definitions of datatypes may rest on each other.
const DEEPEST_DEFINITION: usize = 8;

/// How the values of a datatype are read and ordered.
type Reading = (Scalar, Option<Scale>);

fn own_reading(datatype: &Term) -> Reading {
    (Scalar::of_datatype(datatype.text()), Scale::of_datatype(datatype.text()))
}

/// The datatypes that the schema mentions or derives.
#[derive(Default)]
pub(crate) struct Datatypes {
    all: TermSet,
    /// Only a datatype that has a base or a definition is in it.
    readings: TermMap<Reading>,
    /// The names of unions and lists of values, which no literal has as its datatype.
    defined: TermSet,
}

impl Datatypes {
    pub(super) fn read(graph: &Graph, statements: &Statements) -> Self {
        let mut derived = statements.superclasses.reversed();
        for (datatype, base) in graph.pairs(owl::ON_DATATYPE) {
            derived.add(base, datatype);
        }
        let [plain, secure] = schema_org("DataType");
        let declared = [rdfs::DATATYPE, &plain, &secure].into_iter().flat_map(|class| graph.instances(class));
        let bases = derived.pairs().map(|(base, _)| base).filter(|base| is_built_in(base));
        let roots: BTreeSet<&Term> = declared.chain(bases).chain(undeclared(graph, statements, &derived)).collect();

        let mut datatypes = Self { all: derived.closure(roots.iter().copied()), ..Self::default() };
        let own = roots.into_iter().map(|root| (root, own_reading(root)));
        let own = own.filter(|&(root, (scalar, _))| scalar != Scalar::String || root.text().starts_with(xsd::NS));
        datatypes.hand_down(own.collect(), &derived);
        datatypes.define(graph, &derived);
        datatypes
    }

    /// A derived datatype takes the scalar of its nearest base that has one.
    fn hand_down<'t>(&mut self, mut pending: VecDeque<(&'t Term, Reading)>, derived: &'t Relation) {
        self.readings.extend(pending.iter().map(|&(base, reading)| (base.clone(), reading)));
        while let Some((base, reading)) = pending.pop_front() {
            for datatype in derived.next(base).iter().filter(|datatype| !is_built_in(datatype)) {
                if !self.readings.contains_key(datatype) {
                    self.readings.insert(datatype.clone(), reading);
                    pending.push_back((datatype, reading));
                }
            }
        }
    }

    /// Gives a name for a union or a list of values the scalar that it would have if it were written in place.
    fn define(&mut self, graph: &Graph, derived: &Relation) {
        let mut definitions: BTreeMap<&Term, Vec<Term>> = BTreeMap::new();
        let equated = graph.pairs(owl::EQUIVALENT_CLASS).iter().filter(|(_, expression)| expression.is_blank());
        let own = [owl::UNION_OF, owl::ONE_OF].into_iter().flat_map(|operator| graph.pairs(operator));
        for (name, expression) in equated.map(|(name, other)| (name, other)).chain(own.map(|(name, _)| (name, name))) {
            if name.is_iri() && !is_built_in(name) && !self.readings.contains_key(name) {
                definitions.entry(name).or_default().extend(expressions::parts(graph, expression));
            }
        }
        let mut defined = VecDeque::new();
        for _ in 0..DEEPEST_DEFINITION {
            let of_datatypes = definitions
                .iter()
                .filter(|(_, parts)| !parts.is_empty() && parts.iter().all(|part| self.contains(part)));
            defined = of_datatypes
                .map(|(&name, parts)| {
                    let readings = parts.iter().map(|part| self.reading(part));
                    (name, (Scalar::widest(readings.clone().map(|(scalar, _)| scalar)), Scale::shared(readings)))
                })
                .collect();
            self.readings.extend(defined.iter().map(|&(name, reading)| (name.clone(), reading)));
        }
        self.defined.extend(defined.iter().map(|&(name, _)| name.clone()));
        self.hand_down(defined, derived);
    }

    pub(crate) fn contains(&self, term: &Term) -> bool {
        self.all.contains(term) || self.readings.contains_key(term) || is_built_in(term)
    }

    fn reading(&self, datatype: &Term) -> Reading {
        self.readings.get(datatype).copied().unwrap_or_else(|| own_reading(datatype))
    }

    pub(crate) fn leaf(&self, datatype: &Term) -> Leaf {
        let (scalar, scale) = self.reading(datatype);
        let is_written = datatype.is_iri() && !self.defined.contains(datatype);
        Leaf { datatype: is_written.then(|| datatype.clone()), scale, ..Leaf::plain(scalar) }
    }
}

/// The ranges of datatype properties of which nothing else is said, as their own vocabulary was not given.
fn undeclared<'s>(graph: &Graph, statements: &'s Statements, derived: &Relation) -> Vec<&'s Term> {
    let (of_data, of_others): (Vec<_>, Vec<_>) =
        statements.properties.ranges.iter().partition(|(property, _)| graph.has_type(property, owl::DATATYPE_PROPERTY));
    let classes: BTreeSet<&Term> = of_others
        .into_iter()
        .flat_map(|(_, ranges)| ranges)
        .chain(statements.properties.domains.values().flatten())
        .collect();
    let is_unknown = |range: &&Term| {
        graph.about(range).is_empty()
            && derived.next(range).is_empty()
            && !classes.contains(range)
            && [rdf::TYPE, owl::DISJOINT_WITH].iter().all(|predicate| graph.subjects(predicate, range).next().is_none())
            && !holds_everything(range)
    };
    of_data.into_iter().flat_map(|(_, ranges)| ranges).filter(is_unknown).collect()
}

/// Those that are datatypes whether or not their own vocabulary was given.
fn is_built_in(term: &Term) -> bool {
    let iri = term.text();
    iri.starts_with(xsd::NS)
        || iri == rdfs::LITERAL
        || matches!(
            iri.strip_prefix(rdf::NS),
            Some("langString" | "dirLangString" | "HTML" | "XMLLiteral" | "JSON" | "PlainLiteral")
        )
        || matches!(iri.strip_prefix(owl::NS), Some("real" | "rational"))
        || matches!(
            schema_org_local(iri),
            Some("Text" | "URL" | "Number" | "Integer" | "Float" | "Boolean" | "Date" | "DateTime" | "Time")
        )
}
