//! The cheapest way to transform one axis. It depends on the axis alone, so a run's bits do too.

use std::sync::Arc;

use super::chain::Chain;
use super::factor;
use super::fourier::{self, Fourier};
use super::recipe::Recipe;
use crate::basis::{Axis, Direction};
use crate::simd::{Aligned, Real, Team};

pub enum Method<T> {
    Products(Chain<T>),
    Fourier(Fourier<T>),
}

#[derive(Default)]
pub struct Buffers<T> {
    products: [Aligned<T>; 2],
    fourier: fourier::Buffers<T>,
}

/// The cheapest recipe, or `None` for an FFT, with its cost.
pub fn cheapest(axis: &Arc<Axis>) -> (Option<Recipe>, f64) {
    let factored = axis.waves.into_iter().flat_map(|waves| factor::recipes(axis, waves));
    let recipes = [Recipe::dense(axis)].into_iter().chain(factored).map(|recipe| (recipe.cost(), Some(recipe)));
    let all = recipes.chain(axis.waves.map(|waves| (fourier::cost(waves), None)));
    let (cost, recipe) = all.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there is always the dense recipe");
    (recipe, cost)
}

impl<T: Real> Method<T> {
    pub fn new(axis: &Arc<Axis>, recipe: Option<Recipe>, direction: Direction) -> Self {
        let recipe = match (recipe, axis.waves) {
            (None, Some(waves)) => return Self::Fourier(Fourier::new(axis, waves, direction)),
            (recipe, _) => recipe.unwrap_or_else(|| Recipe::dense(axis)),
        };
        Self::Products(Chain::new(if direction == Direction::ToGrid { recipe } else { recipe.reversed(&axis.weights) }))
    }

    /// Each row of `input` and `out` is `W` numbers, and the rows are next to each other.
    pub fn apply<const W: usize>(&self, input: &[T], out: &mut [T], buffers: &mut Buffers<T>, team: Team) {
        match self {
            Self::Products(chain) => chain.apply::<W>(input, out, &mut buffers.products, team),
            Self::Fourier(fourier) => fourier.apply::<W>(input, out, &mut buffers.fourier),
        }
    }
}
