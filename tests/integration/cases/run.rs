//! Takes the steps of one case.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::json;

use super::backend::{Backend, Loaded};
use super::format::{Case, Checks, Step, lines, require_lines};
use super::json::{items, read_json, spaced, text};
use super::schema_facts::require_facts;
use super::token;
use crate::support::command::{BINARY, Server, finish};
use crate::support::{self, PREFIXES, Scratch, http};

/// One case under way.
pub struct Run {
    server: Option<Server>,
    pub folder: Scratch,
    binary: PathBuf,
    backend: Backend,
    flags: Option<Vec<String>>,
    /// Each content that the files of `--data` have had, and its copy in the backend.
    loaded: Vec<(Vec<Vec<u8>>, Loaded)>,
}

impl Run {
    pub fn embedded() -> Self {
        Self::on(BINARY.as_ref(), Backend::Files)
    }

    pub fn on(binary: &Path, backend: Backend) -> Self {
        Self { server: None, folder: Scratch::new(), binary: binary.into(), backend, flags: None, loaded: Vec::new() }
    }

    pub fn check(mut self, case: &Case) -> Result<(), String> {
        for (index, step) in case.steps.iter().enumerate() {
            self.step(step).map_err(|problem| {
                let (words, body) = (step.arguments.join(" "), Vec::from_iter(step.body.split_whitespace()).join(" "));
                format!("{}: step {}, {} {words} {body:.70}\n  {problem}", case.name, index + 1, step.kind)
            })?;
        }
        Ok(())
    }

    pub fn step(&mut self, step: &Step) -> Result<(), String> {
        match step.kind.as_str() {
            "turtle" => self.file(&step.arguments, &format!("{PREFIXES}{}", step.body)),
            "file" => self.file(&step.arguments, &step.body),
            "sources" => self.flags = Some(step.arguments.clone()),
            "serve" => {
                let line = self.line("serve", &["--bind", "127.0.0.1:0"], step)?;
                self.server = Some(Server::start(&mut self.process(line))?);
            }
            "query" => self.query(step)?,
            "schema" => self.schema(step)?,
            _ => self.any_command(step)?,
        }
        Ok(())
    }

    /// The flags that name the sources, with the files of `--data` put in the backend.
    pub fn sources(&mut self) -> Result<Vec<String>, String> {
        let mut flags = self.flags.clone().unwrap_or_else(|| {
            let flags = ["schema", "data"].map(|name| [format!("--{name}"), format!("{name}.ttl")]);
            flags.into_iter().filter(|[_, file]| self.folder.path(file).exists()).flatten().collect()
        });
        if self.backend == Backend::Files || !flags.contains(&"--data".into()) {
            return Ok(flags);
        }
        let mut files = Vec::new();
        while let Some(place) = flags.iter().position(|flag| flag == "--data") {
            files.extend(flags.drain(place..place + 2).skip(1).map(|name| self.folder.path(name)));
        }
        let read = |file: &PathBuf| fs::read(file).map_err(|error| format!("{}: {error}", file.display()));
        let contents = files.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        // Only one process can hold a store, so each command gets its own.
        let known = self.loaded.iter().position(|(other, _)| *other == contents && self.backend != Backend::Store);
        let place = known.unwrap_or(self.loaded.len());
        if known.is_none() {
            self.loaded.push((contents, self.backend.load(&self.binary, &files)?));
        }
        Ok([flags, self.loaded[place].1.flags.clone()].concat())
    }

    /// The binary, ready to start in the case's folder.
    pub fn process(&self, line: Vec<String>) -> Command {
        let mut command = self.folder.command_of(&self.binary, line);
        command.env("CASE_SECRET", token::SECRET);
        command
    }

    fn line(&mut self, command: &str, flags: &[&str], step: &Step) -> Result<Vec<String>, String> {
        let flags = flags.iter().map(ToString::to_string).collect();
        Ok([vec![command.to_owned()], self.sources()?, flags, step.arguments.clone()].concat())
    }

