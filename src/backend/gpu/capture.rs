//! Samples and frames on the device. Each goes into the next slot of its buffer, and both are read when one is full.

use super::layout::Layout;
use super::pipelines::Pipelines;
use crate::error::Result;
use crate::lowering::Problem;
use crate::recording::Recording;
use crate::simd::Real;

pub struct Capture<'a> {
    pipelines: &'a Pipelines,
    /// The steps done before the first slot of samples.
    first_sampled: u32,
    /// The steps done before each filled slot of frames.
    frames: Vec<u32>,
}

impl<'a> Capture<'a> {
    pub fn new(pipelines: &'a Pipelines) -> Self {
        Self { pipelines, first_sampled: 0, frames: Vec::new() }
    }

    /// The slot for the samples of the step after `done` steps, if there is room for them and for a frame.
    pub fn sample_slot(&self, done: u32) -> Option<u32> {
        let has_room =
            |slot: &u32| *slot < self.pipelines.sampled_steps && self.frames.len() < self.pipelines.frame_slots;
        Some(done - self.first_sampled).filter(has_room)
    }

    /// Takes a slot for the state after `done` steps, if that is a frame of any run.
    pub fn frame_slot(&mut self, recording: &Recording, done: u32) -> Option<u32> {
        recording.has_frame_after(done).then(|| {
            self.frames.push(done);
            self.frames.len() as u32 - 1
        })
    }

    /// Waits for the first `done` steps, and empties both buffers into `recording`.
    pub fn drain<T: Real>(
        &mut self,
        problem: &Problem,
        layout: &Layout,
        recording: &mut Recording,
        done: u32,
    ) -> Result<()> {
        let (lanes, steps) = (recording.starts.len(), std::mem::replace(&mut self.first_sampled, done)..done);
        if !steps.is_empty() && layout.sample_bytes_a_step > 0 {
            self.pipelines.read_samples((steps.len() + 1) * layout.sample_bytes_a_step * lanes, |bytes| {
                recording.see::<T>(bytemuck::cast_slice(bytes), steps);
                Ok(())
            })?;
        }
        if self.frames.is_empty() {
            return Ok(());
        }
        let picks = &layout.frame_picks;
        let slot_length = (1 + picks.len()) * lanes;
        self.pipelines.read_frames(self.frames.len() * slot_length * size_of::<T>(), |bytes| {
            let slots = bytemuck::cast_slice::<u8, T>(bytes).chunks_exact(slot_length);
            self.frames.drain(..).zip(slots).try_for_each(|(done, slot)| {
                let energy = |lane: usize, unit: f64| 0.5 * problem.basis.extent * slot[lane].wide() / unit.powi(2);
                let picked = |lane: usize, row: usize| {
                    let is_in_place = picks.get(row).is_some_and(|&pick| pick as usize == row);
                    let pick = if is_in_place { row } else { picks.partition_point(|&pick| (pick as usize) < row) };
                    slot[(1 + pick) * lanes + lane].wide()
                };
                let (rows, scalar) =
                    (&layout.rows, |lane, scalar| picked(lane, layout.rows.scalars + scalar - layout.rows.fields));
                recording.record_frame(
                    done,
                    energy,
                    |lane, field, node| picked(lane, field * rows.nodes + node),
                    scalar,
                )
            })
        })
    }
}
