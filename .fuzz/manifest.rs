#![no_main]

use std::fs;

use wavesweep::{MergeOptions, Results};
use wavesweep_fuzz::{accepted, folder};

libfuzzer_sys::fuzz_target!(
    init: {
        for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/data/format-1/finished")).unwrap() {
            let file = file.unwrap();
            fs::copy(file.path(), folder().join(file.file_name())).unwrap();
        }
    },
    |bytes: &[u8]| {
        fs::write(folder().join("manifest.json"), bytes).unwrap();
        if let Some(results) = accepted(Results::open(folder())) {
            accepted(results.column("peak"));
            accepted(results.nodes());
            accepted(results.u());
        }
        accepted(wavesweep::report(folder()));
        accepted(wavesweep::merge(&[folder()], folder().join("merged"), &MergeOptions::default()));
        let _ = fs::remove_dir_all(folder().join("merged"));
    }
);
