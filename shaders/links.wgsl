// The links' step for one run. src/backend/cpu/links does the same, and has the reasons.
//
// Inputs:
//   links: their `count`, the `nonlinear` ones, the `laws` of those that have a formula, and the `constants` of src/links
//   rows: where each table lies in `work`
//# from "uniform.wgsl" import value_of
//# set all = range(links.count)
// A loop over few links is unrolled. Every index is then a constant, which keeps the arrays in registers.
//# macro for_each(function, some, count)
//#   if links.is_unrolled
//#     for link in some
    {{ function }}({{ link }}u);
//#     endfor
//#   else
    for (var link = 0u; link < LINKS; link++) {
        {% if some | length < count %}if !is_linear(link) { {{ function }}(link); }{% else %}{{ function }}(link);{% endif %}
    }
//#   endif
//# endmacro

const LINKS = {{ links.count }}u;
{{ links.constants }}
//# for name in ["free", "speeds", "own_speeds", "forces", "frictions", "slopes", "loose_speeds", "end_speeds", "solution"]
var<private> {{ name }}: array<real, LINKS>;
//# endfor
// The indices of the time factors at the middle of the step and at its end.
var<private> link_times: vec2<u32>;
var<private> relaxation: real;
var<private> share_of_speed: real;
// The largest change in a Gauss-Seidel pass, and what it is relative to.
var<private> change: real;
var<private> scale: real;
var<private> link_energy: real;

fn shared_row(row: u32) -> real {
    return work[index_of({{ rows.link_table }}u + row)];
}

fn own_row(link: u32, row: u32) -> real {
    return shared_row(SHARED_ROWS + link * OWN_ROWS + row);
}

fn pair_row(matrix: u32, row: u32, column: u32) -> real {
    return shared_row(SHARED_ROWS + LINKS * OWN_ROWS + (matrix * LINKS + row) * LINKS + column);
}

fn state(link: u32, slot: u32) -> real {
    return scalar(link * SLOTS + slot);
}

fn update(link: u32, slot: u32, value: real) {
    set_scalar(link * SLOTS + slot, value);
}

fn is_linear(link: u32) -> bool {
//# if links.is_unrolled
    return {% for link in links.nonlinear %}link != {{ link }}u && {% endfor %}true;
//# else
    return own_row(link, IS_LINEAR) > 0.0;
//# endif
}

//# for name in ["mean_of_formula", "value_of_formula"]
//#   set which = loop.index0
fn {{ name }}(link: u32, fields: vec3<real>) -> real {
//#   for link, functions in links.laws
    if link == {{ link }}u {
        return {{ value_of(functions[which], "link_times[" ~ which ~ "]") }};
    }
//#   endfor
    return 0.0;
}

//# endfor
fn residual_deflection(link: u32) -> real {
    return real(0.0){% for other in all if links.has_flexibility %} + pair_row(FLEXIBILITY, link, {{ other }}u) * state({{ other }}u, RESIDUAL_FORCE){% endfor %};
}

fn of_ground(link: u32) -> vec2<real> {
    let start = state(link, GROUND_START);
    let middle = state(link, GROUND_MIDDLE);
    return shared_row(STEP_LENGTH) / 6.0 * vec2(start + 4.0 * middle + state(link, GROUND_END), start + 2.0 * middle);
}

fn start_free(link: u32) {
    let way = state(link, FREE_STROKE) + (1.0 + shared_row(EXTRAPOLATION)) * residual_deflection(link);
    free[link] = way / shared_row(STEP_LENGTH) - state(link, MASS_SPEED) + of_ground(link).y;
    forces[link] = select(state(link, MEAN_FORCE), own_row(link, STIFFNESS) * state(link, STRETCH), is_linear(link));
}

fn start_speed(link: u32) {
    var sums = vec2<real>();
//# for other in all
    sums += vec2(pair_row(A, link, {{ other }}u) * free[{{ other }}], pair_row(H, link, {{ other }}u) * forces[{{ other }}]);
//# endfor
    speeds[link] = sums.x - sums.y;
}

fn reversal_friction(link: u32) -> real {
    let speed = state(link, SPEED);
    let gain = state(link, GAIN);
    let slows = (speed > 0.0 && gain < 0.0) || (speed < 0.0 && gain > 0.0);
    return own_row(link, FRICTION) * (1.0 - 2.0 * select(real(0.0), min(real(1.0), abs(speed / gain)), slows));
}

