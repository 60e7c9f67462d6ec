//! N-Triples and N-Quads, whose lines stand alone: blocks of them are parsed on all cores, and kept in order.

use std::collections::VecDeque;
use std::sync::mpsc;
use std::thread;

use oxttl::{NQuadsParser, TriGParser};

use super::mistake::Mistake;
use super::statements::first_flaw;
use super::terms::{Terms, is_language_tag};
use super::text::Text;
use super::{Document, Loader};
use crate::error::Error;
use crate::rdf::{Quad, Term};

/// More workers would only wait for the one thread that takes the statements.
const MOST_WORKERS: usize = 4;
const BLOCKS_PER_WORKER: usize = 2;

#[derive(Default)]
struct Parsed {
    quads: Vec<Quad>,
    /// Their lines are counted from the block's start.
    mistakes: Vec<Mistake>,
    lines: usize,
}

pub(super) fn read(text: &mut Text<'_>, document: &Document<'_>, loader: &mut Loader<'_>) -> Result<(), Error> {
    let mut lines_before = 0;
    let mut take = |parsed: Parsed| {
        for mut mistake in parsed.mistakes {
            mistake.line += lines_before;
            loader.skip(&mistake, document)?;
        }
        lines_before += parsed.lines;
        loader.add(parsed.quads)
    };
    if text.is_complete() {
        return take(parse_block(text.rest(), document));
    }
    let stopped = || Error::new("the parser stopped").at(&document.name);
    thread::scope(|scope| {
        let start_worker = |_| {
            let (blocks, inbox) = mpsc::channel::<String>();
            let (outbox, results) = mpsc::channel();
            scope.spawn(move || inbox.iter().all(|block| outbox.send(parse_block(&block, document)).is_ok()));
            (blocks, results)
        };
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let workers: Vec<_> = (0..cores.min(MOST_WORKERS)).map(start_worker).collect();
        let mut under_way = VecDeque::new();
        for (blocks, results) in workers.iter().cycle() {
            let Some(block) = next_block(text).map_err(|error| document.unreadable(&error))? else { break };
            blocks.send(block).map_err(|_| stopped())?;
            under_way.push_back(results);
            if under_way.len() >= workers.len() * BLOCKS_PER_WORKER
                && let Some(oldest) = under_way.pop_front()
            {
                take(oldest.recv().map_err(|_| stopped())?)?;
            }
        }
        under_way.into_iter().try_for_each(|results| take(results.recv().map_err(|_| stopped())?))
    })
}

/// Whole lines, or `None` at the end.
fn next_block(text: &mut Text<'_>) -> std::io::Result<Option<String>> {
    loop {
        let rest = text.rest();
        let end = if text.is_complete() { Some(rest.len()) } else { rest.rfind('\n').map(|end| end + 1) };
        match end {
            Some(0) => return Ok(None),
            Some(end) => {
                let block = rest[..end].to_owned();
                text.advance(end);
                return Ok(Some(block));
            }
            None => text.extend()?,
        }
    }
}

fn parse_block(block: &str, document: &Document<'_>) -> Parsed {
    let mut parsed = Parsed::default();
    let mut parser = PlainLines { terms: Terms::keeping_labels(document), last_subject: None };
    let mut start = 0;
    for end in memchr::memchr_iter(b'\n', block.as_bytes()).chain([block.len()]) {
        let line = &block[start..end];
        start = end + 1;
        parsed.lines += 1;
        match parser.quad(line) {
            Some(quad) => parsed.quads.push(quad),
            None if line.is_empty() => {}
            None => match parse_line(line) {
                Ok(quads) => parsed.quads.extend(quads.into_iter().map(|quad| parser.terms.quad(quad))),
                Err((offset, message)) => parsed.mistakes.push(Mistake::new(line, parsed.lines, offset, message)),
            },
        }
    }
    // What follows the block's last line end is the next block's first line.
    parsed.lines -= 1;
    parsed
}

