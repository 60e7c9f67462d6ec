//! Tells datatypes from classes, and gives each its scalar.

use std::collections::{BTreeSet, VecDeque};

use super::relation::Relation;
use crate::model::{Leaf, Scalar};
use crate::rdf::vocab::{rdf, rdfs, xsd};
use crate::rdf::{Graph, Term, TermMap};
use crate::readers::vocab::{owl, schema_org, schema_org_local};

/// The datatypes that the schema mentions or derives.
pub(crate) struct Datatypes(TermMap<Scalar>);

impl Datatypes {
    pub(super) fn read(graph: &Graph, superclasses: &Relation) -> Self {
        let mut derived = superclasses.reversed();
        for (datatype, base) in graph.pairs(owl::ON_DATATYPE) {
            derived.add(base, datatype);
        }
        let [plain, secure] = schema_org("DataType");
        let declared = [rdfs::DATATYPE, &plain, &secure].into_iter().flat_map(|class| graph.instances(class));
        let bases = derived.pairs().map(|(base, _)| base).filter(|base| is_built_in(base));
        let roots: BTreeSet<&Term> = declared.chain(bases).collect();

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
        Self(scalars)
    }

    pub(crate) fn contains(&self, term: &Term) -> bool {
        self.0.contains_key(term) || is_built_in(term)
    }

    pub(crate) fn leaf(&self, datatype: &Term) -> Leaf {
        let scalar = self.0.get(datatype).copied().unwrap_or_else(|| Scalar::of_datatype(datatype.text()));
        Leaf { datatype: Some(datatype.clone()).filter(Term::is_iri), ..Leaf::plain(scalar) }
    }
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
