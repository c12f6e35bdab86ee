//! One link's law, solved against the rest of the structure.

use super::LinkStep;
use crate::links::laws::{Dashpot, Spring, Written, has_formula, has_power};
use crate::links::machine::{Machine, Mask, Number, Variable, max, select};
use crate::links::{BRACKET_EPSILONS, FAR_STEP, MAX_ITERATIONS, MIN_SPEED, PURE_NEWTON, SPEED_EPSILONS, Shared};
use crate::model::Link;

/// A link's law at the speed that fits it.
pub struct Answer<N> {
    pub speed: N,
    pub force: N,
    pub friction: N,
    pub slope: N,
    /// The uncertainty in the speed that comes from rounding in the link's formula.
    pub noise: N,
}

impl<N: Number, M: Machine<Number = N>> LinkStep<'_, M> {
    /// Solves `speed + g*force(speed) = target` by Newton's method within a bracket. The force is NaN if that fails.
    #[inline(always)]
    pub(super) fn resolve(&mut self, link: M::Index, target: N, g: N, guess: N, wanted: Mask<M>) -> Answer<N> {
        let (zero, half, [_, largest]) = (N::of(0.0), N::of(0.5), self.range());
        let (h, limits) = (self.shared(Shared::StepLength), self.tolerances());
        let tolerance = M::choose(self.is(link, Link::is_smooth), N::of(limits.smooth), N::of(limits.corners));
        let (spring, dashpot, mut written) = (Spring::of(self, link), Dashpot::of(self, link), Written::of(self, link));

        let rest_force = spring.stiffness.mul_add(spring.stretch, written.at_rest);
        let excess = (-g).mul_add(rest_force, target);
        let sign = excess.side();
        let bound = max(self.friction_against(link, sign), zero);
        // The right side, less the force at rest and the friction. If nothing is left, the link sticks.
        let size = (-g).mul_add(bound, excess.abs());
        let friction = select(size.greater(zero), sign * bound, excess / g);
        let smallest = max(N::of(SPEED_EPSILONS) * self.epsilons(1.0) * size, N::of(MIN_SPEED));

        let mut open = M::Flag::new(wanted & size.exceeds(zero));
        let guess = sign * guess;
        let mut trial = M::Variable::new(select(guess.greater(zero) & guess.less(size), guess, size));
        let (mut lower, mut upper) = (M::Variable::new(zero), M::Variable::new(largest));
        let (mut speed, mut extra) = (M::Variable::new(zero), M::Variable::new(zero));
        let (mut slope, mut noise) = (M::Variable::new(zero), M::Variable::new(zero));
        for iteration in M::repeat(MAX_ITERATIONS) {
            // y is the size of the speed.
            let (was_open, y) = (open.get(), trial.get());
            if M::breaks_if(!M::any(was_open)) {
                break;
            }
            let of_parts = spring.mean(sign, h * y) + dashpot.mean(self, y);
            let (mut more, mut rise) = (M::Variable::new(of_parts.more), M::Variable::new(of_parts.rise));
            let mut rounding = M::Variable::new(zero);
            if let Some(_branch) = M::when(self.is(link, has_formula)) {
                let (sum, error) = written.add_mean(self, of_parts, sign, y, g);
                more.set(sum.more);
                rise.set(sum.rise);
                rounding.set(error);
            }
            let (more, rise, rounding) = (more.get(), rise.get(), rounding.get());
            let (sum, growth) = (g.mul_add(more, y), max(g.mul_add(rise, y), half * y));
            let step = (size - sum) / growth;
            let (low, high) = (select(sum.less(size), y, lower.get()), select(sum.less(size), upper.get(), y));
            lower.set(low);
            upper.set(high);
            // A NaN counts as converged, so that it ends the iteration and reaches the result.
            let misses = (size - sum).abs().exceeds(tolerance.mul_add(size, rounding));
            let has_room = (high - low).greater(self.epsilons(BRACKET_EPSILONS) * high) & high.greater(smallest);
            speed.set(select(was_open, select(misses, y, y.mul_add(step, y)), speed.get()));
            extra.set(select(was_open, select(misses, (size - y) / g, rise.mul_add(step, more)), extra.get()));
            slope.set(select(was_open, rise / y, slope.get()));
            noise.set(select(was_open, rounding, noise.get()));
            open.set(was_open & misses & has_room);

            let mut next = M::Variable::new(y.mul_add(step, y));
            // Far from the root, take Newton's step in the logarithms, where a power law is a straight line.
            let is_far = open.get() & step.abs().greater(N::of(FAR_STEP)) & sum.greater(zero);
            if let Some(_branch) = M::when(self.is(link, has_power) & M::any(is_far)) {
                next.set(select(is_far, max(y * (size / sum).pow(sum / growth), half * smallest), next.get()));
            }
            let between = select(low.equal(zero), N::of(0.25) * high, low.sqrt() * high.sqrt());
            let (next, middle) = (next.get(), select(high.equal(largest), y + y, between));
            let halves = !M::is_below(iteration, PURE_NEWTON) & M::is_odd(iteration);
            trial.set(M::choose(halves, middle, select(low.less(next) & next.less(high), next, middle)));
        }
        let force = select(open.get(), N::of(f64::NAN), sign.mul_add(extra.get(), rest_force + friction));
        Answer { speed: sign * speed.get(), force, friction, slope: slope.get(), noise: noise.get() }
    }
}
