//! The step's access to the table, the links' state and the working memory.

use super::{LinkStep, Work};
use crate::links::machine::{Machine, Number, Truth, Variable};
use crate::links::{LinkRows, Own, Pair, Shared, Tolerances, tolerances};
use crate::model::{Link, Slot};

impl<N: Number, M: Machine<Number = N>> LinkStep<'_, M> {
    #[inline(always)]
    pub fn tolerances(&self) -> Tolerances {
        tolerances(self.machine.is_double())
    }

    /// This many epsilons of the precision.
    #[inline(always)]
    pub fn epsilons(&self, count: f64) -> N {
        N::of(count * if self.machine.is_double() { f64::EPSILON } else { f32::EPSILON.into() })
    }

    /// The smallest and the largest normal number of the precision.
    #[inline(always)]
    pub fn range(&self) -> [N; 2] {
        match self.machine.is_double() {
            true => [N::of(f64::MIN_POSITIVE), N::of(f64::MAX)],
            false => [N::of(f32::MIN_POSITIVE.into()), N::of(f32::MAX.into())],
        }
    }

    #[inline(always)]
    pub fn is(&self, link: M::Index, kind: impl Fn(&Link) -> bool) -> Truth<M> {
        M::is(self.links, link, kind)
    }

    #[inline(always)]
    pub fn shared(&self, row: Shared) -> N {
        self.machine.table((row as usize).into())
    }

    #[inline(always)]
    pub fn own(&self, link: M::Index, row: Own) -> N {
        self.machine.table(LinkRows { links: self.links.len() }.own(link, row))
    }

    #[inline(always)]
    pub fn pair(&self, matrix: Pair, row: M::Index, column: M::Index) -> N {
        self.machine.table(LinkRows { links: self.links.len() }.pair(matrix, row, column))
    }

    #[inline(always)]
    pub fn state(&self, link: M::Index, slot: Slot) -> N {
        self.machine.scalar(link * Slot::COUNT + slot as usize)
    }

    #[inline(always)]
    pub fn update(&mut self, link: M::Index, slot: Slot, value: N) {
        self.machine.set_scalar(link * Slot::COUNT + slot as usize, value);
    }

    #[inline(always)]
    pub fn get(&self, link: M::Index, row: Work) -> N {
        self.machine.work(link, row)
    }

    #[inline(always)]
    pub fn set(&mut self, link: M::Index, row: Work, value: N) {
        self.machine.set_work(link, row, value);
    }

    /// A row of a matrix times a row of working memory of each link.
    #[inline(always)]
    pub fn product(&self, matrix: Pair, link: M::Index, of: Work) -> N {
        let mut sum = M::Variable::new(N::of(0.0));
        for other in M::across(self.links.len()) {
            sum.set(self.pair(matrix, link, other).mul_add(self.get(other, of), sum.get()));
        }
        sum.get()
    }

    /// Subtracts a column of a matrix, times `amount`, from a row of working memory of each link.
    #[inline(always)]
    pub fn subtract(&mut self, from: Work, matrix: Pair, link: M::Index, amount: N) {
        for other in M::across(self.links.len()) {
            self.set(other, from, (-self.pair(matrix, other, link)).mul_add(amount, self.get(other, from)));
        }
    }

    /// The static deflection of the dropped modes at a link.
    #[inline(always)]
    pub fn residual_deflection(&self, link: M::Index) -> N {
        let mut sum = M::Variable::new(N::of(0.0));
        for other in M::across(if self.has_flexibility { self.links.len() } else { 0 }) {
            let force = self.state(other, Slot::ResidualForce);
            sum.set(self.pair(Pair::Flexibility, link, other).mul_add(force, sum.get()));
        }
        sum.get()
    }
}
