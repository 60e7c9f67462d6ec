//! What SHACL asks of literals: whether they are well-formed, of a datatype, equal or in order.

use std::cmp::Ordering;
use std::mem::discriminant;

use super::datatypes::{Parsed, is_valid_lexical_form};
use crate::rdf::Term;
use crate::rdf::vocab::{rdf, xsd};

/// When two literals count as the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Matching {
    /// When they are spelt alike, as SHACL has it.
    ByTerm,
    /// When they have one value: for stores, which may rewrite numbers and their datatypes.
    ByValue,
}

impl Matching {
    /// A term that is equal for those terms that count as the same.
    pub(crate) fn key(self, term: &Term) -> Term {
        match self {
            Self::ByTerm => term.clone(),
            Self::ByValue => value_key(term),
        }
    }

    pub(crate) fn has_datatype(self, term: &Term, datatype: &Term) -> bool {
        match datatype.text() {
            rdf::LANG_STRING => term.language().is_some(),
            rdf::DIR_LANG_STRING => term.language().is_some() && term.needs_rdf_12(),
            wanted if term.datatype() == Some(wanted) => is_valid_lexical_form(term.text(), wanted),
            wanted => self == Self::ByValue && Parsed::of(term).is_some_and(|value| holds(wanted, &value)),
        }
    }
}

/// Whether the datatype has this value among its own.
fn holds(datatype: &str, value: &Parsed) -> bool {
    // Zero is also a number of months, but is not spelt as one.
    let is_zero = *value == Parsed::Duration(Default::default());
    let mut spellings = canonical(value).map(|(text, _)| text).into_iter().chain(is_zero.then(|| "P0M".to_owned()));
    spellings.any(|text| Parsed::parse(&text, datatype).is_some_and(|own| discriminant(&own) == discriminant(value)))
}

/// One spelling for all the literals that a store could take for the same. Other terms stay as they are.
pub(crate) fn value_key(term: &Term) -> Term {
    let spelling = Parsed::of(term).and_then(|value| canonical(&value));
    spelling.map_or_else(|| term.clone(), |(text, datatype)| Term::typed(text, Term::iri(datatype)))
}

/// A value's one spelling, in the widest datatype that holds it.
fn canonical(value: &Parsed) -> Option<(String, &'static str)> {
    Some(match value {
        Parsed::Exact(number) => (number.normalized().to_plain_string(), xsd::DECIMAL),
        Parsed::Approximate(number) => (oxsdatatypes::Double::from(*number).to_string(), xsd::DOUBLE),
        Parsed::Boolean(truth) => (truth.to_string(), xsd::BOOLEAN),
        Parsed::DateTime(moment) => (moment.to_string(), xsd::DATE_TIME),
        Parsed::Date(day) => (day.to_string(), xsd::DATE),
        Parsed::Time(time) => (time.to_string(), xsd::TIME),
        Parsed::Duration(duration) => (duration.to_string(), xsd::DURATION),
        _ => return None,
    })
}

/// The order of SPARQL's `<`; `None` where that is an error.
pub(crate) fn compare(left: &Term, right: &Term) -> Option<Ordering> {
    if left.datatype() == Some(xsd::STRING) && right.datatype() == Some(xsd::STRING) {
        return Some(left.text().cmp(right.text()));
    }
    let approximate = |term: &Term| term.text().parse::<f64>().ok();
    match (Parsed::of(left)?, Parsed::of(right)?) {
        (Parsed::Exact(_), Parsed::Approximate(number)) => approximate(left)?.partial_cmp(&number),
        (Parsed::Approximate(number), Parsed::Exact(_)) => number.partial_cmp(&approximate(right)?),
        (left, right) if discriminant(&left) == discriminant(&right) => left.partial_cmp(&right),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn datatype(local: &str) -> Term {
        Term::iri(format!("{}{local}", xsd::NS))
    }

    fn literal(text: &str, local: &str) -> Term {
        Term::typed(text, datatype(local))
    }

    #[test]
    fn an_ill_formed_literal_does_not_have_its_datatype() {
        for (local, good, bad) in [
            ("byte", "-128", "128"),
            ("integer", "123456789012345678901234567890123456789012", "1.0"),
            ("decimal", ".5", "1e3"),
            ("decimal", "+5.", "."),
            ("double", "-INF", "infinity"),
            ("boolean", "1", "True"),
            ("date", "2024-02-29", "2023-02-29"),
            ("dateTimeStamp", "2024-01-01T00:00:00Z", "2024-01-01T00:00:00"),
            ("hexBinary", "0aFF", "0aF"),
            ("language", "de-1996", "de_DE"),
        ] {
            assert!(Matching::ByTerm.has_datatype(&literal(good, local), &datatype(local)), "{good}");
            assert!(!Matching::ByValue.has_datatype(&literal(bad, local), &datatype(local)), "{bad}");
        }
    }

    #[test]
    fn by_value_a_number_has_each_datatype_that_holds_it() {
        let number = literal("300", "integer");
        assert!(Matching::ByValue.has_datatype(&number, &datatype("short")));
        assert!(Matching::ByValue.has_datatype(&number, &datatype("decimal")));
        assert!(!Matching::ByValue.has_datatype(&number, &datatype("byte")));
        assert!(!Matching::ByValue.has_datatype(&number, &datatype("string")));
        assert!(!Matching::ByTerm.has_datatype(&number, &datatype("short")));
        assert!(!Matching::ByValue.has_datatype(&Term::string("300"), &datatype("short")));
        assert_eq!(value_key(&literal("+01.50", "decimal")), value_key(&literal("1.5", "decimal")));
    }

    #[test]
    fn numbers_compare_with_every_digit_and_never_with_text() {
        let (less, more) = (literal("700000000000000001", "integer"), literal("700000000000000001.5", "decimal"));
        assert_eq!(compare(&less, &more), Some(Ordering::Less));
        assert_eq!(compare(&literal("0.1", "decimal"), &literal("1e-1", "double")), Some(Ordering::Equal));
        assert_eq!(compare(&less, &Term::string("8")), None);
        assert_eq!(compare(&less, &literal("NaN", "double")), None);
    }
}
