//! JSON-LD, with contexts from files and never from the network.

use std::panic::AssertUnwindSafe;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use oxjsonld::{JsonLdErrorCode, JsonLdParser, JsonLdRemoteDocument, JsonLdSyntaxError, SliceJsonLdParser};
use serde_json::Value;

use super::inputs::path_of_url;
use super::mistake::Mistake;
use super::sniff::is_json_ld;
use super::terms::{Terms, has_scheme};
use super::{BATCH, Document, Loader, read_text};
use crate::error::Error;
use crate::notices::Notices;
use crate::rdf::{Prefixes, Quad};

/// Lower than for other syntaxes, because the parser recurses, and goes over a value once for each object around it.
const DEEPEST_JSON: usize = 500;
/// Room for that depth, in a build without optimisation too.
const STACK: usize = 64 << 20;
/// A file that repeats its context in every record needs no more than the first few looked at for prefixes.
const CONTEXTS_SEARCHED: usize = 100;

/// The IRIs that schema.org's own context gives are `http:` ones, whichever way it was asked for.
const SCHEMA_ORG: &str =
    r#"{"@context": {"@vocab": "http://schema.org/", "schema": "http://schema.org/", "id": "@id", "type": "@type"}}"#;

pub(super) fn read(json: &str, document: &Document<'_>, loader: &mut Loader<'_>) -> Result<(), Error> {
    check_depth(json).map_err(|mistake| mistake.in_file(&document.name))?;
    let contexts = Arc::new(Contexts::new(document));
    let parsed = thread::scope(|scope| {
        let parser = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, || parse(json, document, &contexts));
        let parser = parser.map_err(|error| document.unreadable(&error))?;
        parser.join().map_err(|_| Error::new("the JSON-LD parser failed").at(&document.name))?
    });
    for notice in contexts.notices.take() {
        document.notices.say(notice);
    }
    let (batches, mistakes) = parsed?;
    mistakes.iter().try_for_each(|mistake| loader.skip(mistake, document))?;
    note_prefixes(json, &mut loader.prefixes);
    for context in contexts.loaded.lock().unwrap_or_else(PoisonError::into_inner).iter() {
        note_prefixes(context, &mut loader.prefixes);
    }
    batches.into_iter().try_for_each(|batch| loader.add(batch))
}

fn parse(
    json: &str,
    document: &Document<'_>,
    contexts: &Arc<Contexts>,
) -> Result<(Vec<Vec<Quad>>, Vec<Mistake>), Error> {
    let mut terms = Terms::numbering(document);
    let (mut batches, mut batch, mut mistakes) = (Vec::new(), Vec::new(), Vec::new());
    let has_keywords = is_json_ld(json);
    for result in parser(json, document, contexts) {
        match result {
            // A key that the context does not define means nothing, but the lenient parser passes it on.
            Ok(quad) if !has_scheme(quad.predicate.as_str()) => {
                if has_keywords {
                    let key = format!("{:?}", quad.predicate.as_str());
                    document.notices.add("JSON-LD keys that no context defines were left out", key);
                }
            }
            Ok(quad) => batch.push(terms.quad(quad)),
            Err(error) => {
                let failure = contexts.failure.lock().unwrap_or_else(PoisonError::into_inner).take();
                if let Some((url, why)) = failure {
                    let name = url.rsplit('/').find(|segment| !segment.is_empty()).unwrap_or(&url);
                    let offset = json.find(&url).or_else(|| json.find(name)).unwrap_or_default();
                    let mistake = Mistake::new(json, 1, offset, format!("cannot read the JSON-LD context {url}"));
                    return Err(mistake.in_file(&document.name).hint(why));
                }
                // Past a mistake in the JSON itself, or without its context, nothing can be read.
                let is_fatal = !document.options.skip_bad_statements
                    || error.location().is_some()
                    || matches!(error.code(), Some(JsonLdErrorCode::ContextOverflow));
                // Of those that are skipped only the first is named, and finding a place costs several parses.
                let offset = if is_fatal || mistakes.is_empty() { locate(&error, json, document, contexts) } else { 0 };
                let mistake = Mistake::new(json, 1, offset, message(&error));
                if is_fatal {
                    return Err(mistake.in_file(&document.name));
                }
                mistakes.push(mistake);
            }
        }
        if batch.len() >= BATCH {
            terms.end_batch();
            batches.push(std::mem::take(&mut batch));
        }
    }
    batches.push(batch);
    Ok((batches, mistakes))
}

fn parser<'a>(json: &'a str, document: &Document<'_>, contexts: &Arc<Contexts>) -> SliceJsonLdParser<'a> {
    let parser = JsonLdParser::new().lenient();
    let contexts = AssertUnwindSafe(Arc::clone(contexts));
    let parser = parser.clone().with_base_iri(document.base.as_str()).unwrap_or(parser).for_slice(json);
    parser.with_load_document_callback(move |url, _| {
        Ok(JsonLdRemoteDocument { document: contexts.load(url)?.into_bytes(), document_url: url.to_owned() })
    })
}

/// Without the place that a JSON syntax error starts with.
fn message(error: &JsonLdSyntaxError) -> String {
    let text = error.to_string();
    match text.split_once(": ") {
        Some((_, message)) if error.location().is_some() => message.to_owned(),
        _ => text,
    }
}

