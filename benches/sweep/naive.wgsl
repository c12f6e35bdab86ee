// A square matrix times many columns, with one thread for each entry of the result.

override SIZE: u32;
override COLUMNS: u32;

@group(0) @binding(0) var<storage, read> matrix: array<f32>;
@group(0) @binding(1) var<storage, read> input: array<f32>;
@group(0) @binding(2) var<storage, read_write> out: array<f32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) thread: vec3<u32>) {
    var sum = 0.0;
    for (var k = 0u; k < SIZE; k++) {
        sum += matrix[thread.y * SIZE + k] * input[k * COLUMNS + thread.x];
    }
    out[thread.y * COLUMNS + thread.x] = sum;
}
