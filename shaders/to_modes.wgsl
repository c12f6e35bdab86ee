// One axis of the force's transform from nodes to modes, with the block multiplies fused into it.
//
// What follows a stage is the next stage's u and v, or after the last one the new state.
//
// Inputs:
//   threads: the size of a workgroup
//   rows: where each table lies in `work`
//   pass: the sizes of this axis's product
//   source, target: the first row of the input, if there is a force, and of the output, if another axis follows
//   own_operand, keeps_own_operand: the operand that this force becomes, and whether a later stage reads it
//   earlier_operands: the others that are read
//   history: the `start` and `length` of the operands that go round in a ring
//   next, prediction: for u and v, the (coefficient, operand) products before and after the state is updated
//   ends_step: whether `next` is added to the state
//   advances_by_stage: whether the stored stage is added instead, since the links have changed it
//   energy_of_links: the row of the links' energy, if there are links
//   modal_rows: the first row of partials of each modal channel
//# from "entry.wgsl" import main
//# include "prelude.wgsl"
//# include "tables.wgsl"
//# include "product.wgsl"
//# include "records.wgsl"

fn coefficient(number: u32, mode: u32, quad: u32) -> Quad {
    return read_coefficients((number * {{ rows.modes }}u + mode) * uniforms.quads + quad);
}

// The first row of an operand. `Program::place_of` does the same.
fn operand_row(operand: u32) -> u32 {
    let age = operand - {{ history.start }}u;
    let in_ring = {{ history.start }}u + (uniforms.done + {{ history.length }}u - age) % {{ history.length }}u;
    return {{ rows.operands }}u + select(in_ring, operand, operand < {{ history.start }}u) * {{ rows.modes }}u;
}

//# macro sum_of(products, state)
{%- for number, operand in products %}
            {{ "+ " if not loop.first }}coefficient({{ number }}u, mode, quad) * {{ state[operand] if operand < 2 else "operand" ~ operand }}
{%- endfor -%}
//# endmacro

{{ main(threads) }} {
    let thread = find_thread(group_number(group, groups), local);
    let part = min(thread.band / {{ pass.part_bands }}u, {{ pass.parts | length - 1 }}u);
    let band = thread.band % {{ pass.part_bands }}u;
//# if source is not none
    // Every thread goes through this, since there may be barriers in it.
    let first = {{ "0u" if pass.folds_input else "part * " ~ pass.rows ~ "u" }};
    multiply(0u, thread, band, Input({{ source }}u, part, first, first + {{ pass.rows - 1 }}u));
//# endif
    if thread.band >= {{ pass.bands }}u {
        return;
    }
    let start = select({{ (pass.parts | last).start }}u, 0u, part == 0u) + band * ROWS;
    let end = min(start + ROWS, select({{ (pass.parts | last).end }}u, {{ pass.parts[0].end }}u, part == 0u));
    for (var offset = 0u; offset < QUADS; offset++) {
        let column = column_at(thread, offset);
        if column.exists {
            finish_column(thread.band, offset, column, start, end);
        }
    }
}

fn finish_column(band: u32, offset: u32, column: Column, start: u32, end: u32) {
    let quad = column.quad;
//# if ends_step
    let live = takes_this_step(quad);
    let unit = load({{ rows.unit }}u, quad);
    // Twice the energy, and the squared norms of u and v.
    var partials = array<Quad, 3>();
    var diverged = vec4(false);
//#   if energy_of_links is not none
    if band == 0u && column.inner == 0u {
        partials[0] = load({{ energy_of_links }}u, quad);
    }
//#   endif
//# endif
    for (var along = start; along < end; along++) {
        let mode = row_of(column, {{ pass.length_out }}u, along);
//# if source is not none
        let operand{{ own_operand }} = sum_of_product0(along - start, offset);
//#   if target is not none
        store({{ target }}u + mode, quad, operand{{ own_operand }});
//#   elif keeps_own_operand
        store(operand_row({{ own_operand }}u) + mode, quad, operand{{ own_operand }});
//#   endif
//# endif
//# for operand in earlier_operands
        let operand{{ operand }} = load(operand_row({{ operand }}u) + mode, quad);
//# endfor
//# for products in next
//#   if products
        let next{{ loop.index0 }} ={{ sum_of(products, ["operand0", "operand1"]) }};
//#     if not ends_step
        store({{ rows.stage + loop.index0 * rows.modes }}u + mode, quad, next{{ loop.index0 }});
//#     endif
//#   endif
//# endfor
//# for field in range(2 if advances_by_stage else 0)
        let next{{ field }} = load({{ rows.stage + field * rows.modes }}u + mode, quad);
//# endfor
//# if ends_step
        // A product with `keep` could be merged into the diagonal, which would undo the increment.
        let keep = coefficient(0u, mode, quad) > Quad();
        let u = select(operand0, select(Quad(), operand0, keep) + next0, live);
        let v = select(operand1, select(Quad(), operand1, keep) + next1, live);
        store({{ rows.operands }}u + mode, quad, u);
        store({{ rows.operands + rows.modes }}u + mode, quad, v);
//#   for products in prediction
//#     if products
        store({{ rows.stage + loop.index0 * rows.modes }}u + mode, quad,{{ sum_of(products, ["u", "v"]) }});
//#     endif
//#   endfor
//#   if modal_rows
        let scaled = array(u * unit, v * unit);
        partials[0] += load({{ rows.stiffness }}u + mode, quad) * scaled[0] * scaled[0] + scaled[1] * scaled[1];
//#     for field in range(modal_rows | length - 1)
        partials[{{ field + 1 }}] += scaled[{{ field }}] * scaled[{{ field }}];
//#     endfor
//#   endif
        diverged |= has_diverged(u, v);
//# endif
    }
//# if ends_step
//#   for row in modal_rows
    store({{ row }}u + row_of(column, {{ pass.bands }}u, band), quad, partials[{{ loop.index0 }}]);
//#   endfor
    mark_diverged(quad, diverged & live);
//# endif
}
