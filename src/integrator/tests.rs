//! Tests of the programs, and the exact phi blocks that both backends are held against.

use nalgebra::{Matrix2, Vector2};

use super::*;
use crate::Study;
use crate::lowering::Problem;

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
    let exp = (0..4).map(|entry| Coefficient::Exp { abscissa: 0, row: entry / 2, column: entry % 2 });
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

fn program(scheme: &str, force: &str) -> Program {
    let text = format!(
        r#"model = {{ operator = "laplacian", points = 9, force = "{force}" }}
           initial = {{ u = "sin(pi*x)" }}
           output = {{ columns = [] }}
           time = {{ end = 1, steps = 8, scheme = "{scheme}" }}"#
    );
    Problem::new(&Study::from_toml(&text).unwrap().model).unwrap().program
}

fn combinations(program: &Program) -> Vec<&[Option<Combination>; 2]> {
    program.kinds[0].iter().filter_map(|op| if let Op::Combine(sums) = op { Some(sums) } else { None }).collect()
}

#[test]
fn a_program_holds_only_what_the_force_needs() {
    for (name, force, fields, transforms) in [
        ("k4", "0", &[2][..], 0),
        ("k4", "x*sin(t)", &[2], 0),
        ("k4", "sin(x*t)", &[2], 3),
        ("k4", "u^3", &[1, 1, 1, 2], 8),
        ("sw21", "u*v", &[2, 2], 6),
    ] {
        let program = program(name, force);
        assert_eq!(Vec::from_iter(combinations(&program).iter().map(|sums| sums.iter().flatten().count())), fields);
        assert_eq!(program.transforms(), transforms);
    }
}

#[test]
fn equal_coefficients_and_abscissae_are_computed_once() {
    let program = program("k4", "u^3");
    assert_eq!(program.abscissae, [1.0, 0.5]);
    let update = combinations(&program)[3][0].as_ref().unwrap();
    assert_eq!(update[3].0, update[4].0, "the two middle stages have one weight");
}

#[test]
fn adams_takes_the_force_once_a_step_after_its_start() {
    let adams = program("adams", "u^3");
    assert_eq!([2, 3, 4, 5, 100].map(|steps| adams.evaluations(steps)), [8, 12, 14, 15, 110]);
    assert_eq!(program("ho4", "u^3").evaluations(100), 500);
}

/// A block from twelve decades, including critical damping, no stiffness, buckling and growth.
fn random_block(random: &mut fastrand::Rng) -> Matrix2<f64> {
    let mut size = || 10f64.powf(12.0 * random.f64() - 8.0);
    let (k, c, nudge) = (size(), size(), size().min(1.0));
    let (k, c) = match random.u8(..6) {
        0 => (k, 2.0 * k.sqrt() * (1.0 + nudge)),
        1 => (k, 2.0 * k.sqrt() * (1.0 - nudge)),
        2 => (0.0, c),
        3 => (-k.min(9.0), c),
        4 => (k, -c.min(3.0)),
        _ => (k, c),
    };
    Matrix2::new(0.0, 1.0, -k, -c)
}

#[test]
fn random_blocks_obey_the_doubling_formulas() {
    // Z and 2Z often fall into different regimes, so this tests the regimes against each other.
    let mut random = fastrand::Rng::with_seed(11);
    let of = |z: Matrix2<f64>| {
        let phi::Phi { diagonal, slopes, .. } = phi::phi::<f64, { phi::ORDERS }>([z.m11, z.m12, z.m21, z.m22]);
        let exp = Matrix2::new(diagonal[0], slopes[0] * z.m12, slopes[0] * z.m21, diagonal[1]);
        (exp, Vec::from_iter((1..phi::ORDERS).map(|order| Vector2::new(slopes[order] * z.m12, slopes[order - 1]))))
    };
    for _ in 0..50_000 {
        let z = random_block(&mut random);
        let ((exp, phis), (doubled_exp, doubled_phis)) = (of(z), of(2.0 * z));
        let frequency = z.m21.abs().sqrt().max(1.0);
        let weights = Matrix2::new(frequency, 0.0, 0.0, 1.0);
        let weighed = |block: Matrix2<f64>| (weights * block * weights.try_inverse().unwrap()).amax();
        let limit = 100.0 * f64::EPSILON * frequency;
        assert!(weighed(exp * exp - doubled_exp) <= limit * weighed(exp).powi(2).max(1e-300), "{z}");
        for order in 0..phis.len() {
            let lower = (0..=order).map(|lower| phis[lower] * phi::AT_ZERO[order - lower]).sum::<Vector2<f64>>();
            let difference = exp * phis[order] + lower - doubled_phis[order] * 2f64.powi(order as i32 + 1);
            // phi_2 is in the scale too, because phi_1 vanishes at whole periods.
            let size = (weights * phis[0]).amax().max((weights * phis[1]).amax());
            assert!((weights * difference).amax() <= limit * size * weighed(exp).max(1.0), "{z}");
        }
    }
}
