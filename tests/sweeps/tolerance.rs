//! `[time] tolerance`: no run is called `ok` with a larger error, and those that can get there do.

use wavesweep::{Backend, Precision};

use crate::support::*;

const AT_REST: [&str; 2] = ["initial.u=0", "parameters.gamma=0.3"];

#[track_caller]
fn is_honest(overrides: &[&str], tolerance: f64, path: (Backend, Precision)) -> Solved {
    let with = |more: &[&str]| string_with(&[overrides, more].concat());
    let solved = solve(&with(&[&format!("time.tolerance={tolerance:e}")]), &on(path));
    let steps = (5.0 * solved.numbers("steps").into_iter().fold(2000.0, f64::max)).min(1e6);
    let exact = solve(&with(&[&format!("time.steps={steps}")]), &on(CPU_F64)).state();
    let start = solve(&with(&["time.steps=1", "time.end=1e-30"]), &on(CPU_F64)).state().row(0).norm();
    assert!(solved.text_column("status").unwrap().iter().all(|status| status == "ok"), "{overrides:?}");
    for (error, estimate) in solved.errors(&exact, start).into_iter().zip(solved.numbers("error")) {
        assert!(
            error <= tolerance && estimate <= tolerance,
            "{overrides:?} at {tolerance:e}: {error:e}, said {estimate:e}"
        );
    }
    solved
}

#[test]
fn each_run_gets_the_steps_that_it_needs_on_every_path() {
    for (path, tolerance) in PATHS.into_iter().zip([1e-8, 1e-4, 1e-8, 1e-4]) {
        let steps = is_honest(&["time.end=20"], tolerance, path).numbers("steps");
        assert!(steps[0] > steps[8] && steps[0] < 20_000.0, "{steps:?}");
    }
}

#[test]
fn rough_data_and_rough_forces_do_not_fool_it() {
    let (size, one_run) = ("model.points=63", "parameters.gamma=1e-4");
    for rough in [
        &["initial.u=if(x <= 0.5, -1, 5)", "model.force=abs(u)", "parameters.beta=1e-3"][..],
        &["initial.u=min(x, 1 - x)", "model.force=u^2", "parameters.alpha=100"],
        &["model.force=-0.01*tanh(50*v) - sign(u)*abs(u)^1.5"],
        &["model.operator=biharmonic", "model.points=20", "initial.u=5*exp(-100*(x - 2/3)^2)"],
        &[
            "model.force=sin(u)",
            "initial.u=5*sin(2*pi*x)",
            "parameters.alpha=pi^2",
            "parameters.beta=0.01",
            "time.end=6",
        ],
    ] {
        for tolerance in [1e-3, 1e-4, 3e-5, 1e-6] {
            is_honest(&[&[size, one_run], rough].concat(), tolerance, CPU_F64);
        }
    }
}

#[test]
fn drives_that_coarse_steps_would_miss_do_not_fool_it() {
    for drive in [
        &["model.force=sin(pi*x)*sin(512*pi*t)"][..],
        &["model.force=sin(pi*x)*exp(-((t - 0.777)/0.005)^2)"],
        &["model.force=sin(pi*x)*sin(50*pi*min(max(t - 1.234, 0), 0.02))^2"],
        // In resonance with the seventh mode of a beam, on top of a slow load.
        &[
            "model.force=1 + sin(7*pi*x + 0.1)*sin(49*pi^2*10*t + x)",
            "model.operator=biharmonic",
            "model.grid=spectral",
            "parameters.alpha=100",
        ],
    ] {
        for (path, tolerance) in [(CPU_F32, 1e-3), (CPU_F64, 1e-6)] {
            is_honest(&[&AT_REST, drive].concat(), tolerance, path);
        }
    }
    let square_pulses = ["model.force=at < t < at + 0.02", "parameters.at=[0.3, 0.77, 1.111, 1.5]"];
    is_honest(&[&AT_REST[..], &square_pulses].concat(), 1e-2, CPU_F64);
}

#[test]
fn the_drift_of_a_stiff_mode_does_not_fool_it() {
    let beam = ["model.operator=biharmonic", "parameters.alpha=1e4", "parameters.gamma=0", "initial.u=sin(9*pi*x)"];
    is_honest(&[&beam[..], &["model.force=-150*u"]].concat(), 1e-3, CPU_F64);
}

#[test]
fn a_run_that_blows_up_at_coarse_steps_is_tried_again_and_a_real_blow_up_is_not_hidden() {
    for path in [CPU_F64, GPU_F32] {
        let steps = is_honest(&["model.force=-u^3 - 900*v", "parameters.gamma=0"], 1e-3, path).numbers("steps");
        // Adams alone would need over 10,000.
        assert!(steps[0] < 6000.0, "{steps:?}");
        let study = string_with(&[
            "model.force=u^3",
            "initial.u=A*sin(pi*x)",
            "parameters.A=[1, 20]",
            "parameters.gamma=0",
            "time.tolerance=1e-3",
        ]);
        let solved = solve(&study, &on(path));
        assert_eq!(solved.text_column("status").unwrap(), ["ok", "diverged"]);
        assert!((0.09..0.1).contains(&solved.numbers("stopped_at")[1]) && solved.numbers("error")[1].is_nan());
    }
}

#[test]
fn what_cannot_be_reached_is_inexact_with_its_best_result_and_one_warning() {
    let solved = solve(&string_with(&["time.tolerance=1e-9"]), &audited_on(CPU_F32));
    assert!(
        solved.text_column("status").unwrap().iter().all(|status| status == "inexact") && solved.report.inexact == 9
    );
    assert!(
        solved.report.warnings.len() == 1 && solved.report.warnings[0].contains("`precision` to f64"),
        "{:?}",
        solved.report
    );
    let exact = solve(&string_with(&["time.steps=4000"]), &on(CPU_F64)).state();
    assert!(
        solved
            .errors(&exact, 32f64.sqrt())
            .into_iter()
            .zip(solved.numbers("error"))
            .all(|(error, said)| error < said && said < 1e-4)
    );

    let duffing =
        ["model.points=1", "parameters.alpha=0", "parameters.delta=-1", "parameters.gamma=0.3", "initial.u=1"];
    let chaos = string_with(
        &[&duffing[..], &["model.force=0.5*cos(1.2*t) - u^3", "time.end=600", "time.tolerance=1e-3"]].concat(),
    );
    assert_eq!(solve(&chaos, &on(CPU_F64)).text_column("status").unwrap(), ["inexact"]);
}
