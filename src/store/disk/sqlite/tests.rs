//! What only the database shows. `store/tests.rs` holds the store to a plain set of quads.

use std::fs;
use std::path::Path;

use super::database;
use crate::error::Error;
use crate::rdf::{Graphs, Prefixes, Quad, Term};
use crate::store::{Changes, DiskStore, Engine, Load, StoreExport};

fn notes(numbers: std::ops::Range<usize>) -> Vec<Quad> {
    let note = |number: usize| Quad {
        subject: Term::iri(format!("urn:note:{}", number / 3)),
        predicate: Term::iri("urn:text"),
        object: Term::tagged(format!("note {number}"), "en"),
        graph: number.is_multiple_of(2).then(|| Term::iri("urn:graph")),
    };
    let mut notes: Vec<Quad> = numbers.map(note).collect();
    notes.sort();
    notes
}

fn open(folder: &Path) -> Result<DiskStore, Error> {
    DiskStore::open(folder, Some(Engine::Sqlite))
}

fn contents(store: &DiskStore) -> Vec<Quad> {
    let mut quads = store.view(&Graphs::All).quads(None, None, None).unwrap();
    quads.sort();
    quads
}

#[test]
fn a_term_goes_with_its_last_statement() {
    let folder = tempfile::tempdir().unwrap();
    let store = open(folder.path()).unwrap();
    let terms = || -> i64 {
        let connection = database::connect(folder.path(), "mode=ro").unwrap();
        connection.query_row("SELECT count(*) FROM terms", [], |row| row.get(0)).unwrap()
    };
    store.commit(&Changes { removed: notes(50..60), added: notes(0..6) }).unwrap();
    assert_eq!(terms(), 2 + 1 + 6 + 1);
    store.commit(&Changes { removed: notes(1..6), added: notes(0..1) }).unwrap();
    assert_eq!(terms(), 4);
    drop(store);
    assert_eq!(contents(&open(folder.path()).unwrap()), notes(0..1));
}

#[test]
fn an_export_sees_the_state_at_which_it_was_opened() {
    let folder = tempfile::tempdir().unwrap();
    let store = open(folder.path()).unwrap();
    store.commit(&Changes { removed: Vec::new(), added: notes(0..10) }).unwrap();
    let export = StoreExport::open(folder.path()).unwrap();
    store.commit(&Changes { removed: notes(0..5), added: notes(10..20) }).unwrap();
    let mut exported = Vec::new();
    let mut keep = |quad| {
        exported.push(quad);
        Ok(())
    };
    export.quads(&mut keep).unwrap();
    exported.sort();
    assert_eq!(exported, notes(0..10));
}

#[test]
fn a_changed_byte_is_refused_or_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let prefixes = Prefixes::from_iter([("n".to_owned(), "urn:note:".to_owned())]);
    DiskStore::load(folder.path(), Engine::Sqlite, &Load::default(), &mut |sink| {
        sink(notes(0..300)).map(|()| prefixes.clone())
    })
    .unwrap();
    let file = Engine::Sqlite.main_file(folder.path());
    let sound = fs::read(&file).unwrap();
    let mut refused = 0;
    for position in (0..sound.len()).filter(|&position| sound[position] != 0).step_by(83) {
        let mut bytes = sound.clone();
        bytes[position] ^= 1 << (position % 8);
        fs::write(&file, bytes).unwrap();
        match open(folder.path()) {
            Ok(store) => {
                assert_eq!(contents(&store), notes(0..300), "byte {position}");
                assert!(store.prefixes().unwrap().iter().eq(prefixes.iter()), "byte {position}");
            }
            Err(error) => {
                assert!(error.to_string().contains("is damaged"), "byte {position}: {error}");
                refused += 1;
            }
        }
    }
    assert!(refused > 100, "{refused}");
}

#[test]
fn an_index_with_a_wrong_entry_is_refused_for_writing() {
    let folder = tempfile::tempdir().unwrap();
    DiskStore::load(folder.path(), Engine::Sqlite, &Load::default(), &mut |sink| {
        sink(notes(0..10)).map(|()| Prefixes::default())
    })
    .unwrap();
    // An index of another column has as many entries, so SQLite's quick check passes it.
    let edit = |statements: &str| {
        let connection = rusqlite::Connection::open(Engine::Sqlite.main_file(folder.path())).unwrap();
        connection.execute_batch(statements).unwrap();
    };
    edit(
        "DROP INDEX terms_by_hash; CREATE INDEX terms_by_hash ON terms (id); PRAGMA writable_schema = ON;
         UPDATE sqlite_schema SET sql = 'CREATE INDEX terms_by_hash ON terms (hash)' WHERE name = 'terms_by_hash'",
    );
    let error = open(folder.path()).err().unwrap();
    assert!(error.to_string().contains("is damaged"), "{error}");
}
