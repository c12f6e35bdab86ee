//! Fits each scheme's order to its errors on a smooth problem whose force uses u, v, x and t.

use wavesweep::{Backend, Precision};

use crate::support::*;

const SMOOTH: [&str; 5] = [
    "model.points=7",
    "model.force=sin(u) - 0.3*v*u^2 + sin(pi*x)*cos(2*t)",
    "parameters.alpha=0.2",
    "parameters.gamma=0.1",
    "time.c2=0.7",
];

fn orders_are_as_declared(path: (Backend, Precision)) {
    let exact = solve(&string_with(&[&SMOOTH[..], &["time.steps=8192"]].concat()), &on(CPU_F64)).state();
    let fourth = ["k4", "sw4", "etdrk4", "ho4"].map(|scheme| (scheme, 4.0));
    for (scheme, order) in [("e1", 1.0), ("sw21", 2.0), ("sw22", 2.0), ("adams", 5.0)].into_iter().chain(fourth) {
        let ladder = ["parameters.n=[64, 128, 256, 512]", "time.dt=2/n", &format!("time.scheme={scheme}")];
        let solved = solve(&string_with(&[&SMOOTH[..], &ladder].concat()), &on(path)).state();
        let log_errors = Vec::from_iter(solved.row_iter().map(|row| (row - exact.row(0)).norm().log2()));
        // The least-squares slope over four evenly spaced points.
        let fitted: f64 = log_errors.iter().zip([0.3, 0.1, -0.1, -0.3]).map(|(error, weight)| error * weight).sum();
        assert!((fitted - order).abs() < 0.1, "{scheme} has order {fitted} on {path:?}");
    }
}

#[test]
fn every_scheme_has_its_order_on_the_cpu_path() {
    orders_are_as_declared(CPU_F64);
}

#[test]
fn every_scheme_has_its_order_on_the_gpu_path() {
    orders_are_as_declared(GPU_F64);
}
