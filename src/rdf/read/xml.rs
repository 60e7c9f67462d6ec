//! RDF/XML, one child of `rdf:RDF` at a time.
//!
//! The RDF parser is not handed the file itself. It would take a file that is cut short, expand entities without
//! bound, and refuse text that a comment or a CDATA section divides. So the XML is first made plain here.

use std::borrow::Cow;

use oxrdfxml::RdfXmlParser;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use quick_xml::escape::{escape, partial_escape};
use quick_xml::events::{BytesStart, Event};

use super::entities::{Entities, declarations};
use super::sniff::OTHER_XML;
use super::statements::TRIPLES_TOO_DEEP;
use super::terms::Terms;
use super::text::{Text, unix_line_ends};
use super::wrapper::Wrapper;
use super::{BATCH, DEEPEST_NESTING, Document, Loader};
use crate::error::Error;
use crate::rdf::vocab::rdf;
use crate::rdf::{Prefixes, Term};

/// Early RDF/XML wrote these attributes with no prefix, which the specification still allows and the parser does not.
const UNQUALIFIED: [&str; 5] = ["ID", "about", "resource", "parseType", "type"];

/// Starts the XML name that stands in for a statement's `rdf:ID` which is none.
const ENCODED_ID: &str = "shapegate-encoded-id-";

/// With `is_wrapped`, only what stands in an `rdf:RDF` is RDF.
pub(super) fn read(
    text: &mut Text<'_>,
    is_wrapped: bool,
    document: &Document<'_>,
    loader: &mut Loader<'_>,
) -> Result<(), Error> {
    let mut plain = PlainXml { bases: vec![Some(document.base.as_str().to_owned())], ..PlainXml::default() };
    let prolog = declarations(text.rest()).unwrap_or_default();
    plain.entities.allow_for(prolog.end);
    let declared = plain.entities.declare(&text.rest()[prolog.clone()]);
    declared.map_err(|message| text.mistake(prolog.start, message).in_file(&document.name))?;
    text.advance(prolog.end);
    let mut reader = quick_xml::Reader::from_reader(text);
    reader.config_mut().expand_empty_elements = true;
    let mut terms = Terms::numbering(document);
    let (mut buffer, mut batch) = (Vec::new(), Vec::new());
    let mut wrapper = Wrapper::default();
    let not_rdf = || Error::new(format!("cannot be read as RDF: it is {OTHER_XML}")).at(&document.name);
    loop {
        buffer.clear();
        // The reader takes a tag's `<` along with the text before it.
        let offset = prolog.end + usize::try_from(reader.buffer_position()).unwrap_or_default();
        let taken = match reader.read_event_into(&mut buffer) {
            Ok(Event::Eof) if is_wrapped && !wrapper.has_rdf => return Err(not_rdf()),
            Ok(Event::Eof) if plain.bases.len() == 1 && wrapper.is_closed() => return loader.add(batch),
            Ok(event) if is_wrapped && plain.bases.len() == 1 => {
                terms.forget_labels();
                let of_rdf = wrapper.take(event);
                of_rdf
                    .and_then(|event| event.map_or(Ok(false), |event| plain.take(event, offset, &mut loader.prefixes)))
            }
            Ok(event) => plain.take(event, offset, &mut loader.prefixes),
            Err(quick_xml::Error::Io(error)) => return Err(document.unreadable(&error)),
            Err(error) => Err(error.to_string()),
        };
        // Past a mistake in the XML itself nothing can be read, so it is never skipped.
        if taken.map_err(|message| reader.get_ref().mistake(offset, message).in_file(&document.name))? {
            match plain.parse() {
                Ok(triples) => batch.extend(
                    triples.into_iter().map(|triple| terms.quad(triple.in_graph(oxrdf::GraphName::DefaultGraph))),
                ),
                Err((offset, message)) => loader.skip(&reader.get_ref().mistake(offset, message), document)?,
            }
            reader.get_mut().advance(0);
        }
        if batch.len() >= BATCH {
            terms.end_batch();
            loader.add(std::mem::take(&mut batch))?;
        }
    }
}

