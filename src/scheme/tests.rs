//! Tests of the plans, and the exact phi blocks that both engines are held against.

use super::*;

/// phi_0 to phi_3 of h * [[0, 1], [-k, -c]] from 150-digit arithmetic, each row by row.
#[derive(Debug)]
pub struct ExactBlock {
    pub h: f64,
    pub k: f64,
    pub c: f64,
    phis: [[f64; 4]; 4],
}

pub fn exact_blocks() -> Vec<ExactBlock> {
    let numbers = |line: &str| Vec::from_iter(line.split(',').map(|cell| cell.parse::<f64>().unwrap()));
    let rows = Vec::from_iter(include_str!("../../tests/data/phi.csv").lines().skip(1).map(numbers));
    let block = |rows: &[Vec<f64>]| ExactBlock {
        h: rows[0][0],
        k: rows[0][1],
        c: rows[0][2],
        phis: std::array::from_fn(|order| rows[order][4..].try_into().unwrap()),
    };
    rows.chunks(4).map(block).collect()
}

/// Every entry that a scheme can use: all of exp(hG), and the second column of the higher orders.
pub fn every_entry() -> Vec<Coefficient> {
    let exp = (0..4).map(|entry| Coefficient::Exp { node: 0, row: entry / 2, column: entry % 2 });
    let weights = (2..8).map(|entry| Coefficient::Weight { row: entry % 2, terms: vec![(1.0, entry / 2, 0)] });
    exp.chain(weights).collect()
}

impl ExactBlock {
    /// The largest error of `got`, the values of [`every_entry`], relative to the size of its block.
    ///
    /// Entries are weighed as the energy weighs them, so that the units of u and v do not matter. The
    /// rounding of k alone moves the phase by epsilon times its size, so the error is counted by the radian.
    pub fn error(&self, got: &[f64]) -> f64 {
        let frequency = self.k.abs().sqrt().max(self.h.recip());
        let weights = [1.0, frequency, frequency.recip(), 1.0];
        let error = |order: usize, entry: usize, got: f64| {
            let size = (0..4).map(|entry| (self.phis[order][entry] * weights[entry]).abs()).fold(1e-30, f64::max);
            (got - self.phis[order][entry]).abs() * weights[entry] / size
        };
        let exp = (0..4).map(|entry| error(0, entry, got[entry]));
        let higher = (2..8).map(|entry| error(entry / 2, 1 + 2 * (entry % 2), got[2 + entry] / self.h));
        exp.chain(higher).fold(0.0, |worst, error| if error <= worst { worst } else { error }) / (frequency * self.h)
    }
}

fn plan(name: &str, force_takes: Option<[bool; 2]>) -> Plan {
    Plan::new(SCHEMES.iter().find(|scheme| scheme.name == name).unwrap(), 0.5, force_takes, [false; 2])
}

#[test]
fn a_plan_holds_only_what_the_force_needs() {
    let rows = |plan: Plan| Vec::from_iter(plan.kinds[0].iter().map(|stage| stage.next.iter().flatten().count()));
    assert_eq!(rows(plan("k4", None)), [2]);
    assert_eq!(rows(plan("k4", Some([false, false]))), [0, 0, 0, 2]);
    assert_eq!(rows(plan("k4", Some([true, false]))), [1, 1, 1, 2]);
    assert_eq!(rows(plan("sw21", Some([true, true]))), [2, 2]);
}

#[test]
fn equal_coefficients_and_nodes_are_computed_once() {
    let plan = plan("k4", Some([true, false]));
    assert_eq!(plan.nodes, [1.0, 0.5]);
    let update = plan.kinds[0][3].next[0].as_ref().unwrap();
    assert_eq!(update[3].0, update[4].0, "the two middle stages have one weight");
}

#[test]
fn adams_takes_the_force_once_a_step_after_its_start() {
    let adams = plan("adams", Some([true, false]));
    assert_eq!([2, 3, 4, 5, 100].map(|steps| adams.evaluations(steps)), [8, 12, 14, 15, 110]);
    assert_eq!(plan("ho4", Some([true, false])).evaluations(100), 500);
}
