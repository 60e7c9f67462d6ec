//! Files as people save them.

use serde_json::{Value, json};

use crate::support::command::{finish, words};
use crate::support::{self, PREFIXES, Scratch};

const SDL: &str = "\"\"\"\nA café's town\n\"\"\"\ntype Town { name: [String!]! }\n";
const QUERY: &str =
    "# Île\n{ Town(where: {name: {contains: \"Å\"}}) { name } __type(name: \"Town\") { description } }\n";
const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

/// One town in each format. Its name has a line end, which Turtle and XML hold as it stands.
fn towns() -> Vec<(&'static str, String)> {
    let turtle = "ex:a a ex:Town ;\n ex:name '''Århus’\nC''' .";
    let lines = |graph: &str| {
        let (town, ex) = ("<http://example.org/a>", "http://example.org/");
        format!("{town} <{RDF}type> <{ex}Town> {graph}.\n{town} <{ex}name> \"Århus’\\nC\" {graph}.\n")
    };
    let xml = format!(
        "<?xml version='1.0'?>\n<rdf:RDF xmlns:rdf='{RDF}' xmlns='http://example.org/'>\n\
         <Town rdf:about='http://example.org/a'><name>Århus’\nC</name></Town></rdf:RDF>"
    );
    let json = json!({"@context": {"@vocab": "http://example.org/"}, "@type": "Town", "name": "Århus’\nC"});
    vec![
        ("ttl", format!("{PREFIXES}\n{turtle}")),
        ("n3", format!("{PREFIXES}\n{turtle}")),
        ("trig", format!("{PREFIXES}\nex:g {{ {turtle} }}")),
        ("nt", lines("")),
        ("nq", lines("<http://example.org/g> ")),
        ("rdf", xml),
        ("jsonld", format!("{json:#}")),
    ]
}

fn names(folder: &Scratch, flags: &str) -> (Value, String) {
    let done = folder
        .write("schema.graphql", SDL)
        .run(&format!("query --schema schema.graphql {flags} -e '{{ Town {{ name }} }}'"));
    done.success();
    let towns = done.json()["data"]["Town"].as_array().unwrap().clone();
    (towns.iter().flat_map(|town| town["name"].as_array().unwrap().clone()).collect(), done.stderr)
}

#[test]
fn every_kind_of_file_reads_alike_however_it_was_saved() {
    let savings = [
        ("utf-8", "\n", false),
        ("utf-8-sig", "\r\n", false),
        ("utf-8", "\r", true),
        ("utf-16", "\r\n", true),
        ("utf-16-le", "\n", false),
        ("utf-16-be", "\r\n", false),
        ("cp1252", "\r\n", false),
    ];
    support::check_all(&savings, |&(encoding, line_end, is_zipped)| {
        let folder = Scratch::new();
        let save = |name: &str, text: &str| {
            let bytes = support::encode(&text.replace('\n', line_end), encoding);
            folder.write(name, if is_zipped { support::gzip(&bytes) } else { bytes });
        };
        save("Gateway.TOML", "# Grüße\nschema = 'schéma'\ndata = ['data']\n");
        save("schéma/TOWN.GRAPHQL", SDL);
        save("Query.GQL", QUERY);
        for (number, (ending, text)) in towns().into_iter().enumerate() {
            let name = format!("data/{number}.{}{}", ending.to_uppercase(), if is_zipped { ".GZ" } else { "" });
            save(&name, &text.replace("org/a", &format!("org/a{number}")).replace("ex:a ", &format!("ex:a{number} ")));
        }
        let done = folder.run("query --config Gateway.TOML Query.GQL");
        let data = json!({"Town": vec![json!({"name": ["Århus’\nC"]}); 7], "__type": {"description": "A café's town"}});
        assert_eq!(done.json(), json!({"data": data}), "{encoding} {line_end:?}");
        assert_eq!(done.stderr.contains("Windows-1252"), encoding == "cp1252", "{}", done.stderr);
        Ok(())
    });
}

