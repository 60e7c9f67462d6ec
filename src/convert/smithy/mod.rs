//! Smithy models to RDF and back.

mod from_rdf;
mod to_rdf;
mod values;
mod vocab;

use super::json::Json;
use super::{Converted, Input, Syntax, Within, absolute_iri};
use crate::error::Error;
use crate::notices::Notices;
use crate::rdf::vocab::{rdf, xsd};
use crate::rdf::{Graph, Prefixes, ReadOptions, read_inputs, write};

/// SHACL shapes, in Turtle, through which a gateway serves what [`smithy_to_rdf`] writes.
pub const SMITHY_SHAPES: &str = include_str!("../../../schemas/smithy.ttl");

/// The options of [`smithy_to_rdf`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SmithyToRdfOptions {
    /// The IRI of the `smithy:Model`, which is otherwise a blank node.
    pub model_iri: Option<String>,
    /// [`Syntax::Turtle`], the default, or [`Syntax::NTriples`].
    pub syntax: Option<Syntax>,
}

/// The options of [`rdf_to_smithy`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct RdfToSmithyOptions {
    /// Which `smithy:Model` to read, where there are several.
    pub model_iri: Option<String>,
}

/// Converts a Smithy model, as a JSON AST of version 1.0 or 2.0, to RDF.
///
/// ```
/// use shapegate::convert::{Input, SmithyToRdfOptions, Syntax, smithy_to_rdf};
///
/// let model = Input::text("model.json", r#"{"smithy": "2.0", "shapes": {
///     "post#Letter": {"type": "structure", "members": {"grams": {"target": "smithy.api#Integer"}}}}}"#);
/// let mut options = SmithyToRdfOptions::default();
/// options.syntax = Some(Syntax::NTriples);
///
/// let rdf = smithy_to_rdf(&model, &options)?;
/// assert!(rdf.text.contains("<urn:smithy:post:Letter/grams> <urn:smithy:smithy.api:Integer> ."));
/// # Ok::<(), shapegate::Error>(())
/// ```
///
/// # Errors
///
/// If the input is no JSON AST, or has an unknown shape type or key, or a relative shape ID.
pub fn smithy_to_rdf(model: &Input, options: &SmithyToRdfOptions) -> Result<Converted, Error> {
    let syntax = Syntax::among(options.syntax, [Syntax::Turtle, Syntax::NTriples])?;
    let iri = options.model_iri.as_deref().map(|iri| absolute_iri("--model-iri", iri)).transpose()?;
    let notices = Notices::default();
    let triples = to_rdf::model_to_triples(&read_ast(model, &notices)?, iri, &notices).within(model.name())?;

    let prefixes = Prefixes::from_iter([("smithy", vocab::smithy::NS), ("rdf", rdf::NS), ("xsd", xsd::NS)]);
    Ok(Converted::new(write::triples(triples.statements, syntax.layout(), &prefixes), &notices))
}

fn read_ast(model: &Input, notices: &Notices) -> Result<Json, Error> {
    let (name, text) = (model.name(), model.read(notices)?);
    model.parse(&text, notices).map_err(|error| {
        let starts_idl = |line: &str| ["$version", "namespace ", "metadata "].iter().any(|word| line.starts_with(word));
        let is_idl = name.ends_with(".smithy") || text.lines().map(str::trim_start).any(starts_idl);
        if !is_idl || text.trim_start().starts_with('{') {
            return error;
        }
        Error::new("this is Smithy IDL, and only the JSON AST is read")
            .at(&name)
            .hint("`smithy ast MODEL.smithy > model.json`, of the Smithy CLI, makes one")
    })
}

/// Converts RDF to a Smithy JSON AST. What [`smithy_to_rdf`] wrote comes back as equal JSON.
///
/// ```
/// use shapegate::convert::{Input, RdfToSmithyOptions, rdf_to_smithy};
///
/// let rdf = Input::text("model.ttl", "
///     @prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
///     @prefix smithy: <https://awslabs.github.io/smithy/vocab/1.0#> .
///     [] a smithy:Model ; smithy:shapes [ a rdf:Bag ; rdf:li <urn:smithy:post:Stamp> ] .
///     <urn:smithy:post:Stamp> a smithy:Blob .");
///
/// let model = rdf_to_smithy(&[rdf], &RdfToSmithyOptions::default())?;
/// let json: String = model.text.split_whitespace().collect();
/// assert_eq!(json, r#"{"smithy":"2.0","shapes":{"post#Stamp":{"type":"blob"}}}"#);
/// # Ok::<(), shapegate::Error>(())
/// ```
///
/// # Errors
///
/// If the inputs are not RDF, if there is not exactly one model to read, or if a shape breaks the mapping.
pub fn rdf_to_smithy(rdf: &[Input], options: &RdfToSmithyOptions) -> Result<Converted, Error> {
    let iri = options.model_iri.as_deref().map(|iri| absolute_iri("--model-iri", iri)).transpose()?;
    let notices = Notices::default();
    let mut triples = Vec::new();
    read_inputs(&Input::unwrapped(rdf), &ReadOptions::default(), &notices, None, &mut |quads| {
        triples.extend(quads.into_iter().map(|quad| [quad.subject, quad.predicate, quad.object]));
        Ok(())
    })?;
    let files = rdf.iter().map(Input::name).collect::<Vec<_>>().join(", ");
    let model = from_rdf::graph_to_model(&Graph::from_iter(triples), iri.as_ref(), &notices).within(files)?;
    Ok(Converted::new(model.pretty()?, &notices))
}
