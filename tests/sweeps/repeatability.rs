//! A run's bits depend on nothing but the run, the build, the device and the tuning.

use crate::support::*;

const MIXED: [&str; 6] = [
    "model.points=45",
    "model.force=u^3 - 0.1*v*abs(v) + x*cos(3*t)",
    "initial.u=A*sin(pi*x)",
    "parameters.A=[0.3, 1, 30, 0.01, 2]",
    "time.end=1 + gamma",
    "time.dt=0.1",
];

#[test]
fn batches_and_threads_change_no_bit() {
    let study = string_with(&MIXED);
    for path in PATHS {
        let whole = solve(&study, &on(path));
        assert_eq!(whole.report.diverged, 9);
        for (batch, threads) in [(1, 1), (7, 3), (26, 2)] {
            let mut options = on(path);
            (options.batch, options.threads) = (Some(batch), Some(threads));
            assert!(data_files(solve(&study, &options).folder) == data_files(&whole.folder), "{path:?}, batch {batch}");
        }
    }
}

#[test]
fn a_run_alone_gives_the_bits_that_it_gives_in_a_sweep() {
    let alone = string_with(&[&MIXED[..], &["parameters.gamma=2", "parameters.A=1"]].concat());
    for path in PATHS {
        let (swept, alone) = (solve(&string_with(&MIXED), &on(path)), solve(&alone, &on(path)));
        assert_eq!(swept.state().row(21), alone.state().row(0), "{path:?}");
        for column in ["energy_start", "energy_end", "decay_rate", "peak", "settling_time"] {
            assert_eq!(swept.text_column(column).unwrap()[21], alone.text_column(column).unwrap()[0], "{path:?}");
        }
    }
}

#[test]
fn batches_change_no_bit_of_a_membrane() {
    for points in ["model.points=[9, 12]", "model.points=[40, 31]"] {
        let study = string_with(&[points, "time.steps=10", "time.scheme=e1"]);
        for path in [CPU_F32, GPU_F32] {
            let mut one_by_one = on(path);
            one_by_one.batch = Some(1);
            assert!(data_files(solve(&study, &one_by_one).folder) == data_files(solve(&study, &on(path)).folder));
        }
    }
}

#[test]
fn threads_that_share_one_large_tile_change_no_bit() {
    for size in
        [["model.points=3000", "parameters.gamma.count=13"], ["model.points=[150, 140]", "parameters.gamma.count=1"]]
    {
        let study = string_with(&[&size[..], &["time.steps=3", "time.end=0.1", "model.force=x*t - u^3"]].concat());
        let [alone, shared] = [1, 3].map(|threads| {
            let mut options = on(CPU_F32);
            options.threads = Some(threads);
            data_files(solve(&study, &options).folder)
        });
        assert!(alone == shared, "{size:?}");
    }
}

#[test]
fn batches_change_no_bit_of_adams_with_or_without_a_tolerance() {
    for stepping in ["time.scheme=adams", "time.tolerance=1e-4"] {
        let study =
            string_with(&["model.force=cos(3*t) - u^3 - 20*gamma*v", "time.end=1 + gamma", "time.dt=0.002", stepping]);
        for path in [CPU_F32, GPU_F32] {
            let mut in_pairs = on(path);
            in_pairs.batch = Some(2);
            assert!(
                data_files(solve(&study, &in_pairs).folder) == data_files(solve(&study, &on(path)).folder),
                "{stepping}"
            );
        }
    }
}
