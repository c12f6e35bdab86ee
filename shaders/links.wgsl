// The frame of the links' step for one run. The step itself is recorded from src/links.
//
// Inputs:
//   links: their `count`, the `laws` of those that have a formula, the `arrays` of working memory and the recorded `step`
//   rows: where each table lies in `work`
//# from "uniform.wgsl" import value_of

//# for name in links.arrays
var<private> {{ name }}: array<real, {{ links.count }}>;
//# endfor

fn link_table(row: u32) -> real {
    return work[index_of({{ rows.link_table }}u + row)];
}

fn unit_of_run() -> real {
    return work[index_of({{ rows.unit }}u)];
}

// `bits` has one bit for each link.
fn is_among(link: u32, bits: vec4<u32>) -> bool {
    return ((bits[link / 32u] >> (link % 32u)) & 1u) == 1u;
}

//# for name in ["mean_of_formula", "value_of_formula"]
//#   set which = loop.index0
fn {{ name }}(link: u32, fields: vec3<real>, time: u32) -> real {
//#   for link, functions in links.laws
    if link == {{ link }}u {
        return {{ value_of(functions[which], "time") }};
    }
//#   endfor
    return 0.0;
}

//# endfor
// `middle` and `end` are the indices of the time factors at those times of the step.
fn step_links(middle: u32, end: u32) {
{{ links.step | indent(4, true) }}
}

// Lavapipe silently cuts every loop short once an invocation has taken too many iterations. The step is then wrong, so
// this makes the run diverge.
fn check_loops_of_links() {
    var iterations = 0u;
    for (var left = uniforms.quads + 1u; left > 0u; left >>= 1u) {
        iterations++;
    }
    if iterations < 2u {
//# for index in links.outputs
        set_scalar({{ index }}u, not_a_number());
//# endfor
    }
}
