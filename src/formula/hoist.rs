//! Takes the slowly varying parts out of a formula, so that they are computed less often and in f64.

use super::builder::extract;
use super::{Formula, Instruction, Variable, Varies};

impl Formula {
    /// Moves each largest part that varies with `only`, and otherwise at most by run, into `parts`. The variable
    /// `name(index)` takes its place.
    pub fn hoist(&self, only: Varies, name: fn(usize) -> Variable, parts: &mut Vec<Formula>) -> Formula {
        let varies = self.variation();
        let movable = |index: usize| varies[index] == only || varies[index] == only | Varies::BY_RUN;
        let result = self.instructions.len() - 1;
        let staying = self.instructions.iter().enumerate().filter(|&(index, _)| !movable(index));
        let largest = staying.flat_map(|(_, instruction)| instruction.operands().iter().copied()).chain([result]);

        let mut instructions = self.instructions.clone();
        for index in largest.filter(|&index| movable(index)) {
            let part = extract(&self.instructions, index);
            let slot = parts.iter().position(|known| *known == part).unwrap_or_else(|| {
                parts.push(part);
                parts.len() - 1
            });
            instructions[index] = Instruction::Variable(name(slot));
        }
        extract(&instructions, result)
    }
}
