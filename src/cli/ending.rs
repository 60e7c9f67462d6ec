//! Notices an `-o FILE` whose ending promises another syntax than it gets.

use std::path::Path;

use crate::convert::Syntax;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FileSyntax {
    Turtle,
    NTriples,
    TriG,
    NQuads,
    RdfXml,
    JsonLd,
    Json,
    Sparql,
    GraphQl,
    Text,
}

impl FileSyntax {
    fn of_ending(ending: &str) -> Option<Self> {
        Some(match ending.to_ascii_lowercase().as_str() {
            "ttl" | "turtle" | "n3" => Self::Turtle,
            "nt" | "ntriples" => Self::NTriples,
            "trig" => Self::TriG,
            "nq" | "nquads" => Self::NQuads,
            "rdf" | "xml" => Self::RdfXml,
            "jsonld" => Self::JsonLd,
            "json" => Self::Json,
            "ru" | "rq" | "sparql" => Self::Sparql,
            "graphql" | "graphqls" | "gql" => Self::GraphQl,
            _ => return None,
        })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Turtle => "Turtle",
            Self::NTriples => "N-Triples",
            Self::TriG => "TriG",
            Self::NQuads => "N-Quads",
            Self::RdfXml => "RDF/XML",
            Self::JsonLd => "JSON-LD",
            Self::Json => "JSON",
            Self::Sparql => "SPARQL",
            Self::GraphQl => "GraphQL",
            Self::Text => "plain text",
        }
    }
}

impl From<Syntax> for FileSyntax {
    fn from(syntax: Syntax) -> Self {
        match syntax {
            Syntax::Turtle => Self::Turtle,
            Syntax::NTriples => Self::NTriples,
            Syntax::TriG => Self::TriG,
            Syntax::NQuads => Self::NQuads,
            Syntax::JsonLd => Self::JsonLd,
            Syntax::SparqlUpdate => Self::Sparql,
        }
    }
}

/// The notice to give, if any.
pub(super) fn mismatch(file: Option<&Path>, written: FileSyntax) -> Option<String> {
    let file = file?;
    let named = FileSyntax::of_ending(file.extension()?.to_str()?)?;
    if named == written || (named, written) == (FileSyntax::Json, FileSyntax::JsonLd) {
        return None;
    }
    // JSON is either all that the command writes, or what --format has asked for.
    let advice = if written == FileSyntax::Json { "" } else { "; only --format chooses the syntax" };
    Some(format!(
        "{} is written as {}, though its ending names {}{advice}",
        file.display(),
        written.name(),
        named.name()
    ))
}
