// The buffers that the stepping shaders share. src/engine/gpu/layout.rs says which rows are which.

struct Record {
    steps: u32,
    // Counts the steps that were really taken. The host checks it against `steps`.
    taken: u32,
    last_loud: u32,
    diverged_at: atomic<u32>,
}

@group(0) @binding(0) var<storage, read> matrix: array<quad>;
@group(0) @binding(1) var<storage, read> coefficients: array<quad>;
@group(0) @binding(2) var<storage, read> signals: array<quad>;
@group(0) @binding(3) var<storage, read_write> work: array<quad>;
@group(0) @binding(4) var<storage, read_write> records: array<Record>;

fn load(row: u32, runs: u32) -> quad {
    return work[row * now.quads + runs];
}

fn store(row: u32, runs: u32, value: quad) {
    work[row * now.quads + runs] = value;
}
