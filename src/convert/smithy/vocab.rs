//! What both directions share: the vocabulary, the keys of each shape type, and shape IDs as URNs.

use std::fmt;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::error::Error;
use crate::rdf::Term;
use crate::rdf::vocab::vocabulary;

vocabulary!(smithy = "https://awslabs.github.io/smithy/vocab/1.0#" {
    MODEL = "Model",
    MEMBER = "Member",
    APPLIED_TRAITS = "appliedTraits",
    INDEX = "index",
    KEY = "key",
    MEMBERS = "members",
    METADATA = "metadata",
    MIXINS = "mixins",
    NAME = "name",
    SHAPES = "shapes",
    SMITHY_VERSION = "smithyVersion",
    TARGET = "target",
    TRAIT = "trait",
    TRAITS = "traits",
    VALUE = "value",
    VERSION = "version",
    VERSION_OMITTED = "versionOmitted",
});

/// XSD has no such datatype, but the mapping asks for it.
pub(super) const SIGNED_LONG: &str = "http://www.w3.org/2001/XMLSchema#signedLong";
pub(super) const DEFAULT_SMITHY_VERSION: &str = "2.0";
/// The mapping demands a version, which Smithy 2.0 does not.
pub(super) const UNVERSIONED: &str = "unversioned";

/// What a key of a shape holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Holds {
    /// `{"target": …}`
    Target,
    /// `[{"target": …}, …]`
    Targets,
    /// `{NAME: {"target": …}, …}`
    NamedTargets,
    /// The one member that is named after the key.
    Member,
    Members,
    Version,
    Renames,
}

type Keys = &'static [(&'static str, Holds)];

const MIXINS: (&str, Holds) = ("mixins", Holds::Targets);
const SIMPLE: Keys = &[MIXINS];
const AGGREGATE: Keys = &[MIXINS, ("members", Holds::Members)];
const COLLECTION: Keys = &[MIXINS, ("member", Holds::Member)];
const MAP: Keys = &[MIXINS, ("key", Holds::Member), ("value", Holds::Member)];
const OPERATION: Keys = &[MIXINS, ("input", Holds::Target), ("output", Holds::Target), ("errors", Holds::Targets)];
const SERVICE: Keys = &[
    MIXINS,
    ("version", Holds::Version),
    ("operations", Holds::Targets),
    ("resources", Holds::Targets),
    ("errors", Holds::Targets),
    ("rename", Holds::Renames),
];
const RESOURCE: Keys = &[
    MIXINS,
    ("identifiers", Holds::NamedTargets),
    ("properties", Holds::NamedTargets),
    ("put", Holds::Target),
    ("create", Holds::Target),
    ("read", Holds::Target),
    ("update", Holds::Target),
    ("delete", Holds::Target),
    ("list", Holds::Target),
    ("operations", Holds::Targets),
    ("collectionOperations", Holds::Targets),
    ("resources", Holds::Targets),
];

#[derive(Clone, Copy)]
pub(super) struct ShapeType {
    /// As the JSON AST spells it.
    pub name: &'static str,
    /// Its keys besides `type` and `traits`, in the order in which they are written.
    pub keys: Keys,
}

impl ShapeType {
    pub(super) fn named(name: &str) -> Option<Self> {
        Self::all().find(|shape_type| shape_type.name == name)
    }

    pub(super) fn all() -> impl Iterator<Item = Self> {
        const TYPES: [(&[&str], Keys); 9] = [
            (&["blob", "boolean", "string", "timestamp", "document"], SIMPLE),
            (&["byte", "short", "integer", "long", "float", "double", "bigInteger", "bigDecimal"], SIMPLE),
            (&["structure", "union", "enum", "intEnum"], AGGREGATE),
            (&["list", "set"], COLLECTION),
            (&["map"], MAP),
            (&["service"], SERVICE),
            (&["resource"], RESOURCE),
            (&["operation"], OPERATION),
            (&["apply"], &[]),
        ];
        TYPES.into_iter().flat_map(|(names, keys)| names.iter().map(move |&name| Self { name, keys }))
    }

