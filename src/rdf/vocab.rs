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
    NODE_SHAPE = "NodeShape",
    PROPERTY_SHAPE = "PropertyShape",
    CLASS = "class",
    DATATYPE = "datatype",
    IN = "in",
    MAX_COUNT = "maxCount",
    MIN_COUNT = "minCount",
    NODE = "node",
    NODE_KIND = "nodeKind",
    OR = "or",
    PATH = "path",
    PROPERTY = "property",
    TARGET_CLASS = "targetClass",
});

vocabulary!(graphql = "http://datashapes.org/graphql#" {
    NAME = "name",
    URI_TEMPLATE = "uriTemplate",
    IS_ID_FIELD = "isIDField",
    SCALAR_TYPE = "ScalarType",
});
