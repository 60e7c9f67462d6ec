//! Notices an `-o FILE` whose ending promises another syntax than it gets.

use std::path::Path;

use crate::convert::Syntax;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct FileSyntax {
    name: &'static str,
    endings: &'static [&'static str],
}

pub(super) const TEXT: FileSyntax = FileSyntax { name: "plain text", endings: &[] };
pub(super) const JSON: FileSyntax = FileSyntax { name: "JSON", endings: &["json"] };
pub(super) const GRAPHQL: FileSyntax = FileSyntax { name: "GraphQL", endings: &["graphql", "graphqls", "gql"] };
pub(super) const TURTLE: FileSyntax = FileSyntax { name: "Turtle", endings: &["ttl", "turtle", "n3"] };
const NTRIPLES: FileSyntax = FileSyntax { name: "N-Triples", endings: &["nt", "ntriples"] };
const TRIG: FileSyntax = FileSyntax { name: "TriG", endings: &["trig"] };
const NQUADS: FileSyntax = FileSyntax { name: "N-Quads", endings: &["nq", "nquads"] };
const RDF_XML: FileSyntax = FileSyntax { name: "RDF/XML", endings: &["rdf", "xml"] };
const JSON_LD: FileSyntax = FileSyntax { name: "JSON-LD", endings: &["jsonld", "json"] };
const SPARQL: FileSyntax = FileSyntax { name: "SPARQL", endings: &["ru", "rq", "sparql"] };

impl From<Syntax> for FileSyntax {
    fn from(syntax: Syntax) -> Self {
        match syntax {
            Syntax::Turtle => TURTLE,
            Syntax::NTriples => NTRIPLES,
            Syntax::TriG => TRIG,
            Syntax::NQuads => NQUADS,
            Syntax::JsonLd => JSON_LD,
            Syntax::SparqlUpdate => SPARQL,
        }
    }
}

/// The notice to give, if any.
pub(super) fn mismatch(file: Option<&Path>, written: FileSyntax) -> Option<String> {
    let ending = file?.extension()?.to_str()?.to_ascii_lowercase();
    let fits = |syntax: &FileSyntax| syntax.endings.contains(&ending.as_str());
    let named = [JSON, GRAPHQL, TURTLE, NTRIPLES, TRIG, NQUADS, RDF_XML, JSON_LD, SPARQL].into_iter().find(fits)?.name;
    // JSON is either all that the command writes, or what --format has asked for.
    let advice = if written == JSON { "" } else { "; only --format chooses the syntax" };
    let (file, name) = (file?.display(), written.name);
    (!fits(&written)).then(|| format!("{file} is written as {name}, though its ending names {named}{advice}"))
}
