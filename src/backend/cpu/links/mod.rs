//! The links' step, for all lanes of a tile at once. `shaders/links.wgsl` does the same, and `docs/method.md` explains it.
//!
//! A lane that has converged is left as it is, so a run's bits do not depend on its neighbours.

use super::modal::time_factor;
use super::tables::{Row, Tables};
use crate::formula::{Registers, Values, Variable};
use crate::links::{
    LinkRows, MAX_PASSES, MIN_DASHPOT_SPEED, NEWTON_END, NEWTON_START, Own, Pair, STRICT_PASSES, STRICT_SHARE, Shared,
    tolerances,
};
use crate::lowering::Problem;
use crate::model::{Link, Slot};
use crate::simd::{Real, autovectorised, math, select};

/// Evaluates an expression for each lane. A closure might not be inlined, and the loop would then not be vectorised.
macro_rules! row {
    ($lane:ident => $value:expr) => {{
        let mut row = [Default::default(); W];
        for $lane in 0..W {
            row[$lane] = $value;
        }
        row
    }};
}

mod impulse;
mod law;
mod power_laws;
mod together;

pub use power_laws::PowerLaws;

/// The rows of working memory that each link has.
#[derive(Clone, Copy)]
enum Work {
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

const WORK_ROWS: usize = Work::Product as usize + 1;

pub struct LinkStep<'a, T, const W: usize> {
    problem: &'a Problem,
    rows: LinkRows,
    table: &'a [Row<T, W>],
    scalars: &'a mut [Row<T, W>],
    work: &'a mut [Row<T, W>],
    constants: &'a [T],
    time_factors: &'a [T],
    /// The rows of the time factors at the middle of the step and at its end.
    time_factor_rows: [usize; 2],
    registers: &'a mut Registers<T>,
    units: &'a [T],
    live: [bool; W],
    are_all_live: bool,
}

/// Gives `a` if either is NaN, as `max` below does. `math::min` would give the NaN.
#[inline(always)]
fn min<T: Real>(a: T, b: T) -> T {
    select(b < a, b, a)
}

#[inline(always)]
fn max<T: Real>(a: T, b: T) -> T {
    select(b > a, b, a)
}

/// Not inlined, to keep it out of the usual case of all lanes live: a masked store is slow on some processors.
#[inline(never)]
fn set_where<T: Real, const W: usize>(row: &mut Row<T, W>, mask: [bool; W], new: Row<T, W>) {
    *row = row!(lane => select(mask[lane], new[lane], row[lane]));
}

#[inline(always)]
fn any<const W: usize>(row: [bool; W]) -> bool {
    row.iter().fold(false, |any, &holds| any | holds)
}

impl<'a, T: Real, const W: usize> LinkStep<'a, T, W> {
    pub fn new(problem: &'a Problem, tables: &'a mut Tables<T>, time_factor_rows: [usize; 2], live: [bool; W]) -> Self {
        tables.work.resize(problem.links.len() * WORK_ROWS * W);
        Self {
            are_all_live: live == [true; W],
            rows: problem.link_rows(),
            table: tables.link_table.as_chunks().0,
            scalars: tables.scalars.as_chunks_mut().0,
            work: tables.work.as_chunks_mut().0,
            constants: &tables.constants,
            time_factors: &tables.time_factors,
            registers: &mut tables.registers[0],
            units: &tables.units,
            problem,
            time_factor_rows,
            live,
        }
    }

    pub fn take(mut self, power_laws: Option<&mut PowerLaws<T, W>>) {
        autovectorised(
            #[inline(always)]
            || {
                self.start();
                // When all links are power laws, the speeds are needed only if the short cut leaves a lane unsolved.
                let are_alone = power_laws.is_some() && !self.problem.links.iter().any(Link::is_linear);
                if !are_alone {
                    self.find_speeds();
                }
                let open = match power_laws {
                    Some(laws) => self.solve_power_laws(laws),
                    None => self.live,
                };
                if are_alone && any(open) {
                    self.find_speeds();
                }
                self.gauss_seidel(open);
                self.apply_forces();
                for link in 0..if self.problem.residual_flexibility.is_none() { self.rows.links } else { 0 } {
                    // In a loop of their own, the powers need not wait for each other.
                    self.set(link, Work::Secant, self.dashpot(link, self.get(link, Work::EndSpeed)));
                }
                for link in 0..self.rows.links {
                    self.finish(link);
                }
                self.add_up_energy();
            },
        );
    }

