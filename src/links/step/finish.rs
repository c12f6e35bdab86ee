//! Takes the links' own state to the end of the step, once their forces and impulses are known.

use super::{LinkStep, Work};
use crate::links::laws::{Dashpot, Spring};
use crate::links::machine::{Form, Machine, Number, Variable, min, select};
use crate::links::{MAX_SLOPE, Own, Shared};
use crate::model::Slot;

impl<N: Number, M: Machine<Number = N>> LinkStep<'_, M> {
    #[inline(always)]
    pub(super) fn finish(&mut self) {
        if !self.has_flexibility {
            // In a loop of their own, the powers need not wait for each other.
            for link in M::each(self.links, |_| true) {
                self.set(link, Work::Secant, Dashpot::of(self, link).secant(self.get(link, Work::EndSpeed)));
            }
        }
        for link in M::each(self.links, |_| true) {
            self.book_work(link);
            self.advance(link);
        }
        let mut energy = M::Variable::new(N::of(0.0));
        if self.has_energy {
            for link in M::each(self.links, |_| true) {
                energy.set(energy.get() + self.twice_energy(link));
            }
        }
        self.machine.overwrite_scalar(Slot::Energy.of(0).into(), energy.get());
    }

    #[inline(always)]
    fn book_work(&mut self, link: M::Index) {
        let (zero, h) = (N::of(0.0), self.shared(Shared::StepLength));
        let (speed, force, impulse) =
            (self.get(link, Work::OwnSpeed), self.get(link, Work::Force), self.get(link, Work::Solution));
        // A link that stays stuck does no work.
        let share = select(speed.equal(zero) & self.state(link, Slot::MeanSpeed).equal(zero), zero, N::of(0.5));
        let of_impulse = share * impulse * (self.get(link, Work::LooseSpeed) + self.get(link, Work::EndSpeed));
        self.update(link, Slot::Work, force * h * speed + of_impulse);
        self.update(link, Slot::Impulse, -self.shared(Shared::Density) * impulse);
        self.push_mass(link, h.mul_add(force, impulse));
    }

    #[inline(always)]
    fn advance(&mut self, link: M::Index) {
        let (zero, h, spring) = (N::of(0.0), self.shared(Shared::StepLength), Spring::of(self, link));
        let (mean, force) = (self.get(link, Work::OwnSpeed), self.get(link, Work::Force));
        let (stroke, stretch) = (h.mul_add(mean, self.state(link, Slot::Stroke)), spring.stretch_after(h, mean));
        let (speed, at_end) = if self.has_flexibility {
            let change = force - self.state(link, Slot::ResidualForce);
            self.update(link, Slot::ResidualForce, self.shared(Shared::Extrapolation).mul_add(change, force));
            (mean, force)
        } else {
            let speed = self.get(link, Work::EndSpeed);
            let written = self.machine.formula(link, Form::Final, [stroke, speed, zero]);
            let (secant, friction) = (self.get(link, Work::Secant), self.get(link, Work::Friction));
            let law = spring.stiffness * stretch + secant * speed + written + friction;
            self.note_gain(link, mean, speed);
            // The law at the new state is the better value, unless the link is stiff for this step.
            let stiffness = min((self.own(link, Own::Mobility) * self.get(link, Work::Slope)).abs(), N::of(MAX_SLOPE));
            (speed, force + (law - force) / (N::of(1.0) + stiffness.squared()))
        };
        self.update(link, Slot::Stroke, stroke);
        self.update(link, Slot::Stretch, stretch);
        self.update(link, Slot::Speed, speed);
        self.update(link, Slot::MeanSpeed, mean);
        self.update(link, Slot::MeanForce, force);
        self.update(link, Slot::Force, at_end);
        self.update(link, Slot::ModalForce, -self.shared(Shared::Density) * at_end);
    }

    /// A link's share of `Slot::Energy`.
    #[inline(always)]
    fn twice_energy(&self, link: M::Index) -> N {
        let unit = self.machine.unit();
        let of_dropped = (self.state(link, Slot::ResidualForce) * unit) * (self.residual_deflection(link) * unit);
        let stored = Spring::of(self, link).twice_energy(unit) + of_dropped;
        self.shared(Shared::Density) * (stored + self.twice_energy_of_mass(link, unit))
    }
}
