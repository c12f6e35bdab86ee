//! The numbers that each lane has one of, and the formulas in them that the host computes in f64.

use super::Problem;
use crate::basis::Basis;
use crate::formula::{Formula, Registers, Values, Variable};
use crate::model::{SAME_TIME, Segment};
use crate::observe::Sampling;
use crate::simd::Real;
use crate::task::Task;
use std::ops::Range;

#[derive(Default)]
pub struct RunValues {
    pub steps: Vec<u32>,
    pub step_length: Vec<f64>,
    segments: Vec<Segment>,
    /// The steps of each task's whole run.
    run_steps: Vec<u32>,
    /// A row for each of the problem's constants.
    pub constants: Vec<f64>,
    /// Whether all lanes have the same time factors, as in a sweep of the damping.
    share_time_factors: bool,
}

/// Working memory for [`RunValues::time_factors`], so that stepping allocates nothing.
#[derive(Default)]
pub struct TimeFactorWork {
    registers: Registers<f64>,
    times: Vec<f64>,
    values: Vec<f64>,
    /// The segment and constants for which `shared` holds each time factor's values, from the first step on.
    shared_by: Option<(Segment, Vec<f64>)>,
    shared: Vec<Vec<f64>>,
}

/// At most this many values of each time factor are cached for the next tile, which usually needs the same.
const MAX_CACHED: usize = 1 << 18;

impl RunValues {
    /// Lanes past the last run repeat it.
    pub fn prepare(&mut self, problem: &Problem, tasks: &[Task], lanes: usize) {
        let padded = || (0..lanes).map(|lane| tasks[lane.min(tasks.len() - 1)]);
        self.segments = padded().map(|task| *task.segment()).collect();
        self.steps = self.segments.iter().map(|segment| segment.steps).collect();
        self.step_length = self.segments.iter().map(Segment::step_length).collect();
        self.run_steps = tasks.iter().map(|task| task.run.steps()).collect();
        self.constants.clear();
        for constant in &problem.parts.constants {
            self.constants.extend(padded().map(|task| constant.of_parameters(&task.run.parameters)));
        }
        let is_shared = |variable: Variable| match variable {
            Variable::Constant(index) => {
                self.constants[index * lanes..][..lanes].windows(2).all(|pair| pair[0] == pair[1])
            }
            _ => true,
        };
        self.share_time_factors = self.segments.windows(2).all(|pair| pair[0] == pair[1])
            && problem.parts.time_factors.iter().flat_map(Formula::variables).all(is_shared);
    }

    pub fn lanes(&self) -> usize {
        self.steps.len()
    }