    #[inline(always)]
    fn shared(&self, row: Shared) -> Row<T, W> {
        self.table[row as usize]
    }

    #[inline(always)]
    fn own(&self, link: usize, row: Own) -> Row<T, W> {
        self.table[self.rows.own(link, row)]
    }

    #[inline(always)]
    fn pair(&self, matrix: Pair, row: usize, column: usize) -> Row<T, W> {
        self.table[self.rows.pair(matrix, row, column)]
    }

    #[inline(always)]
    fn state(&self, link: usize, slot: Slot) -> Row<T, W> {
        self.scalars[slot.of(link)]
    }

    /// Sets a slot, but only in the lanes that take this step.
    #[inline(always)]
    fn update(&mut self, link: usize, slot: Slot, new: Row<T, W>) {
        if self.are_all_live {
            self.scalars[slot.of(link)] = new;
        } else {
            set_where(&mut self.scalars[slot.of(link)], self.live, new);
        }
    }

    #[inline(always)]
    fn get(&self, link: usize, row: Work) -> Row<T, W> {
        self.work[link * WORK_ROWS + row as usize]
    }

    #[inline(always)]
    fn set(&mut self, link: usize, row: Work, value: Row<T, W>) {
        self.work[link * WORK_ROWS + row as usize] = value;
    }

    /// A row of a matrix times a row of working memory of each link.
    #[inline(always)]
    fn product(&self, matrix: Pair, link: usize, of: Work) -> Row<T, W> {
        let mut sum = [T::zero(); W];
        for other in 0..self.rows.links {
            let (entry, value) = (self.pair(matrix, link, other), self.get(other, of));
            sum = row!(lane => entry[lane].mul_add(value[lane], sum[lane]));
        }
        sum
    }

    /// Subtracts a column of a matrix, times `amount`, from a row of working memory of each link.
    #[inline(always)]
    fn subtract(&mut self, from: Work, matrix: Pair, link: usize, amount: Row<T, W>) {
        for other in 0..self.rows.links {
            let (entry, value) = (self.pair(matrix, other, link), self.get(other, from));
            self.set(other, from, row!(lane => (-entry[lane]).mul_add(amount[lane], value[lane])));
        }
    }

    /// The static deflection of the dropped modes at a link.
    #[inline(always)]
    fn residual_deflection(&self, link: usize) -> Row<T, W> {
        let mut sum = [T::zero(); W];
        for other in 0..if self.problem.residual_flexibility.is_some() { self.rows.links } else { 0 } {
            let (entry, residual_force) =
                (self.pair(Pair::Flexibility, link, other), self.state(other, Slot::ResidualForce));
            sum = row!(lane => entry[lane].mul_add(residual_force[lane], sum[lane]));
        }
        sum
    }

    /// The mean (0) or the final value (1) of a link's formula, or 0. `fields` are as in `Parts::laws`.
    #[inline(always)]
    fn formula(&mut self, link: usize, which: usize, fields: [Row<T, W>; 3]) -> Row<T, W> {
        let Some(laws) = &self.problem.parts.laws[link] else { return [T::zero(); W] };
        let value = |variable: Variable| match variable {
            Variable::Field(field) => Values::ByRun(&fields[field]),
            Variable::Constant(constant) => Values::ByRun(&self.constants[constant * W..]),
            Variable::TimeFactor(index) => {
                Values::ByRun(time_factor(self.problem, self.time_factors, index, self.time_factor_rows[which], W))
            }
            other => unreachable!("{other:?} is in no link's force"),
        };
        let mut row = [T::zero(); W];
        laws[which].tabulate(&value, W, self.registers, &mut row);
        row
    }

