//! The one integration test binary: a module for each feature.
mod cases;
mod docs;
mod endpoints;
mod server;
mod support;
