//! A short cut for a few power-law dampers: Newton's method on all of them at once, with one power each an iteration.
//!
//! The unknown of a damper is its speed if its exponent is above 1, and otherwise its force over its `damping`. The other of
//! the two is then a power above 1 of it, which is smooth at rest.

use super::{LinkStep, Row, Work, any, max, min};
use crate::links::{Own, Pair, Shared, tolerances};
use crate::lowering::Problem;
use crate::model::{Link, Slot};
use crate::simd::{Real, math::pow_of_positive, select};

const MAX_DAMPERS: usize = 8;
/// A run that needs more is left to Gauss-Seidel.
const MAX_NEWTON_STEPS: usize = 12;
/// Keeps a logarithm finite at rest.
const TINY: f64 = 1e-30;

/// What is fixed during a step.
#[derive(Clone, Copy)]
struct Damper<T, const W: usize> {
    link: usize,
    damping: Row<T, W>,
    /// Above 0 if the exponent is below 1.
    softening: Row<T, W>,
    /// The exponent or its reciprocal, whichever is above 1.
    power: Row<T, W>,
    /// The force of the damper's spring at the start of the step, and what a unit of mean speed adds to that.
    rest_force: Row<T, W>,
    spring: Row<T, W>,
    /// The mean speed if no damper had any force.
    free: Row<T, W>,
    /// The damper's row of H.
    coupling: [Row<T, W>; MAX_DAMPERS],
}

/// A damper's mean speed and force, with their slopes against its unknown.
#[derive(Clone, Copy)]
struct Tangent<T, const W: usize> {
    speed: [Row<T, W>; 2],
    force: [Row<T, W>; 2],
}

/// Working memory that is too large to set up at every step.
pub struct PowerLaws<T, const W: usize> {
    count: usize,
    dampers: [Damper<T, W>; MAX_DAMPERS],
    tangents: [Tangent<T, W>; MAX_DAMPERS],
    unknowns: [Row<T, W>; MAX_DAMPERS],
    /// The system of a Newton step. `changes` holds its right side, and then its solution.
    matrix: [[Row<T, W>; MAX_DAMPERS]; MAX_DAMPERS],
    changes: [Row<T, W>; MAX_DAMPERS],
}

impl<T: Real, const W: usize> PowerLaws<T, W> {
    /// `None` unless all links that are not linear are a few such dampers.
    pub fn new(problem: &Problem, table: &[T]) -> Option<Box<Self>> {
        let (rows, table, none) = (problem.link_rows(), table.as_chunks::<W>().0, [T::zero(); W]);
        let links = Vec::from_iter((0..rows.links).filter(|&link| !problem.links[link].is_linear()));
        if !(1..=MAX_DAMPERS).contains(&links.len()) || problem.links.iter().any(Link::has_corners) {
            return None;
        }
        let nth = |at: usize| links[at.min(links.len() - 1)];
        let damper = |at: usize| {
            let (link, h) = (nth(at), table[Shared::StepLength as usize]);
            let [k, damping, exponent] =
                [Own::Stiffness, Own::Damping, Own::Exponent].map(|row| table[rows.own(link, row)]);
            Damper {
                softening: row!(lane => T::one() - exponent[lane]),
                power: row!(lane => max(exponent[lane], exponent[lane].recip())),
                spring: row!(lane => T::of(0.5) * h[lane] * k[lane]),
                coupling: std::array::from_fn(|other| table[rows.pair(Pair::H, link, nth(other))]),
                rest_force: none,
                free: none,
                link,
                damping,
            }
        };
        Some(Box::new(Self {
            count: links.len(),
            dampers: std::array::from_fn(damper),
            tangents: [Tangent { speed: [none; 2], force: [none; 2] }; MAX_DAMPERS],
            unknowns: [none; MAX_DAMPERS],
            matrix: [[none; MAX_DAMPERS]; MAX_DAMPERS],
            changes: [none; MAX_DAMPERS],
        }))
    }

    /// The `min` lets the compiler drop the bounds checks.
    #[inline(always)]
    fn count(&self) -> usize {
        self.count.min(MAX_DAMPERS)
    }

