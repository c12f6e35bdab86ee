//! `wavesweep bench`. These check what it reports, never how fast anything is.

use serde_json::Value;

use crate::support::*;

#[test]
fn every_path_is_measured_on_the_same_work() {
    let desk = Desk::with(STRING);
    let report: Value = serde_json::from_str(&desk.ask("bench study.toml --json --adapter 0").succeeds().out).unwrap();
    let is_narrower = |row: &&Value| row["path"].as_str().unwrap().split(' ').count() == 3;
    let (narrower, rows): (Vec<&Value>, Vec<_>) = report["results"].as_array().unwrap().iter().partition(is_narrower);
    let sets = crate::instruction_sets::of_this_machine();
    let wanted = ["f32", "f64"]
        .iter()
        .flat_map(|precision| sets[1..].iter().map(move |(key, name)| (format!("cpu {precision} {key}"), *name)));
    assert_eq!(
        Vec::from_iter(
            narrower.iter().map(|row| (row["path"].as_str().unwrap().to_owned(), row["tuning"].as_str().unwrap()))
        ),
        Vec::from_iter(wanted)
    );
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| &row["path"])),
        ["cpu f32", "cpu f64", "gpu0 f32", "gpu0 f64", "gpu0 f16"]
    );
    for (row, (least, most)) in rows.iter().zip([(1e-8, 1e-5), (0.0, 1e-99), (1e-8, 1e-5), (0.0, 1e-13), (1e-5, 1e-2)])
    {
        let seconds = |phase: &str| row["seconds"][phase].as_f64().unwrap();
        assert!((least..most).contains(&row["error"].as_f64().unwrap()), "{row}");
        assert!((row["run_steps_a_second"].as_f64().unwrap() * seconds("total") - 9.0 * 80.0).abs() < 1e-6);
        assert!(
            (["setup", "blocks", "transforms", "read_back"].map(seconds).iter().sum::<f64>() - seconds("total")).abs()
                < 1e-9
        );
    }
    assert_eq!(rows[1]["ratio_to_cpu"], 1.0);
    assert!(desk.ask("bench study.toml --precision f32").succeeds().out.contains("| run-steps/s | GFLOP/s |"));
}

#[cfg(target_os = "linux")]
#[test]
fn sweeps_take_the_tile_in_the_cache_and_name_it() {
    let desk = Desk::with(&STRING.replace("steps = 80", "steps = 8\nscheme = \"e1\""));
    let ask = |words: &str| Answer::of(desk.command(words).env("XDG_CACHE_HOME", desk.0.path())).succeeds();
    let tuning = |out: &str| {
        ask(&format!("run study.toml --adapter 0 --out {out}"));
        manifest(desk.0.path().join(out))["tuning"].as_str().unwrap().to_owned()
    };
    let report: Value =
        serde_json::from_str(&ask("bench study.toml --tune --json --adapter 0 --precision f32").out).unwrap();
    let [chosen, cache] = ["chosen", "cache"].map(|key| report["tunings"][0][key].as_str().unwrap());
    let trials = report["tunings"][0]["trials"].as_array().unwrap();
    assert!(trials.len() > 3 && trials.iter().all(|trial| trial["run_steps_a_second"].is_number()), "{report}");
    assert!(tuning("tuned").starts_with(chosen));

    let other = trials[2]["tile"].as_str().unwrap();
    std::fs::write(cache, std::fs::read_to_string(cache).unwrap().replace(chosen, other)).unwrap();
    assert!(tuning("other").starts_with(other));
    std::fs::write(cache, "damaged").unwrap();
    assert!(tuning("default").starts_with(trials[0]["tile"].as_str().unwrap()));
}