/// Gathers XML with no entities, comments or CDATA sections.
#[derive(Default)]
struct PlainXml {
    /// The start tag of `rdf:RDF`, then the child that is being read.
    xml: String,
    /// The length of that start tag; 0 where the root is a node element itself.
    root_length: usize,
    /// Pairs of an offset in `xml` and the offset in the file that it came from.
    origins: Vec<(usize, usize)>,
    /// The base IRI outside the root, and then inside each open element that sets one.
    bases: Vec<Option<String>>,
    /// Inside an XML literal, the length of `bases` outside the element that holds it.
    literal_depth: Option<usize>,
    /// The same for each open triple term.
    triple_depths: Vec<usize>,
    /// For each open element, whether its children are property elements.
    holds_properties: Vec<bool>,
    /// Those that were declared for RDF's own namespace, each with its colon.
    rdf_prefixes: foldhash::HashSet<String>,
    entities: Entities,
}

impl PlainXml {
    /// Returns whether a node element is now whole. An error is a message.
    fn take(&mut self, event: Event<'_>, offset: usize, prefixes: &mut Prefixes) -> Result<bool, String> {
        self.entities.allow_for(offset);
        let mut origin = offset;
        if let Event::Text(text) = &event {
            origin += text.len() - text.trim_ascii_start().len();
        }
        self.origins.push((self.xml.len(), origin));
        match event {
            Event::Start(tag) => self.start(&tag, prefixes)?,
            Event::End(tag) => {
                self.bases.pop();
                self.holds_properties.pop();
                self.literal_depth.take_if(|depth| *depth == self.bases.len());
                self.triple_depths.pop_if(|depth| *depth == self.bases.len());
                if self.bases.len() == 1 && self.root_length > 0 {
                    // What is left is the root's own tag and text, which may be mistaken too.
                    self.root_length = 0;
                }
                self.xml.extend(["</", &utf8(&tag), ">"]);
                return Ok(self.bases.len() == 1 + usize::from(self.root_length > 0));
            }
            Event::Text(text) => self.xml.push_str(&partial_escape(self.entities.expand(&lines(&text))?)),
            Event::CData(text) => self.xml.push_str(&partial_escape(lines(&text))),
            Event::DocType(declarations) => self.entities.declare(&utf8(&declarations))?,
            Event::Eof => return Err("the file ends before all its elements are closed".to_owned()),
            Event::Empty(_) | Event::Comment(_) | Event::Decl(_) | Event::PI(_) => {}
        }
        Ok(false)
    }

