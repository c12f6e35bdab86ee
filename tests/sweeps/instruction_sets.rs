//! `WAVESWEEP_SIMD`, and that every instruction set of this machine gives the same bits.

use crate::support::*;

/// Widest first, each as its value of `WAVESWEEP_SIMD` and its name.
pub fn of_this_machine() -> Vec<(&'static str, &'static str)> {
    let mut sets = Vec::new();
    #[cfg(target_arch = "x86_64")]
    {
        sets.extend(is_x86_feature_detected!("avx512vl").then_some(("avx512", "AVX-512")));
        sets.extend(is_x86_feature_detected!("avx2").then_some(("avx2", "AVX2")));
    }
    sets.extend(cfg!(target_arch = "aarch64").then_some(("neon", "NEON")));
    sets.push(("scalar", "scalar"));
    let cap = std::env::var("WAVESWEEP_SIMD").unwrap_or_default();
    sets.split_off(sets.iter().position(|set| set.0 == cap).unwrap_or(0))
}

/// Between them they run every kernel, on whole tiles and on the runs that are left over.
const CHANGES: [&[&str]; 9] = [
    &["model.force=sin(u) + x*cos(3*t) - 0.1*v*abs(v)^1.3", "parameters.gamma.count=18"],
    &["model.points=200", "time.steps=4", "time.end=0.1"],
    &["model.points=58", "model.modes=27", "time.steps=12", "time.scheme=adams"],
    &["model.points=[9, 12]", "time.steps=6", "model.force=tanh(u)"],
    &["model.force=x*sin(4*t)", "measures.tip={ of = \"abs(u(0.3))\", time = \"max\" }", "output.columns=[]"],
    &["model.force=integral(u_x^2)*u_xx - integral(exp(u))"],
    &["links.damper={ at = 0.3, damping = 2, exponent = 0.4 }", "links.stop={ at = 0.6, force = \"u^3\" }"],
    &["time.tolerance=1e-3", "model.points=40"],
    &["model.force=u^3*gamma*30"],
];

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let desk = Desk::with(STRING);
    for (changes, precision) in CHANGES.iter().flat_map(|changes| [(changes, "f32"), (changes, "f64")]) {
        let solved = Vec::from_iter(of_this_machine().into_iter().map(|(key, name)| {
            let mut command = desk.command(&format!("run study.toml --out {key} --force --backend cpu --audit 0"));
            command.args(["--precision", precision]).args(changes.iter().flat_map(|change| ["--set", change]));
            Answer::of(command.env("WAVESWEEP_SIMD", key)).succeeds();
            assert_eq!(manifest(desk.path(key))["tuning"], name);
            data_files(desk.path(key))
        }));
        assert!(solved.iter().all(|files| *files == solved[0]), "{changes:?} in {precision}");
    }
}

#[test]
fn the_cap_never_asks_for_more_than_the_machine_has_and_a_wrong_one_is_refused() {
    let desk = Desk::with(STRING);
    let with = |cap: &str| Answer::of(desk.command("check study.toml --backend cpu").env("WAVESWEEP_SIMD", cap));
    let unset = Answer::of(desk.command("check study.toml --backend cpu").env_remove("WAVESWEEP_SIMD")).succeeds();
    assert_eq!(with("AVX-512").succeeds().out, unset.out);
    with("sse9").refuses_with("WAVESWEEP_SIMD is \"sse9\"");
}
