#![no_main]

use wavesweep_fuzz::{accepted, folder};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = folder().join("study.toml");
    std::fs::write(&path, bytes).unwrap();
    accepted(wavesweep::Study::from_file(path));
});
