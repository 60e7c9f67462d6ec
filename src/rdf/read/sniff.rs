//! Tells what a file holds from how it starts. Its name only settles what the content leaves open.

use std::sync::LazyLock;

use quick_xml::events::Event;
use regex::Regex;

use super::entities::declarations;
use super::lines::parse_line;
use super::statements::blank_length;
use super::turtle::starts_well;
use crate::rdf::vocab::rdf;

/// How many lines must be N-Triples for a file to be taken as that. Later ones need only start and end as such lines do.
const LINES_TRIED: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    /// N-Triples or N-Quads.
    Lines,
    /// Turtle or TriG.
    Turtle,
    N3,
    RdfXml,
    /// Its root is no RDF, but it may hold `rdf:RDF` somewhere inside.
    OtherXml,
    /// XML with no `rdf:RDF`, whose root shows no sign of RDF, and may be a node element all the same.
    BareXmlNode,
    Json,
    Sdl,
    /// What people hand over in the belief that it is RDF: what it is, and what to do about it.
    Mistaken(&'static str, &'static str),
    /// Anything else, and what it is.
    Other(&'static str),
}

/// What the ending of a name suggests, whatever its case and with or without that of a compression.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Suffix {
    Lines,
    N3,
    OtherRdf,
    Sdl,
    /// Languages that start as Turtle does, and pages and logs that may quote it.
    NoRdf,
    Unknown,
}

impl Suffix {
    pub(super) fn of(name: &str) -> Self {
        let name = name.to_lowercase();
        let unpacked = [".gz", ".bz2", ".xz", ".zst"]
            .into_iter()
            .fold(name.as_str(), |name, ending| name.trim_end_matches(ending));
        match unpacked.rsplit_once('.').map_or("", |(_, ending)| ending) {
            "nt" | "nq" | "ntriples" | "nquads" => Self::Lines,
            "n3" => Self::N3,
            "ttl" | "turtle" | "trig" | "rdf" | "rdfs" | "owl" | "shacl" | "jsonld" | "json-ld" | "ndjsonld" => {
                Self::OtherRdf
            }
            "graphql" | "graphqls" | "gql" | "sdl" => Self::Sdl,
            "rq" | "ru" | "sparql" | "shex" | "shc" | "shaclc" | "md" | "rst" | "rules" | "log" => Self::NoRdf,
            _ => Self::Unknown,
        }
    }

    pub(super) fn is_rdf(self) -> bool {
        matches!(self, Self::Lines | Self::N3 | Self::OtherRdf)
    }
}

const SAVE_AS_RDF: &str = "save it as Turtle or RDF/XML, as Protégé can";
const UNPACK: &str = "unpack it first";
pub(super) const OTHER_XML: &str = "XML, but not RDF/XML";

/// Starts that tell a format at once. Bytes that are not UTF-8 have been read as Windows-1252.
const SIGNATURES: &[(&str, Content)] = &[
    ("PK\u{3}\u{4}", Content::Mistaken("a ZIP archive", UNPACK)),
    ("BZh", Content::Mistaken("compressed with bzip2", UNPACK)),
    ("ý7zXZ", Content::Mistaken("compressed with xz", UNPACK)),
    ("(µ/ý", Content::Mistaken("compressed with Zstandard", UNPACK)),
    ("$HDT", Content::Mistaken("HDT", "convert it to N-Triples")),
    ("%PDF", Content::Other("a PDF document")),
    ("version https://git-lfs", Content::Mistaken("a Git LFS pointer", "fetch the file with `git lfs pull`")),
    ("Prefix(", Content::Mistaken("OWL Functional Syntax", SAVE_AS_RDF)),
    ("Ontology(", Content::Mistaken("OWL Functional Syntax", SAVE_AS_RDF)),
    ("Prefix: ", Content::Mistaken("OWL Manchester Syntax", SAVE_AS_RDF)),
    ("Ontology: ", Content::Mistaken("OWL Manchester Syntax", SAVE_AS_RDF)),
    ("format-version: ", Content::Mistaken("in the OBO format", SAVE_AS_RDF)),
];

