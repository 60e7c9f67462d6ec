//! Flags, the configuration file, output and exit statuses.

use std::collections::BTreeSet;
use std::fs;

use regex::Regex;
use serde_json::json;

use crate::support::Scratch;
use crate::support::command::words;
use crate::support::endpoint::Endpoint;

const SOURCES: &str = "--schema schema.graphql --data data.ttl";

fn towns() -> Scratch {
    let folder = Scratch::new();
    folder.write("schema.graphql", "type Town { name: String!  people: Integer }\nscalar Integer");
    folder.turtle("data.ttl", "ex:a a ex:Town ; ex:name 'Gent'@nl, 'Gand'@fr ; ex:people 12345678901234567890123 .");
    folder
}

/// The long flags of a command, and its subcommands.
fn help(command: &str) -> (BTreeSet<String>, Vec<String>) {
    let done = Scratch::new().run(&format!("{command} --help"));
    let flags = Regex::new(r"(?m)^ +(?:-\w, )?--([\w-]+)").unwrap();
    let listed =
        done.success().lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands = listed.filter_map(|line| line.split_whitespace().next()).filter(|name| *name != "help");
    (
        flags.captures_iter(&done.stdout).map(|found| found[1].to_owned()).collect(),
        commands.map(str::to_owned).collect(),
    )
}

#[test]
fn the_manual_has_every_command_and_flag_and_no_others() {
    let page = include_str!("../../docs/commands.md");
    let mut flags = BTreeSet::new();
    let mut waiting = vec![String::new()];
    while let Some(command) = waiting.pop() {
        assert!(page.contains(&format!("shapegate{command}")), "{command}");
        let (own, commands) = help(&command);
        flags.extend(own);
        waiting.extend(commands.iter().map(|name| format!("{command} {name}")));
    }
    let documented =
        Regex::new(r"--([a-z][\w-]*)").unwrap().captures_iter(page).map(|found| found[1].to_owned()).collect();
    assert_eq!(flags.symmetric_difference(&documented).collect::<Vec<_>>(), Vec::<&String>::new());
}

#[test]
fn every_long_flag_is_a_key_of_the_configuration() {
    let folder = Scratch::new();
    let flags: BTreeSet<String> =
        ["serve", "query", "schema", "validate"].into_iter().flat_map(|name| help(name).0).collect();
    for flag in flags.iter().filter(|flag| !["help", "config", "role", "claims"].contains(&flag.as_str())) {
        let done = folder.write("a.toml", format!("{flag} = 1999-12-31")).run("schema --config a.toml");
        done.refused(&[&format!("a.toml:1: `{flag}`: expected")]);
    }
}

