//! The inputs of the terms that act on the modes, and of the links.

use super::modal_tables::ModalTable;
use super::{Inputs, Problem};
use crate::integrator::phi::ORDERS;
use crate::integrator::phi_chunk::{CHUNK, PhiChunk, first_chunk};
use crate::links::RunLinks;
use crate::model::Slot;
use crate::simd::Real;
use crate::task::Task;

pub(super) fn set_column(table: &mut [f64], lanes: usize, lane: usize, values: impl IntoIterator<Item = f64>) {
    table.iter_mut().skip(lane).step_by(lanes).zip(values).for_each(|(slot, value)| *slot = value);
}

/// One lane of a table, in f64.
pub fn column<T: Real>(table: &[T], lanes: usize, lane: usize) -> Vec<f64> {
    table.iter().skip(lane).step_by(lanes).map(|value| value.wide()).collect()
}

impl Inputs {
    /// Fills the modal tables, the links' table and the scalars. The blocks and the state must be ready.
    pub(super) fn prepare_terms(&mut self, problem: &Problem, tasks: &[Task]) {
        let (lanes, modes, rows) = (self.values.lanes(), problem.basis.modes(), problem.link_rows());
        self.modal_tables.resize(problem.parts.modal_tables.len() * modes * lanes);
        self.link_table.resize(rows.len() * lanes);
        self.scalars.clear();
        self.scalars.resize(problem.scalars() * lanes, 0.0);
        let task = |lane: usize| tasks[lane.min(tasks.len() - 1)];
        for index in 0..problem.parts.modal_tables.len() {
            self.fill_table(problem, index, &task);
        }
        let responses = if rows.links > 0 { self.responses(problem) } else { Default::default() };
        let with_links = 0..if rows.links > 0 { lanes } else { 0 };
        let links = Vec::from_iter(with_links.map(|lane| problem.run_links(&task(lane).run.parameters)));
        for (lane, links) in links.iter().enumerate() {
            let responses = responses.each_ref().map(|table| column(table, lanes, lane));
            self.prepare_links(problem, task(lane), links, lane, &responses);
        }
        self.begin_segment(problem, tasks, &links);
    }

    /// The size of the modal v that a unit impulse in a link makes.
    pub fn mobility(&self, problem: &Problem, link: usize, lane: usize) -> f64 {
        let (lanes, basis, wanted) = (self.values.lanes(), &problem.basis, ModalTable::Link { link, response: None });
        let tables = self.modal_tables.chunks_exact(basis.modes() * lanes).zip(&problem.parts.modal_tables);
        let strokes = tables.filter(|(_, kind)| **kind == wanted).flat_map(|(table, _)| column(table, lanes, lane));
        strokes.take(basis.modes() - basis.condensed_modes).map(|stroke| stroke * stroke).sum::<f64>().sqrt()
            / basis.extent
    }

    fn fill_table<'a>(&mut self, problem: &Problem, index: usize, task: &impl Fn(usize) -> Task<'a>) {
        let (lanes, basis) = (self.values.lanes(), &problem.basis);
        let table = &mut self.modal_tables[index * basis.modes() * lanes..][..basis.modes() * lanes];
        match &problem.parts.modal_tables[index] {
            ModalTable::Fixed(values) => {
                table.chunks_exact_mut(lanes).zip(values).for_each(|(row, &value)| row.fill(value))
            }
            ModalTable::Load { spatial_shape, .. } => {
                let key = |lane: usize| spatial_shape.parameters().map(move |index| task(lane).run.parameters[index]);
                let mut load = problem.projections.load(problem, index, &task(0).run.parameters);
                for lane in 0..lanes {
                    if key(lane).ne(key(lane.saturating_sub(1))) {
                        load = problem.projections.load(problem, index, &task(lane).run.parameters);
                    }
                    set_column(table, lanes, lane, load.iter().copied());
                }
            }
            ModalTable::Place { orders, position } => {
                let mut latest = ([f64::NAN; 3], Vec::new());
                for lane in 0..lanes {
                    let place = position.each_ref().map(|along| along.of_parameters(&task(lane).run.parameters));
                    if place != latest.0 {
                        latest = (place, basis.at_place(&problem.structure, *orders, place));
                    }
                    set_column(table, lanes, lane, latest.1.iter().copied());
                }
            }
            ModalTable::Acceleration(entry) => {
                let with_mass = (basis.modes() - basis.condensed_modes) * lanes;
                for (at, (slot, &length)) in table.iter_mut().zip(&self.step_length[..]).enumerate() {
                    *slot = if at < with_mass && length > 0.0 {
                        entry.map_or(1.0, |entry| self.block[entry][at] / length)
                    } else {
                        0.0
                    };
                }
            }
            ModalTable::Link { .. } | ModalTable::Release(_) => {}
        }
    }

    /// u and v of each mode after a step from rest under a unit force.
    fn responses(&self, problem: &Problem) -> [Vec<f64>; 2] {
        let length = self.step_length.len();
        let ([z11, z12, ..], h) = (&self.block, &self.step_length[..]);
        let (mut u, mut v, mut phi) = (vec![0.0; length], vec![0.0; length], PhiChunk::default());
        for first in (0..length).step_by(CHUNK) {
            phi.evaluate::<ORDERS>(&self.block.each_ref().map(|entry| first_chunk(&entry[first..])), 1.0);
            for (at, (zeroth, slope)) in (first..length).zip(phi.slopes[0].iter().zip(&phi.slopes[1])) {
                (u[at], v[at]) = (h[at] * slope * z12[at], h[at] * (zeroth - slope * z11[at]));
            }
        }
        // A condensed mode follows the force at once, so its v is its change over the step, divided by h.
        for at in (problem.basis.modes() - problem.basis.condensed_modes) * self.values.lanes()..length {
            v[at] = u[at] / h[at];
        }
        [u, v]
    }

    fn prepare_links(
        &mut self,
        problem: &Problem,
        task: Task,
        links: &RunLinks,
        lane: usize,
        responses: &[Vec<f64>; 2],
    ) {
        let (lanes, basis) = (self.values.lanes(), &problem.basis);
        set_column(&mut self.link_table, lanes, lane, links.table(self.values.step_length[lane], responses));
        for (table, kind) in self.modal_tables.chunks_exact_mut(basis.modes() * lanes).zip(&problem.parts.modal_tables)
        {
            if let ModalTable::Release(link) = *kind {
                let first = basis.modes() - basis.condensed_modes;
                let of_mode = |(mode, stroke): (usize, &f64)| {
                    if mode < first { 0.0 } else { stroke * responses[1][mode] / basis.extent }
                };
                set_column(table, lanes, lane, links.strokes[link].iter().enumerate().map(of_mode));
            } else if let ModalTable::Link { link, response } = *kind {
                let of_mode = |(mode, stroke): (usize, &f64)| {
                    stroke * response.map_or(1.0, |field| -responses[field][mode] / basis.extent)
                };
                set_column(table, lanes, lane, links.strokes[link].iter().enumerate().map(of_mode));
            }
        }
        let mut scalars = task.from.map_or_else(
            || links.given(self.start.each_ref().map(|table| column(table, lanes, lane)).each_ref().map(Vec::as_slice)),
            |from| from.links.clone(),
        );
        for link in 0..problem.links.len() {
            // The work and the gain belong to a step of the previous segment.
            (scalars[Slot::Work.of(link)], scalars[Slot::Gain.of(link)]) = (0.0, 0.0);
        }
        set_column(&mut self.scalars, lanes, lane, scalars);
    }
}
