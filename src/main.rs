//! The `wavesweep` command.

use std::env;

fn main() -> std::process::ExitCode {
    let launcher = env::current_exe().map_or_else(|_| "wavesweep".into(), Into::into);
    if wavesweep::cli::mesa_would_complain() {
        // SAFETY: no other thread has been started.
        unsafe { env::set_var("NODEVICE_SELECT", "1") };
    }
    wavesweep::cli::main(&[launcher], env::args_os().skip(1)).into()
}
