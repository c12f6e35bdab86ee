//! Axes whose modes are sines and cosines.

use std::f64::consts::{PI, SQRT_2};

use super::structure::{End, Line};

/// A mode at a node is `size` times the sine or cosine of `count * place` parts of a [`Turn`].
#[derive(Clone, Copy)]
pub struct Waves(pub Line);

pub struct Wave {
    /// The number of quarter waves along the axis.
    pub count: i64,
    pub is_cosine: bool,
    pub size: f64,
}

/// A full circle in this many parts, a multiple of 4. Angles are reduced in whole parts, so no digit is lost.
#[derive(Clone, Copy)]
pub struct Turn(pub i64);

impl Turn {
    pub fn as_sine(self, is_cosine: bool, parts: i64) -> i64 {
        (parts + if is_cosine { self.0 / 4 } else { 0 }).rem_euclid(self.0)
    }

    pub fn wave(self, is_cosine: bool, parts: i64) -> f64 {
        let (parts, half) = (self.as_sine(is_cosine, parts), self.0 / 2);
        let size = (PI * (parts % half).min(half - parts % half) as f64 / half as f64).sin();
        if parts < half { size } else { -size }
    }
}

impl Waves {
    pub fn turn(self) -> Turn {
        Turn(8 * self.0.cells() as i64)
    }

    /// The number of cells after which all waves repeat.
    pub fn period(self) -> usize {
        self.0.cells() * if self.0.is_periodic() { 1 } else { 2 + 2 * (self.0.moving_ends() % 2) }
    }

    /// A node's position in half cells. A ring's waves are centred on its middle, so that they can be folded.
    pub fn place(self, node: usize) -> i64 {
        (if self.0.is_periodic() { 2 * node + 1 + 3 * self.0.cells() } else { 2 * self.0.offset(node) }) as i64
    }

    pub fn wave(self, mode: usize) -> Wave {
        let (count, is_cosine) = match self.0.ends[0] {
            End::Periodic => (4 * mode.div_ceil(2), mode.is_multiple_of(2)),
            end => (2 * mode + 2 - self.0.moving_ends(), end == End::Sliding),
        };
        let is_one_size_everywhere = count.is_multiple_of(2 * self.0.cells());
        Wave { count: count as i64, is_cosine, size: if is_one_size_everywhere { 1.0 } else { SQRT_2 } }
    }
}
