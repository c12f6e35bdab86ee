//! Series behind the elementary functions. The CPU kernels and the shaders share them.

use super::{Lane, Real};

const LONGEST: usize = 24;

/// Coefficients from the constant term up, and how many of them each precision needs.
pub struct Series {
    coefficients: [f64; LONGEST],
    single: Single,
    double: usize,
}

enum Single {
    Terms(usize),
    /// Other coefficients, fewer than the series would need, fitted for the smallest maximum relative error.
    Fitted(&'static [f64]),
}

/// sin(x) / x in x^2, for |x| <= pi/2.
pub const SINE: Series = Series::over_factorials(
    1,
    2,
    -1.0,
    Single::Fitted(&[1.0, -0.16666659513144572, 0.0083330652061488, -0.0001980952145626668, 2.6055902087691526e-6]),
    11,
);
/// cos(x) in x^2, for |x| <= pi/2.
pub const COSINE: Series = Series::over_factorials(0, 2, -1.0, Single::Terms(7), 11);
/// (exp(x) - 1) / x, for |x| <= ln(2)/2.
pub const PHI_1: Series = Series::over_factorials(1, 1, 1.0, Single::Terms(7), 13);
/// The sum of x^n / (n + 5)!, for |x| <= 2.
pub const PHI_5: Series = Series::over_factorials(5, 1, 1.0, Single::Terms(12), 21);
/// The sum of x^n / (n + 8)!, for |x| <= 2.
pub const PHI_8: Series = Series::over_factorials(8, 1, 1.0, Single::Terms(11), 19);
/// atanh(x) / x in x^2, for |x| <= 3 - 2 sqrt(2).
pub const ATANH: Series = Series::over_odd_numbers(1.0, Single::Terms(5), 11);
/// atan(x) / x in x^2, for |x| <= tan(pi/8).
pub const ATAN: Series = Series::over_odd_numbers(-1.0, Single::Terms(9), 20);

/// erf(x) / x in x^2, for |x| <= 1, without the factor 2 / sqrt(pi).
pub const ERF: Series = {
    let mut series = Series::over_factorials(0, 1, -1.0, Single::Terms(11), 19);
    let mut term = 0;
    while term < LONGEST {
        series.coefficients[term] /= (2 * term + 1) as f64;
        term += 1;
    }
    series
};

/// Under the names that the shaders know them by.
pub const ALL: [(&str, Series); 6] =
    [("sine", SINE), ("cosine", COSINE), ("phi_1", PHI_1), ("atanh", ATANH), ("atan", ATAN), ("erf", ERF)];

impl Series {
    const fn over_factorials(first: usize, stride: usize, sign: f64, single: Single, double: usize) -> Self {
        let mut coefficients = [0.0; LONGEST];
        let (mut term, mut n, mut factorial) = (0, 0, 1.0);
        while term < LONGEST {
            if n == first + term * stride {
                coefficients[term] = if term % 2 == 1 { sign } else { 1.0 } / factorial;
                term += 1;
            }
            n += 1;
            factorial *= n as f64;
        }
        Self { coefficients, single, double }
    }

    const fn over_odd_numbers(sign: f64, single: Single, double: usize) -> Self {
        let mut coefficients = [0.0; LONGEST];
        let mut term = 0;
        while term < LONGEST {
            coefficients[term] = if term % 2 == 1 { sign } else { 1.0 } / (2 * term + 1) as f64;
            term += 1;
        }
        Self { coefficients, single, double }
    }

    #[inline(always)]
    pub fn terms(&self, double: bool) -> &[f64] {
        match self.single {
            _ if double => &self.coefficients[..self.double],
            Single::Terms(count) => &self.coefficients[..count],
            Single::Fitted(coefficients) => coefficients,
        }
    }

    #[inline(always)]
    pub fn at<L: Lane>(&self, x: L) -> L {
        let terms = self.terms(L::Real::DOUBLE);
        let mut sum = L::of(terms[terms.len() - 1]);
        for index in (0..terms.len() - 1).rev() {
            sum = sum.mul_add(x, L::of(terms[index]));
        }
        sum
    }
}
