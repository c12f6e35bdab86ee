// Elementary functions over `real`. src/simd/math.rs has the same for the CPU.
//
// WGSL promises its own sin and cos only to 2^-11, gives NaN for pow of a negative base, and has
// none of these in f64. The compiler may assume that there is no NaN, so a NaN is recognised by its bits.
//
// Inputs:
//   double: whether `real` is f64
//   erf_decay, erf_terms: the base of the weights in erfc's sum, and the length of that sum
//   power_series: the name and the coefficients of each power series
//   units: pi and ln 2, each in three parts

// A `var` keeps the compiler from folding these into constants, which must be finite.
fn from_bits(pattern: u32) -> real {
    var bits = pattern;
    return real(bitcast<f32>(bits));
}

fn infinity() -> real {
    return from_bits(0x7f800000u);
}

fn not_a_number() -> real {
    return from_bits(0x7fc00000u);
}

fn is_nan(x: real) -> bool {
    return (bitcast<u32>(f32(x)) & 0x7fffffffu) > 0x7f800000u;
}

fn unless_nan(x: real, value: real) -> real {
    return select(value, x, is_nan(x));
}

fn truth(holds: bool) -> real {
    return select(real(0.0), real(1.0), holds);
}

fn with_sign_of(x: real, size: real) -> real {
    return select(size, -size, x < 0.0);
}

fn nearest_whole(x: real) -> real {
    return floor(x + 0.5);
}

fn is_odd(whole: real) -> bool {
    return floor(0.5 * whole) != 0.5 * whole;
}

//# for name, terms in power_series
fn {{ name }}_series(x: real) -> real {
    var sum = real({{ terms | last }});
//#   for term in terms[:-1] | reverse
    sum = sum * x + real({{ term }});
//#   endfor
    return sum;
}

//# endfor
// A unit comes in three parts, of which the first two have exact multiples without fma.
//# for name, parts in units
fn subtract_{{ name }}(x: real, count: real) -> real {
    return ((x - count * real({{ parts[0] }})) - count * real({{ parts[1] }})) - count * real({{ parts[2] }});
}

//# endfor
// The angle less its nearest multiple of pi, and -1 if that multiple is odd.
fn reduce_angle(x: real) -> vec2<real> {
    let count = nearest_whole(x * (1.0 / PI));
    let rest = subtract_pi(x, count);
    // An angle too large to have any phase left still gives a value in [-1, 1].
    let bounded = select(rest, real(0.0), abs(rest) > 2.0);
    return vec2(unless_nan(rest, bounded), select(real(1.0), real(-1.0), is_odd(count)));
}

fn real_sin(x: real) -> real {
    let reduced = reduce_angle(x);
    return reduced.y * reduced.x * sine_series(reduced.x * reduced.x);
}

fn real_cos(x: real) -> real {
    let reduced = reduce_angle(x);
    return reduced.y * cosine_series(reduced.x * reduced.x);
}

fn real_tan(x: real) -> real {
    let r = reduce_angle(x).x;
    let complement = -subtract_pi(abs(r), 0.5);
    return r * sine_series(r * r) / (complement * sine_series(complement * complement));
}

fn small_power_of_two(exponent: i32) -> real {
    return real(bitcast<f32>(u32(exponent + 127) << 23u));
}

fn power_of_two(exponent: i32) -> real {
//# if double
    let eighth = small_power_of_two(exponent >> 3u);
    let half = (eighth * eighth) * (eighth * eighth);
    return half * half * small_power_of_two(exponent & 7);
//# else
    return small_power_of_two(exponent);
//# endif
}

// Multiplies in two halves, so that it overflows and underflows where the true value does.
fn times_power_of_two(x: real, exponent: i32) -> real {
    return x * power_of_two(exponent >> 1u) * power_of_two(exponent - (exponent >> 1u));
}

// exp(x) and exp(x) - 1.
fn exp_and_expm1(x: real) -> vec2<real> {
    let bound = real(EXP_BOUND);
    let bounded = clamp(x, -bound, bound);
    let count = nearest_whole(bounded * (1.0 / LN_2));
    let r = subtract_ln_2(bounded, count);
    let small = r * phi_1_series(r);
    let whole = times_power_of_two(1.0 + small, i32(f32(count)));
    return vec2(unless_nan(x, whole), unless_nan(x, select(whole - 1.0, small, count == 0.0)));
}

fn real_exp(x: real) -> real {
    return exp_and_expm1(x).x;
}

fn real_sqrt(x: real) -> real {
    return select(sqrt(x), not_a_number(), x < 0.0);
}

