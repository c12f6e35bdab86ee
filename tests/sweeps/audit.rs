use wavesweep::{Backend, Precision};

use crate::support::*;

fn audited(overrides: &[&str], path: (Backend, Precision)) -> Solved {
    solve(&string_with(overrides), &audited_on(path))
}

#[test]
fn the_two_errors_are_told_apart_and_stored() {
    let exact = solve(&string_with(&["time.steps=4000"]), &on(CPU_F64)).state();
    for path in [CPU_F32, GPU_F32] {
        let solved = audited(&["time.steps=30", "output.columns=[]"], path);
        let audit = solved.report.audit.as_ref().unwrap();
        assert!(audit.runs.len() == 8 && audit.runs.contains(&0) && audit.runs.contains(&8));
        assert!((1e-8..1e-5).contains(&audit.rounding_error.unwrap()), "{audit:?}");

        // The size at the start is that of 2 sin(pi x) on 16 cells.
        let error =
            |run: usize| (solved.state().row(run) - exact.row(run)).norm() / exact.row(run).norm().max(32f64.sqrt());
        let error = audit.runs.iter().map(|&run| error(run as usize)).fold(0.0, f64::max);
        assert!((audit.step_error.unwrap() / error - 1.0).abs() < 0.1, "{audit:?} against {error}");
        assert_eq!(manifest(&solved.folder)["audit"]["step_error"], audit.step_error.unwrap());
        assert_eq!(solved.report.warnings, [""; 0]);
    }
}

#[test]
fn too_few_steps_get_a_warning_whose_remedy_works() {
    let warnings = audited(&["time.steps=10"], CPU_F32).report.warnings;
    assert!(warnings.len() == 1 && warnings[0].starts_with("the step error is"), "{warnings:?}");
    let remedy = warnings[0].split('`').find(|quoted| quoted.starts_with("time.")).unwrap();
    assert_eq!(audited(&[remedy], CPU_F32).report.warnings, [""; 0]);
}

#[test]
fn rounding_that_matters_gets_a_warning() {
    // The second mode is unstable, and only rounding starts it.
    let unstable =
        ["initial.u=sin(3*pi*x)", "model.force=60*u - 1e-9*u^3", "parameters.gamma=0", "time.end=3", "time.steps=600"];
    let warnings = audited(&unstable, CPU_F32).report.warnings;
    assert!(
        warnings[0].starts_with("the rounding error is") && warnings[0].contains("`precision` to f64"),
        "{warnings:?}"
    );
}

#[test]
fn a_blow_up_of_the_scheme_is_told_from_one_of_the_equation() {
    let stiff = audited(&["model.force=-80*v", "parameters.gamma=0", "time.end=4", "time.steps=80"], CPU_F32).report;
    assert!(stiff.diverged == 1 && stiff.warnings[0].contains("diverges with 80 steps but not with 163"), "{stiff:?}");
    let real = audited(&["model.force=50*u^3", "parameters.gamma=0"], CPU_F32).report;
    assert!(real.diverged == 1 && real.warnings.is_empty(), "{real:?}");
}

#[test]
fn it_can_be_turned_off() {
    let solved = solve(&string_with(&["time.steps=10"]), &on(CPU_F32));
    assert!(solved.report.audit.is_none() && solved.report.warnings.is_empty());
    assert!(manifest(&solved.folder)["audit"].is_null());
}
