//! The terms that only the readers know, beside those that other layers share.

pub(super) use crate::rdf::vocab::sh;
use crate::rdf::vocab::vocabulary;

pub(super) mod owl {
    pub(crate) use self::more::*;
    pub(crate) use crate::rdf::vocab::owl::{CLASS, EQUIVALENT_CLASS, THING};

    super::vocabulary!(more = "http://www.w3.org/2002/07/owl#" {
        ALL_VALUES_FROM = "allValuesFrom",
        ANNOTATION_PROPERTY = "AnnotationProperty",
        ASYMMETRIC_PROPERTY = "AsymmetricProperty",
        COMPLEMENT_OF = "complementOf",
        DATATYPE_PROPERTY = "DatatypeProperty",
        DEPRECATED_CLASS = "DeprecatedClass",
        DEPRECATED_PROPERTY = "DeprecatedProperty",
        DISJOINT_UNION_OF = "disjointUnionOf",
        DISJOINT_WITH = "disjointWith",
        DOMAIN_INCLUDES = "domainIncludes",
        EQUIVALENT_PROPERTY = "equivalentProperty",
        FUNCTIONAL_PROPERTY = "FunctionalProperty",
        INTERSECTION_OF = "intersectionOf",
        INVERSE_FUNCTIONAL_PROPERTY = "InverseFunctionalProperty",
        INVERSE_OF = "inverseOf",
        IRREFLEXIVE_PROPERTY = "IrreflexiveProperty",
        OBJECT_PROPERTY = "ObjectProperty",
        ONE_OF = "oneOf",
        ON_CLASS = "onClass",
        ON_DATATYPE = "onDatatype",
        ON_PROPERTY = "onProperty",
        RANGE_INCLUDES = "rangeIncludes",
        REFLEXIVE_PROPERTY = "ReflexiveProperty",
        SAME_AS = "sameAs",
        SOME_VALUES_FROM = "someValuesFrom",
        SYMMETRIC_PROPERTY = "SymmetricProperty",
        TOP_DATA_PROPERTY = "topDataProperty",
        TOP_OBJECT_PROPERTY = "topObjectProperty",
        TRANSITIVE_PROPERTY = "TransitiveProperty",
        UNION_OF = "unionOf",
    });
}

pub(super) mod graphql {
    pub(crate) use self::more::*;
    pub(crate) use crate::rdf::vocab::graphql::{IS_ID_FIELD, NAME, SCALAR_TYPE, URI_TEMPLATE};

    super::vocabulary!(more = "http://datashapes.org/graphql#" {
        PRIVATE_CLASS = "privateClass",
        PRIVATE_NAMESPACE = "privateNamespace",
        PRIVATE_SHAPE = "privateShape",
        PROTECTED_CLASS = "protectedClass",
        PROTECTED_NAMESPACE = "protectedNamespace",
        PROTECTED_SHAPE = "protectedShape",
        PUBLIC_CLASS = "publicClass",
        PUBLIC_NAMESPACE = "publicNamespace",
        PUBLIC_SHAPE = "publicShape",
        SCHEMA = "Schema",
    });
}

vocabulary!(dcam = "http://purl.org/dc/dcam/" { DOMAIN_INCLUDES = "domainIncludes", RANGE_INCLUDES = "rangeIncludes" });
vocabulary!(hgqls = "http://hypergraphql.org/schema-mapping/" {});
vocabulary!(skos = "http://www.w3.org/2004/02/skos/core#" { DEFINITION = "definition", PREF_LABEL = "prefLabel" });
vocabulary!(vann = "http://purl.org/vocab/vann/" {
    PREFERRED_NAMESPACE_PREFIX = "preferredNamespacePrefix",
    PREFERRED_NAMESPACE_URI = "preferredNamespaceUri",
});

/// What `--base` is when it is left out.
pub(super) const DEFAULT_BASE: &str = "http://example.org/";

const SCHEMA_ORG: [&str; 2] = ["http://schema.org/", "https://schema.org/"];

/// A term of schema.org, in both its spellings.
pub(super) fn schema_org(local: &str) -> [String; 2] {
    SCHEMA_ORG.map(|namespace| format!("{namespace}{local}"))
}

pub(super) fn schema_org_local(iri: &str) -> Option<&str> {
    SCHEMA_ORG.iter().find_map(|namespace| iri.strip_prefix(namespace))
}
