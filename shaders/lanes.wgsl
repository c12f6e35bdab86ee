// What the kernels share in which an invocation works on one run.
//
// Inputs:
//   rows: where each table lies in `work`
//   history: the `start` and `length` of the operands that go round in a ring
//   times: how many times a step has time factors

@group(0) @binding(2) var<storage, read_write> work: array<real>;
@group(0) @binding(3) var<storage, read> time_factors: array<real>;
@group(0) @binding(7) var<storage, read_write> samples: array<real>;

var<private> lane: u32;
// How many steps this dispatch has taken.
var<private> step: u32;

fn index_of(row: u32) -> u32 {
    return row * 4u * uniforms.quads + lane;
}

fn constant(index: u32) -> real {
    return work[index_of({{ rows.constants }}u + index)];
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