    /// What the ground's acceleration takes from the speed of a link's mass: from its final speed, and from its mean.
    #[inline(always)]
    fn ground(&self, link: usize) -> [Row<T, W>; 2] {
        let (h, start) = (self.shared(Shared::StepLength), self.state(link, Slot::GroundStart));
        let (middle, end) = (self.state(link, Slot::GroundMiddle), self.state(link, Slot::GroundEnd));
        [
            row!(lane => h[lane] * (start[lane] + T::of(4.0) * middle[lane] + end[lane]) * T::of(1.0 / 6.0)),
            row!(lane => h[lane] * (start[lane] + T::of(2.0) * middle[lane]) * T::of(1.0 / 6.0)),
        ]
    }

    /// Finds the speeds without the links, and the forces from which to iterate.
    #[inline(always)]
    fn start(&mut self) {
        let (h, extrapolation) = (self.shared(Shared::StepLength), self.shared(Shared::Extrapolation));
        for (index, link) in self.problem.links.iter().enumerate() {
            let (change, deflection) = (self.state(index, Slot::FreeStroke), self.residual_deflection(index));
            let (of_mass, [_, of_ground]) = (self.state(index, Slot::MassSpeed), self.ground(index));
            let free = row!(lane => (change[lane] + (T::one() + extrapolation[lane]) * deflection[lane]) / h[lane] - of_mass[lane] + of_ground[lane]);
            let (k, stretch) = (self.own(index, Own::Stiffness), self.state(index, Slot::Stretch));
            self.set(index, Work::Free, free);
            self.set(
                index,
                Work::Force,
                if link.is_linear() {
                    row!(lane => k[lane] * stretch[lane])
                } else {
                    self.state(index, Slot::MeanForce)
                },
            );
        }
    }

    /// Finds the speeds with the linear links solved for, and the others at their latest forces.
    #[inline(always)]
    fn find_speeds(&mut self) {
        let has_linear = self.problem.links.iter().any(Link::is_linear);
        for link in 0..self.rows.links {
            let free = if has_linear { self.product(Pair::A, link, Work::Free) } else { self.get(link, Work::Free) };
            let resisted = self.product(Pair::H, link, Work::Force);
            self.set(link, Work::Speed, row!(lane => free[lane] - resisted[lane]));
        }
    }

    /// Iterates over the nonlinear links. Newton's method speeds it up at first, and over-relaxation later.
    #[inline(always)]
    fn gauss_seidel(&mut self, mut open: [bool; W]) {
        if !any(open) {
            return;
        }
        let links = &self.problem.links;
        let nonlinear = (0..links.len()).filter(|&link| !links[link].is_linear());
        let (tolerance, max_relaxation) = (T::of(tolerances(T::DOUBLE).pass), self.shared(Shared::Relaxation));
        let is_alone = nonlinear.clone().count() <= 1;
        for pass in 0..MAX_PASSES {
            let wanted = T::of(2.0 / (1.0 + 2.0 / f64::from(pass.saturating_sub(NEWTON_END).max(2))));
            let share_of_speed = T::of(if pass < STRICT_PASSES { STRICT_SHARE } else { 1.0 });
            let (mut change, mut scale) = ([T::zero(); W], [T::zero(); W]);
            for link in nonlinear.clone() {
                let (own, speed, old) =
                    (self.pair(Pair::H, link, link), self.get(link, Work::Speed), self.get(link, Work::Force));
                let mobility = row!(lane => own[lane] / min(wanted, max_relaxation[lane]));
                let new = self.resolve(
                    link,
                    row!(lane => mobility[lane].mul_add(old[lane], speed[lane])),
                    mobility,
                    speed,
                    open,
                );
                for (row, value) in [
                    (Work::OwnSpeed, new.speed),
                    (Work::Force, new.force),
                    (Work::Friction, new.friction),
                    (Work::Slope, new.slope),
                ] {
                    let kept = self.get(link, row);
                    self.set(link, row, row!(lane => select(open[lane], value[lane], kept[lane])));
                }
                let step = row!(lane => select(open[lane], new.force[lane] - old[lane], T::zero()));
                self.subtract(Work::Speed, Pair::H, link, step);
                change = row!(lane => max(change[lane], own[lane] * step[lane].abs() - T::of(2.0) * new.noise[lane]));
                scale = row!(lane => max(scale[lane], share_of_speed * new.speed[lane].abs() + own[lane] * new.force[lane].abs()));
            }
            open = row!(lane => open[lane] & (change[lane] > tolerance * scale[lane]));
            if is_alone || !any(open) {
                return;
            }
            if (NEWTON_START..NEWTON_END).contains(&pass) {
                self.newton_step(open);
            }
        }
        for link in nonlinear {
            let force = self.get(link, Work::Force);
            self.set(link, Work::Force, row!(lane => select(open[lane], T::of(f64::NAN), force[lane])));
        }
    }

