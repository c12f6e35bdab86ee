//! The links' step, for any [`Machine`]. `docs/method.md` explains it.
//!
//! A lane that has converged is left as it is, so a run's bits do not depend on its neighbours.

mod finish;
mod impulse;
mod one_link;
mod passes;
mod rows;
mod together;

use super::machine::{Machine, Mask, Number};
use super::{Own, Pair, Shared};
use crate::model::{Link, Slot, numbered_enum};

numbered_enum! {
    /// The rows of working memory that each link has.
    Work {
        /// The stroke's mean speed if the step were taken without the links.
        Free,
        /// The stroke's mean speed under the current forces.
        Speed,
        /// The speed that the link's law gives at its current force. It agrees with `Speed` at convergence.
        OwnSpeed,
        /// The `q` of `src/links/table.rs`. Once the links are solved, the link's mean force.
        Force,
        /// The part of `Force` that is friction.
        Friction,
        /// The slope of the rest of `Force` against the speed.
        Slope,
        /// The speed at the end of the step: before any impulse, and after the impulses so far.
        LooseSpeed,
        EndSpeed,
        /// The dashpot's force over its speed, at `EndSpeed`.
        Secant,
        /// The system that conjugate gradients solve: what is added to its diagonal, one over that diagonal (0 leaves a
        /// link out), its right side, and its solution.
        Compliance,
        Weight,
        Residual,
        Solution,
        /// The search direction p of conjugate gradients, and the product Ap.
        Direction,
        Product,
    }
}

/// A step is `start`, `find_speeds` and `complete`. A path may solve some lanes in a way of its own before the last.
pub struct LinkStep<'a, M> {
    pub machine: M,
    pub links: &'a [Link],
    /// Whether the dropped modes add a residual flexibility.
    pub has_flexibility: bool,
    pub has_energy: bool,
}

impl<N: Number, M: Machine<Number = N>> LinkStep<'_, M> {
    /// Finds the speeds without the links, and the forces from which to iterate.
    #[inline(always)]
    pub fn start(&mut self) {
        let (h, extrapolation) = (self.shared(Shared::StepLength), self.shared(Shared::Extrapolation));
        for link in M::each(self.links, |_| true) {
            let way =
                self.state(link, Slot::FreeStroke) + (N::of(1.0) + extrapolation) * self.residual_deflection(link);
            self.set(link, Work::Free, way / h - self.state(link, Slot::MassSpeed) + self.ground(link).of_mean);
            let of_spring = self.own(link, Own::Stiffness) * self.state(link, Slot::Stretch);
            let force = M::choose(self.is(link, Link::is_linear), of_spring, self.state(link, Slot::MeanForce));
            self.set(link, Work::Force, force);
        }
    }

    /// Finds the speeds with the linear links solved for, and the others at their latest forces.
    #[inline(always)]
    pub fn find_speeds(&mut self) {
        let has_linear = self.links.iter().any(Link::is_linear);
        for link in M::each(self.links, |_| true) {
            let free = if has_linear { self.product(Pair::A, link, Work::Free) } else { self.get(link, Work::Free) };
            self.set(link, Work::Speed, free - self.product(Pair::H, link, Work::Force));
        }
    }

    /// Solves the nonlinear links in the `open` lanes, and takes all lanes to the end of the step.
    #[inline(always)]
    pub fn complete(&mut self, open: Mask<M>) {
        self.gauss_seidel(open);
        self.solve_linear_links();
        self.find_end_speeds();
        self.give_impulses();
        self.finish();
    }

    #[inline(always)]
    fn solve_linear_links(&mut self) {
        let h = self.shared(Shared::StepLength);
        for link in M::each(self.links, Link::is_linear) {
            let slope = (N::of(0.5) * h).mul_add(self.own(link, Own::Stiffness), self.own(link, Own::Damping));
            let speed = self.get(link, Work::Speed);
            self.set(link, Work::Force, slope.mul_add(speed, self.get(link, Work::Force)));
            self.set(link, Work::OwnSpeed, speed);
            self.set(link, Work::Slope, slope);
            self.set(link, Work::Friction, N::of(0.0));
        }
    }

    #[inline(always)]
    fn find_end_speeds(&mut self) {
        for link in M::each(self.links, |_| true) {
            let resisted = self.product(Pair::ByForce, link, Work::Force);
            let change = self.state(link, Slot::FreeSpeed) + self.ground(link).of_final - resisted;
            let loose = self.state(link, Slot::Speed) + change;
            self.set(link, Work::LooseSpeed, loose);
            self.set(link, Work::EndSpeed, loose);
            self.set(link, Work::Solution, N::of(0.0));
        }
    }
}
