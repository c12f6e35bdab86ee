//! The links' first sample, and the one after a jump in the load, against closed forms.

use wavesweep::Study;

use crate::support::*;

/// A unit mass on a spring of 100, with a brace of 400 to a row that has no mass.
const BRACED: &str = "operator = 'matrix', stiffness = [[500, -400], [-400, 400]], mass = [[1, 0], [0, 0]]";

fn study(model: &str, lines: &[&str]) -> Study {
    Study::from_toml(&format!("model = {{ {model} }}\n{}", lines.join("\n"))).unwrap()
}

#[track_caller]
fn assert_near(got: &[f64], want: &[f64], relative: f64) {
    let is_near = |(got, want): (&f64, &f64)| (got - want).abs() <= relative * want.abs().max(1.0);
    assert!(got.len() == want.len() && got.iter().zip(want).all(is_near), "{got:?} is not {want:?}");
}

/// Checks each link's stroke and force at t = 0.
#[track_caller]
fn assert_start(model: &str, initial: &str, links: &str, want: &[[f64; 2]]) -> Solved {
    let (initial, links) = (format!("initial = {{ {initial} }}"), format!("links = {{ {links} }}"));
    let lines = [&initial, &links, "time = { end = 0.01, steps = 4 }", "output = { frames = 1 }"];
    let solved = solve(&study(model, &lines), &on(CPU_F64));
    let first = Vec::from_iter(solved.by_run("links").unwrap().row(0).iter().copied().take(2 * want.len()));
    assert_near(&first, want.as_flattened(), 1e-5);
    solved
}

#[test]
fn sliders_at_rest_hold_or_slip_together() {
    let chain = "operator = 'matrix', stiffness = [[0, 0, 0], [0, 0, 0], [0, 0, 0]], force = '12*point(3)'";
    let links = |middle: f64| {
        format!(
            "a = {{ at = 1, friction = 3 }}, b = {{ at = 2, to = 1, friction = {middle} }}, c = {{ at = 3, to = 2, friction = 20 }}"
        )
    };
    // All three masses move as one at (12 - 3)/3, or the upper two at (12 - 2)/2.
    assert_start(chain, "", &links(20.0), &[[0.0, 3.0], [0.0, 6.0], [0.0, 9.0]]);
    assert_start(chain, "", &links(2.0), &[[0.0, 2.0], [0.0, 2.0], [0.0, 7.0]]);
}

#[test]
fn friction_at_rest_feels_every_force() {
    let model = "operator = 'matrix', stiffness = [[10]], force = '-u^3', ground = '2*cos(t)'";
    assert_start(model, "u = 2", "a = { at = 1, friction = 50 }", &[[2.0, -30.0]]);
    assert_start(model, "u = 2", "a = { at = 1, stiffness = 100, friction = 5 }", &[[2.0, 195.0]]);
    // A mass of 3 that sticks shares the acceleration -28/4, and the ground moves both alike.
    assert_start(model, "u = 2", "a = { at = 1, mass = 3, friction = 50 }", &[[0.0, -21.0]]);
}

#[test]
fn a_massless_row_starts_in_balance() {
    let spring = assert_start(BRACED, "u = 1", "a = { at = 2, stiffness = 400 }", &[[0.5, 200.0]]);
    assert_near(&spring.numbers("energy_start"), &[150.0], 1e-9);
    assert_start(BRACED, "u = 1", "a = { at = 2, stiffness = 400, yield = 100 }", &[[0.75, 100.0]]);
    assert_start(BRACED, "u = 1", "a = { at = 2, stiffness = 400, friction = 80 }", &[[0.6, 160.0]]);
    assert_start(BRACED, "u = 1", "a = { at = 2, force = '1600*u^3' }", &[[0.5, 200.0]]);
    let loaded = format!("{BRACED}, force = '(300 - 100*u^3)*point(2)'");
    assert_start(&loaded, "", "a = { at = 2, stiffness = 175 }", &[[0.5, 87.5]]);
}

#[test]
fn dashpots_at_a_massless_row_share_a_load_at_one_speed() {
    let links = "a = { at = 2, damping = 20 }, b = { at = 2, damping = 10, exponent = 0.5 }";
    assert_start(&format!("{BRACED}, force = '100*point(2)'"), "", links, &[[0.0, 80.0], [0.0, 20.0]]);
    assert_start(BRACED, "v = 1", "a = { at = 2, damping = 5 }", &[[0.0, 0.0]]);
}

#[test]
fn sliders_in_series_hold_a_mass_through_a_massless_row() {
    let links = "a = { at = 1, to = 2, friction = 500 }, b = { at = 2, friction = 500 }";
    assert_start(BRACED, "u = 1", links, &[[0.0, -100.0], [1.0, -100.0]]);
}

#[test]
fn dropped_modes_start_in_series_with_a_law() {
    // The first mode is (1, 1), and the second adds a flexibility of 1/600 at either row.
    let model = "operator = 'matrix', stiffness = [[200, -100], [-100, 200]], modes = 1";
    assert_start(model, "u = 1", "a = { at = 2, force = '2400*u^3' }", &[[0.5, 300.0]]);
    assert_start(model, "v = 1", "a = { at = 2, damping = 3 }", &[[0.0, 3.0]]);
}

#[test]
fn the_sample_after_a_jump_in_the_load_is_in_balance() {
    let block = "operator = 'matrix', stiffness = [[0]], mass = [[2]], force = '10*(t > 0.5)'";
    let slider = [
        "links = { floor = { at = 1, friction = 'F' } }\nparameters = { F = [2, 8] }",
        "time = { end = 1, tolerance = 1e-2 }\nmeasures = { shake = { of = 'abs(u_tt(1))', time = 'max' } }",
    ];
    let dashpot = ["links = { damper = { at = 2, damping = 20 } }\ntime = { end = 1, tolerance = 1e-2 }"];
    for path in [CPU_F64, GPU_F32] {
        assert_near(&solve(&study(block, &slider), &on(path)).numbers("shake"), &[4.0, 1.0], 1e-3);
    }
    let solved = solve(&study(&format!("{BRACED}, force = '100*point(2)*(t > 0.5)'"), &dashpot), &on(CPU_F64));
    assert_near(&solved.numbers("damper_force"), &[100.0], 1e-3);
}
