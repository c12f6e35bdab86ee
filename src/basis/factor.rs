//! Sparse factors of K + shift M.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMat, SymbolicSparseColMat};
use faer::{Conj, Mat, Par, Side};
use rayon::prelude::*;

use super::dense::in_parts;
use super::matrices::Matrices;
use crate::error::Result;
use crate::memory;

/// The smallest and largest shift, as fractions of the typical eigenvalue. A free model needs a shift to be positive
/// definite.
const SHIFTS: [f64; 2] = [1e-15, 1e-5];

/// The lower triangles of K and M in one pattern, with an order of elimination for it.
pub struct Pencil {
    pattern: SymbolicSparseColMat<usize>,
    /// Each entry of K and of M.
    values: Vec<[f64; 2]>,
    symbolic: SymbolicCholesky<usize>,
    /// The number of rows that are empty in both matrices. A unit spring holds each.
    pub idle: usize,
}

pub struct Factor {
    pub shift: f64,
    values: Vec<f64>,
}

impl Pencil {
    pub fn new(matrices: &Matrices) -> Result<Self> {
        let size = matrices.stiffness.entries.size();
        let (mut starts, mut rows, mut values, mut own, mut idle) = (vec![0], Vec::new(), Vec::new(), Vec::new(), 0);
        for column in 0..size {
            own.extend(matrices.stiffness.entries.row(column).map(|(row, value)| (row, [value, 0.0])));
            match &matrices.mass {
                Some(mass) => own.extend(mass.entries.row(column).map(|(row, value)| (row, [0.0, value]))),
                None => own.push((column, [0.0, 1.0])),
            }
            idle += usize::from(own.is_empty());
            own.push((column, [f64::from(own.is_empty()), 0.0]));
            own.retain(|entry| entry.0 >= column);
            own.sort_by_key(|entry| entry.0);
            for alike in own.chunk_by(|a, b| a.0 == b.0) {
                rows.push(alike[0].0);
                values.push([0, 1].map(|matrix| alike.iter().map(|entry| entry.1[matrix]).sum()));
            }
            own.clear();
            starts.push(rows.len());
        }
        let pattern = SymbolicSparseColMat::new_checked(size, size, starts, None, rows);
        let symbolic =
            factorize_symbolic_cholesky(pattern.as_ref(), Side::Lower, Default::default(), Default::default());
        let symbolic = symbolic.map_err(|_| matrices.too_hard())?;
        let remedy = "use a coarser mesh or a machine with more memory, or give its modes with `operator = \"modes\"`";
        memory::check("factorising the stiffness matrix needs", 16 * symbolic.len_val() as u64, remedy)?;
        Ok(Self { pattern, values, symbolic, idle })
    }

    /// Factorises K + shift M, and counts the negative pivots, which are the eigenvalues below `-shift`. `None` at a
    /// zero pivot.
    pub fn factor(&self, shift: f64) -> Option<(Factor, usize)> {
        let sum = SparseColMat::new(self.pattern.clone(), self.values.iter().map(|[k, m]| k + shift * m).collect());
        let mut values = vec![0.0; self.symbolic.len_val()];
        let mut scratch =
            MemBuffer::new(self.symbolic.factorize_numeric_ldlt_scratch::<f64>(in_parts(), Default::default()));
        let (stack, unchanged) = (MemStack::new(&mut scratch), Default::default());
        self.symbolic
            .factorize_numeric_ldlt(
                &mut values,
                sum.as_ref(),
                Side::Lower,
                unchanged,
                in_parts(),
                stack,
                Default::default(),
            )
            .ok()?;
        let negative = match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(own) => {
                own.col_ptr()[..own.ncols()].iter().filter(|&&at| values[at] < 0.0).count()
            }
            SymbolicCholeskyRaw::Supernodal(own) => {
                let blocks =
                    (0..own.n_supernodes()).map(|node| SupernodalLdltRef::new(own, &values).supernode(node).val());
                blocks.map(|block| (0..block.ncols()).filter(|&at| block[(at, at)] < 0.0).count()).sum()
            }
        };
        Some((Factor { shift, values }, negative))
    }

    /// Factorises K + shift M with the first shift from `min_shift` upwards that makes it positive definite.
    pub fn positive_factor(&self, matrices: &Matrices, min_shift: f64) -> Result<Factor> {
        let [first, last] = SHIFTS.map(|fraction| (fraction * matrices.typical_lambda()).max(min_shift));
        let shifts = std::iter::successors(Some(first), |shift| Some(shift * 1e3).filter(|_| *shift < last));
        let found = shifts.filter_map(|shift| self.factor(shift)).find(|(_, negative)| *negative == 0);
        found.map(|(factor, _)| factor).ok_or_else(|| {
            let cause =
                "the stiffness matrix is not positive semi-definite, or some motion has neither stiffness nor mass";
            matrices
                .stiffness
                .location
                .error(cause, "check its signs and its supports; a load that buckles it goes into `delta`")
        })
    }

    /// Columns go in fixed pairs, so the number of threads changes no bit.
    pub fn solve(&self, factor: &Factor, columns: &mut Mat<f64>) {
        columns.par_col_chunks_mut(2).for_each(|pair| {
            let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(pair.ncols(), Par::Seq));
            let factors = LdltRef::new(&self.symbolic, &factor.values);
            factors.solve_in_place_with_conj(Conj::No, pair, Par::Seq, MemStack::new(&mut scratch));
        });
    }
}
