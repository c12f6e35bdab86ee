//! The `wavesweep` command.

use std::env;

/// A sweep of small runs frees many small blocks on other threads, which took the system's allocator an eighth of the time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    let launcher = env::current_exe().map_or_else(|_| "wavesweep".into(), Into::into);
    if wavesweep::cli::mesa_would_complain() {
        // SAFETY: no other thread has been started.
        unsafe { env::set_var("NODEVICE_SELECT", "1") };
    }
    wavesweep::cli::main(&[launcher], env::args_os().skip(1)).into()
}
