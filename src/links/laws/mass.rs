//! A mass of the link's own at its other end.

use super::{Key, Range, Role};
use crate::links::machine::{Machine, Number};
use crate::links::{LinkStep, Own, Shared};
use crate::model::Slot;

pub const KEYS: &[Key] = &[Key { name: "mass", role: Role::End, of: |link| &link.mass, range: Some(Range::POSITIVE) }];

/// What the ground's acceleration over a step takes from the final speed of the mass, and from its mean speed.
pub struct Ground<N> {
    pub of_final: N,
    pub of_mean: N,
}

impl<N: Number, M: Machine<Number = N>> LinkStep<'_, M> {
    #[inline(always)]
    pub fn ground(&self, link: M::Index) -> Ground<N> {
        let (h, start) = (self.shared(Shared::StepLength), self.state(link, Slot::GroundStart));
        let (middle, end) = (self.state(link, Slot::GroundMiddle), self.state(link, Slot::GroundEnd));
        Ground {
            of_final: h * (start + N::of(4.0) * middle + end) * N::of(1.0 / 6.0),
            of_mean: h * (start + N::of(2.0) * middle) * N::of(1.0 / 6.0),
        }
    }

    /// Gives the mass the link's whole impulse over the step.
    #[inline(always)]
    pub fn push_mass(&mut self, link: M::Index, impulse: N) {
        let change = self.own(link, Own::InverseMass) * impulse - self.ground(link).of_final;
        self.update(link, Slot::MassSpeed, self.state(link, Slot::MassSpeed) + change);
    }

    #[inline(always)]
    pub fn twice_energy_of_mass(&self, link: M::Index, unit: N) -> N {
        self.own(link, Own::Mass) * (self.state(link, Slot::MassSpeed) * unit).squared()
    }
}
