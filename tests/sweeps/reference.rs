//! Holds every path against the stored results of an independent implementation.

use std::fs;
use std::path::Path;

use serde_json::Value;
use wavesweep::nalgebra::DVector;
use wavesweep::{Backend, Precision, Study};

use crate::support::*;

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap_or(f64::NAN)).collect()
}

fn check_case(case: &Path, path: (Backend, Precision)) {
    let want: Value = serde_json::from_slice(&fs::read(case.with_extension("json")).unwrap()).unwrap();
    let solved = solve(&Study::from_file(case).unwrap(), &on(path));
    for (name, got) in [("u", solved.u().unwrap()), ("v", solved.v().unwrap())] {
        assert_eq!(got.nrows(), want[name].as_array().unwrap().len());
        for (run, size) in numbers(&want[format!("size_of_{name}")]).into_iter().enumerate() {
            let error = (got.row(run).transpose() - DVector::from(numbers(&want[name][run]))).norm() / size;
            assert!(error < rounding(path), "{case:?} on {path:?}: {name} of run {run} is off by {error:e}");
        }
    }
    for name in ["t", "energy", "probes", "u_frames", "v_frames"].into_iter().filter(|name| want[name].is_array()) {
        for (run, got) in solved.by_run(name).unwrap().row_iter().enumerate() {
            let want = DVector::from(numbers(&want[name][run]));
            assert!((got.transpose() - &want).norm() < rounding(path) * want.norm(), "{case:?} on {path:?}: {name}");
        }
    }
    for (name, column) in want["summary"].as_object().unwrap() {
        for (got, want) in solved.numbers(name).into_iter().zip(numbers(column)) {
            let agrees = (got - want).abs() <= 10.0 * rounding(path) * want.abs() || (got.is_nan() && want.is_nan());
            assert!(agrees, "{case:?} on {path:?}: {name} is {got}, not {want}");
        }
    }
}

fn check_every_case(path: (Backend, Precision)) {
    let files = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/cases")).unwrap();
    let cases =
        Vec::from_iter(files.map(|file| file.unwrap().path()).filter(|file| file.extension().unwrap() == "toml"));
    assert!(cases.len() >= 5);
    cases.iter().for_each(|case| check_case(case, path));
}

#[test]
fn the_cpu_path_in_f64_agrees() {
    check_every_case(CPU_F64);
}

#[test]
fn the_cpu_path_in_f32_agrees() {
    check_every_case(CPU_F32);
}

#[test]
fn the_gpu_path_in_f64_agrees() {
    check_every_case(GPU_F64);
}

#[test]
fn the_gpu_path_in_f32_agrees() {
    check_every_case(GPU_F32);
}
