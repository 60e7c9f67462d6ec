//! The documents of `--queries`: files of operations, the fragments that they share, and clients' manifests.

mod fragments;
mod manifest;

use std::collections::BTreeSet;
use std::path::Path;

use apollo_compiler::ast::{self, Definition};
use apollo_compiler::parser::Parser;
use sha2::{Digest, Sha256};

pub(crate) use self::manifest::BrokenManifest;
use super::descriptions::without_descriptions;
use super::{Schema, measure};
use crate::error::{Error, RequestError};
use crate::limits::Limits;
use crate::notices::Notices;

#[derive(Clone)]
pub(crate) struct StoredDocument {
    /// Its file's path in the folder, with `/` between the parts, or its id in a manifest.
    pub name: String,
    pub kind: StoredKind,
    /// With the fragments that it takes from other files.
    pub text: String,
    /// All that a request may call it, but for the names of its operations.
    pub ids: Vec<String>,
    /// Where the lines of `text` come from, in their order.
    origins: Vec<Origin>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum StoredKind {
    File,
    /// A file with no operation, which only lends its fragments.
    Fragments,
    InManifest,
}

#[derive(Clone)]
struct Origin {
    file: String,
    line_in_file: usize,
    line_in_text: usize,
}

impl StoredDocument {
    /// `source` is a folder or one file.
    pub(crate) fn read_all(source: &Path, broken: BrokenManifest, notices: &Notices) -> Result<Vec<Self>, Error> {
        let unreadable = |error| Error::new(format!("--queries {}: {error}", source.display()));
        let is_folder = std::fs::metadata(source).map_err(unreadable)?.is_dir();
        let folder = if is_folder { source } else { source.parent().unwrap_or(source) };
        let (mut files, mut in_manifests) = (Vec::new(), Vec::new());
        for path in crate::rdf::files_in(source)? {
            match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
                Some("graphql" | "gql") => files.push(Self::of_file(&path, folder, notices)?),
                Some("json") => in_manifests.extend(manifest::read(&path, broken, notices)?),
                _ => {}
            }
        }
        // Apps keep the schema that they were built against beside their operations.
        for schema in files.extract_if(.., |file| is_schema(&file.text)) {
            notices.add("files of --queries that hold a schema, and are passed over", schema.name);
        }
        fragments::share(&mut files, notices);
        files.append(&mut in_manifests);
        if files.is_empty() {
            notices.say(format!("--queries {} holds no .graphql file and no manifest", source.display()));
        }
        Ok(files)
    }

    fn of_file(path: &Path, folder: &Path, notices: &Notices) -> Result<Self, Error> {
        let parts = path.strip_prefix(folder).unwrap_or(path).iter().map(|part| part.to_string_lossy());
        let name = parts.collect::<Vec<_>>().join("/");
        let text = crate::rdf::read_text(path, notices)?;
        // Editors and checkouts change the line ends, and the white space around the text that the client has.
        let (with_line_feeds, saved) = (text.replace("\r\n", "\n"), std::fs::read(path).unwrap_or_default());
        let spellings =
            [&text, &with_line_feeds].into_iter().flat_map(|text| [text.as_bytes(), text.trim().as_bytes()]);
        let stem = name.rsplit_once('.').map_or(&*name, |(stem, _)| stem);
        let ids = spellings.chain([&saved[..]]).map(hash_id).chain([name.clone(), stem.to_owned()]).collect();
        Ok(Self::new(name, StoredKind::File, text, ids, path.display().to_string()))
    }

    fn new(name: String, kind: StoredKind, text: String, ids: Vec<String>, file: String) -> Self {
        Self { name, kind, text, ids, origins: vec![Origin { file, line_in_file: 1, line_in_text: 1 }] }
    }

    /// The file that it is in.
    pub(crate) fn place(&self) -> &str {
        &self.origins[0].file
    }

    /// Why it does not fit the schema: each `FILE:LINE` and its message.
    pub(crate) fn faults(&self, schema: &Schema, limits: &Limits) -> Vec<(String, String)> {
        let errors = match parse(&self.text).filter(|_| self.kind == StoredKind::Fragments) {
            // With no operation around them, only their types and fields can be checked.
            Some(fragments) => fragments.to_executable(&schema.described).err().map(|it| schema.hinted(&it.errors)),
            None => schema.validate(&self.text, limits).err(),
        };
        errors.into_iter().flatten().map(|error| (self.locate(&error), error.message)).collect()
    }

    fn locate(&self, error: &RequestError) -> String {
        let in_file = error.locations.first().and_then(|location| {
            let origin = self.origins.iter().rfind(|origin| origin.line_in_text <= location.line)?;
            Some(format!("{}:{}", origin.file, location.line - origin.line_in_text + origin.line_in_file))
        });
        in_file.unwrap_or_else(|| self.place().to_owned())
    }
}

/// What a document says, whatever its layout, comments and descriptions.
#[derive(Clone, Default)]
pub(crate) struct Definitions {
    /// Each operation and fragment, printed in one way.
    pub printed: BTreeSet<String>,
    pub operation_names: Vec<String>,
}

impl Definitions {
    pub(crate) fn of(text: &str) -> Option<Self> {
        let definitions = parse(text)?.definitions;
        let operations = definitions.iter().filter_map(Definition::as_operation_definition);
        Some(Self {
            printed: definitions.iter().map(|definition| definition.serialize().no_indent().to_string()).collect(),
            operation_names: operations.filter_map(|operation| Some(operation.name.as_ref()?.to_string())).collect(),
        })
    }
}

/// The `documentId` of a text by its hash.
pub(crate) fn hash_id(bytes: &[u8]) -> String {
    format!("sha256:{:x}", Sha256::digest(bytes))
}

fn is_schema(text: &str) -> bool {
    parse(text).is_some_and(|document| !document.definitions.iter().any(Definition::is_executable_definition))
}

fn parse(text: &str) -> Option<ast::Document> {
    Parser::new().recursion_limit(measure::DEEPEST).parse_ast(without_descriptions(text), "document.graphql").ok()
}
