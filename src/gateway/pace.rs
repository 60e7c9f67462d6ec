//! Tells which requests are quick enough to be answered on the thread that received them.
//!
//! Handing a request to another thread and back costs more than a small request does, and milliseconds on a busy
//! machine. So an operation that was quick the last time is tried in place. Its variables may make it slow this
//! time: the attempt is then stopped and begun again on a blocking thread, which is harmless, as it only reads.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use serde_json::Value as Json;

use super::Request;

const QUICK: Duration = Duration::from_millis(2);
/// How long an attempt in place may take.
pub(super) const ATTEMPT: Duration = Duration::from_millis(5);
/// After a failed attempt, an operation has to be quick this many times in a row before it gets another.
const PROBATION: u64 = 4;
/// Parsing and planning cannot be stopped, so the text and the variables together must be no longer than this.
const SMALL_BYTES: usize = 16 << 10;
const SLOTS: usize = 1_024;
/// The bits of a slot that count the quick runs still needed. The others are those of the operation's hash.
const NEEDED: u64 = 0xFF;

/// How the operations that were run lately have fared.
pub(crate) struct Paces {
    slots: Box<[AtomicU64]>,
    hasher: foldhash::quality::RandomState,
}

/// An operation's hash, without the bits of [`NEEDED`].
#[derive(Clone, Copy)]
pub(super) struct Pace(u64);

impl Default for Paces {
    fn default() -> Self {
        Self { slots: (0..SLOTS).map(|_| AtomicU64::new(NEEDED)).collect(), hasher: Default::default() }
    }
}

impl Paces {
    /// `None` for a request that must never be tried in place.
    pub(super) fn of(&self, request: &Request) -> Option<Pace> {
        let room = SMALL_BYTES.checked_sub(request.query.len()).filter(|_| !compiles_pattern(&request.query))?;
        request.variables.values().try_fold(room, room_after)?;
        Some(Pace(self.hasher.hash_one((&request.query, &request.operation_name)) & !NEEDED))
    }

    pub(super) fn is_quick(&self, pace: Pace) -> bool {
        self.slot(pace).load(Ordering::Relaxed) == pace.0
    }

    /// `took` is `None` for a run that cannot count as quick, whatever its time.
    pub(super) fn note_run(&self, pace: Pace, took: Option<Duration>) {
        let known = self.slot(pace).load(Ordering::Relaxed);
        let needed = if known & !NEEDED == pace.0 { known & NEEDED } else { 0 };
        let needed = if took.is_some_and(|took| took < QUICK) { needed.saturating_sub(1) } else { needed.max(1) };
        self.slot(pace).store(pace.0 | needed, Ordering::Relaxed);
    }

    pub(super) fn note_failed_attempt(&self, pace: Pace) {
        self.slot(pace).store(pace.0 | PROBATION, Ordering::Relaxed);
    }

    fn slot(&self, pace: Pace) -> &AtomicU64 {
        &self.slots[(pace.0 >> 32) as usize % SLOTS]
    }
}

/// A short pattern can take a long time to compile.
fn compiles_pattern(text: &str) -> bool {
    text.contains("regex")
}

/// The room that is left after a variable's value, if it fits.
fn room_after(room: usize, value: &Json) -> Option<usize> {
    let room = room.checked_sub(size_of::<usize>())?;
    match value {
        Json::String(text) => room.checked_sub(text.len()),
        Json::Number(number) => room.checked_sub(number.as_str().len()),
        Json::Array(items) => items.iter().try_fold(room, room_after),
        Json::Object(fields) if fields.keys().any(|name| compiles_pattern(name)) => None,
        Json::Object(fields) => fields.values().try_fold(room, room_after),
        Json::Null | Json::Bool(_) => Some(room),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_operation_earns_its_place_and_loses_it() {
        let paces = Paces::default();
        let pace = paces.of(&Request::new("{ a }")).unwrap();
        let run = |took| {
            paces.note_run(pace, took);
            paces.is_quick(pace)
        };
        assert!(!paces.is_quick(pace));
        assert_eq!([None, Some(QUICK), Some(Duration::ZERO)].map(run), [false, false, true]);
        paces.note_failed_attempt(pace);
        assert_eq!([Some(Duration::ZERO); 4].map(run), [false, false, false, true]);
    }

    #[test]
    fn what_is_slow_to_plan_is_never_tried_in_place() {
        let with = |value: Json| Paces::default().of(&Request::new("{ a }").variable("v", value)).is_some();
        assert!(with(serde_json::json!({ "name": { "eq": "regex" } })));
        assert!(!with(serde_json::json!({ "name": { "regex": "a" } })));
        assert!(!with(vec![0; SMALL_BYTES].into()));
    }
}