/// Any line, by the whole grammar. An error is an offset and a message.
pub(super) fn parse_line(line: &str) -> Result<Vec<oxrdf::Quad>, (usize, String)> {
    // Files that were joined end to end have byte-order marks in the middle.
    let line = line.trim_start_matches('\u{FEFF}');
    let has_triples = line.contains("<<");
    if has_triples && let Some((offset, flaw)) = first_flaw(line) {
        return Err((offset, flaw.to_owned()));
    }
    let quads = NQuadsParser::new().lenient().for_slice(line).collect::<Result<_, _>>();
    quads.or_else(|error| {
        let offset = usize::try_from(error.location().start.offset).unwrap_or_default();
        let quads = has_triples.then(|| parse_rdf_star(line)).flatten();
        quads.ok_or_else(|| (offset, error.message().replace("end of file", "end of line")))
    })
}

/// RDF-star wrote `<< s p o >>` in N-Triples and N-Quads, which RDF 1.2 keeps only in Turtle and TriG.
fn parse_rdf_star(line: &str) -> Option<Vec<oxrdf::Quad>> {
    let parse = |trig: &str| TriGParser::new().lenient().for_slice(trig).collect::<Result<Vec<_>, _>>().ok();
    parse(line).or_else(|| {
        let (triple, graph) = line.trim_end().strip_suffix('.')?.trim_end().rsplit_once([' ', '\t'])?;
        parse(&format!("{graph} {{ {triple} }}"))
    })
}

/// A short cut for lines as programs write them: no escapes, no comment, plain labels. It reads terms straight
/// from the text, several times as fast as the parser, and leaves every other line to that.
struct PlainLines<'a> {
    terms: Terms<'a>,
    last_subject: Option<(&'a str, Term)>,
}

impl<'a> PlainLines<'a> {
    fn quad(&mut self, line: &'a str) -> Option<Quad> {
        if memchr::memchr(b'\\', line.as_bytes()).is_some() {
            return None;
        }
        let (subject, rest) = self.subject(line)?;
        let (predicate, rest) = self.iri(rest)?;
        let (object, rest) = if rest.starts_with('"') { self.literal(rest)? } else { self.resource(rest)? };
        if rest.trim_ascii_end() == "." {
            return Some(Quad { subject, predicate, object, graph: None });
        }
        let (graph, rest) = self.resource(rest)?;
        (rest.trim_ascii_end() == ".").then_some(Quad { subject, predicate, object, graph: Some(graph) })
    }

    fn subject(&mut self, line: &'a str) -> Option<(Term, &'a str)> {
        if let Some((spelling, term)) = &self.last_subject
            && let Some(rest) = line.strip_prefix(spelling).filter(|rest| rest.starts_with('<'))
        {
            return Some((term.clone(), rest));
        }
        let (term, rest) = self.resource(line)?;
        self.last_subject = Some((&line[..line.len() - rest.len()], term.clone()));
        Some((term, rest))
    }

    fn resource(&mut self, text: &'a str) -> Option<(Term, &'a str)> {
        let Some(labelled) = text.strip_prefix("_:") else { return self.iri(text) };
        let (label, rest) = labelled.split_once(' ')?;
        let is_plain = !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        is_plain.then(|| (self.terms.labelled(label), rest.trim_ascii_start()))
    }

    fn iri(&mut self, text: &'a str) -> Option<(Term, &'a str)> {
        let inside = text.strip_prefix('<')?;
        let end = memchr::memchr2(b'>', b'<', inside.as_bytes())?;
        let rest = inside[end..].strip_prefix('>')?;
        Some((self.terms.iri(&inside[..end]), rest.trim_ascii_start()))
    }

    fn literal(&mut self, text: &'a str) -> Option<(Term, &'a str)> {
        let (value, rest) = text.strip_prefix('"')?.split_once('"')?;
        if let Some(typed) = rest.strip_prefix("^^") {
            let (datatype, rest) = self.iri(typed)?;
            return Some((Term::typed(value, datatype), rest));
        }
        let Some(tagged) = rest.strip_prefix('@') else { return Some((Term::string(value), rest.trim_ascii_start())) };
        let (tag, rest) = tagged.split_once(' ').filter(|(tag, _)| is_language_tag(tag))?;
        Some((Term::tagged(value, tag), rest.trim_ascii_start()))
    }
}
