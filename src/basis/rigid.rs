//! Tells rigid modes from soft and unstable ones, by their strain energy relative to the sum of its terms' absolute
//! values.

use super::low_modes::Eigen;
use super::sparse::{Matrix, Sparse};
use crate::error::Result;

/// Rounding in assembly leaves a rigid mode at most this relative strain energy. `ASSEMBLY` is the usual amount.
const RIGID: f64 = 1e-13;
const ASSEMBLY: f64 = 4e-15;
/// The same bound for the terms of penalty springs. It is smaller because such a spring is added to the matrix only
/// once.
const PENALTY: f64 = 2e-16;
/// Rigid modes lie at least this factor below the next eigenvalue. The lowest modes of a fine mesh do not.
const GAP: f64 = 1e3;
/// A file's rounding is ignored if it is coarser than this, since allowing for it would make soft mounts count as
/// rigid.
const MAX_CUT_OFF: f64 = 1e-6;

/// Whether an entry is a penalty spring: nearly all of a row's stiffness, or a huge round number such as 1e15.
fn is_penalty_spring(value: f64, diagonals: [f64; 2]) -> bool {
    let (size, leading) = (value.abs(), value.abs() / 10f64.powf((1.001 * value.abs()).log10().floor()));
    let is_round = size >= 1e12 && (leading - leading.round()).abs() < 1e-6;
    size >= diagonals[0].min(diagonals[1]) * if is_round { 0.01 } else { 1.0 - 1e-6 }
}

/// The sums of the absolute terms in a mode's strain energy: for ordinary entries, and for penalty springs.
fn terms(stiffness: &Sparse, diagonal: &[f64], shape: &[f64]) -> [f64; 2] {
    let mut sums = [0.0; 2];
    for (row, own) in shape.iter().enumerate() {
        let mut of_penalties = 0.0;
        for (column, value) in stiffness.row(row).filter(|entry| entry.0 != row) {
            let is_penalty = value.abs() >= 0.01 * diagonal[row].min(diagonal[column])
                && (value.abs() >= 1e12 || value.abs() > 0.99 * diagonal[row].min(diagonal[column]))
                && is_penalty_spring(value, [diagonal[row], diagonal[column]]);
            sums[usize::from(is_penalty)] += (value * own * shape[column]).abs();
            of_penalties += if is_penalty { value.abs() } else { 0.0 };
        }
        sums[0] += (diagonal[row] - of_penalties).max(0.0) * own * own;
        sums[1] += diagonal[row].min(of_penalties) * own * own;
    }
    sums
}

/// Sets the eigenvalues of rigid modes to 0. `noise` is the eigensolver's own error in the lowest.
pub fn settle(stiffness: &Matrix, eigen: &mut Eigen, noise: f64) -> Result<()> {
    let diagonal = Vec::from_iter((0..stiffness.entries.size()).map(|row| stiffness.entries.diagonal(row).abs()));
    let cut_off = if stiffness.cut_off <= MAX_CUT_OFF { stiffness.cut_off } else { 0.0 };
    let (found, mut is_below_a_gap, mut doubtful) = (eigen.lambda.clone(), false, 0);
    for (mode, &lambda) in found.iter().enumerate().rev() {
        let shape = eigen.modes.col_as_slice(mode);
        let of_diagonal: f64 = diagonal.iter().zip(shape).map(|(entry, value)| entry * value * value).sum();
        // Skip a clearly elastic mode. The terms' sum is taken to be at most 1000 times the diagonal's part.
        if lambda > 1e3 * RIGID.max(cut_off) * of_diagonal + noise {
            continue;
        }
        let [ordinary, penalties] = terms(&stiffness.entries, &diagonal, shape);
        if lambda < -(stiffness.rounding.max(stiffness.cut_off) * (ordinary + penalties) + noise) {
            let cause =
                format!("the stiffness matrix is not positive semi-definite: it has the eigenvalue {lambda:.3e}");
            let remedy = "check its signs, and export it with all 16 digits; a load that buckles it goes into `delta`";
            return Err(stiffness.location.error(cause, remedy));
        }
        let (of_f64, of_file) = (PENALTY * penalties + noise, cut_off * (ordinary + penalties));
        if lambda > RIGID * ordinary + of_f64 + of_file {
            continue;
        }
        is_below_a_gap |= found.get(mode + 1).is_none_or(|&next| next > GAP * lambda.abs().max(-found[0]));
        if is_below_a_gap && lambda > ASSEMBLY * ordinary + of_f64 + of_file {
            eigen.lost_lambda = eigen.lost_lambda.max(lambda);
        }
        if is_below_a_gap || lambda <= ASSEMBLY * ordinary + of_f64 {
            doubtful += usize::from(!is_below_a_gap && lambda.abs() > noise);
            eigen.lambda[mode] = 0.0;
        }
    }
    eigen.warnings.extend((doubtful > 0).then(|| {
        format!(
            "{doubtful} of the modes are taken as rigid, since their stiffness is lost in the rounding of the matrix's \
             entries. If the structure is supported, use a coarser mesh."
        )
    }));
    Ok(())
}
