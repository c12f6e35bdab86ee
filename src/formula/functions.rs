//! The functions that a formula can call, by name.

use super::builder::Builder;
use super::operation::FUNCTIONS;
use super::{Binary, Instruction, Unary};

/// A cause and a remedy.
pub type Misuse = (String, String);

/// The remaining functions, with their arguments. Single operations on one argument are in [`FUNCTIONS`].
#[rustfmt::skip]
const OTHERS: [(&str, &str); 14] = [
    ("ceil", "a"), ("round", "a"), ("heaviside", "a"), ("atan2", "y, x"), ("mod", "a, b"), ("pow", "a, b"),
    ("min", "a, b"), ("max", "a, b"), ("if", "condition, a, b"), ("point", "a"), ("dirac", "x - a"),
    ("integral", "f"), ("duration", "signal"), ("row", "node, dof"),
];

/// What other languages call the same functions.
#[rustfmt::skip]
const SPELLINGS: [(&str, &str); 15] = [
    ("ln", "log"), ("sgn", "sign"), ("fabs", "abs"), ("power", "pow"), ("where", "if"), ("minimum", "min"),
    ("maximum", "max"), ("arcsin", "asin"), ("arccos", "acos"), ("arctan", "atan"), ("arctan2", "atan2"),
    ("arcsinh", "asinh"), ("arccosh", "acosh"), ("arctanh", "atanh"), ("rint", "round"),
];

pub fn names() -> Vec<&'static str> {
    FUNCTIONS.iter().map(|function| function.0).chain(OTHERS.map(|function| function.0)).collect()
}

pub fn usual_name(written: &str) -> &str {
    SPELLINGS.iter().find(|spelling| spelling.0 == written).map_or(written, |spelling| spelling.1)
}

/// Appends a call. Functions with jumps are built from `floor` and comparisons, so that their jumps are found like any
/// others.
pub fn call(builder: &mut Builder, name: &str, arguments: &[usize]) -> Result<usize, Misuse> {
    let unary = FUNCTIONS.iter().find(|(known, _)| *known == name);
    Ok(match (name, unary, arguments) {
        (_, Some(&(_, function)), &[a]) => builder.unary(function, a),
        ("if", _, &[condition, yes, no]) => builder.add(Instruction::If([condition, yes, no])),
        ("min" | "max", _, [first, rest @ ..]) if !rest.is_empty() => {
            let operation = if name == "min" { Binary::Min } else { Binary::Max };
            rest.iter().fold(*first, |best, &next| builder.binary(operation, best, next))
        }
        ("log", _, [_, _]) => return Err(("`log` takes no base".into(), "write `log(a)/log(base)`".into())),
        ("pow", _, &[a, b]) => builder.binary(Binary::Power, a, b),
        ("atan2", _, &[y, x]) => builder.binary(Binary::Atan2, y, x),
        ("mod", _, &[a, b]) => modulo(builder, a, b),
        ("round", _, &[a]) => round(builder, a),
        ("ceil", _, &[a]) => {
            [Unary::Negate, Unary::Floor, Unary::Negate].into_iter().fold(a, |a, op| builder.unary(op, a))
        }
        ("heaviside", _, &[a]) => {
            let zero = builder.number(0.0);
            builder.binary(Binary::LessOrEqual, zero, a)
        }
        _ => {
            let shape = OTHERS.iter().find(|function| function.0 == name).map_or("a", |function| function.1);
            let given =
                if arguments.len() == 1 { "one argument".into() } else { format!("{} arguments", arguments.len()) };
            return Err((format!("`{name}` cannot take {given}"), format!("write `{name}({shape})`")));
        }
    })
}

/// The remainder of `a` by `b`, with the sign of `b`.
pub fn modulo(builder: &mut Builder, a: usize, b: usize) -> usize {
    let quotient = builder.binary(Binary::Divide, a, b);
    let whole = builder.unary(Unary::Floor, quotient);
    let multiple = builder.binary(Binary::Multiply, whole, b);
    builder.binary(Binary::Subtract, a, multiple)
}

/// Rounds to the nearest whole number. A tie goes to the even one.
fn round(builder: &mut Builder, a: usize) -> usize {
    let [half, two] = [0.5, 2.0].map(|value| builder.number(value));
    let raised = builder.binary(Binary::Add, a, half);
    let nearest = builder.unary(Unary::Floor, raised);
    let (is_tie, is_odd) = (builder.binary(Binary::Equal, nearest, raised), modulo(builder, nearest, two));
    let excess = builder.binary(Binary::Multiply, is_tie, is_odd);
    builder.binary(Binary::Subtract, nearest, excess)
}
