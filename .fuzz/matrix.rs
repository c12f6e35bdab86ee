#![no_main]

use wavesweep_fuzz::{accepted, read_with_file};

// With a stiffness matrix before it, no size that a file claims makes a try slow.
const MODEL: &str = "model = { operator = 'matrix', stiffness = [[2, -1, 0], [-1, 2, -1], [0, -1, 1]] }\ntime.end = 1";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    read_with_file(MODEL, "model.mass", "FILE", bytes).map(|study| accepted(study.prepare()));
});
