//! The remote contexts of a document: found in files, read once, and cut down to the terms that it uses.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, OnceLock};

use foldhash::{HashMap, HashSet};
use json_event_parser::{JsonEvent, SliceJsonParser};
use oxiri::Iri;
use oxjsonld::{JsonLdParser, JsonLdRemoteDocument, SliceJsonLdParser};
use serde_json::{Map, Value, json};

use super::json::check_depth;
use crate::error::Error;
use crate::rdf::Prefixes;
use crate::rdf::read::inputs::path_of_url;
use crate::rdf::read::mistake::Mistake;
use crate::rdf::read::{Document, read_text};

/// A file that repeats its context in every record needs no more than the first few looked at for prefixes.
const CONTEXTS_SEARCHED: usize = 100;

/// The IRIs that schema.org's own context gives are `http:` ones, whichever way it was asked for.
static SCHEMA_ORG: LazyLock<Arc<Value>> = LazyLock::new(|| {
    Arc::new(json!({"@vocab": "http://schema.org/", "schema": "http://schema.org/", "id": "@id", "type": "@type"}))
});

/// The context files that were read, over all the files of one reading.
#[derive(Default)]
pub(in crate::rdf::read) struct ContextFiles {
    /// The value of each one's `@context`.
    read: HashMap<PathBuf, Result<Arc<Value>, Error>>,
    /// Those that they declare, until the loader takes them.
    pub prefixes: Prefixes,
}

impl ContextFiles {
    fn find(&mut self, url: &str, document: &Document<'_>) -> Result<Arc<Value>, Error> {
        let given = document
            .options
            .contexts
            .iter()
            .find(|(known, _)| known.trim_end_matches('/') == url.trim_end_matches('/'));
        let beside = || {
            let relative = url.strip_prefix(document.base.resolve_unchecked(".").as_str())?;
            Some(document.path?.parent()?.join(path_of_url(relative)))
        };
        let on_disk =
            || beside().or_else(|| url.strip_prefix("file://").map(path_of_url)).filter(|path| path.is_file());
        let Some(path) = given.map(|(_, path)| path.clone()).or_else(on_disk) else {
            return match url {
                _ if is_schema_org(url) => {
                    self.prefixes.push("schema", "http://schema.org/");
                    Ok(SCHEMA_ORG.clone())
                }
                _ if url.starts_with("file:") && document.path.is_some() => Err(Error::new("there is no such file")),
                _ => Err(Error::new(format!(
                    "nothing is fetched from the network; save it, and give --context {url}=FILE"
                ))),
            };
        };
        self.read.entry(path).or_insert_with_key(|path| read_file(path, document, &mut self.prefixes)).clone()
    }
}

fn read_file(path: &Path, document: &Document<'_>, prefixes: &mut Prefixes) -> Result<Arc<Value>, Error> {
    let name = path.display().to_string();
    let json = read_text(path, document.notices)?;
    check_depth(&json).map_err(|(offset, message)| Mistake::new(&json, 1, offset, message).in_file(&name))?;
    note_prefixes(&json, prefixes);
    match serde_json::from_str::<Value>(&json).map(|mut file| file.get_mut("@context").map(Value::take)) {
        Ok(Some(context)) => Ok(Arc::new(context)),
        Ok(None) => Err(Error::new("a context file is an object with the key \"@context\"").at(name)),
        Err(error) => Err(Error::new(format!("not JSON: {error}")).at(format!("{name}:{}", error.line()))),
    }
}

/// All that the parser may ask for while it reads one text. It keeps them, so they borrow nothing.
#[derive(Clone)]
pub(super) struct Contexts {
    base: String,
    by_url: Arc<BTreeMap<String, Result<String, Error>>>,
    /// The first one that was asked for and could not be had. The parser passes on only a text.
    missed: Arc<OnceLock<String>>,
}

