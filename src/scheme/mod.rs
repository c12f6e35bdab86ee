//! Exponential Runge-Kutta schemes as tables, and the phi functions of a 2x2 block.

pub mod phi;
mod plan;
mod tableau;

pub use plan::{Coefficient, Combination, Plan};
pub use tableau::{SCHEMES, Scheme};

#[cfg(test)]
pub mod tests;
