//! The sets of lowest modes that a run may couple in place of all, and the problem of each method.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::basis::{Axis, Basis};
use crate::formula::Variable;
use crate::integrator::HIGH_ORDER;
use crate::lowering::Problem;
use crate::model::{Method, Model};

/// A level that costs more of a step of the whole is not worth trying.
const MAX_COST: f64 = 0.62;
/// With fewer modes, estimating the error costs more than it can save.
const MIN_MODES: usize = 24;

pub struct Level {
    /// Along each axis.
    counts: Vec<usize>,
    /// Those that are kept.
    pub modes: usize,
    /// Of a step, as a fraction of one with all modes.
    pub cost: f64,
}

pub struct Levels {
    whole: Arc<Problem>,
    /// In ascending order. The number after the last stands for all modes.
    pub all: Vec<Level>,
    /// For each mode of the whole, the first level that has it.
    pub first_with: Vec<usize>,
    /// Of each mode of the whole, if there is a level.
    pub norms: Vec<f64>,
    /// Whether they have coarser grids. Nothing may then depend on the position, or be read at the nodes on the way.
    resamples: bool,
    problems: Mutex<BTreeMap<Method, Arc<Problem>>>,
}

impl Levels {
    pub fn new(model: &Model, whole: Arc<Problem>) -> Self {
        let (basis, force) = (whole.basis.clone(), model.equation.force());
        let has_position = force
            .iter()
            .flat_map(|force| force.variables())
            .any(|it| matches!(it, Variable::Position(_) | Variable::Weight));
        let resamples = !has_position && model.output.frames.is_none() && !whole.observables.has_columns_at_nodes();
        // The bound on the error knows only forces in u and v at each node, and would not see the peaks of a record.
        let is_bounded = whole.is_pointwise()
            && basis.condensed_modes == 0
            && force.as_ref().is_some_and(|force| !force.plays_a_record());
        let may_drop = model.time.has_tolerance()
            && !model.time.couples_all_modes
            && is_bounded
            && model.equation.is_second_order()
            && basis.modes() >= MIN_MODES;
        let mut levels = Self {
            all: Vec::new(),
            first_with: vec![0; if may_drop { basis.modes() } else { 0 }],
            norms: if may_drop { basis.norms_of_modes() } else { Vec::new() },
            problems: Mutex::default(),
            resamples,
            whole,
        };
        let longest = basis.axes.iter().map(|axis| axis.lambda.len()).max().unwrap_or(0);
        // 7, 11, 15, 23, 31 and so on, which are odd as a ring needs and quick to transform.
        let sizes = (2..).flat_map(|doublings| [(2 << doublings) - 1, (3 << doublings) - 1]);
        for size in sizes.take_while(|&size| may_drop && size < longest) {
            let along =
                |axis: &Arc<Axis>| ((size * axis.lambda.len()).div_ceil(longest) | 1).max(3).min(axis.lambda.len());
            if !levels.add(basis.axes.iter().map(along).collect()) {
                break;
            }
        }
        levels
    }

    /// It gives false if the level would cost too much.
    fn add(&mut self, counts: Vec<usize>) -> bool {
        let Problem { basis, transforms, .. } = &*self.whole;
        let points = Vec::from_iter(
            basis.axes.iter().zip(&counts).map(|(axis, &count)| Basis::points_for(axis, count, self.resamples)),
        );
        let (nodes, modes) = (points.iter().product::<usize>(), counts.iter().product::<usize>());
        let dense =
            basis.axes.iter().zip(&counts).map(|(axis, count)| nodes * (count / axis.parts.len() + 6)).sum::<usize>();
        let step = |transform: f64, nodes: usize, modes: usize| 2.0 * transform + (30 * nodes + 40 * modes) as f64;
        let transform = (dense as f64).min(transforms.cost * nodes as f64 / basis.nodes() as f64);
        let cost = step(transform, nodes, modes) / step(transforms.cost, basis.nodes(), basis.modes());
        let is_in = |mut mode: usize| {
            basis.axes.iter().zip(&counts).rev().all(|(axis, &count)| {
                let number = axis.numbers[mode % axis.lambda.len()];
                mode /= axis.lambda.len();
                number < count
            })
        };
        let kept = (0..basis.modes()).filter(|&mode| basis.kept[mode] && is_in(mode)).count();
        if cost > MAX_COST || self.all.last().is_some_and(|last| last.modes == kept) {
            return false;
        }
        self.first_with.iter_mut().enumerate().for_each(|(mode, first)| *first += usize::from(!is_in(mode)));
        self.all.push(Level { counts, modes: kept, cost });
        true
    }

    /// What [`Method::coupled_modes`] is at a level.
    pub fn coupled_modes(&self, level: usize) -> Option<usize> {
        self.all.get(level).map(|level| level.modes)
    }

    /// It is made on first use.
    pub fn problem(&self, model: &Model, method: Method) -> Arc<Problem> {
        if method == Method::default() {
            return self.whole.clone();
        }
        let make = || {
            let level = self.all.iter().find(|level| Some(level.modes) == method.coupled_modes);
            let lowest = level.map(|level| self.whole.basis.lowest(&level.counts, self.resamples));
            Arc::new(self.whole.variant(
                model,
                if method.is_high_order { &HIGH_ORDER } else { model.time.scheme },
                lowest,
            ))
        };
        self.problems.lock().unwrap_or_else(PoisonError::into_inner).entry(method).or_insert_with(make).clone()
    }
}
