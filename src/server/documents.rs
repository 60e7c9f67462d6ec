//! Persisted documents: the operations of `--queries`, and finding the one that a request means.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use apollo_compiler::ast::{Definition, Document};
use apollo_compiler::parser::Parser;
use axum::http::StatusCode;
use sha2::{Digest, Sha256};

use super::params::{Params, malformed};
use super::reply::Refusal;
use crate::error::Error;
use crate::notices::Notices;
use crate::{Gateway, Request};

const MAX_NESTING: usize = 100;

#[derive(Clone, Default)]
pub(crate) struct Documents {
    files: Vec<File>,
    /// By hash and by file name.
    by_id: HashMap<String, usize>,
    by_operation: HashMap<String, Vec<usize>>,
    /// `--queries-only`.
    only: bool,
}

#[derive(Clone)]
struct File {
    /// Its path in the folder, with `/` between the parts.
    name: String,
    text: String,
    /// Each operation and fragment, printed in one way.
    definitions: BTreeSet<String>,
    operations: Vec<String>,
    hashes: Vec<String>,
}

impl File {
    fn new(name: String, text: String, bytes: &[u8]) -> Self {
        // Editors and checkouts change the line ends, and the white space around the text that the client has.
        let with_line_feeds = text.replace("\r\n", "\n");
        let spellings =
            [&text, &with_line_feeds].into_iter().flat_map(|text| [text.as_bytes(), text.trim().as_bytes()]);
        let hashes = spellings.chain([bytes]).map(|bytes| format!("sha256:{:x}", Sha256::digest(bytes))).collect();
        let definitions = parse(&text).map(|document| document.definitions).unwrap_or_default();
        let operations = definitions.iter().filter_map(Definition::as_operation_definition);
        let operations = operations.filter_map(|operation| Some(operation.name.as_ref()?.to_string())).collect();
        Self { name, text, definitions: definitions.iter().map(canonical).collect(), operations, hashes }
    }
}

impl Documents {
    /// Reads the `.graphql` and `.gql` files under `folder`. One that does not fit the schema gets a notice and stays,
    /// so that its callers are told what is wrong with it, unless it has an `earlier` text that fits.
    pub(crate) fn read(
        folder: &Path,
        only: bool,
        earlier: Option<&Self>,
        gateway: &Gateway,
        notices: &Notices,
    ) -> Result<Self, Error> {
        std::fs::read_dir(folder).map_err(|error| Error::new(format!("--queries {}: {error}", folder.display())))?;
        let mut paths = crate::rdf::files_in(folder)?;
        paths.retain(|path| is_document(path));
        if paths.is_empty() {
            notices.say(format!("--queries {} holds no .graphql file", folder.display()));
        }
        let mut documents = Self { only, ..Self::default() };
        let faults = |text: &str| gateway.0.schema.validate(text, &gateway.0.settings.limits).err();
        for path in paths {
            let parts = path.strip_prefix(folder).unwrap_or(&path).iter().map(|part| part.to_string_lossy());
            let name = parts.collect::<Vec<_>>().join("/");
            let text = crate::rdf::read_text(&path, notices)?;
            let invalid = faults(&text);
            for error in invalid.iter().flatten() {
                let line = error.locations.first().map(|place| format!(":{}", place.line)).unwrap_or_default();
                notices.say(format!("{}{line}: this persisted document is invalid: {error}", path.display()));
            }
            let before = invalid.and(earlier).and_then(|earlier| earlier.files.iter().find(|file| file.name == name));
            match before.filter(|file| faults(&file.text).is_none()) {
                Some(good) => {
                    notices.say(format!("{}: its last good text stays", path.display()));
                    documents.add(good.clone());
                }
                None => documents.add(File::new(name, text, &std::fs::read(&path).unwrap_or_default())),
            }
        }
        for (name, _) in documents.by_operation.iter().filter(|(_, files)| files.len() > 1) {
            notices.add("operations in several files of --queries, whose name is therefore no documentId", name);
        }
        Ok(documents)
    }

    fn add(&mut self, file: File) {
        let index = self.files.len();
        let stem = file.name.rsplit_once('.').map_or(&*file.name, |(stem, _)| stem);
        for id in file.hashes.iter().cloned().chain([file.name.clone(), stem.to_owned()]) {
            self.by_id.entry(id).or_insert(index);
        }
        for name in &file.operations {
            self.by_operation.entry(name.clone()).or_default().push(index);
        }
        self.files.push(file);
    }

    pub(super) fn examples(&self) -> serde_json::Value {
        self.files.iter().map(|file| serde_json::json!({ "name": file.name, "text": file.text })).collect()
    }

    pub(super) fn resolve(&self, params: Params) -> Result<Request, Refusal> {
        let Params { query, document_id, document_hash, mut operation_name, variables } = params;
        let query = match (query, document_id, document_hash) {
            (Some(_), Some(_), _) => return Err(malformed("give `query` or `documentId`, not both")),
            (Some(text), None, _) if self.only && !self.holds(&text) => {
                let message = "this server runs only its persisted documents (--queries-only)";
                return Err(Refusal::bad_request(StatusCode::FORBIDDEN, message));
            }
            (Some(text), None, _) => text,
            (None, Some(id), _) => {
                let named = self.by_operation.get(&id).filter(|files| files.len() == 1).map(|files| files[0]);
                let Some(index) = self.by_id.get(&id).copied().or(named) else {
                    return Err(malformed(format!("no persisted document has the documentId {id:?}")));
                };
                if named == Some(index) {
                    operation_name.get_or_insert(id);
                }
                self.files[index].text.clone()
            }
            (None, None, Some(hash)) => match self.by_id.get(&format!("sha256:{}", hash.to_ascii_lowercase())) {
                Some(&index) => self.files[index].text.clone(),
                // Apollo's clients know this exact message, and send the text next.
                None => return Err(Refusal::bad_request(StatusCode::OK, "PersistedQueryNotFound")),
            },
            (None, None, None) => return Err(malformed("the request has no `query` and no `documentId`")),
        };
        Ok(Request { query, operation_name, variables, ..Request::default() })
    }

    /// Whether one file has all the definitions of `text`, however they are laid out.
    fn holds(&self, text: &str) -> bool {
        if self.files.iter().any(|file| file.text == text) {
            return true;
        }
        // No layout makes a text this much longer, so strangers cannot have big ones parsed.
        if self.files.iter().all(|file| text.len() > 8 * file.text.len() + 1024) {
            return false;
        }
        let Some(document) = parse(text) else { return false };
        let definitions: BTreeSet<String> = document.definitions.iter().map(canonical).collect();
        self.files.iter().any(|file| definitions.is_subset(&file.definitions))
    }
}

fn parse(text: &str) -> Option<Document> {
    Parser::new().recursion_limit(MAX_NESTING).parse_ast(text, "document.graphql").ok()
}

fn canonical(definition: &Definition) -> String {
    definition.serialize().no_indent().to_string()
}

fn is_document(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("graphql") || ending.eq_ignore_ascii_case("gql"))
}
