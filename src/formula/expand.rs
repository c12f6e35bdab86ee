//! Multiplies a formula out. That shows a load, or a force that only scales the modes, however it is written.

use super::builder::Builder;
use super::{Binary, Formula, Instruction, Unary, Variable, Varies};

const MAX_MONOMIALS: usize = 64;
const MAX_DEGREE: usize = 2;

/// The product `uniform * spatial_shape * fields`.
#[derive(Clone, Debug)]
pub struct Monomial {
    /// The factor that is the same at all nodes. It may depend on time, on values at places and on integrals.
    pub uniform: Formula,
    /// The factor that varies in space and is fixed for a run.
    pub spatial_shape: Option<Formula>,
    pub fields: Vec<Variable>,
}

/// A monomial as instructions of a builder. `None` is 1.
#[derive(Clone, Default)]
struct Factors {
    uniform: Option<usize>,
    spatial_shape: Option<usize>,
    fields: Vec<Variable>,
}

type Sum = Option<Vec<Factors>>;

struct Expansion<'a> {
    builder: Builder,
    /// For each instruction so far, its index in the builder. `sums` has what it multiplies out to.
    places: Vec<usize>,
    sums: Vec<Sum>,
    varies: &'a [Varies],
    instructions: &'a [Instruction],
}

impl Formula {
    /// The formula multiplied out. `None` unless it is a short polynomial in the fields whose coefficients separate
    /// into time and space.
    pub fn monomials(&self) -> Option<Vec<Monomial>> {
        let varies = &self.variation();
        let mut expansion = Expansion {
            builder: Builder::default(),
            places: Vec::new(),
            sums: Vec::new(),
            varies,
            instructions: &self.instructions,
        };
        for instruction in &self.instructions {
            let place = expansion.builder.add(instruction.renumbered(&expansion.places));
            expansion.places.push(place);
            let sum = expansion.of(instruction);
            expansion.sums.push(sum.filter(|sum| sum.len() <= MAX_MONOMIALS));
        }
        let Expansion { builder, mut sums, .. } = expansion;
        let monomial = |Factors { uniform, spatial_shape, fields }| Monomial {
            uniform: uniform.map_or(Self::number(1.0), |part| builder.finish(part)),
            spatial_shape: spatial_shape.map(|part| builder.finish(part)),
            fields,
        };
        Some(sums.pop()??.into_iter().map(monomial).collect())
    }
}

impl Expansion<'_> {
    fn of(&mut self, instruction: &Instruction) -> Sum {
        let index = self.sums.len();
        let has_uniform_factor = match *instruction {
            Instruction::Unary(Unary::Negate, _) => true,
            Instruction::Binary(Binary::Multiply, operands) => operands.iter().any(|&it| self.varies[it].is_uniform()),
            Instruction::Binary(Binary::Divide, [_, divisor]) => self.varies[divisor].is_uniform(),
            _ => false,
        };
        if self.varies[index].is_uniform() || self.varies[index].is_fixed() && !has_uniform_factor {
            return Some(vec![self.factor(index, self.places[index])?]);
        }
        match *instruction {
            Instruction::Variable(field) => Some(vec![Factors { fields: vec![field], ..Factors::default() }]),
            Instruction::Unary(Unary::Negate, a) => self.negated(a),
            Instruction::Binary(Binary::Add, [a, b]) => Some([self.sums[a].clone()?, self.sums[b].clone()?].concat()),
            Instruction::Binary(Binary::Subtract, [a, b]) => Some([self.sums[a].clone()?, self.negated(b)?].concat()),
            Instruction::Binary(Binary::Multiply, [a, b]) => match self.instructions[a] {
                Instruction::Unary(Unary::Abs, inner) if a == b => self.product(inner, &self.sums[inner].clone()?),
                _ => self.product(a, &self.sums[b].clone()?),
            },
            Instruction::Binary(Binary::Divide, [a, b]) => {
                let one = self.builder.number(1.0);
                let inverse = self.builder.binary(Binary::Divide, one, self.places[b]);
                self.product(a, &[self.factor(b, inverse)?])
            }
            Instruction::If([condition, yes, no]) => {
                Some([self.branch(condition, true, yes)?, self.branch(condition, false, no)?].concat())
            }
            _ => None,
        }
    }

    /// The builder's instruction `place` as a monomial, given that it varies as instruction `like` does. `None` if it
    /// mixes time and space.
    fn factor(&self, like: usize, place: usize) -> Option<Factors> {
        match self.varies[like] {
            varies if varies.is_uniform() => Some(Factors { uniform: Some(place), ..Factors::default() }),
            varies => varies.is_fixed().then(|| Factors { spatial_shape: Some(place), ..Factors::default() }),
        }
    }

    fn negated(&mut self, index: usize) -> Sum {
        let minus_one = Factors { uniform: Some(self.builder.number(-1.0)), ..Factors::default() };
        self.product(index, &[minus_one])
    }

    fn product(&mut self, index: usize, other: &[Factors]) -> Sum {
        let (own, mut all) = (self.sums[index].clone()?, Vec::new());
        if own.len() * other.len() > MAX_MONOMIALS {
            return None;
        }
        for (a, b) in own.iter().flat_map(|a| other.iter().map(move |b| (a, b))) {
            let mut times = |a: Option<usize>, b: Option<usize>| {
                a.zip(b).map(|(a, b)| self.builder.binary(Binary::Multiply, a, b)).or(a).or(b)
            };
            let fields = Some([&a.fields[..], &b.fields].concat()).filter(|fields| fields.len() <= MAX_DEGREE)?;
            all.push(Factors {
                uniform: times(a.uniform, b.uniform),
                spatial_shape: times(a.spatial_shape, b.spatial_shape),
                fields,
            });
        }
        Some(all)
    }

    /// One branch of an `if`. The condition goes inside a factor, since the branch may not be a number where it is not
    /// taken.
    fn branch(&mut self, condition: usize, holds: bool, index: usize) -> Sum {
        let is_uniform = self.factor(condition, 0)?.uniform.is_some();
        let [zero, one] = [0.0, 1.0].map(|value| self.builder.number(value));
        let mut sum = self.sums[index].clone()?;
        sum.retain(|factors| factors.uniform != Some(zero));
        for factors in &mut sum {
            let own = if is_uniform { &mut factors.uniform } else { &mut factors.spatial_shape };
            let [yes, no] = if holds { [own.unwrap_or(one), zero] } else { [zero, own.unwrap_or(one)] };
            *own = Some(self.builder.add(Instruction::If([self.places[condition], yes, no])));
        }
        Some(sum)
    }
}
