// Short sums over the modes, formulas in them, and the links, with a thread for each run.
//
// Inputs:
//   threads: the size of a workgroup
//   rows: where each table lies in `work`
//   tasks: what to do, in order
//   functions: the problem's formulas, by their numbers
//   links: as in links.wgsl, if one of the tasks is their step
//# from "entry.wgsl" import main
//# include "prelude.wgsl"
//# include "lanes.wgsl"
//# include "records.wgsl"
//# include "formulas.wgsl"
//# from "uniform.wgsl" import value_of, first_row

//# if links
//#   include "links.wgsl"
//# endif

{{ main(threads) }} {
    lane = group_number(group, groups) * {{ threads }}u + local;
    if lane >= 4u * uniforms.live {
        return;
    }
    var sum: real;
//# for task in tasks
//#   set it = task.of.of if task.kind == "op" else task.of
//#   set kind = task.of.kind if task.kind == "op" else task.kind
//#   if kind == "sum"
    sum = 0.0;
    for (var mode = 0u; mode < {{ rows.modes }}u; mode++) {
        sum += work[index_of({{ rows.modal_tables + it.table * rows.modes }}u + mode)]{% for modal in it.of %} * work[index_of({{ first_row(modal, rows.stage, rows.modes) }} + mode)]{% endfor %};
    }
    set_scalar({{ it.scalar }}u, sum);
//#   elif kind == "total"
    sum = 0.0;
    for (var part = 0u; part < {{ it.count }}u; part++) {
        sum += work[index_of({{ it.row }}u + part)];
    }
    set_scalar({{ it.scalar }}u, sum);
//#   elif kind == "compute"
    set_scalar({{ it.scalar }}u, {{ value_of(functions[it.formula], it.time ~ "u") }});
//#   elif kind == "sample"
    samples[index_of(uniforms.sample * {{ rows.channels }}u + {{ it.row }}u)] = scalar({{ it.scalar }}u);
//#   elif kind == "links"
    if uniforms.done < records[lane].steps {
        step_links({{ it.middle }}u, {{ it.end }}u);
        check_loops_of_links();
    }
//#   else
    {{ unknown(kind) }}
//#   endif
//# endfor
}
