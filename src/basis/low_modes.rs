//! Recovers the digits of a model's lowest modes.
//!
//! A dense eigensolver is accurate only relative to the highest eigenvalue. A fine mesh or a penalty
//! spring puts that so far above the lowest that they, which matter most, are mostly rounding.

use faer::Mat;

use super::dense::{product, symmetric_eigen};
use super::sparse::Matrix;

/// Modes with an eigenvalue below this fraction of the highest are solved for again among themselves.
const LOW: f64 = 1e-6;
/// A first-order rotation between two modes is applied only below this angle, whose square is lost in rounding.
const SMALL_ANGLE: f64 = 1e-8;

pub struct Eigen {
    pub lambda: Vec<f64>,
    pub modes: Mat<f64>,
    /// As [`Basis::lost_lambda`](super::Basis::lost_lambda).
    pub lost_lambda: f64,
    /// How many of the last modes are condensed modes, which stand for massless motion.
    pub condensed_modes: usize,
    pub warnings: Vec<String>,
}

impl Eigen {
    pub fn new(lambda: Vec<f64>, modes: Mat<f64>) -> Self {
        Self { lambda, modes, lost_lambda: 0.0, condensed_modes: 0, warnings: Vec::new() }
    }

    pub fn truncate(&mut self, count: usize) {
        if count < self.lambda.len() {
            self.lambda.truncate(count);
            self.modes = self.modes.subcols(0, count).to_owned();
        }
    }

    /// Diagonalises a symmetric matrix, scaled first so that its units do not matter.
    pub fn of(mut matrix: Mat<f64>) -> Option<Self> {
        let size = matrix.is_all_finite().then(|| matrix.norm_max())?;
        let unit = if size.is_normal() { size.log2().floor().exp2() } else { 1.0 };
        matrix *= unit.recip();
        let (lambda, modes) = symmetric_eigen(matrix.as_ref())?;
        Some(Self::new(lambda.into_iter().map(|lambda| lambda * unit).collect(), modes))
    }
}

/// Refines the lowest modes in place. Returns the error that is left in their eigenvalues.
pub fn refine(stiffness: &Matrix, eigen: &mut Eigen) -> f64 {
    let (mut count, mut noise) = (eigen.lambda.len(), 0.0);
    loop {
        let highest = eigen.lambda[count - 1];
        let low = eigen.lambda[..count].partition_point(|&lambda| lambda < LOW * highest);
        if low == 0 || low == count || highest <= noise {
            break;
        }
        // The error that the higher modes still leave in the lower ones after separation, with a margin.
        noise += 1e-44 * highest * (highest / eigen.lambda[low]);
        count = low;
        separate_lowest(stiffness, eigen, count);
        solve_among_lowest(stiffness, eigen, count);
    }

    noise
}

fn elastic_forces(stiffness: &Matrix, eigen: &Eigen, count: usize) -> Mat<f64> {
    stiffness.entries.exactly_times_columns(eigen.modes.subcols(0, count))
}

/// Rotates the traces of higher modes out of the lowest, to first order.
fn separate_lowest(stiffness: &Matrix, eigen: &mut Eigen, count: usize) {
    let (low, high) = eigen.modes.split_at_col(count);
    let coupling = product(high.transpose(), elastic_forces(stiffness, eigen, count).as_ref());
    let angles = Mat::from_fn(high.ncols(), count, |higher, lower| {
        let angle = coupling[(higher, lower)] / (eigen.lambda[count + higher] - eigen.lambda[lower]);
        if angle.abs() < SMALL_ANGLE { angle } else { 0.0 }
    });
    let (traces, returned) = (product(high, angles.as_ref()), product(low, angles.transpose()));
    let (mut low, mut high) = eigen.modes.split_at_col_mut(count);
    low -= traces;
    high += returned;
}

/// Solves again within the span of the lowest `count` modes, by the Rayleigh-Ritz method.
pub fn solve_among_lowest(stiffness: &Matrix, eigen: &mut Eigen, count: usize) {
    let lowest = eigen.modes.subcols(0, count);
    let reduced = product(lowest.transpose(), elastic_forces(stiffness, eigen, count).as_ref());
    if let Some(among) = Eigen::of(reduced) {
        let rotated = product(lowest, among.modes.as_ref());
        eigen.modes.subcols_mut(0, count).copy_from(rotated);
        eigen.lambda[..count].copy_from_slice(&among.lambda);
    }
}
