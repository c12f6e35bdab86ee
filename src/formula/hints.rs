//! Remedies for unknown names. The nearest known name is offered only where it cannot mean something else.

use super::functions::{self, Misuse};
use crate::error::nearest;

/// Functions of other languages that the formulas lack, or that look like one of theirs and are not.
#[rustfmt::skip]
const EXPLAINED: [(&[&str], &str); 15] = [
    (&["delta", "impulse", "diracdelta"], "write `point(a)` for a unit load at a place, and for a blow a short pulse, as in `if(t < 0.001, 1000, 0)`"),
    (&["step", "h", "theta", "unitstep"], "write `heaviside(a)`"),
    (&["sinc"], "write `if(a == 0, 1, sin(a)/a)`, with `pi*a` for NumPy's"),
    (&["sec", "csc", "cot", "coth", "csch", "cosec"], "write one over `cos`, `sin`, `tan`, `tanh` or `sinh`"),
    (&["asec", "acsc", "acot", "asech", "acsch", "acoth"], "take `acos`, `asin`, `atan`, `acosh`, `asinh` or `atanh` of `1/a`"),
    (&["sind", "cosd", "tand", "asind", "acosd", "atand"], "angles are in radians, so write it as in `sin(a*pi/180)`"),
    (&["erfc", "erfi", "erfinv", "erfcx"], "only `erf` is built in; erfc is `1 - erf(a)`"),
    (&["log1p", "lg", "logb", "log3", "logn"], "`log` is the natural logarithm, and there are `log10` and `log2`"),
    (&["exp2", "exp10", "expm1", "expm"], "write it with `exp(a)`, `2^a` or `10^a`"),
    (&["sqr", "square", "cube"], "write a power with `^`, as in `a^2`"),
    (&["cbrt"], "write `sign(a)*abs(a)^(1/3)`"),
    (&["rem", "fmod", "modf", "remainder"], "write `mod(a, b)`, which has the sign of b"),
    (&["trunc", "fix", "int"], "write `sign(a)*floor(abs(a))`"),
    (&["clip", "clamp"], "write `min(max(a, low), high)`"),
    (&["rand", "randn", "random"], "formulas have no random numbers; `samples` under [sweep] draws parameters"),
];

/// The remedy for an unknown function. `is_a_value` says that the name stands for a number here.
pub fn for_function(name: &str, is_a_value: bool, signals: &[&str]) -> String {
    let (lowered, known) = (name.to_lowercase(), [&functions::names(), signals].concat());
    let explained = EXPLAINED.iter().find(|(names, _)| names.contains(&&*lowered)).map(|(_, remedy)| *remedy);
    let all = format!("functions are {}", known.join(", "));
    match (explained, nearest(name, &known)) {
        // `delta` is a coefficient in every study, and `delta(x)` is still far more likely Dirac's.
        (Some(remedy), _) if !is_a_value || name == "delta" => remedy.into(),
        _ if ["u", "v"].contains(&name) => {
            format!("`{name}` has values at places only in `force` under [model], and in measures")
        }
        _ if is_a_value => format!("for a product, write `{name}*(...)`"),
        (_, Some(best)) if strsim::damerau_levenshtein(&lowered, best) <= 1 => {
            format!("did you mean `{best}`? The {all}")
        }
        _ => format!("the {all}; a record goes under [signals]"),
    }
}

/// Why a formula with the names `known` cannot use this derivative. `None` if the name is not a derivative's.
pub fn for_derivative(name: &str, known: &[&str]) -> Option<Misuse> {
    let along = name.strip_prefix(['u', 'v'])?.trim_start_matches('_');
    if along.is_empty() || along == "t" && name.starts_with('u') || !along.chars().all(|it| "xyzt".contains(it)) {
        return None;
    }
    let derivatives = Vec::from_iter(known.iter().copied().filter(|it| it.starts_with("u_") || it.starts_with("v_")));
    let (cause, remedy) = match name {
        _ if !known.contains(&"u") => return None,
        "u_tt" | "v_t" if !known.contains(&"u_tt") => (
            format!("`{name}` cannot be in a force, since the force sets the acceleration"),
            "use `u_tt` in a measure; for added mass, give a link a `mass` or change the mass matrix".into(),
        ),
        _ if !along.contains('t') && !known.contains(&"u_x") => (
            format!("`{name}` needs a grid: the rows of a matrix, and a link, have no position to differentiate by"),
            "write it with values at rows, as in `(u(3) - u(2))/height`".into(),
        ),
        _ => (format!("there is no derivative `{name}` here"), format!("those here are {}", derivatives.join(", "))),
    };
    Some((cause, remedy))
}

pub fn for_name(name: &str, known: &[&str]) -> Misuse {
    let here = format!("this formula may use {}", known.join(", "));
    let remedy = match (name, nearest(name, known)) {
        ("u" | "v" | "u_t" | "t" | "x" | "y" | "z" | "lambda", _) => here,
        ("e", _) => "write `exp(1)` for Euler's number, and `exp(x)` for its powers".into(),
        ("ut" | "udot" | "u_dot" | "dudt", _) => format!("the velocity is `v`, or `u_t`; {here}"),
        ("node" | "dof", _) => format!("only the rows of an Abaqus, CalculiX or Nastran file have these; {here}"),
        ("mass", _) if known.contains(&"u_tt") => {
            format!("measures have `mass` in a `matrix` whose `ground` has one direction; {here}")
        }
        ("ground", _) => format!("measures have `ground` if [model] gives it; {here}"),
        (_, Some(best)) => format!("did you mean `{best}`? Otherwise define it under [parameters]; {here}"),
        (_, None) => format!("define it under [parameters]; {here}"),
    };
    for_derivative(name, known).unwrap_or((format!("unknown name `{name}`"), remedy))
}
