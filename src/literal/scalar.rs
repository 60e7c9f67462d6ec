//! The types of leaf fields.

use crate::rdf::vocab::xsd;

/// How a leaf's values are read, compared and written as JSON.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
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
    String,
}

impl Scalar {
    /// The widest of several numbers, or the scalar that all share, or else a string.
    pub(crate) fn widest(mut scalars: impl Iterator<Item = Self> + Clone) -> Self {
        let widest = scalars.clone().max();
        widest.filter(|&widest| widest.is_number() || scalars.all(|other| other == widest)).unwrap_or(Self::String)
    }

    pub(crate) const ALL: [Self; 11] = [
        Self::Int,
        Self::Integer,
        Self::Decimal,
        Self::Float,
        Self::Boolean,
        Self::Date,
        Self::DateTime,
        Self::Time,
        Self::Duration,
        Self::Id,
        Self::String,
    ];

    pub(crate) fn of_datatype(datatype: &str) -> Self {
        let schema_org =
            || datatype.strip_prefix("http://schema.org/").or(datatype.strip_prefix("https://schema.org/"));
        match (datatype.strip_prefix(xsd::NS), schema_org()) {
            (Some("int" | "short" | "byte" | "unsignedShort" | "unsignedByte"), _) => Self::Int,
            (Some("integer" | "long" | "unsignedLong" | "unsignedInt" | "signedLong"), _)
            | (Some("positiveInteger" | "negativeInteger" | "nonPositiveInteger" | "nonNegativeInteger"), _)
            | (_, Some("Integer")) => Self::Integer,
            (Some("decimal"), _) | (_, Some("Number")) => Self::Decimal,
            (Some("float" | "double"), _) | (_, Some("Float")) => Self::Float,
            (Some("boolean"), _) | (_, Some("Boolean")) => Self::Boolean,
            (Some("date"), _) | (_, Some("Date")) => Self::Date,
            (Some("dateTime"), _) | (_, Some("DateTime")) => Self::DateTime,
            (Some("time"), _) | (_, Some("Time")) => Self::Time,
            (Some("duration"), _) => Self::Duration,
            _ => Self::String,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Int => "Int",
            Self::Integer => "Integer",
            Self::Decimal => "Decimal",
            Self::Float => "Float",
            Self::Boolean => "Boolean",
            Self::Date => "Date",
            Self::DateTime => "DateTime",
            Self::Time => "Time",
            Self::Duration => "Duration",
            Self::Id => "ID",
            Self::String => "String",
        }
    }

    /// The XSD datatype that holds all its values.
    pub(crate) fn datatype(self) -> &'static str {
        match self {
            Self::Int => xsd::INT,
            Self::Integer => xsd::INTEGER,
            Self::Decimal => xsd::DECIMAL,
            Self::Float => xsd::DOUBLE,
            Self::Boolean => xsd::BOOLEAN,
            Self::Date => xsd::DATE,
            Self::DateTime => xsd::DATE_TIME,
            Self::Time => xsd::TIME,
            Self::Duration => xsd::DURATION,
            Self::Id | Self::String => xsd::STRING,
        }
    }

    pub(crate) fn is_number(self) -> bool {
        self <= Self::Float
    }

    pub(crate) fn is_temporal(self) -> bool {
        matches!(self, Self::Date | Self::DateTime | Self::Time | Self::Duration)
    }
}
