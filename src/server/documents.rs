//! Persisted documents: those of `--queries`, those that clients register, and finding the one that a request means.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use axum::http::StatusCode;
use serde_json::{Value, json};

use super::params::{Params, malformed};
use super::reply::Refusal;
use crate::error::Error;
use crate::graphql::{BrokenManifest, Definitions, StoredDocument, StoredKind, cache, hash_id};
use crate::notices::Notices;
use crate::{Gateway, Request};

/// Of the texts that clients have registered.
const REGISTERED_BYTES: u64 = 8 << 20;
/// A longer text is run but not registered, since it would push out many others.
const LONGEST_REGISTERED: usize = 256 << 10;

#[derive(Clone)]
pub(crate) struct Documents {
    stored: Vec<(StoredDocument, Definitions)>,
    by_id: HashMap<String, usize>,
    by_operation: HashMap<String, Vec<usize>>,
    /// Automatic persisted queries, by the `documentId` of their hash. `None` under `--queries-only`.
    registered: Option<Arc<cache::Cache<Arc<str>>>>,
}

impl Default for Documents {
    fn default() -> Self {
        let registered = Some(Arc::new(cache::holding(REGISTERED_BYTES, |_, text: &Arc<str>| text.len())));
        Self { stored: Vec::new(), by_id: HashMap::new(), by_operation: HashMap::new(), registered }
    }
}

impl Documents {
    /// A document that does not fit the schema gets a notice and stays, so that its callers are told what is wrong
    /// with it, unless it has an `earlier` text that fits.
    pub(crate) fn read(
        folder: &Path,
        only: bool,
        earlier: Option<&Self>,
        gateway: &Gateway,
        notices: &Notices,
    ) -> Result<Self, Error> {
        let mut documents = Self::default();
        documents.registered = documents.registered.filter(|_| !only);
        let faults = |document: &StoredDocument| document.faults(&gateway.0.schema, &gateway.0.settings.limits);
        for mut document in StoredDocument::read_all(folder, BrokenManifest::PassOver, notices)? {
            let found = faults(&document);
            for (place, message) in &found {
                notices.say(format!("{place}: this persisted document is invalid: {message}"));
            }
            let before = earlier.filter(|_| !found.is_empty()).and_then(|earlier| earlier.by_id(&document.name));
            if let Some(good) = before.filter(|before| faults(before).is_empty()) {
                notices.say(format!("{}: its last good text stays", document.place()));
                document = good.clone();
            }
            documents.add(document);
        }
        for (name, holders) in &documents.by_operation {
            // A manifest may well hold the operations of several versions of an app.
            if holders.iter().filter(|&&index| documents.stored[index].0.kind == StoredKind::File).count() > 1 {
                notices.add("operations in several files of --queries, whose name is therefore no documentId", name);
            }
        }
        Ok(documents)
    }

    fn add(&mut self, document: StoredDocument) {
        let (index, definitions) = (self.stored.len(), Definitions::of(&document.text).unwrap_or_default());
        for id in &document.ids {
            self.by_id.entry(id.clone()).or_insert(index);
        }
        for name in &definitions.operation_names {
            self.by_operation.entry(name.clone()).or_default().push(index);
        }
        self.stored.push((document, definitions));
    }

    fn by_id(&self, id: &str) -> Option<&StoredDocument> {
        self.by_id.get(id).map(|&index| &self.stored[index].0)
    }

    /// The one file that has an operation of this name, or with no such file the one entry of a manifest.
    fn by_operation(&self, name: &str) -> Option<&StoredDocument> {
        // Files come before manifests.
        let mut holders = self.by_operation.get(name)?.iter().map(|&index| &self.stored[index].0);
        holders.next().filter(|first| holders.all(|other| other.kind != first.kind))
    }

    pub(super) fn examples(&self) -> Value {
        let files = self.stored.iter().filter(|(document, _)| document.kind == StoredKind::File);
        files.map(|(file, _)| json!({ "name": file.name, "text": file.text })).collect()
    }

    pub(super) fn resolve(&self, params: Params) -> Result<Request, Refusal> {
        let Params { query, document_id, document_hash, mut operation_name, variables } = params;
        let query = match (query, document_id, document_hash) {
            (Some(_), Some(_), _) => return Err(malformed("give `query` or `documentId`, not both")),
            (Some(text), None, hash) => self.admit(text, hash)?,
            (None, Some(id), _) => {
                let named = self.by_operation(&id);
                let unknown = || malformed(format!("no persisted document has the documentId {id:?}"));
                let document = self.by_id(&id).or(named).ok_or_else(unknown)?;
                if named.is_some_and(|named| std::ptr::eq(named, document)) {
                    operation_name.get_or_insert(id);
                }
                document.text.clone()
            }
            (None, None, Some(hash)) => self.by_hash(&hash).ok_or_else(|| {
                // Apollo's clients and urql know this exact message, and send the text next.
                Refusal::bad_request(StatusCode::OK, "PersistedQueryNotFound")
            })?,
            (None, None, None) => return Err(malformed("the request has no `query` and no `documentId`")),
        };
        Ok(Request { query, operation_name, variables, ..Request::default() })
    }

    /// A manifest's ids stand in for hashes, whatever made them.
    fn by_hash(&self, hash: &str) -> Option<String> {
        let id = format!("sha256:{}", hash.to_ascii_lowercase());
        let in_manifest = || self.by_id(hash).filter(|document| document.kind == StoredKind::InManifest);
        match self.by_id(&id).or_else(in_manifest) {
            Some(document) => Some(document.text.clone()),
            None => Some(self.registered.as_ref()?.get(&id)?.to_string()),
        }
    }

    /// A text is registered under its own hash and never under the one that came with it, so no client can change
    /// what another's hash means.
    fn admit(&self, text: String, hash: Option<String>) -> Result<String, Refusal> {
        match &self.registered {
            Some(registered) if hash.is_some() && text.len() <= LONGEST_REGISTERED => {
                registered.insert(hash_id(text.as_bytes()), text.as_str().into());
            }
            None if !self.holds(&text) => {
                let message = "this server runs only its persisted documents (--queries-only)";
                return Err(Refusal::bad_request(StatusCode::FORBIDDEN, message));
            }
            _ => {}
        }
        Ok(text)
    }

    /// Whether one document has all the definitions of `text`, however they are laid out.
    fn holds(&self, text: &str) -> bool {
        if self.stored.iter().any(|(document, _)| document.text == text) {
            return true;
        }
        // No layout makes a text this much longer, so strangers cannot have big ones parsed.
        if self.stored.iter().all(|(document, _)| text.len() > 8 * document.text.len() + 1024) {
            return false;
        }
        let Some(asked) = Definitions::of(text) else { return false };
        self.stored.iter().any(|(_, definitions)| asked.printed.is_subset(&definitions.printed))
    }
}
