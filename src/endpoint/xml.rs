//! Reads SPARQL results in XML, straight into rows.

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::failure::Failure;
use super::results::Decoder;
use crate::rdf::Term;
use crate::store::Rows;

/// `None` for a document that holds no results, such as a page of HTML.
pub(super) fn rows(text: &str, decoder: &mut Decoder) -> Result<Option<Rows>, Failure> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut rows: Option<Rows> = None;
    let mut column = None;
    let mut depth = 0_usize;
    loop {
        match reader.read_event()? {
            Event::Start(tag) => match (depth, tag.local_name().as_ref()) {
                (0, name) if name != b"sparql" => return Ok(None),
                (4, name) if name != b"unbound" => match (column, rows.as_mut().and_then(|rows| rows.last_mut())) {
                    (Some(column), Some(row)) => row[column] = Some(term(&tag, &mut reader, column, 0, decoder)?),
                    _ => _ = reader.read_to_end(tag.name())?,
                },
                (_, name) => {
                    match name {
                        b"results" => rows = Some(rows.unwrap_or_default()),
                        b"result" => rows.get_or_insert_default().push(decoder.empty_row()),
                        b"binding" => column = attribute(&tag, "name")?.and_then(|name| decoder.column(&name)),
                        _ => {}
                    }
                    depth += 1;
                }
            },
            Event::End(_) => depth = depth.saturating_sub(1),
            Event::Text(stray) if !stray.trim_ascii().is_empty() => return Err(invalid("stray text")),
            Event::Eof if depth == 0 => return Ok(rows),
            Event::Eof => return Err(cut_short()),
            _ => {}
        }
    }
}

/// Reads the term that `tag` starts, to its end. `depth` counts the triple terms around it.
fn term(
    tag: &BytesStart<'_>,
    reader: &mut Reader<&[u8]>,
    column: usize,
    depth: usize,
    decoder: &mut Decoder,
) -> Result<Term, Failure> {
    match tag.local_name().as_ref() {
        b"uri" => Ok(decoder.iri(column, content(reader)?.trim())),
        b"bnode" => Ok(decoder.blank(content(reader)?.trim())),
        b"literal" => {
            let (language, datatype) = (attribute(tag, "xml:lang")?, attribute(tag, "datatype")?);
            let direction = attribute(tag, "its:dir")?.map(|direction| format!("--{direction}")).unwrap_or_default();
            let language = language.map(|language| language + &direction);
            Ok(decoder.literal(&content(reader)?, language.as_deref(), datatype.as_deref()))
        }
        b"triple" if depth < Term::DEEPEST_TRIPLE => {
            let mut parts = Vec::new();
            loop {
                match reader.read_event()? {
                    Event::Start(part)
                        if !matches!(part.local_name().as_ref(), b"subject" | b"predicate" | b"object") =>
                    {
                        parts.push(term(&part, reader, column, depth + 1, decoder)?);
                    }
                    Event::End(end) if end.local_name().as_ref() == b"triple" => break,
                    Event::Eof => return Err(cut_short()),
                    _ => {}
                }
            }
            parts.try_into().ok().and_then(Term::triple).ok_or_else(|| invalid("a malformed triple term"))
        }
        _ => Err(invalid("a term of an unknown type")),
    }
}

/// The text up to the end of the current element.
fn content(reader: &mut Reader<&[u8]>) -> Result<String, Failure> {
    let mut content = String::new();
    loop {
        match reader.read_event()? {
            Event::Text(text) => content.push_str(&text.unescape()?),
            Event::CData(text) => content.push_str(&String::from_utf8_lossy(&text)),
            Event::End(_) => return Ok(content),
            Event::Start(_) => return Err(invalid("an element inside a term")),
            Event::Eof => return Err(cut_short()),
            _ => {}
        }
    }
}

fn attribute(tag: &BytesStart<'_>, name: &str) -> Result<Option<String>, quick_xml::Error> {
    tag.try_get_attribute(name)?.map(|attribute| Ok(attribute.unescape_value()?.into_owned())).transpose()
}

fn cut_short() -> Failure {
    Failure::Broken("its XML stops half-way".into())
}

fn invalid(cause: impl std::fmt::Display) -> Failure {
    Failure::Lasting(format!("its results are not valid XML results: {cause}"))
}

impl From<quick_xml::Error> for Failure {
    fn from(error: quick_xml::Error) -> Self {
        if matches!(error, quick_xml::Error::Syntax(_)) { cut_short() } else { invalid(error) }
    }
}
