//! Keeps the memory of one large response for the next.
//!
//! The allocator gives freed memory back to the system, and having it mapped again page by page is half of what a
//! response of some megabytes costs.

use std::sync::{Mutex, PoisonError};

/// In bytes. A shorter response neither takes the spare buffer nor becomes it.
const LEAST: usize = 256 << 10;
/// The spare counts against no budget, so it must stay small beside the budget for responses.
const MOST: usize = 16 << 20;

static SPARE: Mutex<Vec<u8>> = Mutex::new(Vec::new());

/// Moves a body that has grown large into the spare buffer, if that has more room.
pub(super) fn move_into(body: &mut Vec<u8>) {
    if body.len() < LEAST {
        return;
    }
    let mut spare = SPARE.lock().unwrap_or_else(PoisonError::into_inner);
    if spare.capacity() > body.capacity() {
        let mut roomy = std::mem::take(&mut *spare);
        drop(spare);
        roomy.extend_from_slice(body);
        *body = roomy;
    }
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
    if !(LEAST..=MOST).contains(&body.capacity()) {
        return;
    }
    let mut spare = SPARE.lock().unwrap_or_else(PoisonError::into_inner);
    if body.capacity() > spare.capacity() {
        body.clear();
        *spare = body;
    }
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
