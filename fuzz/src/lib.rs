//! What the fuzz targets check. The readers are private to the gateway, so their files are compiled in here.

#![allow(dead_code, unused_imports, reason = "the rest of the gateway, which uses them, is left out")]

mod endpoint;
#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/notices.rs"]
mod notices;
#[path = "../../src/rdf/mod.rs"]
mod rdf;

mod store {
    pub(crate) type Rows = Vec<Vec<Option<crate::rdf::Term>>>;
}

use std::collections::BTreeSet;

pub use self::endpoint::read_results;
use self::error::Error;
use self::notices::Notices;
use self::rdf::write::{self, Layout};
use self::rdf::{Input, Prefixes, Quad, ReadOptions};

fn read(input: &Input, skip_bad_statements: bool) -> Result<Vec<Quad>, Error> {
    let options = ReadOptions { base: Some("http://b/".to_owned()), skip_bad_statements, ..ReadOptions::default() };
    let mut all = Vec::new();
    rdf::read_inputs(std::slice::from_ref(input), &options, &Notices::default(), None, &mut |quads| {
        all.extend(quads);
        Ok(())
    })?;
    Ok(all)
}

fn in_memory(name: &str, text: &str) -> Input {
    Input::Text { name: name.to_owned(), text: text.into() }
}

/// An error names the file, and whatever is read can be written and read again.
pub fn read_text(name: &str, text: &str) {
    // A JSON-LD context could name any file on this machine.
    if text.contains("file:") {
        return;
    }
    match read(&in_memory(name, text), true) {
        Err(error) => assert!(error.to_string().starts_with(name), "{error}"),
        Ok(quads) => {
            let count = BTreeSet::from_iter(&quads).len();
            let written = write::quads(quads, Layout::Lines, &Prefixes::default());
            let again = read(&in_memory("written.nq", &written), false).unwrap_or_else(|error| panic!("{error}"));
            assert_eq!(again.len(), count, "{written}");
        }
    }
}

pub fn read_file(bytes: &[u8]) {
    let path = std::env::temp_dir().join(format!("shapegate-fuzz-{}", std::process::id()));
    std::fs::write(&path, bytes).expect("a temporary file");
    let _ = read(&Input::Path(path.clone()), true);
    let _ = std::fs::remove_file(path);
}
