//! Literals as Oxigraph's stores spell them, which every embedded backend follows so that all answer alike.

use std::fmt::Display;
use std::str::FromStr;
use std::sync::LazyLock;

use oxsdatatypes::{
    Boolean, Date, DateTime, DayTimeDuration, Decimal, Double, Duration, Float, GDay, GMonth, GMonthDay, GYear,
    GYearMonth, Integer, Time, YearMonthDuration,
};

use crate::rdf::Term;
use crate::rdf::vocab::xsd;

const INTEGER_TYPES: &[&str] = &[
    "integer",
    "long",
    "int",
    "short",
    "byte",
    "unsignedLong",
    "unsignedInt",
    "unsignedShort",
    "unsignedByte",
    "positiveInteger",
    "negativeInteger",
    "nonPositiveInteger",
    "nonNegativeInteger",
];

/// How the literals of one datatype are stored.
struct Rule {
    datatype: Term,
    respell: fn(&str) -> Option<String>,
}

/// By the datatype's local name.
static RULES: LazyLock<foldhash::HashMap<&str, Rule>> = LazyLock::new(|| {
    /// All of `names` are stored under the first.
    fn rules<T: FromStr + Display>(names: &'static [&'static str]) -> Vec<(&'static str, Rule)> {
        let datatype = Term::iri(format!("{}{}", xsd::NS, names[0]));
        let respell = |text: &str| text.parse::<T>().ok().map(|value| value.to_string());
        names.iter().map(|&name| (name, Rule { datatype: datatype.clone(), respell })).collect()
    }
    let families = [
        rules::<Integer>(INTEGER_TYPES),
        rules::<Boolean>(&["boolean"]),
        rules::<Decimal>(&["decimal"]),
        rules::<Float>(&["float"]),
        rules::<Double>(&["double"]),
        rules::<DateTime>(&["dateTime", "dateTimeStamp"]),
        rules::<Date>(&["date"]),
        rules::<Time>(&["time"]),
        rules::<GYear>(&["gYear"]),
        rules::<GYearMonth>(&["gYearMonth"]),
        rules::<GMonth>(&["gMonth"]),
        rules::<GMonthDay>(&["gMonthDay"]),
        rules::<GDay>(&["gDay"]),
        rules::<Duration>(&["duration"]),
        rules::<YearMonthDuration>(&["yearMonthDuration"]),
        rules::<DayTimeDuration>(&["dayTimeDuration"]),
    ];
    families.into_iter().flatten().collect()
});

/// The term that a store gives back for this one: `"+07"^^xsd:int` is `"7"^^xsd:integer`, and `1.50` is `1.5`.
/// An ill-formed literal, or a number too big for the store's own types, stays as it is.
pub(crate) fn as_stored(term: Term) -> Term {
    let rule = term.datatype().and_then(|datatype| RULES.get(datatype.strip_prefix(xsd::NS)?));
    let Some((rule, text)) = rule.and_then(|rule| Some((rule, (rule.respell)(term.text())?))) else { return term };
    if text == term.text() && term.datatype() == Some(rule.datatype.text()) {
        return term;
    }
    Term::typed(text, rule.datatype.clone())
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
        for name in RULES.keys().chain(&["string", "anyURI", "token", "hexBinary"]) {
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
