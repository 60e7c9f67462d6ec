//! The async-graphql schema answers as the server does.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use regex::Regex;
use serde_json::{Value, json};
use shapegate::Gateway;
use shapegate::async_graphql::{self, dynamic};

use crate::cases::{self, Run, Step};
use crate::support::command::Server;
use crate::support::{self, block_on};

/// A server and a dynamic schema, built from the same flags.
struct Twins {
    server: Server,
    schema: dynamic::Schema,
}

type Flags = BTreeMap<String, Vec<String>>;

fn flags(words: &[String]) -> Flags {
    let mut flags = Flags::new();
    let mut last = "";
    for word in words {
        match word.strip_prefix("--") {
            Some(flag) => {
                flags.entry(flag.to_owned()).or_default();
                last = flag;
            }
            None => flags.entry(last.to_owned()).or_default().push(word.clone()),
        }
    }
    flags
}

impl Twins {
    /// The library takes its flags as a configuration file.
    fn new(run: &Run, flags: &Flags) -> Result<Self, String> {
        let folder = &run.folder;
        let mut line = vec!["serve".to_owned(), "--bind".to_owned(), "127.0.0.1:0".to_owned()];
        let (mut builder, mut toml) = (Gateway::builder(), String::new());
        for (flag, values) in flags {
            line.extend(values.is_empty().then(|| format!("--{flag}")));
            line.extend(values.iter().map(|value| format!("--{flag}={value}")));
            match values.as_slice() {
                [file] if flag == "config" => builder = builder.config(folder.path(file)),
                [] => toml += &format!("{flag} = true\n"),
                [value] => toml += &format!("{flag} = {}\n", json!(value)),
                _ => toml += &format!("{flag} = {}\n", json!(values)),
            }
        }
        folder.write("flags.toml", toml);
        let gateway = builder.config(folder.path("flags.toml")).build().map_err(|error| error.to_string())?;
        // At run time the schema is taken to be valid, so here every case's is checked.
        apollo_compiler::Schema::parse_and_validate(gateway.sdl(), "schema.graphql").map_err(|it| it.to_string())?;
        let schema = gateway.dynamic_schema().map_err(|error| error.to_string())?;
        Ok(Self { server: Server::start(&mut run.process(line))?, schema })
    }

    fn compare(&self, request: &Value) -> Result<(), String> {
        let mut served = steady(&self.server.post(request).text());
        let executed = block_on(
            self.schema.execute(serde_json::from_str::<async_graphql::Request>(&request.to_string()).unwrap()),
        );
        let executed = steady(&serde_json::to_string(&executed).unwrap());
        // async-graphql's response has no way to leave `data` out, and keeps `extensions` sorted.
        if served.get("data").is_none() {
            served["data"] = Value::Null;
        }
        match served == executed && support::same_json(&served["data"], &executed["data"]) {
            true => Ok(()),
            false => Err(format!("{request}\n  the server said {served}\n  the schema said {executed}")),
        }
    }
}

/// Without what differs between two runs: minted IRIs, the labels of blank nodes, and times.
fn steady(response: &str) -> Value {
    static CHANGING: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|_:[\w.-]+|"ms":[\d.e-]+,?"#).unwrap());
    serde_json::from_str(&CHANGING.replace_all(response, "").replace(",}", "}")).unwrap()
}

