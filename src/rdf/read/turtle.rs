//! Turtle, TriG and N3, a statement at a time.

use std::fmt::Write;
use std::sync::LazyLock;

use oxrdf::{GraphName, NamedOrBlankNode};
use oxttl::n3::{LowLevelN3Parser, N3Quad, N3Term};
use oxttl::trig::LowLevelTriGParser;
use oxttl::{N3Parser, TriGParser, TurtleSyntaxError};
use regex::Regex;

use super::statements::{Ending, Statement, TRIPLES_TOO_DEEP, blank_length, first_statement};
use super::terms::Terms;
use super::text::Text;
use super::{BATCH, DEEPEST_NESTING, Document, Loader};
use crate::error::Error;
use crate::rdf::Prefixes;

/// Where in a TriG document a statement stands.
enum Block {
    Outside,
    /// With the text that opened it.
    Graph(String),
    /// Its name could not be read, so its statements have nowhere to go.
    Broken,
}

impl Block {
    fn opening(&self) -> &str {
        if let Self::Graph(opening) = self { opening } else { "" }
    }
}

pub(super) fn read(
    text: &mut Text<'_>,
    is_n3: bool,
    document: &Document<'_>,
    loader: &mut Loader<'_>,
) -> Result<(), Error> {
    let mut parser = Parser::new(is_n3, &format!("@base <{}> .", document.base));
    let mut terms = Terms::numbering(document);
    let mut batch = Vec::new();
    let mut block = Block::Outside;
    loop {
        text.advance(blank_length(text.rest()));
        let Some(statement) = first_statement(text.rest(), is_n3, text.is_complete()) else {
            text.extend().map_err(|error| document.unreadable(&error))?;
            continue;
        };
        let (start, mut length, mut ending) = (text.position(), statement.length, statement.ending);
        if ending == Ending::TooDeep {
            let message = format!("brackets are nested over {DEEPEST_NESTING} deep, which is the limit");
            return Err(text.mistake(start + length - 1, message).in_file(&document.name));
        }
        let source = &text.rest()[..length];
        let parsed = match (statement.flaw, &block) {
            (Some((offset, TRIPLES_TOO_DEEP)), _) if is_n3 => Err((offset, TRIPLES_TOO_DEEP.to_owned())),
            // The parser still sees the text before the flaw, which may hold directives, or an earlier mistake.
            (Some((offset, message)), _) => {
                parser.parse(&source[..offset], false).and(Err((offset, message.to_owned())))
            }
            (None, Block::Broken) if source == "}" => Ok(Vec::new()),
            (None, Block::Broken) => Err((0, "the name of its graph could not be read".to_owned())),
            (None, _) => parser.parse_statement(source, ending == Ending::EndOfFile),
        };
        parser.note_prefixes(source, &mut loader.prefixes);

        let is_good = parsed.is_ok();
        match parsed {
            Ok(quads) => batch.extend(quads.into_iter().map(|quad| terms.quad(quad))),
            Err((offset, message)) => {
                // A forgotten dot joins two statements, of which only the first is bad.
                if let Some((first, second)) = source.split_at_checked(offset)
                    && first.trim_end_matches([' ', '\t']).ends_with('\n')
                    && second.len() > 1
                    && parser.restarted(block.opening()).parse(second, false).is_ok()
                {
                    (length, ending) = (offset, Ending::Dot);
                }
                loader.skip(&text.mistake(start + offset, message), document)?;
            }
        }
        if std::mem::take(&mut parser.has_dropped_logic) {
            document.notices.add("N3 formulas and variables are not RDF, and were left out", &document.name);
        }
        match (ending, &block) {
            (Ending::EndOfFile, _) => return loader.add(batch),
            (Ending::GraphOpens, _) if is_good => block = Block::Graph(source.to_owned()),
            (Ending::GraphOpens, _) => block = Block::Broken,
            (Ending::GraphCloses, _) => block = Block::Outside,
            _ => {}
        }
        if !is_good {
            parser = parser.restarted(block.opening());
        }
        text.advance(length);
        if batch.len() >= BATCH {
            terms.end_batch();
            loader.add(std::mem::take(&mut batch))?;
        }
    }
}

/// Whether a text starts with a whole statement or directive of Turtle or TriG.
pub(super) fn starts_well(mut text: &str) -> bool {
    let mut parser = Parser::new(false, "");
    while let Some(Statement { length, ending, flaw: None }) = first_statement(text, false, true) {
        let (source, rest) = text.split_at(length);
        if ending == Ending::TooDeep || parser.parse(source, ending == Ending::EndOfFile).is_err() {
            return false;
        }
        // A brace alone proves nothing: GraphQL starts with one too.
        if ending != Ending::GraphOpens {
            return true;
        }
        text = rest;
    }
    false
}

struct Parser {
    syntax: Syntax,
    /// The number of bytes that it was given.
    fed: u64,
    has_dropped_logic: bool,
}

enum Syntax {
    /// Turtle is a part of TriG.
    TriG(LowLevelTriGParser),
    N3(LowLevelN3Parser),
}

impl Parser {
    /// The preamble is text because only then are malformed IRIs taken, as they were in the file.
    fn new(is_n3: bool, preamble: &str) -> Self {
        let syntax = if is_n3 {
            Syntax::N3(N3Parser::new().lenient().low_level())
        } else {
            Syntax::TriG(TriGParser::new().lenient().low_level())
        };
        let mut parser = Self { syntax, fed: 0, has_dropped_logic: false };
        let _ = parser.parse(preamble, false);
        parser
    }

