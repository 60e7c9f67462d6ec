//! The signal that stops a request's work, and through which the work waits for its share of the machine.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use reqwest::header::HeaderMap;
use tokio::sync::Notify;

use super::load::{LANES, OVERLOADED, Share};
use crate::error::{Code, RequestError};

/// A request may hold this much without asking the budget.
const FREE_BYTES: usize = 256 << 10;
/// About what a fetched value takes until its response is written.
const BYTES_A_VALUE: usize = 32;

/// Tells running work that its time is up or its client has gone. Clones share one signal.
#[derive(Debug, Clone)]
pub(crate) struct Deadline(Arc<Signal>);

#[derive(Debug)]
struct Signal {
    start: Instant,
    allowed: Duration,
    /// Whether the work must stop where other work would wait, or would start what cannot be stopped.
    is_hurried: bool,
    cancelled: AtomicBool,
    on_cancel: Notify,
    takes_turns: AtomicBool,
    is_long: AtomicBool,
    is_shed: AtomicBool,
    granted_bytes: AtomicUsize,
    /// With the time that has been spent waiting for it.
    share: Mutex<(Share, Duration)>,
    /// It is kept here since a deadline goes wherever a request's work does.
    trace: HeaderMap,
}

impl Deadline {
    pub(crate) fn after(allowed: Duration) -> Self {
        Self::traced(allowed, HeaderMap::new())
    }

    /// For a request whose queries to endpoints carry these headers.
    pub(crate) fn traced(allowed: Duration, trace: HeaderMap) -> Self {
        Self::new(allowed, false, trace)
    }

    /// For commands that run until they are done.
    pub(crate) fn never() -> Self {
        Self::after(Duration::MAX)
    }

    /// For an attempt on a thread that others need. If it [`is_long`](Self::is_long) afterwards, it was cut short.
    pub(crate) fn hurried(allowed: Duration) -> Self {
        Self::new(allowed, true, HeaderMap::new())
    }

    fn new(allowed: Duration, is_hurried: bool, trace: HeaderMap) -> Self {
        Self(Arc::new(Signal {
            start: Instant::now(),
            allowed,
            is_hurried,
            cancelled: false.into(),
            on_cancel: Notify::new(),
            takes_turns: false.into(),
            is_long: false.into(),
            is_shed: false.into(),
            granted_bytes: FREE_BYTES.into(),
            share: Mutex::new((Share::empty(), Duration::ZERO)),
            trace,
        }))
    }

    pub(crate) fn trace(&self) -> &HeaderMap {
        &self.0.trace
    }

    pub(crate) fn cancel(&self) {
        self.0.cancelled.store(true, SeqCst);
        self.0.on_cancel.notify_waiters();
    }

    /// Makes long work wait for its turn on a core. Only for work that waits for nothing else.
    pub(crate) fn take_turns(&self) {
        self.0.takes_turns.store(true, Relaxed);
    }

    /// Whether the work has been stopped, or has done what cannot be.
    pub(crate) fn is_long(&self) -> bool {
        self.0.is_long.load(Relaxed)
    }

    /// Whether the work has been stopped because the machine is overloaded.
    pub(crate) fn is_shed(&self) -> bool {
        self.0.is_shed.load(Relaxed)
    }

    pub(crate) fn remaining(&self) -> Duration {
        if self.0.cancelled.load(SeqCst) {
            return Duration::ZERO;
        }
        self.0.allowed.saturating_sub(self.0.start.elapsed())
    }

    /// Reads the clock, so a tight loop calls it once in a thousand rounds or so. It may block for a turn.
    pub(crate) fn check(&self) -> Result<(), RequestError> {
        let remaining = self.remaining();
        if remaining.is_zero() {
            return Err(self.error());
        }
        let elapsed = self.0.allowed - remaining;
        if elapsed < LANES[0] || !self.0.takes_turns.load(Relaxed) {
            return Ok(());
        }
        self.wait_for(|share, waited, is_patient| {
            let lane = LANES.iter().rposition(|&from| from <= elapsed.saturating_sub(waited));
            lane.is_none_or(|lane| share.take_turn(lane, is_patient))
        })
    }

    /// The same, before work that may take long and cannot be stopped.
    pub(crate) fn before_long_work(&self) -> Result<(), RequestError> {
        self.0.is_long.store(true, Relaxed);
        if self.0.is_hurried { Err(self.error()) } else { self.check() }
    }

    /// The same, for work that now holds this many values.
    pub(crate) fn check_holding(&self, values: usize) -> Result<(), RequestError> {
        self.check_writing(values, 0)
    }

    /// The same, for work that holds this many values and has written this many bytes. It may block for room.
    pub(crate) fn check_writing(&self, values: usize, written: usize) -> Result<(), RequestError> {
        let bytes = values.saturating_mul(BYTES_A_VALUE).saturating_add(written);
        if bytes > self.0.granted_bytes.load(Relaxed) {
            let granted = bytes.saturating_add(bytes / 4);
            self.wait_for(|share, _, is_patient| share.grow_to(granted, is_patient))?;
            self.0.granted_bytes.store(granted, Relaxed);
        }
        self.check()
    }

    /// A request may wait for half of its time. After that it is shed, since it would hardly finish.
    fn wait_for(&self, wait: impl FnOnce(&mut Share, Duration, &dyn Fn() -> bool) -> bool) -> Result<(), RequestError> {
        let (share, waited) = &mut *self.0.share.lock().unwrap_or_else(PoisonError::into_inner);
        let (start, before) = (Instant::now(), *waited);
        let is_patient =
            || !self.0.is_hurried && !self.remaining().is_zero() && before + start.elapsed() < self.0.allowed / 2;
        let has_come = wait(share, before, &is_patient);
        *waited += start.elapsed();
        if !has_come {
            self.0.is_shed.store(true, Relaxed);
            self.cancel();
            return Err(self.error());
        }
        Ok(())
    }

    /// Resolves when the work has to stop.
    pub(crate) async fn passed(&self) -> RequestError {
        let cancelled = self.0.on_cancel.notified();
        let _ = tokio::time::timeout(self.remaining(), cancelled).await;
        self.error()
    }

    fn error(&self) -> RequestError {
        self.0.is_long.store(true, Relaxed);
        if self.is_shed() {
            return RequestError::new(Code::LimitExceeded, OVERLOADED);
        }
        let seconds = self.0.allowed.as_secs_f64();
        RequestError::new(Code::Timeout, format!("the request took longer than the {seconds} s that --timeout allows"))
    }
}
