//! One link's law, solved against the rest of the structure.

use super::{LinkStep, Row, any, max, min};
use crate::links::{
    BRACKET_EPSILONS, FAR_STEP, MAX_CANCELLATION, MAX_ITERATIONS, MIN_SPEED, Own, PURE_NEWTON, SPEED_EPSILONS,
    STROKE_EPSILONS, Shared, VALUE_EPSILONS, tolerances,
};
use crate::model::Slot;
use crate::simd::{Real, math, select};

/// A link's law at the speed that fits it.
pub struct Answer<T, const W: usize> {
    pub speed: Row<T, W>,
    pub force: Row<T, W>,
    pub friction: Row<T, W>,
    pub slope: Row<T, W>,
    /// The uncertainty in the speed that comes from rounding in the link's formula.
    pub noise: Row<T, W>,
}

impl<T: Real, const W: usize> LinkStep<'_, T, W> {
    /// Solves `speed + g*force(speed) = target` by Newton's method within a bracket. The force is NaN if that fails.
    #[inline(always)]
    pub(super) fn resolve(
        &mut self,
        link: usize,
        target: Row<T, W>,
        g: Row<T, W>,
        guess: Row<T, W>,
        wanted: [bool; W],
    ) -> Answer<T, W> {
        let (zero, one, half, none) = (T::zero(), T::one(), T::of(0.5), [T::zero(); W]);
        let (h, k, yield_displacement) =
            (self.shared(Shared::StepLength), self.own(link, Own::Stiffness), self.own(link, Own::YieldDisplacement));
        let (c, exponent, limit) =
            (self.own(link, Own::Damping), self.own(link, Own::Exponent), self.own(link, Own::Friction));
        let (stroke, stretch, before) =
            (self.state(link, Slot::Stroke), self.state(link, Slot::Stretch), self.state(link, Slot::Speed));
        let (written, limits) = (&self.problem.links[link], tolerances(T::DOUBLE));
        let (has_power, has_formula) = (written.exponent.is_some(), written.force.is_some());
        let tolerance = T::of(if written.is_smooth() { limits.smooth } else { limits.corners });

        let (at_rest, reversed) = (self.formula(link, 0, [stroke, none, none]), self.reversal_friction(link));
        let rest_force: Row<T, W> = row!(lane => k[lane].mul_add(stretch[lane], at_rest[lane]));
        let excess: Row<T, W> = row!(lane => (-g[lane]).mul_add(rest_force[lane], target[lane]));
        let sign: Row<T, W> = row!(lane => select(excess[lane] < zero, -one, one));
        let bound: Row<T, W> =
            row!(lane => select(sign[lane] * before[lane] < zero, max(reversed[lane], zero), limit[lane]));
        // The right side, less the force at rest and the friction. If nothing is left, the link sticks.
        let size: Row<T, W> = row!(lane => (-g[lane]).mul_add(bound[lane], excess[lane].abs()));
        let friction = row!(lane => select(size[lane] > zero, sign[lane] * bound[lane], excess[lane] / g[lane]));

        let mut open = row!(lane => wanted[lane] & (size[lane] > zero));
        let mut y: Row<T, W> = row!(lane => select((sign[lane] * guess[lane] > zero) & (sign[lane] * guess[lane] < size[lane]), sign[lane] * guess[lane], size[lane]));
        let (mut low, mut high) = (none, [T::MAX; W]);
        let (mut speed, mut extra, mut slope, mut noise) = (none, none, none, none);
        let (mut latest_y, mut latest_written, mut secant) = (none, none, none);
        for iteration in 0..MAX_ITERATIONS {
            if !any(open) {
                break;
            }
            let way: Row<T, W> = row!(lane => h[lane] * y[lane]);
            let elastic: Row<T, W> =
                row!(lane => min(way[lane], yield_displacement[lane] - sign[lane] * stretch[lane]));
            let part: Row<T, W> = row!(lane => select(elastic[lane] < way[lane], elastic[lane] / way[lane], one));
            let drag: Row<T, W> = if has_power {
                row!(lane => c[lane] * math::pow_of_positive(max(y[lane], T::MIN_POSITIVE), exponent[lane]))
            } else {
                row!(lane => c[lane] * y[lane])
            };
            // y is the size of the speed. `more` is the force above the force at rest, and `rise` is y times its slope.
            let mut more: Row<T, W> = row!(lane => k[lane] * elastic[lane] * (one - half * part[lane]) + drag[lane]);
            let mut rise: Row<T, W> =
                row!(lane => half * k[lane] * way[lane] * part[lane] * part[lane] + exponent[lane] * drag[lane]);
            let mut rounding = none;
            if has_formula {
                let mean = self.formula(
                    link,
                    0,
                    [stroke, row!(lane => sign[lane] * y[lane]), row!(lane => sign[lane] * way[lane])],
                );
                let own: Row<T, W> = row!(lane => sign[lane] * (mean[lane] - at_rest[lane]));
                secant = row!(lane => select(y[lane] != latest_y[lane], (own[lane] - latest_written[lane]) / (y[lane] - latest_y[lane]), secant[lane]));
                (latest_y, latest_written) = (y, own);
                (more, rise) =
                    (row!(lane => more[lane] + own[lane]), row!(lane => secant[lane].mul_add(y[lane], rise[lane])));
                rounding = row!(lane => T::EPSILON * g[lane] * (T::of(VALUE_EPSILONS) * mean[lane].abs() + T::of(STROKE_EPSILONS) * min((secant[lane] * stroke[lane] / h[lane]).abs(), T::of(MAX_CANCELLATION) * mean[lane].abs())));
            }
            let sum: Row<T, W> = row!(lane => g[lane].mul_add(more[lane], y[lane]));
            let growth: Row<T, W> = row!(lane => max(g[lane].mul_add(rise[lane], y[lane]), half * y[lane]));
            let step: Row<T, W> = row!(lane => (size[lane] - sum[lane]) / growth[lane]);
            (low, high) = (
                row!(lane => select(sum[lane] < size[lane], y[lane], low[lane])),
                row!(lane => select(sum[lane] < size[lane], high[lane], y[lane])),
            );
            let smallest: Row<T, W> =
                row!(lane => max(T::of(SPEED_EPSILONS) * T::EPSILON * size[lane], T::of(MIN_SPEED)));
            // A NaN counts as converged, so that it ends the iteration and reaches the result.
            let misses: [bool; W] =
                row!(lane => (size[lane] - sum[lane]).abs() > tolerance.mul_add(size[lane], rounding[lane]));
            let has_room: [bool; W] = row!(lane => (high[lane] - low[lane] > T::of(BRACKET_EPSILONS) * T::EPSILON * high[lane]) & (high[lane] > smallest[lane]));
            speed = row!(lane => select(open[lane], select(misses[lane], y[lane], y[lane].mul_add(step[lane], y[lane])), speed[lane]));
            extra = row!(lane => select(open[lane], select(misses[lane], (size[lane] - y[lane]) / g[lane], rise[lane].mul_add(step[lane], more[lane])), extra[lane]));
            slope = row!(lane => select(open[lane], rise[lane] / y[lane], slope[lane]));
            noise = row!(lane => select(open[lane], rounding[lane], noise[lane]));
            open = row!(lane => open[lane] & misses[lane] & has_room[lane]);

            let mut next: Row<T, W> = row!(lane => y[lane].mul_add(step[lane], y[lane]));
            // Far from the root, take Newton's step in the logarithms, where a power law is a straight line.
            let is_far: [bool; W] =
                row!(lane => open[lane] & (step[lane].abs() > T::of(FAR_STEP)) & (sum[lane] > zero));
            if has_power && any(is_far) {
                next = row!(lane => select(is_far[lane], max(y[lane] * math::pow(size[lane] / sum[lane], sum[lane] / growth[lane]), half * smallest[lane]), next[lane]));
            }
            let halves = iteration >= PURE_NEWTON && iteration % 2 == 1;
            let middle: Row<T, W> = row!(lane => select(high[lane] == T::MAX, y[lane] + y[lane], select(low[lane] == zero, T::of(0.25) * high[lane], low[lane].sqrt() * high[lane].sqrt())));
            y = row!(lane => select(!halves & (low[lane] < next[lane]) & (next[lane] < high[lane]), next[lane], middle[lane]));
        }
        let force = row!(lane => select(open[lane], T::of(f64::NAN), sign[lane].mul_add(extra[lane], rest_force[lane] + friction[lane])));
        Answer { speed: row!(lane => sign[lane] * speed[lane]), force, friction, slope, noise }
    }
}
