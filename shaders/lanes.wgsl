// What the kernels share in which an invocation works on one run.
//
// Inputs:
//   rows: where each table lies in `work`
//   history: the `start` and `length` of the operands that go round in a ring
//   times: how many times a step has time factors
//   scalars: how many a resident kernel holds in registers. The other kernels leave them in `work`

@group(0) @binding(WORK_BINDING) var<storage, read_write> work: array<real>;
@group(0) @binding(TIME_FACTORS_BINDING) var<storage, read> time_factors: array<real>;
@group(0) @binding(SAMPLES_BINDING) var<storage, read_write> samples: array<real>;

var<private> lane: u32;
// How many steps this dispatch has taken.
var<private> step: u32;

fn index_of(row: u32) -> u32 {
    return row * 4u * uniforms.quads + lane;
}

fn constant(index: u32) -> real {
    return work[index_of({{ rows.constants }}u + index)];
}

//# if scalars is defined
var<private> scalars: array<real, {{ scalars or 1 }}>;
//# endif
//# set scalar = "scalars[index]" if scalars is defined else "work[index_of(" ~ rows.scalars ~ "u + index)]"

fn scalar(index: u32) -> real {
    return {{ scalar }};
}

fn set_scalar(index: u32, value: real) {
    {{ scalar }} = value;
}

fn time_factor(index: u32, time: u32) -> real {
    return time_factors[{{ rows.signal_numbers }}u + index_of((index * uniforms.slots + uniforms.slot + step) * {{ times }}u + time)];
}

fn signal_number(index: u32) -> real {
    return time_factors[index];
}

// The first row of an operand after `done` steps. `Program::place_of` does the same.
fn operand_row(operand: u32, done: u32) -> u32 {
    let in_ring = {{ history.start }}u + (done + {{ history.start + history.length }}u - operand) % {{ history.length }}u;
    return {{ rows.operands }}u + select(in_ring, operand, operand < {{ history.start }}u) * {{ rows.modes }}u;
}
