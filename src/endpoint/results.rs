//! The terms of a result, whichever syntax holds them.
//!
//! `sparesults` refuses a whole result over one malformed IRI or one of Virtuoso's blank node labels, and takes
//! some bodies that were cut short, so `json`, `xml` and `tsv` read their syntaxes themselves.

use spargebra::term::Variable;

use super::blank_nodes::{NODE_ID, scoped};
use super::failure::Failure;
use super::{json, tsv, xml};
use crate::rdf::Term;
use crate::rdf::vocab::xsd;
use crate::store::Rows;

/// Makes the rows of one result, which may come in several responses.
pub(super) struct Decoder {
    columns: Vec<String>,
    /// What the labels of its blank nodes start with.
    scope: String,
    /// The last IRI of each column, which the next row often repeats.
    recent: Vec<Option<Term>>,
    datatypes: foldhash::HashMap<String, Term>,
}

impl Decoder {
    pub(super) fn new(variables: &[Variable], scope: String) -> Self {
        Self {
            columns: variables.iter().map(|variable| variable.as_str().to_owned()).collect(),
            scope,
            recent: vec![None; variables.len()],
            datatypes: foldhash::HashMap::default(),
        }
    }

    /// The body decides the syntax, since media types are often wrong.
    pub(super) fn rows(&mut self, body: &[u8]) -> Result<Rows, Failure> {
        let body = trimmed(body);
        let text = std::str::from_utf8(body).map_or_else(|_| String::from_utf8_lossy(body), Into::into);
        let rows = match body.first() {
            Some(b'{') => json::rows(&text, self)?,
            Some(b'<') => xml::rows(&text, self)?,
            Some(b'?') => Some(tsv::rows(&text, self)?),
            _ => None,
        };
        rows.ok_or_else(|| Failure::not_results(body))
    }

    pub(super) fn empty_row(&self) -> Vec<Option<Term>> {
        vec![None; self.columns.len()]
    }

    pub(super) fn column(&self, variable: &str) -> Option<usize> {
        self.columns.iter().position(|name| name == variable)
    }

    pub(super) fn iri(&mut self, column: usize, iri: &str) -> Term {
        // Virtuoso's blank nodes are IRIs inside, and some of its operators let that show.
        if iri.starts_with(NODE_ID) {
            return self.blank(iri);
        }
        match &mut self.recent[column] {
            Some(recent) if recent.text() == iri => recent.clone(),
            recent => recent.insert(Term::iri(iri)).clone(),
        }
    }

    pub(super) fn blank(&self, label: &str) -> Term {
        scoped(&self.scope, label)
    }

    pub(super) fn literal(&mut self, text: &str, language: Option<&str>, datatype: Option<&str>) -> Term {
        if let Some(language) = language.filter(|tag| !tag.is_empty()) {
            return Term::tagged(text, language);
        }
        let Some(datatype) = datatype.filter(|iri| !iri.is_empty()) else { return Term::string(text) };
        let text: Box<str> = match (datatype, text) {
            (xsd::BOOLEAN, "1") => "true".into(),
            (xsd::BOOLEAN, "0") => "false".into(),
            (xsd::DURATION, _) => bare_duration(text).map_or_else(|| text.into(), Into::into),
            _ => text.into(),
        };
        if let Some(known) = self.datatypes.get(datatype) {
            return Term::typed(text, known.clone());
        }
        Term::typed(text, self.datatypes.entry(datatype.to_owned()).or_insert_with(|| Term::iri(datatype)).clone())
    }
}

pub(super) fn is_tsv(body: &[u8]) -> bool {
    trimmed(body).starts_with(b"?")
}

fn trimmed(body: &[u8]) -> &[u8] {
    body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body).trim_ascii_start()
}

