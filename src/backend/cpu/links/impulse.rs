//! The impulse that ends a step of a stuck or very stiff link, and the friction that is left for it.

use super::{LinkStep, Row, Work, any, least, most};
use crate::links::{Own, Shared};
use crate::model::Slot;
use crate::simd::Real;
use crate::simd::select;

impl<T: Real, const W: usize> LinkStep<'_, T, W> {
    /// The mean friction against a motion that turns round within the step. It is less than the whole, or even helps,
    /// since it still pushes the other way up to the turn. That time is foreseen from the step before.
    #[inline(always)]
    pub(super) fn after_a_turn(&self, link: usize) -> Row<T, W> {
        let (friction, speed, gain) =
            (self.own(link, Own::Friction), self.state(link, Slot::Speed), self.state(link, Slot::Gain));
        let turn: Row<T, W> = row!(lane => select(speed[lane] * gain[lane].signum() < T::zero(), least(T::one(), (speed[lane] / gain[lane]).abs()), T::zero()));
        row!(lane => friction[lane] * (T::one() - T::of(2.0) * select(gain[lane] == T::zero(), T::zero(), turn[lane])))
    }

    /// The impulse that a slider has left to give against a motion of this sign, once it has `given` some.
    #[inline(always)]
    pub(super) fn reserve(&self, link: usize, sign: Row<T, W>, given: Row<T, W>) -> Row<T, W> {
        let (h, limit, turned) =
            (self.shared(Shared::StepLength), self.own(link, Own::Friction), self.after_a_turn(link));
        let (before, used) = (self.state(link, Slot::Speed), self.get(link, Work::Friction));
        let bound: Row<T, W> = row!(lane => select(sign[lane] * before[lane] < T::zero(), turned[lane], limit[lane]));
        row!(lane => most(h[lane] * (bound[lane] - sign[lane] * used[lane]) - sign[lane] * given[lane], T::zero()))
    }

    /// A constant force holds a stuck or very stiff link on average, but lets its speed alternate. This stops that, with
    /// no more than the link has left to give, and it only ever slows the link.
    #[inline(always)]
    pub(super) fn impulse(&self, link: usize) -> Row<T, W> {
        let (written, zero) = (&self.problem.links[link], T::zero());
        let (end, mean) = (self.get(link, Work::EndSpeed), self.get(link, Work::OwnSpeed));
        let excess: Row<T, W> = row!(lane => most(end[lane].abs() - T::of(4.0) * mean[lane].abs(), zero));
        if written.friction.is_none() && !any::<W>(row!(lane => excess[lane] > zero)) {
            return [zero; W];
        }
        let (inertia, mobility, secant) =
            (self.own(link, Own::Inertia), self.own(link, Own::Mobility), self.dashpot(link, end));
        let stiffness: Row<T, W> = row!(lane => least((mobility[lane] * secant[lane]).squared(), T::of(1e18)));
        let mut size: Row<T, W> = row!(lane => select(secant[lane] > zero, inertia[lane] * excess[lane] * stiffness[lane] / (T::one() + stiffness[lane]), zero));
        let sign: Row<T, W> = row!(lane => select(end[lane] < zero, -T::one(), T::one()));
        if written.friction.is_some() {
            let reserve = self.reserve(link, sign, self.get(link, Work::Solution));
            size = row!(lane => size[lane] + reserve[lane]);
        }
        row!(lane => sign[lane] * least(size[lane], inertia[lane] * end[lane].abs()))
    }
}
