//! The mass matrix. It turns a field into a load, which is what the transform to the modes takes.

use std::sync::Arc;

use faer::{Mat, MatMut, MatRef};

use super::Sparse;

#[derive(Clone)]
pub enum Mass {
    Matrix(Arc<Sparse>),
    /// The matrix F from [`fit`](super::given::fit). F' F acts as the mass matrix.
    Fit(Arc<Mat<f64>>),
}

impl Mass {
    /// Each row of `table` and `out` has `lanes` numbers.
    pub fn times(&self, table: &[f64], lanes: usize, out: &mut [f64]) {
        let fit = match self {
            Self::Matrix(matrix) => return matrix.times(table, lanes, out),
            Self::Fit(fit) => fit,
        };
        let (table, mut out) = (
            MatRef::from_row_major_slice(table, fit.ncols(), lanes),
            MatMut::from_row_major_slice_mut(out, fit.ncols(), lanes),
        );
        // Lane by lane, so that a run's bits do not depend on its neighbours.
        for lane in 0..lanes {
            let modal = Vec::from_iter(
                fit.row_iter().map(|row| row.iter().zip(table.col(lane).iter()).map(|(a, b)| a * b).sum::<f64>()),
            );
            for (load, column) in out.as_mut().col_mut(lane).iter_mut().zip(fit.col_iter()) {
                *load = column.iter().zip(&modal).map(|(a, b)| a * b).sum();
            }
        }
    }
}