/// `head` is the start of the file. With `needs_clear_signs`, RDF is taken only on clear signs; without,
/// it is taken in doubt, so that a file that starts with a mistake gets a syntax error.
pub(super) fn sniff(head: &str, suffix: Suffix, needs_clear_signs: bool) -> Content {
    let start = &head[blank_length(head)..];
    if let Some((_, content)) = SIGNATURES.iter().find(|(signature, _)| start.starts_with(signature)) {
        return *content;
    }
    if head.get(257..262) == Some("ustar") && head.contains('\0') {
        return Content::Mistaken("a tar archive", UNPACK);
    }
    if start.bytes().take(64).any(|byte| byte == 0) && suffix != Suffix::Sdl && !starts_well(start) {
        return Content::Other("a binary file");
    }
    if let Some(content) = sniff_xml(start, suffix, needs_clear_signs) {
        return content;
    }
    let mut marks = start.bytes().filter(|byte| !byte.is_ascii_whitespace());
    match [marks.next(), marks.next(), marks.next()] {
        _ if suffix == Suffix::Sdl && !starts_well(start) => Content::Sdl,
        [Some(b'{'), Some(b'"'), _] if is_rdf_json(start) => {
            Content::Mistaken("RDF/JSON", "convert it to JSON-LD or Turtle, as Jena's riot can")
        }
        [Some(b'{'), Some(b'"' | b'\''), _] | [Some(b'['), Some(b'{' | b'"' | b'['), _] => Content::Json,
        [Some(b'{'), Some(b'}'), None] | [Some(b'['), Some(b']'), None] => Content::Json,
        _ if defines_types(start) && !needs_clear_signs => Content::Sdl,
        _ if needs_clear_signs && !is_surely_turtle(start) => Content::Other("not RDF"),
        _ if is_lines(start, suffix) => Content::Lines,
        _ if suffix == Suffix::N3 => Content::N3,
        _ => Content::Turtle,
    }
}

/// Whether GraphQL starts with a type system definition, and not with an operation.
pub(super) fn defines_types(text: &str) -> bool {
    let start = &text[blank_length(text)..];
    let keyword = start.split(|c: char| c.is_whitespace() || c == '{').next().unwrap_or_default();
    let is_description = start.starts_with('"');
    is_description
        || ["type", "interface", "enum", "scalar", "union", "input", "schema", "directive", "extend"].contains(&keyword)
}

/// Whether JSON has a keyword that JSON-LD cannot do without.
pub(super) fn is_json_ld(json: &str) -> bool {
    ["\"@context\"", "\"@id\"", "\"@graph\""].iter().any(|keyword| json.contains(keyword))
}