#[test]
fn the_content_decides_the_format() {
    support::check_all(&towns(), |(ending, text)| {
        let folder = Scratch::new();
        for name in ["a.ttl", "a.nt", "a.rdf", "a.jsonld", "folder/download"] {
            folder.write(name, text);
            assert_eq!(
                names(&folder, &format!("--data {}", name.trim_end_matches("/download"))).0,
                json!(["Århus’\nC"]),
                "{ending} in {name}"
            );
        }
        let piped = finish(
            &mut folder.command(words("query --schema schema.graphql --data - -e '{ Town { __typename } }'")),
            text.as_bytes(),
        );
        assert_eq!(piped.json(), json!({"data": {"Town": [{"__typename": "Town"}]}}), "{ending}");
        Ok(())
    });
}

#[test]
fn xml_is_read_in_the_encoding_that_it_declares() {
    let folder = Scratch::new();
    for (declared, actual, name) in
        [("Shift_JIS", "shift_jis", "東京"), ("ISO-8859-2", "iso-8859-2", "Łódź"), ("UTF-16", "utf-8", "Łódź")]
    {
        let xml = format!(
            "<?xml version='1.0' encoding='{declared}'?><r:RDF xmlns:r='{RDF}' xmlns='http://example.org/'><Town><name>{name}</name></Town></r:RDF>"
        );
        folder.write("a.rdf", support::encode(&xml, actual));
        assert_eq!(names(&folder, "--data a.rdf"), (json!([name]), String::new()));
    }
}

