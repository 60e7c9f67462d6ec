//! What one request may cost, and the signal that stops its work.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, LazyLock, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use reqwest::header::HeaderMap;
use tokio::sync::Notify;

use crate::error::{Code, RequestError};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    /// In bytes.
    pub max_body: usize,
    pub max_depth: usize,
    pub max_fields: usize,
    pub max_values: usize,
    pub timeout: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_body: 2_000_000,
            max_depth: 32,
            max_fields: 10_000,
            max_values: 2_000_000,
            timeout: Duration::from_secs(30),
        }
    }
}

impl Limits {
    pub(crate) fn too_many_values(&self) -> RequestError {
        let message = format!(
            "the answer would hold more than the {} values that --max-values allows; ask for fewer with `limit`",
            self.max_values
        );
        RequestError::new(Code::LimitExceeded, message)
    }
}

/// Tells running work that its time is up or its client has gone. Clones share one signal.
#[derive(Debug, Clone)]
pub(crate) struct Deadline(Arc<Signal>);

#[derive(Debug)]
struct Signal {
    start: Instant,
    allowed: Duration,
    cancelled: AtomicBool,
    on_cancel: Notify,
    /// Held from when the request turns out big until it ends.
    place: OnceLock<Place>,
    /// It is kept here since a deadline goes wherever a request's work does.
    trace: HeaderMap,
}

/// A request that holds more values than this is big.
const BIG: usize = 50_000;
const CANCEL_POLL: Duration = Duration::from_millis(50);

/// Few big requests go on at once, so that memory is bounded by the cores and not by the clients.
static BIG_REQUESTS: LazyLock<Places> =
    LazyLock::new(|| Places::new(2 * std::thread::available_parallelism().map_or(1, usize::from)));

#[derive(Debug)]
struct Places {
    free: Mutex<usize>,
    freed: Condvar,
}

#[derive(Debug)]
struct Place(&'static Places);

impl Places {
    const fn new(count: usize) -> Self {
        Self { free: Mutex::new(count), freed: Condvar::new() }
    }

    fn take(&'static self, deadline: &Deadline) -> Result<Place, RequestError> {
        let mut free = self.free.lock().unwrap_or_else(PoisonError::into_inner);
        while *free == 0 {
            deadline.check()?;
            free = self.freed.wait_timeout(free, CANCEL_POLL).unwrap_or_else(PoisonError::into_inner).0;
        }
        *free -= 1;
        Ok(Place(self))
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        *self.0.free.lock().unwrap_or_else(PoisonError::into_inner) += 1;
        self.0.freed.notify_one();
    }
}

impl Deadline {
    pub(crate) fn after(allowed: Duration) -> Self {
        Self::traced(allowed, HeaderMap::new())
    }

    /// For a request whose queries to endpoints carry these headers.
    pub(crate) fn traced(allowed: Duration, trace: HeaderMap) -> Self {
        Self(Arc::new(Signal {
            start: Instant::now(),
            allowed,
            cancelled: AtomicBool::new(false),
            on_cancel: Notify::new(),
            place: OnceLock::new(),
            trace,
        }))
    }

    pub(crate) fn trace(&self) -> &HeaderMap {
        &self.0.trace
    }

    /// For commands that run until they are done.
    pub(crate) fn never() -> Self {
        Self::after(Duration::MAX)
    }

    pub(crate) fn cancel(&self) {
        self.0.cancelled.store(true, Ordering::SeqCst);
        self.0.on_cancel.notify_waiters();
    }

    pub(crate) fn remaining(&self) -> Duration {
        if self.0.cancelled.load(Ordering::SeqCst) {
            return Duration::ZERO;
        }
        self.0.allowed.saturating_sub(self.0.start.elapsed())
    }

    /// Reads the clock, so a tight loop calls it once in a thousand rounds or so.
    pub(crate) fn check(&self) -> Result<(), RequestError> {
        if self.remaining().is_zero() { Err(self.error()) } else { Ok(()) }
    }

    /// To be called before work that may take long and cannot be stopped.
    pub(crate) fn before_long_work(&self) -> Result<(), RequestError> {
        self.check()
    }

    /// The same, for work that now holds this many values. If that is many, it blocks until it is its turn.
    pub(crate) fn check_holding(&self, values: usize) -> Result<(), RequestError> {
        if values > BIG && self.0.place.get().is_none() {
            let place = BIG_REQUESTS.take(self)?;
            self.0.place.get_or_init(|| place);
        }
        self.check()
    }

    /// Resolves when the work has to stop.
    pub(crate) async fn passed(&self) -> RequestError {
        let cancelled = self.0.on_cancel.notified();
        let _ = tokio::time::timeout(self.remaining(), cancelled).await;
        self.error()
    }

    fn error(&self) -> RequestError {
        let seconds = self.0.allowed.as_secs_f64();
        RequestError::new(Code::Timeout, format!("the request took longer than the {seconds} s that --timeout allows"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_big_request_waits_for_a_place_until_its_deadline() {
        static ONE: Places = Places::new(1);
        let taken = ONE.take(&Deadline::never()).unwrap();
        assert_eq!(ONE.take(&Deadline::after(Duration::from_millis(1))).unwrap_err().code, Code::Timeout);
        let waiting = std::thread::spawn(|| ONE.take(&Deadline::after(Duration::from_secs(60))).is_ok());
        drop(taken);
        assert!(waiting.join().unwrap());
    }
}
