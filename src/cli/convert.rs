//! `shapegate convert`

use std::path::PathBuf;

use super::ending::{self, FileSyntax};
use super::sources::one_of;
use super::{Status, output};
use crate::convert::{
    self, Converted, GraphQlResultOptions, Input, NeoWikiOptions, NeoWikiProjection, NeoWikiShapesOptions,
    RdfToSmithyOptions, SmithyToRdfOptions, Syntax,
};
use crate::error::Error;
use crate::notices::Notices;
use crate::rdf::write::{self, Layout};
use crate::rdf::{self, Prefixes, ReadOptions};

const EXAMPLES: &str = "\
Examples:
  shapegate convert smithy-to-rdf model.json -o model.ttl
  shapegate convert smithy-to-rdf --shapes -o smithy.ttl
  shapegate convert neowiki pages/ --schemas schemas/ --base https://wiki.example -o wiki.trig
  shapegate convert neowiki-shapes schemas/ --pages pages/ --base https://wiki.example -o shapes.ttl
  shapegate convert graphql-result response.json --schema api.graphql --format turtle";

const TURTLE: (&str, Syntax) = ("turtle", Syntax::Turtle);
const NTRIPLES: (&str, Syntax) = ("ntriples", Syntax::NTriples);
const TRIPLES: &[(&str, Syntax)] = &[TURTLE, NTRIPLES];
const PAGES: &[(&str, Syntax)] =
    &[("trig", Syntax::TriG), ("nquads", Syntax::NQuads), ("sparql", Syntax::SparqlUpdate)];
const PROJECTIONS: &[(&str, NeoWikiProjection)] =
    &[("draft", NeoWikiProjection::Draft), ("native", NeoWikiProjection::Native)];
const RESULTS: &[(&str, Syntax)] = &[("jsonld", Syntax::JsonLd), TURTLE, NTRIPLES];

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(subcommand)]
    converter: Converter,
    /// Write to this file instead of standard output
    #[arg(short, long, global = true, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Converter {
    /// A Smithy model, as a JSON AST, to RDF
    SmithyToRdf {
        /// The model, or - for standard input
        #[arg(value_name = "MODEL.json", required_unless_present = "shapes")]
        model: Option<PathBuf>,
        /// The IRI of the model [default: a blank node]
        #[arg(long, value_name = "IRI")]
        model_iri: Option<String>,
        /// Print the shapes that serve a converted model, for --schema
        #[arg(long, conflicts_with_all = ["model", "model_iri"])]
        shapes: bool,
        /// What to print
        #[arg(long, ignore_case = true, default_value = "turtle", value_parser = one_of(TRIPLES))]
        format: Syntax,
    },
    /// RDF to a Smithy model, as a JSON AST
    RdfToSmithy {
        /// Files or folders, or - for standard input
        #[arg(value_name = "RDF_FILE", required = true)]
        files: Vec<PathBuf>,
        /// The model to read, where there are several
        #[arg(long, value_name = "IRI")]
        model_iri: Option<String>,
    },
    /// NeoWiki pages to a named graph each, or to a SPARQL update
    Neowiki {
        /// Files, folders of *.json, or - for standard input
        #[arg(value_name = "PAGE", required_unless_present = "delete")]
        pages: Vec<PathBuf>,
        /// The wiki's address, under which its IRIs are made
        #[arg(long, value_name = "IRI")]
        base: String,
        /// The mapping to RDF: NeoWiki's early draft, or what it exports itself
        #[arg(long, ignore_case = true, default_value = "draft", value_parser = one_of(PROJECTIONS))]
        projection: NeoWikiProjection,
        /// Schemas, which add the names of relations and the labels of options. Repeatable
        #[arg(long, value_name = "PATH")]
        schemas: Vec<PathBuf>,
        /// The ID of the one page [default: its page.id, else its file's name]
        #[arg(long, value_name = "ID")]
        page_id: Option<String>,
        /// A page that the update deletes, with --format sparql. Repeatable
        #[arg(long, value_name = "ID")]
        delete: Vec<String>,
        /// What to print
        #[arg(long, ignore_case = true, default_value = "trig", value_parser = one_of(PAGES))]
        format: Syntax,
    },
    /// NeoWiki Schemas to the shapes that serve converted pages
    NeowikiShapes {
        /// Files, or folders of *.json
        #[arg(value_name = "SCHEMA", required = true)]
        schemas: Vec<PathBuf>,
        /// The wiki's address, under which its IRIs are made
        #[arg(long, value_name = "IRI")]
        base: String,
        /// The mapping to RDF: NeoWiki's early draft, or what it exports itself
        #[arg(long, ignore_case = true, default_value = "draft", value_parser = one_of(PROJECTIONS))]
        projection: NeoWikiProjection,
        /// Pages, whose relations' properties become fields of Relation. Repeatable
        #[arg(long, value_name = "PATH")]
        pages: Vec<PathBuf>,
        /// What to print
        #[arg(long, ignore_case = true, default_value = "turtle", value_parser = one_of(TRIPLES))]
        format: Syntax,
    },
    /// The response of any GraphQL server to JSON-LD or RDF
    GraphqlResult {
        /// The response, or - for standard input
        #[arg(value_name = "RESULT.json")]
        result: PathBuf,
        /// SHACL, RDFS, OWL or GraphQL SDL. Repeatable; a folder means its files
        #[arg(long, value_name = "PATH", required = true)]
        schema: Vec<PathBuf>,
        /// The type of the objects under a key, where they have no __typename. Repeatable
        #[arg(long = "type", value_name = "KEY=TYPE", value_parser = key_and_type)]
        types: Vec<(String, String)>,
        /// What the classes and predicates of SDL start with [default: http://example.org/]
        #[allow(rustdoc::bare_urls, reason = "this is the text of --help")]
        #[arg(long, value_name = "IRI")]
        base: Option<String>,
        /// What to print
        #[arg(long, ignore_case = true, default_value = "jsonld", value_parser = one_of(RESULTS))]
        format: Syntax,
    },
}

