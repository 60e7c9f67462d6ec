//! Reads files as people save them: `inputs` finds them, `unpack` opens archives, `text` decodes them, `sniff` tells
//! their syntax, and a module for each syntax parses them.

mod entities;
mod imports;
mod inputs;
mod jsonld;
mod lines;
mod mistake;
mod progress;
mod sniff;
mod stamp;
mod statements;
mod terms;
#[cfg(test)]
mod tests;
mod text;
mod turtle;
mod unpack;
mod wrapper;
mod xml;
mod zstd;

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::ProgressBar;
use oxiri::Iri;
use sha2::{Digest, Sha256};

use imports::Imports;
pub(crate) use inputs::{Input, files_in};
use mistake::Mistake;
pub(crate) use progress::show_progress;
use sniff::{Content, Suffix};
pub(crate) use stamp::Stamp;
use text::Text;

use super::{Graph, Prefixes, Quad};
use crate::error::Error;
use crate::notices::Notices;

/// Of brackets in Turtle and of elements in XML. Real files stay under a hundred, unless they spell out a list.
const DEEPEST_NESTING: usize = 10_000;
/// About how many statements are handed on at once.
const BATCH: usize = 4_096;

#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub(crate) struct ReadOptions {
    pub base: Option<String>,
    /// Files that stand for remote JSON-LD contexts, by URL.
    pub contexts: Vec<(String, PathBuf)>,
    pub skip_bad_statements: bool,
    /// One file gives other blank nodes in each scope, so that two services never share one.
    pub scope: String,
}

/// Any text file, or standard input for `-`: unzipped, decoded and without a byte-order mark.
pub(crate) fn read_text(path: &Path, notices: &Notices) -> Result<String, Error> {
    let input = Input::Path(path.to_owned());
    let unreadable = |error| inputs::unreadable(input.name(), &error);
    let mut text = open(&input, &ProgressBar::hidden()).and_then(Text::open).map_err(unreadable)?;
    let whole = text.read_to_end().map_err(unreadable)?.to_owned();
    text.notify(&input.name(), notices);
    Ok(whole)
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

/// [`read_quads`] for any inputs. GraphQL SDL among them goes to `sdl`, as pairs of name and text, if that is given.
pub(crate) fn read_inputs(
    inputs: &[Input],
    options: &ReadOptions,
    notices: &Notices,
    sdl: Option<&mut Vec<(String, String)>>,
    sink: &mut dyn FnMut(Vec<Quad>) -> Result<(), Error>,
) -> Result<Prefixes, Error> {
    let found = inputs::find(inputs)?;
    let sizes = found.iter().filter_map(|found| fs::metadata(found.input.path()?).ok()).map(|metadata| metadata.len());
    let bar = progress::bar(sizes.sum());
    let mut loader = Loader {
        sink: &mut |quads| sink(quads),
        sdl,
        prefixes: Prefixes::default(),
        imports: Imports::default(),
        contexts: jsonld::ContextFiles::default(),
        tags: HashSet::new(),
        statements: 0,
        skipped: None,
    };
    for inputs::Found { input, is_named } in &found {
        let name = input.name();
        bar.set_message(name.clone());
        let whole = Source { input, member: "", is_named: *is_named };
        if !is_named || input.path().is_none() {
            loader.read(&whole, open(input, &bar), options, notices)?;
            continue;
        }
        let loaded = loader.tags.len();
        let mut bytes = open(input, &bar).map_err(|error| inputs::unreadable(&name, &error))?;
        unpack::unpack(&name, whole.path(), &mut bytes, &mut |member, bytes| {
            loader.read(&Source { input, member, is_named: member.is_empty() }, Ok(bytes), options, notices)
        })?;
        if loader.tags.len() == loaded {
            return Err(Error::new("cannot be read as RDF: it is an archive with no RDF in it").at(name));
        }
    }
    if loader.tags.is_empty() {
        for folder in inputs {
            notices.add("there is nothing to read in", folder.name());
        }
    }
    loader.imports.notify(notices);
    Ok(loader.prefixes)
}

/// Whether a file would be loaded as data if it were found in a folder.
pub(crate) fn is_read_in_folder(path: &Path) -> bool {
    let name = path.display().to_string();
    let suffix = Suffix::of(&name);
    suffix != Suffix::NoRdf
        && File::open(path).and_then(Text::open).is_ok_and(|mut text| {
            let content = sniff::sniff(text.rest(), suffix, !suffix.is_rdf());
            accepts(content, &mut text, &name, false, false, &Notices::default()).unwrap_or(false)
        })
}

/// Whether to load a file. One that cannot be is an error if it was named, and is passed over in a folder.
fn accepts(
    content: Content,
    text: &mut Text<'_>,
    name: &str,
    is_named: bool,
    takes_sdl: bool,
    notices: &Notices,
) -> Result<bool, Error> {
    let ending_says_rdf = Suffix::of(name).is_rdf();
    let (what, advice) = match content {
        Content::Json if !is_named && !ending_says_rdf => {
            return Ok(text.read_to_end().is_ok_and(sniff::is_json_ld));
        }
        Content::Sdl if takes_sdl => return Ok(is_named || sniff::defines_types(text.rest())),
        Content::Sdl => ("GraphQL", Some("only --schema takes GraphQL")),
        Content::Mistaken(what, advice) => (what, Some(advice)),
        Content::OtherXml | Content::BareXmlNode if !is_named => (sniff::OTHER_XML, None),
        Content::Other(what) => (what, None),
        _ => return Ok(true),
    };
    if is_named {
        let error = Error::new(format!("cannot be read as RDF: it is {what}")).at(name);
        return Err(advice.into_iter().fold(error, Error::hint));
    }
    if ending_says_rdf || matches!(content, Content::Mistaken(..)) {
        notices.add(format!("passed over, as it is {what}"), name);
    }
    Ok(false)
}

fn open<'a>(input: &'a Input, bar: &ProgressBar) -> io::Result<Box<dyn Read + 'a>> {
    Ok(match input {
        // The mark overrules an encoding that XML declares, which no longer holds for a text in memory.
        Input::Text { text, .. } => Box::new("\u{FEFF}".as_bytes().chain(text.as_bytes())),
        Input::Path(path) if inputs::is_standard_input(path) => {
            static IS_READ: AtomicBool = AtomicBool::new(false);
            if IS_READ.swap(true, Ordering::Relaxed) {
                return Err(io::Error::other("it has been read already; `-` can stand for one input only"));
            }
            Box::new(io::stdin().lock())
        }
        Input::Path(path) => Box::new(bar.wrap_read(File::open(path)?)),
    })
}

