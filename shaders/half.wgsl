// Scales the input of a product into the range of f16, by a power of two for each line of each run.
//
// The scale is found from the input itself, so a force that sets in suddenly cannot overflow it.
//
// Inputs:
//   pass: the sizes of this axis's product
//   tile: the part of a product that a thread and a workgroup take

//# if tile.group
var<workgroup> shared_sizes: array<Quad, ACROSS * DOWN>;

fn largest_input(thread: Thread, input: Input, column: Column) -> Quad {
    var largest = Quad();
    for (var k = thread.local / ACROSS; k < {{ pass.depth }}u; k += DOWN) {
        largest = max(largest, abs(input_at(input, column, k)));
    }
    workgroupBarrier();
    shared_sizes[thread.local] = largest;
    workgroupBarrier();
    for (var down = 0u; down < DOWN; down++) {
        largest = max(largest, shared_sizes[down * ACROSS + thread.local % ACROSS]);
    }
    return largest;
}
//# else
fn largest_input(thread: Thread, input: Input, column: Column) -> Quad {
    var largest = Quad();
    for (var k = 0u; k < {{ pass.depth }}u; k++) {
        largest = max(largest, abs(input_at(input, column, k)));
    }
    return largest;
}
//# endif

// The scale that takes the largest input to between 2^14 and 2^15, which keeps small inputs furthest from underflow.
fn scale_of(thread: Thread, input: Input, column: Column) -> Quad {
    let exponent = bitcast<vec4<u32>>(largest_input(thread, input, column)) >> vec4(23u);
    return bitcast<Quad>((268u - clamp(exponent, vec4(16u), vec4(254u))) << vec4(23u));
}
