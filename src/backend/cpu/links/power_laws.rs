//! A short cut for a few power-law dampers: Newton's method on all of them at once, with one power each an iteration.
//!
//! The unknown of a damper is its speed if its exponent is above 1, and otherwise its force over its `damping`. The other of
//! the two is then a power above 1 of it, which is smooth at rest.

use bytemuck::{Pod, Zeroable};

use super::Step;
use crate::links::machine::{max, min};
use crate::links::{LinkRows, Own, Pair, Shared, Work, tolerances};
use crate::lowering::Problem;
use crate::model::{Link, Slot};
use crate::simd::math::pow_of_positive;
use crate::simd::{Aligned, Mask, Real, Vector, select, vectorised};

const MAX_DAMPERS: usize = 8;
/// A run that needs more is left to Gauss-Seidel.
const MAX_NEWTON_STEPS: usize = 12;
/// Keeps a logarithm finite at rest.
const TINY: f64 = 1e-30;

/// What is fixed during a step.
#[derive(Clone, Copy)]
#[repr(C)]
struct Damper<V> {
    damping: V,
    /// Above 0 if the exponent is below 1.
    softening: V,
    /// The exponent or its reciprocal, whichever is above 1.
    power: V,
    /// The force of the damper's spring at the start of the step, and what a unit of mean speed adds to that.
    rest_force: V,
    spring: V,
    /// The mean speed if no damper had any force.
    free: V,
    /// The damper's row of H.
    coupling: [V; MAX_DAMPERS],
}

/// A damper's mean speed and force, with their slopes against its unknown.
#[derive(Clone, Copy)]
#[repr(C)]
struct Tangent<V> {
    speed: [V; 2],
    force: [V; 2],
}

#[derive(Clone, Copy)]
#[repr(C)]
struct System<V> {
    dampers: [Damper<V>; MAX_DAMPERS],
    tangents: [Tangent<V>; MAX_DAMPERS],
    unknowns: [V; MAX_DAMPERS],
    /// The system of a Newton step. `changes` holds its right side, and then its solution.
    matrix: [[V; MAX_DAMPERS]; MAX_DAMPERS],
    changes: [V; MAX_DAMPERS],
}

// SAFETY: it is `repr(C)` and holds nothing but values of `V`, so it has no padding.
unsafe impl<V: Zeroable> Zeroable for System<V> {}
// SAFETY: likewise.
unsafe impl<V: Pod> Pod for System<V> {}

/// Working memory that is too large to set up at every step.
pub struct PowerLaws<T, const W: usize> {
    links: Vec<usize>,
    /// A [`System`] of rows with `W` lanes.
    system: Aligned<T>,
}

impl<T: Real, const W: usize> PowerLaws<T, W> {
    /// `None` unless all links that are not linear are a few such dampers.
    pub fn new(problem: &Problem, table: &[T]) -> Option<Box<Self>> {
        let links = Vec::from_iter((0..problem.links.len()).filter(|&link| !problem.links[link].is_linear()));
        if !(1..=MAX_DAMPERS).contains(&links.len()) || problem.links.iter().any(Link::has_corners) {
            return None;
        }
        let mut system = Aligned::<T>::zeros(size_of::<System<T>>() / size_of::<T>() * W);
        vectorised!(T, W => prepare(&mut system, &links, problem.link_rows(), table));
        Some(Box::new(Self { links, system }))
    }

    /// Returns those of the `open` lanes that did not converge, whose speeds and forces are left unchanged.
    #[inline(always)]
    pub(super) fn solve<V: Vector<Real = T>>(&mut self, step: &mut Step<V>, mut open: V::Mask) -> V::Mask {
        // The `min` lets the compiler drop the bounds checks.
        let (system, links) = (System::<V>::within(&mut self.system), &self.links[..self.links.len().min(MAX_DAMPERS)]);
        system.start(step, links);
        for _ in 0..MAX_NEWTON_STEPS {
            system.linearise(links.len());
            let has_converged = system.step(links.len());
            let is_met = open & has_converged;
            open = open & !has_converged;
            if is_met.any() {
                system.hand_over(step, links, is_met);
            }
            if !open.any() {
                break;
            }
        }
        open
    }
}