// Solves `speed + g*force(speed) = aim`, and returns the uncertainty in the speed from rounding in the link's formula.
fn resolve(link: u32, aim: real, g: real) -> real {
    let h = shared_row(STEP_LENGTH);
    let k = own_row(link, STIFFNESS);
    let c = own_row(link, DAMPING);
    let exponent = own_row(link, EXPONENT);
    let stroke = state(link, STROKE);
    let tolerance = select(real(CORNERS_TOLERANCE), real(SMOOTH_TOLERANCE), own_row(link, IS_SMOOTH) > 0.0);

    let at_rest = mean_of_formula(link, vec3(stroke, 0.0, 0.0));
    let rest_force = k * state(link, STRETCH) + at_rest;
    let excess = aim - g * rest_force;
    let side = select(real(1.0), real(-1.0), excess < 0.0);
    let bound = select(own_row(link, FRICTION), max(reversal_friction(link), real(0.0)), side * state(link, SPEED) < 0.0);
    let size = abs(excess) - g * bound;
    let room = own_row(link, YIELD_DISPLACEMENT) - side * state(link, STRETCH);
    let smallest = max(SPEED_EPSILONS * EPSILON * size, real(MIN_SPEED));

    var open = size > 0.0 && !is_nan(size);
    frictions[link] = select(excess / g, side * bound, open);
    var y = select(size, side * speeds[link], side * speeds[link] > 0.0 && side * speeds[link] < size);
    var low = real(0.0);
    var high = LARGEST;
    var speed = real(0.0);
    var extra = real(0.0);
    var slope = real(0.0);
    var rounding = real(0.0);
    var latest = vec2<real>();
    var secant = real(0.0);
    for (var iteration = 0u; open && iteration < MAX_ITERATIONS; iteration++) {
        let way = h * y;
        let elastic = min(way, room);
        let part = select(real(1.0), elastic / way, elastic < way);
        let drag = c * {{ "real_pow(y, exponent)" if links.has_power else "y" }};
        var more = k * elastic * (1.0 - 0.5 * part) + drag;
        var rise = 0.5 * k * way * part * part + exponent * drag;
//# if links.laws
        let mean = mean_of_formula(link, vec3(stroke, side * y, side * way));
        let written = side * (mean - at_rest);
        secant = select(secant, (written - latest.y) / (y - latest.x), y != latest.x);
        latest = vec2(y, written);
        more += written;
        rise += secant * y;
        rounding = EPSILON * g * (VALUE_EPSILONS * abs(mean) + STROKE_EPSILONS * min(abs(secant * stroke / h), MAX_CANCELLATION * abs(mean)));
//# endif
        let sum = y + g * more;
        let growth = max(y + g * rise, 0.5 * y);
        let newton = (size - sum) / growth;
        low = select(low, y, sum < size);
        high = select(y, high, sum < size);
        let misses = abs(size - sum) > tolerance * size + rounding && !is_nan(sum);
        speed = select(y + y * newton, y, misses);
        extra = select(more + rise * newton, (size - y) / g, misses);
        slope = rise / y;
        open = misses && high - low > BRACKET_EPSILONS * EPSILON * high && high > smallest;

        var next = y + y * newton;
//# if links.has_power
        if open && abs(newton) > FAR_STEP && sum > 0.0 {
            next = max(y * real_pow(size / sum, sum / growth), 0.5 * smallest);
        }
//# endif
        let middle = select(select(real_sqrt(low) * real_sqrt(high), 0.25 * high, low == 0.0), y + y, high == LARGEST);
        y = select(middle, next, (iteration < PURE_NEWTON || iteration % 2u == 0u) && low < next && next < high);
    }
    own_speeds[link] = side * speed;
    forces[link] = select(rest_force + frictions[link] + side * extra, not_a_number(), open);
    slopes[link] = slope;
    return rounding;
}

fn relax(link: u32) {
    let own = pair_row(H, link, link);
    let old = forces[link];
    let noise = resolve(link, speeds[link] + own / relaxation * old, own / relaxation);
    let more = forces[link] - old;
//# for other in all
    speeds[{{ other }}] -= pair_row(H, {{ other }}u, link) * more;
//# endfor
    change = max(change, select(own * abs(more) - 2.0 * noise, real(0.0), is_nan(more)));
    scale = max(scale, share_of_speed * abs(own_speeds[link]) + own * abs(forces[link]));
}

//# if links.nonlinear | length > 1
//#   include "links_together.wgsl"
//# endif

fn solve_if_linear(link: u32) {
    if is_linear(link) {
        slopes[link] = own_row(link, DAMPING) + 0.5 * shared_row(STEP_LENGTH) * own_row(link, STIFFNESS);
        forces[link] += slopes[link] * speeds[link];
        own_speeds[link] = speeds[link];
        frictions[link] = 0.0;
    }
}

fn end_speed(link: u32) {
    let resisted = real(0.0){% for other in all %} + pair_row(BY_FORCE, link, {{ other }}u) * forces[{{ other }}]{% endfor %};
    end_speeds[link] = state(link, SPEED) + (state(link, FREE_SPEED) + of_ground(link).x - resisted);
    loose_speeds[link] = end_speeds[link];
    solution[link] = 0.0;
}

fn reserve(link: u32, side: real, spent: real) -> real {
    let bound = select(own_row(link, FRICTION), reversal_friction(link), side * state(link, SPEED) < 0.0);
    return max(shared_row(STEP_LENGTH) * (bound - side * frictions[link]) - side * spent, real(0.0));
}

fn dashpot(link: u32, speed: real) -> real {
    return own_row(link, DAMPING){{ " * real_pow(max(abs(speed), real(MIN_DASHPOT_SPEED)), own_row(link, EXPONENT) - 1.0)" if links.has_power }};
}

