//! Sheds load: bounds the operations that run, those that wait, and the bytes held for slow clients.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use axum::body::Bytes;
use axum::http::StatusCode;
use axum::http::header::RETRY_AFTER;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::reply::Refusal;
use crate::error::Code;
use crate::limits::{OVERLOADED, Share};

/// A short queue absorbs a burst of quick requests; behind slow ones, waiting longer would help nobody.
const LONGEST_WAIT: Duration = Duration::from_secs(1);
const WAITING_PER_RUNNING: usize = 4;
/// Bodies up to this size are bounded well enough by the number of connections.
pub(super) const SMALL_BODY: usize = 32 << 10;
const MAX_RECEIVED_BYTES: usize = 128 << 20;
const MAX_UNSENT_BYTES: usize = 512 << 20;

pub(super) struct Admission {
    max_running: usize,
    running: Semaphore,
    waiting: Semaphore,
    pub received: Budget,
    pub unsent: Budget,
}

impl Admission {
    pub(super) fn new(max_running: usize) -> Self {
        let max_running = max_running.clamp(1, Semaphore::MAX_PERMITS / WAITING_PER_RUNNING);
        Self {
            max_running,
            running: Semaphore::new(max_running),
            waiting: Semaphore::new(max_running * WAITING_PER_RUNNING),
            received: Budget::new(MAX_RECEIVED_BYTES),
            unsent: Budget::new(MAX_UNSENT_BYTES),
        }
    }

    pub(super) async fn admit(&self) -> Result<SemaphorePermit<'_>, Refusal> {
        if let Ok(turn) = self.running.try_acquire() {
            return Ok(turn);
        }
        let _place = self.waiting.try_acquire().map_err(|_| overloaded())?;
        let turn = tokio::time::timeout(LONGEST_WAIT, self.running.acquire()).await;
        turn.ok().and_then(Result::ok).ok_or_else(overloaded)
    }

    pub(super) fn running(&self) -> usize {
        self.max_running - self.running.available_permits()
    }

    pub(super) fn waiting(&self) -> usize {
        self.max_running * WAITING_PER_RUNNING - self.waiting.available_permits()
    }
}

pub(super) fn overloaded() -> Refusal {
    Refusal::new(StatusCode::SERVICE_UNAVAILABLE, Code::LimitExceeded, OVERLOADED).header(RETRY_AFTER, "1")
}

/// Bytes that all requests hold together.
pub(super) struct Budget {
    used: Arc<AtomicUsize>,
    limit: usize,
}

impl Budget {
    pub(super) fn new(limit: usize) -> Self {
        Self { used: Arc::default(), limit }
    }

    /// Whether the others leave room for a body that now has `size` bytes. One alone always has room.
    pub(super) fn has_room(&self, size: usize, own: &Buffer) -> bool {
        size <= SMALL_BODY || self.used.load(Ordering::Relaxed).saturating_sub(own.content.len()) < self.limit
    }

    pub(super) fn hold(&self, content: Vec<u8>) -> Buffer {
        self.used.fetch_add(content.len(), Ordering::Relaxed);
        Buffer { content, used: self.used.clone(), share: None }
    }
}

/// A body that counts against a budget for as long as it lives.
pub(super) struct Buffer {
    content: Vec<u8>,
    used: Arc<AtomicUsize>,
    share: Option<Share>,
}

impl Buffer {
    pub(super) fn extend(&mut self, more: &[u8]) {
        self.used.fetch_add(more.len(), Ordering::Relaxed);
        self.content.extend_from_slice(more);
    }

    /// Until it is sent, it also takes room from the responses that are being made.
    pub(super) fn into_unsent(mut self) -> Bytes {
        self.share = (self.content.len() > SMALL_BODY).then(|| Share::of_unsent(self.content.len()));
        Bytes::from_owner(self)
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.content
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.used.fetch_sub(self.content.len(), Ordering::Relaxed);
        crate::response::recycle(std::mem::take(&mut self.content));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spent_budget_refuses_big_bodies_until_it_is_given_back() {
        let budget = Budget::new(100);
        let (first, second) = (budget.hold(vec![0; 200]), budget.hold(Vec::new()));
        assert!(budget.has_room(SMALL_BODY + 1, &first));
        assert!(budget.has_room(SMALL_BODY, &second));
        let sending = first.into_unsent();
        assert!(!budget.has_room(SMALL_BODY + 1, &second));
        drop(sending);
        assert!(budget.has_room(SMALL_BODY + 1, &second));
    }
}
