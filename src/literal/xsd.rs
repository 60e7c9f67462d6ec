//! What SHACL asks of literals: whether they are well-formed, of a datatype, equal or in order.

use std::cmp::Ordering;
use std::str::FromStr;

use bigdecimal::BigDecimal;
use oxsdatatypes::{
    Date, DateTime, DayTimeDuration, Duration, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time, YearMonthDuration,
};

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
        if term.datatype() == Some(datatype.text()) {
            return is_well_formed(term);
        }
        let Some(wanted) = datatype.text().strip_prefix(xsd::NS).filter(|_| self == Self::ByValue) else {
            return false;
        };
        match Value::of(term) {
            Some(Value::Exact(number)) => {
                wanted == "decimal" || (number.is_integer() && is_in_range(&number, wanted) == Some(true))
            }
            Some(Value::Approximate(_)) => matches!(wanted, "float" | "double"),
            Some(Value::DateTime(_)) => matches!(wanted, "dateTime" | "dateTimeStamp") && is_valid(term.text(), wanted),
            Some(Value::Duration(duration)) => match wanted {
                "dayTimeDuration" => duration.years() == 0 && duration.months() == 0,
                "yearMonthDuration" => duration == Duration::from(YearMonthDuration::new(all_months(duration))),
                _ => wanted == "duration",
            },
            _ => false,
        }
    }
}

fn all_months(duration: Duration) -> i64 {
    duration.years().saturating_mul(12).saturating_add(duration.months())
}

/// One spelling for all the literals that a store could take for the same. Other terms stay as they are.
pub(crate) fn value_key(term: &Term) -> Term {
    let (text, datatype) = match Value::of(term) {
        Some(Value::Exact(number)) => (number.normalized().to_plain_string(), xsd::DECIMAL),
        Some(Value::Approximate(number)) => (number.to_string(), xsd::DOUBLE),
        Some(Value::Boolean(truth)) => (truth.to_string(), xsd::BOOLEAN),
        Some(Value::DateTime(moment)) => (moment.to_string(), xsd::DATE_TIME),
        Some(Value::Date(day)) => (day.to_string(), xsd::DATE),
        Some(Value::Time(time)) => (time.to_string(), xsd::TIME),
        Some(Value::Duration(duration)) => (duration.to_string(), xsd::DURATION),
        _ => return term.clone(),
    };
    Term::typed(text, Term::iri(datatype))
}

/// The order of SPARQL's `<`; `None` where that is an error.
pub(crate) fn compare(left: &Term, right: &Term) -> Option<Ordering> {
    let approximate = |term: &Term| term.text().parse::<f64>().ok();
    match (Value::of(left)?, Value::of(right)?) {
        (Value::Exact(_), Value::Approximate(number)) => approximate(left)?.partial_cmp(&number),
        (Value::Approximate(number), Value::Exact(_)) => number.partial_cmp(&approximate(right)?),
        (left, right) if std::mem::discriminant(&left) == std::mem::discriminant(&right) => left.partial_cmp(&right),
        _ => None,
    }
}

