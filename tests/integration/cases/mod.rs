//! Runs the cases of `tests/cases`, whose README gives their format.

macro_rules! require {
    ($holds:expr, $($message:tt)*) => {
        if !$holds {
            return Err(format!($($message)*));
        }
    };
}

mod backend;
mod format;
mod json;
mod run;
mod schema_facts;
pub mod token;

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{env, fs};

use backend::Backend;
pub use format::{Case, Step};
pub use run::Run;

use crate::support;

/// Gives each folder two tests of its own. A `_` in a name stands for a `-`.
macro_rules! folders {
    ($($folder:ident),*) => {
        $(mod $folder {
            #[test]
            fn embedded() {
                super::check_folders(|folder| folder == stringify!($folder), super::Backend::Files);
            }

            #[test]
            fn remote() {
                super::check_folders(|folder| folder == stringify!($folder), super::Backend::TestEndpoint);
            }
        })*

        /// So that no case goes unrun because its folder is not listed.
        #[test]
        fn other_folders() {
            for backend in [Backend::Files, Backend::TestEndpoint] {
                check_folders(|folder| ![$(stringify!($folder)),*].contains(&folder), backend);
            }
        }
    };
}

folders!(
    apps,
    beyond_core,
    convert,
    core,
    graphql,
    init,
    input,
    meaning,
    rdfs,
    reading,
    real_files,
    reported,
    roles,
    search,
    services,
    shacl,
    validation,
    writing
);

/// `tests/external/suites/store` runs the other folders on a store too.
#[test]
fn reading_and_writing_on_a_store() {
    check_folders(|folder| ["core", "reading", "writing"].contains(&folder), Backend::Store);
}

/// Runs the cases under `$CASE_PATHS` against the binary `$CASE_BINARY`, with their data in `$CASE_BACKEND`.
#[test]
#[ignore = "for outside programs: tests/external/cases.py"]
fn outside() {
    let variable = |name| env::var(name).unwrap_or_else(|_| panic!("set {name}"));
    let (binary, backend) = (PathBuf::from(variable("CASE_BINARY")), Backend::named(&variable("CASE_BACKEND")));
    let mut cases = chosen(env::split_paths(&variable("CASE_PATHS")));
    let found = cases.len();
    cases.retain(|case| backend == Backend::Files || !case.is_embedded_only);
    assert!(!cases.is_empty(), "all {found} cases are embedded only");
    // Virtuoso aborts one of two transactions that meet, so there the cases take turns.
    let turn = Mutex::new(());
    support::check_all(&cases, |case| {
        let _turn = (backend == Backend::Virtuoso).then(|| turn.lock());
        Run::on(&binary, backend).check(case)
    });
    println!("{} cases passed, and {} are embedded only", cases.len(), found - cases.len());
}

fn check_folders(is_wanted: impl Fn(&str) -> bool, backend: Backend) {
    let mut cases = all();
    cases.retain(|case| is_wanted(&case.name.split('/').next().unwrap().replace('-', "_")));
    // Without data, a case would only do again what it does in the embedded run.
    cases.retain(|case| backend == Backend::Files || case.has_data() && !case.is_embedded_only);
    support::check_all(&cases, |case| Run::on(support::command::BINARY.as_ref(), backend).check(case));
}

/// The cases of `tests/cases` that `$CASE` chooses.
pub fn all() -> Vec<Case> {
    chosen([Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases")])
}

/// The cases at or under `places` whose name holds `$CASE`. There must be one.
fn chosen(places: impl IntoIterator<Item = PathBuf>) -> Vec<Case> {
    let filter = env::var("CASE").unwrap_or_default();
    let mut cases = Vec::new();
    for place in places {
        let files = case_files(&place);
        assert!(!files.is_empty(), "there is no case at {}", place.display());
        for file in files {
            let name = format!("{}/{}", last_name(file.parent().unwrap()), last_name(&file));
            if name.contains(&filter) {
                let case = Case::parse(&name, &fs::read_to_string(&file).expect(&name));
                cases.push(case.unwrap_or_else(|problem| panic!("{name}: {problem}")));
            }
        }
    }
    assert!(!cases.is_empty(), "CASE={filter} matches no case");
    cases
}

fn last_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn case_files(place: &Path) -> Vec<PathBuf> {
    match fs::read_dir(place) {
        Ok(entries) => entries.flat_map(|entry| case_files(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(place.extension().is_some_and(|ending| ending == "case").then(|| place.to_owned())),
    }
}
