//! The modes that a reduced problem leaves out. They move freely, so one step gives their motion exactly.

use crate::accuracy::probing::Probing;
use crate::backend::Precision;
use crate::integrator::phi::ORDERS;
use crate::integrator::phi_chunk::{CHUNK, PhiChunk};
use crate::lowering::Inputs;
use crate::lowering::PartOf;
use crate::model::Run;
use crate::task::Finished;

/// A mode counts as at rest below this fraction of the largest initial amplitude, which the projection's rounding can
/// leave.
const ROUNDING: f64 = 1e-15;

/// A mode whose decay rate times the time exceeds this is skipped, because its amplitude underflows in f64.
const UNDERFLOW_EXPONENT: f64 = 700.0;

/// The free modes of one run. Each mode's block is `[[0, 1], [-k, -c]]`.
pub struct FreeModes<'a> {
    /// Evaluates the problem with all modes.
    pub probing: Probing<'a>,
    /// The modes that the reduced problem steps.
    pub coupled: &'a [usize],
    /// The other modes whose initial amplitude is above rounding.
    pub moving: Vec<usize>,
    run: &'a Run,
}

impl<'a> FreeModes<'a> {
    pub fn new(PartOf { whole, modes }: &'a PartOf, run: &'a Run) -> Self {
        let probing = Probing::new(whole, run);
        let noise_floor = probing
            .inputs
            .start
            .each_ref()
            .map(|field| ROUNDING * field.iter().fold(0.0, |max: f64, it| max.max(it.abs())));
        let mut moves = Vec::from_iter(
            probing.inputs.start[0]
                .iter()
                .zip(&probing.inputs.start[1][..])
                .map(|(u, v)| u.abs() > noise_floor[0] || v.abs() > noise_floor[1]),
        );
        modes.iter().for_each(|&mode| moves[mode] = false);
        Self { moving: (0..moves.len()).filter(|&mode| moves[mode]).collect(), probing, coupled: modes, run }
    }

    #[inline(always)]
    pub fn stiffness_and_damping(&self, mode: usize) -> (f64, f64) {
        let inputs = &self.probing.inputs;
        (inputs.stiffness[mode], -inputs.block[3][mode] / inputs.values.step_length[0])
    }

    /// u and v of all modes at a time, with 0 in the coupled ones.
    pub fn at(&self, time: f64) -> [Vec<f64>; 2] {
        let [u, v] = &self.probing.inputs.start;
        let mut whole = [vec![0.0; u.len()], vec![0.0; u.len()]];
        let with_block = |&mode: &usize| (mode, self.stiffness_and_damping(mode));
        // A mode decays at least at the smaller of c/2 and k/c.
        let is_left =
            |&(_, (k, c)): &(usize, (f64, f64))| !(c > 0.0 && (0.5 * c).min(k / c) * time > UNDERFLOW_EXPONENT);
        let mut phi = PhiChunk::default();
        for modes in Vec::from_iter(self.moving.iter().map(with_block).filter(is_left)).chunks(CHUNK) {
            let mut blocks = [[0.0; CHUNK]; 4];
            for (at, &(_, (k, c))) in modes.iter().enumerate() {
                (blocks[1][at], blocks[2][at], blocks[3][at]) = (1.0, -k, -c);
            }
            phi.evaluate::<ORDERS>(&blocks, time);
            for (at, &(mode, (k, _))) in modes.iter().enumerate() {
                let slope = phi.slopes[0][at] * time;
                whole[0][mode] = phi.diagonal[0][at] * u[mode] + slope * v[mode];
                whole[1][mode] = phi.diagonal[1][at] * v[mode] - slope * k * u[mode];
            }
        }
        whole
    }

    /// Combines the `free` modes' state and the reduced problem's state `part` into the state of all modes.
    pub fn whole_state(&self, mut free: [Vec<f64>; 2], part: &[Vec<f64>; 2]) -> [Vec<f64>; 2] {
        for (whole, part) in free.iter_mut().zip(part) {
            self.coupled.iter().zip(part).for_each(|(&mode, &amplitude)| whole[mode] = amplitude);
        }
        free
    }

    /// Adds the free modes to the reduced problem's final fields, energies and columns.
    pub fn join(&mut self, end: &mut Finished, precision: Precision) {
        let Some(state) = end.history.snapshots.last().map(|last| self.whole_state(self.at(last.time), &last.state))
        else {
            return;
        };
        end.fields = state.each_ref().map(|modal| self.probing.on_the_grid(modal)).concat();
        let Probing { problem, inputs, .. } = &self.probing;
        let [first, sums] = [[&inputs.start[0][..], &inputs.start[1]], [&state[0], &state[1]]]
            .map(|state| inputs.modal_sums(problem, state, &[])[0]);
        let energies = [first, sums].map(|sums| 0.5 * problem.basis.extent * sums.twice_energy);
        (end.size_at_start, [end.energy_start, end.energy_end]) = (inputs.size[0], energies);
        if let [first, .., last] = &mut end.history.energy[..] {
            [*first, *last] = energies;
        }
        let complete =
            if precision == Precision::F64 { Inputs::complete_columns::<f64> } else { Inputs::complete_columns::<f32> };
        complete(inputs, problem, 0, energies, sums, self.run.end, &mut end.readings);
    }
}
