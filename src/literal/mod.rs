//! What a literal means: whether it is well-formed, its value, its order, its language, and how a store spells it.

mod comparison;
mod datatypes;
mod language;
mod matching;
mod number;
mod scalar;
mod value;

pub(crate) use comparison::Comparison;
pub(crate) use datatypes::{as_stored, is_valid_lexical_form, overflows_float};
pub(crate) use language::{Languages, language_matches};
pub(crate) use matching::{Matching, compare, value_key};
pub(crate) use number::Number;
pub(crate) use scalar::Scalar;
pub(crate) use value::{DAY_OF_TIMES, Value};
