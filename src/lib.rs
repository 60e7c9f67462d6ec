//! A GraphQL gateway for RDF. It derives a typed schema from RDFS, OWL, SHACL or GraphQL SDL, and answers it
//! from RDF files, a store on disk or SPARQL endpoints. This is the library behind the `shapegate` command.
//!
//! Describe a [`Gateway`] with [`Gateway::builder`], then hand it [`Request`]s inside a Tokio runtime:
//!
//! ```
//! use shapegate::{Gateway, Request};
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), shapegate::Error> {
//! let shapes = r#"
//!     PREFIX ex: <http://example.org/>
//!     PREFIX sh: <http://www.w3.org/ns/shacl#>
//!     ex:Town a sh:NodeShape ; sh:targetClass ex:Town ;
//!         sh:property [ sh:path ex:name ; sh:maxCount 1 ] .
//! "#;
//! let data = r#"
//!     PREFIX ex: <http://example.org/>
//!     ex:ghent a ex:Town ; ex:name "Ghent" .
//! "#;
//! let gateway = Gateway::builder().schema_text(shapes).data_text(data).build()?;
//!
//! let request = Request::new("query ($id: ID!) { Town_by_id(_id: $id) { name } }").variable("id", "ex:ghent");
//! let response = gateway.execute(request).await;
//! assert_eq!(response.body(), br#"{"data":{"Town_by_id":{"name":"Ghent"}}}"#);
//! # Ok(())
//! # }
//! ```
//!
//! | To | Use |
//! |---|---|
//! | read files, endpoints or a configuration file | [`GatewayBuilder`] |
//! | see what was renamed, widened or left out | [`Gateway::notices`] |
//! | get the answer as JSON-LD, Turtle or N-Triples | [`Request::format`] |
//! | print the schema | [`Gateway::sdl`] |
//! | serve GraphQL and the playground in an axum app | [`Gateway::router`] |
//! | work with async-graphql | [`Gateway::dynamic_schema`] |
//! | turn Smithy models and NeoWiki pages into RDF | [`convert`] |
//!
//! The one cargo feature, `rocksdb`, adds stores that need not fit in memory. It is off by default, as it needs libclang.

mod cli;
pub mod convert;
mod endpoint;
mod error;
mod execute;
mod gateway;
mod graphql;
mod init;
mod limits;
mod literal;
mod model;
mod notices;
mod plan;
mod rdf;
mod readers;
mod response;
mod roles;
mod server;
mod service;
mod settings;
mod shapes;
mod sparql;
mod spelling;
mod store;
mod text;
mod validate;
mod walk;
mod write;

/// The version of async-graphql whose schema [`Gateway::dynamic_schema`] returns.
pub use async_graphql;
pub use cli::run_command_line;
pub use error::Error;
pub use gateway::{Format, Gateway, GatewayBuilder, Request, Response};

/// Makes the examples of the manual's page on the library doctests.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;
