//! Interval arithmetic: bounds on a formula over a stretch of time, which no pulse can hide from.
//!
//! The bounds are not rounded outwards. They guide the steps, and prove nothing to the last bit.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::{Binary, Formula, Instruction, Unary, Variable};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

/// A function such as sin or exp is taken to hide no feature while its argument's range is at most this wide.
const WIDEST_ARGUMENT: f64 = 4.0;

impl Interval {
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub fn at(value: f64) -> Self {
        Self { low: value, high: value }
    }

    /// The smallest interval that contains the values. If one is NaN, it contains everything.
    fn around<const N: usize>(values: [f64; N]) -> Self {
        let (low, high) =
            values.iter().fold((values[0], values[0]), |(low, high), &value| (low.min(value), high.max(value)));
        if values.iter().any(|value| value.is_nan()) { Self::ALL } else { Self { low, high } }
    }

    pub fn width(self) -> f64 {
        if self.low == self.high { 0.0 } else { self.high - self.low }
    }

    fn largest_size(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    fn smallest_size(self) -> f64 {
        self.low.max(-self.high).max(0.0)
    }

    /// The interval as a condition, or `None` if it contains both 0 and other numbers.
    fn truth(self) -> Option<bool> {
        if self.smallest_size() > 0.0 { Some(true) } else { (self.largest_size() == 0.0).then_some(false) }
    }

    fn of_truth(truth: Option<bool>) -> Self {
        truth.map_or(Self { low: 0.0, high: 1.0 }, |truth| Self::at(truth.into()))
    }

    /// Whether it holds `offset` plus a multiple of `period`.
    fn meets(self, offset: f64, period: f64) -> bool {
        ((self.low - offset) / period).ceil() <= ((self.high - offset) / period).floor()
    }

    fn unary(self, operation: Unary) -> Self {
        let ends = |of: Self| Self::around([operation.of(of.low), operation.of(of.high)]);
        let within = |low: f64, high: f64| ends(Self { low: self.low.max(low), high: self.high.min(high) });
        match operation {
            Unary::Not => Self::of_truth(self.truth().map(|truth| !truth)),
            Unary::Sin | Unary::Cos => {
                let (peak, ends) = (if operation == Unary::Sin { FRAC_PI_2 } else { 0.0 }, ends(self));
                Self {
                    low: if self.meets(peak + PI, TAU) { -1.0 } else { ends.low },
                    high: if self.meets(peak, TAU) { 1.0 } else { ends.high },
                }
            }
            Unary::Tan if self.meets(FRAC_PI_2, PI) => Self::ALL,
            Unary::Abs | Unary::Cosh | Unary::Sech => {
                ends(Self { low: self.smallest_size(), high: self.largest_size() })
            }
            Unary::Sqrt | Unary::Log | Unary::Log10 | Unary::Log2 => within(0.0, f64::INFINITY),
            Unary::Asin | Unary::Acos | Unary::Atanh => within(-1.0, 1.0),
            Unary::Acosh => within(1.0, f64::INFINITY),
            Unary::Negate | Unary::Tan | Unary::Atan | Unary::Sinh | Unary::Tanh | Unary::Asinh | Unary::Erf => {
                ends(self)
            }
            Unary::Exp | Unary::Sign | Unary::Floor => ends(self),
        }
    }

    fn binary(self, operation: Binary, other: Self) -> Self {
        let corners = |of: &dyn Fn(f64, f64) -> f64| {
            Self::around([
                of(self.low, other.low),
                of(self.low, other.high),
                of(self.high, other.low),
                of(self.high, other.high),
            ])
        };
        let at_corners = || corners(&|a, b| operation.of(a, b));
        let (truths, are_apart) = ([self.truth(), other.truth()], self.high < other.low || other.high < self.low);
        match operation {
            _ if self.width() == 0.0 && other.width() == 0.0 => at_corners(),
            Binary::Add => Self::around([self.low + other.low, self.high + other.high]),
            Binary::Subtract => Self::around([self.low - other.high, self.high - other.low]),
            Binary::Multiply => corners(&product),
            Binary::Divide if other.smallest_size() == 0.0 => Self::ALL,
            Binary::Power if self.low < 0.0 && other.width() == 0.0 && other.low % 2.0 == 0.0 => {
                self.unary(Unary::Abs).binary(operation, other)
            }
            Binary::Power if self.low < 0.0 => Self::ALL,
            Binary::Atan2 if self.smallest_size() == 0.0 && other.low <= 0.0 => Self { low: -PI, high: PI },
            Binary::Divide
            | Binary::Power
            | Binary::Atan2
            | Binary::Min
            | Binary::Max
            | Binary::Less
            | Binary::LessOrEqual => at_corners(),
            Binary::Equal | Binary::NotEqual => Self::of_truth(are_apart.then_some(operation == Binary::NotEqual)),
            Binary::And | Binary::Or => {
                let decisive = Some(operation == Binary::Or);
                Self::of_truth(if truths.contains(&decisive) { decisive } else { truths[1].and(truths[0]) })
            }
        }
    }
}

/// A product in which 0 times infinity or NaN is 0.
fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Formula {
    /// Leaves the bounds of every instruction in `bounds`, and gives those of the result.
    pub fn enclose(&self, variable: impl Fn(Variable) -> Interval, bounds: &mut Vec<Interval>) -> Interval {
        bounds.clear();
        for instruction in &self.instructions {
            bounds.push(match *instruction {
                Instruction::Number(bits) => Interval::at(f64::from_bits(bits)),
                Instruction::Variable(name) | Instruction::At(name, _) => variable(name),
                Instruction::Integral(of) => bounds[of],
                Instruction::Signal(ref signal, [argument, record]) if bounds[record].width() == 0.0 => {
                    signal.record(bounds[record].low).enclose(bounds[argument])
                }
                Instruction::Signal(..) => Interval::ALL,
                Instruction::Unary(operation, a) => bounds[a].unary(operation),
                Instruction::Binary(Binary::Multiply, [a, b]) if a == b => {
                    Interval { low: bounds[a].smallest_size().powi(2), high: bounds[a].largest_size().powi(2) }
                }
                Instruction::Binary(operation, [a, b]) => bounds[a].binary(operation, bounds[b]),
                Instruction::If([condition, yes, no]) => match bounds[condition].truth() {
                    Some(holds) => bounds[if holds { yes } else { no }],
                    None => Interval::around([bounds[yes].low, bounds[yes].high, bounds[no].low, bounds[no].high]),
                },
            });
        }
        bounds[bounds.len() - 1]
    }

    /// Whether it has one sign at all nodes, by its form alone.
    pub fn keeps_its_sign(&self) -> bool {
        let of = |variable: Variable| {
            if variable.is_a_field() { Interval::ALL } else { Interval { low: 0.0, high: f64::INFINITY } }
        };
        let bounds = self.enclose(of, &mut Vec::new());
        bounds.low >= 0.0 || bounds.high <= 0.0
    }

    /// How far the result could be moved by features that lie inside the `bounds` of [`Formula::enclose`]: waves,
    /// pulses and poles. A part that a condition or a factor of 0 switches off counts for nothing.
    pub fn hidden_features(&self, bounds: &[Interval]) -> f64 {
        // A bound on the derivative of the result by each instruction, from the last to the first.
        let (mut influence, mut hidden) = (vec![0.0; bounds.len()], 0.0);
        influence[bounds.len() - 1] = 1.0;
        for (index, instruction) in self.instructions.iter().enumerate().rev() {
            let (own, result) = (influence[index], bounds[index]);
            if own == 0.0 || result.width() == 0.0 {
                continue;
            }
            if has_features(instruction, bounds) {
                hidden += own * result.width();
            }
            for (&operand, slope) in instruction.operands().iter().zip(slopes(instruction, bounds, result)) {
                influence[operand] += product(own, slope);
            }
        }
        hidden
    }
}

fn has_features(instruction: &Instruction, bounds: &[Interval]) -> bool {
    let nears_zero = |of: Interval| of.largest_size() > WIDEST_ARGUMENT * of.smallest_size();
    match *instruction {
        Instruction::Unary(Unary::Sin | Unary::Cos | Unary::Tan | Unary::Exp | Unary::Sinh | Unary::Cosh, a)
        | Instruction::Unary(Unary::Tanh | Unary::Sech | Unary::Erf, a) => bounds[a].width() > WIDEST_ARGUMENT,
        Instruction::Unary(Unary::Atan | Unary::Asinh, a) => {
            bounds[a].width() > WIDEST_ARGUMENT && nears_zero(bounds[a])
        }
        Instruction::Binary(Binary::Divide, [_, b]) => nears_zero(bounds[b]),
        Instruction::Binary(Binary::Power, [a, b]) => {
            let logs = bounds[a].unary(Unary::Abs).unary(Unary::Log).binary(Binary::Multiply, bounds[b]);
            (bounds[b].width() > 0.0 || !(0.0..=WIDEST_ARGUMENT).contains(&bounds[b].low))
                && logs.width() > WIDEST_ARGUMENT
        }
        _ => false,
    }
}

/// Bounds on the size of the derivative by each operand.
fn slopes(instruction: &Instruction, bounds: &[Interval], result: Interval) -> [f64; 3] {
    let mean_slope =
        |operand: usize| if bounds[operand].width() > 0.0 { result.width() / bounds[operand].width() } else { 0.0 };
    match *instruction {
        Instruction::Number(_) | Instruction::Variable(_) | Instruction::At(..) => [0.0; 3],
        Instruction::Integral(_) => [1.0, 0.0, 0.0],
        Instruction::Unary(Unary::Not | Unary::Sign | Unary::Floor, _) => [0.0; 3],
        Instruction::Unary(_, a) | Instruction::Signal(_, [a, _]) => {
            [if mean_slope(a).is_nan() { f64::INFINITY } else { mean_slope(a) }, 0.0, 0.0]
        }
        Instruction::If([condition, ..]) => {
            let truth = bounds[condition].truth();
            [0.0, f64::from(truth != Some(false)), f64::from(truth != Some(true))]
        }
        Instruction::Binary(operation, [a, b]) => match operation {
            Binary::Add | Binary::Subtract => [1.0, 1.0, 0.0],
            Binary::Multiply => [bounds[b].largest_size(), bounds[a].largest_size(), 0.0],
            Binary::Divide => {
                [bounds[b].smallest_size().recip(), result.largest_size() / bounds[b].smallest_size(), 0.0]
            }
            Binary::Power | Binary::Atan2 => [mean_slope(a), mean_slope(b), 0.0],
            Binary::Min => {
                [f64::from(bounds[a].low <= bounds[b].high), f64::from(bounds[b].low <= bounds[a].high), 0.0]
            }
            Binary::Max => {
                [f64::from(bounds[a].high >= bounds[b].low), f64::from(bounds[b].high >= bounds[a].low), 0.0]
            }
            // The jumps of comparisons are found as switches.
            Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::NotEqual | Binary::And | Binary::Or => {
                [0.0; 3]
            }
        },
    }
}
