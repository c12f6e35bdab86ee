// One axis of the transform from modes to nodes, with the force and the observed series fused into it.
//
// On a folded axis a thread makes the even and the odd product. Their sum is the field at a node
// and their difference the field at its mirror image.
//
// Inputs:
//   threads: the size of a workgroup
//   rows: where each table lies in `work`
//   pass: the sizes of this axis's product
//   fields: those to transform, each with its `index`, its `source` row and any `target` row
//   force: whether the force is evaluated
//   series: those to observe, each with its `index`, its `join` and its first `row` of partials
//   formulas: as in formulas.wgsl
//# from "entry.wgsl" import main
//# include "prelude.wgsl"
//# include "tables.wgsl"
//# include "product.wgsl"
//# include "join.wgsl"
//# if formulas
//#   include "formulas_in_quads.wgsl"
//# endif

const PARTS = {{ pass.parts | length }}u;
const LENGTH = {{ pass.length_out }}u;

{{ main(threads) }} {
    let thread = find_thread(group_number(group, groups), local);
//# if fields
    // Every thread goes through this, since there may be barriers in it.
    for (var product = 0u; product < {{ fields | length }}u * PARTS; product++) {
        let table = select({{ (fields | last).source }}u, {{ fields[0].source }}u, product < PARTS);
        let part = product % PARTS;
        let first = select({{ (pass.parts | last).start }}u, 0u, part == 0u);
        multiply(product, thread, thread.band % {{ pass.part_bands }}u, Input(table, part, first, {{ pass.length_in - 1 }}u));
    }
//# endif
    if thread.band >= {{ pass.bands }}u {
        return;
    }
    for (var offset = 0u; offset < QUADS; offset++) {
        let column = column_at(thread, offset);
        if column.exists {
            finish_column(thread.band, offset, column);
        }
    }
}

fn finish_column(band: u32, offset: u32, column: Column) {
//# for it in formulas
    let {{ it.name }}_by_run = load_{{ it.name }}_inputs(column.quad);
//# endfor
//# for it in series
    var partial{{ it.index }} = Quad({{ "-LARGEST" if it.join == "max" else 0.0 }});
//# endfor
    for (var row = 0u; row < ROWS && band * ROWS + row < {{ pass.rows }}u; row++) {
        let along = band * ROWS + row;
        let near_node = row_of(column, LENGTH, along);
        let far_node = row_of(column, LENGTH, LENGTH - 1u - along);
        var near = array<Quad, 2>();
        var far = array<Quad, 2>();
//# for field in fields
        {
            let even = sum_of_product{{ loop.index0 * pass.parts | length }}(row, offset);
            let odd = {% if pass.folded %}sum_of_product{{ loop.index0 * 2 + 1 }}(row, offset){% else %}Quad(){% endif %};
            near[{{ field.index }}] = even + odd;
            far[{{ field.index }}] = even - odd;
        }
//#   if field.target is not none
        store({{ field.target }}u + near_node, column.quad, near[{{ field.index }}]);
//#     if pass.folded
        store({{ field.target }}u + far_node, column.quad, far[{{ field.index }}]);
//#     endif
//#   endif
//# endfor
//# for it in series
//#   set own = "partial" ~ it.index
//#   set name = "series" ~ it.index
//#   if it.is_peak
        {{ own }} = max({{ own }}, max(abs(near[0]), abs(far[0])));
//#   else
        {{ own }} = join_{{ it.join }}({{ own }}, {{ name }}_at(near_node, {{ name }}_by_run, near));
//#     if pass.folded
        {{ own }} = select({{ own }}, join_{{ it.join }}({{ own }}, {{ name }}_at(far_node, {{ name }}_by_run, far)), far_node != near_node);
//#     endif
//#   endif
//# endfor
//# if force
        let near_force = force_at(near_node, force_by_run, near);
//#   if pass.folded
        // Stored folded, as the transform back takes it.
        let far_force = force_at(far_node, force_by_run, far);
        store({{ rows.force }}u + row_of(column, {{ 2 * pass.rows }}u, along), column.quad, near_force + far_force);
        store({{ rows.force }}u + row_of(column, {{ 2 * pass.rows }}u, {{ pass.rows }}u + along), column.quad, near_force - far_force);
//#   else
        store({{ rows.force }}u + near_node, column.quad, near_force);
//#   endif
//# endif
    }
//# for it in series
    store({{ it.row }}u + row_of(column, {{ pass.bands }}u, band), column.quad, partial{{ it.index }});
//# endfor
}