/// Virtuoso sends a duration as a whole number of months, or as seconds with a decimal point.
fn bare_duration(text: &str) -> Option<String> {
    let (sign, amount) = text.strip_prefix('-').map_or(("", text), |amount| ("-", amount));
    let spelt = if amount.contains('.') { format!("{sign}PT{amount}S") } else { format!("{sign}P{amount}M") };
    Some(spelt.parse::<oxsdatatypes::Duration>().ok()?.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::endpoint::blank_nodes::fresh_scope;

    fn read(body: &str) -> Result<Vec<String>, String> {
        let mut decoder = Decoder::new(&["a", "b"].map(Variable::new_unchecked), "r1".into());
        let rows = decoder.rows(body.as_bytes()).map_err(|failure| failure.to_string())?;
        let cell = |cell: &Option<Term>| cell.as_ref().map_or("-".into(), Term::to_string);
        Ok(rows.iter().map(|row| format!("{} {}", cell(&row[0]), cell(&row[1]))).collect())
    }

    const JSON: &str = r#"{ "results": { "ordered": true, "bindings": [
        { "b": { "type": "uri", "value": "not an <iri>" }, "a": { "type": "bnode", "value": "nodeID://b1" } },
        { "a": { "type": "typed-literal", "datatype": "http://www.w3.org/2001/XMLSchema#boolean", "value": "1" } },
        { "a": { "type": "literal", "xml:lang": "en-GB", "value": " x\n&" }, "other": { "type": "uri", "value": "" },
          "b": { "type": "typed-literal", "datatype": "http://www.w3.org/2001/XMLSchema#string", "value": "" } },
        { "b": { "type": "literal", "datatype": "http://www.w3.org/2001/XMLSchema#duration", "value": "86400.0" } }
        ] }, "head": { "link": [], "vars": ["b", "a"] } }"#;

    const XML: &str = r#"<?xml version="1.0"?><sparql xmlns="http://www.w3.org/2005/sparql-results#"><head/><results>
        <result><binding name="b"><uri>not an &lt;iri></uri></binding>
          <binding name="a"> <bnode>nodeID://b1</bnode> </binding></result>
        <result><binding name="a"><literal datatype="http://www.w3.org/2001/XMLSchema#boolean">1</literal></binding></result>
        <result><binding name="a"><literal xml:lang="en-GB"> x&#10;<![CDATA[&]]></literal></binding>
          <binding name="other"><uri/></binding><binding name="b"><literal/></binding></result>
        <result><binding name="b"><literal datatype="http://www.w3.org/2001/XMLSchema#duration">86400.0</literal></binding></result>
        </results></sparql>"#;

    #[test]
    fn both_syntaxes_are_read_as_engines_write_them() {
        let expected = [
            "_:r1b1 <not an <iri>>",
            r#""true"^^<http://www.w3.org/2001/XMLSchema#boolean> -"#,
            r#"" x\n&"@en-gb """#,
            r#"- "P1D"^^<http://www.w3.org/2001/XMLSchema#duration>"#,
        ];
        assert_eq!(read(JSON).unwrap(), expected);
        assert_eq!(read(XML).unwrap(), expected);
    }

    #[test]
    fn triple_terms_and_directions_are_read_in_each_syntax() {
        let json = r#"{"results": {"bindings": [{"a": {"type": "triple", "value": {
            "subject": {"type": "bnode", "value": "n"}, "predicate": {"type": "uri", "value": "a:p"},
            "object": {"type": "literal", "value": "x y", "xml:lang": "ar", "its:dir": "rtl"}}}}]}}"#;
        let xml = r#"<sparql><results><result><binding name="a"><triple>
            <subject><bnode>n</bnode></subject> <predicate><uri>a:p</uri></predicate>
            <object><literal xml:lang="ar" its:dir="rtl">x y</literal></object>
            </triple></binding></result></results></sparql>"#;
        for body in [json, xml, "?a\n<<( _:n <a:p> \"x y\"@ar--rtl )>>\n"] {
            assert_eq!(read(body).unwrap(), [r#"<<( _:r1n <a:p> "x y"@ar--rtl )>> -"#]);
        }
    }

    #[test]
    fn no_beginning_of_a_result_is_a_result() {
        for body in [JSON, XML] {
            for end in 0..body.len() {
                assert!(read(&body[..end]).is_err(), "{}", &body[..end]);
            }
        }
    }

    #[test]
    fn an_error_in_or_after_the_results_is_a_failure() {
        assert!(read(r#"{"status": "ERROR", "exception": "out of memory"}"#).unwrap_err().contains("out of memory"));
        assert!(read(r#"{"results": {"bindings": []}, "exception": "too late"}"#).unwrap_err().contains("too late"));
        assert!(read(&format!("{JSON}\n## Query cancelled")).is_err());
        assert!(read(&format!("{XML}\njava.util.concurrent.TimeoutException")).is_err());
        assert!(read("<!DOCTYPE html><html><br><p>Sign in</html>").unwrap_err().contains("HTML"));
    }

    #[test]
    fn blank_nodes_of_two_results_are_distinct() {
        let [decoder, other] = [fresh_scope(), fresh_scope()].map(|scope| Decoder::new(&[], scope));
        assert_ne!(decoder.blank("b0"), other.blank("b0"));
        assert_ne!(decoder.blank("a-b"), decoder.blank("a_2db"));
    }
}
