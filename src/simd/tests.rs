use super::{InstructionSet, Lane, Packed, Real, Vector, math, vectorised};

fn samples(from: f64, to: f64) -> impl Iterator<Item = f64> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..20_000).map(move |_| from + (to - from) * random.f64())
}

/// The worst error in units of the type's epsilon, relative to the larger of the value and `floor`.
fn worst<T: Real>(ours: fn(T) -> T, exact: fn(f64) -> f64, at: impl Iterator<Item = f64>, floor: f64) -> f64 {
    let error = |x: f64| {
        let want = exact(T::of(x).wide());
        (ours(T::of(x)).wide() - want).abs() / want.abs().max(floor) / T::EPSILON.wide()
    };
    at.map(error).fold(0.0, |worst, error| if error <= worst { worst } else { error })
}

/// Another series than ours, which has no cancellation but rounds in each of its many terms.
fn erf_by_positive_terms(x: f64) -> f64 {
    let sum = (1..150).rev().fold(1.0, |sum, n| 1.0 + sum * 2.0 * x * x / f64::from(2 * n + 1));
    std::f64::consts::FRAC_2_SQRT_PI * (-x * x).exp() * x * sum
}

fn functions_are_right<T: Real>() {
    let tiny = || samples(-30.0, 0.0).map(f64::exp);
    let wide = || samples(-60.0, 60.0);
    let errors = [
        ("sin", worst::<T>(math::sin, f64::sin, samples(-1e4, 1e4), 1.0)),
        ("small sin", worst::<T>(math::sin, f64::sin, tiny(), 0.0)),
        ("cos", worst::<T>(math::cos, f64::cos, samples(-1e4, 1e4), 1.0)),
        ("tan", worst::<T>(math::tan, f64::tan, samples(-1.57, 1.57), 0.0)),
        ("exp", worst::<T>(math::exp, f64::exp, wide(), 0.0)),
        ("log", worst::<T>(math::log, f64::ln, wide().map(f64::exp).chain(samples(0.9, 1.1)), 0.0)),
        ("sinh", worst::<T>(math::sinh, f64::sinh, wide().chain(tiny()), 0.0)),
        ("cosh", worst::<T>(math::cosh, f64::cosh, wide(), 0.0)),
        ("tanh", worst::<T>(math::tanh, f64::tanh, samples(-500.0, 500.0).chain(tiny()), 0.0)),
        ("sech", worst::<T>(math::sech, |x| x.cosh().recip(), wide(), 0.0)),
        ("atan", worst::<T>(math::atan, f64::atan, wide().chain(tiny()), 0.0)),
        ("asin", worst::<T>(math::asin, f64::asin, samples(-1.0, 1.0).chain(tiny()), 0.0)),
        ("log10", worst::<T>(math::log10, f64::log10, wide().map(f64::exp), 0.0)),
        ("log2", worst::<T>(math::log2, f64::log2, wide().map(f64::exp), 0.0)),
        ("asinh", worst::<T>(math::asinh, f64::asinh, wide().map(f64::exp).chain(samples(-1.0, 1.0)), 0.0)),
        ("acosh", worst::<T>(math::acosh, f64::acosh, samples(1.1, 1e3), 0.0)),
        ("atanh", worst::<T>(math::atanh, f64::atanh, samples(0.0, 0.99).chain(tiny()), 0.0)),
        ("atan2", worst::<T>(|x| math::atan2(x, -T::one()), |x| x.atan2(-1.0), wide(), 0.0)),
        ("erf", worst::<T>(math::erf, erf_by_positive_terms, samples(-3.0, 3.0).chain(tiny()), 0.0) / 4.0),
        ("acos", worst::<T>(math::acos, f64::acos, samples(-1.0, 1.0), 0.0)),
    ];
    for (name, error) in errors {
        assert!(error < 6.0, "{name} is off by {error} epsilon");
    }
}

#[test]
fn functions_are_right_to_a_few_units_in_the_last_place() {
    functions_are_right::<f32>();
    functions_are_right::<f64>();
}

#[test]
fn functions_behave_at_the_edges_of_their_domains() {
    assert_eq!([math::exp(1e3f32), math::exp(-1e3), math::log(0.0)], [f32::INFINITY, 0.0, f32::NEG_INFINITY]);
    assert_eq!([math::pow(0.0, 1.5), math::pow(0.0, 0.0), math::sech(1e4), math::tanh(-1e4)], [0.0, 1.0, 0.0, -1.0]);
    assert!((math::pow(-2.0f64, 3.0) + 8.0).abs() < 1e-14);
    assert!(math::sin(1e30f32).abs() <= 1.0);
    let undefined = [math::log(-1.0), math::pow(-2.0, 0.5), math::asin(2.0), math::max(f64::NAN, 1.0)];
    assert!(undefined.iter().all(|value| value.is_nan()), "{undefined:?}");
    let all: [fn(f64) -> f64; 8] =
        [math::sin, math::cos, math::tan, math::exp, math::log, math::tanh, math::atan, math::sign];
    assert!(all.iter().all(|function| function(f64::NAN).is_nan()));
}

