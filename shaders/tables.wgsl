// What the stepping shaders share. src/backend/gpu/layout.rs says which rows are which.
//
// Inputs:
//   double: whether `real` is f64
//   half: whether the operands of the transforms are f16
//   tile: the part of a product that a thread and a workgroup take
//   rows: where each table lies
//   image_width: the texels in a row of an image

@group(0) @binding(TIME_FACTORS_BINDING) var<storage, read> time_factors: array<Quad>;

// Arrays of quads, as images or as buffers; src/backend/gpu/table.rs says why.
//# for name, access in [["matrix", "read"], ["coefficients", "read"], ["work", "read_write"]]
//#   if tile.images
@group(0) @binding({{ name | upper }}_BINDING) var {{ name }}: texture_storage_2d<rgba32uint, {{ access }}>;
//#   else
@group(0) @binding({{ name | upper }}_BINDING) var<storage, {{ access }}> {{ name }}: array<{{ "vec4<f16>" if half and name == "matrix" else "Quad" }}>;
//#   endif

fn read_{{ name }}(index: u32) -> Quad {
//#   if not tile.images
    return Quad({{ name }}[index]);
//#   elif double
    let low = vec4<u64>(textureLoad({{ name }}, texel(2u * index)));
    let high = vec4<u64>(textureLoad({{ name }}, texel(2u * index + 1u)));
    return bitcast<Quad>(vec4(low.xz, high.xz) | (vec4(low.yw, high.yw) << vec4(32u)));
//#   else
    return bitcast<Quad>(textureLoad({{ name }}, texel(index)));
//#   endif
}

//# endfor
fn signal_number(index: u32) -> real {
    return time_factors[index / 4u][index % 4u];
}

fn time_factor_in_quads(index: u32, time: u32, times: u32, quad: u32) -> Quad {
    return time_factors[{{ rows.signal_numbers // 4 }}u + ((index * uniforms.slots + uniforms.slot) * times + time) * uniforms.quads + quad];
}

fn texel(index: u32) -> vec2<u32> {
    return vec2(index % {{ image_width }}u, index / {{ image_width }}u);
}

fn load(row: u32, quad: u32) -> Quad {
    return read_work(row * uniforms.quads + quad);
}

fn store(row: u32, quad: u32, value: Quad) {
    let index = row * uniforms.quads + quad;
//# if not tile.images
    work[index] = value;
//# elif double
    let bits = bitcast<vec4<u64>>(value);
    textureStore(work, texel(2u * index), vec4<u32>(bits.xxyy >> vec4(0u, 32u, 0u, 32u)));
    textureStore(work, texel(2u * index + 1u), vec4<u32>(bits.zzww >> vec4(0u, 32u, 0u, 32u)));
//# else
    textureStore(work, texel(index), bitcast<vec4<u32>>(value));
//# endif
}
