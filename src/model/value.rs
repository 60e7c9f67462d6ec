//! Leaf values: from stored terms to what a response shows, and from inputs to the terms to store.

use std::borrow::Cow;
use std::cmp::Ordering;

use oxsdatatypes::{Date, DateTime, DayTimeDuration, Decimal, Duration, Time, TimezoneOffset};
use serde_json::Value as Json;

use super::{Leaf, Number, Scalar};
use crate::rdf::vocab::{rdf, rdfs, xsd};
use crate::rdf::{Prefixes, Term};

/// The mean Gregorian month, which gives durations a total order.
const SECONDS_A_MONTH: i64 = 2_629_746;
/// The day on which XSD places a time to compare it.
pub(crate) const DAY_OF_TIMES: &str = "1972-12-31T";

/// A value of a leaf field. Those of one field are all of one kind, and are ordered as its lists are.
#[derive(Debug, Clone)]
pub(crate) enum Value {
    Boolean(bool),
    Number(Number),
    /// Seconds since 1970 in UTC, or a duration's length; and the term whose text spells it.
    Seconds(Decimal, Term),
    /// The text of a term, whatever its kind or tag.
    Text(Term),
}

impl Value {
    pub(crate) fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Boolean(value) => Cow::Borrowed(if *value { "true" } else { "false" }),
            Self::Number(number) => Cow::Owned(number.to_string()),
            Self::Seconds(_, term) | Self::Text(term) => Cow::Borrowed(term.text()),
        }
    }

    /// The `xsd:dateTime` in UTC that compares as a date, a time or a date and time does.
    pub(crate) fn instant(seconds: Decimal) -> Option<DateTime> {
        epoch()?.checked_add_day_time_duration(DayTimeDuration::new(seconds))
    }

    fn rank(&self) -> u8 {
        match self {
            Self::Boolean(_) => 0,
            Self::Number(_) => 1,
            Self::Seconds(..) => 2,
            Self::Text(_) => 3,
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
            Self::Int | Self::Integer | Self::Decimal | Self::Float => Number::parse(text, self).map(Value::Number),
            Self::Boolean => match text {
                "true" | "1" => Some(Value::Boolean(true)),
                "false" | "0" => Some(Value::Boolean(false)),
                _ => None,
            },
            Self::Date | Self::DateTime | Self::Time | Self::Duration => {
                Some(Value::Seconds(self.seconds(text)?, term.clone()))
            }
        }
    }

    fn seconds(self, text: &str) -> Option<Decimal> {
        let moment: DateTime = match self {
            Self::Duration => return length_of(text.parse().ok()?),
            Self::Date => text.parse::<Date>().ok()?.try_into().ok()?,
            Self::Time => format!("{DAY_OF_TIMES}{}", text.parse::<Time>().ok()?).parse().ok()?,
            _ => text.parse().ok()?,
        };
        Some(moment.adjust(Some(TimezoneOffset::UTC))?.checked_sub(epoch()?)?.as_seconds())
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

fn epoch() -> Option<DateTime> {
    static EPOCH: std::sync::LazyLock<Option<DateTime>> =
        std::sync::LazyLock::new(|| "1970-01-01T00:00:00Z".parse().ok());
    *EPOCH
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

impl Leaf {
    /// What a response shows for a stored term; `None` if the field's type cannot hold it.
    pub(crate) fn read(&self, term: &Term) -> Option<Value> {
        if let Some(enumeration) = &self.enumeration {
            let (name, _) = enumeration.members.iter().find(|(_, member)| member.text() == term.text())?;
            return Some(Value::Text(Term::string(name.as_str())));
        }
        match &self.template {
            Some((variable, template)) if term.is_iri() => {
                self.scalar.read(&Term::string(template.extract(term.text(), variable)?))
            }
            _ => self.scalar.read(term),
        }
    }

    /// The term to store for an input. `language` tags it if the field allows tags.
    pub(crate) fn term(&self, input: &Json, language: Option<&str>, prefixes: &Prefixes) -> Result<Term, String> {
        let value = self.scalar.input(input)?;
        let text = value.text();
        if let Some(enumeration) = &self.enumeration {
            let member = enumeration.members.iter().find(|(name, _)| *name == text);
            return member
                .map(|(_, term)| term.clone())
                .ok_or_else(|| format!("{input} is no member of {}", enumeration.name));
        }
        if let Some((variable, template)) = &self.template {
            let iri = template.fill(|name| (name == variable).then(|| text.to_string()));
            return iri.map(Term::iri).ok_or_else(|| format!("the template {template} needs more than this one value"));
        }
        if let Some(member) = self.allowed.iter().find(|member| member.text() == text) {
            return Ok(member.clone());
        }
        if self.holds_iris {
            return resolve_id(&text, prefixes).map_err(|invalid| invalid.to_string());
        }
        match (language.filter(|tag| !tag.is_empty()), self.datatype.as_ref().map(Term::text)) {
            (Some(tag), _) if self.allows_tags() => match oxrdf::Literal::new_language_tagged_literal("", tag) {
                Ok(_) => Ok(Term::tagged(text, tag)),
                Err(_) => Err(format!("{tag:?} is not a language tag")),
            },
            (_, Some(rdf::LANG_STRING)) => {
                Err("this field holds tagged text, so it needs the argument `lang`".to_owned())
            }
            (_, Some(datatype)) if !stands_for_any_datatype(datatype) => Ok(Term::typed(text, Term::iri(datatype))),
            _ => Ok(Term::typed(text, Term::iri(self.scalar.datatype()))),
        }
    }

    /// Whether written text may take a language tag.
    pub(crate) fn allows_tags(&self) -> bool {
        let takes_tags = |datatype: &Term| datatype.is(rdf::LANG_STRING) || stands_for_any_datatype(datatype.text());
        self.is_text() && self.template.is_none() && !self.holds_iris && self.datatype.as_ref().is_none_or(takes_tags)
    }
}

/// Ranges that name a kind of literal, and that no literal has as its datatype.
fn stands_for_any_datatype(range: &str) -> bool {
    range == rdfs::LITERAL
        || range.strip_prefix(rdf::NS) == Some("PlainLiteral")
        || range.strip_prefix(xsd::NS) == Some("anySimpleType")
        || range.starts_with("http://schema.org/")
        || range.starts_with("https://schema.org/")
}

const NO_IRI: &str = "is not a valid IRI; give a full IRI, or prefix:local with a known prefix";
const UNKNOWN_BLANK_NODE: &str = "is not a valid IRI, nor a blank node of embedded data; an endpoint's blank nodes \
    cannot be looked up, so reach it by a link";

/// An `ID` input that is no valid IRI. It names a resource all the same if the data holds this term.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{given:?} {}", if term.is_blank() { UNKNOWN_BLANK_NODE } else { NO_IRI })]
pub(crate) struct InvalidId {
    pub given: String,
    /// A blank node or a malformed IRI.
    pub term: Term,
}

/// The IRI that an `ID` input stands for: a full IRI, or `prefix:local`.
pub(crate) fn resolve_id(given: &str, prefixes: &Prefixes) -> Result<Term, InvalidId> {
    let term = match given.strip_prefix("_:") {
        Some(label) => Term::blank(label),
        None => prefixes.expand(given).map_or_else(|| Term::iri(given), Term::iri),
    };
    if term.is_iri() && oxiri::Iri::parse(term.text()).is_ok() {
        return Ok(term);
    }
    Err(InvalidId { given: given.to_owned(), term })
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