fn kernels_agree<T: Real>() {
    let entry = |row: usize, column: usize| ((row * 31 + column * 17) % 23) as f64 / 7.0 - 1.5;
    for (rows, columns) in [(1, 1), (3, 0), (5, 2), (7, 9), (13, 33), (50, 50), (67, 20), (100, 101)] {
        let input = Vec::from_iter(samples(-1.0, 1.0).take(columns * T::LINE).map(T::of));
        let matrix = Packed::new(rows, columns, entry);
        let mut lines = vec![T::of(f64::NAN); rows * T::LINE];
        matrix.times_lines(&input, &mut lines);
        for lane in 0..T::LINE {
            let column = Vec::from_iter(input.iter().skip(lane).step_by(T::LINE).copied());
            let mut alone = vec![T::of(f64::NAN); rows];
            matrix.times_column(&column, &mut alone);
            for row in 0..rows {
                let want: f64 = (0..columns).map(|k| entry(row, k) * column[k].wide()).sum();
                assert!((alone[row].wide() - want).abs() <= 4.0 * columns as f64 * T::EPSILON.wide());
                assert_eq!(alone[row], lines[row * T::LINE + lane], "{rows} x {columns}");
            }
        }
    }
}

#[test]
fn a_column_alone_gives_the_bits_that_it_gives_in_a_line() {
    for set in InstructionSet::available() {
        set.during(kernels_agree::<f32>);
        set.during(kernels_agree::<f64>);
    }
}

const FUNCTIONS: usize = 25;

#[inline(always)]
fn every_function<L: Lane>(x: L, y: L) -> [L; FUNCTIONS] {
    use math::*;
    #[rustfmt::skip]
    return [
        sin(x), cos(x), tan(x), exp(x), log(x), sinh(x), cosh(x), tanh(x), sech(x), atan(x), asin(x), acos(x), asinh(x),
        acosh(x), atanh(x), erf(x), sign(x), floor(x), -x.sqrt(), pow(x, y), atan2(x, y), min(x, y), max(x, y),
        x.copysign(y), super::select(x.less_or_equal(y), x / y, x.abs()),
    ];
}

#[inline(always)]
fn tabulate<V: Vector>(x: &[V::Real], y: &[V::Real], out: &mut [Vec<V::Real>]) {
    for at in 0..V::all(x).len() {
        let values = every_function(V::all(x)[at], V::all(y)[at]);
        for function in 0..FUNCTIONS {
            V::all_mut(&mut out[function])[at] = values[function];
        }
    }
}

fn vectors_agree_with_numbers<T: Real>() {
    let edges = [0.0, 1e-40, 1e-310, 0.5, 1.0, 2.0, 2.5, 3.0, 8388607.5, 4e15 + 0.5, 1e30, f64::INFINITY, f64::NAN];
    let numbers = Vec::from_iter(edges.into_iter().chain(samples(0.0, 4.0).take(11)).flat_map(|it| [it, -it]));
    let (x, y): (Vec<T>, Vec<T>) =
        numbers.iter().flat_map(|&x| numbers.iter().map(move |&y| (T::of(x), T::of(y)))).unzip();
    let bits = |value: T| if value.is_nan() { None } else { Some(value.wide().to_bits()) };
    for set in InstructionSet::available() {
        let mut out = vec![vec![T::of(7.0); x.len()]; FUNCTIONS];
        set.during(|| vectorised!(T => tabulate(&x, &y, &mut out)));
        for (at, (&x, &y)) in x.iter().zip(&y).enumerate() {
            let got = Vec::from_iter(out.iter().map(|values| bits(values[at])));
            assert_eq!(got, every_function(x, y).map(bits), "{set:?} at {x:?}, {y:?}");
            assert_eq!(bits(math::floor(x)), bits(T::of(x.wide().floor())), "{x:?}");
        }
    }
}

#[test]
fn every_instruction_set_gives_the_bits_of_plain_numbers() {
    vectors_agree_with_numbers::<f32>();
    vectors_agree_with_numbers::<f64>();
}
