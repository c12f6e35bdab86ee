//! What the links' step needs to know of one run, which the host works out in f64.
//!
//! A link's force is constant over a step, and is its law at the mean speed. With `free` as the mean speeds that the step
//! would give without the links, they are `free - G f`. Linear links have `f = Z speed + q`, and for the others `q` is `f`
//! itself. So `speed = A free - H q`, with `A = (1 + G Z)^-1` and `H = A G`, and only those others need iterating.

use super::machine::Index;
use crate::model::{Slot, numbered_enum};

numbered_enum! {
    /// The table's first rows, which all links share.
    Shared {
        StepLength,
        /// One over the size of the structure.
        Density,
        /// The factor by which `Slot::ResidualForce` is extrapolated from the middle of the step to its end.
        Extrapolation,
        /// The largest factor of over-relaxation in a Gauss-Seidel pass.
        Relaxation,
    }
}

numbered_enum! {
    /// The rows that follow, for each link.
    Own {
        Stiffness,
        YieldDisplacement,
        Damping,
        Exponent,
        Friction,
        Mass,
        /// 0 with no mass.
        InverseMass,
        /// The link's diagonal entry of G.
        Mobility,
        /// One over the link's diagonal entry of `Pair::ByImpulse`.
        Inertia,
    }
}

numbered_enum! {
    /// The matrices that end the table, each with a row for every pair of links.
    Pair {
        A,
        H,
        /// The change of speed over a step under a unit force.
        ByForce,
        /// The change of speed under a unit impulse.
        ByImpulse,
        /// The residual flexibility: the static one of the dropped modes.
        Flexibility,
    }
}

#[derive(Clone, Copy)]
pub struct LinkRows {
    pub links: usize,
}

impl LinkRows {
    #[inline(always)]
    pub fn own<I: Index>(self, link: I, row: Own) -> I {
        link * Own::COUNT + (Shared::COUNT + row as usize)
    }

    #[inline(always)]
    pub fn pair<I: Index>(self, matrix: Pair, row: I, column: I) -> I {
        let first = Shared::COUNT + self.links * (Own::COUNT + matrix as usize * self.links);
        row * self.links + column + first
    }

    pub fn len(self) -> usize {
        if self.links == 0 { 0 } else { Shared::COUNT + self.links * (Own::COUNT + Pair::COUNT * self.links) }
    }

    /// Twice the energy in the links' springs and masses, over the size of the structure.
    pub fn twice_energy(self, table: impl Fn(usize) -> f64, scalar: impl Fn(usize) -> f64) -> f64 {
        let of_link = |link: usize| {
            let [stretch, speed, force] =
                [Slot::Stretch, Slot::MassSpeed, Slot::ResidualForce].map(|slot| scalar(slot.of(link)));
            let deflection: f64 = (0..self.links)
                .map(|other| table(self.pair(Pair::Flexibility, link, other)) * scalar(Slot::ResidualForce.of(other)))
                .sum();
            let [stiffness, mass] = [Own::Stiffness, Own::Mass].map(|row| table(self.own(link, row)));
            (stiffness * stretch * stretch + mass * speed * speed + force * deflection)
                * table(Shared::Density as usize)
        };
        (0..self.links).map(of_link).sum()
    }
}
