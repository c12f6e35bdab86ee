//! Dense algebra whose last bits do not depend on the number of cores, so that shards on any node agree.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltError, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

/// A fixed split into four parts, since the split sets the order of the sums.
pub fn in_parts() -> Par {
    Par::rayon(4)
}

pub fn product(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    matmul(&mut product, Accum::Replace, left, right, 1.0, in_parts());
    product
}

/// Replaces the lower triangle by the factor, or gives the row whose pivot is not positive.
pub fn cholesky(matrix: &mut Mat<f64>) -> Result<(), usize> {
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(matrix.nrows(), in_parts(), Default::default()));
    let stack = MemStack::new(&mut scratch);
    let outcome = cholesky_in_place(matrix.as_mut(), Default::default(), in_parts(), stack, Default::default());
    outcome.map(drop).map_err(|LltError::NonPositivePivot { index }| index)
}

/// The eigenvalues in ascending order and the eigenvectors, from the lower triangle.
pub fn symmetric_eigen(matrix: MatRef<f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let size = matrix.nrows();
    let (mut values, mut vectors) = (Diag::zeros(size), Mat::zeros(size, size));
    let needed = self_adjoint_evd_scratch::<f64>(size, ComputeEigenvectors::Yes, in_parts(), Default::default());
    let mut scratch = MemBuffer::new(needed);
    let stack = MemStack::new(&mut scratch);
    self_adjoint_evd(matrix, values.as_mut(), Some(vectors.as_mut()), in_parts(), stack, Default::default()).ok()?;
    Some((values.column_vector().iter().copied().collect(), vectors))
}
