//! What a formula's form says of how it varies as a run goes on.

use super::builder::extract;
use super::{Binary, Formula, Node, Unary, Varies};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Roughness {
    Smooth,
    /// It may have corners, or jumps that the state sets off.
    Kinks,
    /// It may jump at set times.
    Jumps,
}

impl Formula {
    pub fn roughness(&self) -> Roughness {
        let varies = self.variation();
        let of_node = |node: &Node| {
            let (operands, jumps) = match node {
                Node::If(operands) => (&operands[..1], true),
                Node::Unary(Unary::Sign | Unary::Floor | Unary::Not, _)
                | Node::Binary(
                    Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::NotEqual | Binary::And | Binary::Or,
                    _,
                ) => (node.operands(), true),
                Node::Unary(Unary::Abs | Unary::Sqrt, _)
                | Node::Binary(Binary::Min | Binary::Max | Binary::Power, _) => (node.operands(), false),
                _ => return Roughness::Smooth,
            };
            let any = |kind: Varies| operands.iter().any(|&operand| varies[operand].includes(kind));
            match (any(Varies::WITH_STATE), any(Varies::IN_TIME)) {
                (false, false) => Roughness::Smooth,
                (false, true) if jumps => Roughness::Jumps,
                _ => Roughness::Kinks,
            }
        };
        self.nodes.iter().map(of_node).max().unwrap_or(Roughness::Smooth)
    }

    /// The parts that vary in time but not with the state, and could be quicker than what they are made of.
    pub fn drives(&self) -> Vec<Self> {
        let varies = self.variation();
        let is_drive = |&index: &usize| {
            let is_as_quick_as_its_parts = matches!(
                self.nodes[index],
                Node::Variable(_) | Node::Unary(Unary::Negate, _) | Node::Binary(Binary::Add | Binary::Subtract, _)
            );
            varies[index].includes(Varies::IN_TIME)
                && !varies[index].includes(Varies::WITH_STATE)
                && !is_as_quick_as_its_parts
        };
        (0..self.nodes.len()).filter(is_drive).map(|index| extract(&self.nodes, index)).collect()
    }
}
