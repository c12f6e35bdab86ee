//! Assembles a formula's instructions: folds numbers, shares repeated parts and turns powers into products.

use std::collections::HashMap;

use super::{Binary, Formula, Instruction, Unary};

/// Larger powers are not expanded, since so long a chain of products rounds no better than exp and log.
const LARGEST_EXPANDED_POWER: f64 = 64.0;

#[derive(Default)]
pub(super) struct Builder {
    instructions: Vec<Instruction>,
    known: HashMap<Instruction, usize>,
}

impl Builder {
    pub fn number(&mut self, value: f64) -> usize {
        self.intern(Instruction::Number(value.to_bits()))
    }

    pub fn as_number(&self, index: usize) -> Option<f64> {
        match self.instructions[index] {
            Instruction::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn unary(&mut self, operation: Unary, a: usize) -> usize {
        self.add(Instruction::Unary(operation, a))
    }

    pub fn binary(&mut self, operation: Binary, a: usize, b: usize) -> usize {
        self.add(Instruction::Binary(operation, [a, b]))
    }

    pub fn add(&mut self, instruction: Instruction) -> usize {
        let operands = instruction.operands();
        if !operands.is_empty()
            && !instruction.is_functional()
            && operands.iter().all(|&operand| self.as_number(operand).is_some())
        {
            return self.number(instruction.value(|operand| self.as_number(operand).unwrap_or(f64::NAN), |_| f64::NAN));
        }
        if let Instruction::Binary(Binary::Power, [base, exponent]) = instruction
            && let Some(exponent) = self.as_number(exponent)
            && exponent != 0.0
            && exponent.abs() <= LARGEST_EXPANDED_POWER
            && (2.0 * exponent).fract() == 0.0
        {
            return self.power_in_halves(base, exponent);
        }
        self.intern(instruction)
    }

    /// Appends another formula, and returns the instruction that holds its result.
    pub fn include(&mut self, formula: &Formula) -> usize {
        let mut new_index = Vec::with_capacity(formula.instructions.len());
        for instruction in &formula.instructions {
            new_index.push(self.add(instruction.renumbered(&new_index)));
        }
        new_index[formula.instructions.len() - 1]
    }

    fn power_in_halves(&mut self, base: usize, exponent: f64) -> usize {
        if exponent < 0.0 {
            let (one, positive) = (self.number(1.0), self.power_in_halves(base, -exponent));
            self.binary(Binary::Divide, one, positive)
        } else if exponent == 0.5 {
            self.unary(Unary::Sqrt, base)
        } else if exponent == 1.0 {
            base
        } else {
            let first = if exponent.fract() == 0.0 { (exponent / 2.0).floor() } else { 0.5 };
            let (a, b) = (self.power_in_halves(base, first), self.power_in_halves(base, exponent - first));
            self.binary(Binary::Multiply, a, b)
        }
    }

    fn intern(&mut self, instruction: Instruction) -> usize {
        *self.known.entry(instruction.clone()).or_insert_with(|| {
            self.instructions.push(instruction);
            self.instructions.len() - 1
        })
    }

    pub fn finish(&self, result: usize) -> Formula {
        extract(&self.instructions, result)
    }
}

/// The formula whose result is instruction `result`, without the instructions that it does not need.
pub(super) fn extract(instructions: &[Instruction], result: usize) -> Formula {
    let mut needed = vec![false; result + 1];
    needed[result] = true;
    for index in (0..=result).rev() {
        if needed[index] {
            instructions[index].operands().iter().for_each(|&operand| needed[operand] = true);
        }
    }
    let mut new_index = vec![0; result + 1];
    let mut kept = Vec::new();
    for index in (0..=result).filter(|&index| needed[index]) {
        new_index[index] = kept.len();
        kept.push(instructions[index].renumbered(&new_index));
    }
    Formula { instructions: kept }
}
