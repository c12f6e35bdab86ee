//! Runs a formula on a table of rows by runs, one operation at a time on a stretch that stays in cache.

use super::{Binary, Formula, Instruction, Signal, Unary, Variable};
use crate::simd::{Aligned, Four, Pack, Real, Vector, math, select, vectorised};

/// Numbers in a register: enough to hide the cost of choosing an operation, and more if the registers stay in cache.
const MIN_STRETCH: usize = 256;
const ALL_REGISTERS: usize = 4096;
/// A formula of up to this many instructions allocates nothing.
const SHORT: usize = 16;

/// A variable's values over a table whose rows hold one number a run.
#[derive(Clone, Copy)]
pub enum Values<'a, T> {
    Table(&'a [T]),
    ByRun(&'a [T]),
    ByRow(&'a [T]),
}

/// Working memory that can be reused for any formula.
#[derive(Default)]
pub struct Registers<T>(Aligned<T>);

/// The values of an instruction over a stretch. Number `i` is at `i & wrap`, so one row can stand for all.
#[derive(Clone, Copy)]
struct Operand<'a, T> {
    numbers: &'a [T],
    wrap: usize,
}

impl<'a, T: Real> Operand<'a, T> {
    #[inline(always)]
    fn whole(numbers: &'a [T]) -> Self {
        Self { numbers, wrap: usize::MAX }
    }

    /// The same vector, or the same line of vectors, everywhere.
    #[inline(always)]
    fn repeated<V: Vector<Real = T>>(pattern: &[V], register: &'a mut [T]) -> Self {
        let last = pattern.len() - 1;
        Four::all_mut(register)[0] = Pack([pattern[0], pattern[1 & last], pattern[2 & last], pattern[3 & last]]);
        Self { numbers: register, wrap: Four::<V>::LEN - 1 }
    }

    #[inline(always)]
    fn vector<V: Vector<Real = T>>(self, index: usize) -> V {
        V::all(self.numbers)[index & (self.wrap / V::LEN)]
    }
}

/// The part of a table that is computed at once.
struct Stretch<'a, 'v, T> {
    instructions: &'a [Instruction],
    values: &'a dyn Fn(Variable) -> Values<'v, T>,
    lanes: usize,
    /// Where it starts in the table, which is on a whole line.
    start: usize,
}

impl Formula {
    /// Fills `out`, a table with `lanes` runs to a row.
    #[inline]
    pub fn tabulate<'a, T: Real>(
        &self,
        values: &dyn Fn(Variable) -> Values<'a, T>,
        lanes: usize,
        registers: &mut Registers<T>,
        mut out: &mut [T],
    ) {
        let count = self.instructions.len();
        let length =
            if out.len() * count <= ALL_REGISTERS { out.len() } else { (ALL_REGISTERS / count).max(MIN_STRETCH) };
        let length = length.next_multiple_of(T::LINE);
        registers.0.resize(count * length.max(4 * T::LINE));
        let mut stretch = Stretch { instructions: &self.instructions, values, lanes, start: 0 };
        while let Some(part) = out.split_off_mut(..length.min(out.len())).filter(|part| !part.is_empty()) {
            vectorised!(T => run(&stretch, &mut registers.0, part));
            stretch.start += length;
        }
    }
}

#[inline(always)]
fn run<V: Vector>(stretch: &Stretch<V::Real>, mut registers: &mut [V::Real], out: &mut [V::Real]) {
    let (&Stretch { instructions, values, lanes, start }, length) = (stretch, out.len());
    // A stretch that ends within a vector is computed in the registers alone, where there is room for the rest.
    let (padded, mut out) = (length.next_multiple_of(V::LEN), Some(out));
    let (mut few, mut many) = ([Operand::whole(&[]); SHORT], Vec::new());
    if instructions.len() > SHORT {
        many.resize(instructions.len(), few[0]);
    }
    let operands = if many.is_empty() { &mut few[..] } else { &mut many };
    for (number, instruction) in instructions.iter().enumerate() {
        let mut target;
        (target, registers) = registers.split_at_mut(padded.max(Four::<V>::LEN));
        if number + 1 == instructions.len() && padded == length && !instruction.operands().is_empty() {
            target = out.take().unwrap_or_default();
        }
        operands[number] = match *instruction {
            Instruction::Number(bits) => Operand::repeated(&[V::of(f64::from_bits(bits))], target),
            Instruction::Variable(variable) => match values(variable) {
                Values::Table(table) if padded == length => Operand::whole(&table[start..][..length]),
                Values::ByRun(row) if lanes == V::Real::LINE => {
                    Operand::repeated(V::all(&row[..V::Real::LINE]), target)
                }
                Values::ByRun(row) if lanes == 1 => Operand::repeated(&[V::splat(row[0])], target),
                other => {
                    other.expand(lanes, start, &mut target[..length]);
                    Operand::whole(target)
                }
            },
            _ => {
                compute::<V>(instruction, operands, &mut target[..padded]);
                Operand::whole(target)
            }
        };
    }
    if let Some(out) = out {
        let result = operands[instructions.len() - 1];
        let period = result.wrap.saturating_add(1);
        out.chunks_mut(period).for_each(|part| part.copy_from_slice(&result.numbers[..part.len()]));
    }
}

