//! A force that the study writes as a formula. Its slope is the secant between two trials.

use super::{Key, Mean, Role};
use crate::links::machine::{Form, Machine, Number, Variable, min, select};
use crate::links::{LinkStep, MAX_CANCELLATION, STROKE_EPSILONS, Shared, VALUE_EPSILONS};
use crate::model::{Link, Slot};

pub const KEYS: &[Key] = &[Key { name: "force", role: Role::Force, of: |link| &link.force, range: None }];

#[inline(always)]
pub fn has_formula(link: &Link) -> bool {
    link.force.is_some()
}

pub struct Written<M: Machine> {
    link: M::Index,
    stroke: M::Number,
    pub at_rest: M::Number,
    /// The latest trial: the size of its speed, its force above that at rest, and the secant up to it.
    speed: M::Variable,
    more: M::Variable,
    secant: M::Variable,
}

impl<N: Number, M: Machine<Number = N>> Written<M> {
    #[inline(always)]
    pub fn of(step: &mut LinkStep<M>, link: M::Index) -> Self {
        let (zero, stroke) = (N::of(0.0), step.state(link, Slot::Stroke));
        Self {
            at_rest: step.machine.formula(link, Form::Mean, [stroke, zero, zero]),
            speed: M::Variable::new(zero),
            more: M::Variable::new(zero),
            secant: M::Variable::new(zero),
            link,
            stroke,
        }
    }

    /// Adds the formula to the `others` at a mean speed of `sign * speed`. Also returns its rounding times `mobility`.
    #[inline(always)]
    pub fn add_mean(
        &mut self,
        step: &mut LinkStep<M>,
        others: Mean<N>,
        sign: N,
        speed: N,
        mobility: N,
    ) -> (Mean<N>, N) {
        let h = step.shared(Shared::StepLength);
        let mean = step.machine.formula(self.link, Form::Mean, [self.stroke, sign * speed, sign * (h * speed)]);
        let (more, latest) = (sign * (mean - self.at_rest), self.speed.get());
        let secant = select(speed.equal(latest), self.secant.get(), (more - self.more.get()) / (speed - latest));
        self.speed.set(speed);
        self.more.set(more);
        self.secant.set(secant);
        let of_stroke = min((secant * self.stroke / h).abs(), N::of(MAX_CANCELLATION) * mean.abs());
        let epsilons = N::of(VALUE_EPSILONS) * mean.abs() + N::of(STROKE_EPSILONS) * of_stroke;
        let sum = Mean { more: others.more + more, rise: secant.mul_add(speed, others.rise) };
        (sum, step.epsilons(1.0) * mobility * epsilons)
    }
}