    /// Solves for a Newton step, and leaves the change of each force in `changes`.
    #[inline(always)]
    fn linearise(&mut self) {
        let (count, one, regular) = (self.count(), T::one(), T::of(1.0 + 0.01 * tolerances(T::DOUBLE).regular));
        for at in 0..count {
            let (Damper { damping, softening, power, rest_force, spring, .. }, unknown) =
                (&self.dampers[at], self.unknowns[at]);
            let ratio: Row<T, W> =
                row!(lane => pow_of_positive(max(unknown[lane].abs(), T::of(TINY)), power[lane] - one));
            let of_speed: Row<T, W> = row!(lane => select(softening[lane] > T::zero(), ratio[lane], one));
            let of_drag: Row<T, W> =
                row!(lane => damping[lane] * select(softening[lane] > T::zero(), one, ratio[lane]));
            let slope: Row<T, W> = row!(lane => of_speed[lane] * select(softening[lane] > T::zero(), power[lane], one));
            self.tangents[at] = Tangent {
                speed: [row!(lane => unknown[lane] * of_speed[lane]), slope],
                force: [
                    row!(lane => spring[lane].mul_add(of_speed[lane], of_drag[lane]).mul_add(unknown[lane], rest_force[lane])),
                    row!(lane => spring[lane].mul_add(slope[lane], of_drag[lane] * select(softening[lane] > T::zero(), one, power[lane]))),
                ],
            };
        }
        // H plus the compliances is L D L'. A row of `matrix` has L, and one over D.
        for at in 0..count {
            let (damper, Tangent { speed, force }) = (&self.dampers[at], &self.tangents[at]);
            let mut residual: Row<T, W> = row!(lane => damper.free[lane] - speed[0][lane]);
            for other in 0..count {
                let (entry, force) = (damper.coupling[other], self.tangents[other].force[0]);
                residual = row!(lane => (-entry[lane]).mul_add(force[lane], residual[lane]));
            }
            let mut pivot: Row<T, W> =
                row!(lane => damper.coupling[at][lane].mul_add(regular, speed[1][lane] / force[1][lane]));
            for column in 0..at {
                let mut entry = damper.coupling[column];
                for earlier in 0..column {
                    let (scaled, factor) = (self.matrix[earlier][at], self.matrix[column][earlier]);
                    entry = row!(lane => (-scaled[lane]).mul_add(factor[lane], entry[lane]));
                }
                let (inverse, change) = (self.matrix[column][column], self.changes[column]);
                let factor: Row<T, W> = row!(lane => entry[lane] * inverse[lane]);
                (self.matrix[column][at], self.matrix[at][column]) = (entry, factor);
                pivot = row!(lane => (-factor[lane]).mul_add(entry[lane], pivot[lane]));
                residual = row!(lane => (-factor[lane]).mul_add(change[lane], residual[lane]));
            }
            (self.matrix[at][at], self.changes[at]) = (row!(lane => pivot[lane].recip()), residual);
        }
        for at in (0..count).rev() {
            let (inverse, own) = (self.matrix[at][at], self.changes[at]);
            let mut change: Row<T, W> = row!(lane => own[lane] * inverse[lane]);
            for later in at + 1..count {
                let (factor, known) = (self.matrix[later][at], self.changes[later]);
                change = row!(lane => (-factor[lane]).mul_add(known[lane], change[lane]));
            }
            self.changes[at] = change;
        }
    }

    /// Moves the unknowns, leaves their steps in `changes`, and says which of the `open` lanes have not converged.
    #[inline(always)]
    fn step(&mut self, open: [bool; W]) -> [bool; W] {
        let (zero, one, rounding) = (T::zero(), T::one(), T::of(tolerances(T::DOUBLE).regular));
        let (mut error, mut scale) = ([zero; W], [zero; W]);
        for at in 0..self.count() {
            let (damper, Tangent { speed, force }) = (&self.dampers[at], self.tangents[at]);
            let (own, unknown, change) = (damper.coupling[at], self.unknowns[at], self.changes[at]);
            let step: Row<T, W> = row!(lane => change[lane] / force[1][lane]);
            // `rise` times `deviation` estimates how far the tangent is from the law after the step, as a speed.
            let deviation: Row<T, W> = row!(lane => min(one, T::of(0.5) * (damper.power[lane] - one) * step[lane].abs() / max(unknown[lane].abs(), T::of(TINY))));
            let rise: Row<T, W> = row!(lane => select(damper.softening[lane] > zero, speed[1][lane] * step[lane], own[lane] * change[lane]).abs());
            let mut next: Row<T, W> = row!(lane => unknown[lane] + step[lane]);
            // The step's size as a speed. A long step also leaves a rounding error in proportion.
            let gain: Row<T, W> =
                row!(lane => own[lane].mul_add(change[lane].abs(), (speed[1][lane] * step[lane]).abs()));
            error = row!(lane => rise[lane].mul_add(deviation[lane], gain[lane].mul_add(rounding, error[lane])));
            scale = row!(lane => max(scale[lane], own[lane].mul_add((force[0][lane] + change[lane]).abs(), speed[1][lane].mul_add(step[lane], speed[0][lane]).abs())));
            let grows: [bool; W] = row!(lane => next[lane].abs() > T::of(1.2) * unknown[lane].abs());
            if any(grows) {
                // Further out a power is far above its tangent. Cap the unknown so that the power grows by at most `gain`.
                let is_soft: [bool; W] = row!(lane => damper.softening[lane] > zero);
                let drag: Row<T, W> = row!(lane => ((force[0][lane] - damper.rest_force[lane]).abs() + gain[lane] / own[lane]) / damper.damping[lane]);
                let bound: Row<T, W> = row!(lane => max(select(is_soft[lane], speed[0][lane].abs() + gain[lane], drag[lane]), T::of(TINY)));
                let cap: Row<T, W> = row!(lane => pow_of_positive(bound[lane], damper.power[lane].recip()));
                let capped: Row<T, W> = row!(lane => max(min(next[lane], cap[lane]), -cap[lane]));
                // The tangent at rest is flat, and says nothing of the law further out.
                error = row!(lane => error[lane] + select(grows[lane], gain[lane], zero));
                next = row!(lane => select(grows[lane], capped[lane], next[lane]));
            }
            self.unknowns[at] = next;
            self.changes[at] = step;
        }
        row!(lane => open[lane] & !((error[lane] <= T::of(4.0 * tolerances(T::DOUBLE).pass) * scale[lane]) & (scale[lane] < T::of(f64::INFINITY))))
    }
}

