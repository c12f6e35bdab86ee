//! Splits a formula into its summands and adds them up again, with the same rounding.

use super::builder::{Builder, extract};
use super::{Binary, Formula, Instruction, Unary};

impl Formula {
    /// The summands of the outermost sum, from left to right.
    pub fn summands(&self) -> Vec<Self> {
        let (mut summands, mut rest) = (Vec::new(), self.instructions.len() - 1);
        while let Instruction::Binary(sign @ (Binary::Add | Binary::Subtract), [left, right]) = self.instructions[rest]
        {
            let summand = extract(&self.instructions, right);
            summands.push(if sign == Binary::Add { summand } else { summand.negated() });
            rest = left;
        }
        summands.push(extract(&self.instructions, rest));
        summands.reverse();
        summands
    }

    /// The sum of formulas, or `None` if there are none.
    pub fn sum<'a>(summands: impl IntoIterator<Item = &'a Self>) -> Option<Self> {
        let (mut builder, mut summands) = (Builder::default(), summands.into_iter());
        let mut sum = builder.include(summands.next()?);
        for summand in summands {
            let (sign, operand) = match summand.instructions[summand.instructions.len() - 1] {
                Instruction::Unary(Unary::Negate, inner) => (Binary::Subtract, extract(&summand.instructions, inner)),
                _ => (Binary::Add, summand.clone()),
            };
            let operand = builder.include(&operand);
            sum = builder.binary(sign, sum, operand);
        }
        Some(builder.finish(sum))
    }
}
