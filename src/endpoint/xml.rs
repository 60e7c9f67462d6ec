//! Reads SPARQL results in XML, straight into rows.

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::failure::Failure;
use super::results::Decoder;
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
                (4, kind @ (b"uri" | b"bnode" | b"literal")) => {
                    let text = content(&mut reader)?;
                    let (Some(column), Some(row)) = (column, rows.as_mut().and_then(|rows| rows.last_mut())) else {
                        continue;
                    };
                    row[column] = Some(match kind {
                        b"uri" => decoder.iri(column, text.trim()),
                        b"bnode" => decoder.blank(text.trim()),
                        _ => {
                            let (language, datatype) = (attribute(&tag, "xml:lang")?, attribute(&tag, "datatype")?);
                            decoder.literal(&text, language.as_deref(), datatype.as_deref())
                        }
                    });
                }
                (4, name) if name != b"unbound" => return Err(invalid("a term of an unknown type")),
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
