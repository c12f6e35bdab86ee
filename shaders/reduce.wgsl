// Joins the partial results that the threads of a transform have left into one sample for each run.
// src/backend/cpu/reduce.rs does the same on the CPU.
//
// Partials are always joined in the same order, so a run's numbers do not depend on its batch. Where there
// are many, a first pass joins them in groups, since lavapipe ends a long loop silently.
//
// Inputs:
//   threads: the size of a workgroup
//   reductions: for each channel, its first `row` of partials, their `count`, the `groups` to leave, and its `join`
//   groups: the most groups that a channel leaves
//   targets: for each channel, its row among the samples, counted from this step's slot. Empty in a first pass
//   slot_rows: the rows of one slot of samples
//   ends_step: whether this is the last dispatch of a step
//# from "entry.wgsl" import main
//# include "prelude.wgsl"
//# include "tables.wgsl"
//# include "records.wgsl"
//# include "join.wgsl"

@group(0) @binding(SAMPLES_BINDING) var<storage, read_write> samples: array<Quad>;

struct Reduction {
    row: u32,
    count: u32,
    groups: u32,
    is_sum: bool,
    sample: u32,
}

{{ main(threads) }} {
    let thread = group_number(group, groups) * {{ threads }}u + local;
    let quad = thread % uniforms.live;
//# if ends_step
    if thread < uniforms.live {
        count_step(quad);
    }
//# endif
    let channel = thread / uniforms.live / {{ groups }}u;
    let first = thread / uniforms.live % {{ groups }}u;
    var own = Reduction();
//# for it in reductions
    if channel == {{ loop.index0 }}u {
        own = Reduction({{ it.row }}u, {{ it.count }}u, {{ it.groups }}u, {{ "true" if it.join == "sum" else "false" }}, {{ targets[loop.index0] if targets else 0 }}u);
    }
//# endfor
    if first >= own.groups {
        return;
    }
    var value = load(own.row + first, quad);
    for (var partial = first + own.groups; partial < own.count; partial += own.groups) {
        let next = load(own.row + partial, quad);
        value = select(join_max(value, next), join_sum(value, next), own.is_sum);
    }
//# if targets
    samples[(uniforms.sample * {{ slot_rows }}u + own.sample) * uniforms.quads + quad] = value;
//# else
    store(own.row + first, quad, value);
//# endif
}
