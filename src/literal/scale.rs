//! The order of fields that show as `String` and yet hold points in time, or lengths of it.

use std::sync::LazyLock;

use oxsdatatypes::{DateTime, Decimal, Duration};
use regex::Regex;

use super::respelling::respelt;
use super::value::seconds_since_epoch;
use super::{Comparison, Scalar, Value};
use crate::rdf::Term;
use crate::rdf::vocab::xsd;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Scale {
    /// Years, months, days and instants.
    Time,
    Duration,
}

impl Scale {
    pub(crate) fn of_datatype(datatype: &str) -> Option<Self> {
        match datatype.strip_prefix(xsd::NS)? {
            "gYear" | "gYearMonth" | "dateTimeStamp" => Some(Self::Time),
            "dayTimeDuration" | "yearMonthDuration" => Some(Self::Duration),
            _ => None,
        }
    }

    /// The scale of a `String` that holds the values of several ranges, each given by its scalar and its own scale.
    pub(crate) fn shared(ranges: impl Iterator<Item = (Scalar, Option<Self>)> + Clone) -> Option<Self> {
        let is_string = Scalar::widest(ranges.clone().map(|(scalar, _)| scalar)) == Scalar::String;
        let mut scales = ranges.map(|(scalar, scale)| match scalar {
            Scalar::Date | Scalar::DateTime => Some(Self::Time),
            Scalar::Duration => Some(Self::Duration),
            _ => scale,
        });
        scales.next()?.filter(|&first| is_string && scales.all(|other| other == Some(first)))
    }

    /// What a field on a scale shows for a term.
    pub(crate) fn shown(term: &Term) -> Option<Value> {
        let standard = respelt(term.text());
        let is_changed = term.is_literal() && standard != term.text();
        Scalar::String.read(&if is_changed { Term::string(standard) } else { term.clone() })
    }

    /// In seconds. A year, a month or a day stands at its first instant.
    pub(crate) fn position(self, text: &str) -> Option<Decimal> {
        let text = respelt(text);
        match self {
            Self::Duration => Scalar::Duration.seconds(&text),
            Self::Time if text.contains('T') => Scalar::DateTime.seconds(&text),
            Self::Time => seconds_since_epoch(period(&text)?.0),
        }
    }

    /// What positions must meet to compare so with the operand; `None` if that is not on the scale.
    /// All of a year is at most that year, and none of it is after it.
    pub(crate) fn bound(self, comparison: Comparison, operand: &str) -> Option<(Comparison, Decimal)> {
        let end = || {
            let (start, length) = period(&respelt(operand)).filter(|_| self == Self::Time)?;
            seconds_since_epoch(start.checked_add_duration(length)?)
        };
        Some(match (comparison, end()) {
            (Comparison::LessOrEqual, Some(end)) => (Comparison::Less, end),
            (Comparison::Greater, Some(end)) => (Comparison::GreaterOrEqual, end),
            _ => (comparison, self.position(operand)?),
        })
    }

    /// What is not on the scale comes last, by its text. That has a mark in front, so that a cursor cannot take it
    /// for a number of seconds.
    pub(crate) fn sort_key(self, value: &Value) -> Value {
        let text = value.text();
        match self.position(&text) {
            Some(seconds) => Value::Seconds(seconds, Term::string(text)),
            None => Value::Text(Term::string(format!("~{text}"))),
        }
    }
}

/// The start and length of a year, a month or a day. The year needs no leading zeros.
fn period(text: &str) -> Option<(DateTime, Duration)> {
    static PERIOD: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new("^([+-]?[0-9]+)(-[0-9]{2})?(-[0-9]{2})?(Z|[+-][0-9]{2}:[0-9]{2})?$").expect("a constant pattern")
    });
    let parts = PERIOD.captures(text)?;
    let [year, month, day, zone] = [1, 2, 3, 4].map(|group| Some(parts.get(group)?.as_str()));
    let year: i64 = year?.parse().ok()?;
    let (sign, length) = (if year < 0 { "-" } else { "" }, day.and(Some("P1D")).or(month.and(Some("P1M"))));
    let (month, day, zone) = (month.unwrap_or("-01"), day.unwrap_or("-01"), zone.unwrap_or_default());
    let start = format!("{sign}{:04}{month}{day}T00:00:00{zone}", year.unsigned_abs());
    Some((start.parse().ok()?, length.unwrap_or("P1Y").parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn periods_and_instants_share_one_order() {
        let texts =
            ["-13798000000", "-500", "-0031-09", "0", "79", "1900-02+01:00", "1900-02-01", "1900-02-01 00:01", "12000"];
        let positions = texts.map(|text| Scale::Time.position(text).expect(text));
        assert!(positions.is_sorted_by(|a, b| a < b));
        for text in ["18xx", "1900-13", "1900-02-30", "", "P1Y", "99999999999999999999"] {
            assert_eq!(Scale::Time.position(text), None, "{text}");
        }
    }

    #[test]
    fn a_period_as_a_bound_takes_in_all_of_itself() {
        let holds = |text: &str, comparison, operand: &str| {
            let (comparison, bound) = Scale::Time.bound(comparison, operand).unwrap();
            comparison.holds(Scale::Time.position(text).unwrap().cmp(&bound))
        };
        for (operand, last, next) in
            [("1900", "1900-12-31T23:59:59.9", "1901"), ("-1", "-0001-12", "0"), ("1900-02", "1900-02-28", "1900-03")]
        {
            assert!(holds(last, Comparison::LessOrEqual, operand) && !holds(last, Comparison::Greater, operand));
            assert!(!holds(next, Comparison::LessOrEqual, operand) && holds(next, Comparison::Greater, operand));
            assert!(holds(last, Comparison::GreaterOrEqual, operand) && !holds(operand, Comparison::Less, operand));
        }
    }
}