    /// Finds the linear links' forces, and then the final speeds, the impulses and the work of all links.
    #[inline(always)]
    fn apply_forces(&mut self) {
        let h = self.shared(Shared::StepLength);
        for link in (0..self.rows.links).filter(|&link| self.problem.links[link].is_linear()) {
            let (k, c) = (self.own(link, Own::Stiffness), self.own(link, Own::Damping));
            let (speed, at_rest) = (self.get(link, Work::Speed), self.get(link, Work::Force));
            let slope: Row<T, W> = row!(lane => (T::of(0.5) * h[lane]).mul_add(k[lane], c[lane]));
            self.set(link, Work::Force, row!(lane => slope[lane].mul_add(speed[lane], at_rest[lane])));
            self.set(link, Work::OwnSpeed, speed);
            self.set(link, Work::Slope, slope);
            self.set(link, Work::Friction, [T::zero(); W]);
        }
        for link in 0..self.rows.links {
            let (speed, change) = (self.state(link, Slot::Speed), self.state(link, Slot::FreeSpeed));
            let (resisted, [of_ground, _]) = (self.product(Pair::ByForce, link, Work::Force), self.ground(link));
            let loose = row!(lane => speed[lane] + (change[lane] + of_ground[lane] - resisted[lane]));
            self.set(link, Work::LooseSpeed, loose);
            self.set(link, Work::EndSpeed, loose);
            self.set(link, Work::Solution, [T::zero(); W]);
        }
        if self.problem.residual_flexibility.is_none()
            && self.problem.links.iter().filter(|link| link.friction.is_some()).count() > 1
        {
            self.stop_together();
        }
        for link in (0..self.rows.links).filter(|&link| self.problem.links[link].dissipates()) {
            let (earlier, impulse) = (self.get(link, Work::Solution), self.impulse(link));
            if any::<W>(row!(lane => impulse[lane] != T::zero())) {
                self.subtract(Work::EndSpeed, Pair::ByImpulse, link, impulse);
                self.set(link, Work::Solution, row!(lane => earlier[lane] + impulse[lane]));
            }
        }
        for link in 0..self.rows.links {
            let (speed, force, impulse) =
                (self.get(link, Work::OwnSpeed), self.get(link, Work::Force), self.get(link, Work::Solution));
            let (before, after, earlier) =
                (self.get(link, Work::LooseSpeed), self.get(link, Work::EndSpeed), self.state(link, Slot::MeanSpeed));
            // A link that stays stuck does no work.
            let share: Row<T, W> =
                row!(lane => select((speed[lane] == T::zero()) & (earlier[lane] == T::zero()), T::zero(), T::of(0.5)));
            self.update(link, Slot::Work, row!(lane => force[lane] * h[lane] * speed[lane] + share[lane] * impulse[lane] * (before[lane] + after[lane])));
            let density = self.shared(Shared::Density);
            self.update(link, Slot::Impulse, row!(lane => -density[lane] * impulse[lane]));
            let (of_mass, inverse, [of_ground, _]) =
                (self.state(link, Slot::MassSpeed), self.own(link, Own::InverseMass), self.ground(link));
            self.update(link, Slot::MassSpeed, row!(lane => of_mass[lane] + (inverse[lane] * h[lane].mul_add(force[lane], impulse[lane]) - of_ground[lane])));
        }
    }