/// Fills in what is the same at every step.
#[inline(always)]
fn prepare<V: Vector>(system: &mut [V::Real], links: &[usize], rows: LinkRows, table: &[V::Real]) {
    let table = V::all(table);
    for (damper, &link) in System::<V>::within(system).dampers.iter_mut().zip(links) {
        let exponent = table[rows.own(link, Own::Exponent)];
        damper.damping = table[rows.own(link, Own::Damping)];
        damper.softening = V::of(1.0) - exponent;
        damper.power = max(exponent, exponent.recip());
        damper.spring = V::of(0.5) * table[Shared::StepLength as usize] * table[rows.own(link, Own::Stiffness)];
        for (entry, &other) in damper.coupling.iter_mut().zip(links) {
            *entry = table[rows.pair(Pair::H, link, other)];
        }
    }
}

impl<V: Vector> System<V> {
    #[inline(always)]
    fn within(numbers: &mut [V::Real]) -> &mut Self {
        &mut bytemuck::cast_slice_mut(numbers)[0]
    }

    #[inline(always)]
    fn start(&mut self, step: &mut Step<V>, links: &[usize]) {
        let (zero, are_alone) = (V::of(0.0), links.len() == step.links.len());
        for (at, &link) in links.iter().enumerate() {
            let damper = &mut self.dampers[at];
            let mut free = step.get(link, if are_alone { Work::Free } else { Work::Speed });
            if !are_alone {
                for (entry, &other) in damper.coupling.iter().zip(links) {
                    free = entry.mul_add(step.get(other, Work::Force), free);
                }
            }
            (damper.rest_force, damper.free) = (step.own(link, Own::Stiffness) * step.state(link, Slot::Stretch), free);
            // The first guess extrapolates the force from the second half of the step before.
            let (mean, last, speed) =
                (step.get(link, Work::Force), step.state(link, Slot::Force), step.state(link, Slot::Speed));
            let drag = last + (last - mean) - damper.spring.mul_add(speed, damper.rest_force);
            self.unknowns[at] = select(damper.softening.greater(zero), drag / damper.damping, speed);
            step.set(link, Work::Friction, zero);
        }
    }

    /// Solves for a Newton step, and leaves the change of each force in `changes`.
    #[inline(always)]
    fn linearise(&mut self, count: usize) {
        let (one, regular) = (V::of(1.0), V::of(1.0 + 0.01 * tolerances(V::Real::DOUBLE).regular));
        for at in 0..count {
            let Damper { damping, softening, power, rest_force, spring, .. } = self.dampers[at];
            let (unknown, is_soft) = (self.unknowns[at], softening.greater(V::of(0.0)));
            let ratio = pow_of_positive(max(unknown.abs(), V::of(TINY)), power - one);
            let (of_speed, of_drag) = (select(is_soft, ratio, one), damping * select(is_soft, one, ratio));
            let slope = of_speed * select(is_soft, power, one);
            self.tangents[at] = Tangent {
                speed: [unknown * of_speed, slope],
                force: [
                    spring.mul_add(of_speed, of_drag).mul_add(unknown, rest_force),
                    spring.mul_add(slope, of_drag * select(is_soft, one, power)),
                ],
            };
        }
        // H plus the compliances is L D L'. A row of `matrix` has L, and one over D.
        for at in 0..count {
            let (damper, Tangent { speed, force }) = (&self.dampers[at], &self.tangents[at]);
            let mut residual = damper.free - speed[0];
            for other in 0..count {
                residual = (-damper.coupling[other]).mul_add(self.tangents[other].force[0], residual);
            }
            let mut pivot = damper.coupling[at].mul_add(regular, speed[1] / force[1]);
            for column in 0..at {
                let mut entry = damper.coupling[column];
                for earlier in 0..column {
                    entry = (-self.matrix[earlier][at]).mul_add(self.matrix[column][earlier], entry);
                }
                let factor = entry * self.matrix[column][column];
                (self.matrix[column][at], self.matrix[at][column]) = (entry, factor);
                pivot = (-factor).mul_add(entry, pivot);
                residual = (-factor).mul_add(self.changes[column], residual);
            }
            (self.matrix[at][at], self.changes[at]) = (pivot.recip(), residual);
        }
        for at in (0..count).rev() {
            let mut change = self.changes[at] * self.matrix[at][at];
            for later in at + 1..count {
                change = (-self.matrix[later][at]).mul_add(self.changes[later], change);
            }
            self.changes[at] = change;
        }
    }

