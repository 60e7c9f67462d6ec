//! Runs the cases of `tests/cases`, whose README gives their format.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::support::command::{Server, finish, words};
use crate::support::endpoint::Endpoint;
use crate::support::{self, PREFIXES, Scratch};

macro_rules! folders {
    ($($folder:ident),*) => {
        $(mod $folder {
            #[test]
            fn embedded() {
                super::check(|folder| folder == stringify!($folder), false);
            }

            #[test]
            fn remote() {
                super::check(|folder| folder == stringify!($folder), true);
            }
        })*

        /// So that no case goes unrun because its folder is not listed.
        #[test]
        fn other_folders() {
            for remote in [false, true] {
                check(|folder| ![$(stringify!($folder)),*].contains(&folder), remote);
            }
        }
    };
}

folders!(convert, core, input, rdfs, reading, reported, services, shacl, writing);

macro_rules! require {
    ($holds:expr, $($message:tt)*) => {
        if !$holds {
            return Err(format!($($message)*));
        }
    };
}

/// A remote run puts the files of `--data` in an endpoint, and passes that in their place.
fn check(is_wanted: impl Fn(&str) -> bool, remote: bool) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let filter = std::env::var("CASE").unwrap_or_default();
    let mut cases = cases_in(&root);
    assert!(!cases.is_empty());
    let name = |case: &Path| case.strip_prefix(&root).unwrap().to_string_lossy().replace('\\', "/");
    cases.retain(|case| is_wanted(name(case).split('/').next().unwrap()) && name(case).contains(&filter));
    support::check_all(&cases, |case| {
        run(&fs::read_to_string(case).unwrap(), remote).map_err(|problem| format!("{}: {problem}", name(case)))
    });
}

pub fn cases_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.flat_map(|path| if path.is_dir() { cases_in(&path) } else { vec![path] });
    files.filter(|file| file.extension().is_some_and(|ending| ending == "case")).collect()
}

type Checks = BTreeMap<String, String>;

pub struct Step {
    pub kind: String,
    pub arguments: Vec<String>,
    pub body: String,
    /// The sections that follow it, by kind.
    pub checks: Checks,
}

