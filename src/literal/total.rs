//! The sum, the least or the greatest of terms whose own datatypes say how to read them.

use super::respelling::trimmed;
use super::{Number, Scalar, Scale, Value};
use crate::rdf::Term;
use crate::rdf::vocab::xsd;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Total {
    Sum,
    Min,
    Max,
}

impl Total {
    pub(crate) const ALL: [Self; 3] = [Self::Sum, Self::Min, Self::Max];

    /// Its local name in SHACL.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Sum => "sum",
            Self::Min => "min",
            Self::Max => "max",
        }
    }

    pub(crate) fn of(self, terms: &[Term]) -> Option<Term> {
        let placed = terms.iter().map(|term| (sort_key(term), term));
        match self {
            Self::Sum => Some(sum(terms)),
            Self::Min => Some(placed.min()?.1.clone()),
            Self::Max => Some(placed.max()?.1.clone()),
        }
    }
}

/// A term that is no number makes the sum `NaN`, which fields warn of and constraints refuse.
fn sum(terms: &[Term]) -> Term {
    let (mut finite, mut infinite) = (Number::Small(0), 0.0);
    for term in terms {
        match if is_float(term) { Scalar::Float } else { Scalar::Decimal }.read(term) {
            Some(Value::Number(number)) => finite = finite.plus(&number),
            _ => infinite += infinity(term).unwrap_or(f64::NAN),
        }
    }
    if !infinite.is_finite() {
        return Term::typed(oxsdatatypes::Double::from(infinite).to_string(), Term::iri(xsd::DOUBLE));
    }
    let text = finite.to_string();
    let is_used = |datatype: &&str| terms.iter().any(|term| term.datatype() == Some(*datatype));
    let narrowest = if text.contains('.') { xsd::DECIMAL } else { xsd::INTEGER };
    let datatype = [xsd::DOUBLE, xsd::FLOAT, xsd::DECIMAL].into_iter().find(is_used).unwrap_or(narrowest);
    Term::typed(text, Term::iri(datatype))
}

fn is_float(term: &Term) -> bool {
    matches!(term.datatype(), Some(xsd::DOUBLE | xsd::FLOAT))
}

fn infinity(term: &Term) -> Option<f64> {
    match trimmed(term.text()) {
        _ if !is_float(term) => None,
        "INF" | "+INF" => Some(f64::INFINITY),
        "-INF" => Some(f64::NEG_INFINITY),
        _ => None,
    }
}

/// As a field of the term's datatype would sort it. What such a field cannot hold comes last, by its text.
fn sort_key(term: &Term) -> Value {
    let (datatype, text) = (term.datatype().unwrap_or_default(), Value::Text(term.clone()));
    match (Scale::of_datatype(datatype), Scalar::of_datatype(datatype), infinity(term)) {
        (Some(scale), ..) => scale.sort_key(&text),
        (.., Some(infinity)) => Value::Number(Number::Float(f64::MAX.copysign(infinity))),
        (_, scalar, _) => if scalar.is_number() { Scalar::Decimal } else { scalar }.read(term).unwrap_or(text),
    }
}
