//! What all the requests of a process share: one budget of bytes, and turns on the cores.

use std::collections::{BTreeSet, VecDeque};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub(crate) const OVERLOADED: &str = "the server is overloaded; try again shortly";

/// For all responses under way but the largest. So any one response has room, and no one response keeps others out.
const LEAST_BUDGET_BYTES: usize = 32 << 20;
/// A larger machine makes more responses at once.
const BUDGET_BYTES_A_CORE: usize = 4 << 20;
/// Past this size, room goes first to the waiting request that holds the most. So a crowd finishes one by one, where
/// growing all together would leave the allocator with every size of buffer that each has passed through.
const SMALL_BYTES: usize = 1 << 20;
/// A request that has worked this long needs a turn in the lane of that length, and each lane has a turn for each
/// core. So under overload some requests finish, and none waits behind one that is far longer than itself.
pub(super) const LANES: [Duration; 3] = [Duration::from_millis(50), Duration::from_millis(500), Duration::from_secs(5)];
/// Fewer than `--max-requests` allows by default, so that those who wait do not keep quick requests out.
const MOST_WAITING: usize = 96;
const CANCEL_POLL: Duration = Duration::from_millis(50);

static PROCESS: LazyLock<Load> = LazyLock::new(|| {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    Load::new(LEAST_BUDGET_BYTES.max(cores * BUDGET_BYTES_A_CORE), cores)
});

#[derive(Debug)]
struct Load {
    budget: usize,
    cores: usize,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Debug, Default)]
struct State {
    /// The bytes and the number of each share that holds some.
    holdings: BTreeSet<(usize, u64)>,
    bytes: usize,
    /// For each lane, the shares that have a turn, and then those that wait for one.
    lanes: [VecDeque<u64>; LANES.len()],
    waiting: usize,
    /// The bytes and the number of each share that waits to grow.
    growing: BTreeSet<(usize, u64)>,
}

