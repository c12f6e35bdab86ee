//! However a sweep is cut off, the same command ends with the files of one that was not.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use wavesweep::Results;

use crate::support::*;

/// It writes every kind of file, and some of its runs diverge or overflow the stored type.
const RICH: &str = r#"
model = { operator = "laplacian", points = 24, force = "c*u^3" }
initial = { u = "A*sin(pi*x)" }
parameters = { gamma = { from = 0, to = 2, count = 60 }, A = [1, 9, 0.1, 1e5], c = "if(A > 10, 0, 1)" }
time = { end = 2, steps = 400 }
output = { frames = 4, probes = [0.3], fields = true, dtype = "f16" }
measures = { power = { of = "v^2", space = "integral", time = "mean" } }
"#;
const ON_THE_CPU: &str = "run study.toml --backend cpu --batch 4 --threads 2 --quiet --out";

fn size(path: &Path) -> u64 {
    path.metadata().map_or(0, |file| file.len())
}

fn undisturbed(command: &str) -> Desk {
    let desk = Desk::with(RICH);
    desk.ask(&format!("{command} whole")).succeeds();
    desk
}

/// Starts the sweep, and gives it once it has written this share of the summary.
fn started(desk: &Desk, command: &str, share: f64) -> Child {
    let mut child = desk.command(&format!("{command} out")).stderr(Stdio::null()).spawn().unwrap();
    let bytes = (share * size(&desk.path("whole/summary.csv")) as f64) as u64;
    while size(&desk.path("out/summary.csv")) < bytes && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_micros(200));
    }
    child
}

fn runs_done(desk: &Desk) -> u64 {
    let is_begun = desk.path("out/manifest.json").exists();
    if is_begun { manifest(desk.path("out"))["done"]["runs"].as_u64().unwrap() } else { 0 }
}

#[track_caller]
fn finishes(desk: &Desk, command: &str) -> Answer {
    let answer = desk.ask(&format!("{command} out")).succeeds();
    assert_same_results(&desk.path("out"), &desk.path("whole"));
    answer
}

fn survives_kills(command: &str, kills: usize) {
    let (desk, mut random, mut midway) = (undisturbed(command), fastrand::Rng::with_seed(7), 0);
    for kill in 0..kills {
        // The first kill falls into the start and the second into the audit.
        let share = [0.0, 1.0].get(kill).copied().unwrap_or_else(|| random.f64());
        let mut child = started(&desk, command, share);
        std::thread::sleep(Duration::from_micros(random.u64(..3000)));
        child.kill().unwrap();
        child.wait().unwrap();
        if (1..240).contains(&runs_done(&desk)) {
            assert!(Results::open(desk.path("out")).unwrap_err().to_string().contains("is unfinished"));
            midway += 1;
        }
        finishes(&desk, command);
        fs::remove_dir_all(desk.path("out")).unwrap();
    }
    assert!(midway > 0, "no kill left a part of the sweep");
}

#[test]
fn twenty_kills_on_the_cpu_path_change_no_byte() {
    survives_kills(ON_THE_CPU, 20);
}

#[test]
fn five_kills_on_the_gpu_path_change_no_byte() {
    survives_kills("run study.toml --backend gpu --batch 16 --set time.steps=40 --quiet --out", 5);
}

fn signal(child: &Child, name: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success());
}

#[test]
fn a_signal_saves_the_finished_batches_and_a_second_writer_is_refused() {
    let command = "run study.toml --backend cpu --batch 4 --set time.steps=4000 --quiet --out";
    let desk = undisturbed(command);
    for (name, share) in [("INT", 0.1), ("TERM", 0.4)] {
        let (before, mut child) = (runs_done(&desk), started(&desk, command, share));
        signal(&child, "STOP");
        let [second, forced] = ["", "--force"].map(|flag| desk.ask(&format!("{command} out {flag}")));
        signal(&child, name);
        signal(&child, "CONT");
        assert_eq!(child.wait().unwrap().code(), Some(130));
        second.refuses_with("another sweep is writing");
        forced.refuses_with("another sweep is writing");
        let rows = fs::read_to_string(desk.path("out/summary.csv")).unwrap().lines().count() as u64;
        assert!(runs_done(&desk) > before && runs_done(&desk) == rows - 1);
    }
    desk.ask("report out").succeeds();
    fs::remove_file(desk.path("out/report.html")).unwrap();
    fs::write(desk.path("study.toml"), format!("# A comment is no change.\n{RICH}")).unwrap();
    finishes(&desk, command);
}

#[test]
fn a_write_that_fails_part_way_loses_nothing_before_it() {
    let desk = undisturbed(ON_THE_CPU);
    // In blocks of 512 bytes. The first is too small for the manifest.
    for blocks in [1, 25, 61, 97] {
        let (before, script) = (runs_done(&desk), format!("ulimit -f {blocks}; exec \"$0\" {ON_THE_CPU} out"));
        let answer = Answer::of(Command::new("sh").current_dir(&desk.0).args(["-c", &script, BINARY]));
        assert!(answer.status == Some(1) && answer.err.contains("cannot write"), "{}", answer.err);
        assert!(Results::open(desk.path("out")).is_err() && (blocks == 1 || runs_done(&desk) > before));
    }
    finishes(&desk, ON_THE_CPU);
}

#[test]
fn a_file_that_was_cut_short_is_mended() {
    let (desk, mut random) = (undisturbed(ON_THE_CPU), fastrand::Rng::with_seed(3));
    let mut child = started(&desk, ON_THE_CPU, 0.5);
    signal(&child, "TERM");
    child.wait().unwrap();
    // The first cut falls on an unfinished sweep.
    for name in ["u.npy", "summary.csv", "v_frames.npy", "probes.npy", "x.npy"] {
        let path = desk.path("out").join(name);
        File::options().write(true).open(&path).unwrap().set_len(random.u64(size(&path) / 2..size(&path) - 1)).unwrap();
        if name == "summary.csv" {
            assert!(Results::open(desk.path("out")).unwrap().column("peak").is_err());
        }
        assert!(finishes(&desk, ON_THE_CPU).err.contains(&format!("{name} was missing or cut short")));
    }
    fs::remove_file(desk.path("out/energy.npy")).unwrap();
    assert!(finishes(&desk, ON_THE_CPU).err.contains("240 of the 240 runs"));
    assert!(manifest(desk.path("out"))["done"]["overflowed"] == 60);
}
