//! Finds where a statement of Turtle, TriG or N3 ends, without parsing it.
//!
//! The parser is handed one statement at a time, so that a bad one can be dropped whole. It runs in its lenient
//! mode, to keep malformed IRIs; what that mode would let through, such as a missing quote, is caught here.

use memchr::{memchr2, memchr3};

use super::DEEPEST_NESTING;
use crate::rdf::Term;

pub(super) const TRIPLES_TOO_DEEP: &str = "triple terms are nested over 32 deep, which is the limit";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Dot,
    GraphOpens,
    GraphCloses,
    EndOfFile,
    TooDeep,
}

#[derive(Debug)]
pub(super) struct Statement {
    pub length: usize,
    pub ending: Ending,
    /// The first one that was seen, with its offset.
    pub flaw: Option<(usize, &'static str)>,
}

/// The length of the white space and whole comments at the start.
pub(super) fn blank_length(text: &str) -> usize {
    let mut rest = text;
    loop {
        // Files that were joined end to end have byte-order marks in the middle.
        rest = rest.trim_ascii_start().trim_start_matches('\u{FEFF}').trim_ascii_start();
        match rest.strip_prefix('#').and_then(|comment| comment.split_once(['\n', '\r'])) {
            Some((_, after)) => rest = after,
            None => return text.len() - rest.len(),
        }
    }
}

/// The statement at the start of `text`; `None` if more text is needed to tell.
pub(super) fn first_statement(text: &str, is_n3: bool, is_complete: bool) -> Option<Statement> {
    let bytes = text.as_bytes();
    let (mut at, mut depth, mut formulas, mut triples) = (0, 0_usize, 0_usize, 0_usize);
    let mut flaw = None;
    // A token is told from its first three bytes.
    let reach = if is_complete { bytes.len() } else { bytes.len().saturating_sub(2) };
    while at < reach {
        let start = at;
        at += 1;
        let ends = move |ending| Some(Statement { length: start + 1, ending, flaw });
        let mut token = |end: Option<usize>, complaint| {
            end.unwrap_or_else(|| {
                flaw.get_or_insert((start, complaint));
                end_of_broken_line(bytes, start)
            })
        };
        match &bytes[start..] {
            [b'#', comment @ ..] => at = memchr2(b'\n', b'\r', comment).map_or(bytes.len(), |end| at + end),
            [b'\\', ..] => at += 1,
            [b'<', b'=' | b'-', b' ' | b'\t' | b'\n' | b'{', ..] if is_n3 => {}
            [b'<', b'<', ..] => {
                (at, triples) = (at + 1, triples + 1);
                if triples > Term::DEEPEST_TRIPLE {
                    flaw.get_or_insert((start, TRIPLES_TOO_DEEP));
                }
            }
            [b'>', b'>', ..] => (at, triples) = (at + 1, triples.saturating_sub(1)),
            // These enclose an annotation, and not a graph.
            [b'{', b'|', ..] | [b'|', b'}', ..] => at += 1,
            [b'<', iri @ ..] => {
                let end = memchr2(b'>', b'\n', iri).filter(|&end| iri[end] == b'>');
                if end.is_none() && !is_complete && !iri.contains(&b'\n') {
                    return None;
                }
                at = token(end.map(|end| at + end + 1), "this IRI has no closing >");
            }
            [b'"' | b'\'', ..] => match string_length(&bytes[start..]) {
                Err(Unclosed::SoFar) if !is_complete => return None,
                length => at = token(length.ok().map(|length| start + length), "this string has no closing quote"),
            },
            [b'{', ..] if !is_n3 => return ends(Ending::GraphOpens),
            [b'}', ..] if !is_n3 => return ends(Ending::GraphCloses),
            [opening @ (b'[' | b'(' | b'{'), ..] => {
                formulas += usize::from(*opening == b'{');
                depth += 1;
                if depth > DEEPEST_NESTING {
                    return ends(Ending::TooDeep);
                }
            }
            [closing @ (b']' | b')' | b'}'), ..] => {
                formulas = formulas.saturating_sub(usize::from(*closing == b'}'));
                depth = depth.saturating_sub(1);
            }
            [b'.', b' ' | b'\t' | b'\n' | b'\r' | b'#' | b'<' | b'@', ..] if formulas == 0 => return ends(Ending::Dot),
            _ => {}
        }
    }
    is_complete.then_some(Statement { length: bytes.len(), ending: Ending::EndOfFile, flaw })
}

/// The first flaw in any statement of a whole text, with its offset.
pub(super) fn first_flaw(text: &str) -> Option<(usize, &'static str)> {
    let mut start = 0;
    loop {
        let statement = first_statement(&text[start..], false, true)?;
        if statement.flaw.is_some() || statement.ending == Ending::EndOfFile {
            return statement.flaw.map(|(offset, flaw)| (start + offset, flaw));
        }
        start += statement.length;
    }
}

enum Unclosed {
    OnItsLine,
    SoFar,
}

/// The length of the string at the start, with its quotes.
fn string_length(bytes: &[u8]) -> Result<usize, Unclosed> {
    let quote = bytes[0];
    let delimiter = &[quote; 3][..if bytes.starts_with(&[quote; 3]) { 3 } else { 1 }];
    let mut at = delimiter.len();
    loop {
        at += bytes.get(at..).and_then(|rest| memchr3(quote, b'\\', b'\n', rest)).ok_or(Unclosed::SoFar)?;
        match bytes[at] {
            b'\\' => at += 2,
            b'\n' if delimiter.len() == 1 => return Err(Unclosed::OnItsLine),
            _ if bytes[at..].starts_with(delimiter) => return Ok(at + delimiter.len()),
            _ => at += 1,
        }
    }
}

/// Where to go on after a token that was never closed: at the dot that ends its line, if there is one.
fn end_of_broken_line(bytes: &[u8], start: usize) -> usize {
    let line = bytes[start..].split(|&byte| byte == b'\n').next().unwrap_or_default().trim_ascii_end();
    start + line.strip_suffix(b".").unwrap_or(line).len()
}
