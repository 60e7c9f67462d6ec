//! The bar that a terminal shows while big files load.

use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Smaller files are read before anyone could see a bar.
const BYTES_WORTH_A_BAR: u64 = 4_000_000;

static IS_WANTED: AtomicBool = AtomicBool::new(false);

/// The command calls this. As a library we never write to a terminal that is not ours.
pub(crate) fn show_progress() {
    IS_WANTED.store(true, Ordering::Relaxed);
}

/// It is drawn only if standard error is a terminal, and clears itself when it is dropped.
pub(super) fn bar(bytes: u64) -> ProgressBar {
    if bytes < BYTES_WORTH_A_BAR || !IS_WANTED.load(Ordering::Relaxed) {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template("{bar:30} {decimal_bytes} of {decimal_total_bytes}  {wide_msg}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(bytes).with_style(style).with_finish(ProgressFinish::AndClear)
}
