//! Leaf values: from stored terms to what a response shows, and from inputs to the terms to store.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::LazyLock;

use oxsdatatypes::{Boolean, Date, DateTime, DayTimeDuration, Decimal, Duration, Time, TimezoneOffset};
use serde_json::Value as Json;

use super::respelling::{respelt, trimmed};
use super::{Number, Scalar};
use crate::rdf::Term;

/// The mean Gregorian month, which gives durations a total order.
const SECONDS_A_MONTH: i64 = 2_629_746;
/// The day on which XSD places a time to compare it.
pub(crate) const DAY_OF_TIMES: &str = "1972-12-31T";

static EPOCH: LazyLock<DateTime> = LazyLock::new(|| "1970-01-01T00:00:00Z".parse().expect("a constant date"));

/// A value of a leaf field. Those of one field are all of one kind, and are ordered as its lists are.
#[derive(Debug, Clone)]
pub(crate) enum Value {
    Boolean(bool),
    Number(Number),
    /// Seconds since 1970 in UTC, or a duration's length; and the term whose text spells it.
    Seconds(Decimal, Term),
    /// The text of a term, whatever its kind or tag.
    Text(Term),
    /// Text as a sort key in a language's alphabetical order, after the bytes that give its place there.
    Collated(Box<[u8]>, Term),
}

impl Value {
    pub(crate) fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Boolean(value) => Cow::Borrowed(if *value { "true" } else { "false" }),
            Self::Number(number) => Cow::Owned(number.to_string()),
            Self::Seconds(_, term) | Self::Text(term) | Self::Collated(_, term) => Cow::Borrowed(term.text()),
        }
    }

    /// The `xsd:dateTime` in UTC that compares as a date, a time or a date and time does.
    pub(crate) fn instant(seconds: Decimal) -> Option<DateTime> {
        EPOCH.checked_add_day_time_duration(DayTimeDuration::new(seconds))
    }

    fn rank(&self) -> u8 {
        match self {
            Self::Boolean(_) => 0,
            Self::Number(_) => 1,
            Self::Seconds(..) => 2,
            Self::Text(_) => 3,
            Self::Collated(..) => 4,
        }
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Boolean(a), Self::Boolean(b)) => a.cmp(b),
            (Self::Number(a), Self::Number(b)) => a.cmp(b),
            (Self::Seconds(a, _), Self::Seconds(b, _)) => a.cmp(b),
            (Self::Text(a), Self::Text(b)) => a.text().cmp(b.text()),
            (Self::Collated(a, a_text), Self::Collated(b, b_text)) => (a, a_text.text()).cmp(&(b, b_text.text())),
            _ => self.rank().cmp(&other.rank()),
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Value {}

impl Scalar {
    /// A term's value, whatever its datatype; `None` if this scalar cannot hold it.
    pub(crate) fn read(self, term: &Term) -> Option<Value> {
        let text = term.text();
        match self {
            _ if term.is_blank() => None,
            Self::String | Self::Id => Some(Value::Text(term.clone())),
            Self::Int | Self::Integer | Self::Decimal | Self::Float => {
                Number::parse(trimmed(text), self).map(Value::Number)
            }
            Self::Boolean => trimmed(text).parse::<Boolean>().ok().map(|truth| Value::Boolean(truth.into())),
            Self::Date | Self::DateTime | Self::Time | Self::Duration => {
                self.seconds(text).map(|seconds| Value::Seconds(seconds, term.clone())).or_else(|| {
                    let standard = respelt(text);
                    Some(Value::Seconds(self.seconds(&standard)?, Term::string(standard)))
                })
            }
        }
    }

    pub(super) fn seconds(self, text: &str) -> Option<Decimal> {
        let moment: DateTime = match self {
            Self::Duration => return length_of(text.parse().ok()?),
            Self::Date => text.parse::<Date>().ok()?.try_into().ok()?,
            Self::Time => format!("{DAY_OF_TIMES}{}", text.parse::<Time>().ok()?).parse().ok()?,
            _ => text.parse().ok()?,
        };
        seconds_since_epoch(moment)
    }

    /// The value of a GraphQL input. Numbers may come as strings. The error says what was expected.
    pub(crate) fn input(self, input: &Json) -> Result<Value, String> {
        let text = match input {
            Json::String(text) => Some(text.clone()),
            Json::Number(_) | Json::Bool(_) => Some(input.to_string()),
            _ => None,
        };
        text.and_then(|text| self.read(&Term::string(text))).ok_or_else(|| {
            let example = match self {
                Self::Date => ", which is written like \"2024-02-29\"",
                Self::DateTime => ", which is written like \"2024-02-29T10:00:00Z\"",
                Self::Time => ", which is written like \"10:00:00\"",
                Self::Duration => ", which is written like \"P1DT2H\"",
                _ => "",
            };
            format!("{input} is not a valid {}{example}", self.name())
        })
    }
}

/// A moment with no zone counts as UTC.
pub(super) fn seconds_since_epoch(moment: DateTime) -> Option<Decimal> {
    Some(moment.adjust(Some(TimezoneOffset::UTC))?.checked_sub(*EPOCH)?.as_seconds())
}

fn length_of(duration: Duration) -> Option<Decimal> {
    let parts = [
        (duration.years(), 12 * SECONDS_A_MONTH),
        (duration.months(), SECONDS_A_MONTH),
        (duration.days(), 86_400),
        (duration.hours(), 3_600),
        (duration.minutes(), 60),
    ];
    parts.into_iter().try_fold(duration.seconds(), |sum, (count, unit)| sum.checked_add(count.checked_mul(unit)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(scalar: Scalar, text: &str) -> Value {
        scalar.read(&Term::string(text)).unwrap()
    }

    #[test]
    fn a_moment_with_no_zone_compares_as_utc() {
        assert_eq!(read(Scalar::DateTime, "2024-02-29T10:00:00"), read(Scalar::DateTime, "2024-02-29T11:00:00+01:00"));
        assert!(read(Scalar::Date, "2024-02-29+01:00") < read(Scalar::Date, "2024-02-29"));
        assert!(read(Scalar::Time, "10:00:00") > read(Scalar::Time, "10:30:00+01:00"));
    }

    #[test]
    fn durations_have_a_total_order() {
        assert!(read(Scalar::Duration, "P30D") < read(Scalar::Duration, "P1M"));
        assert!(read(Scalar::Duration, "P1M") < read(Scalar::Duration, "P31D"));
        assert_eq!(read(Scalar::Duration, "PT24H"), read(Scalar::Duration, "P1D"));
    }
}