impl Converter {
    fn syntax(&self) -> FileSyntax {
        match *self {
            Self::RdfToSmithy { .. } => ending::JSON,
            Self::SmithyToRdf { format, .. }
            | Self::Neowiki { format, .. }
            | Self::NeowikiShapes { format, .. }
            | Self::GraphqlResult { format, .. } => format.into(),
        }
    }
}

fn key_and_type(text: &str) -> Result<(String, String), &'static str> {
    let (key, name) = text.split_once('=').ok_or("expected KEY=TYPE, as in `hero=Character`")?;
    Ok((key.to_owned(), name.to_owned()))
}

pub(super) fn run(args: Args) -> Result<Status, Error> {
    let mismatch = ending::mismatch(args.output.as_deref(), args.converter.syntax());
    let converted = convert(args.converter)?;
    output::notices(converted.notices.iter().chain(&mismatch));
    for message in &converted.errors {
        output::say(format_args!("the response has an error, so its data may be incomplete: {message}"));
    }
    output::write(args.output.as_deref(), converted.text.as_bytes())?;
    Ok(if converted.errors.is_empty() { Status::Success } else { Status::Failure })
}

fn convert(converter: Converter) -> Result<Converted, Error> {
    let inputs = |paths: Vec<PathBuf>| paths.into_iter().map(Input::path).collect::<Vec<_>>();
    match converter {
        Converter::SmithyToRdf { model: None, format, .. } => smithy_shapes(format),
        Converter::SmithyToRdf { model: Some(model), model_iri, format, .. } => {
            convert::smithy_to_rdf(&Input::path(model), &SmithyToRdfOptions { model_iri, syntax: Some(format) })
        }
        Converter::RdfToSmithy { files, model_iri } => {
            convert::rdf_to_smithy(&inputs(files), &RdfToSmithyOptions { model_iri })
        }
        Converter::Neowiki { pages, base, projection, schemas, page_id, delete, format } => {
            let options =
                NeoWikiOptions { base, projection, schemas: inputs(schemas), page_id, delete, syntax: Some(format) };
            convert::neowiki(&inputs(pages), &options)
        }
        Converter::NeowikiShapes { schemas, base, projection, pages, format } => {
            let options = NeoWikiShapesOptions { base, projection, pages: inputs(pages), syntax: Some(format) };
            convert::neowiki_shapes(&inputs(schemas), &options)
        }
        Converter::GraphqlResult { result, schema, types, base, format } => {
            let options = GraphQlResultOptions { types, base, syntax: Some(format) };
            convert::graphql_result(&Input::path(result), &inputs(schema), &options)
        }
    }
}

fn smithy_shapes(format: Syntax) -> Result<Converted, Error> {
    let notices = Notices::default();
    if format == Syntax::Turtle {
        return Ok(Converted::new(convert::SMITHY_SHAPES.to_owned(), &notices));
    }
    let shapes = rdf::Input::Text { name: "smithy.ttl".to_owned(), text: convert::SMITHY_SHAPES.into() };
    let mut quads = Vec::new();
    rdf::read_inputs(&[shapes], &ReadOptions::default(), &notices, None, &mut |batch| {
        quads.extend(batch);
        Ok(())
    })?;
    Ok(Converted::new(write::quads(quads, Layout::Lines, &Prefixes::default()), &notices))
}
