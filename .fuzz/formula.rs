#![no_main]

use wavesweep::{Backend, Options, Study};
use wavesweep_fuzz::{STRING, accepted};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut options = Options::default();
    (options.backend, options.threads) = (Backend::Cpu, Some(1));
    for key in ["model.force", "model.damping", "initial.u"] {
        let study = accepted(Study::from_toml_with(STRING, &["time.steps=2", &format!("{key}={text}")]));
        study.map(|study| accepted(wavesweep::check(&study, &options)));
    }
});
