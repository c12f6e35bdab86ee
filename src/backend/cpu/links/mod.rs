//! Executes the links' step of `src/links` for all lanes of a tile at once.

mod power_laws;

pub use power_laws::PowerLaws;

use super::modal::time_factor;
use super::tables::Tables;
use crate::formula::{Registers, Values, Variable};
use crate::links::machine::{self, Form, Machine};
use crate::links::{LinkStep, Work};
use crate::lowering::Problem;
use crate::model::Link;
use crate::simd::registers::inlined;
use crate::simd::{Mask, Real, Vector, select, vectorised};

impl<T: Real> Tables<T> {
    /// `time_factor_rows` are those at the middle of the step and at its end.
    pub fn step_links<const W: usize>(
        &mut self,
        problem: &Problem,
        time_factor_rows: [usize; 2],
        live: [bool; W],
        power_laws: Option<&mut PowerLaws<T, W>>,
    ) {
        self.work.resize(problem.links.len() * Work::COUNT * W);
        let some = (live != [true; W]).then(|| live.map(|is_live| T::of(is_live.into())));
        let live = some.as_ref().map(|live| &live[..]);
        vectorised!(T, W => take::<W>(self, problem, time_factor_rows, live, power_laws));
    }
}

/// `live` has 1 for each lane that takes the step, unless all do.
#[inline(always)]
fn take<V: Vector, const W: usize>(
    tables: &mut Tables<V::Real>,
    problem: &Problem,
    time_factor_rows: [usize; 2],
    live: Option<&[V::Real]>,
    power_laws: Option<&mut PowerLaws<V::Real, W>>,
) {
    let mut open = Vectors::<V>::in_all_lanes(true);
    if let Some(live) = live {
        open = V::all(live)[0].greater(V::of(0.0));
    }
    let machine = Vectors {
        table: V::all(&tables.link_table),
        scalars: V::all_mut(&mut tables.scalars),
        work: V::all_mut(&mut tables.work),
        constants: &tables.constants,
        time_factors: &tables.time_factors,
        registers: &mut tables.registers[0],
        units: &tables.units,
        live: open,
        are_all_live: live.is_none(),
        problem,
        time_factor_rows,
    };
    let mut step = problem.link_step(machine);
    step.start();
    // When all links are power laws, the speeds are needed only if the short cut leaves a lane unsolved.
    let are_alone = power_laws.is_some() && !problem.links.iter().any(Link::is_linear);
    if !are_alone {
        step.find_speeds();
    }
    if let Some(laws) = power_laws {
        open = laws.solve(&mut step, open);
    }
    if are_alone && open.any() {
        step.find_speeds();
    }
    step.complete(open);
}

type Step<'a, V> = LinkStep<'a, Vectors<'a, V>>;

/// The machine whose number is a row of a tile.
struct Vectors<'a, V: Vector> {
    problem: &'a Problem,
    table: &'a [V],
    scalars: &'a mut [V],
    work: &'a mut [V],
    constants: &'a [V::Real],
    time_factors: &'a [V::Real],
    time_factor_rows: [usize; 2],
    registers: &'a mut Registers<V::Real>,
    units: &'a [V::Real],
    live: V::Mask,
    are_all_live: bool,
}

struct Plain<T>(T);

impl<T: Copy> machine::Variable<T> for Plain<T> {
    inlined! {
        fn new(value: T) -> Self { Self(value) }
        fn get(&self) -> T { self.0 }
        fn set(&mut self, value: T) { self.0 = value }
    }
}

impl<V: Vector> Machine for Vectors<'_, V> {
    type Number = V;
    type Uniform = f64;
    type Index = usize;
    type Variable = Plain<V>;
    type Flag = Plain<V::Mask>;
    type Branch = ();

    inlined! {
        fn is_double(&self) -> bool { V::Real::DOUBLE }
        fn table(&self, row: usize) -> V { self.table[row] }
        fn scalar(&self, index: usize) -> V { self.scalars[index] }
        fn overwrite_scalar(&mut self, index: usize, value: V) { self.scalars[index] = value }
        fn work(&self, link: usize, row: Work) -> V { self.work[link * Work::COUNT + row as usize] }
        fn set_work(&mut self, link: usize, row: Work, value: V) { self.work[link * Work::COUNT + row as usize] = value }
        fn unit(&self) -> V { V::all(self.units)[0] }

        fn across(links: usize) -> impl Iterator<Item = usize> { 0..links }
        fn repeat(times: usize) -> impl Iterator<Item = usize> { 0..times }
        fn breaks_if(truth: bool) -> bool { truth }
        fn when(truth: bool) -> Option<()> { truth.then_some(()) }
        fn is(links: &[Link], link: usize, kind: impl Fn(&Link) -> bool) -> bool { kind(&links[link]) }
        fn is_below(index: usize, bound: usize) -> bool { index < bound }
        fn is_odd(index: usize) -> bool { index % 2 == 1 }
        fn any(mask: V::Mask) -> bool { mask.any() }
        fn in_all_lanes(truth: bool) -> V::Mask { V::of(truth.into()).greater(V::of(0.0)) }
        fn choose(truth: bool, yes: V, no: V) -> V { if truth { yes } else { no } }
        fn uniform(index: usize) -> f64 { index as f64 }
        fn splat(value: f64) -> V { V::of(value) }
    }

    #[inline(always)]
    fn each(links: &[Link], kind: impl Fn(&Link) -> bool) -> impl Iterator<Item = usize> {
        (0..links.len()).filter(move |&link| kind(&links[link]))
    }

    #[inline(always)]
    fn set_scalar(&mut self, index: usize, value: V) {
        // The usual case has a branch of its own, since a masked store is slow on some processors.
        if self.are_all_live {
            self.scalars[index] = value;
        } else {
            self.scalars[index] = select(self.live, value, self.scalars[index]);
        }
    }

    #[inline(always)]
    fn formula(&mut self, link: usize, form: Form, fields: [V; 3]) -> V {
        let Some(laws) = &self.problem.parts.laws[link] else { return V::of(0.0) };
        let (problem, constants, time_factors) = (self.problem, self.constants, self.time_factors);
        let (fields, time) = (bytemuck::cast_slice(&fields), self.time_factor_rows[form as usize]);
        let value = |variable: Variable| match variable {
            Variable::Field(field) => Values::ByRun(&fields[field * V::LEN..][..V::LEN]),
            Variable::Constant(constant) => Values::ByRun(&constants[constant * V::LEN..]),
            Variable::TimeFactor(index) => Values::ByRun(time_factor(problem, time_factors, index, time, V::LEN)),
            other => unreachable!("{other:?} is in no link's force"),
        };
        let mut row = [V::of(0.0)];
        laws[form as usize].tabulate(&value, V::LEN, self.registers, bytemuck::cast_slice_mut(&mut row));
        row[0]
    }
}
