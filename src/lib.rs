//! A GraphQL gateway for RDF.

mod backend;
mod cli;
pub mod convert;
mod error;
mod execute;
mod gateway;
mod graphql;
mod limits;
mod model;
mod notices;
mod plan;
mod rdf;
mod readers;
mod response;
mod server;
mod settings;
mod sparql;
mod spelling;
mod validate;
mod write;

/// The version of async-graphql whose schema [`Gateway::dynamic_schema`] returns.
pub use async_graphql;
pub use cli::run_command_line;
pub use error::Error;
pub use gateway::{Format, Gateway, GatewayBuilder, Request, Response};
