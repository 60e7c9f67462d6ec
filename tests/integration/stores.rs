//! Stores in SQLite. `tests/external/suites/store` adds loads and backups, crashes, and disks that fail.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::thread;

use serde_json::{Value, json};
use shapegate::Gateway;

use crate::support::{Scratch, ask};

const SHAPES: &str = "ex:Room a sh:NodeShape, rdfs:Class ; sh:property
      [ sh:path ex:guest ; sh:datatype xsd:string ; sh:maxCount 10 ],
      [ sh:path ex:door ; sh:nodeKind sh:BlankNode ; sh:class ex:Door ] .
    ex:Door a sh:NodeShape, rdfs:Class ; sh:property [ sh:path ex:colour ; sh:datatype xsd:string ] .";

fn loaded(data: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.turtle("shapes.ttl", SHAPES).turtle("data.trig", data);
    scratch.run("load --store db --store-engine sqlite data.trig").success();
    scratch
}

fn open(scratch: &Scratch) -> Gateway {
    let builder = Gateway::builder().schema(scratch.path("shapes.ttl")).store(scratch.path("db"));
    builder.mutations(true).build().unwrap()
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/store").join(name)
}

fn unpacked(name: &str) -> Scratch {
    let scratch = Scratch::new();
    let archive = flate2::read::GzDecoder::new(File::open(fixture(name)).unwrap());
    tar::Archive::new(archive).unpack(scratch.path("")).unwrap();
    scratch
}

fn sorted_lines(text: &str) -> Vec<&str> {
    let mut lines: Vec<&str> = text.lines().collect();
    lines.sort_unstable();
    lines
}

fn files(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| if path.is_dir() { files(&path) } else { [(path.clone(), fs::read(path).unwrap())].into() })
        .collect()
}

/// Never make this fixture again: it stands for the stores that users have. Its last commit is still in the log.
#[test]
fn a_store_of_format_2_opens_whole_and_takes_writes() {
    let scratch = unpacked("format-2.tar.gz");
    let expected = fs::read_to_string(fixture("format-2.nq")).unwrap();
    assert_eq!(sorted_lines(scratch.run("export --store format-2").success()), sorted_lines(&expected));

    // Each kind of term is found again by a write.
    let delete = r#"mutation { delete_ex_Person(_id: ["ex:ada"]) }"#;
    let deleted = scratch.run(&format!("query --store format-2 --mutations -e '{delete}'"));
    assert_eq!(deleted.json(), json!({"data": {"delete_ex_Person": 1}}));
    let left = scratch.run("export --store format-2");
    assert!(
        left.success().contains("Charles")
            && !left.stdout.lines().any(|line| line.starts_with("<http://example.org/ada>"))
    );
}

#[test]
fn a_store_of_format_1_is_opened_by_rocksdb_or_refused_untouched() {
    let scratch = unpacked("format-1.tar.gz");
    if cfg!(feature = "rocksdb") {
        assert!(scratch.run("export --store format-1").success().contains("Charles"));
        return;
    }
    scratch.turtle("data.ttl", "ex:a a ex:A .");
    let before = files(&scratch.path(""));
    for command in ["export", "load data.ttl", "load --store-engine sqlite data.ttl", "schema", "schema --mutations"] {
        scratch.run(&format!("{command} --store format-1")).refused(&[
            "format 1",
            "--features rocksdb",
            "shapegate export",
        ]);
    }
    scratch.run("load --store new --store-engine rocksdb data.ttl").refused(&["--features rocksdb"]);
    assert!(files(&scratch.path("")) == before && !scratch.path("new").exists());
}

#[test]
fn a_store_keeps_its_engine() {
    let scratch = loaded("ex:r a ex:Room .");
    scratch.run("load --store db --store-engine rocksdb shapes.ttl").success();
    scratch.write(
        "c.toml",
        "schema = 'shapes.ttl'\nmutations = true\nstore-engine = 'sqlite'\n[[service]]\nid = 's'\nstore = 'new'",
    );
    scratch.run("schema --config c.toml").success();
    for store in ["db", "new"] {
        assert!(fs::read_to_string(scratch.path(store).join("shapegate-store.toml")).unwrap().contains("format = 2"));
    }
}

#[test]
fn load_takes_its_target_from_the_configuration() {
    let scratch = Scratch::new();
    scratch.turtle("data.ttl", "ex:a ex:p <b> .");
    scratch.run("load data.ttl").refused(&["--store", "--endpoint"]);
    let keys = "store = 'db'\nstore-engine = 'sqlite'\nbase = 'http://example.org/'\nwrite-graph = 'urn:g'\n";
    scratch.write("shapegate.toml", keys).run("load data.ttl").success();
    let line = "<http://example.org/a> <http://example.org/p> <http://example.org/b> <urn:g> .\n";
    scratch.run("load --replace-graphs data.ttl").refused(&["<urn:g>", "--write-graph"]);
    assert_eq!(scratch.run("export").success(), line);

    scratch.run("load --store other data.ttl").success();
    assert!(!scratch.run("export --store other").success().contains("urn:g"));
    scratch.write("two.toml", format!("{keys}[[service]]\nid = 's'\nstore = 'other'"));
    scratch.run("load --config two.toml data.ttl").refused(&["two.toml", "several"]);
    scratch.write("none.toml", "data = 'data.ttl'").run("load --config none.toml data.ttl").refused(&["no store"]);
}

