//! Tells datatypes from classes, and gives each its scalar.

use std::collections::{BTreeSet, VecDeque};

use super::relation::Relation;
use super::statements::{Statements, TermSets};
use super::{expressions, holds_everything};
use crate::model::{Leaf, Scalar};
use crate::rdf::vocab::{rdf, rdfs, xsd};
use crate::rdf::{Graph, Term, TermMap};
use crate::readers::vocab::{owl, schema_org, schema_org_local};

/// How many definitions of datatypes may rest on each other.
const DEEPEST_DEFINITION: usize = 8;

/// The datatypes that the schema mentions or derives.
pub(crate) struct Datatypes(TermMap<Scalar>);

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

        // A derived datatype takes the scalar of its nearest base that has one of its own.
        let mut scalars = TermMap::default();
        let mut pending: VecDeque<_> = roots.iter().map(|&root| (root, Scalar::of_datatype(root.text()))).collect();
        pending.retain(|&(root, scalar)| scalar != Scalar::String || root.text().starts_with(xsd::NS));
        scalars.extend(pending.iter().map(|&(root, scalar)| (root.clone(), scalar)));
        while let Some((base, scalar)) = pending.pop_front() {
            for datatype in derived.next(base).iter().filter(|datatype| !is_built_in(datatype)) {
                if !scalars.contains_key(datatype) {
                    scalars.insert(datatype.clone(), scalar);
                    pending.push_back((datatype, scalar));
                }
            }
        }
        for datatype in derived.closure(roots) {
            scalars.entry(datatype).or_insert_with_key(|datatype| Scalar::of_datatype(datatype.text()));
        }
        let mut datatypes = Self(scalars);
        datatypes.define(graph);
        datatypes
    }

    /// Gives a name for a union or a list of values the scalar that it would have if it were written in place.
    fn define(&mut self, graph: &Graph) {
        let mut definitions = TermSets::default();
        let equated = graph.pairs(owl::EQUIVALENT_CLASS).iter().filter(|(_, expression)| expression.is_blank());
        let own = [owl::UNION_OF, owl::ONE_OF].into_iter().flat_map(|operator| graph.pairs(operator));
        for (name, expression) in equated.map(|(name, other)| (name, other)).chain(own.map(|(name, _)| (name, name))) {
            if name.is_iri() && !is_built_in(name) {
                definitions.entry(name.clone()).or_default().extend(expressions::parts(graph, expression));
            }
        }
        for _ in 0..DEEPEST_DEFINITION {
            let of_datatypes = definitions
                .iter()
                .filter(|(_, parts)| !parts.is_empty() && parts.iter().all(|part| self.contains(part)));
            let defined: Vec<_> = of_datatypes
                .map(|(name, parts)| (name.clone(), Scalar::widest(parts.iter().map(|part| self.leaf(part).scalar))))
                .collect();
            self.0.extend(defined);
        }
    }

    pub(crate) fn contains(&self, term: &Term) -> bool {
        self.0.contains_key(term) || is_built_in(term)
    }

    pub(crate) fn leaf(&self, datatype: &Term) -> Leaf {
        let scalar = self.0.get(datatype).copied().unwrap_or_else(|| Scalar::of_datatype(datatype.text()));
        Leaf { datatype: Some(datatype.clone()).filter(Term::is_iri), ..Leaf::plain(scalar) }
    }
}

/// The ranges of datatype properties of which nothing else is said, as their own vocabulary was not given.
fn undeclared<'s>(graph: &Graph, statements: &'s Statements, derived: &Relation) -> Vec<&'s Term> {
    let (of_data, of_others): (Vec<_>, Vec<_>) =
        statements.ranges.iter().partition(|(property, _)| graph.has_type(property, owl::DATATYPE_PROPERTY));
    let classes: BTreeSet<&Term> =
        of_others.into_iter().flat_map(|(_, ranges)| ranges).chain(statements.domains.values().flatten()).collect();
    let is_unknown = |range: &&Term| {
        graph.about(range).is_empty()
            && derived.next(range).is_empty()
            && !classes.contains(range)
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
