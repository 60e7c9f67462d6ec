//! The one integration test binary: a module for each feature.
mod cases;
mod command_line;
mod convert;
mod docs;
mod dynamic_schema;
mod endpoints;
mod examples;
mod files;
mod graphql;
mod library;
mod loading;
mod reading;
mod schemas;
mod server;
mod support;
mod university;
