//! What RDF/XML needs beyond its serializer, which checks little of what it writes.

use std::io::{self, Write};

use crate::error::Error;
use crate::rdf::vocab::rdf;
use crate::rdf::{Quad, Term};

const SYNTAX_TERMS: [&str; 12] = [
    "Description",
    "ID",
    "RDF",
    "about",
    "aboutEach",
    "aboutEachPrefix",
    "bagID",
    "datatype",
    "li",
    "nodeID",
    "parseType",
    "resource",
];

/// Refuses a statement that would not be read back as it is.
pub(super) fn check(Quad { subject, predicate, object, .. }: &Quad) -> Result<(), Error> {
    if let Some([subject, predicate, object]) = object.as_triple().cloned() {
        check(&Quad { subject, predicate, object, graph: None })?;
    }
    let is_forbidden =
        |c: char| matches!(c, '\0'..='\u{8}' | '\u{B}' | '\u{C}' | '\u{E}'..='\u{1F}' | '\u{FFFE}' | '\u{FFFF}');
    let is_reserved = predicate.text().strip_prefix(rdf::NS).is_some_and(|name| SYNTAX_TERMS.contains(&name));
    let cause = if is_reserved || !ends_in_name(predicate) {
        format!("the predicate {predicate}")
    } else if predicate.is(rdf::TYPE) && object.is_iri() && !ends_in_name(object) {
        format!("the class {object}")
    } else if [subject, predicate, object].iter().any(|term| term.text().contains(is_forbidden)) {
        format!("a control character in the value of {predicate} on {subject}")
    } else {
        return Ok(());
    };
    Err(Error::new(format!("cannot write {cause} as RDF/XML")).hint("write .nq, .trig or .ttl"))
}

/// An element's name is the end of the IRI. The serializer names a resource's element after its class.
fn ends_in_name(term: &Term) -> bool {
    let can_start = |c: char| {
        matches!(c, 'A'..='Z' | '_' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
            | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
            | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
            | '\u{10000}'..='\u{EFFFF}')
    };
    let only_follows =
        |c: &char| matches!(c, '-' | '.' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}');
    term.text().chars().rev().find(|c| !only_follows(c)).is_some_and(can_start)
}

/// XML reads a carriage return as a line feed unless it is escaped. The serializer writes none of its own.
pub(super) struct KeepingReturns<W>(pub W);

impl<W: Write> Write for KeepingReturns<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match memchr::memchr(b'\r', bytes) {
            Some(0) => self.0.write_all(b"&#13;").map(|()| 1),
            end => self.0.write(&bytes[..end.unwrap_or(bytes.len())]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_xml_cannot_hold_is_refused_by_name() {
        let checked = |predicate: &str, object| {
            let quad = Quad { subject: Term::iri("urn:s"), predicate: Term::iri(predicate), object, graph: None };
            check(&quad).map_err(|error| error.to_string())
        };
        assert!(checked("http://example.org/1a", Term::string("a\r\n\tb")).is_ok());
        assert!(checked("http://example.org/1", Term::string("")).unwrap_err().contains("example.org/1"));
        assert!(checked(&format!("{}li", rdf::NS), Term::string("")).unwrap_err().contains("#li"));
        assert!(checked(rdf::TYPE, Term::iri("http://example.org/T/")).unwrap_err().contains("the class"));
        assert!(checked("urn:p", Term::string("\u{1}")).unwrap_err().contains("control character"));
    }

    #[test]
    fn carriage_returns_are_escaped() {
        let mut output = KeepingReturns(Vec::new());
        output.write_all(b"\ra\r\nb").unwrap();
        assert_eq!(output.0, b"&#13;a&#13;\nb");
    }
}