#[test]
fn paths_are_relative_to_the_configuration_and_a_flag_beats_it() {
    let folder = towns();
    folder.turtle("other.ttl", "ex:b a ex:Town ; ex:name 'Luik' .");
    let keys = "schema = '../schema.graphql'\ndata = ['../data.ttl']\nlang = 'nl, fr'\nmax-depth = 1\nformat = 'hgql'";
    folder.write("in/a.toml", format!("{keys}\n[prefix]\nt = 'http://example.org/'"));
    let ask = |flags: &str| {
        folder.run(&format!(r#"query --config in/a.toml {flags} -e '{{ Town(_id: ["t:a", "t:b"]) {{ name }} }}'"#))
    };
    assert_eq!(ask("").json()["errors"][0]["extensions"]["code"], "LIMIT_EXCEEDED");
    assert_eq!(ask("--max-depth 5").json(), json!({"data": {"Town": [{"name": "Gent"}]}}));
    assert_eq!(ask("--max-depth 5 --lang fr").json(), json!({"data": {"Town": [{"name": "Gand"}]}}));
    assert_eq!(ask("--max-depth 5 --data other.ttl").json(), json!({"data": {"Town": [{"name": "Luik"}]}}));
    assert_eq!(ask("--max-depth 5 --prefix t=urn:x:").json(), json!({"data": {"Town": []}}));
}

#[test]
fn the_files_token_never_goes_to_the_flags_endpoint() {
    let (folder, own, other) = (towns(), Endpoint::empty(), Endpoint::empty());
    folder.write("a.toml", format!("schema = 'schema.graphql'\nendpoint = '{}'\nbearer-env = 'TOKEN'", own.url()));
    for (endpoint, expected) in [(&own, Some("Bearer secret")), (&other, None)] {
        let line = format!("query --config a.toml --endpoint {} -e '{{ Town {{ _id }} }}'", endpoint.url());
        assert!(folder.command(words(&line)).env("TOKEN", "secret").output().unwrap().status.success());
        let requests = endpoint.take_requests();
        assert_eq!(requests[0].headers.get("authorization").map(|value| value.to_str().unwrap()), expected);
    }
}

#[test]
fn a_mistake_in_the_configuration_is_located() {
    let service = "[[service]]\nid = 'a'\ndata = 'data.ttl'";
    let mistakes = [
        ("inverse_fields = true".to_owned(), ["a.toml:2", "did you mean `inverse-fields`"]),
        ("infer = 'yes'".to_owned(), ["a.toml:2", "true or false"]),
        ("naming = 'snake'".to_owned(), ["a.toml:2", "prefixed, local, camel"]),
        ("timeout = -1".to_owned(), ["a.toml:2", "above 0"]),
        ("lang = [de]".to_owned(), ["a.toml:2", "not TOML"]),
        ("[[service]]\ndata = 'data.ttl'".to_owned(), ["a.toml:2", "needs an `id`"]),
        (format!("{service}\nstore = 'db'"), ["a.toml:2", "exactly one of"]),
        (format!("{service}\nbearer-env = 'A'"), ["a.toml:2", "no `endpoint`"]),
        (format!("{service}\n{service}"), ["a.toml:5", "two services have the id `a`"]),
        (format!("{service}\nlang = 'de'"), ["a.toml:5", "above the first [[service]]"]),
        (format!("{service}\ntypse = []"), ["a.toml:5", "did you mean `types`"]),
        (format!("{service}\ntypes = ['Twon']"), ["a.toml:5", "did you mean `Town`"]),
        (format!("{service}\nfields = ['Town.nmae']"), ["a.toml:5", "did you mean `name`"]),
        (format!("{service}\nfields = ['name']"), ["a.toml:5", "Type.field"]),
    ];
    let folder = towns();
    for (text, expected) in mistakes {
        folder
            .write("a.toml", format!("schema = 'schema.graphql'\n{text}"))
            .run("schema --config a.toml")
            .refused(&expected);
    }
}

#[test]
fn bad_usage_is_status_2_and_names_the_flag() {
    let mistakes = [
        ("schema", "--schema"),
        ("schema --data data.ttl --prefix ex", "PREFIX=IRI"),
        ("schema --data data.ttl --base towns/", "--base"),
        ("schema --data data.ttl --update-endpoint http://localhost/", "needs --endpoint"),
        ("schema --data data.ttl --data missing.ttl", "missing.ttl: no such file"),
        ("schema --schema - --data -", "one input only"),
        ("query --data data.ttl", "FILE"),
        ("query --data data.ttl missing.graphql", "missing.graphql"),
        ("query --data data.ttl -e {a} --variables {a:1}", "--variables is not JSON"),
        ("query --data data.ttl -e {a} --variables []", "--variables is not a JSON object"),
        ("query --data data.ttl -e {a} --max-body lots", "--max-body"),
    ];
    let folder = towns();
    for (line, expected) in mistakes {
        folder.run(line).refused(&[expected]);
    }
}

#[test]
fn an_href_that_is_relative_is_resolved_and_one_that_is_invalid_is_noticed() {
    let sdl = r#"type Town @href(iri: "../Town") { name: String @href(iri: "a name") }"#;
    let output = Scratch::new().write("s.graphql", sdl).run("schema --schema s.graphql --base http://example.org/a/b/");
    assert!(output.success().contains(r#"@href(iri: "http://example.org/a/Town")"#), "{output:?}");
    assert!(output.stderr.contains("not a valid IRI") && output.stderr.contains("a name"), "{output:?}");
}

#[test]
fn variables_keep_every_digit() {
    let query = "query A { __typename } query B($n: Integer) { Town(where: {people: {gte: $n}}) { people } }";
    let ask = |number: &str| {
        towns().run(&format!(r#"query {SOURCES} -e '{query}' --operation B --variables '{{"n": {number}}}'"#))
    };
    assert_eq!(
        ask("12345678901234567890123").success(),
        "{\"data\":{\"Town\":[{\"people\":12345678901234567890123}]}}\n"
    );
    assert_eq!(ask("12345678901234567890124").success(), "{\"data\":{\"Town\":[]}}\n");
}

#[test]
fn with_an_rdf_format_standard_output_holds_only_rdf() {
    let folder = towns();
    let refused = folder.run(&format!("query {SOURCES} --format turtle -e '{{ nope }}'"));
    assert_eq!((refused.status, refused.stdout.as_str()), (Some(1), ""));
    assert!(refused.stderr.starts_with("error: GRAPHQL_VALIDATION_FAILED at 1:3: "), "{}", refused.stderr);

    folder.turtle("data.ttl", "ex:a a ex:Town ; ex:name 'a' ; ex:people 'many' .");
    let warned = folder.run(&format!("query {SOURCES} --format ntriples --explain -e '{{ Town {{ name people }} }}'"));
    assert!(warned.success().lines().all(|line| line.starts_with("<http://example.org/a> ")), "{}", warned.stdout);
    assert!(
        warned.stderr.contains("warning: VALUE_MISMATCH at Town.people: ") && warned.stderr.contains("SELECT"),
        "{}",
        warned.stderr
    );
}

#[test]
fn an_output_file_is_replaced_only_on_success() {
    let folder = towns();
    folder.write("out/schema.graphql", "old").write("bad.ttl", "<a> <b>");
    folder.run("schema --schema bad.ttl -o out/schema.graphql").refused(&["bad.ttl:1"]);
    assert_eq!(fs::read_to_string(folder.path("out/schema.graphql")).unwrap(), "old");
    assert_eq!(folder.run(&format!("schema {SOURCES} -o out/schema.graphql")).success(), "");
    assert_eq!(
        fs::read_to_string(folder.path("out/schema.graphql")).unwrap(),
        folder.run(&format!("schema {SOURCES}")).stdout
    );
    assert_eq!(fs::read_dir(folder.path("out")).unwrap().count(), 1);
    folder
        .run(&format!("schema {SOURCES} -o missing/schema.graphql"))
        .refused(&["missing/schema.graphql: cannot write it"]);
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    for line in
        [format!("schema {SOURCES}"), format!("query {SOURCES} -e {{__typename}}"), "completions zsh".to_owned()]
    {
        let (folder, (reader, writer)) = (towns(), std::io::pipe().unwrap());
        drop(reader);
        let done = folder.command(words(&line)).stdout(writer).output().unwrap();
        assert_eq!((done.status.code(), String::from_utf8(done.stderr).unwrap()), (Some(0), String::new()), "{line}");
    }
}

#[test]
fn it_tells_its_version_and_completes_its_flags() {
    let folder = Scratch::new();
    assert_eq!(folder.run("--version").success(), format!("shapegate {}\n", env!("CARGO_PKG_VERSION")));
    assert!(folder.run("completions bash").success().contains("--skip-bad-statements"));
}
