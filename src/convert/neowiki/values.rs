//! NeoWiki's property types, and their values as literals.

use std::str::FromStr;

use bigdecimal::BigDecimal;

use crate::convert::json::Json;
use crate::error::Error;
use crate::rdf::Term;
use crate::rdf::vocab::{rdf, xsd};

/// A decimal has no exponent, so `1e999999999` would fill the memory with zeros. No double needs this many.
const MAX_EXPONENT: u64 = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum PropertyType {
    Text,
    Url,
    Number,
    Boolean,
    Date,
    DateTime,
    Select,
    Relation,
    /// One that an extension adds.
    Unknown,
}

impl PropertyType {
    pub(super) fn named(name: &str) -> Self {
        match name {
            "text" => Self::Text,
            "url" => Self::Url,
            "number" => Self::Number,
            "boolean" => Self::Boolean,
            "date" => Self::Date,
            "dateTime" => Self::DateTime,
            "select" => Self::Select,
            "relation" => Self::Relation,
            _ => Self::Unknown,
        }
    }

    /// The datatypes of its literals; none where they are not known.
    pub(super) fn datatypes(self) -> &'static [&'static str] {
        match self {
            Self::Text | Self::Select => &[xsd::STRING],
            Self::Url => &[xsd::ANY_URI],
            Self::Number => &[xsd::INTEGER, xsd::DECIMAL],
            Self::Boolean => &[xsd::BOOLEAN],
            Self::Date => &[xsd::DATE],
            Self::DateTime => &[xsd::DATE_TIME],
            Self::Relation | Self::Unknown => &[],
        }
    }

    /// One value as a literal; `None` for a date that no calendar has.
    pub(super) fn literal(self, value: &Json) -> Result<Option<Term>, Error> {
        let typed = |text: &str, datatype: &str| Term::typed(text, Term::iri(datatype));
        Ok(match (self, value) {
            (Self::Text | Self::Select, _) => Some(Term::string(value.text()?)),
            (Self::Url, _) => Some(typed(value.text()?, xsd::ANY_URI)),
            (Self::Date, _) => {
                let text = value.text()?;
                oxsdatatypes::Date::from_str(text).is_ok().then(|| typed(text, xsd::DATE))
            }
            (Self::DateTime, _) => {
                let text = value.text()?;
                oxsdatatypes::DateTime::from_str(text).is_ok().then(|| typed(text, xsd::DATE_TIME))
            }
            (Self::Number, Json::Number(_))
            | (Self::Boolean, Json::Boolean(_))
            | (Self::Relation | Self::Unknown, _) => Some(by_json_type(value)?),
            (Self::Number, _) => return Err(value.is_not("a number")),
            (Self::Boolean, _) => return Err(value.is_not("true or false")),
        })
    }
}

/// The literal of a value that nothing gives a type.
pub(super) fn by_json_type(value: &Json) -> Result<Term, Error> {
    Ok(match value {
        Json::String(text) => Term::string(text.as_str()),
        Json::Boolean(value) => Term::boolean(*value),
        Json::Number(digits) => {
            let number = BigDecimal::from_str(digits)
                .ok()
                .filter(|number| number.fractional_digit_count().unsigned_abs() <= MAX_EXPONENT)
                .ok_or_else(|| Error::new(format!("{} is too long to write as a decimal", value.summary())))?
                .normalized();
            let datatype = if number.fractional_digit_count() > 0 { xsd::DECIMAL } else { xsd::INTEGER };
            Term::typed(number.to_plain_string(), Term::iri(datatype))
        }
        Json::Null | Json::Array(_) | Json::Object(_) => Term::typed(value.to_string(), Term::iri(rdf::JSON)),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_goes_by_its_value_and_has_no_exponent() {
        for (json, text, datatype) in [
            ("7.0", "7", xsd::INTEGER),
            ("-0.0", "0", xsd::INTEGER),
            ("1200", "1200", xsd::INTEGER),
            ("1.0e+25", "10000000000000000000000000", xsd::INTEGER),
            ("1.5E-7", "0.00000015", xsd::DECIMAL),
            ("-22.50", "-22.5", xsd::DECIMAL),
        ] {
            assert_eq!(by_json_type(&Json::Number(json.into())).unwrap(), Term::typed(text, Term::iri(datatype)));
        }
        assert!(by_json_type(&Json::Number("1e999999999".into())).is_err());
    }

    #[test]
    fn only_a_day_of_the_calendar_is_a_date() {
        let is_date = |text| PropertyType::Date.literal(&Json::string(text)).unwrap().is_some();
        assert!(is_date("2024-02-29") && is_date("-0044-03-15"));
        assert!(!is_date("2023-02-29") && !is_date("1900-02-29") && !is_date("2023-04-31") && !is_date("circa 1700"));
    }
}
