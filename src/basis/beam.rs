//! The modes of a beam with a clamped or a free end, from the closed form of its difference equation.
//!
//! Diagonalising the matrix would lose the lowest eigenvalues, which are 1e-13 of the highest at a
//! few thousand points. But away from the ends a mode is exactly a sine plus two terms that decay
//! from the ends inwards. The end conditions fix the sine's phase and the two sizes.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};
use std::sync::OnceLock;

use super::axis::Spectrum;
use super::{End, Line};

/// This bounds the iteration for a mode's end conditions. Only the lowest modes, whose two ends interact, take more
/// than a few.
const MAX_ITERATIONS: usize = 200;

enum Mode {
    /// A straight line, by its values at the ends.
    Rigid([f64; 2]),
    Bending(Wave),
}

/// Seen from either end, j cells in, a mode is `sin(angle*j - phase) + edge*exp(-decay*j)` plus the
/// other end's decaying term, up to a sign.
struct Wave {
    half_waves: usize,
    cells: usize,
    phases: [f64; 2],
    edges: [f64; 2],
}

impl Wave {
    fn new(half_waves: usize, line: &Line) -> Self {
        let first_guess = |end: End| match end {
            End::Hinged => 0.0,
            End::Sliding => -FRAC_PI_2,
            _ => FRAC_PI_4,
        };
        let mut wave = Self { half_waves, cells: line.cells(), phases: line.ends.map(first_guess), edges: [0.0; 2] };
        for _ in 0..MAX_ITERATIONS {
            let before = [wave.phases, wave.edges];
            (0..2).for_each(|side| wave.meet(side, line.ends[side]));
            if before == [wave.phases, wave.edges] {
                break;
            }
        }
        wave
    }

    fn angle(&self) -> f64 {
        (self.half_waves as f64 * PI + self.phases[0] + self.phases[1]) / self.cells as f64
    }

    fn decay(&self) -> f64 {
        2.0 * (0.5 * self.angle()).sin().asinh()
    }

    /// The sign between the views from the two ends.
    fn mirror(&self) -> f64 {
        if self.half_waves.is_multiple_of(2) { -1.0 } else { 1.0 }
    }

    /// Meets the two conditions of one end, with the other end as it stands.
    fn meet(&mut self, side: usize, end: End) {
        let arriving = self.mirror() * self.edges[1 - side] * (-self.decay() * self.cells as f64).exp();
        self.edges[side] = match end {
            End::Hinged => -arriving,
            End::Sliding => arriving,
            _ => {
                // The second difference flips the sine and not the rest, so a free end is a clamped one but for a sign.
                let sign = if end == End::Clamped { 1.0 } else { -1.0 };
                let (rise, fall) = (self.angle().sin(), self.decay().sinh());
                self.phases[side] = rise.atan2(fall) + (2.0 * sign * arriving * fall / rise.hypot(fall)).asin();
                sign * self.phases[side].sin() - arriving
            }
        };
    }

    fn values(&self, offsets: impl Iterator<Item = usize>) -> Vec<f64> {
        let (cells, decay) = (self.cells, self.decay());
        let value = |offset: usize| {
            let within_a_turn = (self.half_waves * offset % (2 * cells)) as f64 * PI;
            let angle = (within_a_turn + (self.phases[0] + self.phases[1]) * offset as f64) / cells as f64;
            let edge = |side: usize, cells_in: usize| self.edges[side] * (-(decay * cells_in as f64).min(50.0)).exp();
            (angle - self.phases[0]).sin() + edge(0, offset) + self.mirror() * edge(1, cells - offset)
        };
        offsets.map(value).collect()
    }
}

impl Mode {
    fn lambda(&self, line: &Line) -> f64 {
        match self {
            Self::Rigid(_) => 0.0,
            Self::Bending(wave) => (2.0 * (0.5 * wave.angle()).sin() / line.spacing()).powi(4),
        }
    }

    fn shape(&self, line: &Line) -> Vec<f64> {
        let offsets = (0..line.points).map(|node| line.offset(node));
        let values = match self {
            Self::Rigid([start, end]) => {
                offsets.map(|at| start + (end - start) * at as f64 / line.cells() as f64).collect()
            }
            Self::Bending(wave) => wave.values(offsets),
        };
        let size = values.iter().enumerate().map(|(node, value)| line.weight(node) * value * value).sum::<f64>().sqrt();
        values.into_iter().map(|value| value / size).collect()
    }
}

pub fn spectrum(line: Line) -> Spectrum {
    let rigid: &[[f64; 2]] = match line.ends {
        [End::Free, End::Free] => &[[1.0, 1.0], [-1.0, 1.0]],
        [End::Free, End::Sliding] | [End::Sliding, End::Free] => &[[1.0, 1.0]],
        [End::Hinged, End::Free] => &[[0.0, 1.0]],
        [End::Free, End::Hinged] => &[[1.0, 0.0]],
        _ => &[],
    };
    let is_cantilever = line.ends.contains(&End::Clamped) && line.ends.contains(&End::Free);
    let bending = (usize::from(!is_cantilever)..).map(|half_waves| Mode::Bending(Wave::new(half_waves, &line)));
    let modes = Vec::from_iter(rigid.iter().map(|&ends| Mode::Rigid(ends)).chain(bending).take(line.points));
    let lambda = modes.iter().map(|mode| mode.lambda(&line)).collect();
    // Shapes are computed on first use, since a study may keep few of them.
    let shapes = vec![OnceLock::new(); line.points];
    let shape = move |node: usize, mode: usize| shapes[mode].get_or_init(|| modes[mode].shape(&line))[node];
    Spectrum { lambda, shape: Box::new(shape), waves: None }
}