    /// A parser with the same base and prefixes that has seen no mistake, inside the graph that `opening` opens.
    fn restarted(&self, opening: &str) -> Self {
        Self::new(matches!(self.syntax, Syntax::N3(_)), &(self.preamble() + opening))
    }

    fn preamble(&self) -> String {
        let base = match &self.syntax {
            Syntax::TriG(parser) => parser.base_iri(),
            Syntax::N3(parser) => parser.base_iri(),
        };
        let mut preamble = format!("@base <{}> .", base.unwrap_or_default());
        for (prefix, namespace) in self.prefixes() {
            let _ = write!(preamble, "@prefix {prefix}: <{namespace}> .");
        }
        preamble
    }

    fn prefixes(&self) -> Box<dyn Iterator<Item = (&str, &str)> + '_> {
        match &self.syntax {
            Syntax::TriG(parser) => Box::new(parser.prefixes()),
            Syntax::N3(parser) => Box::new(parser.prefixes()),
        }
    }

    /// The parser keeps only each prefix's last meaning, and in no order, so it is asked after each declaration.
    fn note_prefixes(&self, statement: &str, prefixes: &mut Prefixes) {
        static DECLARATION: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r"(?i-u:prefix\s+)([^ \t\n:]*):").expect("a constant pattern"));
        if statement.starts_with(['@', 'P', 'p', 'B', 'b', 'V', 'v']) {
            for declared in DECLARATION.captures_iter(statement) {
                if let Some((prefix, namespace)) = self.prefixes().find(|(prefix, _)| *prefix == &declared[1]) {
                    prefixes.push(prefix, namespace);
                }
            }
        }
    }

    /// As [`Self::parse`]. Files named `.n3` are mostly Turtle, whose syntax for RDF 1.2 the N3 parser lacks.
    fn parse_statement(&mut self, source: &str, is_last: bool) -> Result<Vec<oxrdf::Quad>, (usize, String)> {
        self.parse(source, is_last).or_else(|mistake| {
            if matches!(self.syntax, Syntax::TriG(_)) {
                return Err(mistake);
            }
            let mut turtle = Self::new(false, &self.preamble());
            let quads = turtle.parse(source, true).ok();
            let quads = quads.filter(|quads| quads.iter().all(|quad| quad.graph_name.is_default_graph()));
            quads.inspect(|_| *self = Self::new(true, &turtle.preamble())).ok_or(mistake)
        })
    }

    /// The statements in `source`. An error is an offset in it and a message.
    fn parse(&mut self, source: &str, is_last: bool) -> Result<Vec<oxrdf::Quad>, (usize, String)> {
        // The lexer looks up to two bytes ahead before it gives a token.
        const PADDING: &[u8] = b"\n ";
        let start = self.fed;
        self.fed += (source.len() + PADDING.len()) as u64;
        let quads = match &mut self.syntax {
            Syntax::TriG(parser) => {
                parser.extend_from_slice(source.as_bytes());
                parser.extend_from_slice(PADDING);
                if is_last {
                    parser.end();
                }
                std::iter::from_fn(|| parser.parse_next()).collect()
            }
            Syntax::N3(parser) => {
                // The lenient lexer takes `<=` for the start of an IRI. A rule is left out whichever way it points.
                static BACKWARD_RULE: LazyLock<Regex> =
                    LazyLock::new(|| Regex::new(r"(\}\s*)<=").expect("a constant pattern"));
                parser.extend_from_slice(BACKWARD_RULE.replace_all(source, "${1}=>").as_bytes());
                parser.extend_from_slice(PADDING);
                if is_last {
                    parser.end();
                }
                std::iter::from_fn(|| parser.parse_next()).collect::<Result<Vec<_>, _>>().map(|all| {
                    let count = all.len();
                    let facts = facts(all);
                    self.has_dropped_logic |= facts.len() < count;
                    facts
                })
            }
        };
        quads.map_err(|error: TurtleSyntaxError| {
            let offset = usize::try_from(error.location().start.offset.saturating_sub(start)).unwrap_or_default();
            (offset.min(source.len()), error.message().to_owned())
        })
    }
}

/// What an N3 statement asserts in plain RDF: nothing inside a formula, about one, or with a variable.
fn facts(quads: Vec<N3Quad>) -> Vec<oxrdf::Quad> {
    let formulas: foldhash::HashSet<GraphName> = quads.iter().map(|quad| quad.graph_name.clone()).collect();
    let resource = |term: N3Term| match term {
        N3Term::NamedNode(node) => Some(NamedOrBlankNode::from(node)),
        N3Term::BlankNode(node) if !formulas.contains(&node.clone().into()) => Some(node.into()),
        _ => None,
    };
    let fact = |quad: N3Quad| {
        let N3Term::NamedNode(predicate) = quad.predicate else { return None };
        let object: oxrdf::Term = match quad.object {
            N3Term::Literal(literal) => literal.into(),
            other => resource(other)?.into(),
        };
        Some(oxrdf::Quad::new(resource(quad.subject)?, predicate, object, GraphName::DefaultGraph))
    };
    quads.into_iter().filter(|quad| quad.graph_name.is_default_graph()).filter_map(fact).collect()
}
