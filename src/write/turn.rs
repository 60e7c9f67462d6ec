//! Lets one transaction through at a time, in the order in which they came.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};
use std::time::Duration;

use crate::error::RequestError;
use crate::limits::Deadline;
use crate::validate::Conforming;

/// A client that goes away wakes nobody, so those who wait look at their deadline this often.
const PATIENCE: Duration = Duration::from_millis(50);

#[derive(Default)]
pub(super) struct Turnstile {
    line: Mutex<Line>,
    /// It is kept here because every write to the data passes here, also across a reload.
    conforming: Conforming,
}

#[derive(Default)]
struct Line {
    /// It is the turn of the first. Only its thread is woken, so that a long line costs no more than a short one.
    tickets: VecDeque<(u64, Thread)>,
    issued: u64,
}

/// A place in the line, given up when it is dropped.
pub(super) struct Turn {
    turnstile: Arc<Turnstile>,
    ticket: u64,
}

impl Turnstile {
    pub(super) fn wait(self: &Arc<Self>, deadline: &Deadline) -> Result<Turn, RequestError> {
        let turn = self.join();
        loop {
            deadline.check()?;
            if self.line().tickets.front().is_some_and(|(ticket, _)| *ticket == turn.ticket) {
                return Ok(turn);
            }
            thread::park_timeout(deadline.remaining().min(PATIENCE));
        }
    }

    fn join(self: &Arc<Self>) -> Turn {
        let mut line = self.line();
        line.issued += 1;
        let ticket = line.issued;
        line.tickets.push_back((ticket, thread::current()));
        Turn { turnstile: Arc::clone(self), ticket }
    }

    fn line(&self) -> MutexGuard<'_, Line> {
        self.line.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Turn {
    /// What the checks of earlier writes found.
    pub(super) fn conforming(&self) -> &Conforming {
        &self.turnstile.conforming
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let mut line = self.turnstile.line();
        line.tickets.retain(|(ticket, _)| *ticket != self.ticket);
        if let Some((_, next)) = line.tickets.front() {
            next.unpark();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Code;

    #[test]
    fn waiting_ends_at_the_deadline_and_leaves_the_line() {
        let turnstile = Arc::new(Turnstile::default());
        let first = turnstile.wait(&Deadline::never()).unwrap();
        let refused = turnstile.wait(&Deadline::after(Duration::from_millis(5))).err().unwrap();
        assert_eq!(refused.code, Code::Timeout);
        drop(first);
        assert!(turnstile.wait(&Deadline::after(Duration::from_secs(60))).is_ok());
    }
}
