//! The IRIs of the vocabularies that we read and write.

/// Defines a module with a namespace `NS` and a constant for each of its terms.
macro_rules! vocabulary {
    ($module:ident = $namespace:literal { $($constant:ident = $local:literal),* $(,)? }) => {
        pub(crate) mod $module {
            #[allow(dead_code, reason = "not every namespace is needed by itself")]
            pub(crate) const NS: &str = $namespace;
            $(pub(crate) const $constant: &str = concat!($namespace, $local);)*
        }
    };
}
pub(crate) use vocabulary;

vocabulary!(rdf = "http://www.w3.org/1999/02/22-rdf-syntax-ns#" {
    ALT = "Alt",
    BAG = "Bag",
    FIRST = "first",
    JSON = "JSON",
    LANG_STRING = "langString",
    DIR_LANG_STRING = "dirLangString",
    LI = "li",
    LIST = "List",
    NIL = "nil",
    NUMBERED = "_",
    PROPERTY = "Property",
    REST = "rest",
    REIFIES = "reifies",
    VALUE = "value",
    SEQ = "Seq",
    TYPE = "type",
});

vocabulary!(rdfs = "http://www.w3.org/2000/01/rdf-schema#" {
    CLASS = "Class",
    DATATYPE = "Datatype",
    LITERAL = "Literal",
    RESOURCE = "Resource",
    COMMENT = "comment",
    DOMAIN = "domain",
    LABEL = "label",
    MEMBER = "member",
    RANGE = "range",
    SUB_CLASS_OF = "subClassOf",
    SUB_PROPERTY_OF = "subPropertyOf",
});

vocabulary!(owl = "http://www.w3.org/2002/07/owl#" {
    ALL_VALUES_FROM = "allValuesFrom",
    ANNOTATION_PROPERTY = "AnnotationProperty",
    ASYMMETRIC_PROPERTY = "AsymmetricProperty",
    CARDINALITY = "cardinality",
    CLASS = "Class",
    COMPLEMENT_OF = "complementOf",
    DATATYPE_PROPERTY = "DatatypeProperty",
    DEPRECATED = "deprecated",
    DEPRECATED_CLASS = "DeprecatedClass",
    DEPRECATED_PROPERTY = "DeprecatedProperty",
    DISJOINT_UNION_OF = "disjointUnionOf",
    DISJOINT_WITH = "disjointWith",
    DOMAIN_INCLUDES = "domainIncludes",
    EQUIVALENT_CLASS = "equivalentClass",
    EQUIVALENT_PROPERTY = "equivalentProperty",
    FUNCTIONAL_PROPERTY = "FunctionalProperty",
    IMPORTS = "imports",
    INTERSECTION_OF = "intersectionOf",
    INVERSE_FUNCTIONAL_PROPERTY = "InverseFunctionalProperty",
    INVERSE_OF = "inverseOf",
    IRREFLEXIVE_PROPERTY = "IrreflexiveProperty",
    MAX_CARDINALITY = "maxCardinality",
    OBJECT_PROPERTY = "ObjectProperty",
    ONE_OF = "oneOf",
    ON_CLASS = "onClass",
    ON_DATATYPE = "onDatatype",
    ON_DATA_RANGE = "onDataRange",
    ON_PROPERTY = "onProperty",
    RANGE_INCLUDES = "rangeIncludes",
    REFLEXIVE_PROPERTY = "ReflexiveProperty",
    SAME_AS = "sameAs",
    SOME_VALUES_FROM = "someValuesFrom",
    SYMMETRIC_PROPERTY = "SymmetricProperty",
    THING = "Thing",
    TOP_DATA_PROPERTY = "topDataProperty",
    TOP_OBJECT_PROPERTY = "topObjectProperty",
    TRANSITIVE_PROPERTY = "TransitiveProperty",
    UNION_OF = "unionOf",
});

vocabulary!(xsd = "http://www.w3.org/2001/XMLSchema#" {
    ANY_URI = "anyURI",
    BOOLEAN = "boolean",
    DATE = "date",
    DATE_TIME = "dateTime",
    DECIMAL = "decimal",
    DOUBLE = "double",
    DURATION = "duration",
    FLOAT = "float",
    G_YEAR = "gYear",
    INT = "int",
    INTEGER = "integer",
    STRING = "string",
    TIME = "time",
});

