//! The schemes of Ostermann and Phan's paper. A new scheme is one more entry of [`SCHEMES`].

/// `weight * phi_order(node * h * G)`, as (weight, order, node).
pub type Term = (f64, usize, f64);

/// A later stage or the update.
///
/// Its first column is left out: it follows from the row's sum, `node * phi_1(node * h * G)`.
pub struct Row {
    pub node: f64,
    pub columns: Vec<Vec<Term>>,
}

#[derive(Debug)]
pub struct Scheme {
    pub name: &'static str,
    pub order: i32,
    pub rows: fn(c2: f64) -> Vec<Row>,
}

fn row(node: f64, columns: &[&[Term]]) -> Row {
    Row { node, columns: columns.iter().map(|terms| terms.to_vec()).collect() }
}

const MIDDLE_WEIGHT: &[Term] = &[(2.0, 2, 1.0), (-4.0, 3, 1.0)];
const LAST_WEIGHT: &[Term] = &[(-1.0, 2, 1.0), (4.0, 3, 1.0)];

pub static SCHEMES: [Scheme; 5] = [
    // Exponential Euler.
    Scheme { name: "e1", order: 1, rows: |_| vec![row(1.0, &[])] },
    // Strehmel and Weiner's two families of order two.
    Scheme { name: "sw21", order: 2, rows: |c2| vec![row(c2, &[]), row(1.0, &[&[(1.0 / c2, 2, 1.0)]])] },
    Scheme { name: "sw22", order: 2, rows: |c2| vec![row(c2, &[]), row(1.0, &[&[(0.5 / c2, 1, 1.0)]])] },
    // Krogstad.
    Scheme {
        name: "k4",
        order: 4,
        rows: |_| {
            vec![
                row(0.5, &[]),
                row(0.5, &[&[(1.0, 2, 0.5)]]),
                row(1.0, &[&[], &[(2.0, 2, 1.0)]]),
                row(1.0, &[MIDDLE_WEIGHT, MIDDLE_WEIGHT, LAST_WEIGHT]),
            ]
        },
    },
    // Strehmel and Weiner.
    Scheme {
        name: "sw4",
        order: 4,
        rows: |_| {
            vec![
                row(0.5, &[]),
                row(0.5, &[&[(0.5, 2, 0.5)]]),
                row(1.0, &[&[(-2.0, 2, 1.0)], &[(4.0, 2, 1.0)]]),
                row(1.0, &[&[], &[(4.0, 2, 1.0), (-8.0, 3, 1.0)], LAST_WEIGHT]),
            ]
        },
    },
];
