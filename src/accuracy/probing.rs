//! Looks at one run on the host in f64, apart from stepping it.

use crate::backend::cpu::Tables;
use crate::lowering::{Inputs, Problem};
use crate::model::Run;
use crate::task::Task;
use crate::transform::Scratch;

pub struct Probing<'a> {
    pub problem: &'a Problem,
    /// The inputs of the run's first segment.
    pub inputs: Inputs,
    scratch: Scratch<f64>,
    /// Made on first use.
    tables: Option<Box<Tables<f64>>>,
}

impl<'a> Probing<'a> {
    pub fn new(problem: &'a Problem, run: &'a Run) -> Self {
        let mut inputs = Inputs::default();
        inputs.prepare(problem, &[Task::of(run)], 1);
        Self { problem, inputs, scratch: Scratch::default(), tables: None }
    }

    fn projected(&mut self, nodal: &[f64]) -> Vec<f64> {
        let mut modal = vec![0.0; self.problem.basis.modes()];
        self.problem.transforms.of::<f64>().to_modes.apply(nodal, &mut modal, 1, &mut self.scratch);
        modal
    }

    pub fn on_the_grid(&mut self, modal: &[f64]) -> Vec<f64> {
        let mut nodal = vec![0.0; self.problem.basis.nodes()];
        self.problem.transforms.of::<f64>().to_grid.apply(modal, &mut nodal, 1, &mut self.scratch);
        nodal
    }

    /// The modal amplitudes of a field at the nodes.
    pub fn in_modes(&mut self, field: &[f64]) -> Vec<f64> {
        self.projected(&self.problem.basis.mass_times(field))
    }

    /// The force of the terms on each mode, at a modal u and v. The links are left out.
    pub fn force_at(&mut self, state: [&[f64]; 2], time: f64) -> Vec<f64> {
        let (problem, inputs) = (self.problem, &mut self.inputs);
        self.tables.get_or_insert_with(|| Box::new(Tables::of(problem, inputs))).force_at(problem, inputs, state, time)
    }
}
