//! What is solved across all links at once, where link by link would take too long.

use super::{LinkStep, Work};
use crate::links::machine::{Machine, Mask, Number, Variable, max, min, select};
use crate::links::{MAX_DIRECTIONS, Own, Pair, RESIDUAL_DROP, SOFT};
use crate::model::Link;

impl<N: Number, M: Machine<Number = N>> LinkStep<'_, M> {
    /// Moves the forces as the laws' tangents say, but by no more than the largest force or speed so far.
    ///
    /// Dampers that share a path are all but rigid near rest, and a pass then hardly moves force from one to another.
    #[inline(always)]
    pub(super) fn newton_step(&mut self, open: Mask<M>) {
        let (zero, regular) = (N::of(0.0), N::of(self.tolerances().regular));
        let (mut scale, mut largest) = (M::Variable::new(zero), M::Variable::new(zero));
        self.clear_system();
        for link in M::each(self.links, |_| true) {
            let (own, is_open) =
                (self.pair(Pair::H, link, link), open & M::in_all_lanes(!self.is(link, Link::is_linear)));
            let (speed, own_speed, slope) =
                (self.get(link, Work::Speed), self.get(link, Work::OwnSpeed), self.get(link, Work::Slope));
            let is_stiff = is_open & (slope * own).greater(N::of(SOFT));
            let is_in = is_stiff | (is_open & own_speed.equal(zero));
            let compliance = regular.mul_add(own, select(is_stiff, slope.recip(), zero));
            self.set(link, Work::Compliance, compliance);
            self.set(link, Work::Weight, select(is_in, (own + compliance).recip(), zero));
            self.set(link, Work::Residual, select(is_in, speed - own_speed, zero));
            scale.set(max(scale.get(), own.mul_add(self.get(link, Work::Force).abs(), speed.abs())));
        }
        self.conjugate_gradients(Pair::H);
        largest.set(scale.get());
        for link in M::each(self.links, |_| true) {
            largest.set(max(largest.get(), self.pair(Pair::H, link, link) * self.get(link, Work::Solution).abs()));
        }
        let share = scale.get() / largest.get();
        for link in M::each(self.links, |_| true) {
            let (force, change) =
                (self.get(link, Work::Force), select(open, self.get(link, Work::Solution) * share, zero));
            self.set(link, Work::Force, select(open, force + change, force));
            self.subtract(Work::Speed, Pair::H, link, change);
        }
    }

    /// Finds the impulses that stop all stuck sliders at once, scaled down if one has too little friction left.
    #[inline(always)]
    pub(super) fn stop_together(&mut self) {
        let (zero, regular) = (N::of(0.0), N::of(self.tolerances().regular));
        for link in M::each(self.links, |_| true) {
            let is_stuck = self.get(link, Work::OwnSpeed).equal(zero) & self.own(link, Own::Friction).greater(zero);
            self.set(link, Work::Compliance, regular * self.pair(Pair::ByImpulse, link, link));
            self.set(link, Work::Weight, select(is_stuck, self.own(link, Own::Inertia), zero));
            self.set(link, Work::Residual, select(is_stuck, self.get(link, Work::EndSpeed), zero));
        }
        self.conjugate_gradients(Pair::ByImpulse);
        let mut share = M::Variable::new(N::of(1.0));
        for link in M::each(self.links, |_| true) {
            let impulse = self.get(link, Work::Solution);
            let allowed = self.reserve(link, impulse.side(), zero) / impulse.abs();
            share.set(select(impulse.equal(zero), share.get(), min(share.get(), allowed)));
        }
        for link in M::each(self.links, |_| true) {
            let impulse = share.get() * self.get(link, Work::Solution);
            self.set(link, Work::Solution, impulse);
            self.subtract(Work::EndSpeed, Pair::ByImpulse, link, impulse);
        }
    }

    /// Shows a shader compiler that the last pass's system is not needed, which frees its registers during the next pass.
    #[inline(always)]
    fn clear_system(&mut self) {
        for link in M::across(self.links.len()) {
            for row in [Work::Compliance, Work::Weight, Work::Residual, Work::Product] {
                self.set(link, row, N::of(0.0));
            }
        }
    }

    #[inline(always)]
    fn conjugate_gradients(&mut self, matrix: Pair) {
        let (zero, links) = (N::of(0.0), self.links.len());
        let (mut threshold, mut earlier) = (M::Variable::new(zero), M::Variable::new(N::of(1.0)));
        let mut is_open = M::Flag::new(zero.equal(zero));
        for link in M::across(links) {
            self.set(link, Work::Solution, zero);
            self.set(link, Work::Direction, zero);
        }
        for iteration in M::repeat(MAX_DIRECTIONS.min(links + 1)) {
            let (mut size, mut curvature) = (M::Variable::new(zero), M::Variable::new(zero));
            for link in M::across(links) {
                let residual = self.get(link, Work::Residual);
                size.set((residual * self.get(link, Work::Weight)).mul_add(residual, size.get()));
            }
            let (size, is_first) = (size.get(), M::is_below(iteration, 1));
            threshold.set(M::choose(is_first, N::of(RESIDUAL_DROP) * size, threshold.get()));
            let open = is_open.get() & size.exceeds(threshold.get());
            if M::breaks_if(!M::any(open)) {
                break;
            }
            let beta = M::choose(is_first, zero, size / earlier.get());
            for link in M::across(links) {
                let steepest = self.get(link, Work::Weight) * self.get(link, Work::Residual);
                let direction = beta.mul_add(self.get(link, Work::Direction), steepest);
                self.set(link, Work::Direction, select(open, direction, zero));
            }
            for link in M::each(self.links, |_| true) {
                let (direction, coupled) =
                    (self.get(link, Work::Direction), self.product(matrix, link, Work::Direction));
                let product = self.get(link, Work::Compliance).mul_add(direction, coupled);
                self.set(link, Work::Product, product);
                curvature.set(product.mul_add(direction, curvature.get()));
            }
            let open = open & curvature.get().exceeds(self.epsilons(1.0) * size);
            let length = select(open, size / curvature.get(), zero);
            for link in M::across(links) {
                let (solution, direction) = (self.get(link, Work::Solution), self.get(link, Work::Direction));
                let (residual, product) = (self.get(link, Work::Residual), self.get(link, Work::Product));
                self.set(link, Work::Solution, select(open, length.mul_add(direction, solution), solution));
                self.set(link, Work::Residual, (-length).mul_add(product, residual));
            }
            is_open.set(open);
            earlier.set(size);
        }
    }
}
