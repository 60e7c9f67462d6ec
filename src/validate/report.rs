//! Results as text for people, or as a SHACL validation report in Turtle.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::explain::{ValidationResult, counted, shown};
use crate::rdf::vocab::{sh, xsd};
use crate::rdf::{Term, TermMap};
use crate::shapes::turtle_iri;

/// The results, which come sorted, under their focus nodes; then the totals.
pub(crate) fn write_text(results: &[ValidationResult], out: &mut dyn Write) -> io::Result<()> {
    if results.is_empty() {
        return writeln!(out, "The data conforms to its shapes.");
    }
    let mut totals: BTreeMap<&str, usize> = BTreeMap::new();
    let mut nodes = 0;
    for group in results.chunk_by(|a, b| a.focus == b.focus) {
        nodes += 1;
        for (index, result) in group.iter().enumerate() {
            if index == 0 {
                writeln!(out, "{}", shown(&result.focus))?;
            }
            let severity = result.severity.text().trim_start_matches(sh::NS);
            *totals.entry(severity).or_default() += 1;
            writeln!(out, "  {severity}: {}", result.summary())?;
        }
        writeln!(out)?;
    }
    let totals: Vec<String> = totals.into_iter().map(|(severity, count)| format!("{count} {severity}")).collect();
    let (results, nodes) = (counted(results.len(), "result"), counted(nodes, "node"));
    writeln!(out, "The data breaks its shapes: {results} on {nodes} ({}).", totals.join(", "))
}

pub(crate) fn write_turtle(results: &[ValidationResult], out: &mut dyn Write) -> io::Result<()> {
    let mut labels = Labels::default();
    write!(out, "@prefix sh: <{}> .\n\n[] a sh:ValidationReport ;\n  sh:conforms {}", sh::NS, results.is_empty())?;
    for result in results {
        write!(out, " ;\n  sh:result [\n    a sh:ValidationResult")?;
        let mut property = |name: &str, object: &str| write!(out, " ;\n    sh:{name} {object}");
        property("focusNode", &labels.turtle(&result.focus))?;
        if let Some(path) = &result.spelt_path {
            property("resultPath", path)?;
        }
        if let Some(value) = &result.value {
            property("value", &labels.turtle(value))?;
        }
        property("resultSeverity", &labels.turtle(&result.severity))?;
        property("sourceConstraintComponent", &format!("sh:{}", result.component))?;
        property("sourceShape", &labels.turtle(&result.shape))?;
        for message in &result.messages {
            property("resultMessage", &labels.turtle(message))?;
        }
        if result.messages.is_empty() {
            property("resultMessage", &Term::string(result.reason.as_str()).to_string())?;
        }
        write!(out, "\n  ]")?;
    }
    writeln!(out, " .")
}

/// Numbers the blank nodes, since a store's own labels need not be legal in Turtle.
#[derive(Default)]
struct Labels(TermMap<usize>);

impl Labels {
    fn turtle(&mut self, term: &Term) -> String {
        match term.datatype() {
            None if term.is_iri() => turtle_iri(term.text()),
            None => {
                let next = self.0.len();
                format!("_:b{}", self.0.entry(term.clone()).or_insert(next))
            }
            Some(datatype) if datatype == xsd::STRING || term.language().is_some() => term.to_string(),
            Some(datatype) => format!("{}^^{}", Term::string(term.text()), turtle_iri(datatype)),
        }
    }
}