    /// The dashpot's force over its speed.
    #[inline(always)]
    fn dashpot(&self, link: usize, speed: Row<T, W>) -> Row<T, W> {
        let (c, exponent) = (self.own(link, Own::Damping), self.own(link, Own::Exponent));
        if self.problem.links[link].exponent.is_none() {
            return c;
        }
        row!(lane => c[lane] * math::pow_of_positive(max(speed[lane].abs(), T::of(MIN_DASHPOT_SPEED)), exponent[lane] - T::one()))
    }

    /// Takes a link's own state to the end of the step.
    #[inline(always)]
    fn finish(&mut self, link: usize) {
        let (h, extrapolation, zero, is_rigid) = (
            self.shared(Shared::StepLength),
            self.shared(Shared::Extrapolation),
            T::zero(),
            self.problem.residual_flexibility.is_none(),
        );
        let (mean, force, before) =
            (self.get(link, Work::OwnSpeed), self.get(link, Work::Force), self.state(link, Slot::Speed));
        let (stroke, stretch, yield_displacement) =
            (self.state(link, Slot::Stroke), self.state(link, Slot::Stretch), self.own(link, Own::YieldDisplacement));
        let stroke = row!(lane => h[lane].mul_add(mean[lane], stroke[lane]));
        let stretch: Row<T, W> = row!(lane => max(min(h[lane].mul_add(mean[lane], stretch[lane]), yield_displacement[lane]), -yield_displacement[lane]));
        let (speed, mut at_end) = (if is_rigid { self.get(link, Work::EndSpeed) } else { mean }, force);
        if is_rigid {
            // The law at the new state is the better value, unless the link is stiff for this step.
            let (k, friction, secant) =
                (self.own(link, Own::Stiffness), self.get(link, Work::Friction), self.get(link, Work::Secant));
            let (written, slope, mobility) = (
                self.formula(link, 1, [stroke, speed, [zero; W]]),
                self.get(link, Work::Slope),
                self.own(link, Own::Mobility),
            );
            let law: Row<T, W> =
                row!(lane => k[lane] * stretch[lane] + secant[lane] * speed[lane] + written[lane] + friction[lane]);
            at_end = row!(lane => force[lane] + (law[lane] - force[lane]) / (T::one() + (mobility[lane] * slope[lane]).squared()));
            let has_slid: [bool; W] = row!(lane => (mean[lane] * before[lane].signum() > zero) & (speed[lane] * before[lane].signum() > zero));
            self.update(link, Slot::Gain, row!(lane => select(has_slid[lane], speed[lane] - before[lane], zero)));
        } else {
            let residual_force = self.state(link, Slot::ResidualForce);
            self.update(
                link,
                Slot::ResidualForce,
                row!(lane => extrapolation[lane].mul_add(force[lane] - residual_force[lane], force[lane])),
            );
        }
        let density = self.shared(Shared::Density);
        for (slot, value) in [
            (Slot::Stroke, stroke),
            (Slot::Stretch, stretch),
            (Slot::Speed, speed),
            (Slot::MeanSpeed, mean),
            (Slot::MeanForce, force),
            (Slot::Force, at_end),
            (Slot::ModalForce, row!(lane => -density[lane] * at_end[lane])),
        ] {
            self.update(link, slot, value);
        }
    }

    #[inline(always)]
    fn add_up_energy(&mut self) {
        let (mut sum, density) = ([T::zero(); W], self.shared(Shared::Density));
        let unit: Row<T, W> = row!(lane => self.units[lane]);
        for link in 0..if self.problem.observables.modal_channels > 0 { self.rows.links } else { 0 } {
            let (k, mass, deflection) =
                (self.own(link, Own::Stiffness), self.own(link, Own::Mass), self.residual_deflection(link));
            let (stretch, speed, residual_force) = (
                self.state(link, Slot::Stretch),
                self.state(link, Slot::MassSpeed),
                self.state(link, Slot::ResidualForce),
            );
            let stored: Row<T, W> = row!(lane => k[lane] * (stretch[lane] * unit[lane]).squared() + (residual_force[lane] * unit[lane]) * (deflection[lane] * unit[lane]));
            sum = row!(lane => sum[lane] + density[lane] * (stored[lane] + mass[lane] * (speed[lane] * unit[lane]).squared()));
        }
        self.scalars[Slot::Energy.of(0)] = sum;
    }
}