    fn start(&mut self, tag: &BytesStart<'_>, prefixes: &mut Prefixes) -> Result<(), String> {
        if self.bases.len() > DEEPEST_NESTING {
            return Err(format!("elements are nested over {DEEPEST_NESTING} deep, which is the limit"));
        }
        let is_rdf = self.literal_depth.is_none();
        let is_root = self.bases.len() == 1 && tag.local_name().as_ref() == b"RDF";
        let is_property = self.holds_properties.last() == Some(&true);
        let (mut base, mut holds_properties) = (None, !is_root && !is_property);
        self.xml.extend(["<", &utf8(tag.name().as_ref())]);
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(|error| format!("a malformed attribute: {error}"))?;
            let (mut name, raw) = (utf8(attribute.key.as_ref()), lines(&attribute.value));
            // XML reads a line end or a tab in an attribute as a space.
            let raw = if raw.contains(['\n', '\t']) { raw.replace(['\n', '\t'], " ").into() } else { raw };
            let mut value = self.entities.expand(&raw)?;
            if is_rdf && name == "xml:base" {
                let outer = self.bases.iter().rev().flatten().next().map_or("", String::as_str);
                value = base
                    .insert(oxiri::Iri::parse_unchecked(outer).resolve_unchecked(&value).into_inner())
                    .clone()
                    .into();
            } else if let Some(prefix) = name.strip_prefix("xmlns:").or((name == "xmlns").then_some("")) {
                prefixes.push(prefix, value.as_ref());
                self.rdf_prefixes.extend((value == rdf::NS).then(|| format!("{prefix}:")));
            }
            // The parser refuses an ID that is no XML name, such as a UUID.
            if let Some(prefix) = name.strip_suffix("ID").filter(|_| is_rdf && !is_xml_name(&value))
                && (prefix.is_empty() || prefix == "rdf:" || self.rdf_prefixes.contains(prefix))
            {
                if is_property {
                    value = encoded(ENCODED_ID, &value).into();
                } else {
                    (name, value) = (format!("{prefix}about").into(), format!("#{value}").into());
                }
            }
            if is_rdf && UNQUALIFIED.contains(&name.as_ref()) {
                self.xml.extend([" xmlns:rdf-", &name, "=\"", rdf::NS, "\""]);
                name = format!("rdf-{name}:{name}").into();
            }
            holds_properties |= name.ends_with(":parseType") && value == "Resource";
            if is_rdf && name.ends_with(":parseType") && !matches!(value.as_ref(), "Resource" | "Collection" | "Triple")
            {
                self.literal_depth = Some(self.bases.len());
            }
            if is_rdf && name.ends_with(":parseType") && value == "Triple" {
                // Where no version is declared, the parser leaves a triple term out in silence.
                if !tag.attributes().flatten().any(|other| other.key.as_ref().ends_with(b":version")) {
                    self.xml.extend([" xmlns:rdf-version=\"", rdf::NS, "\" rdf-version:version=\"1.2\""]);
                }
                self.triple_depths.push(self.bases.len());
                if self.triple_depths.len() > Term::DEEPEST_TRIPLE {
                    return Err(TRIPLES_TOO_DEEP.to_owned());
                }
            }
            // The parser wants a node ID to be an XML name, and many files number theirs.
            if is_rdf && (name.ends_with(":nodeID") || name.ends_with(":annotationNodeID")) {
                value = encoded("n", &value).into();
            }
            self.xml.extend([" ", &name, "=\"", &escape(value), "\""]);
        }
        self.xml.push('>');
        if is_root {
            self.root_length = self.xml.len();
        }
        self.bases.push(base);
        self.holds_properties.push(holds_properties);
        Ok(())
    }

    /// Parses the node element that was gathered, and forgets it. An error is an offset in the file and a message.
    fn parse(&mut self) -> Result<Vec<oxrdf::Triple>, (usize, String)> {
        let parser = RdfXmlParser::new().lenient();
        let base = self.bases.first().cloned().flatten().unwrap_or_default();
        let mut parser = parser.clone().with_base_iri(base).unwrap_or(parser).for_slice(&self.xml);
        let mut triples = Vec::new();
        let outcome = loop {
            match parser.next() {
                None => break Ok(triples),
                Some(Ok(triple)) => triples.push(with_decoded_id(triple)),
                // An empty XML literal is legal, and says nothing.
                Some(Err(error)) if error.to_string().starts_with("No value found for rdf:XMLLiteral") => {}
                Some(Err(error)) => {
                    let end = usize::try_from(parser.buffer_position()).unwrap_or_default();
                    let origin = self.origins.iter().rfind(|(start, _)| *start < end).map(|(_, origin)| *origin);
                    break Err((origin.unwrap_or_default(), error.to_string()));
                }
            }
        };
        self.xml.truncate(self.root_length);
        self.origins.retain(|(start, _)| *start < self.root_length);
        outcome
    }
}

/// An XML name for any text.
fn encoded(start: &str, text: &str) -> String {
    format!("{start}{}", percent_encode(text.as_bytes(), NON_ALPHANUMERIC)).replace('%', "_")
}

/// The ID of a statement occurs only as the subject of those that reify it.
fn with_decoded_id(mut triple: oxrdf::Triple) -> oxrdf::Triple {
    if let oxrdf::NamedOrBlankNode::NamedNode(subject) = &triple.subject
        && let Some((base, fragment)) = subject.as_str().rsplit_once('#')
        && let Some(id) = fragment.strip_prefix(ENCODED_ID)
    {
        let iri = format!("{base}#{}", percent_decode_str(&id.replace('_', "%")).decode_utf8_lossy());
        triple.subject = oxrdf::NamedNode::new_unchecked(iri).into();
    }
    triple
}

fn is_xml_name(text: &str) -> bool {
    text.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.') || !c.is_ascii())
}

fn utf8(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
}

/// XML reads every kind of line end as `\n`, also in a file that mixes them.
fn lines(bytes: &[u8]) -> Cow<'_, str> {
    if bytes.contains(&b'\r') { unix_line_ends(&utf8(bytes)).into() } else { utf8(bytes) }
}