pub fn parse(text: &str) -> Result<Vec<Step>, String> {
    let mut sections: Vec<(&str, &str, String)> = Vec::new();
    for line in text.lines() {
        if let Some(heading) = line.strip_prefix("--- ") {
            let (kind, arguments) = heading.split_once(' ').unwrap_or((heading, ""));
            sections.push((kind, arguments, String::new()));
        } else if let Some((.., body)) = sections.last_mut() {
            body.extend([line, "\n"]);
        }
    }
    let mut steps: Vec<Step> = Vec::new();
    for (kind, arguments, body) in sections {
        match (kind, steps.last_mut()) {
            ("turtle" | "file" | "sources" | "serve" | "query" | "schema" | "run", _) => {
                steps.push(Step { kind: kind.to_owned(), arguments: words(arguments), body, checks: Checks::new() });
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
    Ok(steps)
}

fn run(text: &str, remote: bool) -> Result<(), String> {
    let steps = parse(text)?;
    let opening = text.split("--- ").next().unwrap_or_default();
    let has_data = steps.iter().flat_map(|step| &step.arguments).any(|word| word == "data.ttl" || word == "--data");
    if remote && (opening.contains("Embedded only") || !has_data) {
        return Ok(());
    }
    let mut run = Run { endpoints: remote.then(RefCell::default), ..Run::new() };
    for (index, step) in steps.iter().enumerate() {
        run.step(step).map_err(|problem| {
            let body = step.body.split_whitespace().collect::<Vec<_>>().join(" ");
            format!("step {}, {} {} {body:.70}\n  {problem}", index + 1, step.kind, step.arguments.join(" "))
        })?;
    }
    Ok(())
}

type Endpoints = BTreeMap<Vec<Vec<u8>>, Endpoint>;

/// One case under way.
pub struct Run {
    server: Option<Server>,
    pub folder: Scratch,
    flags: Option<Vec<String>>,
    /// In a remote run: an endpoint for each content that the files of `--data` have had.
    endpoints: Option<RefCell<Endpoints>>,
}

impl Run {
    pub fn new() -> Self {
        Self { server: None, folder: Scratch::new(), flags: None, endpoints: None }
    }

    pub fn step(&mut self, step: &Step) -> Result<(), String> {
        match step.kind.as_str() {
            "turtle" => self.file(&step.arguments, &format!("{PREFIXES}{}", step.body)),
            "file" => self.file(&step.arguments, &step.body),
            "sources" => self.flags = Some(step.arguments.clone()),
            "serve" => {
                let line = self.line("serve", &["--bind", "127.0.0.1:0"], step);
                self.server = Some(Server::start(&mut self.folder.command(line))?);
            }
            "query" => self.query(step)?,
            "schema" => self.schema(step)?,
            _ => self.any_command(step)?,
        }
        Ok(())
    }

    pub fn sources(&self) -> Vec<String> {
        let flags = self.flags.clone().unwrap_or_else(|| {
            let flags = ["schema", "data"].map(|name| [format!("--{name}"), format!("{name}.ttl")]);
            flags.into_iter().filter(|[_, file]| self.folder.path(file).exists()).flatten().collect()
        });
        match &self.endpoints {
            Some(endpoints) if flags.contains(&"--data".into()) => self.remotely(flags, &mut endpoints.borrow_mut()),
            _ => flags,
        }
    }

    fn remotely(&self, mut flags: Vec<String>, endpoints: &mut Endpoints) -> Vec<String> {
        let mut files = Vec::new();
        while let Some(place) = flags.iter().position(|flag| flag == "--data") {
            files.extend(flags.drain(place..place + 2).skip(1).map(|name| self.folder.path(name)));
        }
        let endpoint =
            endpoints.entry(files.iter().map(|file| fs::read(file).unwrap()).collect()).or_insert_with(|| {
                let endpoint = Endpoint::empty();
                files.iter().for_each(|file| endpoint.load_file(file));
                endpoint
            });
        flags.extend(["--endpoint".into(), endpoint.url(), "--update-endpoint".into(), endpoint.url()]);
        flags
    }

    fn line(&self, command: &str, flags: &[&str], step: &Step) -> Vec<String> {
        let flags = flags.iter().map(ToString::to_string).collect();
        [vec![command.to_owned()], self.sources(), flags, step.arguments.clone()].concat()
    }

    fn file(&self, arguments: &[String], body: &str) {
        let options: Vec<&str> = arguments[1..].iter().map(String::as_str).collect();
        let text = format!("{}\n", body.trim_end_matches('\n'));
        let text = if options.contains(&"crlf") { text.replace('\n', "\r\n") } else { text };
        let encoding = options.iter().find(|option| !["crlf", "gzip"].contains(option)).unwrap_or(&"utf-8");
        let bytes = support::encode(&text, encoding);
        self.folder.write(&arguments[0], if options.contains(&"gzip") { support::gzip(&bytes) } else { bytes });
    }

    fn query(&self, step: &Step) -> Result<(), String> {
        let expects_errors = step.checks.contains_key("errors");
        let response = read_json(&if let Some(server) = &self.server {
            let option = |flag: &str| step.arguments.iter().skip_while(|word| *word != flag).nth(1);
            let variables = read_json(option("--variables").map_or("{}", String::as_str))?;
            server
                .post(&json!({"query": step.body, "variables": variables, "operationName": option("--operation")}))
                .text()
        } else {
            let mut checks = step.checks.clone();
            checks.entry("exit".to_owned()).or_insert_with(|| u8::from(expects_errors).to_string());
            self.command(self.line("query", &["-"], step), &checks, &step.body)?
        })?;

        let errors = spaced(&response["errors"]);
        require!(items(&response["errors"]).is_empty() != expects_errors, "errors: {errors}");
        for line in lines(&step.checks, "errors") {
            require!(errors.contains(line), "{line:?} is not in the errors: {errors}");
        }
        if let Some(expected) = step.checks.get("data") {
            let (expected, data) = (read_json(expected)?, &response["data"]);
            require!(support::same_json(data, &expected), "expected {expected}\n  got      {data}");
        }
        let warnings = &response["extensions"]["warnings"];
        let codes: BTreeSet<&str> = items(warnings).iter().map(|warning| text(&warning["code"])).collect();
        require!(
            codes.iter().copied().eq(BTreeSet::from_iter(lines(&step.checks, "warnings"))),
            "warnings: {warnings}"
        );
        Ok(())
    }

    fn schema(&self, step: &Step) -> Result<(), String> {
        let result = self.command(self.line("schema", &["--format", "introspection"], step), &Checks::new(), "")?;
        let facts = schema_facts(&read_json(&result)?["data"]["__schema"]);
        for line in step.body.lines().map(str::trim).filter(|line| !line.is_empty()) {
            let words: Vec<&str> = line.split([' ', ':']).filter(|word| !word.is_empty()).collect();
            let has_keyword = ["no", "type", "interface", "input", "scalar", "union", "enum"].contains(&words[0]);
            let known = facts.get(words[usize::from(has_keyword)]);
            let holds =
                if words[0] == "no" { known.is_none() } else { known.is_some_and(|known| known.contains(line)) };
            require!(holds, "expected {line:?}; the schema has {known:?}");
        }
        Ok(())
    }

    fn any_command(&self, step: &Step) -> Result<(), String> {
        let (arguments, saved) = match step.arguments.as_slice() {
            [arguments @ .., arrow, name] if arrow == ">" => (arguments, Some(name)),
            arguments => (arguments, None),
        };
        let line =
            arguments.iter().flat_map(|word| if word == "SOURCES" { self.sources() } else { vec![word.clone()] });
        let output = self.command(line.collect(), &step.checks, &step.body)?;
        if let Some(name) = saved {
            self.folder.write(name, output);
        }
        Ok(())
    }

    fn command(&self, line: Vec<String>, checks: &Checks, input: &str) -> Result<String, String> {
        let done = finish(&mut self.folder.command(line), input.as_bytes());
        let status = checks.get("exit").map_or(0, |status| status.trim().parse().unwrap());
        require!(
            done.status == Some(status),
            "exit status {:?}: {:.1500}{:.600}",
            done.status,
            done.stderr,
            done.stdout
        );
        for (name, output) in [("stdout", &done.stdout), ("stderr", &done.stderr)] {
            for line in lines(checks, name) {
                let holds =
                    line.strip_prefix("no ").map_or_else(|| output.contains(line), |text| !output.contains(text));
                require!(holds, "expected {line:?} in {name}: {output:.1500}");
            }
        }
        Ok(done.stdout)
    }
}

fn lines<'a>(checks: &'a Checks, kind: &str) -> impl Iterator<Item = &'a str> {
    checks.get(kind).into_iter().flat_map(|body| body.lines()).map(str::trim).filter(|line| !line.is_empty())
}

fn read_json(text: &str) -> Result<Value, String> {
    serde_json::from_str(text).map_err(|_| format!("not JSON: {text:.300}"))
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or("None")
}

/// JSON with a space after each `,` and `:`, as the lines of `errors` spell it.
fn spaced(value: &Value) -> String {
    match value {
        Value::Array(items) => format!("[{}]", items.iter().map(spaced).collect::<Vec<_>>().join(", ")),
        Value::Object(entries) => {
            let entries: Vec<_> =
                entries.iter().map(|(key, value)| format!("{}: {}", json!(key), spaced(value))).collect();
            format!("{{{}}}", entries.join(", "))
        }
        _ => value.to_string(),
    }
}

/// What an introspection result says, by the name of the type or field that it is about.
fn schema_facts(schema: &Value) -> BTreeMap<String, BTreeSet<String>> {
    let mut facts = BTreeMap::new();
    for item in items(&schema["types"]) {
        let name = text(&item["name"]);
        let members = |key: &str| {
            let names: BTreeSet<&str> = items(&item[key]).iter().map(|member| text(&member["name"])).collect();
            Vec::from_iter(names).join(" | ")
        };
        let head = match text(&item["kind"]) {
            "OBJECT" => format!("type {name}"),
            "INPUT_OBJECT" => format!("input {name}"),
            "UNION" => format!("union {name} = {}", members("possibleTypes")),
            "ENUM" => format!("enum {name} = {}", members("enumValues")),
            kind => format!("{} {name}", kind.to_lowercase()),
        };
        let mut known = BTreeSet::from([head, format!("{name} says {}", text(&item["description"]))]);
        known.extend(
            items(&item["interfaces"]).iter().map(|other| format!("{name} implements {}", text(&other["name"]))),
        );
        facts.insert(name.to_owned(), known);
        for field in items(&item["fields"]).iter().chain(items(&item["inputFields"])) {
            let path = format!("{name}.{}", text(&field["name"]));
            let known = [
                format!("{path}: {}", type_text(&field["type"])),
                format!("{path} says {}", text(&field["description"])),
            ];
            facts.insert(path, known.into());
        }
    }
    facts
}

fn type_text(reference: &Value) -> String {
    match text(&reference["kind"]) {
        "NON_NULL" => format!("{}!", type_text(&reference["ofType"])),
        "LIST" => format!("[{}]", type_text(&reference["ofType"])),
        _ => text(&reference["name"]).to_owned(),
    }
}
