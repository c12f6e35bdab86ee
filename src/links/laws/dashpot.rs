//! A dashpot, whose force may go with a power of the speed.

use super::{Key, Mean, Range, Role};
use crate::links::machine::{Machine, Number, Truth, Variable, max};
use crate::links::{LinkStep, MIN_DASHPOT_SPEED, Own};
use crate::model::Link;

pub const KEYS: &[Key] = &[
    Key {
        name: "damping",
        role: Role::Force,
        of: |link| &link.damping,
        range: Some(Range { may_be_zero: true, may_be_negative: |link| !has_power(link) }),
    },
    Key { name: "exponent", role: Role::Modifies("damping"), of: |link| &link.exponent, range: Some(Range::POSITIVE) },
];

#[inline(always)]
pub fn has_power(link: &Link) -> bool {
    link.exponent.is_some()
}

pub struct Dashpot<M: Machine> {
    damping: M::Number,
    exponent: M::Number,
    has_power: Truth<M>,
}

impl<N: Number, M: Machine<Number = N>> Dashpot<M> {
    #[inline(always)]
    pub fn of(step: &LinkStep<M>, link: M::Index) -> Self {
        let (damping, exponent) = (step.own(link, Own::Damping), step.own(link, Own::Exponent));
        Self { damping, exponent, has_power: step.is(link, has_power) }
    }

    /// At a mean speed of this size.
    #[inline(always)]
    pub fn mean(&self, step: &LinkStep<M>, speed: N) -> Mean<N> {
        let mut power = M::Variable::new(speed);
        if let Some(_branch) = M::when(self.has_power) {
            power.set(max(speed, step.range()[0]).pow_of_positive(self.exponent));
        }
        let drag = self.damping * power.get();
        Mean { more: drag, rise: self.exponent * drag }
    }

    /// The force over the speed.
    #[inline(always)]
    pub fn secant(&self, speed: N) -> N {
        let mut secant = M::Variable::new(self.damping);
        if let Some(_branch) = M::when(self.has_power) {
            let size = max(speed.abs(), N::of(MIN_DASHPOT_SPEED));
            secant.set(self.damping * size.pow_of_positive(self.exponent - N::of(1.0)));
        }
        secant.get()
    }
}
