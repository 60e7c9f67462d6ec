//! A note, beside the database, of the last version that was acknowledged.
//!
//! SQLite takes a log that is damaged or missing for one that ends early, and so would lose commits in silence.
//! The receipt is written after the commit and never synced, so it may lag behind the database, but never leads it.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use crate::error::Error;
use crate::store::disk::{Engine, damaged};

pub(super) struct Receipt(File);

impl Receipt {
    pub(super) fn open(store: &Path) -> io::Result<Self> {
        File::options().write(true).create(true).truncate(false).open(path(store)).map(Self)
    }

    /// The version stands twice, so that a reader can tell a note that is half written.
    pub(super) fn write(&mut self, version: i64) -> io::Result<()> {
        self.0.rewind()?;
        self.0.write_all(format!("{version:020} {version:020}\n").as_bytes())
    }
}

/// 0 if there is no receipt that can be read.
pub(super) fn acknowledged(store: &Path) -> i64 {
    let text = fs::read_to_string(path(store)).unwrap_or_default();
    let version = text.trim_end().split_once(' ').filter(|(first, second)| first == second);
    version.and_then(|(version, _)| version.parse().ok()).unwrap_or(0)
}

pub(super) fn check(store: &Path, acknowledged: i64, found: i64) -> Result<(), Error> {
    if found >= acknowledged {
        return Ok(());
    }
    Err(damaged(format_args!("it has only {found} of its {acknowledged} commits, so its log was cut or removed"))
        .hint(format_args!("or, to go on without the lost writes, delete {}", path(store).display())))
}

fn path(store: &Path) -> PathBuf {
    Engine::Sqlite.main_file(store).with_file_name("acknowledged")
}
