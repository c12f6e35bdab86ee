//! A model that is given by its modes.

use faer::Mat;

use super::dense::symmetric_eigen;

#[derive(Debug)]
pub struct Given {
    pub lambda: Vec<f64>,
    /// The mass-normalised shapes, with a row for each place of interest and a column for each mode.
    pub shapes: Mat<f64>,
    /// Each mode's load under a unit acceleration of the whole.
    pub participation: Option<Vec<f64>>,
}

/// F such that F' F acts as a mass matrix: projecting a field with it fits the shapes by least squares.
pub fn fit(shapes: &Mat<f64>) -> Mat<f64> {
    let unit = shapes.norm_max().max(f64::MIN_POSITIVE).recip();
    let shapes = shapes * unit;
    let is_tall = shapes.nrows() >= shapes.ncols();
    let gram = if is_tall { shapes.transpose() * &shapes } else { &shapes * shapes.transpose() };
    let size = gram.nrows();
    let (values, vectors) = symmetric_eigen(gram.as_ref()).unwrap_or((vec![0.0; size], gram));
    let inverse = |at: usize| if values[at] > 1e-14 * values[size - 1] { unit / values[at] } else { 0.0 };
    let inverse = Mat::from_fn(size, size, |row, at| vectors[(row, at)] * inverse(at)) * vectors.transpose();
    if is_tall { inverse * shapes.transpose() } else { shapes.transpose() * inverse }
}
