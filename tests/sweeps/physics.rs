use std::f64::consts::PI;

use wavesweep::nalgebra::Complex;

use crate::support::*;

#[test]
fn a_single_mode_follows_its_closed_form() {
    let lambda = (32.0 * (PI / 16.0).sin()).powi(2);
    let gammas = "parameters.gamma=[0, 0.5, 12, 40]";
    let study =
        string_with(&["model.force=0", "initial.u=sin(2*pi*x)", gammas, "parameters.beta=0.01", "time.end=0.7"]);
    for path in PATHS {
        let solved = solve(&study, &on(path));
        let shape = solved.x().unwrap().map(|x| (2.0 * PI * x).sin()).transpose();
        for (run, gamma) in solved.numbers("gamma").into_iter().enumerate() {
            let half = 0.5 * (0.01 * lambda + gamma);
            let root = Complex::from(half * half - lambda).sqrt();
            let (decay, sinh) = ((-half * 0.7).exp(), ((root * 0.7).sinh() / root).re);
            let (u, v) = (decay * ((root * 0.7).cosh().re + half * sinh), -decay * lambda * sinh);
            assert!((solved.u().unwrap().row(run) - &shape * u).amax() < rounding(path), "{path:?}");
            assert!((solved.v().unwrap().row(run) - &shape * v).amax() < rounding(path), "{path:?}");
        }
    }
}

#[test]
fn energy_is_kept_without_damping() {
    let plucked = ["model.force=0", "initial.u=min(x, 0.3*(1 - x))", "parameters.gamma=0", "time.end=50"];
    for operator in ["model.operator=laplacian", "model.operator=biharmonic"] {
        let study = string_with(&[&plucked[..], &[operator, "parameters.n=[1, 200]", "time.dt=50/n"]].concat());
        for path in PATHS {
            let solved = solve(&study, &on(path));
            for (start, end) in solved.numbers("energy_start").into_iter().zip(solved.numbers("energy_end")) {
                assert!((end / start - 1.0).abs() < rounding(path), "{operator} on {path:?}: {start} became {end}");
            }
        }
    }
}

#[test]
fn energy_is_never_gained_with_damping() {
    let study = string_with(&[
        "model.force=0",
        "initial.u=x < 0.4",
        "initial.v=10*x",
        "parameters.gamma=[1e-2, 1, 1e4]",
        "parameters.beta=[0, 1e-3, 10]",
        "parameters.span={ from = 0.05, to = 3, count = 20 }",
        "time.end=span",
        "time.dt=0.05",
    ]);
    for path in PATHS {
        let solved = solve(&study, &on(path));
        for (history, start) in solved.numbers("energy_end").chunks(20).zip(solved.numbers("energy_start").chunks(20)) {
            assert!(history[0] < start[0] && history.is_sorted_by(|a, b| a > b), "{path:?}: {history:?}");
        }
    }
}

#[test]
fn a_run_that_blows_up_is_marked_and_disturbs_no_other() {
    let sweep =
        |amplitudes: &str| string_with(&["model.force=u^3", "initial.u=A*sin(pi*x)", "parameters.gamma=0", amplitudes]);
    for path in PATHS {
        let mixed = solve(&sweep("parameters.A=[0.5, 50, 1]"), &on(path));
        assert_eq!(mixed.text_column("status").unwrap(), ["ok", "diverged", "ok"]);
        assert!((0.0..0.2).contains(&mixed.numbers("stopped_at")[1]) && mixed.report.diverged == 1);
        assert!(mixed.state().row(1).iter().all(|value| value.is_nan()));
        assert!(["energy_end", "peak", "decay_rate"].iter().all(|name| mixed.text_column(name).unwrap()[1].is_empty()));
        assert_eq!(mixed.state().remove_row(1), solve(&sweep("parameters.A=[0.5, 1]"), &on(path)).state());
    }
}

#[test]
fn a_force_that_is_not_a_number_is_never_hidden() {
    for force in ["sqrt(u - 5)", "max(0, log(u - 5))", "tanh((u - 5)^0.3)", "sin(1/(u - u))", "sign(asin(u + 5))"] {
        for path in PATHS {
            let solved = solve(&string_with(&[&format!("model.force={force}"), "time.scheme=e1"]), &on(path));
            assert_eq!(solved.report.diverged, 9, "{force} on {path:?}");
        }
    }
}
