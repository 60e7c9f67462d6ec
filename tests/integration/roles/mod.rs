//! Callers and roles. `tests/cases/roles` has the examples, and `tests/external/suites/issuer` the public keys.

mod configuration;
mod reading;
mod tokens;
mod tracker;
mod world;
mod writing;
