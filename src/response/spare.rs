//! Keeps the memory of large responses for the next ones.
//!
//! The allocator gives freed memory back to the system, and having it mapped again page by page is half of what a
//! response of some megabytes costs. It does so only after a second, in which a crowd of huge responses that each grew a
//! buffer of their own would leave hundreds of megabytes behind.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::limits;

/// In bytes. A shorter response neither takes a spare buffer nor becomes one.
const LEAST: usize = 256 << 10;
/// Spares count against no budget, so one that is larger than this is kept only while other responses are under way.
const MOST: usize = 16 << 20;
/// Keeping larger ones than this costs more memory than reusing them saves.
const MOST_HUGE: usize = 128 << 20;
const MOST_HUGE_SPARES: usize = 4;
/// A body counts by its length, so it takes no huge spare that is over this many times as large.
const MOST_SURPLUS: usize = 8;

struct Spares {
    ordinary: Vec<u8>,
    huge: Vec<Vec<u8>>,
}

fn spares() -> MutexGuard<'static, Spares> {
    static SPARES: Mutex<Spares> = Mutex::new(Spares { ordinary: Vec::new(), huge: Vec::new() });
    SPARES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Moves a body that has grown large into a spare buffer, if one has more room.
pub(super) fn move_into(body: &mut Vec<u8>) {
    if body.len() < LEAST {
        return;
    }
    let mut spares = spares();
    let fits =
        |spare: &mut Vec<u8>| spare.capacity() > body.capacity() && spare.capacity() / MOST_SURPLUS <= body.len();
    let mut roomy = match spares.huge.pop_if(fits) {
        Some(huge) => huge,
        None if spares.ordinary.capacity() > body.capacity() => std::mem::take(&mut spares.ordinary),
        None => return,
    };
    drop(spares);
    roomy.extend_from_slice(body);
    recycle(std::mem::replace(body, roomy));
}

/// A finished body counts by its length, so it must not hold on to much more than that.
pub(super) fn fitted(body: Vec<u8>) -> Vec<u8> {
    if body.len() < LEAST || body.len() >= body.capacity() / 4 {
        return body;
    }
    let exact = body.clone();
    recycle(body);
    exact
}

/// Takes the buffer of a body that has been sent.
pub(crate) fn recycle(mut body: Vec<u8>) {
    if body.capacity() < LEAST {
        return;
    }
    body.clear();
    let (is_crowded, mut spares) = (limits::is_crowded(), spares());
    if (spares.ordinary.capacity() + 1..=MOST).contains(&body.capacity()) {
        spares.ordinary = body;
    } else if (MOST + 1..=MOST_HUGE).contains(&body.capacity()) {
        spares.huge.push(body);
    }
    spares.huge.truncate(if is_crowded { MOST_HUGE_SPARES } else { 0 });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_body_keeps_its_bytes_and_takes_none_of_an_earlier_one() {
        recycle(vec![b'x'; MOST]);
        let mut body = vec![b'y'; LEAST];
        move_into(&mut body);
        let body = fitted(body);
        assert!(body == vec![b'y'; LEAST] && body.capacity() <= 4 * LEAST + 3);
    }
}
