//! Turns Ctrl-C and SIGTERM into a wish to stop, so that the finished batches are saved.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

pub const INTERRUPTED: u8 = 130;

/// If this fails, the signals still end the process, which loses little more.
pub fn stop_on_signals(stop: &Arc<AtomicBool>) {
    // A second Ctrl-C does not wait. SIGTERM often comes twice from one sender.
    let _ = flag::register_conditional_shutdown(SIGINT, INTERRUPTED.into(), stop.clone());
    for signal in [SIGINT, SIGTERM] {
        let _ = flag::register(signal, stop.clone());
    }
}

/// A write past `ulimit -f` then fails with an error, as on a full disk, instead of ending the process.
pub fn outlive_file_size_limit() {
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}
