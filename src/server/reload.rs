//! Swaps in a new edition: when a watched file changes, and when an endpoint that was missed at the start answers.
//!
//! Files are polled, because change events miss network and container mounts and the links that Kubernetes swaps.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;
use std::time::{Duration, Instant};

use super::{Edition, Server};
use crate::Gateway;
use crate::error::Error;
use crate::rdf::Stamp;

const INTERVAL: Duration = Duration::from_millis(100);
/// A big folder is looked at less often, so that watching takes at most one part in this many of a core.
const IDLE_FACTOR: u32 = 20;
const PROBE_INTERVAL: Duration = Duration::from_millis(500);
const LONGEST_CATCH_UP_PAUSE: Duration = Duration::from_secs(3600);
/// After so many failures to catch up the server is ready all the same, or a slow endpoint would keep it out for good.
const CATCH_UPS_AWAITED: u32 = 3;

/// Files and folders, and how they were when they were last read. Without `--watch` there are none.
#[derive(Default)]
pub(crate) struct Watched {
    paths: Vec<PathBuf>,
    read: Stamp,
    /// How they were when none had last been found emptied.
    whole: Stamp,
    /// A change that was seen once. It counts when it is seen again, so that no file is read half-written.
    unsettled: Option<Stamp>,
}

impl Watched {
    /// Made before the files are read, so that a change made meanwhile is not missed.
    pub(crate) fn new(paths: Vec<PathBuf>) -> Self {
        let read = Stamp::of(&paths);
        Self { whole: read.clone(), read, paths, unsettled: None }
    }

    pub(crate) fn follow(&mut self, paths: Vec<PathBuf>) {
        if paths != self.paths {
            *self = Self::new(paths);
        }
    }

    /// An editor or a failed download leaves a file empty, which would otherwise be served as a file with no data.
    fn check_none_emptied(&mut self) -> Result<(), Error> {
        if let Some(file) = self.read.emptied_since(&self.whole) {
            return Err(Error::new("it has become empty")
                .at(file.display())
                .hint("if that is meant, put a comment in it"));
        }
        self.whole = self.read.clone();
        Ok(())
    }

    fn has_changed(&mut self) -> bool {
        let now = Stamp::of(&self.paths);
        if self.unsettled.take().as_ref() == Some(&now) {
            self.read = now;
            return true;
        }
        self.unsettled = (now != self.read).then_some(now);
        false
    }
}

/// When to ask the missed endpoints again.
struct CatchUp {
    due: Instant,
    /// It grows, since an endpoint that is up may still never answer the questions of start-up.
    pause: Duration,
    tries: u32,
}

impl CatchUp {
    fn is_due(&mut self, gateway: &Gateway) -> bool {
        if gateway.0.subclasses.missed.is_empty() || Instant::now() < self.due {
            return false;
        }
        let is_up = gateway.0.subclasses.missed.iter().any(|endpoint| pollster::block_on(endpoint.probe()).is_ok());
        if is_up {
            self.tries = self.tries.saturating_add(1);
            self.pause = LONGEST_CATCH_UP_PAUSE.min(self.pause * 4);
        }
        self.due = Instant::now() + if is_up { self.pause } else { PROBE_INTERVAL };
        is_up
    }
}

/// Blocks for as long as there may be anything to reload. `rebuild` gets the edition that is being served.
pub(crate) fn keep_fresh(
    server: &Server,
    mut watched: Watched,
    mut rebuild: impl FnMut(&Edition, &mut Watched) -> Result<Edition, Error>,
) {
    let mut catch_up = CatchUp { due: Instant::now(), pause: PROBE_INTERVAL, tries: 0 };
    let mut pause = INTERVAL;
    loop {
        thread::sleep(pause);
        let edition = server.edition.load_full();
        if watched.paths.is_empty() && edition.gateway.0.subclasses.missed.is_empty() {
            return;
        }
        let start = Instant::now();
        let has_changed = watched.has_changed();
        pause = INTERVAL.max(start.elapsed() * IDLE_FACTOR);
        let catches_up = !has_changed && catch_up.is_due(&edition.gateway);
        if has_changed || catches_up {
            reload(server, || watched.check_none_emptied().and_then(|()| rebuild(&edition, &mut watched)));
            if catch_up.tries >= CATCH_UPS_AWAITED || server.edition.load().gateway.0.subclasses.missed.is_empty() {
                server.readiness.is_behind.store(false, Ordering::SeqCst);
            }
            retire(edition);
        }
    }
}

fn reload(server: &Server, rebuild: impl FnOnce() -> Result<Edition, Error>) {
    let start = Instant::now();
    let built = catch_unwind(AssertUnwindSafe(rebuild)).unwrap_or_else(|_| Err(Error::new("an internal error")));
    server.metrics.count_reload(built.is_ok());
    match built {
        Ok(edition) => {
            server.edition.swap(Arc::new(edition)).is_replaced.send_replace(true);
            tracing::info!(ms = start.elapsed().as_millis() as u64, "reloaded");
        }
        Err(error) => tracing::error!("cannot reload, so the last good version stays: {error}"),
    }
}

/// Frees an edition here if its requests end soon, since that takes a while and would delay the last of them.
fn retire(old: Arc<Edition>) {
    let start = Instant::now();
    while Arc::strong_count(&old) > 1 && start.elapsed() < 2 * INTERVAL {
        thread::sleep(INTERVAL / 10);
    }
}
