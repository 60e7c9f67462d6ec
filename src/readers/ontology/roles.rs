//! Which terms mean what: the defaults, as `--mapping` changes them.

use std::collections::{BTreeMap, BTreeSet};

use crate::error::Error;
use crate::rdf::vocab::{dcam, hgqls, owl, rdf, rdfs, schema_org};
use crate::rdf::{Graph, Term};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Class,
    Property,
    SubClass,
    SubProperty,
    Domain,
    Range,
    Equivalent,
    ImplementsMutually,
    SharedRange,
}

/// The local names of the roles in `hgqls:`. The mapping document spells one of them in two ways.
const NAMES: [(&str, Role); 10] = [
    ("object", Role::Class),
    ("field", Role::Property),
    ("implements", Role::SubClass),
    ("impliesField", Role::SubProperty),
    ("impliedField", Role::SubProperty),
    ("fieldObject", Role::Domain),
    ("fieldOutputType", Role::Range),
    ("sameAs", Role::Equivalent),
    ("implementsMutually", Role::ImplementsMutually),
    ("sharedOutputType", Role::SharedRange),
];

const PROPERTY_CLASSES: [&str; 12] = [
    rdf::PROPERTY,
    owl::ANNOTATION_PROPERTY,
    owl::ASYMMETRIC_PROPERTY,
    owl::DATATYPE_PROPERTY,
    owl::DEPRECATED_PROPERTY,
    owl::FUNCTIONAL_PROPERTY,
    owl::INVERSE_FUNCTIONAL_PROPERTY,
    owl::IRREFLEXIVE_PROPERTY,
    owl::OBJECT_PROPERTY,
    owl::REFLEXIVE_PROPERTY,
    owl::SYMMETRIC_PROPERTY,
    owl::TRANSITIVE_PROPERTY,
];

pub(super) struct Roles(BTreeMap<Role, BTreeSet<String>>);

impl Roles {
    /// A role that the mapping names is replaced; the others keep their defaults, less the terms that it names.
    pub(super) fn new(mapping: Option<&Graph>) -> Result<Self, Error> {
        let mut roles = mapping.map(named_roles).transpose()?.unwrap_or_default();
        let named: BTreeSet<String> = roles.values().flatten().cloned().collect();
        for (_, role) in NAMES {
            roles.entry(role).or_insert_with(|| &defaults(role) - &named);
        }
        Ok(Self(roles))
    }

    pub(super) fn terms(&self, role: Role) -> impl Iterator<Item = &str> {
        self.0.get(&role).into_iter().flatten().map(String::as_str)
    }

    /// The subjects and objects of the predicates that have the role.
    pub(super) fn pairs<'a>(&'a self, role: Role, graph: &'a Graph) -> impl Iterator<Item = &'a (Term, Term)> {
        self.terms(role).flat_map(|predicate| graph.pairs(predicate))
    }
}

fn named_roles(mapping: &Graph) -> Result<BTreeMap<Role, BTreeSet<String>>, Error> {
    let known = || format!("the roles are {}, in <{}>", NAMES.map(|(name, _)| name).join(", "), hgqls::NS);
    let mut roles: BTreeMap<Role, BTreeSet<String>> = BTreeMap::new();
    for (term, class) in mapping.pairs(rdf::TYPE) {
        let Some(name) = class.text().strip_prefix(hgqls::NS) else { continue };
        let (_, role) = NAMES
            .iter()
            .find(|(other, _)| *other == name)
            .ok_or_else(|| Error::new(format!("--mapping gives {term} the unknown role hgqls:{name}")).hint(known()))?;
        roles.entry(*role).or_default().insert(term.text().to_owned());
    }
    if roles.is_empty() {
        return Err(Error::new("--mapping gives no term a role, as `ex:Kind a hgqls:object` would").hint(known()));
    }
    Ok(roles)
}

fn defaults(role: Role) -> BTreeSet<String> {
    let (terms, of_schema_org): (&[&str], _) = match role {
        Role::Class => (&[rdfs::CLASS, owl::CLASS, owl::DEPRECATED_CLASS], Some("Class")),
        Role::Property => (&PROPERTY_CLASSES, Some("Property")),
        Role::SubClass => (&[rdfs::SUB_CLASS_OF], None),
        Role::SubProperty => (&[rdfs::SUB_PROPERTY_OF], None),
        Role::Domain => (&[rdfs::DOMAIN, dcam::DOMAIN_INCLUDES, owl::DOMAIN_INCLUDES], Some("domainIncludes")),
        Role::Range => (&[rdfs::RANGE, dcam::RANGE_INCLUDES, owl::RANGE_INCLUDES], Some("rangeIncludes")),
        Role::Equivalent => (&[owl::EQUIVALENT_CLASS, owl::EQUIVALENT_PROPERTY, owl::SAME_AS], None),
        Role::ImplementsMutually | Role::SharedRange => (&[], None),
    };
    terms.iter().map(|&term| term.to_owned()).chain(of_schema_org.into_iter().flat_map(schema_org)).collect()
}
