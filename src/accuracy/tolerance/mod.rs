//! Solves runs with the steps that the study gives, or with the steps and modes that each needs for its tolerance.

mod controller;
mod differences;
mod free_modes;
mod levels;
mod refinement;
mod residual;
mod richardson;
mod search;
mod solve;
mod truncation;
mod unresolved;

pub use controller::ErrorController;
pub use levels::Levels;
pub use refinement::MIN_STEPS;
