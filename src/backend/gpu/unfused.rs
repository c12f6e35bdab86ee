//! The kernels of a program that has more than a formula at each node, where no resident kernel fits.
//!
//! Each field is stored at the nodes, and neighbouring operations on scalars share a dispatch.

use super::fusion;
use super::shader_inputs::{ByMode, Field, Function, ScalarTask, Scalars, Series, ToGrid};
use super::shaders::{Kernel, Sampled, Writer};
use crate::formula::{Formula, Variable};
use crate::integrator::{Modal, Op, Source};
use crate::observe::Join;

struct Kernels<'a> {
    writer: &'a Writer<'a>,
    all: Vec<Kernel>,
    /// For the next kernel on scalars.
    tasks: Vec<ScalarTask<'a>>,
}

impl<'a> Writer<'a> {
    /// Of a step, or with `at_the_end` of what follows the last.
    pub fn unfused(&'a self, ops: &'a [Op], at_the_end: bool) -> Vec<Kernel> {
        let (mut kernels, mut energies) =
            (Kernels { writer: self, all: Vec::new(), tasks: Vec::new() }, Vec::<Sampled>::new());
        let is_at_modes = |op: &Op| matches!(op, Op::ToModes { .. } | Op::Combine(_) | Op::Advance | Op::Energy);
        for group in ops.chunk_by(|before, op| is_at_modes(before) && is_at_modes(op)) {
            if !is_at_modes(&group[0]) {
                kernels.add_op(&group[0], at_the_end);
                continue;
            }
            let (modes, rows) = (fusion::stage(group).1, &self.layout.rows);
            kernels.add(self.to_modes(&modes));
            let channels = 0..if modes.samples_energy { self.problem.observables.modal_channels } else { 0 };
            energies
                .extend(channels.map(|channel| (rows.modal_partials.of(channel, Join::Sum), rows.channels + channel)));
        }
        kernels.add(self.reduce(&energies, !at_the_end));
        kernels.all
    }
}

impl<'a> Kernels<'a> {
    /// After the tasks that are waiting.
    fn add(&mut self, kernels: Vec<Kernel>) {
        let (writer, tasks) = (self.writer, std::mem::take(&mut self.tasks));
        if !tasks.is_empty() {
            let has_links = tasks.iter().any(|task| matches!(task, ScalarTask::Op(Op::Links { .. })));
            let inputs = Scalars {
                formulas: writer.functions.iter().chain(writer.laws()).collect(),
                functions: &writer.functions,
                links: writer.links().filter(|_| has_links),
                history: writer.history(),
                times: writer.problem.program.times.len(),
                tasks,
            };
            self.all.push(writer.plain_kernel(4, inputs));
        }
        self.all.extend(kernels);
    }

    fn add_op(&mut self, op: &'a Op, at_the_end: bool) {
        let (writer, problem, rows) = (self.writer, self.writer.problem, &self.writer.layout.rows);
        let by_mode = |threads: usize| {
            vec![writer.plain_kernel(
                4 * threads,
                ByMode { op, history: writer.history(), times: problem.program.times.len() },
            )]
        };
        match *op {
            Op::ToGrid { field, from } => self.add_transform(field, from.field(field), 0),
            Op::Derive { field, from, shapes } => self.add_transform(field, from, shapes),
            Op::Force { time } => self.add_at_nodes(
                problem.parts.force.iter().map(|force| ("force".into(), force.clone())).collect(),
                &[],
                time,
            ),
            Op::Observe { from, time } => self.add_samples(usize::from(from == Source::Stage), time, at_the_end),
            Op::Scale { .. } => self.add(by_mode(rows.modes)),
            Op::Sum { scalar, .. } if rows.sum_partials.count > 0 => {
                self.add(by_mode(rows.sum_partials.count));
                self.tasks.push(ScalarTask::Total {
                    scalar,
                    row: rows.sum_partials.row,
                    count: rows.sum_partials.count,
                });
            }
            Op::Integrate { scalar, formula, time } => {
                let index = problem.observables.series.len();
                let partials = rows.nodal_partials.of(index, Join::Sum);
                let series = [Series { index, join: Join::Sum, row: partials.row, is_peak: false }];
                self.add_at_nodes(
                    vec![(format!("series{index}"), problem.parts.formulas[formula].clone())],
                    &series,
                    time,
                );
                // Only the first pass of a reduction leaves its result in `work`.
                self.add(
                    writer
                        .reduce(&[(partials, 0)], false)
                        .into_iter()
                        .take(usize::from(partials.groups < partials.count))
                        .collect(),
                );
                self.tasks.push(ScalarTask::Total { scalar, row: partials.row, count: partials.groups });
            }
            _ => self.tasks.push(ScalarTask::Op(op)),
        }
    }

    fn add_transform(&mut self, field: usize, from: Modal, shapes: usize) {
        let (rows, axes) = (&self.writer.layout.rows, &self.writer.problem.shapes[shapes].basis.axes);
        let modal = match from {
            Modal::Operand(operand) => rows.operands + operand * rows.modes,
            Modal::Stage(field) => rows.stage + field * rows.modes,
        };
        let pass = |axis: usize| {
            let source = if axis == 0 { modal } else { rows.between_axes[axis - 1][0] };
            let target = Some(rows.between_axes.get(axis).map_or(rows.field(field), |between| between[0]));
            let (fields, products) = (vec![Field { index: 0, source, target }], axes[axis].parts.len());
            let inputs = ToGrid { fields, products, force: false, series: &[], formulas: &[], times: 0, time: 0 };
            self.writer.kernel(if shapes == 0 { 0 } else { (1 + shapes) * axes.len() } + axis, inputs)
        };
        self.add((0..axes.len()).map(pass).collect());
    }

    /// With no series, the one formula is the force.
    fn add_at_nodes(&mut self, formulas: Vec<(String, Formula)>, series: &[Series], time: usize) {
        let (writer, problem) = (self.writer, self.writer.problem);
        let stored = |(name, formula): (String, Formula)| {
            let mut function: Function = writer.function(name, &formula);
            function
                .inputs
                .iter_mut()
                .filter(|input| input.kind == "field")
                .for_each(|input| input.kind = "spatial_shape");
            function
        };
        let (formulas, times) = (&Vec::from_iter(formulas.into_iter().map(stored)), problem.program.times.len());
        let inputs =
            ToGrid { fields: Vec::new(), products: 1, force: series.is_empty(), series, formulas, times, time };
        self.add(vec![writer.kernel(problem.basis.axes.len() - 1, inputs)]);
    }

    fn add_samples(&mut self, slots_ahead: usize, time: usize, at_the_end: bool) {
        let (writer, all) = (self.writer, &self.writer.problem.observables.series);
        let (uniform, mut nodal): (Vec<_>, Vec<_>) =
            writer.series(at_the_end).into_iter().partition(|it| all[it.index].scalar().is_some());
        let samples = uniform.iter().zip(writer.sampled(&uniform, slots_ahead));
        self.tasks.extend(
            samples.filter_map(|(it, (_, row))| Some(ScalarTask::Sample { scalar: all[it.index].scalar()?, row })),
        );
        if !nodal.is_empty() {
            nodal.iter_mut().for_each(|series| series.is_peak = false);
            let peak = Formula::from(Variable::Field(0)).absolute();
            let named =
                |it: &Series| (format!("series{}", it.index), all[it.index].of.as_ref().unwrap_or(&peak).clone());
            self.add_at_nodes(nodal.iter().map(named).collect(), &nodal, time);
            self.add(writer.reduce(&writer.sampled(&nodal, slots_ahead), false));
        }
    }
}
