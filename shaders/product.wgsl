// A tiled product of one axis's matrix with all lines of all runs.
//
// The input is an array [outer, depth, inner] of rows. A column of the product is one quad of runs
// on one line, that is at one (outer, inner). A thread owns ROWS rows of QUADS columns.
// The two families of tile differ only in how a thread gets its operands.
//
// Inputs:
//   threads: the size of a workgroup
//   pass: the sizes of this axis's product
//   tile: the part of a product that a thread and a workgroup take
//   half: whether the operands of the transforms are f16
//   products: how many a thread makes

const ROWS = {{ tile.rows }}u;
const QUADS = {{ tile.quads }}u;
const INNER = {{ pass.inner }}u;
const LINES = {{ pass.outer * pass.inner }}u;

alias operand = {{ "vec4<f16>" if half else "Quad" }};

struct Column {
    outer: u32,
    inner: u32,
    quad: u32,
    exists: bool,
}

struct Thread {
    // Which ROWS rows of the stacked parts of the matrix, and which QUADS columns.
    band: u32,
    first_column: u32,
    // The thread's index in its workgroup.
    local: u32,
}

// ROWS * QUADS sums for each product that a thread makes. Only constants index them: a variable index
// sends them to memory on hardware, and takes lavapipe seconds to compile.
var<private> sums: array<Quad, {{ products * tile.rows * tile.quads }}>;

//# for product in range(products)
fn sum_of_product{{ product }}(row: u32, column: u32) -> Quad {
    var sum = Quad();
//#   for slot in range(tile.rows * tile.quads)
    sum = select(sum, sums[{{ product * tile.rows * tile.quads + slot }}], row * QUADS + column == {{ slot }}u);
//#   endfor
    return sum;
}

//# endfor
// An offset past the last column gives the last column again, so that loads need no guard.
fn column_at(thread: Thread, offset: u32) -> Column {
    let number = min(thread.first_column + offset, LINES * uniforms.live - 1u);
    let line = {{ "number / uniforms.live" if pass.outer * pass.inner > 1 else "0u" }};
    return Column(line / INNER, line % INNER, number - line * uniforms.live, number == thread.first_column + offset);
}

// The row of entry `along` of a column, in an array whose axis has `length` entries.
fn row_of(column: Column, length: u32, along: u32) -> u32 {
    return (column.outer * length + along) * INNER + column.inner;
}

// Where the input of one product lies.
struct Input {
    table: u32,
    part: u32,
    first: u32,
    last: u32,
}

// The matrix is padded with zeros, so any finite number will do past the input's end.
fn input_at(input: Input, column: Column, k: u32) -> Quad {
    let along = min(input.first + k, input.last);
    let near = load(input.table + row_of(column, {{ pass.length_in }}u, along), column.quad);
//# if pass.folds_input
    let far = load(input.table + row_of(column, {{ pass.length_in }}u, {{ pass.length_in - 1 }}u - along), column.quad);
    return near + select(far, -far, input.part == 1u);
//# else
    return near;
//# endif
}

