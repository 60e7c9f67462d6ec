//! Results as text for people, or as a SHACL validation report in Turtle.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::explain::{ValidationResult, counted, shown};
use crate::rdf::vocab::{sh, xsd};
use crate::rdf::{Term, TermMap};
use crate::shapes::turtle_iri;

/// What a validation of all the data found.
pub(crate) struct Report {
    /// Sorted by focus node.
    pub results: Vec<ValidationResult>,
    /// How many constraints and targets could not be run, on some value or at all.
    pub unchecked: usize,
}

impl Report {
    pub(crate) fn has_violation(&self) -> bool {
        self.results.iter().any(|result| result.severity.is(sh::VIOLATION))
    }

    /// Says how many constraints were not checked, unless all were.
    pub(crate) fn caveat(&self) -> Option<String> {
        let verb = if self.unchecked == 1 { "was" } else { "were" };
        (self.unchecked > 0).then(|| format!("{} {verb} not checked", counted(self.unchecked, "constraint")))
    }

    /// The results under their focus nodes, and then the totals.
    pub(crate) fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let results = &self.results;
        let caveat = self.caveat().map(|caveat| format!(" {caveat}.")).unwrap_or_default();
        if results.is_empty() {
            return writeln!(out, "The data conforms to its shapes.{caveat}");
        }
        let mut totals: BTreeMap<&str, usize> = BTreeMap::new();
        let groups: Vec<_> = results.chunk_by(|a, b| a.focus == b.focus).collect();
        for &group in &groups {
            writeln!(out, "{}", shown(&group[0].focus))?;
            for result in group {
                let severity = result.severity.text().trim_start_matches(sh::NS);
                *totals.entry(severity).or_default() += 1;
                writeln!(out, "  {severity}: {}", result.summary())?;
            }
            writeln!(out)?;
        }
        let totals: Vec<String> = totals.into_iter().map(|(severity, count)| format!("{count} {severity}")).collect();
        let (results, nodes) = (counted(results.len(), "result"), counted(groups.len(), "node"));
        writeln!(out, "The data breaks its shapes: {results} on {nodes} ({}).{caveat}", totals.join(", "))
    }

    pub(crate) fn write_turtle(&self, out: &mut dyn Write) -> io::Result<()> {
        let results = &self.results;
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
            property("sourceConstraintComponent", &labels.turtle(&result.component))?;
            if let Some(constraint) = &result.constraint {
                property("sourceConstraint", &labels.turtle(constraint))?;
            }
            property("sourceShape", &labels.turtle(&result.shape))?;
            for message in &result.messages {
                property("resultMessage", &labels.turtle(message))?;
            }
            if result.messages.is_empty() {
                property("resultMessage", &Term::string(result.reason.as_str()).to_string())?;
            }
            write!(out, "\n  ]")?;
        }
        writeln!(out, " .")?;
        self.caveat().map_or(Ok(()), |caveat| writeln!(out, "# {caveat}."))
    }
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
