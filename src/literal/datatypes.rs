//! XSD's datatypes: which texts each allows, their values, and how a store spells them.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::LazyLock;

use bigdecimal::{BigDecimal, Signed, ToPrimitive};
use oxsdatatypes::{
    Boolean, Date, DateTime, DayTimeDuration, Decimal, Double, Duration, Float, GDay, GMonth, GMonthDay, GYear,
    GYearMonth, Integer, Time, YearMonthDuration,
};

use super::Scalar;
use super::number::{is_decimal, is_integer, is_scientific};
use crate::rdf::Term;
use crate::rdf::vocab::xsd;

/// The value of a well-formed literal. Only values of one variant compare.
#[derive(PartialEq, PartialOrd)]
pub(super) enum Parsed {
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

impl Parsed {
    pub(super) fn of(term: &Term) -> Option<Self> {
        Self::parse(term.text(), term.datatype()?)
    }

    /// `None` if the text is ill-formed, or the datatype is not in the table.
    pub(super) fn parse(text: &str, datatype: &str) -> Option<Self> {
        (Datatype::named(datatype)?.parse)(text)
    }
}

type Parse = dyn Fn(&str) -> Option<Parsed> + Send + Sync;

/// An XSD datatype whose values are not just its texts.
pub(super) struct Datatype {
    pub scalar: Scalar,
    parse: Box<Parse>,
    stored_as: Term,
    respell: fn(&str) -> Option<String>,
}

impl Datatype {
    pub(super) fn named(iri: &str) -> Option<&'static Self> {
        DATATYPES.get(iri.strip_prefix(xsd::NS)?)
    }

    /// `Stored` is the type in which Oxigraph's stores hold it.
    fn new<Stored: FromStr + Display>(stored_as: &str, scalar: Scalar, parse: Box<Parse>) -> Self {
        let respell = |text: &str| text.parse::<Stored>().ok().map(|value| value.to_string());
        Self { scalar, parse, stored_as: Term::iri(format!("{}{stored_as}", xsd::NS)), respell }
    }
}

/// By local name.
static DATATYPES: LazyLock<foldhash::HashMap<&str, Datatype>> = LazyLock::new(|| {
    fn plain<T: FromStr + Display + 'static>(name: &str, scalar: Scalar, wrap: fn(T) -> Parsed) -> (&str, Datatype) {
        (name, Datatype::new::<T>(name, scalar, Box::new(move |text| text.parse().ok().map(wrap))))
    }
    fn integer(name: &str, scalar: Scalar, range: RangeInclusive<i128>) -> (&str, Datatype) {
        let clamped = |n: &BigDecimal| n.to_i128().unwrap_or(if n.is_negative() { i128::MIN } else { i128::MAX });
        let parse = move |text: &str| exact(text).filter(|n| is_integer(text) && range.contains(&clamped(n)));
        (name, Datatype::new::<Integer>("integer", scalar, Box::new(move |text| parse(text).map(Parsed::Exact))))
    }
    let signed = |bits: u32| -(1 << (bits - 1))..=(1 << (bits - 1)) - 1;
    let unsigned = |bits: u32| 0..=(1 << bits) - 1;
    let decimal = |text: &str| exact(text).map(Parsed::Exact);
    let floating = |text: &str| {
        let is_valid = is_scientific(text) || matches!(text, "INF" | "+INF" | "-INF" | "NaN");
        text.parse().ok().filter(|_| is_valid).map(Parsed::Approximate)
    };
    let stamp = |text: &str| DateTime::from_str(text).ok().filter(|at| at.timezone().is_some()).map(Parsed::DateTime);
    foldhash::HashMap::from_iter([
        integer("integer", Scalar::Integer, i128::MIN..=i128::MAX),
        integer("long", Scalar::Integer, signed(64)),
        integer("int", Scalar::Int, signed(32)),
        integer("short", Scalar::Int, signed(16)),
        integer("byte", Scalar::Int, signed(8)),
        integer("unsignedLong", Scalar::Integer, unsigned(64)),
        integer("unsignedInt", Scalar::Integer, unsigned(32)),
        integer("unsignedShort", Scalar::Int, unsigned(16)),
        integer("unsignedByte", Scalar::Int, unsigned(8)),
        integer("positiveInteger", Scalar::Integer, 1..=i128::MAX),
        integer("nonNegativeInteger", Scalar::Integer, 0..=i128::MAX),
        integer("negativeInteger", Scalar::Integer, i128::MIN..=-1),
        integer("nonPositiveInteger", Scalar::Integer, i128::MIN..=0),
        ("decimal", Datatype::new::<Decimal>("decimal", Scalar::Decimal, Box::new(decimal))),
        ("float", Datatype::new::<Float>("float", Scalar::Float, Box::new(floating))),
        ("double", Datatype::new::<Double>("double", Scalar::Float, Box::new(floating))),
        ("dateTimeStamp", Datatype::new::<DateTime>("dateTime", Scalar::String, Box::new(stamp))),
        plain("boolean", Scalar::Boolean, |truth: Boolean| Parsed::Boolean(truth.into())),
        plain("dateTime", Scalar::DateTime, Parsed::DateTime),
        plain("date", Scalar::Date, Parsed::Date),
        plain("time", Scalar::Time, Parsed::Time),
        plain("duration", Scalar::Duration, Parsed::Duration),
        plain("dayTimeDuration", Scalar::String, |length: DayTimeDuration| Parsed::Duration(length.into())),
        plain("yearMonthDuration", Scalar::String, |length: YearMonthDuration| Parsed::Duration(length.into())),
        plain("gYear", Scalar::String, Parsed::Year),
        plain("gYearMonth", Scalar::String, Parsed::YearMonth),
        plain("gMonth", Scalar::String, Parsed::Month),
        plain("gMonthDay", Scalar::String, Parsed::MonthDay),
        plain("gDay", Scalar::String, Parsed::Day),
    ])
});

