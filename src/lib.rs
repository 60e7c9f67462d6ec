//! A GraphQL gateway for RDF.

mod backend;
mod error;
mod gateway;
mod graphql;
mod limits;
mod model;
mod notices;
mod rdf;
mod readers;
mod server;
mod write;

pub use error::Error;
pub use gateway::{Format, Gateway, Request, Response};
