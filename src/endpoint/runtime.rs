//! The runtime that all endpoints do their I/O on.
//!
//! Pooled connections belong to the runtime that opened them, and a caller may have none, or one that ends early.

use std::sync::LazyLock;
use std::thread;

use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinSet;

use super::failure::Failure;
use crate::limits::Deadline;

static RUNTIME: LazyLock<std::io::Result<Runtime>> = LazyLock::new(|| {
    let workers = thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(4));
    Builder::new_multi_thread().worker_threads(workers).thread_name("endpoint").enable_all().build()
});

/// Runs `work` until it is done, the deadline passes, or this future is dropped.
pub(super) async fn run<T: Send + 'static>(
    deadline: &Deadline,
    work: impl Future<Output = T> + Send + 'static,
) -> Result<T, Failure> {
    let runtime = RUNTIME.as_ref().map_err(|error| Failure::lasting(format!("cannot start a thread: {error}")))?;
    deadline.check().map_err(Failure::Stopped)?;
    let deadline = deadline.clone();
    let bounded = async move {
        tokio::select! {
            biased;
            done = work => Ok(done),
            error = deadline.passed() => Err(Failure::Stopped(error)),
        }
    };
    // A set aborts its task when it is dropped.
    let mut task = JoinSet::new();
    task.spawn_on(bounded, runtime.handle());
    task.join_next().await.and_then(Result::ok).unwrap_or_else(|| Err(Failure::lasting("its task ended early")))
}

/// As [`run`], but only the waiting stops: `work` goes on to its end.
pub(super) async fn run_to_end<T: Send + 'static>(
    deadline: &Deadline,
    work: impl Future<Output = T> + Send + 'static,
) -> Result<T, Failure> {
    run(deadline, async { tokio::spawn(work).await }).await?.map_err(|error| Failure::lasting(error.to_string()))
}

/// Waits for a future that only awaits [`run`]. Tokio's own `block_on` would panic inside a library user's runtime.
pub(super) fn block_on<T>(future: impl Future<Output = T>) -> T {
    pollster::block_on(tokio::task::unconstrained(future))
}