vocabulary!(sh = "http://www.w3.org/ns/shacl#" {
    ALTERNATIVE_PATH = "alternativePath",
    AND = "and",
    ASK = "ask",
    BLANK_NODE = "BlankNode",
    BLANK_NODE_OR_IRI = "BlankNodeOrIRI",
    BLANK_NODE_OR_LITERAL = "BlankNodeOrLiteral",
    CLASS = "class",
    CLOSED = "closed",
    CODE_IDENTIFIER = "codeIdentifier",
    CONSTRUCT = "construct",
    DATATYPE = "datatype",
    DEACTIVATED = "deactivated",
    DECLARE = "declare",
    DEFAULT_VALUE = "defaultValue",
    DESCRIPTION = "description",
    ENTAILMENT = "entailment",
    FLAGS = "flags",
    HAS_VALUE = "hasValue",
    IGNORED_PROPERTIES = "ignoredProperties",
    IN = "in",
    INVERSE_PATH = "inversePath",
    IRI = "IRI",
    IRI_OR_LITERAL = "IRIOrLiteral",
    LITERAL = "Literal",
    MAX_COUNT = "maxCount",
    MESSAGE = "message",
    MIN_COUNT = "minCount",
    NAME = "name",
    NAMESPACE = "namespace",
    NODE = "node",
    NODE_KIND = "nodeKind",
    NODE_SHAPE = "NodeShape",
    NODE_VALIDATOR = "nodeValidator",
    NOT = "not",
    ONE_OR_MORE_PATH = "oneOrMorePath",
    OPTIONAL = "optional",
    OR = "or",
    ORDER = "order",
    PARAMETER = "parameter",
    PATH = "path",
    PREFIX = "prefix",
    PREFIXES = "prefixes",
    PROPERTY = "property",
    PROPERTY_SHAPE = "PropertyShape",
    PROPERTY_VALIDATOR = "propertyValidator",
    QUALIFIED_MAX_COUNT = "qualifiedMaxCount",
    QUALIFIED_MIN_COUNT = "qualifiedMinCount",
    QUALIFIED_VALUE_SHAPE = "qualifiedValueShape",
    QUALIFIED_VALUE_SHAPES_DISJOINT = "qualifiedValueShapesDisjoint",
    REIFIER_SHAPE = "reifierShape",
    SELECT = "select",
    SEVERITY = "severity",
    SHAPE_CLASS = "ShapeClass",
    SPARQL = "sparql",
    SPARQL_CONSTRAINT_COMPONENT = "SPARQLConstraintComponent",
    TARGET = "target",
    TARGET_CLASS = "targetClass",
    TARGET_NODE = "targetNode",
    TARGET_OBJECTS_OF = "targetObjectsOf",
    TARGET_SUBJECTS_OF = "targetSubjectsOf",
    TARGET_WHERE = "targetWhere",
    UNIQUE_LANG = "uniqueLang",
    VALIDATOR = "validator",
    VALUES = "values",
    VIOLATION = "Violation",
    WARNING = "Warning",
    XONE = "xone",
    ZERO_OR_MORE_PATH = "zeroOrMorePath",
    ZERO_OR_ONE_PATH = "zeroOrOnePath",
});

vocabulary!(shnex = "http://www.w3.org/ns/shacl-node-expr#" {});

vocabulary!(graphql = "http://datashapes.org/graphql#" {
    IS_ID_FIELD = "isIDField",
    NAME = "name",
    PRIVATE_CLASS = "privateClass",
    PRIVATE_NAMESPACE = "privateNamespace",
    PRIVATE_SHAPE = "privateShape",
    PROTECTED_CLASS = "protectedClass",
    PROTECTED_NAMESPACE = "protectedNamespace",
    PROTECTED_SHAPE = "protectedShape",
    PUBLIC_CLASS = "publicClass",
    PUBLIC_NAMESPACE = "publicNamespace",
    PUBLIC_SHAPE = "publicShape",
    SCALAR_TYPE = "ScalarType",
    SCHEMA = "Schema",
    URI_TEMPLATE = "uriTemplate",
});

vocabulary!(dash = "http://datashapes.org/dash#" { READ_ONLY = "readOnly", REIFIABLE_BY = "reifiableBy", SHAPE_CLASS = "ShapeClass" });
vocabulary!(dcam = "http://purl.org/dc/dcam/" { DOMAIN_INCLUDES = "domainIncludes", RANGE_INCLUDES = "rangeIncludes" });
vocabulary!(dcterms = "http://purl.org/dc/terms/" { CREATED = "created", MODIFIED = "modified", TITLE = "title" });
vocabulary!(foaf = "http://xmlns.com/foaf/0.1/" { NAME = "name" });
vocabulary!(hgqls = "http://hypergraphql.org/schema-mapping/" {});
vocabulary!(skos = "http://www.w3.org/2004/02/skos/core#" { CHANGE_NOTE = "changeNote", DEFINITION = "definition", PREF_LABEL = "prefLabel" });
vocabulary!(obo = "http://purl.obolibrary.org/obo/" { DEFINITION = "IAO_0000115" });
vocabulary!(schema = "http://schema.org/" { DESCRIPTION = "description", NAME = "name" });
vocabulary!(swrl = "http://www.w3.org/2003/11/swrl#" {});
vocabulary!(wikibase = "http://wikiba.se/ontology#" {
    BEST_RANK = "BestRank",
    CLAIM = "claim",
    DIRECT_CLAIM = "directClaim",
    DIRECT_CLAIM_NORMALIZED = "directClaimNormalized",
    QUALIFIER = "qualifier",
    QUALIFIER_VALUE = "qualifierValue",
    QUALIFIER_VALUE_NORMALIZED = "qualifierValueNormalized",
    REFERENCE = "reference",
    REFERENCE_VALUE = "referenceValue",
    REFERENCE_VALUE_NORMALIZED = "referenceValueNormalized",
    STATEMENT_PROPERTY = "statementProperty",
    STATEMENT_VALUE = "statementValue",
    STATEMENT_VALUE_NORMALIZED = "statementValueNormalized",
});
vocabulary!(vann = "http://purl.org/vocab/vann/" {
    PREFERRED_NAMESPACE_PREFIX = "preferredNamespacePrefix",
    PREFERRED_NAMESPACE_URI = "preferredNamespaceUri",
});

/// What `--base` is when it is left out.
pub(crate) const DEFAULT_BASE: &str = "http://example.org/";

const SCHEMA_ORG: [&str; 2] = ["http://schema.org/", "https://schema.org/"];

/// A term of schema.org, in both its spellings.
pub(crate) fn schema_org(local: &str) -> [String; 2] {
    SCHEMA_ORG.map(|namespace| format!("{namespace}{local}"))
}

pub(crate) fn schema_org_local(iri: &str) -> Option<&str> {
    SCHEMA_ORG.iter().find_map(|namespace| iri.strip_prefix(namespace))
}