/// SPARQL's `langMatches`.
pub(crate) fn language_matches(tag: &str, range: &str) -> bool {
    let Some((start, rest)) = tag.split_at_checked(range.len()) else { return false };
    range == "*" || (start.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-')))
}

#[derive(PartialEq, PartialOrd)]
enum Value<'a> {
    Text(&'a str),
    Boolean(bool),
    Exact(BigDecimal),
    Approximate(f64),
    DateTime(DateTime),
    Date(Date),
    Time(Time),
    Duration(Duration),
    Year(GYear),
    YearMonth(GYearMonth),
    Month(GMonth),
    MonthDay(GMonthDay),
    Day(GDay),
}

impl<'a> Value<'a> {
    fn of(term: &'a Term) -> Option<Self> {
        Self::parse(term.text(), term.datatype()?.strip_prefix(xsd::NS)?)
    }

    /// `None` if the text is ill-formed, or the datatype has no order.
    fn parse(text: &'a str, datatype: &str) -> Option<Self> {
        Some(match datatype {
            "string" => Self::Text(text),
            "boolean" if matches!(text, "true" | "1" | "false" | "0") => Self::Boolean(matches!(text, "true" | "1")),
            "decimal" if is_decimal(text) => Self::Exact(exact(text)?),
            "float" | "double" if is_floating(text) => Self::Approximate(text.parse().ok()?),
            "dateTime" => Self::DateTime(text.parse().ok()?),
            "dateTimeStamp" => Self::DateTime(DateTime::from_str(text).ok().filter(|at| at.timezone().is_some())?),
            "date" => Self::Date(text.parse().ok()?),
            "time" => Self::Time(text.parse().ok()?),
            "duration" => Self::Duration(text.parse().ok()?),
            "dayTimeDuration" => Self::Duration(DayTimeDuration::from_str(text).ok()?.into()),
            "yearMonthDuration" => Self::Duration(YearMonthDuration::from_str(text).ok()?.into()),
            "gYear" => Self::Year(text.parse().ok()?),
            "gYearMonth" => Self::YearMonth(text.parse().ok()?),
            "gMonth" => Self::Month(text.parse().ok()?),
            "gMonthDay" => Self::MonthDay(text.parse().ok()?),
            "gDay" => Self::Day(text.parse().ok()?),
            _ if is_integer(text) => {
                Self::Exact(exact(text).filter(|number| is_in_range(number, datatype) == Some(true))?)
            }
            _ => return None,
        })
    }
}

fn exact(text: &str) -> Option<BigDecimal> {
    text.parse::<i64>().map(BigDecimal::from).or_else(|_| text.parse()).ok()
}

fn is_well_formed(term: &Term) -> bool {
    match term.datatype() {
        Some(rdf::LANG_STRING) => term.language().is_some(),
        Some(datatype) => datatype.strip_prefix(xsd::NS).is_none_or(|local| is_valid(term.text(), local)),
        None => false,
    }
}

/// Whether the text is in the lexical space of the XSD datatype with this local name.
pub(crate) fn is_valid(text: &str, datatype: &str) -> bool {
    let is_one_line = || !text.contains(['\t', '\n', '\r']);
    let is_name_part = |character: char| character.is_alphanumeric() || "_:.-\u{B7}".contains(character);
    let is_name = || {
        text.starts_with(|first: char| first.is_alphabetic() || "_:".contains(first)) && text.chars().all(is_name_part)
    };
    match datatype {
        "normalizedString" => is_one_line(),
        "token" => is_one_line() && !text.starts_with(' ') && !text.ends_with(' ') && !text.contains("  "),
        "language" => text.split('-').enumerate().all(|(index, part)| {
            (1..=8).contains(&part.len())
                && part.bytes().all(|byte| byte.is_ascii_alphabetic() || (index > 0 && byte.is_ascii_digit()))
        }),
        "NMTOKEN" => !text.is_empty() && text.chars().all(is_name_part),
        "Name" => is_name(),
        "NCName" => is_name() && !text.contains(':'),
        "hexBinary" => text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_hexdigit()),
        "base64Binary" => {
            let packed: String = text.split_ascii_whitespace().collect();
            base64::Engine::decode(&base64::engine::general_purpose::STANDARD, packed).is_ok()
        }
        "boolean" | "decimal" | "float" | "double" | "dateTime" | "dateTimeStamp" | "date" | "time" | "duration"
        | "dayTimeDuration" | "yearMonthDuration" | "gYear" | "gYearMonth" | "gMonth" | "gMonthDay" | "gDay" => {
            Value::parse(text, datatype).is_some()
        }
        _ => integer_range(datatype).is_none() || Value::parse(text, datatype).is_some(),
    }
}

/// `None` unless the datatype is one of the integers.
fn is_in_range(number: &BigDecimal, datatype: &str) -> Option<bool> {
    let (least, greatest) = integer_range(datatype)?;
    Some(least.is_none_or(|least| *number >= least) && greatest.is_none_or(|greatest| *number <= greatest))
}

fn integer_range(datatype: &str) -> Option<(Option<i128>, Option<i128>)> {
    let signed = |bits: u32| (Some(-(1 << (bits - 1))), Some((1 << (bits - 1)) - 1));
    let unsigned = |bits: u32| (Some(0), Some((1 << bits) - 1));
    Some(match datatype {
        "integer" => (None, None),
        "long" => signed(64),
        "int" => signed(32),
        "short" => signed(16),
        "byte" => signed(8),
        "unsignedLong" => unsigned(64),
        "unsignedInt" => unsigned(32),
        "unsignedShort" => unsigned(16),
        "unsignedByte" => unsigned(8),
        "positiveInteger" => (Some(1), None),
        "nonNegativeInteger" => (Some(0), None),
        "negativeInteger" => (None, Some(-1)),
        "nonPositiveInteger" => (None, Some(0)),
        _ => return None,
    })
}

fn unsigned(text: &str) -> &str {
    text.strip_prefix(['+', '-']).unwrap_or(text)
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_integer(text: &str) -> bool {
    !unsigned(text).is_empty() && is_digits(unsigned(text))
}

fn is_decimal(text: &str) -> bool {
    let (whole, fraction) = unsigned(text).split_once('.').unwrap_or((unsigned(text), ""));
    is_digits(whole) && is_digits(fraction) && whole.len() + fraction.len() > 0
}

fn is_floating(text: &str) -> bool {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    (is_decimal(mantissa) && is_integer(exponent)) || unsigned(text) == "INF" || text == "NaN"
}

/// Whether a store would round a number to `INF`, which no field can show.
pub(crate) fn overflows_float(term: &Term) -> bool {
    let text = term.text();
    term.datatype() == Some(xsd::FLOAT) && !text.ends_with("INF") && text.parse().is_ok_and(f32::is_infinite)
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