fn give_impulse(link: u32) {
    let before = end_speeds[link];
    let inertia = own_row(link, INERTIA);
    let stiffness = min(max(own_row(link, MOBILITY) * dashpot(link, before), real(0.0)), real(MAX_STIFFNESS));
    let excess = max(abs(before) - ALTERNATING * abs(own_speeds[link]), real(0.0));
    let side = select(real(1.0), real(-1.0), before < 0.0);
    let unused = select(real(0.0), reserve(link, side, solution[link]), own_row(link, FRICTION) > 0.0);
    let impulse = side * min(inertia * excess * (stiffness * stiffness / (1.0 + stiffness * stiffness)) + unused, inertia * abs(before));
//# for other in all
    end_speeds[{{ other }}] -= pair_row(BY_IMPULSE, {{ other }}u, link) * impulse;
//# endfor
    solution[link] += impulse;
}

fn book_impulse(link: u32) {
    let h = shared_row(STEP_LENGTH);
    let impulse = solution[link];
    let share = select(real(0.5), real(0.0), own_speeds[link] == 0.0 && state(link, MEAN_SPEED) == 0.0);
    update(link, WORK, forces[link] * h * own_speeds[link] + share * impulse * (loose_speeds[link] + end_speeds[link]));
    update(link, IMPULSE, -shared_row(DENSITY) * impulse);
    update(link, MASS_SPEED, state(link, MASS_SPEED) + (own_row(link, INVERSE_MASS) * (h * forces[link] + impulse) - of_ground(link).x));
}

fn finish_link(link: u32) {
    let mean = own_speeds[link];
    let force = forces[link];
    let stroke = state(link, STROKE) + shared_row(STEP_LENGTH) * mean;
    let stretch = clamp(state(link, STRETCH) + shared_row(STEP_LENGTH) * mean, -own_row(link, YIELD_DISPLACEMENT), own_row(link, YIELD_DISPLACEMENT));
//# if links.has_flexibility
    let speed = mean;
    let at_end = force;
    update(link, RESIDUAL_FORCE, force + shared_row(EXTRAPOLATION) * (force - state(link, RESIDUAL_FORCE)));
//# else
    let speed = end_speeds[link];
    let before = state(link, SPEED);
    let law = own_row(link, STIFFNESS) * stretch + dashpot(link, speed) * speed + value_of_formula(link, vec3(stroke, speed, 0.0)) + frictions[link];
    let stiffness = min(abs(own_row(link, MOBILITY) * slopes[link]), real(1e18));
    let at_end = force + (law - force) / (1.0 + stiffness * stiffness);
    let side = select(real(1.0), real(-1.0), before < 0.0);
    update(link, GAIN, select(real(0.0), speed - before, side * mean > 0.0 && side * speed > 0.0));
//# endif
    update(link, STROKE, stroke);
    update(link, STRETCH, stretch);
    update(link, SPEED, speed);
    update(link, MEAN_SPEED, mean);
    update(link, MEAN_FORCE, force);
    update(link, FORCE, at_end);
    update(link, MODAL_FORCE, -shared_row(DENSITY) * at_end);
}

fn add_energy(link: u32) {
    let scaled = work[index_of({{ rows.unit }}u)] * vec4(state(link, STRETCH), state(link, MASS_SPEED), state(link, RESIDUAL_FORCE), residual_deflection(link));
    link_energy += shared_row(DENSITY) * (own_row(link, STIFFNESS) * scaled.x * scaled.x + own_row(link, MASS) * scaled.y * scaled.y + scaled.z * scaled.w);
}

fn step_links(middle: u32, end: u32) {
    link_times = vec2(middle, end);
{{ for_each("start_free", all, links.count) }}
{{- for_each("start_speed", all, links.count) }}
//# if links.nonlinear | length == 1
    relaxation = 1.0;
    relax({{ links.nonlinear[0] }}u);
//# elif links.nonlinear
    var open = true;
    for (var passes = 0u; open && passes < MAX_PASSES; passes++) {
        relaxation = min(2.0 / (1.0 + 2.0 / real(max(passes, NEWTON_END + 2u) - NEWTON_END)), shared_row(RELAXATION));
        share_of_speed = select(real(1.0), real(STRICT_SHARE), passes < STRICT_PASSES);
        change = 0.0;
        scale = 0.0;
{{ for_each("relax", links.nonlinear, links.count) }}
        open = change > real(PASS_TOLERANCE) * scale;
        if open && passes >= NEWTON_START && passes < NEWTON_END {
            newton_step();
        }
    }
    forces[{{ links.nonlinear[0] }}] = select(forces[{{ links.nonlinear[0] }}], not_a_number(), open);
//# endif
//# for function in ["solve_if_linear", "end_speed", "give_impulse", "book_impulse", "finish_link"]
    {{ for_each(function, all, links.count) }}
//#   if function == "end_speed" and links.sliders > 1 and not links.has_flexibility
    stop_together();
//#   endif
//# endfor
//# if links.has_energy
    link_energy = 0.0;
{{ for_each("add_energy", all, links.count) }}
    update(0u, ENERGY, link_energy);
//# endif
}