    fn file(&self, arguments: &[String], body: &str) {
        let options: Vec<&str> = arguments[1..].iter().map(String::as_str).collect();
        let text = format!("{}\n", body.trim_end_matches('\n'));
        let text = if options.contains(&"crlf") { text.replace('\n', "\r\n") } else { text };
        let encoding = options.iter().find(|option| !["crlf", "gzip"].contains(option)).unwrap_or(&"utf-8");
        let bytes = support::encode(&text, encoding);
        self.folder.write(&arguments[0], if options.contains(&"gzip") { support::gzip(&bytes) } else { bytes });
    }

    fn query(&mut self, step: &Step) -> Result<(), String> {
        let expects_errors = step.checks.contains_key("errors");
        let response = read_json(&if let Some(server) = &self.server {
            post(server, step)?
        } else {
            let mut checks = step.checks.clone();
            checks.entry("exit".to_owned()).or_insert_with(|| u8::from(expects_errors).to_string());
            let line = self.line("query", &["-"], step)?;
            self.command(line, &checks, &step.body)?
        })?;

        let errors = spaced(&response["errors"]);
        require!(items(&response["errors"]).is_empty() != expects_errors, "errors: {errors}");
        require_lines(&step.checks, "errors", &errors)?;
        if let Some(expected) = step.checks.get("data") {
            let (expected, data) = (read_json(expected)?, &response["data"]);
            require!(support::same_json(data, &expected), "expected {expected}\n  got      {data}");
        }
        let warnings = &response["extensions"]["warnings"];
        let codes: BTreeSet<&str> = items(warnings).iter().map(|warning| text(&warning["code"])).collect();
        let expected = lines(step.checks.get("warnings").map_or("", String::as_str));
        require!(codes == expected.collect(), "warnings: {warnings}");
        Ok(())
    }

    fn schema(&mut self, step: &Step) -> Result<(), String> {
        let line = self.line("schema", &["--format", "introspection"], step)?;
        require_facts(&step.body, &read_json(&self.command(line, &Checks::new(), "")?)?["data"]["__schema"])
    }

    fn any_command(&mut self, step: &Step) -> Result<(), String> {
        let (arguments, saved) = match step.arguments.as_slice() {
            [arguments @ .., arrow, name] if arrow == ">" => (arguments, Some(name)),
            arguments => (arguments, None),
        };
        let mut line = Vec::new();
        for word in arguments {
            line.extend(if word == "SOURCES" { self.sources()? } else { vec![word.clone()] });
        }
        let output = self.command(line, &step.checks, &step.body)?;
        if let Some(name) = saved {
            self.folder.write(name, output);
        }
        Ok(())
    }

    fn command(&self, line: Vec<String>, checks: &Checks, input: &str) -> Result<String, String> {
        let done = finish(&mut self.process(line), input.as_bytes());
        let status = checks.get("exit").map_or(0, |status| status.trim().parse().unwrap());
        require!(
            done.status == Some(status),
            "exit status {:?}: {:.1500}{:.600}",
            done.status,
            done.stderr,
            done.stdout
        );
        require_lines(checks, "stdout", &done.stdout)?;
        require_lines(checks, "stderr", &done.stderr)?;
        Ok(done.stdout)
    }
}

/// Sends a `query` step to a server, as the caller that its flags describe.
fn post(server: &Server, step: &Step) -> Result<String, String> {
    let variables = read_json(step.option("--variables").unwrap_or("{}"))?;
    let request = json!({"query": step.body, "variables": variables, "operationName": step.option("--operation")});
    let claims = step.option("--claims").map(read_json).transpose()?;
    let bearer = claims.map(|claims| format!("Bearer {}", token::token(&claims)));
    let mut headers = vec![("Content-Type", "application/json")];
    headers.extend(bearer.as_deref().map(|bearer| ("Authorization", bearer)));
    headers.extend(step.option("--role").map(|role| ("Shapegate-Role", role)));
    Ok(http::send(&server.address, "POST", "/graphql", &headers, request.to_string().as_bytes()).text())
}
