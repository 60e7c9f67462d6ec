//! The one integration test binary: a module for each feature.
mod cases;
mod docs;
mod support;