impl<T: Real, const W: usize> LinkStep<'_, T, W> {
    /// Returns the lanes that did not converge, whose speeds and forces are left unchanged.
    #[inline(always)]
    pub(super) fn solve_power_laws(&mut self, laws: &mut PowerLaws<T, W>) -> [bool; W] {
        let (count, zero) = (laws.count(), T::zero());
        for at in 0..count {
            let link = laws.dampers[at].link;
            let (k, stretch, speed) =
                (self.own(link, Own::Stiffness), self.state(link, Slot::Stretch), self.state(link, Slot::Speed));
            let (mean, last) = (self.get(link, Work::Force), self.state(link, Slot::Force));
            let are_alone = count == self.rows.links;
            let mut free = self.get(link, if are_alone { Work::Free } else { Work::Speed });
            for other in 0..if are_alone { 0 } else { count } {
                let (entry, force) =
                    (laws.dampers[at].coupling[other], self.get(laws.dampers[other].link, Work::Force));
                free = row!(lane => entry[lane].mul_add(force[lane], free[lane]));
            }
            let damper = &mut laws.dampers[at];
            (damper.rest_force, damper.free) = (row!(lane => k[lane] * stretch[lane]), free);
            // The first guess extrapolates the force from the second half of the step before.
            let drag: Row<T, W> = row!(lane => last[lane] + (last[lane] - mean[lane]) - damper.spring[lane].mul_add(speed[lane], damper.rest_force[lane]));
            laws.unknowns[at] =
                row!(lane => select(damper.softening[lane] > zero, drag[lane] / damper.damping[lane], speed[lane]));
            self.set(link, Work::Friction, [zero; W]);
        }
        let mut open = self.live;
        for _ in 0..MAX_NEWTON_STEPS {
            laws.linearise();
            let before = open;
            open = laws.step(open);
            let is_met: [bool; W] = row!(lane => before[lane] & !open[lane]);
            for at in 0..if any(is_met) { count } else { 0 } {
                let (link, Tangent { speed, force }, step) =
                    (laws.dampers[at].link, laws.tangents[at], laws.changes[at]);
                let (old, kept_speed, kept_slope) =
                    (self.get(link, Work::Force), self.get(link, Work::OwnSpeed), self.get(link, Work::Slope));
                let new: Row<T, W> =
                    row!(lane => select(is_met[lane], force[1][lane].mul_add(step[lane], force[0][lane]), old[lane]));
                self.set(link, Work::Force, new);
                self.set(link, Work::OwnSpeed, row!(lane => select(is_met[lane], speed[1][lane].mul_add(step[lane], speed[0][lane]), kept_speed[lane])));
                self.set(link, Work::Slope, row!(lane => select(is_met[lane], min(force[1][lane] / speed[1][lane], T::of(1e30)), kept_slope[lane])));
                if count < self.rows.links {
                    self.subtract(Work::Speed, Pair::H, link, row!(lane => new[lane] - old[lane]));
                }
            }
            if !any(open) {
                break;
            }
        }
        open
    }
}
