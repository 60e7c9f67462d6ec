//! What a literal means: whether it is well-formed, its value, its order, and how a store spells it.

mod comparison;
mod number;
mod scalar;
mod stored;
mod value;
mod xsd;

pub(crate) use comparison::Comparison;
pub(crate) use number::Number;
pub(crate) use scalar::Scalar;
pub(crate) use stored::as_stored;
pub(crate) use value::{DAY_OF_TIMES, Value};
pub(crate) use xsd::{
    Matching, compare, is_valid as is_valid_lexical_form, language_matches, overflows_float, value_key,
};
