//! A square matrix by the entries of its rows that are not zero.

use crate::error::Place;

/// A symmetric matrix, with where the study names it.
#[derive(Debug)]
pub struct Matrix {
    pub entries: Sparse,
    /// The relative error that its entries may have from the way that they were stored.
    pub rounding: f64,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub struct Sparse {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Sparse {
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self { starts: vec![0], columns: Vec::new(), values: Vec::new() };
        for row in 0..size {
            for (column, value) in (0..size).map(|column| (column, entry(row, column))).filter(|entry| entry.1 != 0.0) {
                matrix.columns.push(column as u32);
                matrix.values.push(value);
            }
            matrix.starts.push(matrix.values.len());
        }
        matrix
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        (self.starts[row]..self.starts[row + 1]).map(|index| (self.columns[index] as usize, self.values[index]))
    }

    pub fn diagonal(&self, row: usize) -> f64 {
        self.row(row).find(|entry| entry.0 == row).map_or(0.0, |entry| entry.1)
    }

    pub fn is_diagonal(&self) -> bool {
        (0..self.size()).all(|row| self.row(row).all(|entry| entry.0 == row))
    }

    /// `out = self * table`, where each row of both has `lanes` numbers.
    pub fn times(&self, table: &[f64], lanes: usize, out: &mut [f64]) {
        for (row, out) in out.chunks_exact_mut(lanes).enumerate() {
            out.fill(0.0);
            for (column, value) in self.row(row) {
                out.iter_mut().zip(&table[column * lanes..]).for_each(|(sum, number)| *sum += value * number);
            }
        }
    }

    /// One entry of `self * vector`, as if in twice the precision, and the sum of its terms' sizes.
    #[inline(always)]
    pub fn exact_row_times(&self, row: usize, vector: &[f64]) -> (f64, f64) {
        let (mut sum, mut lost, mut size) = (0.0f64, 0.0, 0.0);
        for (column, value) in self.row(row) {
            let term = value * vector[column];
            let next = sum + term;
            let taken = next - sum;
            lost += value.mul_add(vector[column], -term) + ((sum - (next - taken)) + (term - taken));
            (sum, size) = (next, size + term.abs());
        }
        (sum + lost, size)
    }
}
