// The user's formulas at a node of four runs.
//
// Inputs:
//   formulas: as in formulas.wgsl
//   times, time: how many times a step has time factors, and which of them this is
//# include "formulas.wgsl"
//# for it in formulas

// The inputs that are the same at every node.
struct {{ it.name }}_inputs {
    quad: u32,
//#   for input in it.inputs if input.kind in ["constant", "scalar", "time_factor"]
    {{ input.name }}: Quad,
//#   endfor
}

fn load_{{ it.name }}_inputs(quad: u32) -> {{ it.name }}_inputs {
    return {{ it.name }}_inputs(
        quad,
//#   for input in it.inputs
//#     if input.kind in ["constant", "scalar"]
        load({{ input.row }}u, quad),
//#     elif input.kind == "time_factor"
        time_factor_in_quads({{ input.index }}u, {{ time }}u, {{ times }}u, quad),
//#     endif
//#   endfor
    );
}

fn {{ it.name }}_at(node: u32, by_run: {{ it.name }}_inputs, fields: array<Quad, 2>) -> Quad {
//#   for input in it.inputs
//#     if input.kind == "field"
    let {{ input.name }} = fields[{{ input.index }}];
//#     elif input.kind in ["spatial_shape", "stored_field"]
    let {{ input.name }} = load({{ input.row }}u + node, by_run.quad);
//#     else
    let {{ input.name }} = by_run.{{ input.name }};
//#     endif
//#   endfor
    return Quad(
//#   for lane in range(4)
        {{ it.name }}({% for input in it.inputs %}{{ input.name }}[{{ lane }}], {% endfor %}),
//#   endfor
    );
}
//# endfor