// Four rows of the matrix at depth k.
fn matrix_at(input: Input, k: u32, rows: u32) -> operand {
    return operand(read_matrix((input.part * {{ pass.depth }}u + k) * {{ pass.part_bands * tile.rows // 4 }}u + rows));
}

//# if tile.group
// Workgroup memory, for hardware: threads fetch each operand once between them, side by side.
const ACROSS = {{ tile.group[0] }}u;
const DOWN = {{ tile.group[1] }}u;
const GROUP_COLUMNS = ACROSS * QUADS;
const GROUP_ROW_QUADS = DOWN * ROWS / 4u;

var<workgroup> shared_input: array<operand, {{ tile.depth }}u * GROUP_COLUMNS>;
var<workgroup> shared_matrix: array<operand, {{ tile.depth }}u * GROUP_ROW_QUADS>;

fn find_thread(group: u32, local: u32) -> Thread {
    let across = (LINES * uniforms.live + GROUP_COLUMNS - 1u) / GROUP_COLUMNS;
    return Thread(group / across * DOWN + local / ACROSS, (group % across * ACROSS + local % ACROSS) * QUADS, local);
}
//# else
// Registers alone, for software adapters, where a barrier or a load costs many multiplications.
fn find_thread(group: u32, local: u32) -> Thread {
    let across = (LINES * uniforms.live + QUADS - 1u) / QUADS;
    let number = group * {{ threads }}u + local;
    return Thread(number / across, number % across * QUADS, local);
}
//# endif

//# if half
//#   include "half.wgsl"
//# endif

// Sets the sums of `product` to rows `band` of the input's part of the matrix, times the input.
fn multiply(product: u32, thread: Thread, band: u32, input: Input) {
//# for j in range(tile.quads)
    let column{{ j }} = column_at(thread, {{ j }}u);
//#   if half
    let scale{{ j }} = scale_of(thread, input, column{{ j }});
//#   endif
//#   for i in range(tile.rows)
    var sum{{ i }}_{{ j }} = Quad();
//#   endfor
//# endfor
    for (var first = 0u; first < {{ pass.depth }}u; first += {{ tile.depth }}u) {
//# if tile.group
        let across = thread.local % ACROSS;
        let down = thread.local / ACROSS;
        workgroupBarrier();
//#   for start in range(0, tile.depth, tile.group[1])
        if {{ "true" if start + tile.group[1] <= tile.depth else "down < " ~ (tile.depth - start) ~ "u" }} {
            let k = {{ start }}u + down;
//#     for j in range(tile.quads)
            shared_input[k * GROUP_COLUMNS + {{ j }}u * ACROSS + across] =
                operand(input_at(input, column{{ j }}, first + k){{ " * scale" ~ j if half }});
//#     endfor
        }
//#   endfor
//#   set slots = tile.depth * tile.group[1] * tile.rows // 4
//#   for start in range(0, slots, threads)
        if {{ "true" if start + threads <= slots else "thread.local < " ~ (slots - start) ~ "u" }} {
            let slot = {{ start }}u + thread.local;
            let rows = (band - down) * (ROWS / 4u) + slot % GROUP_ROW_QUADS;
            shared_matrix[slot] = matrix_at(input, first + slot / GROUP_ROW_QUADS, rows);
        }
//#   endfor
        workgroupBarrier();
//# endif
        // A card multiplies each term as it is loaded, which saves registers. Lavapipe is faster with all loads first.
//# for k in range(tile.depth)
//#   for j in range(tile.quads)
//#     if tile.group
        let b{{ k }}_{{ j }} = Quad(shared_input[{{ k }}u * GROUP_COLUMNS + {{ j }}u * ACROSS + across]);
//#     else
        let b{{ k }}_{{ j }} = Quad(operand(input_at(input, column{{ j }}, first + {{ k }}u){{ " * scale" ~ j if half }}));
//#     endif
//#   endfor
//#   for i in range(tile.rows // 4)
//#     if tile.group
        let a{{ k }}_{{ i }} = Quad(shared_matrix[{{ k }}u * GROUP_ROW_QUADS + down * (ROWS / 4u) + {{ i }}u]);
//#     else
        let a{{ k }}_{{ i }} = Quad(matrix_at(input, first + {{ k }}u, band * (ROWS / 4u) + {{ i }}u));
//#     endif
//#   endfor
//#   for i in range(tile.rows)
//#     for j in range(tile.quads)
//#       for term in ([k] if tile.group else range(tile.depth if k == tile.depth - 1 else 0))
        sum{{ i }}_{{ j }} += a{{ term }}_{{ i // 4 }}[{{ i % 4 }}] * b{{ term }}_{{ j }};
//#       endfor
//#     endfor
//#   endfor
//# endfor
    }
//# for product in range(products)
    if {{ "true" if products == 1 else "product == " ~ product ~ "u" }} {
//#   for i in range(tile.rows)
//#     for j in range(tile.quads)
        sums[{{ (product * tile.rows + i) * tile.quads + j }}] = sum{{ i }}_{{ j }}{% if half %} * real({{ pass.unit }}) / scale{{ j }}{% endif %};
//#     endfor
//#   endfor
    }
//# endfor
}
