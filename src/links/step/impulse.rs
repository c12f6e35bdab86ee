//! The impulse that ends a step of a stuck or very stiff link.

use super::{LinkStep, Work};
use crate::links::laws::{Dashpot, has_friction};
use crate::links::machine::{Machine, Number, Variable, max, min, select};
use crate::links::{ALTERNATING, MAX_STIFFNESS, Own, Pair};
use crate::model::Link;

impl<N: Number, M: Machine<Number = N>> LinkStep<'_, M> {
    /// A constant force holds a stuck or very stiff link on average, but lets its speed alternate from step to step. An
    /// impulse stops the alternation. Each link's is left in `Work::Solution`.
    #[inline(always)]
    pub(super) fn give_impulses(&mut self) {
        let zero = N::of(0.0);
        if !self.has_flexibility && self.links.iter().filter(|link| has_friction(link)).nth(1).is_some() {
            self.stop_together();
        }
        for link in M::each(self.links, Link::dissipates) {
            let (end, mean) = (self.get(link, Work::EndSpeed), self.get(link, Work::OwnSpeed));
            let excess = max(end.abs() - N::of(ALTERNATING) * mean.abs(), zero);
            if let Some(_branch) = M::when(self.is(link, has_friction) | M::any(excess.greater(zero))) {
                let impulse = self.impulse(link, end, excess);
                if let Some(_branch) = M::when(M::any(!impulse.equal(zero))) {
                    self.subtract(Work::EndSpeed, Pair::ByImpulse, link, impulse);
                    self.set(link, Work::Solution, self.get(link, Work::Solution) + impulse);
                }
            }
        }
    }

    /// The impulse is no more than the link has left to give, and only ever slows the link.
    #[inline(always)]
    fn impulse(&self, link: M::Index, end: N, excess: N) -> N {
        let (zero, inertia, secant) = (N::of(0.0), self.own(link, Own::Inertia), Dashpot::of(self, link).secant(end));
        let stiffness = min((self.own(link, Own::Mobility) * secant).abs(), N::of(MAX_STIFFNESS)).squared();
        let of_dashpot = inertia * excess * stiffness / (N::of(1.0) + stiffness);
        let (mut size, sign) = (M::Variable::new(select(secant.greater(zero), of_dashpot, zero)), end.side());
        if let Some(_branch) = M::when(self.is(link, has_friction)) {
            size.set(size.get() + self.reserve(link, sign, self.get(link, Work::Solution)));
        }
        sign * min(size.get(), inertia * end.abs())
    }
}