    /// Moves the unknowns, leaves their steps in `changes`, and says which lanes have converged.
    #[inline(always)]
    fn step(&mut self, count: usize) -> V::Mask {
        let (zero, one, limits) = (V::of(0.0), V::of(1.0), tolerances(V::Real::DOUBLE));
        let (mut error, mut scale) = (zero, zero);
        for at in 0..count {
            let (damper, Tangent { speed, force }) = (&self.dampers[at], self.tangents[at]);
            let (own, unknown, change) = (damper.coupling[at], self.unknowns[at], self.changes[at]);
            let (step, is_soft) = (change / force[1], damper.softening.greater(zero));
            // `rise` times `deviation` estimates how far the tangent is from the law after the step, as a speed.
            let deviation = min(one, V::of(0.5) * (damper.power - one) * step.abs() / max(unknown.abs(), V::of(TINY)));
            let rise = select(is_soft, speed[1] * step, own * change).abs();
            let mut next = unknown + step;
            // The step's size as a speed. A long step also leaves a rounding error in proportion.
            let gain = own.mul_add(change.abs(), (speed[1] * step).abs());
            error = rise.mul_add(deviation, gain.mul_add(V::of(limits.regular), error));
            scale = max(scale, own.mul_add((force[0] + change).abs(), speed[1].mul_add(step, speed[0]).abs()));
            let grows = next.abs().greater(V::of(1.2) * unknown.abs());
            if grows.any() {
                // Further out a power is far above its tangent. Cap the unknown so that the power grows by at most `gain`.
                let drag = ((force[0] - damper.rest_force).abs() + gain / own) / damper.damping;
                let bound = max(select(is_soft, speed[0].abs() + gain, drag), V::of(TINY));
                let cap = pow_of_positive(bound, damper.power.recip());
                // The tangent at rest is flat, and says nothing of the law further out.
                error = error + select(grows, gain, zero);
                next = select(grows, max(min(next, cap), -cap), next);
            }
            self.unknowns[at] = next;
            self.changes[at] = step;
        }
        error.less_or_equal(V::of(4.0 * limits.pass) * scale) & scale.less(V::of(f64::INFINITY))
    }

    /// Gives the step the solution in the lanes that have just converged.
    #[inline(always)]
    fn hand_over(&self, step: &mut Step<V>, links: &[usize], is_met: V::Mask) {
        for (at, &link) in links.iter().enumerate() {
            let (Tangent { speed, force }, change, old) =
                (self.tangents[at], self.changes[at], step.get(link, Work::Force));
            let new = select(is_met, force[1].mul_add(change, force[0]), old);
            let (own_speed, slope) = (speed[1].mul_add(change, speed[0]), min(force[1] / speed[1], V::of(1e30)));
            step.set(link, Work::Force, new);
            step.set(link, Work::OwnSpeed, select(is_met, own_speed, step.get(link, Work::OwnSpeed)));
            step.set(link, Work::Slope, select(is_met, slope, step.get(link, Work::Slope)));
            if links.len() < step.links.len() {
                step.subtract(Work::Speed, Pair::H, link, new - old);
            }
        }
    }
}
