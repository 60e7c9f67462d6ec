//! Reads the text of a case.

use std::collections::BTreeMap;

use crate::support::command::words;

pub struct Case {
    /// `FOLDER/FILE`
    pub name: String,
    pub is_embedded_only: bool,
    pub steps: Vec<Step>,
}

pub type Checks = BTreeMap<String, String>;

pub struct Step {
    pub kind: String,
    pub arguments: Vec<String>,
    pub body: String,
    /// The sections that follow it, by kind.
    pub checks: Checks,
}

impl Case {
    pub fn parse(name: &str, text: &str) -> Result<Self, String> {
        let mut sections: Vec<(&str, &str, String)> = Vec::new();
        let mut is_embedded_only = false;
        for line in text.lines() {
            if let Some(heading) = line.strip_prefix("--- ").filter(|rest| rest.starts_with(char::is_alphanumeric)) {
                let (kind, arguments) = heading.split_once(' ').unwrap_or((heading, ""));
                sections.push((kind, arguments, String::new()));
            } else if let Some((.., body)) = sections.last_mut() {
                body.extend([line, "\n"]);
            } else {
                is_embedded_only |= line.contains("Embedded only");
            }
        }
        let mut steps: Vec<Step> = Vec::new();
        for (kind, arguments, body) in sections {
            match (kind, steps.last_mut()) {
                ("turtle" | "file" | "sources" | "serve" | "query" | "schema" | "run", _) => {
                    steps.push(Step {
                        kind: kind.to_owned(),
                        arguments: words(arguments),
                        body,
                        checks: Checks::new(),
                    });
                }
                ("data" | "errors" | "warnings" | "exit" | "stdout" | "stderr", Some(step))
                    if matches!(step.kind.as_str(), "query" | "run") =>
                {
                    step.checks.insert(kind.to_owned(), format!("{arguments}{body}"));
                }
                _ => return Err(format!("misplaced section {kind}")),
            }
        }
        require!(steps.iter().any(|step| !step.checks.is_empty() || step.kind == "schema"), "the case checks nothing");
        Ok(Self { name: name.to_owned(), is_embedded_only, steps })
    }

    pub fn has_data(&self) -> bool {
        self.steps.iter().flat_map(|step| &step.arguments).any(|word| word == "data.ttl" || word == "--data")
    }
}

impl Step {
    /// The word after `flag`.
    pub fn option(&self, flag: &str) -> Option<&str> {
        self.arguments.iter().skip_while(|word| *word != flag).nth(1).map(String::as_str)
    }
}

pub fn lines(body: &str) -> impl Iterator<Item = &str> {
    body.lines().map(str::trim).filter(|line| !line.is_empty())
}

/// Each line of the section `kind` occurs in `output`, and the text of each `no TEXT` line does not.
pub fn require_lines(checks: &Checks, kind: &str, output: &str) -> Result<(), String> {
    for line in lines(checks.get(kind).map_or("", String::as_str)) {
        let holds = line.strip_prefix("no ").map_or_else(|| output.contains(line), |text| !output.contains(text));
        require!(holds, "expected {line:?} in {kind}: {output:.1500}");
    }
    Ok(())
}
