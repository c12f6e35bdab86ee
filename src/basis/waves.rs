//! Axes whose modes are sines, known in closed form.

use std::f64::consts::{PI, SQRT_2};

use super::Axis;

/// Second differences between two ends that cannot move.
pub fn held_at_both_ends(points: usize, length: f64) -> Axis {
    let cells = points + 1;
    let spacing = length / cells as f64;
    let nodes = (1..=points).map(|node| node as f64 * spacing).collect();
    let lambda: Vec<f64> = (1..=points).map(|mode| (2.0 * sine(mode, 2 * cells) / spacing).powi(2)).collect();
    let circle: Vec<f64> = (0..2 * cells).map(|step| SQRT_2 * sine(step, cells)).collect();
    let shape = move |node: usize, mode: usize| circle[(node + 1) * (mode + 1) % circle.len()];
    let is_odd = (0..points).map(|mode| mode % 2 == 1).collect();
    Axis::new(nodes, vec![1.0 / cells as f64; points], &lambda, Some(is_odd), Box::new(shape))
}

/// sin(pi * numerator / denominator), reduced in whole numbers so that no digit is lost.
fn sine(numerator: usize, denominator: usize) -> f64 {
    let within = numerator % denominator;
    let size = (PI * within.min(denominator - within) as f64 / denominator as f64).sin();
    if (numerator / denominator).is_multiple_of(2) { size } else { -size }
}
