//! Axes whose modes are sines and cosines.

use std::f64::consts::{PI, SQRT_2};

use super::axis::Spectrum;
use super::{End, Line};

/// The modes of minus the second difference, or with `spectral` of minus the second derivative.
pub fn spectrum(line: Line, spectral: bool) -> Spectrum {
    let (cells, periodic) = (line.cells(), line.is_periodic());
    let quarter_waves =
        move |mode: usize| if periodic { 4 * mode.div_ceil(2) } else { 2 * mode + 2 - line.moving_ends() };
    let root = |mode: usize| match spectral {
        true => 0.5 * PI * quarter_waves(mode) as f64 / line.length,
        false => 2.0 * sine(quarter_waves(mode), 4 * cells) / line.spacing(),
    };
    let circle = Vec::from_iter((0..8 * cells).map(|step| sine(step, 4 * cells)));
    let shape = move |node: usize, mode: usize| {
        // A ring's waves are centred on its middle, so that they can be folded.
        let half_cells = if periodic { 2 * node + 1 + 3 * cells } else { 2 * line.offset(node) };
        let is_cosine = if periodic { mode.is_multiple_of(2) } else { line.ends[0] == End::Sliding };
        let angle = quarter_waves(mode) * half_cells + if is_cosine { 2 * cells } else { 0 };
        let is_one_size_everywhere = quarter_waves(mode).is_multiple_of(2 * cells);
        circle[angle % circle.len()] * if is_one_size_everywhere { 1.0 } else { SQRT_2 }
    };
    Spectrum { lambda: (0..line.points).map(|mode| root(mode).powi(2)).collect(), shape: Box::new(shape) }
}

/// sin(pi * numerator / denominator), reduced in whole numbers so that no digit is lost.
fn sine(numerator: usize, denominator: usize) -> f64 {
    let within = numerator % denominator;
    let size = (PI * within.min(denominator - within) as f64 / denominator as f64).sin();
    if (numerator / denominator).is_multiple_of(2) { size } else { -size }
}
