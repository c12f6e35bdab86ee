// Copies a frame into its slot: the energy, and then the rows of the fields that the host has picked.
//
// Inputs:
//   threads: the size of a workgroup
//   rows: where each table lies in `work`
//   slot_rows: the rows of one frame
//# from "entry.wgsl" import main
//# include "prelude.wgsl"
//# include "tables.wgsl"

@group(0) @binding(PICKS_BINDING) var<storage, read> picks: array<u32>;
@group(0) @binding(FRAMES_BINDING) var<storage, read_write> frames: array<Quad>;
@group(0) @binding(SAMPLES_BINDING) var<storage, read_write> samples: array<Quad>;

{{ main(threads) }} {
    let thread = group_number(group, groups) * {{ threads }}u + local;
    let row = thread / uniforms.live;
    let quad = thread % uniforms.live;
    if row >= {{ slot_rows }}u {
        return;
    }
    var value = Quad();
    if row > 0u {
        value = load({{ rows.fields }}u + picks[row - 1u], quad);
    } else {
        value = samples[(uniforms.sample + uniforms.steps) * {{ rows.channels }}u * uniforms.quads + quad];
    }
    frames[(uniforms.frame * {{ slot_rows }}u + row) * uniforms.quads + quad] = value;
}