#[test]
fn export_names_a_graph_that_the_store_lacks() {
    let scratch = loaded("ex:g { ex:r a ex:Room }");
    let done = scratch.run("export --store db --graph http://example.org/g --graph http://example.org/typo");
    assert_eq!(done.success().lines().count(), 1);
    assert!(done.stderr.contains("/typo>") && !done.stderr.contains("/g>"), "{}", done.stderr);
}

#[test]
fn a_blank_node_keeps_its_id_over_a_restart() {
    let scratch = loaded("ex:r a ex:Room ; ex:door [ a ex:Door ; ex:colour 'red' ] .");
    let add =
        r#"mutation { room: update_Room(_id: "ex:r", add: { door: [{ colour: ["blue"] }] }) { door { _id colour } } }"#;
    let written = ask(&open(&scratch), add);
    assert_eq!(written["data"]["room"]["door"].as_array().map(Vec::len), Some(2), "{written}");
    assert_eq!(ask(&open(&scratch), r#"{ room: Room_by_id(_id: "ex:r") { door { _id colour } } }"#), written);
}

#[test]
fn rdf_12_terms_are_kept_and_their_blank_nodes_stay_the_same_nodes() {
    let scratch = loaded(r#"_:a ex:says <<( _:a ex:says <<( ex:b ex:p "\"س\""@ar--rtl )>> )>>, "x"@en--ltr, "x"@en ."#);
    let exported = scratch.run("export --store db");
    let label = exported.success().split(' ').next().unwrap();
    let short = exported.stdout.replace(label, "_:a").replace("http://example.org/", "");
    let nested = r#"_:a <says> <<( _:a <says> <<( <b> <p> "\"س\""@ar--rtl )>> )>> ."#;
    assert_eq!(sorted_lines(&short), [r#"_:a <says> "x"@en ."#, r#"_:a <says> "x"@en--ltr ."#, nested]);
}

#[test]
fn writers_that_share_syncs_are_checked_against_each_other_and_read_their_writes() {
    let scratch = loaded("ex:r a ex:Room .");
    let gateway = open(&scratch);
    let guests = |gateway: &Gateway| ask(gateway, "{ Room { guest } }")["data"]["Room"][0]["guest"].take();
    let write = |verb: &str, name: &str| {
        let response = ask(
            &gateway,
            &format!(r#"mutation {{ update_Room(_id: "ex:r", {verb}: {{ guest: ["{name}"] }}) {{ _id }} }}"#),
        );
        let is_accepted = response["errors"] == Value::Null;
        assert!(is_accepted || response["errors"][0]["extensions"]["code"] == "SHACL_VIOLATION", "{response}");
        let seen = guests(&gateway).as_array().unwrap().clone();
        assert!(seen.len() <= 10 && seen.contains(&name.into()) == (is_accepted && verb == "add"), "{name} {seen:?}");
        is_accepted
    };
    let visit = |writer: usize| {
        let name = format!("guest {writer}");
        for _ in 0..5 {
            assert!(!write("add", &name) || write("remove", &name));
        }
        name
    };
    let names: Vec<String> = in_threads(0..16, visit);
    let mut staying: Vec<&String> =
        in_threads(&names, |name| write("add", name).then_some(name)).into_iter().flatten().collect();
    staying.sort();
    assert_eq!((staying.len(), guests(&gateway)), (10, json!(staying)));
    drop(gateway);
    assert_eq!(guests(&open(&scratch)), json!(staying));
}

fn in_threads<T: Send, R: Send>(items: impl IntoIterator<Item = T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    thread::scope(|scope| {
        let threads: Vec<_> = items.into_iter().map(|item| scope.spawn(|| work(item))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[test]
fn a_store_that_is_cut_short_or_overwritten_is_refused() {
    let scratch = loaded("ex:r a ex:Room ; ex:guest 'Ann' .");
    let sound = fs::read(scratch.path("db/sqlite/statements.db")).unwrap();
    let mut misspelt = sound.clone();
    misspelt[memchr::memmem::find(&sound, b"Ann").unwrap()] = b'E';
    for damaged in [&[], &sound[..sound.len() / 2], b"no database, but long enough to be taken for one", &misspelt] {
        scratch.write("db/sqlite/statements.db", damaged);
        for command in ["export", "load shapes.ttl", "schema", "schema --mutations"] {
            scratch.run(&format!("{command} --store db")).refused(&["db: the store is damaged", "backup"]);
        }
    }
}
