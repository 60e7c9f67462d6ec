//! Reads a schema's files into one graph.

use super::sdl_to_shapes;
use crate::error::Error;
use crate::notices::Notices;
use crate::rdf::{self, Graph, Input, Prefixes, ReadOptions};

/// The statements of a schema, whatever language it was written in.
pub(crate) struct SchemaSource {
    pub graph: Graph,
    pub prefixes: Prefixes,
    /// The GraphQL documents among the files, as pairs of name and text. `graph` holds their shapes.
    pub documents: Vec<(String, String)>,
    /// Whether `graph` holds nothing else.
    pub is_all_sdl: bool,
}

impl SchemaSource {
    pub(crate) fn read(inputs: &[Input], options: &ReadOptions, notices: &Notices) -> Result<Self, Error> {
        let mut triples = Vec::new();
        let mut documents = Vec::new();
        let prefixes = rdf::read_inputs(inputs, options, notices, Some(&mut documents), &mut |quads| {
            triples.extend(quads.into_iter().map(|quad| [quad.subject, quad.predicate, quad.object]));
            Ok(())
        })?;
        let is_all_sdl = triples.is_empty() && !documents.is_empty();
        if !documents.is_empty() {
            triples.extend(sdl_to_shapes(&documents, options.base.as_deref(), notices)?);
        }
        Ok(Self { graph: triples.into_iter().collect(), prefixes, documents, is_all_sdl })
    }
}
