//! The span of time or of numbers that a value falls into.

use bigdecimal::{BigDecimal, Signed};

use crate::literal::{Number, Scalar, Scale, Value};
use crate::plan::Bins;
use crate::rdf::Term;

/// A value that stands for the bin: it is spelt as the bin's name, and sorts by the bin's start.
pub(super) fn bin_of(value: &Value, bins: &Bins) -> Option<Value> {
    match (value, bins) {
        (Value::Number(number), Bins::Step(step)) => lower_bound(number, step).map(Value::Number),
        (Value::Text(term), _) => bin_of(&Value::Seconds(Scale::Time.position(term.text())?, term.clone()), bins),
        (Value::Seconds(seconds, _), Bins::Years | Bins::Months | Bins::Days) => {
            let moment = Value::instant(*seconds)?;
            let year = format!("{}{:04}", if moment.year() < 0 { "-" } else { "" }, moment.year().unsigned_abs());
            let (name, to_first_day) = match bins {
                Bins::Years => (year, "-01-01"),
                Bins::Months => (format!("{year}-{:02}", moment.month()), "-01"),
                _ => (format!("{year}-{:02}-{:02}", moment.month(), moment.day()), ""),
            };
            let Value::Seconds(start, _) = Scalar::Date.read(&Term::string(format!("{name}{to_first_day}")))? else {
                return None;
            };
            Some(Value::Seconds(start, Term::string(name)))
        }
        _ => None,
    }
}

/// The greatest multiple of the step that is at most the number.
fn lower_bound(number: &Number, step: &Number) -> Option<Number> {
    if let (Number::Small(number), Number::Small(step)) = (number, step)
        && let Some(bound) = number.checked_sub(number.rem_euclid(*step))
    {
        return Some(Number::Small(bound));
    }
    // A float counts as it is shown: the nearest double to 0.3 is less than that, but belongs with it.
    let (number, step): (BigDecimal, BigDecimal) = (number.to_string().parse().ok()?, step.to_string().parse().ok()?);
    let remainder = &number % &step;
    let bound = if remainder.is_negative() { number - remainder - step } else { number - remainder };
    Number::parse(&bound.to_plain_string(), Scalar::Decimal)
}