/// RDF/JSON has subjects as keys, predicates as keys below them, and there lists of objects with a `type`.
fn is_rdf_json(json: &str) -> bool {
    static START: LazyLock<Regex> = LazyLock::new(|| {
        let first_value = r#"\A\{\s*"[^"@][^"]*"\s*:\s*\{\s*"[^"]+:[^"]*"\s*:\s*\[\s*\{"#;
        let other_keys = r#"(?:\s*"(?:value|lang|datatype)"\s*:\s*(?:"(?:[^"\\]|\\.)*"|[\w.+-]+)\s*,)*"#;
        Regex::new(&format!(r#"{first_value}{other_keys}\s*"type"\s*:\s*"(?:uri|literal|bnode)""#))
            .expect("a constant pattern")
    });
    !json.contains("\"@context\"") && START.is_match(json)
}

fn is_surely_turtle(start: &str) -> bool {
    let is_directive = ["@prefix ", "@base "].iter().any(|directive| start.starts_with(directive));
    !start.is_empty() && (is_directive || starts_well(start) || is_lines(start, Suffix::Unknown))
}

fn is_lines(start: &str, suffix: Suffix) -> bool {
    let (mut offset, mut has_graphs, mut has_statements) = (0, false, false);
    for (number, line) in start.split_inclusive('\n').enumerate() {
        // The last line may be cut short.
        let looks_right = !line.ends_with('\n') || (line.starts_with(['<', '_']) && line.ends_with(".\n"));
        let is_late = number >= LINES_TRIED;
        let parsed = if is_late && looks_right { Ok(Vec::new()) } else { parse_line(line.trim_ascii_end()) };
        match parsed {
            Ok(quads) => {
                has_statements |= !quads.is_empty();
                has_graphs |= names_graph(&quads);
            }
            Err(_) if is_late && start.lines().flat_map(parse_line).any(|quads| names_graph(&quads)) => return true,
            Err(_) => return has_graphs || (suffix == Suffix::Lines && !starts_well(&start[offset..])),
        }
        offset += line.len();
    }
    // Turtle may go on in any way after lines like these, so it takes graph names to overrule that ending.
    has_graphs || suffix == Suffix::Lines || (suffix == Suffix::Unknown && has_statements)
}

fn names_graph(quads: &[oxrdf::Quad]) -> bool {
    quads.iter().any(|quad| !quad.graph_name.is_default_graph())
}

/// `None` unless it is markup. `<a>` alone may as well be an IRI.
fn sniff_xml(start: &str, suffix: Suffix, needs_clear_signs: bool) -> Option<Content> {
    const HTML: Content =
        Content::Mistaken("an HTML page", "if it was downloaded, fetch the raw file and not the page that shows it");
    let (first_name, after) =
        start.strip_prefix('<').filter(|rest| !rest.starts_with('<'))?.split_once([' ', '\t', '\n', '\r', '>'])?;
    let is_html = |name: &str| ["html", "head", "body"].iter().any(|tag| name.eq_ignore_ascii_case(tag));
    let first_tag = after.split('>').next().unwrap_or_default();
    let has_attributes =
        !start[1 + first_name.len()..].starts_with('>') && (first_tag.contains("=\"") || first_tag.contains("xmlns"));
    // A root with no attributes shows by what follows, so long as that is no statement.
    let has_markup =
        || after.contains(&format!("</{first_name}>")) || (after.contains(":RDF") && after.contains("xmlns:"));
    let is_element = (!first_name.contains('/') && (has_attributes || (has_markup() && !starts_well(start))))
        || is_html(first_name)
        || first_name == "rdf:RDF";
    if !(first_name.starts_with("?xml")
        || first_name.starts_with("?xpacket")
        || first_name.starts_with('!')
        || is_element)
    {
        return None;
    }
    let mut reader = quick_xml::Reader::from_str(&start[declarations(start).unwrap_or_default().end..]);
    loop {
        let root = match reader.read_event() {
            Ok(Event::DocType(name)) if name.get(..4).is_some_and(|name| name.eq_ignore_ascii_case(b"html")) => {
                return Some(HTML);
            }
            Ok(Event::Start(root) | Event::Empty(root)) => root,
            Ok(Event::Eof) | Err(_) => {
                return Some(if needs_clear_signs { Content::Other("XML") } else { Content::RdfXml });
            }
            Ok(_) => continue,
        };
        let (name, tag) = (String::from_utf8_lossy(root.local_name().into_inner()), String::from_utf8_lossy(&root));
        let describes = tag.contains(":about") || name == "Description";
        return Some(match name.as_ref() {
            "RDF" => Content::RdfXml,
            _ if is_html(&name) => HTML,
            "Ontology" if !describes => Content::Mistaken("OWL/XML", SAVE_AS_RDF),
            "TriX" | "trix" => Content::Mistaken("TriX", "convert it to TriG or N-Quads"),
            _ if describes => Content::RdfXml,
            _ if needs_clear_signs || has_rdf_element(&mut reader) => Content::OtherXml,
            _ if tag.contains(rdf::NS) => Content::RdfXml,
            _ if tag.contains("xmlns") && (suffix.is_rdf() || start.contains(rdf::NS)) => Content::BareXmlNode,
            _ => Content::OtherXml,
        });
    }
}

fn has_rdf_element(reader: &mut quick_xml::Reader<&[u8]>) -> bool {
    let mut events = std::iter::from_fn(|| reader.read_event().ok().filter(|event| *event != Event::Eof));
    events.any(|event| matches!(event, Event::Start(tag) if tag.local_name().as_ref() == b"RDF"))
}