impl<T: Real> Values<'_, T> {
    /// Writes out the numbers of the table from `start` on.
    #[inline(never)]
    fn expand(self, lanes: usize, start: usize, mut out: &mut [T]) {
        let (mut row, mut lane) = (start / lanes, start % lanes);
        while !out.is_empty() {
            let length = (lanes - lane).min(out.len());
            match self {
                Self::ByRow(table) if lanes == 1 => return out.copy_from_slice(&table[start..][..out.len()]),
                Self::Table(table) => return out.copy_from_slice(&table[start..][..out.len()]),
                Self::ByRow(column) => out[..length].fill(column[row]),
                Self::ByRun(values) => out[..length].copy_from_slice(&values[lane..][..length]),
            }
            (out, row, lane) = (&mut out[length..], row + 1, 0);
        }
    }
}

/// Fills a table with one row.
pub fn repeat<T: Real>(row: &[T], out: &mut [T]) {
    out[..row.len()].copy_from_slice(row);
    let mut filled = row.len();
    while filled < out.len() {
        let more = filled.min(out.len() - filled);
        out.copy_within(..more, filled);
        filled += more;
    }
}

#[inline(always)]
fn truth<V: Vector>(holds: V::Mask) -> V {
    select(holds, V::of(1.0), V::of(0.0))
}

#[inline(always)]
fn compute<V: Vector>(instruction: &Instruction, operands: &[Operand<V::Real>], out: &mut [V::Real]) {
    macro_rules! each {
        ($vector:ty, $from:expr; $($operand:ident),* => $value:expr) => {{
            $(let $operand = operands[$operand];)*
            for (index, out) in <$vector>::all_mut(out).iter_mut().enumerate().skip($from) {
                $(let $operand: $vector = $operand.vector(index);)*
                *out = $value;
            }
        }};
        ($($operand:ident),* => $value:expr) => { each!(V, 0; $($operand),* => $value) };
    }
    // For the commonest operations. For all of them it would add more to the build than it saves.
    macro_rules! in_fours {
        ($($operand:ident),* => $value:expr) => {{
            each!(Four<V>, 0; $($operand),* => $value);
            let done = 4 * (out.len() / Four::<V>::LEN);
            each!(V, done; $($operand),* => $value)
        }};
    }
    let zero = V::of(0.0);
    match *instruction {
        Instruction::Unary(operation, a) => match operation {
            Unary::Negate => each!(a => -a),
            Unary::Not => each!(a => truth(a.equal(zero))),
            Unary::Sin => in_fours!(a => math::sin(a)),
            Unary::Cos => in_fours!(a => math::cos(a)),
            Unary::Tan => each!(a => math::tan(a)),
            Unary::Asin => each!(a => math::asin(a)),
            Unary::Acos => each!(a => math::acos(a)),
            Unary::Atan => each!(a => math::atan(a)),
            Unary::Sinh => each!(a => math::sinh(a)),
            Unary::Cosh => each!(a => math::cosh(a)),
            Unary::Tanh => each!(a => math::tanh(a)),
            Unary::Sech => each!(a => math::sech(a)),
            Unary::Exp => each!(a => math::exp(a)),
            Unary::Log => each!(a => math::log(a)),
            Unary::Sqrt => each!(a => a.sqrt()),
            Unary::Abs => each!(a => a.abs()),
            Unary::Sign => each!(a => math::sign(a)),
            Unary::Floor => each!(a => math::floor(a)),
            Unary::Log10 => each!(a => math::log10(a)),
            Unary::Log2 => each!(a => math::log2(a)),
            Unary::Asinh => each!(a => math::asinh(a)),
            Unary::Acosh => each!(a => math::acosh(a)),
            Unary::Atanh => each!(a => math::atanh(a)),
            Unary::Erf => each!(a => math::erf(a)),
        },
        Instruction::Binary(operation, [a, b]) => match operation {
            Binary::Add => in_fours!(a, b => a + b),
            Binary::Subtract => in_fours!(a, b => a - b),
            Binary::Multiply => in_fours!(a, b => a * b),
            Binary::Divide => each!(a, b => a / b),
            Binary::Power => each!(a, b => math::pow(a, b)),
            Binary::Atan2 => each!(a, b => math::atan2(a, b)),
            Binary::Min => each!(a, b => math::min(a, b)),
            Binary::Max => each!(a, b => math::max(a, b)),
            Binary::Less => each!(a, b => truth(a.less(b))),
            Binary::LessOrEqual => each!(a, b => truth(a.less_or_equal(b))),
            Binary::Equal => each!(a, b => truth(a.equal(b))),
            Binary::NotEqual => each!(a, b => truth(!a.equal(b))),
            Binary::And => each!(a, b => truth(!(a.equal(zero) | b.equal(zero)))),
            Binary::Or => each!(a, b => truth(!(a.equal(zero) & b.equal(zero)))),
        },
        Instruction::If([condition, yes, no]) => each!(condition, yes, no => select(condition.equal(zero), no, yes)),
        Instruction::Signal(ref signal, [argument, record]) => play(signal, operands[argument], operands[record], out),
        Instruction::Number(_) | Instruction::Variable(_) => unreachable!("an input is not computed"),
        Instruction::At(..) | Instruction::Integral(_) => unreachable!("a functional is lowered to a scalar"),
    }
}

/// Each lane looks up its own samples, so this is no vector code.
#[inline(never)]
fn play<T: Real>(signal: &Signal, argument: Operand<T>, record: Operand<T>, out: &mut [T]) {
    for (index, out) in out.iter_mut().enumerate() {
        let [argument, record] = [argument, record].map(|operand| operand.numbers[index & operand.wrap].wide());
        *out = T::of(signal.record(record).at(argument));
    }
}
