//! Refuses work that cannot fit in memory, which would otherwise end the process without a word.

use indicatif::DecimalBytes;
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::error::{Error, Result};
use crate::message::Message;

/// Smaller sizes are taken to fit, without asking the system.
const ALWAYS_FITS: u64 = 64 << 20;

/// `what` starts the message, as in "the results need".
pub fn check(what: &str, bytes: u64, remedy: impl Into<Message>) -> Result<()> {
    match shortfall(bytes) {
        Some(limit) => {
            Err(Error::bad_input(format!("{what} about {} of memory, {limit}", DecimalBytes(bytes)), remedy))
        }
        None => Ok(()),
    }
}

/// The bytes that the machine or the container has, if the system tells.
pub fn total() -> Option<u64> {
    let system = System::new_with_specifics(RefreshKind::nothing().with_memory(MemoryRefreshKind::everything()));
    let total = system.map_or(0, |system| {
        system.cgroup_limits().map_or(system.total_memory(), |limits| limits.total_memory) + system.total_swap()
    });
    Some(total).filter(|&total| total > 0)
}

/// The limit that `bytes` are above, in words.
fn shortfall(bytes: u64) -> Option<String> {
    if bytes < ALWAYS_FITS {
        return None;
    }
    if let Some(total) = total().filter(|&total| total < bytes) {
        return Some(format!("and this machine has {}", DecimalBytes(total)));
    }
    // Reserving touches no page, and fails under a limit such as `ulimit -v`.
    let mut probe = Vec::<u8>::new();
    let is_granted = usize::try_from(bytes).is_ok_and(|bytes| probe.try_reserve_exact(bytes).is_ok());
    std::hint::black_box(&probe);
    (!is_granted).then(|| "which is more than this process may take".into())
}