    pub(super) fn of_class(class: &Term) -> Option<Self> {
        let (initial, rest) = class.text().strip_prefix(smithy::NS)?.split_at_checked(1)?;
        let name = format!("{}{rest}", initial.to_ascii_lowercase());
        Self::named(&name).filter(|shape_type| class.is(&shape_type.class()))
    }

    pub(super) fn class(self) -> String {
        let (initial, rest) = self.name.split_at(1);
        format!("{}{}{rest}", smithy::NS, initial.to_ascii_uppercase())
    }

    pub(super) fn is_apply(self) -> bool {
        self.name == "apply"
    }
}

/// The predicate of a JSON key.
pub(super) fn predicate(key: &str) -> String {
    format!("{}{key}", smithy::NS)
}

/// The predicate of the `rdf:Seq` that keeps a key's targets in order.
pub(super) fn order_predicate(key: &str) -> String {
    format!("{}{key}Order", smithy::NS)
}

const URN_PREFIX: &str = "urn:smithy:";
/// What no Smithy identifier holds. It is encoded, so that such a name cannot break out of its URN.
const FOREIGN: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_').remove(b'.').remove(b'-');

/// An absolute shape ID.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ShapeId {
    namespace: String,
    name: String,
    pub member: Option<String>,
}

impl ShapeId {
    pub(super) fn parse(text: &str) -> Result<Self, Error> {
        let Some((namespace, rest)) = text.split_once('#') else {
            return Err(Error::new(format!("the shape ID `{text}` is relative"))
                .hint(format_args!("a JSON AST gives each ID its namespace, as in `smithy.api#{text}`")));
        };
        let (name, member) = rest.split_once('$').map_or((rest, None), |(name, member)| (name, Some(member)));
        Self::new(namespace, name, member)
            .ok_or_else(|| Error::new(format!("`{text}` is not a shape ID such as `a.b#Name` or `a.b#Name$member`")))
    }

    pub(super) fn of_urn(urn: &Term) -> Result<Self, Error> {
        let parse = || {
            let decode = |part| percent_decode_str(part).decode_utf8().ok();
            let (namespace, rest) = urn.text().strip_prefix(URN_PREFIX).filter(|_| urn.is_iri())?.split_once(':')?;
            match rest.split_once('/') {
                Some((name, member)) => Self::new(&decode(namespace)?, &decode(name)?, Some(&decode(member)?)),
                None => Self::new(&decode(namespace)?, &decode(rest)?, None),
            }
        };
        parse().ok_or_else(|| Error::new(format!("{urn} is not a shape's URN, such as <urn:smithy:a.b:Name>")))
    }

    pub(super) fn with_member(&self, member: &str) -> Result<Self, Error> {
        Self::new(&self.namespace, &self.name, Some(member))
            .ok_or_else(|| Error::new("a member's name cannot be empty, or hold `#` or `$`"))
    }

    fn new(namespace: &str, name: &str, member: Option<&str>) -> Option<Self> {
        let mut parts = [namespace, name].into_iter().chain(member);
        parts.all(|part| !part.is_empty() && !part.contains(['#', '$'])).then(|| Self {
            namespace: namespace.to_owned(),
            name: name.to_owned(),
            member: member.map(str::to_owned),
        })
    }

    pub(super) fn is_member_of(&self, shape: &Self) -> bool {
        self.member.is_some() && self.namespace == shape.namespace && self.name == shape.name
    }

    /// The member's name, or else the shape's.
    pub(super) fn own_name(&self) -> &str {
        self.member.as_ref().unwrap_or(&self.name)
    }

    pub(super) fn urn(&self) -> Term {
        let encode = |part| utf8_percent_encode(part, FOREIGN);
        let shape = format!("{URN_PREFIX}{}:{}", encode(&self.namespace), encode(&self.name));
        Term::iri(match &self.member {
            Some(member) => format!("{shape}/{}", encode(member)),
            None => shape,
        })
    }
}

impl fmt::Display for ShapeId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}#{}", self.namespace, self.name)?;
        self.member.iter().try_for_each(|member| write!(formatter, "${member}"))
    }
}
