//! Gauss-Seidel passes over the nonlinear links. Newton's method speeds them up at first, and over-relaxation later.

use super::{LinkStep, Work};
use crate::links::machine::{Machine, Mask, Number, Variable, max, min, select};
use crate::links::{MAX_PASSES, NEWTON_END, NEWTON_START, Pair, STRICT_PASSES, STRICT_SHARE, Shared};
use crate::model::Link;

fn is_nonlinear(link: &Link) -> bool {
    !link.is_linear()
}

impl<N: Number, M: Machine<Number = N>> LinkStep<'_, M> {
    /// Leaves NaN as the forces of a lane that does not converge.
    #[inline(always)]
    pub(super) fn gauss_seidel(&mut self, open: Mask<M>) {
        let Some(_branch) = M::when(M::any(open)) else { return };
        let mut nonlinear = self.links.iter().filter(|link| is_nonlinear(link));
        let (has_one, has_several) = (nonlinear.next().is_some(), nonlinear.next().is_some());
        let mut open = M::Flag::new(open);
        // One pass solves a link that is alone.
        for pass in M::repeat(if has_several { MAX_PASSES } else { usize::from(has_one) }) {
            let has_changed = self.pass(pass, open.get());
            if has_several {
                open.set(open.get() & has_changed);
                if M::breaks_if(!M::any(open.get())) {
                    break;
                }
                if let Some(_branch) = M::when(!M::is_below(pass, NEWTON_START) & M::is_below(pass, NEWTON_END)) {
                    self.newton_step(open.get());
                }
            }
        }
        if has_several {
            for link in M::each(self.links, is_nonlinear) {
                self.set(link, Work::Force, select(open.get(), N::of(f64::NAN), self.get(link, Work::Force)));
            }
        }
    }

    /// Returns the lanes in which a force has changed by more than the tolerance.
    #[inline(always)]
    fn pass(&mut self, pass: M::Index, open: Mask<M>) -> Mask<M> {
        let (zero, two) = (N::of(0.0), M::Uniform::of(2.0));
        let late = max(M::uniform(pass) - M::Uniform::of(NEWTON_END as f64), two);
        let relaxation = min(M::splat(two / (M::Uniform::of(1.0) + two / late)), self.shared(Shared::Relaxation));
        let share_of_speed = M::choose(M::is_below(pass, STRICT_PASSES), N::of(STRICT_SHARE), N::of(1.0));
        let (mut change, mut scale) = (M::Variable::new(zero), M::Variable::new(zero));
        for link in M::each(self.links, is_nonlinear) {
            let (own, speed, old) =
                (self.pair(Pair::H, link, link), self.get(link, Work::Speed), self.get(link, Work::Force));
            let mobility = own / relaxation;
            let new = self.resolve(link, mobility.mul_add(old, speed), mobility, speed, open);
            self.set(link, Work::OwnSpeed, select(open, new.speed, self.get(link, Work::OwnSpeed)));
            self.set(link, Work::Force, select(open, new.force, old));
            self.set(link, Work::Friction, select(open, new.friction, self.get(link, Work::Friction)));
            self.set(link, Work::Slope, select(open, new.slope, self.get(link, Work::Slope)));
            let step = select(open, new.force - old, zero);
            self.subtract(Work::Speed, Pair::H, link, step);
            let moved = own * step.abs() - N::of(2.0) * new.noise;
            change.set(select(moved.exceeds(change.get()), moved, change.get()));
            scale.set(max(scale.get(), share_of_speed * new.speed.abs() + own * new.force.abs()));
        }
        change.get().greater(N::of(self.tolerances().pass) * scale.get())
    }
}