fn compare_queries(steps: &[Step]) -> Result<(), String> {
    let mut run = Run::embedded();
    let mut serving = None;
    let mut unserved: Option<(Flags, Twins)> = None;
    for step in steps {
        match step.kind.as_str() {
            "schema" => {}
            "serve" => {
                let flags = flags(&[run.sources()?, step.arguments.clone()].concat());
                serving = Some(Twins::new(&run, &flags)?);
            }
            "query" => {
                let mut flags = flags(&[run.sources()?, step.arguments.clone()].concat());
                let mut take = |flag: &str| flags.remove(flag).and_then(|mut values| values.pop());
                let variables: Value = serde_json::from_str(&take("variables").unwrap_or("{}".into())).unwrap();
                let request = json!({"query": step.body, "variables": variables, "operationName": take("operation")});
                // The schema speaks JSON only.
                take("format");
                // Nor has it a caller, so a server is asked as `anonymous` too.
                if take("claims").or(take("role")).is_some() && serving.is_none() {
                    continue;
                }
                if let Some(twins) = &serving {
                    twins.compare(&request)?;
                    continue;
                }
                let reusable = unserved.take().filter(|(known, _)| *known == flags && !flags.contains_key("mutations"));
                let twins = reusable.map_or_else(|| Twins::new(&run, &flags), |(_, twins)| Ok(twins))?;
                twins.compare(&request)?;
                unserved = Some((flags, twins));
            }
            // Of the other commands, only the files that they write matter here.
            "run" if !step.arguments.iter().any(|word| [">", "-o", "load", "init"].contains(&word.as_str())) => {}
            _ => {
                unserved = None;
                run.step(step)?;
            }
        }
    }
    Ok(())
}

#[test]
fn it_answers_the_queries_of_every_case_as_the_server_does() {
    support::check_all(&cases::all(), |case| {
        let needed = case.steps.iter().rposition(|step| step.kind == "query").map_or(0, |last| last + 1);
        // The library has no bare paths, and does not look for a configuration file by itself.
        if case.name.ends_with("found-by-itself.case") {
            return Ok(());
        }
        compare_queries(&case.steps[..needed]).map_err(|problem| format!("{}: {problem}", case.name))
    });
}

fn towns() -> dynamic::Schema {
    let shapes = "ex:Town a sh:NodeShape, rdfs:Class ; rdfs:comment 'A small city.' ; sh:property
        [ sh:path ex:area ; sh:datatype xsd:decimal ; sh:maxCount 1 ] .";
    support::gateway(shapes, "ex:a a ex:Town ; ex:area 1.000000000000000001 .").dynamic_schema().unwrap()
}

fn execute(request: impl Into<async_graphql::Request>) -> String {
    serde_json::to_string(&block_on(towns().execute(request.into()))).unwrap()
}

#[test]
fn it_has_the_types_of_the_gateway() {
    let sdl = towns().sdl();
    for part in
        ["A small city.", "type Town implements Town_Interface & _Node @href(", "input Town_where", "area: Decimal"]
    {
        assert!(sdl.contains(part), "{part} is not in {sdl}");
    }
}

#[test]
fn long_numbers_keep_their_digits_both_ways() {
    let request = r#"{"query": "query ($a: Decimal) { Town(where: {area: {eq: $a}}) { area } }",
        "variables": {"a": 1.000000000000000001}}"#;
    let request: async_graphql::Request = serde_json::from_str(request).unwrap();
    assert_eq!(execute(request), r#"{"data":{"Town":[{"area":1.000000000000000001}]}}"#);
}

#[test]
fn text_that_would_overflow_the_parser_of_async_graphql_never_reaches_it() {
    let deep = format!("{{ Town(where: {}{{}}{}) {{ _id }} }}", "{_not: ".repeat(3000), "}".repeat(3000));
    assert!(execute(deep).contains("LIMIT_EXCEEDED"));
}

#[test]
fn a_request_can_forbid_introspection_or_all_else() {
    let request = async_graphql::Request::new;
    let (schema, data) = ("{ ...F } fragment F on Query { __schema { queryType { name } } }", "{ Town { area } }");
    assert!(execute(request(schema).disable_introspection()).contains("GRAPHQL_VALIDATION_FAILED"));
    assert!(execute(request(data).only_introspection()).contains("GRAPHQL_VALIDATION_FAILED"));
    assert!(!execute(request(data).disable_introspection()).contains("errors"));
    assert!(!execute(request(schema).only_introspection()).contains("errors"));
}
