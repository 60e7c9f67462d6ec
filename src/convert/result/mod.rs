//! A GraphQL response, of any server, to JSON-LD or RDF.

mod catalog;
mod context;
mod scalars;
mod walk;

use self::catalog::Catalog;
use super::json::Json;
use super::{Converted, Input, Syntax, Within, absolute_iri};
use crate::error::Error;
use crate::notices::Notices;
use crate::rdf::{ReadOptions, write};
use crate::readers::{self, ReaderOptions, SchemaSource};

/// The options of [`graphql_result`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct GraphQlResultOptions {
    /// Pairs of a response's key and the type of the objects under it that have no `__typename`.
    pub types: Vec<(String, String)>,
    /// What the classes and predicates of GraphQL SDL start with. The default is `http://example.org/`.
    pub base: Option<String>,
    /// [`Syntax::JsonLd`], the default, [`Syntax::Turtle`] or [`Syntax::NTriples`].
    pub syntax: Option<Syntax>,
}

/// Converts a GraphQL response to RDF. `schema` is SHACL, RDFS, OWL or GraphQL SDL, and gives the classes,
/// predicates, datatypes and URI templates.
///
/// A response that has `errors` beside its data is converted, and their messages are in [`Converted::errors`].
///
/// ```
/// use shapegate::convert::{GraphQlResultOptions, Input, Syntax, graphql_result};
///
/// let schema = Input::text("api.graphql", "type Kite { span: Int }  type Query { flying: [Kite] }");
/// let response = Input::text("response.json", r#"{"data": {"flying": [{"_id": "urn:kite:1", "span": 140}]}}"#);
/// let mut options = GraphQlResultOptions::default();
/// options.base = Some("https://kites.example/".into());
/// options.syntax = Some(Syntax::NTriples);
///
/// let rdf = graphql_result(&response, &[schema], &options)?;
/// assert!(rdf.text.contains(r#"<urn:kite:1> <https://kites.example/span> "140"^^"#));
/// # Ok::<(), shapegate::Error>(())
/// ```
///
/// # Errors
///
/// If the response has no `data`, if an object's type cannot be told, or if a value does not fit its field.
pub fn graphql_result(response: &Input, schema: &[Input], options: &GraphQlResultOptions) -> Result<Converted, Error> {
    let syntax = Syntax::among(options.syntax, [Syntax::JsonLd, Syntax::Turtle, Syntax::NTriples])?;
    options.base.as_deref().map(|base| absolute_iri("--base", base)).transpose()?;
    let notices = Notices::default();
    let json = response.json(&notices)?;
    let errors = error_messages(&json);
    require_data(&json, &errors).within(response.name())?;

    let read_options = ReadOptions { base: options.base.clone(), ..ReadOptions::default() };
    let source = SchemaSource::read(&Input::unwrapped(schema), &read_options, &notices)?;
    let model = readers::read_model(&source.graph, &source.prefixes, None, &ReaderOptions::default(), &notices)?;
    let catalog = Catalog::new(&model, &source.graph, &source.documents, &options.types)?;

    let (document, triples) =
        walk::response(&json, &catalog, options.base.as_deref(), &notices).within(response.name())?;
    drop(json);
    let text = match syntax {
        Syntax::JsonLd => document.pretty()?,
        _ => write::triples(triples.statements, syntax.layout(), &model.prefixes),
    };
    Ok(Converted { errors, ..Converted::new(text, &notices) })
}

fn error_messages(response: &Json) -> Vec<String> {
    let errors = response.get("errors").map(Json::flattened).unwrap_or_default();
    let message = |error: &Json| {
        let text = error.get("message").unwrap_or(error).scalar_text();
        text.map_or_else(|| error.to_string(), str::to_owned)
    };
    errors.into_iter().map(message).collect()
}

fn require_data(response: &Json, errors: &[String]) -> Result<(), Error> {
    response.entries().within("a GraphQL response")?;
    match response.get("data") {
        Some(data) => data.entries().map(drop).within("`data`"),
        None if errors.is_empty() => {
            Err(Error::new("the response has no `data`").hint("give the whole response, which is `{\"data\": …}`"))
        }
        None => Err(Error::new(format!("the response has no `data`, only errors: {}", errors.join("; ")))),
    }
}