fn real_log(x: real) -> real {
    // The device's rough log2 only picks the exponent.
//# if double
    let exponent = round(16.0 * log2(f32(sqrt(sqrt(sqrt(sqrt(x)))))));
//# else
    let exponent = round(log2(x));
//# endif
    let mantissa = times_power_of_two(x, -i32(exponent));
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let value = real(exponent) * LN_2 + 2.0 * s * atanh_series(s * s);
    let outside = select(not_a_number(), -infinity(), x == 0.0);
    return unless_nan(x, select(outside, select(x, value, x <= LARGEST), x > 0.0));
}

fn real_pow(base: real, exponent: real) -> real {
    let size = real_exp(exponent * real_log(abs(base)));
    let of_negative = select(not_a_number(), select(size, -size, is_odd(exponent)), floor(exponent) == exponent);
    return select(select(size, of_negative, base < 0.0), real(1.0), exponent == 0.0);
}

fn real_sinh(x: real) -> real {
    let e = exp_and_expm1(abs(x));
    return with_sign_of(x, 0.5 * e.y * (1.0 + 1.0 / e.x));
}

fn real_cosh(x: real) -> real {
    let e = real_exp(abs(x));
    return 0.5 * (e + 1.0 / e);
}

fn real_tanh(x: real) -> real {
    let less_one = exp_and_expm1(-2.0 * abs(x)).y;
    return with_sign_of(x, -less_one / (less_one + 2.0));
}

fn real_sech(x: real) -> real {
    let e = real_exp(-abs(x));
    return 2.0 * e / (1.0 + e * e);
}

// The angle of a point in the first quadrant.
fn angle(rise: real, run: real) -> real {
    let steep = rise > run;
    let low = select(rise, run, steep);
    let high = select(run, rise, steep);
    let turned = low > high * 0.41421356237309503;
    let s = select(low, low - high, turned) / select(high, low + high, turned);
    let flat = s * atan_series(s * s) + select(real(0.0), real(PI / 4.0), turned);
    return select(flat, PI / 2.0 - flat, steep);
}

fn real_atan(x: real) -> real {
    return with_sign_of(x, angle(abs(x), 1.0));
}

fn real_asin(x: real) -> real {
    return with_sign_of(x, angle(abs(x), real_sqrt((1.0 - x) * (1.0 + x))));
}

fn real_acos(x: real) -> real {
    return 2.0 * angle(real_sqrt(1.0 - x), real_sqrt(1.0 + x));
}

fn real_atan2(rise: real, run: real) -> real {
    let acute = select(angle(abs(rise), abs(run)), real(0.0), rise == 0.0 && run == 0.0);
    return with_sign_of(rise, select(acute, PI - acute, run < 0.0));
}

fn real_log10(x: real) -> real {
    return real_log(x) * LOG10_E;
}

fn real_log2(x: real) -> real {
    return real_log(x) * LOG2_E;
}

fn real_atanh(x: real) -> real {
    return select(0.5 * real_log((1.0 + x) / (1.0 - x)), x * atanh_series(x * x), abs(x) < NEAR_ZERO);
}

fn real_asinh(x: real) -> real {
    let size = abs(x);
    let root = select(real_sqrt(size * size + 1.0), size, size > FAR_FROM_ZERO);
    let ratio = size / root;
    return unless_nan(x, with_sign_of(x, select(real_log(size + root), ratio * atanh_series(ratio * ratio), size < NEAR_ZERO)));
}

fn real_acosh(x: real) -> real {
    return real_asinh(real_sqrt(x - 1.0) * real_sqrt(x + 1.0));
}

fn real_erf(x: real) -> real {
    let size = min(abs(x), ERF_BOUND);
    let square = size * size;
    var sum = 0.5 / square;
//# for n in range(1, erf_terms + 1)
    sum += real({{ erf_decay ** (n * n) }}) / (square + {{ n * n / 4 }});
//# endfor
    let erfc = size / PI * real_exp(-square) * sum - 2.0 / (real_exp(4.0 * PI * size) - 1.0);
    return unless_nan(x, with_sign_of(x, select(1.0 - erfc, FRAC_2_SQRT_PI * size * erf_series(square), size < 1.0)));
}

fn real_sign(x: real) -> real {
    return unless_nan(x, truth(x > 0.0) - truth(x < 0.0));
}

fn real_min(a: real, b: real) -> real {
    return unless_nan(a, unless_nan(b, min(a, b)));
}

fn real_max(a: real, b: real) -> real {
    return unless_nan(a, unless_nan(b, max(a, b)));
}
