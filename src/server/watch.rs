//! `--watch`: notices changed files, and swaps in what is built from them.
//!
//! It polls, because change events miss network and container mounts and the links that Kubernetes swaps.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use super::{Edition, Server};
use crate::error::Error;

const INTERVAL: Duration = Duration::from_millis(150);
/// A big folder is looked at less often, so that watching takes at most one part in this many of a core.
const IDLE_FACTOR: u32 = 20;

/// Files and folders as they were at one moment.
#[derive(PartialEq, Eq)]
pub(crate) struct Snapshot {
    roots: Vec<PathBuf>,
    files: BTreeMap<PathBuf, Stamp>,
}

#[derive(PartialEq, Eq)]
struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    /// The inode and its time of change, which also show a replacement that keeps the other two.
    inode: (u64, i64, i64),
}

impl Snapshot {
    /// Taken before the files are read, so that a change made meanwhile is not missed.
    pub(crate) fn take(roots: Vec<PathBuf>) -> Self {
        let mut files = BTreeMap::new();
        let mut folders = BTreeSet::new();
        roots.iter().for_each(|root| visit(root, &mut files, &mut folders));
        Self { roots, files }
    }

    fn again(&self) -> Self {
        Self::take(self.roots.clone())
    }
}

fn visit(path: &Path, files: &mut BTreeMap<PathBuf, Stamp>, folders: &mut BTreeSet<PathBuf>) {
    let Ok(metadata) = fs::metadata(path) else { return };
    if metadata.is_file() {
        let stamp = Stamp { length: metadata.len(), modified: metadata.modified().ok(), inode: inode(&metadata) };
        files.insert(path.to_owned(), stamp);
    } else if fs::canonicalize(path).is_ok_and(|folder| folders.insert(folder)) {
        for entry in fs::read_dir(path).into_iter().flatten().flatten() {
            if !entry.file_name().as_encoded_bytes().starts_with(b".") {
                visit(&entry.path(), files, folders);
            }
        }
    }
}

#[cfg(unix)]
fn inode(metadata: &fs::Metadata) -> (u64, i64, i64) {
    use std::os::unix::fs::MetadataExt;
    (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
}

#[cfg(not(unix))]
fn inode(_: &fs::Metadata) -> (u64, i64, i64) {
    (0, 0, 0)
}

/// Watches for as long as the process lives. `rebuild` replaces the snapshot if it finds that other files matter now.
pub(crate) fn watch(
    server: &Server,
    mut seen: Snapshot,
    mut rebuild: impl FnMut(&mut Snapshot) -> Result<Edition, Error>,
) -> ! {
    loop {
        seen = settled_change(&seen);
        let start = Instant::now();
        let built = catch_unwind(AssertUnwindSafe(|| rebuild(&mut seen)));
        let built = built.unwrap_or_else(|_| Err(Error::new("an internal error")));
        server.metrics.count_reload(built.is_ok());
        match built {
            Ok(edition) => {
                let old = server.edition.swap(Arc::new(edition));
                tracing::info!(ms = start.elapsed().as_millis() as u64, "reloaded");
                retire(old);
            }
            Err(error) => tracing::error!("cannot reload, so the last good version stays: {error}"),
        }
    }
}

/// Waits until the files differ from `seen` and have stopped changing, so that none is read half-written.
fn settled_change(seen: &Snapshot) -> Snapshot {
    let mut pending = None;
    let mut pause = INTERVAL;
    loop {
        thread::sleep(pause);
        let start = Instant::now();
        let now = seen.again();
        pause = INTERVAL.max(start.elapsed() * IDLE_FACTOR);
        if pending.as_ref() == Some(&now) {
            return now;
        }
        pending = (now != *seen).then_some(now);
    }
}

/// Frees an edition here if its requests end soon, since that takes a while and would delay the last of them.
fn retire(old: Arc<Edition>) {
    let start = Instant::now();
    while Arc::strong_count(&old) > 1 && start.elapsed() < 4 * INTERVAL {
        thread::sleep(INTERVAL / 10);
    }
}
