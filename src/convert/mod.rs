//! Converters for what is not RDF yet: Smithy models, NeoWiki pages and GraphQL responses.
//!
//! Each function is one `shapegate convert` command. It takes [`Input`]s and a struct of options, and gives the
//! whole output or an [`Error`] that names the file and the place in it. The same input gives the same bytes.
//! The functions block, and send nothing over the network.
//!
//! ```
//! use shapegate::Gateway;
//! use shapegate::convert::{self, Input, SmithyToRdfOptions};
//!
//! let model = Input::text("model.json", r#"{"smithy": "2.0", "shapes": {"post#Stamp": {"type": "string"}}}"#);
//! let rdf = convert::smithy_to_rdf(&model, &SmithyToRdfOptions::default())?;
//! let gateway = Gateway::builder().schema_text(convert::SMITHY_SHAPES).data_text(rdf.text).build()?;
//! assert!(gateway.sdl().contains("type StringShape"));
//! # Ok::<(), shapegate::Error>(())
//! ```

mod json;
mod neowiki;
mod result;
mod smithy;

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use neowiki::{NeoWikiOptions, NeoWikiProjection, NeoWikiShapesOptions, neowiki, neowiki_shapes};
pub use result::{GraphQlResultOptions, graphql_result};
pub use smithy::{RdfToSmithyOptions, SMITHY_SHAPES, SmithyToRdfOptions, rdf_to_smithy, smithy_to_rdf};

use itertools::Itertools;

use self::json::Json;
use crate::error::Error;
use crate::notices::Notices;
use crate::rdf::write::Layout;
use crate::rdf::{self, Term};

/// A file, a folder, or a text in memory.
#[derive(Debug, Clone)]
pub struct Input(rdf::Input);

impl Input {
    /// A file, in any encoding that RDF files may have, or a folder where a converter takes several inputs.
    /// `-` is standard input.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self(rdf::Input::Path(path.into()))
    }

    /// A text that stands for the file `name`. Errors show the name, and NeoWiki's pages and Schemas are called by it.
    pub fn text(name: impl Into<String>, text: impl Into<Arc<str>>) -> Self {
        Self(rdf::Input::Text { name: name.into(), text: text.into() })
    }

    fn name(&self) -> String {
        self.0.name()
    }

    /// `None` for standard input.
    fn file_name(&self) -> Option<String> {
        let path = match &self.0 {
            rdf::Input::Path(path) if path == Path::new("-") => return None,
            rdf::Input::Path(path) => path,
            rdf::Input::Text { name, .. } => Path::new(name),
        };
        Some(path.file_name()?.to_string_lossy().into_owned())
    }

    fn read(&self, notices: &Notices) -> Result<String, Error> {
        match &self.0 {
            rdf::Input::Path(path) => rdf::read_text(path, notices),
            rdf::Input::Text { text, .. } => Ok(text.trim_start_matches('\u{feff}').to_owned()),
        }
    }

    fn json(&self, notices: &Notices) -> Result<Json, Error> {
        self.parse(&self.read(notices)?, notices)
    }

    fn parse(&self, text: &str, notices: &Notices) -> Result<Json, Error> {
        // A notice, such as that of a guessed encoding, may be what explains a syntax error.
        let explained = |error: Error| notices.take().into_iter().fold(error, Error::hint);
        Json::parse(&self.name(), text).map_err(explained)
    }

    fn unwrapped(inputs: &[Self]) -> Vec<rdf::Input> {
        inputs.iter().map(|input| input.0.clone()).collect()
    }
}

/// How a converter writes RDF. The options of each say which of these it has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// Turtle.
    Turtle,
    /// N-Triples.
    NTriples,
    /// TriG.
    TriG,
    /// N-Quads.
    NQuads,
    /// JSON-LD 1.1.
    JsonLd,
    /// A SPARQL update.
    SparqlUpdate,
}

impl Syntax {
    /// The one that was asked for if it is among `offered`, or else the first of those.
    fn among<const N: usize>(asked: Option<Self>, offered: [Self; N]) -> Result<Self, Error> {
        let chosen = offered.into_iter().find(|syntax| asked.is_none_or(|asked| asked == *syntax));
        chosen.ok_or_else(|| Error::new(format!("this converter writes only {offered:?}")))
    }

    fn layout(self) -> Layout {
        if matches!(self, Self::NTriples | Self::NQuads) { Layout::Lines } else { Layout::Pretty }
    }
}

/// What a converter made.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Converted {
    /// The whole document.
    pub text: String,
    /// What was left out or renamed, a line for each kind.
    pub notices: Vec<String>,
    /// The messages of a GraphQL response's `errors`. With any, the data may be incomplete.
    pub errors: Vec<String>,
}

impl Converted {
    pub(crate) fn new(text: String, notices: &Notices) -> Self {
        Self { text, notices: notices.take(), errors: Vec::new() }
    }
}

trait Within<T> {
    /// Puts a file, a shape or a key in front of an error.
    fn within(self, place: impl Display) -> Result<T, Error>;
}

impl<T> Within<T> for Result<T, Error> {
    fn within(self, place: impl Display) -> Self {
        self.map_err(|error| error.at(place))
    }
}

fn absolute_iri(flag: &str, text: &str) -> Result<Term, Error> {
    match oxiri::Iri::parse(text) {
        Ok(_) => Ok(Term::iri(text)),
        Err(error) => Err(Error::new(format!("{flag} {text:?} is not a full IRI: {error}"))),
    }
}

/// Names in backticks, between commas.
fn quoted(names: &[&str]) -> String {
    names.iter().map(|name| format!("`{name}`")).join(", ")
}
