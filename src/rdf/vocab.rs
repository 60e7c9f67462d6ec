//! The IRIs of the vocabularies that more than one layer reads.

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
    TYPE = "type",
    FIRST = "first",
    REST = "rest",
    NIL = "nil",
    LANG_STRING = "langString",
    PROPERTY = "Property",
    JSON = "JSON",
});

vocabulary!(rdfs = "http://www.w3.org/2000/01/rdf-schema#" {
    CLASS = "Class",
    DATATYPE = "Datatype",
    LITERAL = "Literal",
    RESOURCE = "Resource",
    COMMENT = "comment",
    DOMAIN = "domain",
    LABEL = "label",
    RANGE = "range",
    SUB_CLASS_OF = "subClassOf",
    SUB_PROPERTY_OF = "subPropertyOf",
});

vocabulary!(owl = "http://www.w3.org/2002/07/owl#" {
    CLASS = "Class",
    THING = "Thing",
    EQUIVALENT_CLASS = "equivalentClass",
    IMPORTS = "imports",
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
    INT = "int",
    INTEGER = "integer",
    STRING = "string",
    TIME = "time",
});

vocabulary!(sh = "http://www.w3.org/ns/shacl#" {
    ALTERNATIVE_PATH = "alternativePath",
    AND = "and",
    BLANK_NODE = "BlankNode",
    BLANK_NODE_OR_IRI = "BlankNodeOrIRI",
    BLANK_NODE_OR_LITERAL = "BlankNodeOrLiteral",
    CLASS = "class",
    CODE_IDENTIFIER = "codeIdentifier",
    DATATYPE = "datatype",
    DEACTIVATED = "deactivated",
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
    NODE = "node",
    NODE_KIND = "nodeKind",
    NODE_SHAPE = "NodeShape",
    NOT = "not",
    ONE_OR_MORE_PATH = "oneOrMorePath",
    OPTIONAL = "optional",
    OR = "or",
    ORDER = "order",
    PARAMETER = "parameter",
    PATH = "path",
    PROPERTY = "property",
    PROPERTY_SHAPE = "PropertyShape",
    QUALIFIED_MAX_COUNT = "qualifiedMaxCount",
    QUALIFIED_MIN_COUNT = "qualifiedMinCount",
    QUALIFIED_VALUE_SHAPE = "qualifiedValueShape",
    QUALIFIED_VALUE_SHAPES_DISJOINT = "qualifiedValueShapesDisjoint",
    SEVERITY = "severity",
    SHAPE_CLASS = "ShapeClass",
    TARGET = "target",
    TARGET_CLASS = "targetClass",
    TARGET_NODE = "targetNode",
    TARGET_OBJECTS_OF = "targetObjectsOf",
    TARGET_SUBJECTS_OF = "targetSubjectsOf",
    TARGET_WHERE = "targetWhere",
    VIOLATION = "Violation",
    XONE = "xone",
    ZERO_OR_MORE_PATH = "zeroOrMorePath",
    ZERO_OR_ONE_PATH = "zeroOrOnePath",
});

vocabulary!(dash = "http://datashapes.org/dash#" { SHAPE_CLASS = "ShapeClass" });

vocabulary!(graphql = "http://datashapes.org/graphql#" {
    NAME = "name",
    URI_TEMPLATE = "uriTemplate",
    IS_ID_FIELD = "isIDField",
    SCALAR_TYPE = "ScalarType",
});
