//! The schemes. A new scheme is one more entry of [`SCHEMES`].

use super::phi::PhiTerm;

/// A row of the tableau: a stage after the first, or the update.
///
/// The first column is left out, since it follows from the row's sum, `abscissa * phi_1(abscissa * h * G)`.
pub struct Row {
    pub abscissa: f64,
    pub columns: Vec<Vec<PhiTerm>>,
}

impl Row {
    /// The weight of each earlier stage's force, with the first column filled in.
    pub fn weights(&self) -> impl Iterator<Item = Vec<PhiTerm>> {
        let others = self.columns.iter().flatten().map(|&(weight, order, abscissa)| (-weight, order, abscissa));
        let first = [(self.abscissa, 1, self.abscissa)].into_iter().chain(others).collect();
        [first].into_iter().chain(self.columns.iter().cloned())
    }
}

#[derive(Debug)]
pub struct Scheme {
    pub name: &'static str,
    pub order: i32,
    pub rows: fn(c2: f64) -> Vec<Row>,
    /// If true, `rows` gives the Runge-Kutta starter that takes the first steps.
    pub is_multistep: bool,
}

fn row(abscissa: f64, columns: &[&[PhiTerm]]) -> Row {
    Row { abscissa, columns: columns.iter().map(|terms| terms.to_vec()).collect() }
}

const MIDDLE_WEIGHT: &[PhiTerm] = &[(2.0, 2, 1.0), (-4.0, 3, 1.0)];
const LAST_WEIGHT: &[PhiTerm] = &[(-1.0, 2, 1.0), (4.0, 3, 1.0)];

const HO4_MIDDLE: &[PhiTerm] = &[(0.5, 2, 0.5), (-1.0, 3, 1.0), (0.25, 2, 1.0), (-0.5, 3, 0.5)];
const HO4_FOURTH: &[PhiTerm] = &[(-0.25, 2, 0.5), (1.0, 3, 1.0), (-0.25, 2, 1.0), (0.5, 3, 0.5)];
const SIMPSON_WEIGHT: &[PhiTerm] = &[(4.0, 2, 1.0), (-8.0, 3, 1.0)];

const fn runge_kutta(name: &'static str, order: i32, rows: fn(c2: f64) -> Vec<Row>) -> Scheme {
    Scheme { name, order, rows, is_multistep: false }
}

/// Krogstad's scheme, which starts [`ADAMS`] and stands in where that is unstable.
pub const FALLBACK: Scheme = runge_kutta("k4", 4, |_| {
    vec![
        row(0.5, &[]),
        row(0.5, &[&[(1.0, 2, 0.5)]]),
        row(1.0, &[&[], &[(2.0, 2, 1.0)]]),
        row(1.0, &[MIDDLE_WEIGHT, MIDDLE_WEIGHT, LAST_WEIGHT]),
    ]
});

/// The Adams scheme of order 5. Order 4 needs more steps, and order 6 is far less stable under drag.
pub const ADAMS: Scheme = Scheme { name: "adams", order: 5, is_multistep: true, ..FALLBACK };

pub static SCHEMES: [Scheme; 8] = [
    // Exponential Euler.
    runge_kutta("e1", 1, |_| vec![row(1.0, &[])]),
    // Strehmel and Weiner's two families of order two.
    runge_kutta("sw21", 2, |c2| vec![row(c2, &[]), row(1.0, &[&[(1.0 / c2, 2, 1.0)]])]),
    runge_kutta("sw22", 2, |c2| vec![row(c2, &[]), row(1.0, &[&[(0.5 / c2, 1, 1.0)]])]),
    FALLBACK,
    // Strehmel and Weiner.
    runge_kutta("sw4", 4, |_| {
        vec![
            row(0.5, &[]),
            row(0.5, &[&[(0.5, 2, 0.5)]]),
            row(1.0, &[&[(-2.0, 2, 1.0)], &[(4.0, 2, 1.0)]]),
            row(1.0, &[&[], SIMPSON_WEIGHT, LAST_WEIGHT]),
        ]
    }),
    // Cox and Matthews.
    runge_kutta("etdrk4", 4, |_| {
        vec![
            row(0.5, &[]),
            row(0.5, &[&[(0.5, 1, 0.5)]]),
            row(1.0, &[&[], &[(1.0, 1, 0.5)]]),
            row(1.0, &[MIDDLE_WEIGHT, MIDDLE_WEIGHT, LAST_WEIGHT]),
        ]
    }),
    // Hochbruck and Ostermann.
    runge_kutta("ho4", 4, |_| {
        vec![
            row(0.5, &[]),
            row(0.5, &[&[(1.0, 2, 0.5)]]),
            row(1.0, &[&[(1.0, 2, 1.0)], &[(1.0, 2, 1.0)]]),
            row(0.5, &[HO4_MIDDLE, HO4_MIDDLE, HO4_FOURTH]),
            row(1.0, &[&[], &[], LAST_WEIGHT, SIMPSON_WEIGHT]),
        ]
    }),
    ADAMS,
];
