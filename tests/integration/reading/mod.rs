//! Seeded property tests of the reading language, against a naive evaluator.
//!
//! `SEEDS=2000 cargo test reading` tries more graphs than usual, and `SEED=17` only that one. A failure prints its
//! seed, and the least data and the smallest operation that still give a wrong answer.

mod agreement;
mod big_classes;
mod cost;
mod data;
mod expected;
mod formats;
mod generate;
mod indexes;
mod naive;
mod operation;
mod paging;
mod qualifiers;
pub mod random;
mod schema;
mod setup;
mod shape;
mod values;
mod writes;
