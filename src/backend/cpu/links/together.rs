//! What is solved across all links at once, where link by link would take too long.

use super::{LinkStep, Row, Work, any, max, min};
use crate::links::{MAX_DIRECTIONS, Own, Pair, RESIDUAL_DROP, SOFT, tolerances};
use crate::simd::{Real, select};

impl<T: Real, const W: usize> LinkStep<'_, T, W> {
    /// Moves the forces as the laws' tangents say, but by no more than the largest force or speed so far.
    ///
    /// Dampers that share a path are all but rigid near rest, and a pass then hardly moves force from one to another.
    #[inline(always)]
    pub(super) fn newton_step(&mut self, open: [bool; W]) {
        let (zero, regular) = (T::zero(), T::of(tolerances(T::DOUBLE).regular));
        for link in 0..self.rows.links {
            let (own, is_linear) = (self.pair(Pair::H, link, link), self.problem.links[link].is_linear());
            let (speed, own_speed, slope) =
                (self.get(link, Work::Speed), self.get(link, Work::OwnSpeed), self.get(link, Work::Slope));
            let is_stiff: [bool; W] = row!(lane => open[lane] & !is_linear & (slope[lane] * own[lane] > T::of(SOFT)));
            let is_in: [bool; W] = row!(lane => is_stiff[lane] | open[lane] & !is_linear & (own_speed[lane] == zero));
            let compliance =
                row!(lane => regular.mul_add(own[lane], select(is_stiff[lane], slope[lane].recip(), zero)));
            self.set(link, Work::Compliance, compliance);
            self.set(
                link,
                Work::Weight,
                row!(lane => select(is_in[lane], (own[lane] + compliance[lane]).recip(), zero)),
            );
            self.set(link, Work::Residual, row!(lane => select(is_in[lane], speed[lane] - own_speed[lane], zero)));
        }
        self.conjugate_gradients(Pair::H);
        let mut scale = [zero; W];
        for link in 0..self.rows.links {
            let (own, speed, force) =
                (self.pair(Pair::H, link, link), self.get(link, Work::Speed), self.get(link, Work::Force));
            scale = row!(lane => max(scale[lane], own[lane].mul_add(force[lane].abs(), speed[lane].abs())));
        }
        let mut largest = scale;
        for link in 0..self.rows.links {
            let (own, change) = (self.pair(Pair::H, link, link), self.get(link, Work::Solution));
            largest = row!(lane => max(largest[lane], own[lane] * change[lane].abs()));
        }
        for link in 0..self.rows.links {
            let (force, change) = (self.get(link, Work::Force), self.get(link, Work::Solution));
            let change = row!(lane => select(open[lane], change[lane] * (scale[lane] / largest[lane]), zero));
            self.set(link, Work::Force, row!(lane => select(open[lane], force[lane] + change[lane], force[lane])));
            self.subtract(Work::Speed, Pair::H, link, change);
        }
    }

    /// Finds the impulses that stop all stuck sliders at once, scaled down if one has too little friction left.
    #[inline(always)]
    pub(super) fn stop_together(&mut self) {
        let (zero, regular) = (T::zero(), T::of(tolerances(T::DOUBLE).regular));
        for link in 0..self.rows.links {
            let (inertia, friction) = (self.own(link, Own::Inertia), self.own(link, Own::Friction));
            let (mean, end, own) = (
                self.get(link, Work::OwnSpeed),
                self.get(link, Work::EndSpeed),
                self.pair(Pair::ByImpulse, link, link),
            );
            let is_stuck: [bool; W] = row!(lane => (mean[lane] == zero) & (friction[lane] > zero));
            self.set(link, Work::Compliance, row!(lane => regular * own[lane]));
            self.set(link, Work::Weight, row!(lane => select(is_stuck[lane], inertia[lane], zero)));
            self.set(link, Work::Residual, row!(lane => select(is_stuck[lane], end[lane], zero)));
        }
        self.conjugate_gradients(Pair::ByImpulse);
        let mut share = [T::one(); W];
        for link in 0..self.rows.links {
            let impulse = self.get(link, Work::Solution);
            let reserve =
                self.reserve(link, row!(lane => select(impulse[lane] < zero, -T::one(), T::one())), [zero; W]);
            share = row!(lane => select(impulse[lane] == zero, share[lane], min(share[lane], reserve[lane] / impulse[lane].abs())));
        }
        for link in 0..self.rows.links {
            let whole = self.get(link, Work::Solution);
            let impulse = row!(lane => share[lane] * whole[lane]);
            self.set(link, Work::Solution, impulse);
            self.subtract(Work::EndSpeed, Pair::ByImpulse, link, impulse);
        }
    }

    #[inline(always)]
    fn conjugate_gradients(&mut self, matrix: Pair) {
        let (zero, none, links) = (T::zero(), [T::zero(); W], self.rows.links);
        let (mut threshold, mut earlier, mut open) = (none, none, [true; W]);
        for link in 0..links {
            self.set(link, Work::Solution, none);
            self.set(link, Work::Direction, none);
        }
        for iteration in 0..MAX_DIRECTIONS.min(links + 1) {
            let (mut size, mut curvature) = (none, none);
            for link in 0..links {
                let (residual, weight) = (self.get(link, Work::Residual), self.get(link, Work::Weight));
                size = row!(lane => (residual[lane] * weight[lane]).mul_add(residual[lane], size[lane]));
            }
            threshold = if iteration == 0 { row!(lane => T::of(RESIDUAL_DROP) * size[lane]) } else { threshold };
            open = row!(lane => open[lane] & (size[lane] > threshold[lane]));
            if !any(open) {
                return;
            }
            let beta: Row<T, W> = if iteration == 0 { none } else { row!(lane => size[lane] / earlier[lane]) };
            for link in 0..links {
                let (residual, weight, direction) =
                    (self.get(link, Work::Residual), self.get(link, Work::Weight), self.get(link, Work::Direction));
                self.set(link, Work::Direction, row!(lane => select(open[lane], beta[lane].mul_add(direction[lane], weight[lane] * residual[lane]), zero)));
            }
            for link in 0..links {
                let (direction, compliance) = (self.get(link, Work::Direction), self.get(link, Work::Compliance));
                let coupled = self.product(matrix, link, Work::Direction);
                let product: Row<T, W> = row!(lane => compliance[lane].mul_add(direction[lane], coupled[lane]));
                self.set(link, Work::Product, product);
                curvature = row!(lane => product[lane].mul_add(direction[lane], curvature[lane]));
            }
            open = row!(lane => open[lane] & (curvature[lane] > T::EPSILON * size[lane]));
            let length: Row<T, W> = row!(lane => select(open[lane], size[lane] / curvature[lane], zero));
            for link in 0..links {
                let (solution, direction) = (self.get(link, Work::Solution), self.get(link, Work::Direction));
                let (residual, product) = (self.get(link, Work::Residual), self.get(link, Work::Product));
                self.set(link, Work::Solution, row!(lane => select(open[lane], length[lane].mul_add(direction[lane], solution[lane]), solution[lane])));
                self.set(link, Work::Residual, row!(lane => (-length[lane]).mul_add(product[lane], residual[lane])));
            }
            earlier = size;
        }
    }
}
