#![no_main]

use wavesweep_fuzz::{STRING, read_with_file};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    read_with_file(STRING, "initial.u", "{ file = FILE }", bytes);
});