impl Contexts {
    pub(super) fn of(json: &str, document: &Document<'_>, files: &mut ContextFiles) -> Self {
        let mut needs = Needs::of(json, document.base.as_str());
        let mut by_url = BTreeMap::new();
        // A term that is kept may name other terms and contexts, so this goes on until none is new.
        let mut known = 0;
        while known < needs.words.len() + needs.urls.len() {
            known = needs.words.len() + needs.urls.len();
            for url in needs.urls.clone() {
                let used = files.find(&url, document).map(|context| needs.used_part(&context, &url));
                by_url.insert(url, used);
            }
        }
        let by_url = by_url.into_iter().map(|(url, used)| (url, used.map(|used| format!(r#"{{"@context":{used}}}"#))));
        Self { base: document.base.as_str().to_owned(), by_url: Arc::new(by_url.collect()), missed: Arc::default() }
    }

    pub(super) fn parser<'j>(&self, json: &'j str) -> SliceJsonLdParser<'j> {
        let parser = JsonLdParser::new().lenient();
        let parser = parser.clone().with_base_iri(&self.base).unwrap_or(parser).for_slice(json);
        let contexts = AssertUnwindSafe(self.clone());
        parser.with_load_document_callback(move |url, _| {
            let Self { by_url, missed, .. } = &*contexts;
            match by_url.get(url) {
                Some(Ok(text)) => {
                    Ok(JsonLdRemoteDocument { document: text.clone().into_bytes(), document_url: url.to_owned() })
                }
                _ => Err(missed.get_or_init(|| url.to_owned()).as_str().into()),
            }
        })
    }

    /// The context that the parser lacked, and why.
    pub(super) fn failure(&self) -> Option<(&str, &Error)> {
        let url = self.missed.get()?;
        Some((url, self.by_url.get(url)?.as_ref().err()?))
    }
}

/// What a document may need of remote contexts.
#[derive(Default)]
struct Needs {
    /// Each string in it, and each one's prefix: a term can only be used by being named.
    words: HashSet<String>,
    urls: BTreeSet<String>,
}

impl Needs {
    fn of(json: &str, base: &str) -> Self {
        let mut needs = Self::default();
        let mut parser = SliceJsonParser::new(json.as_bytes());
        let (mut words, mut names_context) = (Vec::new(), false);
        // For each open bracket, whether it lists contexts.
        let mut open = Vec::new();
        while let Some(event) = parser.parse_next().ok().filter(|event| *event != JsonEvent::Eof) {
            let is_context = std::mem::take(&mut names_context) || open.last() == Some(&true);
            match event {
                JsonEvent::ObjectKey(key) => {
                    names_context = key == "@context" || key == "@import";
                    words.push(key);
                }
                JsonEvent::String(url) if is_context => needs.add_url(&url, base),
                JsonEvent::String(word) => words.push(word),
                JsonEvent::StartArray => open.push(is_context),
                JsonEvent::StartObject => open.push(false),
                JsonEvent::EndArray | JsonEvent::EndObject => drop(open.pop()),
                _ => {}
            }
        }
        if !needs.urls.is_empty() {
            words.iter().for_each(|word| needs.add_word(word));
        }
        needs
    }

    fn add_word(&mut self, word: &str) {
        for word in [word, word.split(':').next().unwrap_or_default()] {
            if !self.words.contains(word) {
                self.words.insert(word.to_owned());
            }
        }
    }

    fn add_url(&mut self, url: &str, base: &str) {
        self.urls.extend(Iri::parse_unchecked(base).resolve(url).ok().map(Iri::into_inner));
    }

    /// The context without the terms that nothing names. What the rest names is needed in its turn.
    fn used_part(&mut self, context: &Value, base: &str) -> Value {
        match context {
            Value::Array(contexts) => contexts.iter().map(|context| self.used_part(context, base)).collect(),
            Value::Object(terms) => {
                let mut used = Map::new();
                for (term, definition) in terms {
                    if term == "@import" {
                        used.insert(term.clone(), self.used_part(definition, base));
                    } else if term.starts_with('@') || self.words.contains(term) {
                        used.insert(term.clone(), self.definition(definition, base));
                    }
                }
                used.into()
            }
            other => {
                other.as_str().into_iter().for_each(|url| self.add_url(url, base));
                other.clone()
            }
        }
    }

    fn definition(&mut self, definition: &Value, base: &str) -> Value {
        let Value::Object(entries) = definition else {
            definition.as_str().into_iter().for_each(|word| self.add_word(word));
            return definition.clone();
        };
        let entries = entries.iter().filter_map(|(key, value)| {
            let value = if key == "@context" { self.used_part(value, base) } else { self.definition(value, base) };
            // An empty context changes nothing, but the parser would still copy all the terms for it.
            (key != "@context" || !value.as_object().is_some_and(Map::is_empty)).then(|| (key.clone(), value))
        });
        Value::Object(entries.collect())
    }
}

pub(super) fn note_prefixes(json: &str, prefixes: &mut Prefixes) {
    for (offset, key) in json.match_indices("\"@context\"").take(CONTEXTS_SEARCHED) {
        let value = json[offset + key.len()..].trim_start().strip_prefix(':').unwrap_or_default();
        let contexts = match serde_json::Deserializer::from_str(value).into_iter().next() {
            Some(Ok(Value::Array(contexts))) => contexts,
            Some(Ok(context)) => vec![context],
            _ => continue,
        };
        for (term, definition) in contexts.iter().filter_map(Value::as_object).flatten() {
            let namespace = match definition {
                Value::String(iri) => Some(iri.as_str()).filter(|iri| iri.ends_with(['/', '#', ':'])),
                _ => definition["@id"].as_str().filter(|_| definition["@prefix"] == true),
            };
            if let Some(namespace) = namespace.filter(|_| !term.contains(['@', ':', '/'])) {
                prefixes.push(term, namespace);
            }
        }
    }
}

fn is_schema_org(url: &str) -> bool {
    let address = url.strip_prefix("https://").or_else(|| url.strip_prefix("http://")).unwrap_or_default();
    let path = address.trim_start_matches("www.").strip_prefix("schema.org");
    matches!(path, Some("" | "/" | "/docs/jsonldcontext.json" | "/docs/jsonldcontext.jsonld"))
}
