//! Writes a formula as the body of a WGSL function over `real`, on top of `shaders/math.wgsl`.
//!
//! The body comes from the instructions alone, so nothing that the user typed reaches a shader as text.

use super::{Binary, Formula, Instruction, Signal, Unary, Variable};

impl Formula {
    /// A rough count of the shader instructions that the formula becomes.
    pub fn shader_size(&self) -> usize {
        let size = |instruction: &Instruction| match instruction {
            Instruction::Number(_) | Instruction::Variable(_) | Instruction::At(..) | Instruction::Integral(_) => 0,
            Instruction::Signal(..) => 150,
            Instruction::Unary(Unary::Negate | Unary::Not | Unary::Abs | Unary::Floor, _) => 1,
            Instruction::Binary(Binary::Power | Binary::Atan2, _) => 80,
            Instruction::Binary(Binary::Min | Binary::Max, _) => 8,
            Instruction::Unary(..) => 30,
            Instruction::Binary(..) | Instruction::If(_) => 1,
        };
        self.instructions.iter().map(size).sum()
    }

    /// `variable` gives the WGSL expression for each input, and `first_row` where a signal lies in `shaders/signals.wgsl`.
    /// `double` says whether `real` is f64.
    pub fn to_wgsl(
        &self,
        variable: impl Fn(Variable) -> String,
        first_row: impl Fn(&Signal) -> usize,
        double: bool,
    ) -> String {
        let statement = |(number, instruction): (usize, &Instruction)| {
            let value = match *instruction {
                Instruction::Number(bits) => literal(f64::from_bits(bits), double),
                Instruction::Variable(name) => variable(name),
                Instruction::Signal(ref signal, [a, record]) => {
                    format!("signal_at({}u, n{record}, n{a})", first_row(signal))
                }
                Instruction::At(..) | Instruction::Integral(_) => unreachable!("a functional is lowered to a scalar"),
                Instruction::Unary(operation, a) => unary(operation, a),
                Instruction::Binary(operation, [a, b]) => binary(operation, a, b),
                Instruction::If([condition, yes, no]) => format!("select(n{no}, n{yes}, n{condition} != 0.0)"),
            };
            format!("let n{number} = {value};\n")
        };
        let body: String = self.instructions.iter().enumerate().map(statement).collect();
        format!("{body}return n{};", self.instructions.len() - 1)
    }
}

/// WGSL has no literal for a value that its type cannot hold.
fn literal(value: f64, double: bool) -> String {
    let value = if double { value } else { f64::from(value as f32) };
    match value {
        f64::INFINITY => "infinity()".into(),
        f64::NEG_INFINITY => "-infinity()".into(),
        _ if value.is_nan() => "not_a_number()".into(),
        _ => format!("real({value:e})"),
    }
}

fn unary(operation: Unary, a: usize) -> String {
    match operation {
        Unary::Negate => format!("-n{a}"),
        Unary::Not => format!("truth(n{a} == 0.0)"),
        Unary::Abs => format!("abs(n{a})"),
        Unary::Floor => format!("floor(n{a})"),
        function => format!("real_{}(n{a})", format!("{function:?}").to_lowercase()),
    }
}

fn binary(operation: Binary, a: usize, b: usize) -> String {
    match operation {
        Binary::Add => format!("n{a} + n{b}"),
        Binary::Subtract => format!("n{a} - n{b}"),
        Binary::Multiply => format!("n{a} * n{b}"),
        Binary::Divide => format!("n{a} / n{b}"),
        Binary::Power => format!("real_pow(n{a}, n{b})"),
        Binary::Atan2 => format!("real_atan2(n{a}, n{b})"),
        Binary::Min => format!("real_min(n{a}, n{b})"),
        Binary::Max => format!("real_max(n{a}, n{b})"),
        Binary::Less => format!("truth(n{a} < n{b})"),
        Binary::LessOrEqual => format!("truth(n{a} <= n{b})"),
        Binary::Equal => format!("truth(n{a} == n{b})"),
        Binary::NotEqual => format!("truth(n{a} != n{b})"),
        Binary::And => format!("truth(n{a} != 0.0 && n{b} != 0.0)"),
        Binary::Or => format!("truth(n{a} != 0.0 || n{b} != 0.0)"),
    }
}
