//! What a literal means: whether it is well-formed, its value, its order, its language, and how a store spells it.

mod comparison;
mod datatypes;
mod folding;
mod language;
mod matching;
mod number;
mod respelling;
mod scalar;
mod scale;
mod total;
mod value;

pub(crate) use comparison::Comparison;
pub(crate) use datatypes::{as_stored, is_valid_lexical_form, overflows_float};
pub(crate) use folding::{fold_case, folding_steps};
pub(crate) use language::{Languages, direction_of, language_matches};
pub(crate) use matching::{Matching, compare, value_key};
pub(crate) use number::Number;
pub(crate) use respelling::{RESPELLINGS, in_standard_spelling};
pub(crate) use scalar::Scalar;
pub(crate) use scale::Scale;
pub(crate) use total::Total;
pub(crate) use value::{DAY_OF_TIMES, Value};