impl Load {
    fn new(budget: usize, cores: usize) -> Self {
        Self { budget, cores, state: Mutex::default(), changed: Condvar::new() }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` if too many wait already, or once the caller is no longer patient.
    fn wait_until(
        &self,
        is_ready: impl Fn(&State) -> bool,
        is_patient: impl Fn() -> bool,
    ) -> Option<MutexGuard<'_, State>> {
        let mut state = self.lock();
        while !is_ready(&state) {
            if state.waiting >= MOST_WAITING || !is_patient() {
                return None;
            }
            state.waiting += 1;
            state = self.changed.wait_timeout(state, CANCEL_POLL).unwrap_or_else(PoisonError::into_inner).0;
            state.waiting -= 1;
        }
        Some(state)
    }
}

/// Whether several large responses are under way.
pub(crate) fn is_crowded() -> bool {
    PROCESS.lock().holdings.len() > 1
}

/// One request's part of the load, until it is dropped.
#[derive(Debug)]
pub(crate) struct Share {
    load: &'static Load,
    number: u64,
    bytes: usize,
    lane: Option<usize>,
}

impl Share {
    pub(super) fn empty() -> Self {
        Self::of(&PROCESS)
    }

    fn of(load: &'static Load) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self { load, number: NEXT.fetch_add(1, Ordering::Relaxed), bytes: 0, lane: None }
    }

    /// For a response that is whole, and so takes its bytes whether there is room or not.
    pub(crate) fn of_unsent(bytes: usize) -> Self {
        let mut share = Self::empty();
        share.set_bytes(&mut PROCESS.lock(), bytes);
        share
    }

    /// Waits for room to hold this many bytes in all, and gives whether it came. While it waits it has no turn, since
    /// the request that will make room may need one.
    pub(super) fn grow_to(&mut self, bytes: usize, is_patient: impl Fn() -> bool) -> bool {
        let (load, own, place) = (self.load, self.bytes, (self.bytes, self.number));
        let has_room = |state: &State| {
            let largest = state.holdings.last().map_or(0, |&(bytes, _)| bytes);
            let is_next = bytes <= SMALL_BYTES || state.growing.last().is_none_or(|&furthest| furthest <= place);
            // The largest always grows, even if unsent responses have passed the budget.
            (own == largest && own > 0)
                || (is_next && (state.bytes - own).saturating_add(bytes) - largest.max(bytes) <= load.budget)
        };
        let mut state = load.lock();
        if has_room(&state) {
            self.set_bytes(&mut state, bytes);
            return true;
        }
        state.growing.insert(place);
        drop(state);
        self.leave_lane();
        let has_come = load.wait_until(has_room, is_patient).map(|mut state| self.set_bytes(&mut state, bytes));
        load.lock().growing.remove(&place);
        load.changed.notify_all();
        has_come.is_some()
    }

    /// Waits for a turn in the lane, first come first served, and gives whether it came.
    pub(super) fn take_turn(&mut self, lane: usize, is_patient: impl Fn() -> bool) -> bool {
        if self.lane == Some(lane) {
            return true;
        }
        self.leave_lane();
        self.load.lock().lanes[lane].push_back(self.number);
        self.lane = Some(lane);
        let has_turn = |state: &State| state.lanes[lane].iter().take(self.load.cores).any(|&it| it == self.number);
        self.load.wait_until(has_turn, is_patient).is_some()
    }

    fn leave_lane(&mut self) {
        if let Some(lane) = self.lane.take() {
            self.load.lock().lanes[lane].retain(|&other| other != self.number);
            self.load.changed.notify_all();
        }
    }

    fn set_bytes(&mut self, state: &mut State, bytes: usize) {
        state.holdings.remove(&(self.bytes, self.number));
        state.holdings.extend((bytes > 0).then_some((bytes, self.number)));
        state.bytes = state.bytes - std::mem::replace(&mut self.bytes, bytes) + bytes;
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.leave_lane();
        if self.bytes > 0 {
            let load = self.load;
            self.set_bytes(&mut load.lock(), 0);
            load.changed.notify_all();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shares<const N: usize>(budget: usize, cores: usize) -> [Share; N] {
        let load = Box::leak(Box::new(Load::new(budget, cores)));
        std::array::from_fn(|_| Share::of(load))
    }

    #[test]
    fn the_budget_bounds_all_but_the_largest_share() {
        let [mut giant, mut second, mut third] = shares(100, 1);
        assert!(giant.grow_to(1_000, || false));
        assert!(second.grow_to(70, || false));
        assert!(!third.grow_to(31, || false));
        assert!(third.grow_to(30, || false));
        assert!(giant.grow_to(2_000, || false));
        let waiting = std::thread::spawn(move || second.grow_to(5_000, || true));
        drop(giant);
        assert!(waiting.join().unwrap());
    }

    #[test]
    fn room_goes_to_the_waiting_share_that_is_furthest_on() {
        const MIB: usize = SMALL_BYTES;
        let [mut giant, mut furthest, mut behind] = shares(10 * MIB, 1);
        assert!(giant.grow_to(100 * MIB, || false) && furthest.grow_to(5 * MIB, || false));
        let load = giant.load;
        let waiting = std::thread::spawn(move || furthest.grow_to(11 * MIB, || true));
        while load.lock().growing.is_empty() {
            std::thread::yield_now();
        }
        assert!(behind.grow_to(MIB, || false));
        assert!(!behind.grow_to(2 * MIB, || false));
        drop(giant);
        assert!(waiting.join().unwrap() && behind.grow_to(2 * MIB, || false));
    }

    #[test]
    fn a_request_waits_only_behind_those_of_its_own_lane() {
        let [mut long, mut short, mut refused, mut patient] = shares(100, 1);
        assert!(long.take_turn(0, || false) && long.take_turn(1, || false));
        assert!(short.take_turn(0, || false));
        assert!(!refused.take_turn(0, || false));
        let waiting = std::thread::spawn(move || patient.take_turn(0, || true));
        drop((short, refused));
        assert!(waiting.join().unwrap());
    }

    #[test]
    fn a_request_that_waits_for_bytes_gives_up_its_turn() {
        let [mut large, mut stuck] = shares(10, 1);
        assert!(large.grow_to(100, || false) && stuck.take_turn(0, || false));
        assert!(!stuck.grow_to(50, || false));
        assert!(large.take_turn(0, || false));
    }
}