fn exact(text: &str) -> Option<BigDecimal> {
    text.parse::<i64>().map(BigDecimal::from).ok().or_else(|| is_decimal(text).then(|| text.parse().ok())?)
}

/// Whether the text is in the lexical space of the datatype. One that we do not know allows any text.
pub(crate) fn is_valid_lexical_form(text: &str, datatype: &str) -> bool {
    let is_one_line = || !text.contains(['\t', '\n', '\r']);
    let is_name_part = |character: char| character.is_alphanumeric() || "_:.-\u{B7}".contains(character);
    let is_name = || {
        text.starts_with(|first: char| first.is_alphabetic() || "_:".contains(first)) && text.chars().all(is_name_part)
    };
    match datatype.strip_prefix(xsd::NS).unwrap_or_default() {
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
        _ => Datatype::named(datatype).is_none_or(|known| (known.parse)(text).is_some()),
    }
}

/// The term that Oxigraph's stores give back for this one, which every embedded backend follows so that all answer
/// alike: `"+07"^^xsd:int` is `"7"^^xsd:integer`, and `1.50` is `1.5`.
/// An ill-formed literal, or a number too big for the store's own types, stays as it is.
pub(crate) fn as_stored(term: Term) -> Term {
    if term.as_triple().is_some() {
        return term.map_atoms(&mut |atom| as_stored(atom.clone()));
    }
    let Some(datatype) = term.datatype().and_then(Datatype::named) else { return term };
    match (datatype.respell)(term.text()) {
        Some(text) if text != term.text() || term.datatype() != Some(datatype.stored_as.text()) => {
            Term::typed(text, datatype.stored_as.clone())
        }
        _ => term,
    }
}

/// Whether a store would round a number to `INF`, which no field can show.
pub(crate) fn overflows_float(term: &Term) -> bool {
    let text = term.text();
    term.datatype() == Some(xsd::FLOAT) && !text.ends_with("INF") && text.parse().is_ok_and(f32::is_infinite)
}

#[cfg(test)]
mod tests {
    use oxigraph::store::Store;
    use oxrdf::{GraphNameRef, NamedNodeRef, QuadRef};

    use super::*;

    fn through_oxigraph(term: &Term) -> Term {
        let store = Store::new().unwrap();
        let node = NamedNodeRef::new_unchecked("http://example.org/a");
        store.insert(QuadRef::new(node, node, term.as_oxrdf(), GraphNameRef::DefaultGraph)).unwrap();
        store.iter().next().unwrap().unwrap().object.as_ref().into()
    }

    #[test]
    fn literals_are_rewritten_as_oxigraph_rewrites_them() {
        let texts = "7|+07|-0|1|0|true|1.50|.5|1e3|1E400|-0.0|INF|+INF|NaN| 7|seven||9223372036854775808|\
            123456789012345678901234567890.5|0.1234567890123456789012|2020-01-02T03:04:05.500+00:00|\
            2020-12-31T24:00:00|2020-01-02-00:00|03:04:05.0Z|2020|2020-01+00:00|--01|--01-02|---02Z|P14M|PT90M|P0Y1DT0S";
        for name in DATATYPES.keys().chain(&["string", "anyURI", "token", "hexBinary"]) {
            for text in texts.split('|') {
                let term = Term::typed(text, Term::iri(format!("{}{name}", xsd::NS)));
                let stored = as_stored(term.clone());
                assert_eq!(stored, through_oxigraph(&term));
                assert_eq!(as_stored(stored.clone()), stored);
            }
        }
    }

    #[test]
    fn a_number_too_big_for_the_store_keeps_every_digit() {
        for (text, datatype) in
            [("123456789012345678901234567890", xsd::INTEGER), ("0.1234567890123456789012", xsd::DECIMAL)]
        {
            let term = Term::typed(text, Term::iri(datatype));
            assert_eq!(as_stored(term.clone()), term);
        }
    }
}
