//! What can go wrong on a device, and how wgpu tells of it.

use std::cell::Cell;
use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::error::Error;
use crate::message::{Mention, message};

#[derive(Clone, Debug)]
pub enum DeviceFault {
    OutOfMemory,
    /// The device reported success, and left work undone.
    Unfinished(String),
    Other(String),
}

impl DeviceFault {
    /// wgpu has an error for want of memory only where it makes a buffer or an image. Elsewhere it gives
    /// up the device, and the words are all that tell why.
    pub fn from_words(words: impl fmt::Display) -> Self {
        let words = Vec::from_iter(words.to_string().split_whitespace().map(String::from)).join(" ");
        let is_memory = ["out of memory", "not enough memory"].iter().any(|mark| words.to_lowercase().contains(mark));
        if is_memory { Self::OutOfMemory } else { Self::Other(words) }
    }

    pub fn reported(&self, adapter: &str) -> Error {
        let advice = match self {
            Self::OutOfMemory => "close other programs that use the card",
            _ => "check the card and its driver",
        };
        let remedy = message!(
            "{advice}, and give the same command again to carry on, or carry on with {}",
            Mention::CPU_BACKEND
        );
        Error::failure(format!("the GPU {adapter} failed: {self}"), remedy)
    }
}

impl fmt::Display for DeviceFault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfMemory => out.write_str("it ran out of memory"),
            Self::Unfinished(words) | Self::Other(words) => out.write_str(words),
        }
    }
}

thread_local! {
    static IS_POLLING: Cell<bool> = const { Cell::new(false) };
}

/// `Device::poll` panics if the device is lost while it waits. This gives that panic's words and does not print them.
pub fn without_panic<R>(poll: impl FnOnce() -> R) -> Result<R, String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_POLLING.get() {
                usual(info);
            }
        }));
    });
    IS_POLLING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(poll));
    IS_POLLING.set(false);
    outcome.map_err(|words| words.downcast().map_or_else(|_| "waiting for it failed".into(), |words| *words))
}
