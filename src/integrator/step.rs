//! One exponential Runge-Kutta step as Ostermann and Phan write it, with nothing tuned. The backends are tested
//! against it.
//!
//! Mode m of S has the state `y = (u, v)` and obeys `y' = G y + (0, f)`, where `f = Q' force(Q u, Q v, t)`.
//! A step of length h from `(t, y)` is
//!
//! ```text
//! Y_1 = y
//! F_i = (0, f(t + c_i h, Y_i))
//! Y_i = exp(c_i h G) y + h sum_(j < i) a_ij(h G) F_j        for i = 2, ..., s
//! y+  = exp(h G) y     + h sum_j       b_j(h G) F_j
//! ```
//!
//! The weights `a_ij` and `b_j` are sums of phi functions, `phi_k(Z) = sum_n Z^n / (n + k)!`.

use nalgebra::{Matrix2, Vector2};

use super::phi::{ORDERS, PhiTerm, phi};
use super::tableau::Row;

/// (u, v) of each mode.
pub type State = Vec<Vector2<f64>>;

/// `rows` are the stages after the first, and then the update. `blocks` has each mode's G, and `force` is f.
pub fn step(
    rows: &[Row],
    blocks: &[Matrix2<f64>],
    force: impl Fn(f64, &State) -> Vec<f64>,
    (t, h): (f64, f64),
    y: &State,
) -> State {
    let (mut c, mut stage, mut forces) = (0.0, y.clone(), Vec::new());
    for row in rows {
        forces.push(force(t + c * h, &stage));
        c = row.abscissa;
        for (m, g) in blocks.iter().enumerate() {
            stage[m] = exp(c * h * g) * y[m];
            for (a, f) in row.weights().zip(&forces) {
                stage[m] += h * second_column(&a, h * g) * f[m];
            }
        }
    }
    stage
}

fn exp(z: Matrix2<f64>) -> Matrix2<f64> {
    let phi = phi::<f64, ORDERS>([z.m11, z.m12, z.m21, z.m22]);
    Matrix2::new(phi.diagonal[0], phi.slopes[0] * z.m12, phi.slopes[0] * z.m21, phi.diagonal[1])
}

/// The second column of a weight. The force has no entry for u, so the first column is never needed.
fn second_column(weight: &[PhiTerm], hg: Matrix2<f64>) -> Vector2<f64> {
    let term = |&(factor, k, c): &PhiTerm| {
        let z = c * hg;
        let slopes = phi::<f64, ORDERS>([z.m11, z.m12, z.m21, z.m22]).slopes;
        factor * Vector2::new(slopes[k] * z.m12, slopes[k - 1] - slopes[k] * z.m11)
    };
    weight.iter().map(term).sum()
}
