// The start of every shader. Lines that begin with `//#`, and double braces, are template syntax.
//
// Inputs:
//   double: whether `real` is f64
//   half: whether the operands of the transforms are f16
//   shared_constants: the numbers that src/backend/gpu/constants.rs takes from the Rust code
//# if double
enable wgpu_f64;
//# elif half
enable f16;
//# endif

alias real = {{ "f64" if double else "f32" }};
// Four neighbouring runs.
alias Quad = vec4<real>;

{{ shared_constants }}
struct Step {
    // Steps done before this one.
    done: u32,
    // Which of the `slots` steps in the table of time factors this one is.
    slot: u32,
    slots: u32,
    // Quads in a row of every table, and how many of them still take steps.
    quads: u32,
    live: u32,
    // The slot for the state after the dispatch, if that is a frame.
    frame: u32,
    // The slot for the samples at the start of this step.
    sample: u32,
    // How many steps the dispatch takes. Only a resident kernel takes more than this one.
    steps: u32,
}

@group(1) @binding(0) var<uniform> uniforms: Step;

// Workgroups are laid out in two dimensions only because one holds no more than 65,535.
fn group_number(group: vec3<u32>, groups: vec3<u32>) -> u32 {
    return group.y * groups.x + group.x;
}
