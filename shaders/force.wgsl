// The user's force, less the parts that the host has tabulated in f64.
//# include "math.wgsl"

fn force({% for input in force.inputs %}{{ input.name }}: real, {% endfor %}) -> real {
{{ force.body | indent(4, true) }}
}

// The inputs that are the same at every node.
struct ByRun {
    runs: u32,
//# for input in force.inputs if input.kind in ["constant", "signal"]
    {{ input.name }}: quad,
//# endfor
}

fn load_by_run(runs: u32) -> ByRun {
    return ByRun(
        runs,
//# for input in force.inputs
//#   if input.kind == "constant"
        load({{ rows.constants + input.index }}u, runs),
//#   elif input.kind == "signal"
        signals[(({{ input.index }}u * now.slots + now.slot) * {{ force.times }}u + {{ force.time }}u) * now.quads + runs],
//#   endif
//# endfor
    );
}

fn force_at(node: u32, by_run: ByRun, fields: array<quad, 2>) -> quad {
//# for input in force.inputs
//#   if input.kind == "field"
    let {{ input.name }} = fields[{{ input.index }}];
//#   elif input.kind == "profile"
    let {{ input.name }} = load({{ rows.profiles + input.index * rows.nodes }}u + node, by_run.runs);
//#   else
    let {{ input.name }} = by_run.{{ input.name }};
//#   endif
//# endfor
    return quad(
//# for lane in range(4)
        force({% for input in force.inputs %}{{ input.name }}[{{ lane }}], {% endfor %}),
//# endfor
    );
}
