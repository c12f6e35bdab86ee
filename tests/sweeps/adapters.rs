//! Several adapters in one sweep, and the card that a job was given.

use std::path::Path;

use crate::drivers::{LAVAPIPE, swiftshader};
use crate::support::*;

fn on_both(desk: &Desk, words: &str) -> Answer {
    Answer::of(&mut desk.command_on(&[Path::new(LAVAPIPE), &swiftshader()], words))
}

#[test]
fn two_adapters_share_a_sweep_within_the_limit_of_f32() {
    let desk = Desk::with(STRING);
    let sweep = "run study.toml --set parameters.gamma.count=96 --set output.frames=4 --set output.fields=true";
    desk.ask(&format!("{sweep} --backend cpu --precision f64 --out exact")).succeeds();
    for wanted in ["all", "swiftshader,lavapipe"] {
        let answer = on_both(&desk, &format!("{sweep} --adapter {wanted} --batch 8 --out out --force")).succeeds();
        assert!(answer.out.contains("SwiftShader") && answer.out.contains("llvmpipe"), "{}", answer.out);
        assert_eq!(manifest(desk.path("out"))["solved_by"].as_array().unwrap().len(), 2);
        assert!(largest_difference(&desk.path("out"), &desk.path("exact")) < 5e-5);
    }
}

#[test]
fn an_adapter_is_named_by_its_uuid_and_counts_once() {
    let desk = Desk::with(STRING);
    let listing = Answer::of(&mut desk.command_on(&[&swiftshader()], "devices")).succeeds().out;
    let uuid = listing.split("UUID ").nth(1).unwrap().lines().next().unwrap();
    let taken = |flags: &str| {
        let out = on_both(&desk, &format!("check study.toml {flags}")).succeeds().out;
        ["llvmpipe", "SwiftShader Device"].map(|name| out.matches(name).count())
    };
    assert_eq!(taken(&format!("--adapter GPU-{uuid}")), [0, 1]);
    assert_eq!(taken(&format!("--adapter {uuid},swiftshader,0,1")), [1, 1]);
    assert_eq!(taken("--adapter all --precision f64"), [1, 0]);
    on_both(&desk, "check study.toml --adapter 0,1 --precision f64").refuses_with("has no f64");
    on_both(&desk, "check study.toml --adapter 0,7").refuses_with("no adapter matches `--adapter 7`");

    // The name has a comma in it.
    let name = listing_name(&on_both(&desk, "devices").out, "llvmpipe");
    let mut twice = desk.command_on(&[Path::new(LAVAPIPE); 2], "check study.toml --adapter");
    assert_eq!(Answer::of(twice.arg(&name)).succeeds().out.matches(&name).count(), 1);
    let mut twice = desk.command_on(&[Path::new(LAVAPIPE); 2], "check study.toml --adapter all");
    assert_eq!(Answer::of(&mut twice).succeeds().out.matches(&name).count(), 1);
}

fn listing_name(listing: &str, start: &str) -> String {
    listing[listing.find(start).unwrap()..].lines().next().unwrap().into()
}

#[test]
fn a_job_warns_if_its_card_is_not_among_the_adapters() {
    let desk = Desk::with(STRING);
    for (backend, warnings) in [("auto", 1), ("gpu", 1), ("cpu", 0)] {
        let words = format!("run study.toml --out {backend} --quiet --backend {backend}");
        let answer = Answer::of(desk.command_on(&[Path::new(LAVAPIPE)], &words).env("CUDA_VISIBLE_DEVICES", "1"));
        assert_eq!(
            answer.succeeds().err.matches("cannot tell which adapter `CUDA_VISIBLE_DEVICES=1`").count(),
            warnings
        );
    }
}
