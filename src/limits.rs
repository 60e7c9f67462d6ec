//! What one request may cost, and the signal that stops its work.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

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
}

impl Deadline {
    pub(crate) fn after(allowed: Duration) -> Self {
        Self(Arc::new(Signal {
            start: Instant::now(),
            allowed,
            cancelled: AtomicBool::new(false),
            on_cancel: Notify::new(),
        }))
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
