//! A spring, which may yield.

use super::{Key, Mean, Range, Role};
use crate::links::machine::{Machine, Number, max, min, select};
use crate::links::{LinkStep, Own};
use crate::model::Slot;

pub const KEYS: &[Key] = &[
    Key {
        name: "stiffness",
        role: Role::Force,
        of: |link| &link.stiffness,
        range: Some(Range { may_be_zero: true, may_be_negative: |link| link.yield_force.is_none() }),
    },
    Key {
        name: "yield",
        role: Role::Modifies("stiffness"),
        of: |link| &link.yield_force,
        range: Some(Range::NOT_NEGATIVE),
    },
];

pub struct Spring<N> {
    pub stiffness: N,
    pub stretch: N,
    yield_displacement: N,
}

impl<N: Number> Spring<N> {
    #[inline(always)]
    pub fn of<M: Machine<Number = N>>(step: &LinkStep<M>, link: M::Index) -> Self {
        Self {
            stiffness: step.own(link, Own::Stiffness),
            stretch: step.state(link, Slot::Stretch),
            yield_displacement: step.own(link, Own::YieldDisplacement),
        }
    }

    /// Over a step that goes this far in the direction of `sign`.
    #[inline(always)]
    pub fn mean(&self, sign: N, way: N) -> Mean<N> {
        let (one, half, k) = (N::of(1.0), N::of(0.5), self.stiffness);
        let elastic = min(way, self.yield_displacement - sign * self.stretch);
        let part = select(elastic.less(way), elastic / way, one);
        Mean { more: k * elastic * (one - half * part), rise: half * k * way * part * part }
    }

    #[inline(always)]
    pub fn stretch_after(&self, h: N, speed: N) -> N {
        max(min(h.mul_add(speed, self.stretch), self.yield_displacement), -self.yield_displacement)
    }

    #[inline(always)]
    pub fn twice_energy(&self, unit: N) -> N {
        self.stiffness * (self.stretch * unit).squared()
    }
}
