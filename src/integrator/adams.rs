//! The weights of the exponential Adams scheme, which takes the force once a step.
//!
//! A polynomial through the last forces is integrated exactly against exp(hG) to predict the end of
//! the step. The force there joins them, and the same integral then gives the update.

use super::phi::PhiTerm;
use super::tableau::{Row, Scheme};

/// The scheme for tight tolerances. Users cannot choose it, because its weights are too large for f32.
pub const HIGH_ORDER: Scheme = Scheme { name: "adams8", order: 8, is_multistep: true, rows: |_| collocation() };

/// The predictor's weights for the forces, from the start of the step backwards.
pub fn predictor(order: usize) -> Vec<Vec<PhiTerm>> {
    weights(&Vec::from_iter((0..order - 1).map(|age| -(age as f64))), 1.0)
}

/// The corrector's weights for the forces, from the end of the step backwards.
pub fn corrector(order: usize) -> Vec<Vec<PhiTerm>> {
    weights(&Vec::from_iter((0..order).map(|age| 1.0 - age as f64)), 1.0)
}

/// The Runge-Kutta starter of the high-order scheme. Each iteration integrates the polynomial through the previous
/// iteration's forces, ending with Lobatto's four nodes. Its error is small beside that of the later steps.
fn collocation() -> Vec<Row> {
    let inner = 0.5 / 5f64.sqrt();
    let iterations = [&[0.5][..], &[0.5, 1.0], &[0.5 - inner, 0.5 + inner, 1.0], &[1.0]];
    let (mut rows, mut earlier): (Vec<Row>, &[f64]) = (Vec::new(), &[]);
    for iteration in iterations {
        let (nodes, unused) = ([&[0.0], earlier].concat(), vec![Vec::new(); rows.len() - earlier.len()]);
        rows.extend(
            iteration
                .iter()
                .map(|&abscissa| Row { abscissa, columns: [&unused[..], &weights(&nodes, abscissa)[1..]].concat() }),
        );
        earlier = iteration;
    }
    rows
}

/// The weight of the force at each node. The integral of s^m against exp((c - s) Z) up to c is m! c^(m + 1) phi_(m+1)(c
/// Z).
fn weights(nodes: &[f64], c: f64) -> Vec<Vec<PhiTerm>> {
    let weight = |own: &f64| {
        let mut lagrange = vec![1.0];
        for root in nodes.iter().filter(|&other| other != own) {
            let (raised, same) = ([&[0.0], &lagrange[..]].concat(), [&lagrange[..], &[0.0]].concat());
            lagrange = raised.iter().zip(same).map(|(raised, same)| (raised - root * same) / (own - root)).collect();
        }
        let term = |(power, factor): (usize, f64)| {
            (factor * (1..=power).product::<usize>() as f64 * c.powi(power as i32 + 1), power + 1, c)
        };
        lagrange.into_iter().enumerate().map(term).collect()
    };
    nodes.iter().map(weight).collect()
}
