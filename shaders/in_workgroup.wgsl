// Runs spread over a workgroup. Only the input of a transform and the parts of a sample pass through workgroup memory.
//
// Neighbouring invocations are the same member of different runs, so they read the same entry of a matrix.
//
// Inputs:
//   team: how a run's pairs are dealt to its members
//   matrices: to the grid, to the modes and of each derivative, the `first` quad, and the `iterations` of the loop over the input
//   quads_an_iteration: the quads of a matrix that one iteration reads for each pair of the output

// A quad is a 2x2 block by columns, or on a folded axis the diagonals of two blocks.
@group(0) @binding(MATRIX_BINDING) var<storage, read> matrix: array<Quad>;

var<workgroup> exchange: array<Pair, {{ team.own_nodes * team.members * team.runs }}>;
//# for own in matrices
//#   set name = ["to_grid", "to_modes"][loop.index0] if loop.index0 < 2 else "derivative" ~ (loop.index0 - 1)
//#   set input, inputs, output, outputs = ["nodal", team.own_nodes, "modal", 1] if name == "to_modes" else ["modal", 1, "nodal", team.own_nodes]

// The matrix is padded with zeros, so any finite number will do past the input's end.
fn input_{{ name }}(pair: u32) -> Pair {
    return exchange[min(pair, {{ inputs * team.members - 1 }}u) * RUNS + seat];
}

fn multiply_{{ name }}() {
    workgroupBarrier();
//#   for index in range(inputs)
    exchange[({{ index }}u * MEMBERS + member) * RUNS + seat] = {{ input }}[{{ index }}];
//#   endfor
    workgroupBarrier();
//#   for index in range(outputs)
    var sum{{ index }} = Pair();
//#   endfor
    for (var iteration = 0u; iteration < {{ own.iterations }}u; iteration++) {
//#   for k in range(quads_an_iteration)
        {
            let k = iteration * {{ quads_an_iteration }}u + {{ k }}u;
//#     if team.folded
            let b = Quad(input_{{ name }}(2u * k), input_{{ name }}(2u * k + 1u));
//#     else
            let b = input_{{ name }}(k).xxyy;
//#     endif
//#     for index in range(outputs)
            let a{{ index }} = matrix[{{ own.first }}u + (k * {{ outputs }}u + {{ index }}u) * MEMBERS + member];
            sum{{ index }} = sum{{ index }} + a{{ index }}.xy * b.xy + a{{ index }}.zw * b.zw;
//#     endfor
        }
//#   endfor
    }
//#   for index in range(outputs)
    {{ output }}[{{ index }}] = sum{{ index }};
//#   endfor
}
//# endfor

const GROUPS = {{ team.groups }}u;

// The members' parts are joined in groups, and then the groups, always in the same order.
fn join_in_groups(value: real, is_sum: bool) {
    workgroupBarrier();
    exchange[member * RUNS + seat] = Pair(value);
    workgroupBarrier();
    if member < GROUPS {
        var joined = value;
        for (var other = member + GROUPS; other < MEMBERS; other += GROUPS) {
            joined = join(joined, exchange[other * RUNS + seat].x, is_sum);
        }
        exchange[member * RUNS + seat] = Pair(joined);
    }
    workgroupBarrier();
}

fn join_the_groups(is_sum: bool) -> real {
    var joined = exchange[seat].x;
    for (var other = 1u; other < GROUPS; other++) {
        joined = join(joined, exchange[other * RUNS + seat].x, is_sum);
    }
    return joined;
}

// The sum over a run's members, which all of them receive.
fn total(value: real) -> real {
    join_in_groups(value, true);
    return join_the_groups(true);
}

fn record(row: u32, value: real, is_sum: bool) {
    join_in_groups(value, is_sum);
    if is_real && member == 0u {
        samples[index_of(row)] = join_the_groups(is_sum);
    }
}
