// What is solved across all links at once. src/backend/cpu/links/together.rs does the same, and has the reasons.
//
// Inputs:
//   links: as in links.wgsl
//# set all = range(links.count)

//# for name in ["compliances", "weights", "residuals", "directions", "products"]
var<private> {{ name }}: array<real, LINKS>;
//# endfor

fn product_at(matrix: u32, link: u32) -> real {
    return compliances[link] * directions[link]{% for other in all %} + pair_row(matrix, link, {{ other }}u) * directions[{{ other }}]{% endfor %};
}

fn find_products(matrix: u32) {
//# if links.is_unrolled
//#   for link in all
    products[{{ link }}] = product_at(matrix, {{ link }}u);
//#   endfor
//# else
    for (var link = 0u; link < LINKS; link++) {
        products[link] = product_at(matrix, link);
    }
//# endif
}

// Ends by copying the solution to `directions` and clearing the compliances, so that `find_products` gives matrix * solution.
fn conjugate_gradients(matrix: u32) {
    solution = array<real, LINKS>();
    directions = array<real, LINKS>();
    var threshold = real(0.0);
    var earlier = real(1.0);
    for (var iteration = 0u; iteration < min(MAX_DIRECTIONS, LINKS + 1u); iteration++) {
        let size = real(0.0){% for link in all %} + residuals[{{ link }}] * weights[{{ link }}] * residuals[{{ link }}]{% endfor %};
        threshold = select(threshold, real(RESIDUAL_DROP) * size, iteration == 0u);
        if size <= threshold || is_nan(size) {
            break;
        }
//# for link in all
        directions[{{ link }}] = size / earlier * directions[{{ link }}] + weights[{{ link }}] * residuals[{{ link }}];
//# endfor
        find_products(matrix);
        let curvature = real(0.0){% for link in all %} + products[{{ link }}] * directions[{{ link }}]{% endfor %};
        if curvature <= EPSILON * size || is_nan(curvature) {
            break;
        }
//# for link in all
        solution[{{ link }}] += size / curvature * directions[{{ link }}];
        residuals[{{ link }}] -= size / curvature * products[{{ link }}];
//# endfor
        earlier = size;
    }
    directions = solution;
    compliances = array<real, LINKS>();
}

fn pose_tangent(link: u32) {
    let own = pair_row(H, link, link);
    let is_stiff = !is_linear(link) && slopes[link] * own > real(SOFT);
    let is_in = is_stiff || (!is_linear(link) && own_speeds[link] == 0.0);
    compliances[link] = real(REGULAR) * own + select(real(0.0), 1.0 / slopes[link], is_stiff);
    weights[link] = select(real(0.0), 1.0 / (own + compliances[link]), is_in);
    residuals[link] = select(real(0.0), speeds[link] - own_speeds[link], is_in);
}

fn newton_step() {
//# for link in all
    pose_tangent({{ link }}u);
//# endfor
    conjugate_gradients(H);
    find_products(H);
    var size = real(0.0);
//# for link in all
    size = max(size, pair_row(H, {{ link }}u, {{ link }}u) * abs(forces[{{ link }}]) + abs(speeds[{{ link }}]));
//# endfor
    var largest = size;
//# for link in all
    largest = max(largest, pair_row(H, {{ link }}u, {{ link }}u) * abs(solution[{{ link }}]));
//# endfor
//# for link in all
    forces[{{ link }}] += size / largest * solution[{{ link }}];
    speeds[{{ link }}] -= size / largest * products[{{ link }}];
//# endfor
}

fn pose_stop(link: u32) {
    let is_stuck = own_speeds[link] == 0.0 && own_row(link, FRICTION) > 0.0;
    compliances[link] = real(REGULAR) * pair_row(BY_IMPULSE, link, link);
    weights[link] = select(real(0.0), own_row(link, INERTIA), is_stuck);
    residuals[link] = select(real(0.0), end_speeds[link], is_stuck);
}

fn share_left(link: u32) -> real {
    let side = select(real(1.0), real(-1.0), solution[link] < 0.0);
    return select(reserve(link, side, 0.0) / abs(solution[link]), real(1.0), solution[link] == 0.0);
}

fn stop_together() {
//# for link in all
    pose_stop({{ link }}u);
//# endfor
    conjugate_gradients(BY_IMPULSE);
    find_products(BY_IMPULSE);
    var share = real(1.0);
//# for link in all
    share = min(share, share_left({{ link }}u));
//# endfor
//# for link in all
    solution[{{ link }}] *= share;
    end_speeds[{{ link }}] -= share * products[{{ link }}];
//# endfor
}