#[test]
fn a_folder_gives_each_rdf_file_once_and_nothing_else() {
    let folder = Scratch::new();
    let town = |name: &str| format!("[] a ex:Town ; ex:name '{name}' .");
    folder.turtle("data/deep/er/a.ttl", &town("a")).write("data/empty.ttl", "");
    for ignored in [".git/b.ttl", "._a.ttl", "a.ttl~", "a.ttl.bak", "README.md"] {
        folder.turtle(&format!("data/{ignored}"), &town("ignored"));
    }
    let others: [(&str, &[u8]); 8] = [
        ("package.json", br#"{"name": "x"}"#),
        ("find.txt", b"PREFIX ex: <http://example.org/>\nSELECT * { ?s ?p ?o . }"),
        ("find.graphql", b"{ Town { name } }"),
        ("logo.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"),
        ("logo.svg", b"<svg xmlns:rdf=\"http://www.w3.org/1999/02/22-rdf-syntax-ns#\"><g/></svg>"),
        ("table.csv", b"name,people\nGhent,270000\n"),
        ("broken.gz", b"\x1f\x8bnot gzip"),
        ("page.ttl", b"<!DOCTYPE html><title>Sign in</title>"),
    ];
    for (name, content) in others {
        folder.write(format!("data/{name}"), content);
    }
    #[cfg(unix)]
    for (target, link) in
        [("..", "data/deep/loop"), ("deep/er/a.ttl", "data/link.ttl"), ("nowhere", "data/dangling.ttl")]
    {
        std::os::unix::fs::symlink(target, folder.path(link)).unwrap();
    }
    let notice =
        "notice: passed over, as it is an HTML page: data/page.ttl\n".replace('/', std::path::MAIN_SEPARATOR_STR);
    assert_eq!(names(&folder, "--data data --data ./data/deep/er/a.ttl"), (json!(["a"]), notice));
}

#[test]
fn copies_of_a_file_have_their_own_blank_nodes_also_in_two_services() {
    let folder = Scratch::new();
    folder.turtle("one/a.ttl", "_:t a ex:Town ; ex:name 'a' .").turtle("two/a.ttl", "_:t a ex:Town ; ex:name 'a' .");
    folder.write("two.toml", "[[service]]\nid = 'x'\ndata = 'one'\n[[service]]\nid = 'y'\ndata = 'one'");
    assert_eq!(names(&folder, "--data one --data two").0, json!(["a", "a"]));
    assert_eq!(names(&folder, "--config two.toml").0, json!(["a", "a"]));
}

#[test]
fn relative_iris_resolve_against_the_base_or_the_file() {
    let folder = Scratch::new();
    folder.turtle("my data/a#1.ttl", "<#t> a ex:Town .");
    let id = |flags: &str| {
        let done = folder.run(&format!("query --data 'my data/../my data' {flags} -e '{{ ex_Town {{ _id }} }}'"));
        done.json()["data"]["ex_Town"][0]["_id"].as_str().unwrap().to_owned()
    };
    assert_eq!(id("--base https://example.org/towns"), "https://example.org/towns#t");
    let own = id("");
    assert!(own.starts_with("file:///") && own.ends_with("/my%20data/a%231.ttl#t") && !own.contains(".."), "{own}");
}

#[test]
fn json_ld_contexts_come_from_files() {
    let folder = Scratch::new();
    let town = |context: Value| json!({"@context": context, "@type": "Town", "name": "a"}).to_string();
    folder.write("in/my context.jsonld", json!({"@context": {"@vocab": "http://example.org/"}}).to_string());
    folder.write("in/beside.jsonld", town(json!("my%20context.jsonld")));
    folder.write("remote.jsonld", town(json!(["https://example.org/c?v=1", {}])));
    assert_eq!(names(&folder, "--data in/beside.jsonld").0, json!(["a"]));
    assert_eq!(names(&folder, "--data in --base http://example.org/").0, json!(["a"]));
    assert_eq!(
        names(&folder, "--data remote.jsonld --context 'https://example.org/c?v=1=in/my context.jsonld'").0,
        json!(["a"])
    );
    for flags in ["", "--skip-bad-statements"] {
        folder
            .run(&format!("schema --data remote.jsonld {flags}"))
            .refused(&["remote.jsonld:1", "--context https://example.org/c?v=1=FILE"]);
    }

    folder
        .write("person.json", r#"{"@context": "https://schema.org", "id": "urn:p", "type": "Person", "name": "Ann"}"#);
    let done = folder.run("query --data person.json -e '{ schema_Person { _id _type schema_name } }'");
    let person = json!({"_id": "urn:p", "_type": ["http://schema.org/Person"], "schema_name": ["Ann"]});
    assert_eq!(done.json(), json!({"data": {"schema_Person": [person]}}));
}

#[test]
fn the_prefixes_of_xml_and_json_ld_name_the_types() {
    let folder = Scratch::new();
    folder.write(
        "a.rdf",
        format!(
            "<!DOCTYPE r [<!ENTITY n 'http://example.org/x#'>]><r:RDF xmlns:r='{RDF}' xmlns:one='&n;'><one:A/></r:RDF>"
        ),
    );
    folder.write("b.jsonld", r#"{"@type": "two:B", "@context": {"two": "http://example.org/y/"}}"#);
    let done = folder.run("schema --data a.rdf --data b.jsonld");
    assert!(done.success().contains("type one_A ") && done.stdout.contains("type two_B "));
}

#[test]
fn a_syntax_error_is_located_and_shown_in_every_format() {
    let xml = |body: &str| format!("<r:RDF xmlns:r='{RDF}' xmlns='http://example.org/'>\n<Town/>\n{body}");
    let files = [
        ("a.nt", "<a:a> <a:b> <a:c> .\n\n<a:a> <a:b> oops .\n".to_owned()),
        ("a.nq", "<a:a> <a:b> <a:c> <a:g> .\r\n# note\r\n<a:a> <a:b> \"oops .\r\n".to_owned()),
        ("a.ttl", "<a> <b> '''x\ny''' ;\n <c> oops:d .\n".to_owned()),
        ("cut.ttl", "<a> <b> <c> .\n<a> <b> [\n <oops> 1 ;\n\n".to_owned()),
        ("a.trig", "<g> {\n<a> <b> <c> .\n<a> <oops> .\n}".to_owned()),
        ("a.rdf", xml("<oops:Town/>\n</r:RDF>")),
        ("tags.rdf", xml("<Town></oops>\n</r:RDF>")),
        ("cut.rdf", xml("<Town><name>oops")),
        ("entity.rdf", xml("<Town><name>&oops;</name></Town></r:RDF>")),
        ("a.jsonld", "{\n\"@id\": \"a\",\n\"b\": oops\n}".to_owned()),
        (
            "meaning.jsonld",
            "{\"@id\": \"a\", \"a:b\": [\n{\"@id\": \"c\"},\n{\"@id\": [\"oops\"]},\n{\"@id\": \"d\"}\n]}".to_owned(),
        ),
    ];
    let folder = Scratch::new();
    for (name, text) in files {
        let done = folder.write(name, text).run(&format!("schema --data {name}"));
        done.refused(&[&format!("error: {name}:3: ")]);
        assert!(done.stderr.lines().any(|line| line.starts_with("  3 | ") && line.contains("oops")), "{}", done.stderr);
    }
}

#[test]
fn what_is_not_rdf_is_called_by_its_name() {
    let zipped = support::gzip(format!("{PREFIXES} ex:a a ex:B .").as_bytes());
    let files: [(&[u8], &str); 8] = [
        (b"\n<!-- saved -->\n<HTML lang=en><body>", "HTML"),
        (b"<?xml version='1.0'?>\n<Ontology xmlns='http://www.w3.org/2002/07/owl#' xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'/>", "OWL/XML"),
        (b"Prefix(:=<http://example.org/>)\nOntology()", "OWL Functional Syntax"),
        (b"<?xml version='1.0'?><sparql/>", "XML, but not RDF/XML"),
        (b"PK\x03\x04\x14\0", "ZIP"),
        (b"\xfd7zXZ\0", "xz"),
        (b"type Town { name: String }", "only --schema"),
        (&zipped[..zipped.len() - 12], "gzip data is damaged"),
    ];
    let folder = Scratch::new();
    for (content, what) in files {
        folder.write("a.owl", content).run("schema --data a.owl").refused(&["a.owl: ", what]);
    }
}

#[test]
fn an_import_gets_a_notice_unless_it_was_given() {
    let folder = Scratch::new();
    folder.turtle("a.ttl", "ex:A a owl:Class . ex:a owl:imports ex:given, ex:version, ex:missing, owl: .");
    folder.turtle("b.ttl", "<http://example.org/given#> a owl:Ontology ; owl:versionIRI ex:version .");
    let done = folder.run("schema --schema a.ttl --schema b.ttl");
    done.success();
    assert!(
        done.stderr.contains("owl:imports as files if they are needed: <http://example.org/missing>\n"),
        "{}",
        done.stderr
    );
}

#[test]
fn input_with_no_statements_is_never_silent() {
    let folder = Scratch::new();
    folder.write("empty.nt", "").write("plain.json", r#"{"name": "a"}"#).write("none/README.md", "Nothing.");
    for (path, notice) in [("empty.nt", "no statements"), ("plain.json", "not JSON-LD"), ("none", "nothing to read")] {
        let (found, notices) = names(&folder, &format!("--data {path}"));
        assert!(found == json!([]) && notices.contains(notice) && notices.contains(path), "{notices}");
    }
}

#[test]
fn a_folder_of_operations_is_read_as_any_other() {
    let folder = Scratch::new();
    folder.write("schema.graphql", SDL).write("queries/in/Kind.GQL", support::encode("{ __typename }\r\n", "utf-16"));
    #[cfg(unix)]
    std::os::unix::fs::symlink("..", folder.path("queries/in/loop")).unwrap();
    let server = folder.serve("--schema schema.graphql --queries queries --queries-only");
    let reply = server.post(&json!({"query": "{ __typename }"}));
    assert_eq!((reply.status, reply.text().as_str()), (200, r#"{"data":{"__typename":"Query"}}"#));
}

#[test]
fn a_late_bad_line_does_not_make_turtle_of_quads() {
    let line = |number: usize, graph: &str| {
        format!("<urn:s{number}> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.org/T> {graph}.\n")
    };
    let triples: String = (0..110).map(|number| line(number, "")).collect();
    let folder = Scratch::new();
    folder.write("dump", [triples, line(110, "<urn:g> "), "garbage\n".into(), line(111, "<urn:g> ")].concat());
    let builder = shapegate::Gateway::builder()
        .schema_text("<http://example.org/T> a <http://www.w3.org/2000/01/rdf-schema#Class> .");
    let error = builder.data(folder.path("dump")).build().err().unwrap().to_string();
    assert!(error.contains("dump:112"), "{error}");
}
