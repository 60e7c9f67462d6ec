//! Numbers that keep every digit.

use std::cmp::Ordering;
use std::fmt;

use bigdecimal::{BigDecimal, ToPrimitive};

use super::Scalar;

/// An exponent is written out in digits, so `1e999999999` must not count as a number.
const MAX_EXPONENT: u32 = 400;
/// Parsing and printing take quadratic time in the number of digits.
const MAX_LENGTH: usize = 10_000;

/// Invariant: a whole number that fits `Small` is never `Exact`, and a `Float` is finite.
#[derive(Debug, Clone)]
pub(crate) enum Number {
    Small(i64),
    Exact(Box<BigDecimal>),
    Float(f64),
}

impl Number {
    /// Reads any XSD or JSON spelling of a number, if `scalar` can hold its value.
    pub(crate) fn parse(text: &str, scalar: Scalar) -> Option<Self> {
        let number = match text.parse::<i64>() {
            _ if scalar == Scalar::Float => return text.parse().ok().and_then(Self::float),
            Ok(small) => Self::Small(small),
            Err(_) => Self::exact(parse_exact(text)?),
        };
        let fits = match (&number, scalar) {
            (Self::Small(small), Scalar::Int) => i32::try_from(*small).is_ok(),
            (_, Scalar::Int) => false,
            (Self::Exact(exact), Scalar::Integer) => exact.is_integer(),
            _ => true,
        };
        fits.then_some(number)
    }

    pub(crate) fn float(value: f64) -> Option<Self> {
        // Adding zero turns -0 into 0, which is the same value.
        value.is_finite().then_some(Self::Float(value + 0.0))
    }

    fn exact(value: BigDecimal) -> Self {
        match value.is_integer().then(|| value.to_i64()).flatten() {
            Some(small) => Self::Small(small),
            None => Self::Exact(Box::new(value.normalized())),
        }
    }

    fn to_exact(&self) -> BigDecimal {
        match self {
            Self::Small(small) => BigDecimal::from(*small),
            Self::Exact(exact) => (**exact).clone(),
            Self::Float(float) => BigDecimal::try_from(*float).unwrap_or_default(),
        }
    }

    pub(crate) fn to_f64(&self) -> f64 {
        match self {
            Self::Small(small) => *small as f64,
            Self::Exact(exact) => exact.to_scientific_notation().parse().unwrap_or(f64::NAN),
            Self::Float(float) => *float,
        }
    }

    /// A sum of floats that overflows goes on as an exact number.
    pub(crate) fn plus(&self, other: &Self) -> Self {
        let quick = match (self, other) {
            (Self::Small(a), Self::Small(b)) => a.checked_add(*b).map(Self::Small),
            (Self::Float(_), _) | (_, Self::Float(_)) => Self::float(self.to_f64() + other.to_f64()),
            _ => None,
        };
        quick.unwrap_or_else(|| Self::exact(self.to_exact() + other.to_exact()))
    }

    /// As a float, if one can hold it.
    pub(crate) fn divided_by(&self, count: usize) -> Option<Self> {
        let exactly = || Self::exact(self.to_exact() / BigDecimal::from(count.max(1) as u64)).to_f64();
        Self::float(self.to_f64() / count as f64).or_else(|| Self::float(exactly()))
    }
}

fn parse_exact(text: &str) -> Option<BigDecimal> {
    let exponent: i32 = text.split_once(['e', 'E']).map_or("0", |(_, exponent)| exponent).parse().ok()?;
    let is_bounded = exponent.unsigned_abs() <= MAX_EXPONENT && text.len() <= MAX_LENGTH;
    (is_bounded && is_scientific(text)).then(|| text.parse().ok())?
}

pub(super) fn is_decimal(text: &str) -> bool {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    whole.len() + fraction.len() > 0 && whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit())
}

pub(super) fn is_integer(text: &str) -> bool {
    is_decimal(text) && !text.contains('.')
}

/// A decimal, with or without an exponent.
pub(super) fn is_scientific(text: &str) -> bool {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    is_decimal(mantissa) && is_integer(exponent)
}

impl From<usize> for Number {
    fn from(count: usize) -> Self {
        Self::Small(count.try_into().unwrap_or(i64::MAX))
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Small(a), Self::Small(b)) => a.cmp(b),
            (Self::Float(a), Self::Float(b)) => a.total_cmp(b),
            _ => self.to_exact().cmp(&other.to_exact()),
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Number {}

/// A spelling that is both JSON and XSD.
impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Small(small) => small.fmt(formatter),
            Self::Exact(exact) => exact.write_plain_string(formatter),
            Self::Float(float) if *float == 0.0 || (1e-6..1e21).contains(&float.abs()) => float.fmt(formatter),
            Self::Float(float) => write!(formatter, "{float:e}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, scalar: Scalar) -> Option<String> {
        Number::parse(text, scalar).map(|number| number.to_string())
    }

    #[test]
    fn a_number_fits_by_its_value_and_not_its_spelling() {
        for text in ["7", "+007", "7.0", "7.", "0.7e1"] {
            assert_eq!(read(text, Scalar::Int).as_deref(), Some("7"), "{text}");
        }
        for text in ["7.5", "2147483648", "", ".", "1_0", "NaN", "INF", "1e999999999", "--1"] {
            assert_eq!(read(text, Scalar::Int), None, "{text}");
        }
        assert_eq!(read("-.50", Scalar::Decimal).as_deref(), Some("-0.5"));
        assert_eq!(read("1e22", Scalar::Integer).as_deref(), Some("10000000000000000000000"));
        assert_eq!(read("INF", Scalar::Float), None);
    }

    #[test]
    fn a_sum_outgrows_64_bits() {
        let sum = Number::Small(i64::MAX).plus(&Number::Small(1));
        assert_eq!(sum.to_string(), "9223372036854775808");
    }
}
