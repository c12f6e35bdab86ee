//! What the links' step needs to know of one run, which the host works out in f64.
//!
//! A link's force is constant over a step, and is its law at the mean speed. With `free` as the mean speeds that the step
//! would give without the links, they are `free - G f`. Linear links have `f = Z speed + q`, and for the others `q` is `f`
//! itself. So `speed = A free - H q`, with `A = (1 + G Z)^-1` and `H = A G`, and only those others need iterating.

use serde::Serialize;

use crate::model::Slot;

/// The sweeps that a step of Newton's method across all links follows. Over-relaxation begins after them.
pub const NEWTON_SWEEPS: [u32; 2] = [2, 40];
/// Of conjugate gradients.
pub const MAX_DIRECTIONS: usize = 12;
pub const MAX_SWEEPS: u32 = 4000;
pub const MAX_ITERATIONS: u32 = 200;

/// Relative ones.
#[derive(Clone, Copy, Serialize)]
pub struct Tolerances {
    /// Of one link's equation. A last step of Newton's method squares the first.
    pub smooth: f64,
    pub corners: f64,
    /// Of the change in a sweep over all links.
    pub sweeps: f64,
    /// What is added to a diagonal that redundant links make singular.
    pub regular: f64,
}

pub const fn tolerances(double: bool) -> Tolerances {
    match double {
        true => Tolerances { smooth: 1e-7, corners: 1e-13, sweeps: 1e-10, regular: 1e-9 },
        false => Tolerances { smooth: 3e-4, corners: 1e-6, sweeps: 5e-6, regular: 3e-5 },
    }
}

/// The rows of the table come in this order. `shaders/links.wgsl` has the same.
#[derive(Clone, Copy)]
pub enum Shared {
    StepLength,
    /// One over the size of the structure.
    Density,

    /// How far `Slot::Held` is extrapolated from the middle of the step to its end.
    Carry,
    /// The most that the sweeps may over-relax.
    Relaxation,
}

#[derive(Clone, Copy)]
pub enum Own {
    #[expect(dead_code, reason = "only the shader reads it")]
    IsLinear,
    /// 1 if its law has no corner away from rest.
    #[expect(dead_code, reason = "only the shader reads it")]
    IsSmooth,
    Stiffness,
    /// The stretch at which the spring yields.
    Reach,
    Damping,
    Exponent,
    Friction,
    Mass,
    /// 0 with no mass.
    InverseMass,
    /// Its entry of G.
    Mobility,
    /// One over its entry of `Pair::Impulse`.
    Inertia,
}

#[derive(Clone, Copy)]
pub enum Pair {
    A,
    H,
    /// The change of speed over a step under a unit force.
    Force,
    /// That under a unit impulse.
    Impulse,
    /// The static flexibility of the dropped modes.
    Flexibility,
}

#[derive(Clone, Copy)]
pub struct LinkRows {
    pub links: usize,
}

impl LinkRows {
    const SHARED: usize = Shared::Relaxation as usize + 1;
    const OWN: usize = Own::Inertia as usize + 1;

    #[inline(always)]
    pub fn own(self, link: usize, row: Own) -> usize {
        Self::SHARED + link * Self::OWN + row as usize
    }

    #[inline(always)]
    pub fn pair(self, matrix: Pair, row: usize, column: usize) -> usize {
        Self::SHARED + self.links * Self::OWN + (matrix as usize * self.links + row) * self.links + column
    }

    pub fn len(self) -> usize {
        if self.links == 0 { 0 } else { self.pair(Pair::Flexibility, self.links, 0) }
    }

    /// Twice the energy in the links' springs and masses, over the size of the structure.
    pub fn twice_energy(self, table: impl Fn(usize) -> f64, scalar: impl Fn(usize) -> f64) -> f64 {
        let of_link = |link: usize| {
            let [stretch, speed, held] = [Slot::Stretch, Slot::MassSpeed, Slot::Held].map(|slot| scalar(slot.of(link)));
            let given: f64 = (0..self.links)
                .map(|other| table(self.pair(Pair::Flexibility, link, other)) * scalar(Slot::Held.of(other)))
                .sum();
            let [stiffness, mass] = [Own::Stiffness, Own::Mass].map(|row| table(self.own(link, row)));
            (stiffness * stretch * stretch + mass * speed * speed + held * given) * table(Shared::Density as usize)
        };
        (0..self.links).map(of_link).sum()
    }
}
