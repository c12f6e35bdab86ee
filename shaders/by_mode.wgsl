// Scales tables, with a thread for each mode of each run, or leaves the parts of a long sum over the modes.
//
// Inputs:
//   threads: the size of a workgroup
//   rows: where each table lies in `work`
//   op: the operation
//# from "entry.wgsl" import main
//# include "prelude.wgsl"
//# include "lanes.wgsl"
//# from "uniform.wgsl" import value, first_row

fn table(index: u32, mode: u32) -> real {
    return work[index_of({{ rows.modal_tables }}u + index * {{ rows.modes }}u + mode)];
}

{{ main(threads) }} {
    let thread = group_number(group, groups) * {{ threads }}u + local;
    let row = thread / (4u * uniforms.live);
    lane = thread % (4u * uniforms.live);
    if row >= {{ rows.modes if op.kind == "scale" else rows.sum_partials.count }}u {
        return;
    }
//# if op.kind == "scale"
    let own = index_of({{ first_row(op.of.target, rows.stage, rows.modes) }} + row);
    var sum = {{ "work[own]" if op.of.adds else "real(0.0)" }};
//#   for term in op.of.terms
    sum += {{ value(term.factor, op.of.time ~ "u") }} * table({{ term.table }}u, row){% if term.modal %} * work[index_of({{ first_row(term.modal, rows.stage, rows.modes) }} + row)]{% endif %};
//#   endfor
    work[own] = sum;
//# elif op.kind == "sum"
    var sum = real(0.0);
    for (var mode = row; mode < {{ rows.modes }}u; mode += {{ rows.sum_partials.count }}u) {
        sum += table({{ op.of.table }}u, mode){% for modal in op.of.of %} * work[index_of({{ first_row(modal, rows.stage, rows.modes) }} + mode)]{% endfor %};
    }
    work[index_of({{ rows.sum_partials.row }}u + row)] = sum;
//# else
    {{ unknown(op.kind) }}
//# endif
}
