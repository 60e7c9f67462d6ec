//! RDFS, OWL, SHACL, GraphQL SDL or observed data to a model.

use crate::error::Error;
use crate::model::{Model, Survey};
use crate::notices::Notices;
use crate::rdf::{Graph, Prefixes, Term};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Rdfs,
    Shacl,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Naming {
    Prefixed,
    Local,
    Camel,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Publish {
    #[default]
    Auto,
    All,
    Used,
}

/// The flags that shape the model.
#[derive(Debug, Clone, Default)]
pub(crate) struct ReaderOptions {
    pub mode: Option<Mode>,
    pub mapping: Option<Graph>,
    pub naming: Option<Naming>,
    /// From `--prefix`.
    pub prefixes: Prefixes,
    pub types: Vec<String>,
    pub publish: Publish,
    pub infer: bool,
    pub inverse_fields: bool,
    pub nullable: bool,
    pub mutations: bool,
    pub languages: Vec<String>,
}

/// What is known of the data at start-up.
pub(crate) struct Data<'a> {
    pub prefixes: &'a Prefixes,
    /// Its `rdfs:subClassOf` statements, as pairs of subclass and superclass.
    pub subclasses: &'a [(Term, Term)],
    /// Reads all of the data, so it is called only where the model depends on it.
    pub survey: &'a dyn Fn() -> Result<Survey, Error>,
}

/// `prefixes` are those of the schema files. `data` is `None` when the command was given none.
pub(crate) fn read_model(
    schema: &Graph,
    prefixes: &Prefixes,
    data: Option<&Data<'_>>,
    options: &ReaderOptions,
    notices: &Notices,
) -> Result<Model, Error> {
    todo!()
}

/// The shapes of SDL documents, each given as its file name and its text.
pub(crate) fn sdl_to_shapes(
    documents: &[(String, String)],
    base: Option<&str>,
    notices: &Notices,
) -> Result<Vec<[Term; 3]>, Error> {
    todo!()
}

/// The model as a shapes graph in Turtle: `schema --format shacl`.
pub(crate) fn model_to_shapes(model: &Model, base: Option<&str>) -> Result<String, Error> {
    todo!()
}
