//! The impulse that ends a step of a stuck or very stiff link, and the friction that is left for it.

use super::{LinkStep, Row, Work, any, max, min};
use crate::links::{ALTERNATING, MAX_STIFFNESS, Own, Shared};
use crate::model::Slot;
use crate::simd::{Real, select};

impl<T: Real, const W: usize> LinkStep<'_, T, W> {
    /// The mean friction over a step in which the motion reverses. Up to the reversal the friction still acts the old way,
    /// so the mean is less than the limit, or even negative. The time of the reversal is extrapolated from the step before.
    #[inline(always)]
    pub(super) fn reversal_friction(&self, link: usize) -> Row<T, W> {
        let (friction, speed, gain) =
            (self.own(link, Own::Friction), self.state(link, Slot::Speed), self.state(link, Slot::Gain));
        let fraction: Row<T, W> = row!(lane => select(speed[lane] * gain[lane].signum() < T::zero(), min(T::one(), (speed[lane] / gain[lane]).abs()), T::zero()));
        row!(lane => friction[lane] * (T::one() - T::of(2.0) * select(gain[lane] == T::zero(), T::zero(), fraction[lane])))
    }

    /// The impulse that a slider has left to give against a motion of this sign, once it has `spent` some.
    #[inline(always)]
    pub(super) fn reserve(&self, link: usize, sign: Row<T, W>, spent: Row<T, W>) -> Row<T, W> {
        let (h, limit, reversed) =
            (self.shared(Shared::StepLength), self.own(link, Own::Friction), self.reversal_friction(link));
        let (before, used) = (self.state(link, Slot::Speed), self.get(link, Work::Friction));
        let bound: Row<T, W> = row!(lane => select(sign[lane] * before[lane] < T::zero(), reversed[lane], limit[lane]));
        row!(lane => max(h[lane] * (bound[lane] - sign[lane] * used[lane]) - sign[lane] * spent[lane], T::zero()))
    }

    /// A constant force holds a stuck or very stiff link on average, but lets its speed alternate from step to step. This
    /// impulse stops the alternation. It is no more than the link has left to give, and only ever slows the link.
    #[inline(always)]
    pub(super) fn impulse(&self, link: usize) -> Row<T, W> {
        let (written, zero) = (&self.problem.links[link], T::zero());
        let (end, mean) = (self.get(link, Work::EndSpeed), self.get(link, Work::OwnSpeed));
        let excess: Row<T, W> = row!(lane => max(end[lane].abs() - T::of(ALTERNATING) * mean[lane].abs(), zero));
        if written.friction.is_none() && !any::<W>(row!(lane => excess[lane] > zero)) {
            return [zero; W];
        }
        let (inertia, mobility, secant) =
            (self.own(link, Own::Inertia), self.own(link, Own::Mobility), self.dashpot(link, end));
        let stiffness: Row<T, W> =
            row!(lane => min((mobility[lane] * secant[lane]).squared(), T::of(MAX_STIFFNESS * MAX_STIFFNESS)));
        let mut size: Row<T, W> = row!(lane => select(secant[lane] > zero, inertia[lane] * excess[lane] * stiffness[lane] / (T::one() + stiffness[lane]), zero));
        let sign: Row<T, W> = row!(lane => select(end[lane] < zero, -T::one(), T::one()));
        if written.friction.is_some() {
            let reserve = self.reserve(link, sign, self.get(link, Work::Solution));
            size = row!(lane => size[lane] + reserve[lane]);
        }
        row!(lane => sign[lane] * min(size[lane], inertia[lane] * end[lane].abs()))
    }
}
