//! The types of leaf fields.

use super::datatypes::Datatype;
use crate::rdf::vocab::{schema_org_local, xsd};

/// How a leaf's values are read, compared and written as JSON.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Scalar {
    // The numbers stand from the narrowest to the widest.
    Int,
    Integer,
    Decimal,
    Float,
    Boolean,
    Date,
    DateTime,
    Time,
    Duration,
    Id,
    #[default]
    String,
}

/// Each scalar, in their order, with its name and the XSD datatype that holds all its values.
const SCALARS: [(Scalar, &str, &str); 11] = [
    (Scalar::Int, "Int", xsd::INT),
    (Scalar::Integer, "Integer", xsd::INTEGER),
    (Scalar::Decimal, "Decimal", xsd::DECIMAL),
    (Scalar::Float, "Float", xsd::DOUBLE),
    (Scalar::Boolean, "Boolean", xsd::BOOLEAN),
    (Scalar::Date, "Date", xsd::DATE),
    (Scalar::DateTime, "DateTime", xsd::DATE_TIME),
    (Scalar::Time, "Time", xsd::TIME),
    (Scalar::Duration, "Duration", xsd::DURATION),
    (Scalar::Id, "ID", xsd::STRING),
    (Scalar::String, "String", xsd::STRING),
];

impl Scalar {
    /// The widest of several numbers, or the scalar that all share, or else a string.
    pub(crate) fn widest(mut scalars: impl Iterator<Item = Self> + Clone) -> Self {
        let widest = scalars.clone().max();
        widest.filter(|&widest| widest.is_number() || scalars.all(|other| other == widest)).unwrap_or(Self::String)
    }

    pub(crate) fn names() -> [&'static str; 11] {
        SCALARS.map(|(_, name, _)| name)
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        SCALARS.iter().find(|(_, own, _)| *own == name).map(|&(scalar, ..)| scalar)
    }

    pub(crate) fn of_datatype(datatype: &str) -> Self {
        match schema_org_local(datatype) {
            Some("Number") => Self::Decimal,
            Some(name @ ("Integer" | "Float" | "Boolean" | "Date" | "DateTime" | "Time")) => {
                Self::named(name).unwrap_or(Self::String)
            }
            // XSD has no such datatype, but Smithy's mapping to RDF names it.
            _ if datatype.strip_prefix(xsd::NS) == Some("signedLong") => Self::Integer,
            _ => Datatype::named(datatype).map_or(Self::String, |datatype| datatype.scalar),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        SCALARS[self as usize].1
    }

    /// The XSD datatype that holds all its values.
    pub(crate) fn datatype(self) -> &'static str {
        SCALARS[self as usize].2
    }

    pub(crate) fn is_number(self) -> bool {
        self <= Self::Float
    }

    pub(crate) fn is_temporal(self) -> bool {
        matches!(self, Self::Date | Self::DateTime | Self::Time | Self::Duration)
    }
}