/// An input, or a file inside one.
struct Source<'a> {
    input: &'a Input,
    /// Its path inside an archive, or else empty.
    member: &'a str,
    /// False for a file that was found in a folder or an archive.
    is_named: bool,
}

impl<'a> Source<'a> {
    fn name(&self) -> String {
        unpack::name_inside(&self.input.name(), self.member)
    }

    /// Of the file on disk that it is, or lies in.
    fn path(&self) -> Option<&'a Path> {
        self.input.path().filter(|path| !inputs::is_standard_input(path))
    }
}

/// The file that is being parsed.
struct Document<'a> {
    name: String,
    path: Option<&'a Path>,
    base: Iri<String>,
    /// What the labels of its blank nodes start with.
    tag: String,
    options: &'a ReadOptions,
    notices: &'a Notices,
}

impl<'a> Document<'a> {
    fn new(
        source: &Source<'a>,
        text: &Text<'_>,
        options: &'a ReadOptions,
        notices: &'a Notices,
        taken: &mut HashSet<String>,
    ) -> Result<Self, Error> {
        let path = source.path();
        let base = options.base.clone().unwrap_or_else(|| match path {
            Some(path) => inputs::url_of_path(&path.join(source.member)),
            None => inputs::url_of_path(Path::new("-")).trim_end_matches('-').to_owned(),
        });
        let base = Iri::parse(base).map_err(|error| Error::new(format!("--base is not an absolute IRI: {error}")))?;
        let (path, tag) = (path.filter(|_| source.member.is_empty()), tag(source.input, text, &options.scope, taken));
        Ok(Self { name: source.name(), path, base, tag, options, notices })
    }

    fn unreadable(&self, error: &io::Error) -> Error {
        inputs::unreadable(&self.name, error)
    }
}

/// The same for the same file, wherever it lies and however it is encoded; another once it has changed,
/// since clients cache blank nodes by their labels.
fn tag(input: &Input, text: &Text<'_>, scope: &str, taken: &mut HashSet<String>) -> String {
    let file_name = input.path().and_then(Path::file_name).unwrap_or_default().to_string_lossy().to_lowercase();
    let stem = file_name.split('.').next().unwrap_or_default();
    let mut hash = Sha256::new().chain_update(format!("{scope}\0{stem}\0")).chain_update(text.rest());
    // Labels are needed before a big file has been read to its end.
    if !text.is_complete() {
        match (input, input.path().and_then(|path| fs::metadata(path).ok()).filter(fs::Metadata::is_file)) {
            (Input::Text { text, .. }, _) => hash.update(text.as_bytes()),
            (_, Some(metadata)) => hash.update(format!("{} {:?}", metadata.len(), metadata.modified().ok())),
            (_, None) => hash.update(uuid::Uuid::new_v4().as_bytes()),
        }
    }
    loop {
        let tag = format!("b{:.12}", format!("{:x}", hash.clone().finalize()));
        if taken.insert(tag.clone()) {
            return tag;
        }
        hash.update("a copy");
    }
}

