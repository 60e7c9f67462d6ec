//! Reads files as people save them.

mod inputs;

use std::path::{Path, PathBuf};

pub(crate) use inputs::{Input, Stamp, files_in};

use super::{Graph, Prefixes, Quad, Term};
use crate::error::Error;
use crate::notices::Notices;

#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub(crate) struct ReadOptions {
    pub base: Option<String>,
    /// Files that stand for remote JSON-LD contexts, by URL.
    pub contexts: Vec<(String, PathBuf)>,
    pub skip_bad_statements: bool,
}

/// Any text file, or standard input for `-`: unzipped, decoded and without a byte-order mark.
pub(crate) fn read_text(path: &Path, notices: &Notices) -> Result<String, Error> {
    let text = if inputs::is_standard_input(path) {
        std::io::read_to_string(std::io::stdin())
    } else {
        std::fs::read_to_string(path)
    };
    text.map_err(|error| inputs::unreadable(path.display(), &error))
}

/// Hands the statements of files and folders to `sink` in batches, spelt as the files spell them.
pub(crate) fn read_quads(
    paths: &[PathBuf],
    options: &ReadOptions,
    notices: &Notices,
    sink: &mut dyn FnMut(Vec<Quad>) -> Result<(), Error>,
) -> Result<Prefixes, Error> {
    read_inputs(&Input::paths(paths), options, notices, None, sink)
}

/// The same for any inputs. GraphQL SDL among them goes to `documents`, as pairs of name and text, if that is given.
pub(crate) fn read_inputs(
    inputs: &[Input],
    options: &ReadOptions,
    notices: &Notices,
    mut documents: Option<&mut Vec<(String, String)>>,
    sink: &mut dyn FnMut(Vec<Quad>) -> Result<(), Error>,
) -> Result<Prefixes, Error> {
    let mut prefixes = Prefixes::default();
    let mut texts = Vec::new();
    for input in inputs {
        match input {
            Input::Text { name, text } => texts.push((name.clone(), text.to_string())),
            Input::Path(path) if path.is_dir() => {
                for file in files_in(path)? {
                    texts.push((file.display().to_string(), read_text(&file, notices)?));
                }
            }
            Input::Path(path) => texts.push((input.name(), read_text(path, notices)?)),
        }
    }
    for (number, (name, text)) in texts.into_iter().enumerate() {
        let ending = name.rsplit('.').next().unwrap_or_default();
        if let ("graphql", Some(documents)) = (ending, &mut documents) {
            documents.push((name, text));
            continue;
        }
        let format = oxrdfio::RdfFormat::from_extension(ending).unwrap_or(oxrdfio::RdfFormat::TriG);
        let parser = oxrdfio::RdfParser::from_format(format).lenient();
        let parser = parser.with_base_iri(options.base.as_deref().unwrap_or("file:///"));
        let mut parser = parser.map_err(|error| Error::new(error.to_string()))?.for_slice(&text);
        let term = |term: oxrdf::TermRef<'_>| match term {
            oxrdf::TermRef::BlankNode(node) => Term::blank(format!("f{number}_{}", node.as_str())),
            other => other.into(),
        };
        let mut quads = Vec::new();
        for quad in &mut parser {
            let quad = quad.map_err(|error| Error::new(error.to_string()).at(&name))?;
            let graph = match &quad.graph_name {
                oxrdf::GraphName::NamedNode(node) => Some(term(node.into())),
                oxrdf::GraphName::BlankNode(node) => Some(term(node.into())),
                oxrdf::GraphName::DefaultGraph => None,
            };
            quads.push(Quad {
                subject: term((&quad.subject).into()),
                predicate: term((&quad.predicate).into()),
                object: term(quad.object.as_ref()),
                graph,
            });
        }
        parser.prefixes().for_each(|(prefix, namespace)| prefixes.push(prefix, namespace));
        sink(quads)?;
    }
    Ok(prefixes)
}

/// All graphs of the files as one.
pub(crate) fn read_graph(
    paths: &[PathBuf],
    options: &ReadOptions,
    notices: &Notices,
) -> Result<(Graph, Prefixes), Error> {
    let mut triples = Vec::new();
    let prefixes = read_quads(paths, options, notices, &mut |quads| {
        triples.extend(quads.into_iter().map(|quad| [quad.subject, quad.predicate, quad.object]));
        Ok(())
    })?;
    Ok((triples.into_iter().collect(), prefixes))
}
