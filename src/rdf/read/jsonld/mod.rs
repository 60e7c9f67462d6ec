//! JSON-LD, with contexts from files and never from the network.
//!
//! The parser holds a whole object in memory, at many times its size, and copies the whole context for each typed
//! node. So it is given a big document in `pieces`, and of remote `contexts` only the terms that a piece uses.

mod contexts;
mod json;
mod pieces;

use std::ops::Range;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;

use oxjsonld::{JsonLdErrorCode, JsonLdSyntaxError};

pub(super) use self::contexts::ContextFiles;
use self::contexts::{Contexts, note_prefixes};
use self::json::{check_depth, first_document, punctuation};
use self::pieces::Piece;
use super::mistake::Mistake;
use super::sniff::is_json_ld;
use super::terms::{Terms, has_scheme};
use super::{BATCH, Document, Loader};
use crate::error::Error;
use crate::rdf::Quad;

/// Room for the deepest JSON that is allowed, in a build without optimisation too.
const STACK: usize = 64 << 20;
const BATCHES_UNDER_WAY: usize = 2;

enum Found {
    Quads(Vec<Quad>),
    /// One that may be skipped.
    Mistake(Mistake),
}

pub(super) fn read(json: &str, document: &Document<'_>, loader: &mut Loader<'_>) -> Result<(), Error> {
    let mut files = std::mem::take(&mut loader.contexts);
    let (found, inbox) = sync_channel(BATCHES_UNDER_WAY);
    thread::scope(|scope| {
        let (terms, has_keywords, files) = (Terms::numbering(document), is_json_ld(json), &mut files);
        let reading =
            Reading { json, document, has_keywords, files, terms, batch: Vec::new(), has_skipped: false, found };
        let parser = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, || reading.documents());
        let parser = parser.map_err(|error| document.unreadable(&error))?;
        let taken = inbox.into_iter().try_for_each(|found| match found {
            Found::Quads(quads) => loader.add(quads),
            Found::Mistake(mistake) => loader.skip(&mistake, document),
        });
        taken.and(parser.join().unwrap_or_else(|_| Err(Error::new("the JSON-LD parser failed").at(&document.name))))
    })?;
    note_prefixes(json, &mut loader.prefixes);
    loader.prefixes.extend(&std::mem::take(&mut files.prefixes));
    loader.contexts = files;
    if json.contains("\"@annotation\"") {
        document.notices.add("JSON-LD's \"@annotation\" is not read, and was left out", &document.name);
    }
    Ok(())
}

/// One file, on the parser's thread.
struct Reading<'a> {
    json: &'a str,
    document: &'a Document<'a>,
    has_keywords: bool,
    files: &'a mut ContextFiles,
    terms: Terms<'a>,
    batch: Vec<Quad>,
    has_skipped: bool,
    found: SyncSender<Found>,
}

impl Reading<'_> {
    /// A file may hold several documents, as a rule one a line.
    fn documents(mut self) -> Result<(), Error> {
        let (json, mut start) = (self.json, 0);
        loop {
            // Files that were joined end to end have byte-order marks in the middle.
            let rest = json[start..].trim_start_matches([' ', '\t', '\n', '\r', '\u{FEFF}']);
            let is_first = std::mem::replace(&mut start, json.len() - rest.len()) == 0;
            if rest.is_empty() {
                let last = std::mem::take(&mut self.batch);
                return self.send(Found::Quads(last));
            }
            match first_document(rest) {
                Ok(length) => {
                    self.whole(start..start + length)?;
                    start += length;
                }
                Err((offset, message)) if is_first || !json[..start].trim_end_matches([' ', '\t']).ends_with('\n') => {
                    return Err(self.error(start + offset, message));
                }
                Err(in_rest) => {
                    let line = rest.split('\n').next().unwrap_or_default();
                    let (offset, message) = first_document(line).err().unwrap_or(in_rest);
                    self.skip(|| start + offset.min(line.len()), message)?;
                    start += line.len();
                }
            }
        }
    }

    fn whole(&mut self, range: Range<usize>) -> Result<(), Error> {
        let (json, document) = (self.json, self.document);
        check_depth(&json[range.clone()]).map_err(|(offset, message)| self.error(range.start + offset, message))?;
        self.terms.forget_labels();
        let pieces = pieces::cut(json, range, &mut |probe| {
            Contexts::of(probe, document, self.files).parser(probe).collect::<Result<_, _>>().ok()
        });
        pieces.iter().try_for_each(|piece| self.piece(piece))
    }

    fn piece(&mut self, piece: &Piece) -> Result<(), Error> {
        let text = piece.text(self.json);
        let contexts = Contexts::of(&text, self.document, self.files);
        for result in contexts.parser(&text) {
            match result {
                // A key that the context does not define means nothing, but the lenient parser passes it on.
                Ok(quad) if !has_scheme(quad.predicate.as_str()) => {
                    if self.has_keywords {
                        let key = format!("{:?}", quad.predicate.as_str());
                        self.document.notices.add("JSON-LD keys that no context defines were left out", key);
                    }
                }
                Ok(quad) => self.batch.push(self.terms.quad(quad)),
                Err(error) => {
                    if let Some((url, why)) = contexts.failure() {
                        let name = url.rsplit('/').find(|segment| !segment.is_empty()).unwrap_or(url);
                        let offset = piece.origin(text.find(url).or_else(|| text.find(name)).unwrap_or_default());
                        return Err(self.error(offset, format!("cannot read the JSON-LD context {url}")).hint(why));
                    }
                    let place = || piece.origin(locate(&error, &text, &contexts));
                    // Past a mistake in the JSON itself, or without its context, nothing can be read.
                    let is_fatal =
                        error.location().is_some() || matches!(error.code(), Some(JsonLdErrorCode::ContextOverflow));
                    if is_fatal || !self.document.options.skip_bad_statements {
                        return Err(self.error(place(), message(&error)));
                    }
                    self.skip(place, message(&error))?;
                }
            }
            if self.batch.len() >= BATCH {
                self.terms.end_batch();
                let full = std::mem::take(&mut self.batch);
                self.send(Found::Quads(full))?;
            }
        }
        Ok(())
    }

    /// Of those that are skipped only the first is named, and finding a place may cost several parses.
    fn skip(&mut self, place: impl FnOnce() -> usize, message: String) -> Result<(), Error> {
        let is_first = !std::mem::replace(&mut self.has_skipped, true);
        let mistake =
            if is_first { Mistake::new(self.json, 1, place(), message) } else { Mistake::new("", 1, 0, message) };
        self.send(Found::Mistake(mistake))
    }

    /// It fails once the other thread has stopped, with an error of its own.
    fn send(&self, found: Found) -> Result<(), Error> {
        self.found.send(found).map_err(|_| Error::new("the reading was stopped"))
    }

    fn error(&self, offset: usize, message: String) -> Error {
        Mistake::new(self.json, 1, offset, message).in_file(&self.document.name)
    }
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
fn locate(error: &JsonLdSyntaxError, json: &str, contexts: &Contexts) -> usize {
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
        !contexts.parser(&start).filter_map(Result::err).any(|error| error.to_string() == wanted)
    });
    ends.get(first).map_or(0, |&end| json[..end].trim_end().len().saturating_sub(1))
}