/// Takes what the parsers find, over all the files of one reading.
struct Loader<'a> {
    sink: &'a mut dyn FnMut(Vec<Quad>) -> Result<(), Error>,
    sdl: Option<&'a mut Vec<(String, String)>>,
    prefixes: Prefixes,
    imports: Imports,
    contexts: jsonld::ContextFiles,
    /// One for each file that was loaded.
    tags: HashSet<String>,
    /// Of the current file.
    statements: usize,
    /// How many statements of the current file were skipped, and the line of the first.
    skipped: Option<(usize, usize)>,
}

impl Loader<'_> {
    fn read(
        &mut self,
        source: &Source<'_>,
        bytes: io::Result<impl Read>,
        options: &ReadOptions,
        notices: &Notices,
    ) -> Result<(), Error> {
        let name = source.name();
        let suffix = Suffix::of(&name);
        let needs_clear_signs = !source.is_named && !suffix.is_rdf();
        if needs_clear_signs && suffix == Suffix::NoRdf {
            return Ok(());
        }
        let mut text = match bytes.and_then(Text::open) {
            Ok(text) => text,
            Err(_) if needs_clear_signs && suffix != Suffix::Sdl => return Ok(()),
            Err(error) => return Err(inputs::unreadable(name, &error)),
        };
        let content = sniff::sniff(text.rest(), suffix, needs_clear_signs);
        if !accepts(content, &mut text, &name, source.is_named, self.sdl.is_some(), notices)? {
            return Ok(());
        }
        let document = Document::new(source, &text, options, notices, &mut self.tags)?;
        let loaded = self.load(content, &mut text, &document, source.is_named);
        text.notify(&name, notices);
        loaded
    }

    fn load(
        &mut self,
        content: Content,
        text: &mut Text<'_>,
        document: &Document<'_>,
        is_named: bool,
    ) -> Result<(), Error> {
        let Document { name, notices, .. } = document;
        self.imports.see_file(document.base.as_str());
        if let Some(path) = document.path {
            self.imports.see_file(&inputs::url_of_path(path));
        }
        self.statements = 0;
        match content {
            Content::Lines => lines::read(text, document, self)?,
            Content::RdfXml | Content::OtherXml | Content::BareXmlNode => {
                xml::read(text, content == Content::OtherXml, document, self)?
            }
            Content::Json => {
                jsonld::read(text.read_to_end().map_err(|error| document.unreadable(&error))?, document, self)?
            }
            Content::Sdl => {
                let whole = text.read_to_end().map_err(|error| document.unreadable(&error))?;
                self.sdl.iter_mut().for_each(|sdl| sdl.push((name.clone(), whole.to_owned())));
                return Ok(());
            }
            _ => turtle::read(text, content == Content::N3, document, self)?,
        }
        match self.skipped.take() {
            Some((1, line)) => notices.say(format!("skipped 1 bad statement, at {name}:{line}")),
            Some((count, line)) => notices.say(format!("skipped {count} bad statements, the first at {name}:{line}")),
            None if self.statements > 0 || !is_named => {}
            None if content == Content::Json && !sniff::is_json_ld(text.rest()) => {
                notices.add("JSON with no \"@context\" is not JSON-LD, and has no statements", name);
            }
            None => notices.add("there are no statements in", name),
        }
        Ok(())
    }

    fn add(&mut self, quads: Vec<Quad>) -> Result<(), Error> {
        self.statements += quads.len();
        self.imports.see(&quads);
        if quads.is_empty() { Ok(()) } else { (self.sink)(quads) }
    }

    /// Passes over a bad statement, if that is allowed.
    fn skip(&mut self, mistake: &Mistake, document: &Document<'_>) -> Result<(), Error> {
        if !document.options.skip_bad_statements {
            return Err(mistake.in_file(&document.name).hint("fix it, or load the rest with --skip-bad-statements"));
        }
        self.skipped.get_or_insert((0, mistake.line)).0 += 1;
        Ok(())
    }
}
