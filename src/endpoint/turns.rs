//! Shares a service's slots among the requests that want them.

use std::sync::Arc;

use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore};

/// One request's claim on the slots. Clones share it.
#[derive(Clone)]
pub(super) struct Turns {
    slots: Arc<Semaphore>,
    /// The most that one request may hold. It leaves some free, so that another's query need not wait for a slow one.
    share: usize,
    own: Arc<OwnQueue>,
}

struct OwnQueue {
    slots: Arc<Semaphore>,
    /// Only its holder waits for the service's slots, so requests are served in rotation.
    front: Mutex<()>,
}

/// A slot, until this is dropped.
pub(super) type Turn = [Option<OwnedSemaphorePermit>; 2];

impl Turns {
    pub(super) fn new(slots: usize) -> Self {
        let slots = slots.clamp(1, Semaphore::MAX_PERMITS);
        let share = if slots > 2 { slots - slots.div_ceil(8) } else { slots };
        Self { slots: Arc::new(Semaphore::new(slots)), share, own: OwnQueue::new(share) }
    }

    pub(super) fn for_another_request(&self) -> Self {
        Self { own: OwnQueue::new(self.share), ..self.clone() }
    }

    pub(super) async fn take(&self) -> Turn {
        let own = Arc::clone(&self.own.slots).acquire_owned().await.ok();
        let _front = self.own.front.lock().await;
        [Arc::clone(&self.slots).acquire_owned().await.ok(), own]
    }
}

impl OwnQueue {
    fn new(slots: usize) -> Arc<Self> {
        Arc::new(Self { slots: Arc::new(Semaphore::new(slots)), front: Mutex::new(()) })
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn one_request_leaves_a_slot_for_the_next() {
        let greedy = Turns::new(8);
        let held: Vec<Turn> = std::iter::from_fn(|| greedy.take().now_or_never()).collect();
        assert_eq!(held.len(), 7);
        assert!(greedy.for_another_request().take().now_or_never().is_some());
    }

    #[test]
    fn waiting_requests_are_served_in_rotation() {
        let greedy = Turns::new(2);
        let modest = greedy.for_another_request();
        let held = [(); 2].map(|()| greedy.for_another_request().take().now_or_never());
        let mut waiting = [&greedy, &greedy, &modest].map(|turns| Box::pin(turns.take()));
        assert!(waiting.iter_mut().all(|turn| turn.now_or_never().is_none()));
        drop(held);
        let served = waiting.each_mut().map(FutureExt::now_or_never);
        assert_eq!(served.each_ref().map(Option::is_some), [true, false, true]);
    }
}