/// The offset of an error. The parser has one only for mistakes in the JSON itself. For the others, this seeks
/// the shortest start of the document that, with its brackets closed, gives the same error.
fn locate(error: &JsonLdSyntaxError, json: &str, document: &Document<'_>, contexts: &Arc<Contexts>) -> usize {
    if let Some(location) = error.location() {
        return usize::try_from(location.start.offset).unwrap_or_default();
    }
    let wanted = error.to_string();
    let ends: Vec<usize> = punctuation(json).filter(|(_, mark)| b",]}".contains(mark)).map(|(at, _)| at).collect();
    let first = ends.partition_point(|&end| {
        let mut closers = String::new();
        for (_, mark) in punctuation(&json[..end]) {
            match mark {
                b'{' => closers.insert(0, '}'),
                b'[' => closers.insert(0, ']'),
                b'}' | b']' if !closers.is_empty() => drop(closers.remove(0)),
                _ => {}
            }
        }
        let start = format!("{}{closers}", &json[..end]);
        !parser(&start, document, contexts).filter_map(Result::err).any(|error| error.to_string() == wanted)
    });
    ends.get(first).map_or(0, |&end| json[..end].trim_end().len().saturating_sub(1))
}

/// The brackets and commas outside strings, with their offsets.
fn punctuation(json: &str) -> impl Iterator<Item = (usize, u8)> {
    let (mut in_string, mut is_escaped) = (false, false);
    json.bytes().enumerate().filter(move |&(_, byte)| {
        in_string ^= byte == b'"' && !is_escaped;
        is_escaped = in_string && byte == b'\\' && !is_escaped;
        !in_string && b"{}[],".contains(&byte)
    })
}

fn check_depth(json: &str) -> Result<(), Mistake> {
    let mut depth = 0_usize;
    for (offset, mark) in punctuation(json) {
        match mark {
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > DEEPEST_JSON {
            let message = format!("objects and arrays are nested over {DEEPEST_JSON} deep, which is the limit");
            return Err(Mistake::new(json, 1, offset, message));
        }
    }
    Ok(())
}

fn note_prefixes(json: &str, prefixes: &mut Prefixes) {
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

/// Finds the contexts that a document names. The parser keeps it, so it borrows nothing.
struct Contexts {
    given: Vec<(String, PathBuf)>,
    /// The folder of the base IRI, and the one on disk that it stands for.
    beside: Option<(String, PathBuf)>,
    loaded: Mutex<Vec<String>>,
    /// The first context that could not be had, and why. The parser passes on only a text.
    failure: Mutex<Option<(String, Error)>>,
    notices: Notices,
}

impl Contexts {
    fn new(document: &Document<'_>) -> Self {
        let folder = document.path.and_then(|path| path.parent());
        Self {
            given: document.options.contexts.clone(),
            beside: folder.map(|folder| (document.base.resolve_unchecked(".").into_inner(), folder.to_owned())),
            loaded: Mutex::default(),
            failure: Mutex::default(),
            notices: Notices::default(),
        }
    }

    fn load(&self, url: &str) -> Result<String, Error> {
        let found = self.find(url);
        match &found {
            Ok(json) => self.loaded.lock().unwrap_or_else(PoisonError::into_inner).push(json.clone()),
            Err(error) => {
                let mut failure = self.failure.lock().unwrap_or_else(PoisonError::into_inner);
                failure.get_or_insert_with(|| (url.to_owned(), error.clone()));
            }
        }
        found
    }

    fn find(&self, url: &str) -> Result<String, Error> {
        let given = self.given.iter().find(|(known, _)| known.trim_end_matches('/') == url.trim_end_matches('/'));
        let beside = || {
            let (base, folder) = self.beside.as_ref()?;
            Some(folder.join(path_of_url(url.strip_prefix(base)?)))
        };
        let on_disk =
            || beside().or_else(|| url.strip_prefix("file://").map(path_of_url)).filter(|path| path.is_file());
        let Some(path) = given.map(|(_, path)| path.clone()).or_else(on_disk) else {
            return match url {
                _ if is_schema_org(url) => Ok(SCHEMA_ORG.to_owned()),
                _ if url.starts_with("file:") => Err(Error::new("there is no such file")),
                _ => Err(Error::new(format!(
                    "nothing is fetched from the network; save it, and give --context {url}=FILE"
                ))),
            };
        };
        let name = path.display().to_string();
        let json = read_text(&path, &self.notices)?;
        check_depth(&json).map_err(|mistake| mistake.in_file(&name))?;
        match serde_json::from_str::<Value>(&json) {
            Ok(value) if value.get("@context").is_some() => Ok(json),
            Ok(_) => Err(Error::new("a context file is an object with the key \"@context\"").at(name)),
            Err(error) => Err(Error::new(format!("not JSON: {error}")).at(format!("{name}:{}", error.line()))),
        }
    }
}

fn is_schema_org(url: &str) -> bool {
    let address = url.strip_prefix("https://").or_else(|| url.strip_prefix("http://")).unwrap_or_default();
    let path = address.trim_start_matches("www.").strip_prefix("schema.org");
    matches!(path, Some("" | "/" | "/docs/jsonldcontext.json" | "/docs/jsonldcontext.jsonld"))
}
