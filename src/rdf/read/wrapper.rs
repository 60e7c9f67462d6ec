//! Finds each `rdf:RDF` inside other XML, such as XMP, SVG or an OAI-PMH response.

use quick_xml::events::{BytesStart, Event};

use super::DEEPEST_NESTING;

/// The elements that are open around the RDF.
#[derive(Default)]
pub(super) struct Wrapper {
    /// For each, the names and raw values of the attributes that hold for all inside it.
    open: Vec<Vec<(Vec<u8>, Vec<u8>)>>,
    pub has_rdf: bool,
}

impl Wrapper {
    pub(super) fn is_closed(&self) -> bool {
        self.open.is_empty()
    }

    /// Takes an event outside `rdf:RDF`, and gives it back if it is for the reader of RDF. An error is a message.
    pub(super) fn take<'e>(&mut self, event: Event<'e>) -> Result<Option<Event<'e>>, String> {
        match event {
            Event::Start(mut tag) if tag.local_name().as_ref() == b"RDF" => {
                let mut names: foldhash::HashSet<Vec<u8>> = inherited(&tag).into_iter().map(|(name, _)| name).collect();
                for (name, value) in self.open.iter().rev().flatten().filter(|(name, _)| names.insert(name.clone())) {
                    let value = String::from_utf8_lossy(value).replace('"', "&quot;");
                    tag.push_attribute((name.as_slice(), value.as_bytes()));
                }
                self.has_rdf = true;
                return Ok(Some(Event::Start(tag)));
            }
            Event::Start(_) if self.open.len() >= DEEPEST_NESTING => {
                return Err(format!("elements are nested over {DEEPEST_NESTING} deep, which is the limit"));
            }
            Event::Start(tag) => self.open.push(inherited(&tag)),
            Event::End(_) => drop(self.open.pop()),
            Event::DocType(_) | Event::Eof => return Ok(Some(event)),
            _ => {}
        }
        Ok(None)
    }
}

fn inherited(tag: &BytesStart<'_>) -> Vec<(Vec<u8>, Vec<u8>)> {
    let is_inherited = |name: &[u8]| name.starts_with(b"xmlns") || name == b"xml:lang" || name == b"xml:base";
    let attributes = tag.attributes().map_while(Result::ok).filter(|attribute| is_inherited(attribute.key.as_ref()));
    attributes.map(|attribute| (attribute.key.as_ref().to_owned(), attribute.value.into_owned())).collect()
}
