//! Writes a batch's inputs into the device's buffers.

use std::f64::consts::TAU;

use super::context::Context;
use super::layout::{Layout, Variant};
use super::pipelines::{Pipelines, Record};
use crate::lowering::{Inputs, Problem};
use crate::recording::Recording;
use crate::simd::Real;

pub fn batch<T: Real>(
    pipelines: &Pipelines,
    problem: &Problem,
    layout: &Layout,
    variant: Variant,
    inputs: &Inputs,
    recording: &Recording,
) {
    let (queue, rows, lanes) = (&pipelines.context.queue, &layout.rows, inputs.values.lanes());
    let work = |row: usize, table: &[f64]| pipelines.context.write::<T>(&pipelines.work.buffer, row * lanes, table);
    work(rows.operands, &inputs.start[0]);
    work(rows.operands + rows.modes, &inputs.start[1]);
    work(rows.stiffness, &inputs.stiffness);
    work(rows.scalars, &inputs.scalars);
    work(rows.modal_tables, &inputs.modal_tables);
    work(rows.link_table, &inputs.link_table);
    work(rows.spatial_shapes, &inputs.spatial_shapes);
    work(rows.constants, &inputs.values.constants);
    work(rows.unit, &Vec::from_iter(recording.starts.iter().map(|start| start.unit)));

    let record = |(lane, &steps): (usize, &u32)| Record { steps, taken: 0, diverged_at: recording.diverged_at(lane) };
    let records = Vec::from_iter(inputs.values.steps.iter().enumerate().map(record));
    queue.write_buffer(&pipelines.records, 0, bytemuck::cast_slice(&records));
    blocks(pipelines, problem, layout, variant, inputs);
}

/// Fills `blocks` of `shaders/blocks.wgsl`.
fn blocks(pipelines: &Pipelines, problem: &Problem, layout: &Layout, variant: Variant, inputs: &Inputs) {
    let write = if variant.double_blocks { Context::write::<f64> } else { Context::write::<f32> };
    let mut first = 0;
    let mut append = |table: &[f64]| {
        write(&pipelines.context, &pipelines.blocks, first, table);
        first += table.len();
    };
    append(&Vec::from_iter(problem.basis.kept.iter().map(|&kept| f64::from(kept))));
    append(&inputs.values.step_length);
    let (block, lanes) = (inputs.block.each_ref().map(|entry| &entry[..]), inputs.values.lanes());
    let first_kept = problem.basis.kept.iter().position(|&kept| kept).unwrap_or_default();
    for (table, entry) in block.into_iter().zip(layout.block_entries) {
        append(if entry.by_mode { table } else { &table[first_kept * lanes..][..lanes] });
    }
    if !variant.double_blocks {
        problem.program.abscissae.iter().for_each(|&abscissa| append(&phases(block, abscissa)));
    }
}

/// The angle that each mode turns through in `abscissa` of a step, less whole turns.
///
/// A stiff mode turns through thousands of radians a step. Found in f32, its phase would be off by
/// 1e-7 of all the turning in a run.
fn phases([z11, z12, z21, z22]: [&[f64]; 4], abscissa: f64) -> Vec<f64> {
    let phase = |index: usize| {
        let discriminant = (0.5 * (z11[index] - z22[index])).powi(2) + z12[index] * z21[index];
        let turns = abscissa * (-discriminant).max(0.0).sqrt() / TAU;
        (turns - turns.round()) * TAU
    };
    (0..z11.len()).map(phase).collect()
}