    fn constant(&self, index: usize) -> Values<'_, f64> {
        Values::ByRun(&self.constants[index * self.lanes()..][..self.lanes()])
    }

    /// A formula in the position or in lambda, at every node or mode.
    pub fn tabulate_in_space(
        &self,
        problem: &Problem,
        basis: &Basis,
        formula: &Formula,
        work: &mut Registers<f64>,
        out: &mut [f64],
    ) {
        let values = |variable: Variable| match variable {
            Variable::Constant(index) => self.constant(index),
            Variable::Position(axis) => Values::ByRow(&basis.positions[axis]),
            Variable::Weight => Values::ByRow(&basis.weights),
            Variable::IsUnknown => Values::ByRow(&problem.is_unknown),
            Variable::Lambda => Values::ByRow(&basis.lambda),
            other => unreachable!("{other:?} is not fixed for a run"),
        };
        formula.tabulate(&values, self.lanes(), work, out);
    }

    /// The time factors over `steps`, as rows in the order [factor, step, time]. `None` gives one step with every time
    /// at the segment's end.
    pub fn time_factors<T: Real>(
        &self,
        problem: &Problem,
        steps: Option<Range<u32>>,
        work: &mut TimeFactorWork,
        out: &mut Vec<T>,
    ) {
        out.clear();
        work.times.clear();
        if problem.parts.time_factors.is_empty() {
            return;
        }
        let rows =
            steps.clone().filter(|_| self.share_time_factors).map(|steps| self.shared_rows(problem, steps, work));
        if let Some(rows) = rows.clone().filter(|rows| rows.end <= work.shared[0].len()) {
            return work.shared.iter().for_each(|time_factor| spread(&time_factor[rows.clone()], self.lanes(), out));
        }
        let (lanes, times) = (if self.share_time_factors { 1 } else { self.lanes() }, &mut work.times);
        if steps.is_none() {
            problem
                .program
                .times
                .iter()
                .for_each(|_| times.extend(self.segments[..lanes].iter().map(|segment| segment.end)));
        }
        for step in steps.into_iter().flatten() {
            for &time in &problem.program.times {
                // A record may start or end with a jump, of which a step must see only its own side.
                let inwards = if problem.plays_a_record { 1.0 + (0.5 - time) * 0.2 * SAME_TIME } else { 1.0 };
                let own = self.segments[..lanes].iter().zip(&self.step_length);
                times
                    .extend(own.map(|(segment, length)| (segment.start + (f64::from(step) + time) * length) * inwards));
            }
        }
        if problem.observables.sampling == Sampling::BetweenSteps {
            // Likewise, a segment that ends on a jump of the load must see only its own side.
            times
                .iter_mut()
                .zip(self.segments[..lanes].iter().cycle())
                .for_each(|(time, segment)| *time = segment.inside(*time));
        }
        let is_next = rows.is_some_and(|rows| rows.start == work.shared[0].len() && rows.end <= MAX_CACHED);
        self.time_factors_at_times(problem, lanes, is_next, work, out);
    }

    /// The rows of `steps` in the cache of time factors. The cache is cleared first if it belongs to other runs.
    fn shared_rows(&self, problem: &Problem, steps: Range<u32>, work: &mut TimeFactorWork) -> Range<usize> {
        let constants =
            problem.parts.time_factors.iter().flat_map(Formula::variables).filter_map(|variable| match variable {
                Variable::Constant(index) => Some(self.constants[index * self.lanes()]),
                _ => None,
            });
        let key = Some((self.segments[0], constants.collect()));
        if work.shared_by != key {
            (work.shared_by, work.shared) = (key, vec![Vec::new(); problem.parts.time_factors.len()]);
        }
        steps.start as usize * problem.program.times.len()..steps.end as usize * problem.program.times.len()
    }

    /// As [`RunValues::time_factors`], for one step that is all at `time`.
    pub fn time_factors_at<T: Real>(&self, problem: &Problem, time: f64, work: &mut TimeFactorWork, out: &mut Vec<T>) {
        out.clear();
        work.times = vec![time; problem.program.times.len() * self.lanes()];
        self.time_factors_at_times(problem, self.lanes(), false, work, out);
    }

    /// Evaluates the time factors at `work.times`. `lanes` is 1 if all lanes share them, and otherwise the number of
    /// lanes.
    fn time_factors_at_times<T: Real>(
        &self,
        problem: &Problem,
        lanes: usize,
        caches: bool,
        work: &mut TimeFactorWork,
        out: &mut Vec<T>,
    ) {
        let TimeFactorWork { registers, times, values: table, shared, .. } = work;
        let values = |variable: Variable| match variable {
            Variable::Constant(index) => self.constant(index),
            Variable::Time => Values::Table(times),
            other => unreachable!("{other:?} is no part of a time factor"),
        };
        table.resize(times.len(), 0.0);
        for (index, time_factor) in problem.parts.time_factors.iter().enumerate() {
            time_factor.tabulate(&values, lanes, registers, table);
            spread(table, self.lanes() / lanes, out);
            if caches {
                shared[index].extend_from_slice(table);
            }
        }
    }

    /// How many runs' worth of work some steps are.
    pub fn work(&self, steps: Range<u32>) -> f64 {
        let work = |(&own, &all): (&u32, &u32)| f64::from(steps.end.min(own) - steps.start.min(own)) / f64::from(all);
        self.steps.iter().zip(&self.run_steps).map(work).sum()
    }
}

/// Appends `copies` copies of each value.
fn spread<T: Real>(values: &[f64], copies: usize, out: &mut Vec<T>) {
    match copies {
        1 => out.extend(values.iter().map(|&value| T::of(value))),
        16 => values.iter().for_each(|&value| out.extend_from_slice(&[T::of(value); 16])),
        _ => values.iter().for_each(|&value| out.resize(out.len() + copies, T::of(value))),
    }
}
